"""How reporting distorts counts: by day of the week, and on holidays."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

import numpy as np

from brote.calendars import Calendar

# Prior standard deviations of log factors. A Sunday in Mexico has a third of a Monday's cases, which these
# allow easily; a key date that is a working day is expected to matter less.
WEEKDAY_SD = 0.5
DAY_OFF_SD = 0.7  # shared by all days off
HOLIDAY_SD = 0.3  # of each named date, on top of that

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


def special_days(calendar: Calendar, start: dt.date, last_day: int) -> dict[int, tuple[str, bool]]:
    """Day -> its name, and whether offices close."""
    last = start + dt.timedelta(last_day)
    days = {(off.date - start).days: (str(off.name), True) for off in calendar.days_off(start, last)}
    for key in calendar.key_dates(start, last):
        day = (key.date - start).days
        days[day] = str(key.name), day in days and days[day][1]
    return days


def holiday_key(series: str, name: str) -> str:
    return f"{series}.on {name}".replace("/", "-")  # a slash would start a group in posterior.nc


def holiday_factor(draws: Mapping[str, Any], series: str, name: str, closed: bool) -> Any:
    """A date not yet seen takes only the effect that all days off share."""
    shared = draws.get(f"{series}.day_off", 1.0) if closed else 1.0
    return shared * draws.get(holiday_key(series, name), 1.0)


def reporting_factors(
    draws: Mapping[str, np.ndarray], series: str, calendar: Calendar, start: dt.date, last_day: int
) -> np.ndarray:
    """Reported over expected, [draw, day], for days 0 to `last_day`, which may be past the counts."""
    count = len(next(iter(draws.values())))
    week = np.stack([draws.get(f"{series}.{day}", np.ones(count)) for day in WEEKDAYS])
    factors = week[(start.weekday() + np.arange(last_day + 1)) % 7]
    if any(name.startswith(f"{series}.on ") for name in draws):
        for day, (name, closed) in special_days(calendar, start, last_day).items():
            factors[day] *= holiday_factor(draws, series, name, closed)
    return factors.T
