"""Where a fitted curve may bend: on key dates, in long gaps between them, and near the last count."""

import datetime as dt

import numpy as np

from brote.calendars import Calendar
from brote.model import Model
from brote.model.parts import MAX_KNOTS
from brote.model.values import knot_days
from brote.text import Text

EVEN_SPACING = 14.0  # days between knots where there is no calendar
CLOSEST = 3.5  # days; counts cannot tell two knots apart that are closer


def _key_days(model: Model, calendar: Calendar, last_day: int) -> list[float]:
    assert model.start
    first, last = model.start + dt.timedelta(1), model.start + dt.timedelta(last_day)
    listed = model.key_dates.get(calendar.country or "", ()) if calendar.own is None else ()
    dates = [date for date in listed if first <= date <= last]
    dates += [key.date for key in calendar.key_dates(first, last) if not listed or key.date > listed[-1]]
    return sorted({model.day(date) for date in dates})


def fitted_knots(model: Model, name: str, calendar: Calendar, last_day: int) -> np.ndarray:
    curve = model.curves[name]
    if curve.knots is not None or not curve.prior:
        return knot_days(model, name, last_day)
    if curve.every or (calendar.country is None and calendar.own is None):
        step = curve.every or EVEN_SPACING
        days = [*np.arange(0, max(last_day - step / 2, 1), step), float(max(last_day, 1))]
    else:
        days = [0.0]
        for day in _key_days(model, calendar, last_day):
            if day - days[-1] > CLOSEST or not curve.walk:
                days.append(day)
    for back in curve.recent:
        if last_day > back and np.abs(np.subtract(days, last_day - back)).min() > CLOSEST:
            days.append(last_day - back)
    days.sort()
    if curve.gap:
        for begin, end in zip(days[:], [*days[1:], last_day], strict=True):
            days += list(np.linspace(begin, end, int(np.ceil((end - begin) / curve.gap)) + 1)[1:-1].round())
    if len(days) > MAX_KNOTS:
        model.source["curves"][name].fail(
            Text(
                "over {last_day} days this curve has more than {most} knots.",
                last_day=last_day,
                most=MAX_KNOTS,
            ),
            Text("Use --since, or fewer knots."),
        )
    return np.unique(days)
