"""The day of each row: from dates, from year and week, or from day numbers."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from brote.data import vocabulary as v
from brote.data.dates import (
    DAY_ZERO,
    NO_DATE,
    is_date,
    is_week,
    is_written_date,
    ordinal,
    parse_dates,
    week_end,
)
from brote.data.numbers import is_missing, whole_number
from brote.data.options import Options
from brote.data.sheet import Cells, Sheet
from brote.errors import InputError
from brote.text import Text

MOST_DAY_NUMBER = 9_999  # larger numbers are a spreadsheet's serial dates


@dataclass(frozen=True)
class Timeline:
    """`days` are ordinals, `NO_DATE` where a row has none. `period` is 7 where rows are named as weeks."""

    days: np.ndarray
    notes: list[Text]
    dated: bool = True
    period: int | None = None
    marks_start: bool = False


def dated_columns(sheet: Sheet) -> list[int]:
    """The columns that hold dates, or are headed so and empty at first."""
    found = []
    for column, heading in enumerate(sheet.header):
        if v.is_time(heading) or (column == 0 and not v.words(heading) - {"column", "1"}):
            empty = v.words(heading) & v.DATE and all(is_no_date(row[column]) for row in sheet.sample)
            holds = empty or sheet.mostly(column, is_date, _no_digits)
        else:
            holds = sheet.mostly(column, is_written_date, is_no_date)
        if holds:
            found.append(column)
    return found


def is_no_date(text: str) -> bool:
    return is_missing(text) or bool(re.fullmatch(r"[9/-]{8,10}|[0/-]{8,10}", text))


def _no_digits(text: str) -> bool:
    return is_no_date(text) or not re.search(r"\d", text)


def headed(sheet: Sheet, known: frozenset[str]) -> int | None:
    """The column most plainly headed as a year, a week or the like."""
    found = [c for c, name in enumerate(sheet.header) if v.words(name) & known and v.is_time(name)]
    return min(found, key=lambda c: len(v.words(sheet.header[c])), default=None)


def time_columns(sheet: Sheet, options: Options) -> dict[str, int]:
    """The columns that tell the time, by role: date; year, month and day; or week, with its year if any."""

    year, month, week, day = (headed(sheet, known) for known in (v.YEAR, v.MONTH, v.WEEK, v.DAY))
    if options.date_column:
        named = sheet.find(options.date_column, "--date-column")
        if named != week or named in dated_columns(sheet):
            return {"date": named}
    elif dates := dated_columns(sheet):
        for prefer in (
            lambda w: not w & v.RELEASE,
            lambda w: w <= v.DATE,
            lambda w: w & v.END,
            lambda w: w & v.DATE,
        ):
            dates = [c for c in dates if prefer(v.words(sheet.header[c]))] or dates
        if len(dates) > 1:
            raise InputError(
                f"{sheet.name} has several columns of dates: {sheet.listed(dates)}. "
                "Choose with --date-column NAME."
            )
        if not (v.words(sheet.header[dates[0]]) & v.RELEASE and (week, day) != (None, None)):
            return {"date": dates[0]}
    if not options.date_column and year is not None and month is not None and day is not None:
        return {"year": year, "month": month, "day": day}
    if week is not None:
        return {"week": week} | ({} if year is None or year == week else {"year": year})
    if (number := headed(sheet, v.DATE)) is not None or ((number := day) is not None and month is None):
        return {"date": number}
    if sheet.header[:1] == ["column 1"] and len(sheet.header) > 1:
        return {"date": 0}
    raise InputError(
        f"{sheet.name} has no dates, weeks or day numbers that brote can find. Its columns are "
        f"{sheet.listed(range(len(sheet.header)))}. Name the column of dates with --date-column NAME."
    )


def from_texts(texts: Sequence[str], place: str, options: Options) -> Timeline:
    """Dates, named weeks or day numbers, from the distinct cells of a column or from a header."""
    numbers = [
        None if is_written_date(text) else whole_number(re.sub(r"(?i)^(day|d[ií]a) ?", "", text))
        for text in texts
    ]
    small = [n is not None and abs(n) <= MOST_DAY_NUMBER for n in numbers]
    if sum(small) > sum(map(is_date, texts)):
        counted = [DAY_ZERO.toordinal() + (n or 0) for n in numbers]
        return Timeline(np.where(small, counted, NO_DATE), [], dated=False)
    days, notes = parse_dates(texts, place, options.date_order, options.week_system)
    if any(map(is_week, texts)) and days.any():
        return Timeline(days, [week_note(days)], period=7)
    return Timeline(days, notes)


def read_timeline(sheet: Sheet, cells: Cells, roles: dict[str, int], options: Options) -> Timeline:
    if "date" in roles:
        ids, texts = cells.column(roles["date"])
        heading = sheet.header[roles["date"]]
        found = from_texts(texts, f'{sheet.name}, column "{heading}"', options)
        return Timeline(
            found.days[ids], found.notes, found.dated, found.period, bool(v.words(heading) & v.START)
        )

    def numbers(role: str) -> np.ndarray:
        ids, texts = cells.column(roles[role])
        plain = [
            re.sub(r"(?i)^(semana|week|sem|se|w|s)\.? ?|(?<=^\d{4})[-/_](?=\d\d$)", "", text)
            for text in texts
        ]
        return np.array([-1 if (n := whole_number(text)) is None else n for text in plain], np.int64)[ids]

    def each(convert: Callable[..., int], *parts: np.ndarray) -> np.ndarray:
        distinct, ids = np.unique(np.column_stack(parts), axis=0, return_inverse=True)
        return np.array([convert(*row) for row in distinct.tolist()], np.int64)[ids.ravel()]

    if "year" in roles:  # often written only beside its first week
        year = (
            pd.Series(numbers("year"))
            .mask(cells.where(roles["year"], is_missing))
            .ffill()
            .fillna(-1)
            .to_numpy(np.int64)
        )
        if "month" in roles:
            return Timeline(each(ordinal, year, numbers("month"), numbers("day")), [])
    week = numbers("week")
    if "year" not in roles and np.median(week) < 100_000:
        if len(back := np.flatnonzero((week[:-1] >= 52) & (week[1:] == 1))) and len(set(week)) < 0.8 * 52:
            raise InputError(
                f"{sheet.place(cells.lines[back[0] + 1], roles['week'])}: the weeks start again from 1. "
                'Add a column "year".'
            )
        known = (week >= 0) & (7 * week <= MOST_DAY_NUMBER)
        return Timeline(np.where(known, DAY_ZERO.toordinal() + 7 * week, NO_DATE), [], dated=False, period=7)
    if np.median(week) >= 100_000:  # 202010
        year, week = np.divmod(week, 100)
    system = options.week_system or (
        "iso" if v.words(sheet.header[roles["week"]]) & {"iso", "isoweek"} else "epi"
    )
    days = each(lambda year, week: week_end(year, week, system), year, week)
    if len(lost := np.flatnonzero((days == NO_DATE) & (week == 53) & (year > 0))):
        raise InputError(
            f"{sheet.place(cells.lines[lost[0]], roles['week'])}: "
            f"{year[lost[0]]} has no week 53 in {system} weeks. "
            "Choose --week-system epi (Sunday to Saturday) or --week-system iso (Monday to Sunday), "
            "or correct the row."
        )
    return Timeline(days, [week_note(days)] if days.any() else [], period=7)


def week_note(days: np.ndarray) -> Text:
    if dt.date.fromordinal(days.max()).isoweekday() == 7:
        return Text("Weeks run from Monday to Sunday; --week-system epi changes that.")
    return Text("Weeks run from Sunday to Saturday; --week-system iso changes that.")


def mend_slips(days: np.ndarray, runs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Correct each date that breaks an even sequence, where its neighbours leave room for one absent date.

    Rows of one region share a number in `runs`. Gives the days, and the rows that were changed.
    """
    order = np.argsort(runs, kind="stable")
    day, run = days[order], runs[order]
    steps = np.diff(day)[np.diff(run) == 0]
    if len(steps) < 4:
        return days, order[:0]
    values, times = np.unique(steps, return_counts=True)
    step = values[times.argmax()]
    if step == 0 or 2 * times.max() < len(steps):
        return days, order[:0]
    due = day[:-2] + step
    slips = np.flatnonzero((run[2:] == run[:-2]) & (day[2:] == due + step) & (day[1:-1] != due))
    key = (run.astype(np.int64) << 24) + day
    slips = slips[~np.isin(key[slips] + step, key)]
    # A weekly report that came a day late is no slip.
    between = (day[slips + 1] - day[slips]) * (day[slips + 2] - day[slips + 1]) > 0
    slips = slips[~between]
    mended = days.copy()
    mended[order[slips + 1]] = due[slips]
    return mended, np.sort(order[slips + 1])


def slip_note(written: str, day: int, dated: bool, others: int) -> Text:
    date = dt.date.fromordinal(day) if dated else day - DAY_ZERO.toordinal()
    return Text(
        'Dates that broke the sequence were corrected ({n}): the first, "{written}", was read as {date}.',
        n=others,
        written=written,
        date=date,
    )
