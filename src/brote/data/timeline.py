"""The period of each row: from dates, from years, months and weeks, or from day numbers."""

import datetime as dt
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from brote.data import vocabulary as v
from brote.data.dates import (
    DAY_ZERO,
    NO_DATE,
    YEARS,
    is_date,
    is_week,
    is_written_date,
    length,
    month_end,
    month_number,
    ordinal,
    parse_dates,
    week_end,
    with_centuries,
)
from brote.data.numbers import is_missing, whole_number
from brote.data.options import Options
from brote.data.periods import WEEK, month_lengths, year_lengths
from brote.data.sheet import Cells, Sheet
from brote.data.time_columns import Roles, headed, is_year_and_number, sampled_days
from brote.errors import InputError
from brote.text import Text

MOST_DAY_NUMBER = 9_999  # larger numbers are a spreadsheet's serial dates


@dataclass(frozen=True)
class Timeline:
    """`days` are ordinals, `NO_DATE` where a row has none. `spans` are the days that end there, if stated."""

    days: np.ndarray
    notes: list[Text]
    dated: bool = True
    spans: np.ndarray | None = None
    marks: str | None = None  # "start" or "end", where the file shows which of its period a date is

    def take(self, rows: np.ndarray) -> "Timeline":
        return replace(self, days=self.days[rows], spans=None if self.spans is None else self.spans[rows])


def weeks(days: np.ndarray, *, dated: bool = True) -> Timeline:
    """Return the weeks that end on these days."""
    return Timeline(days, [week_note(days)] if dated and days.any() else [], dated, np.full(days.shape, WEEK))


def months(days: np.ndarray) -> Timeline:
    """Return the months that end on these days."""
    return Timeline(days, [], spans=month_lengths(days))


def years(numbers: np.ndarray) -> Timeline:
    """Return these calendar years."""
    days = each(lambda year: ordinal(year, 12, 31), numbers)
    return Timeline(days, [], spans=year_lengths(days))


def week_system(heading: str, options: Options) -> str:
    """Return "iso" or "epi", for weeks that are only numbered."""
    european = {
        "iso",
        "isoweek",
        "kw",
        "woche",
        "kalenderwoche",
        "meldewoche",
        "vecka",
        "uge",
        "uke",
        "viikko",
    }
    return options.week_system or ("iso" if v.words(heading) & european else "epi")


def from_texts(texts: Sequence[str], place: str, options: Options, heading: str = "") -> Timeline:
    """Return dates, named periods or day numbers, from the distinct cells of a column or from a header."""
    texts = with_centuries(texts)
    pairs = [is_year_and_number(text) if len(text) < 8 else None for text in texts]
    if any(pairs) and 2 * sum(map(bool, pairs)) > sum(bool(re.search(r"\d", text)) for text in texts):
        year, number = np.array([(int(p[1]), int(p[2])) if p else (0, 0) for p in pairs]).T
        if number.max() <= 12 and not v.words(heading) & v.WEEK and str(options.period) != "7":
            return months(each(month_end, year, number))
        return _numbered_weeks(year, number, week_system(heading, options), lambda row: place)
    numbers = [
        None if is_written_date(text) else whole_number(re.sub(r"(?i)^(day|d[ií]a) ?", "", text))
        for text in texts
    ]
    small = [n is not None and abs(n) <= MOST_DAY_NUMBER for n in numbers]
    if any(small) and sum(small) > sum(map(is_date, texts)):
        if all(n is None or 1900 <= n <= 2100 for n in numbers) and not v.words(heading) & v.DAY:
            return years(np.array([n or 0 for n in numbers]))
        counted = [DAY_ZERO.toordinal() + (n or 0) for n in numbers]
        return Timeline(np.where(small, counted, NO_DATE), [], dated=False)
    days, notes = parse_dates(texts, place, options.date_order, options.week_system)
    if not days.any() or not any(map(length, [texts[i] for i in np.flatnonzero(days)[[0, -1]]])):
        return Timeline(days, notes)
    notes += [week_note(days)] if any(is_week(text) and "sun" not in text.lower() for text in texts) else []
    return Timeline(days, notes, spans=np.maximum([length(text) for text in texts], 1))


def read_timeline(sheet: Sheet, cells: Cells, roles: Roles, options: Options) -> Timeline:
    """Return the period of each row."""

    def dates(role: str) -> Timeline:
        (ids, texts), heading = cells.column(roles[role]), sheet.header[roles[role]]
        return from_texts(
            texts, Text('{file}, column "{column}"', file=sheet.name, column=heading), options, heading
        ).take(ids)

    def numbers(role: str) -> np.ndarray:
        ids, texts = cells.column(roles[role])
        plain = [re.sub(r"(?i)^(semana|week|sem|se|kw|w|s)\.? ?(?=\d)", "", text) for text in texts]
        found = [
            month_number(text) if role == "month" and month_number(text) else whole_number(text)
            for text in plain
        ]
        return np.array([-1 if n is None else n for n in found], np.int64)[ids]

    if "start" in roles:
        return _between(dates("start"), dates("date"))
    if "date" in roles:
        found = dates("date")
        return (
            found
            if found.spans is not None
            else replace(found, marks=_marks(sheet, roles["date"], found, options))
        )
    if "week" in roles and sheet.mostly(roles["week"], is_year_and_number, is_missing):
        return dates("week")
    if "year" not in roles:
        return _undated_weeks(sheet, cells, roles["week"], numbers("week"))
    year = pd.Series(numbers("year")).mask(
        cells.where(roles["year"], "".__eq__)
    )  # written once, over its weeks
    year = year.ffill().fillna(-1).to_numpy(np.int64)
    if "day" in roles:
        return Timeline(each(ordinal, year, numbers("month"), numbers("day")), [])
    if "month" in roles:
        return months(each(month_end, year, numbers("month")))
    if "week" not in roles:
        return years(year)
    system = week_system(sheet.header[roles["week"]], options)
    return _numbered_weeks(
        year, numbers("week"), system, lambda row: sheet.place(cells.lines[row], roles["week"])
    )


def each(convert: Callable[..., int], *parts: np.ndarray) -> np.ndarray:
    """Return a function of several columns, worked out once for each combination."""
    ids, distinct = pd.MultiIndex.from_arrays(parts).factorize()
    return np.array([convert(*map(int, row)) for row in distinct], np.int64)[ids]


def _between(start: Timeline, end: Timeline) -> Timeline:
    """Return the periods from one column to another. An end that is the next start is not in its period."""
    last = end.days - (
        np.mean(np.isin(np.unique(end.days), start.days)) > 0.5 and np.median(end.days - start.days) > 0
    )
    known = (start.days != NO_DATE) & (last >= start.days)
    return replace(end, days=np.where(known, last, NO_DATE), spans=np.where(known, last - start.days + 1, 1))


def _numbered_weeks(year: np.ndarray, week: np.ndarray, system: str, place: Callable[[int], str]) -> Timeline:
    days = each(lambda year, week: week_end(year, week, system), year, week)
    if len(lost := np.flatnonzero((days == NO_DATE) & (week == 53) & np.isin(year, YEARS))):
        raise InputError(
            Text(
                "{place}: {year:d} has no week 53 in {system} weeks.",
                place=place(lost[0]),
                year=year[lost[0]],
                system=system,
            ),
            Text(
                "Choose --week-system epi (Sunday to Saturday) or --week-system iso (Monday to Sunday), or "
                "correct the row."
            ),
            choices=[{"week_system": "iso" if system == "epi" else "epi"}],
        )
    return weeks(days)


def _undated_weeks(sheet: Sheet, cells: Cells, column: int, week: np.ndarray) -> Timeline:
    if len(back := np.flatnonzero((week[:-1] >= 52) & (week[1:] == 1))) and len(set(week)) < 0.8 * 52:
        raise InputError(
            Text(
                "{place}: the weeks start again from 1.", place=sheet.place(cells.lines[back[0] + 1], column)
            ),
            Text('Add a column "year".'),
        )
    known = (week >= 0) & (WEEK * week <= MOST_DAY_NUMBER)
    return weeks(np.where(known, DAY_ZERO.toordinal() + WEEK * week, NO_DATE), dated=False)


def _marks(sheet: Sheet, column: int, when: Timeline, options: Options) -> str | None:
    """Return whether dates start or end their weeks, as another column's week numbers or the heading show."""
    weekdays = set(pd.unique(when.days[when.days != NO_DATE] % WEEK).tolist())
    if when.dated and weekdays in ({0}, {1}):  # Sundays or Mondays
        texts = sheet.held(column)
        day_of = dict(
            zip(
                (row[column] for row in sheet.sample),
                sampled_days(sheet, column, options).tolist(),
                strict=True,
            )
        )
        for other in range(min(len(sheet.header), 200)):
            if other == column or not _may_number_weeks(sheet, other):
                continue
            pairs = {(day_of[row[column]], row[other]) for row in sheet.sample if day_of[row[column]]}
            if len(pairs) > len(texts) or (len(pairs) < 4 and other != headed(sheet, v.WEEK)):
                continue
            stated = [(day, re.search(r"(?:^\d{4}\D*|^\D*)(\d\d?)$", text)) for day, text in pairs]
            # A week has the number of its fourth day.
            fits = {
                marks
                for marks, shift in (("start", 3), ("end", -3))
                if np.mean(
                    [bool(n) and int(n[1]) == _week_of(day + shift) for day, n in stated if n] or [False]
                )
                > 0.9
            }
            if len(fits) == 1:
                return fits.pop()
    words = v.words(sheet.header[column])
    return "start" if words & v.START else "end" if words & v.END else None


def _may_number_weeks(sheet: Sheet, column: int) -> bool:
    held = sheet.held(column)
    return len(held) <= 54 or all(re.match(r"(19|20)\d\d\D*\d\d?$", text) for text in list(held)[:3])


def _week_of(middle: int) -> int:
    return (dt.date.fromordinal(middle).timetuple().tm_yday - 1) // WEEK + 1


def not_a_date(sheet: Sheet, cells: Cells, roles: Roles, row: int) -> InputError:
    """Return the error for a row with a count and no date, which names the cell at fault."""
    texts = {role: cells.text(row, column)[:60] for role, column in roles.items()}
    remedy = Text("Correct it, or remove the row.")
    if (texts.get("year") and whole_number(texts["year"]) not in YEARS) or (
        texts.get("year") == "" and not row
    ):
        role, fault, remedy = "year", Text("is not a year"), Text("Write it as 2024, or remove the row.")
    elif "week" in roles and re.fullmatch(r"(\d{4}\D?)?0+", texts["week"]):
        role, fault = "week", Text("is week 0, and weeks start at 1")
        remedy = Text("Add its count to the last week of the year before.")
    elif "week" in roles:
        role, fault = "week", Text("is not a week like the others")
    elif "month" in roles and "day" not in roles:
        role, fault = "month", Text("is not a month like the others")
    elif "start" in roles and is_date(texts["date"]):
        role, fault = "start", Text('is not a date on or before "{date}"', date=texts["date"])
    else:
        role, fault = [*roles][-1 if "day" in roles else 0], Text("is not a date like the others")
        texts[role] = " ".join(texts.values()) if "day" in roles else texts[role]
    return InputError(
        Text(
            '{place}: "{text}" {fault}.',
            place=sheet.place(cells.lines[row], roles[role]),
            text=texts[role],
            fault=fault,
        ),
        remedy,
    )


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
