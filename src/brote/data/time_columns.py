"""Which columns tell the time: by their headings where those are known, and otherwise by what they hold."""

import re
from collections.abc import Callable, Iterable
from itertools import pairwise, permutations

import numpy as np

from brote.data import vocabulary as v
from brote.data.dates import (
    is_date,
    is_written_date,
    length,
    long_period,
    month_number,
    parse_dates,
    readings,
    with_centuries,
)
from brote.data.numbers import is_missing, whole_number
from brote.data.options import Options
from brote.data.sheet import Sheet
from brote.errors import InputError
from brote.text import Text

Roles = dict[str, int]  # date, with its start if any; or year with month, day or week; or week alone
_LENGTHS = [1, 7, 8, 14, 28, 29, 30, 31, 90, 91, 92, 365, 366]  # of days, weeks, months, quarters and years


def is_no_date(text: str) -> bool:
    return is_missing(text) or bool(re.fullmatch(r"[9/-]{8,10}|[0/-]{8,10}", text))


def _no_digits(text: str) -> bool:
    return is_no_date(text) or not re.search(r"\d", text)


def _is_compact_date(text: str) -> bool:
    return len(text) == 8 and text.isdecimal() and text[:2] in ("19", "20") and len(set(readings(text))) == 1


def dated_columns(sheet: Sheet) -> list[int]:
    """Return the columns that hold dates, or are headed so and empty at first."""
    if not sheet.dated:
        sheet.dated.update({column: _holds_dates(sheet, column) for column in range(len(sheet.header))})
    return [column for column, holds in sheet.dated.items() if holds]


def _holds_dates(sheet: Sheet, column: int) -> bool:
    heading, held = sheet.header[column], sheet.held(column)
    if v.is_time(heading) or (column == 0 and not v.words(heading) - {"column", "1"}):
        empty = v.words(heading) & v.DATE and all(map(is_no_date, held))
        holds = bool(empty) or sheet.mostly(column, is_date, _no_digits)
    elif all(len(text) < 6 for text in held):
        return False
    else:
        compact = not v.is_code(heading) and sheet.mostly(column, _is_compact_date, is_no_date)
        holds = sheet.mostly(column, is_written_date, is_no_date) or (
            compact and all(is_date(cell) for cell in held if len(cell) == 8 and not is_no_date(cell))
        )
    return holds or with_centuries(texts := list(held)[:60]) is not texts


def release_column(sheet: Sheet, taken: Iterable[int]) -> int | None:
    """Return the column, not among `taken`, that holds one date on every row: the day the file was made."""
    same = [c for c in range(min(len(sheet.header), 200)) if len(sheet.held(c)) == 1 and c not in {*taken}]
    cells = {c: sheet.sample[0][c] for c in same}
    found = [c for c, text in cells.items() if is_written_date(text) or _is_compact_date(text)]
    return next((c for c in found if is_date(cells[c]) and not length(cells[c])), None)


def release_day(sheet: Sheet, taken: Iterable[int]) -> int | None:
    """Return the day on which a file was made, if it says; the later, if day and month can be swapped."""
    column = release_column(sheet, taken)
    return None if column is None else max(readings(sheet.sample[0][column])[:2])


def headed(sheet: Sheet, known: frozenset[str]) -> int | None:
    """Return the column most plainly headed as a year, a week or the like."""
    found = [c for c, name in enumerate(sheet.header) if v.words(name) & known and v.is_time(name)]
    found = [c for c in found if not v.words(sheet.header[c]) & v.STRATA]  # an age in months
    return min(found, key=lambda c: len(v.words(sheet.header[c])), default=None)


def sampled_days(sheet: Sheet, column: int, options: Options) -> np.ndarray:
    """Return the ordinal of each of a column's first cells, 0 where it has none or the order is in doubt."""
    texts = list(sheet.held(column))
    try:
        days = parse_dates(texts, sheet.name, options.date_order, options.week_system).ordinals
    except InputError:
        days = np.array([readings(text)[0] for text in texts])
    day_of = dict(zip(texts, days.tolist(), strict=True))
    return np.array([day_of[row[column]] for row in sheet.sample], np.int64)


def time_columns(sheet: Sheet, options: Options) -> Roles:
    """Return the columns that date the counts of a table."""
    dates = dated_columns(sheet)
    if options.reported_column:
        dates = [c for c in dates if c != sheet.find(options.reported_column, "--reported-column")]
    pair = _start_and_end(sheet, dates, options)
    if options.date_column:
        named = sheet.find(options.date_column, "--date-column")
        numbers = {} if named in dates else _numbered(sheet, dates, options, named)
        return next(roles for roles in (pair, numbers, {"date": named}) if named in roles.values())
    if pair:
        return pair
    varying = [c for c in dates if not v.words(sheet.header[c]) & v.RELEASE]
    by_day = [c for c in varying if not sheet.mostly(c, long_period, is_no_date)]
    if not any(
        len(sheet.held(c)) > 1 for c in by_day
    ):  # a release's date, or a season, beside numbered weeks
        numbers = _numbered(sheet, dates, options)
        finest = numbers.get("week", numbers.get("day", numbers.get("date", numbers.get("month"))))
        if numbers and (not dates or (finest is not None and (not varying or len(sheet.held(finest)) > 1))):
            return numbers
    if dates:
        return {"date": _one_of(sheet, by_day or varying or dates, options)}
    if sheet.header[:1] == ["column 1"] and len(sheet.header) > 1:
        return {"date": 0}
    raise InputError(
        Text(
            "{file} has no dates, weeks or day numbers that brote can find. Its columns are {names}.",
            file=sheet.name,
            names=sheet.listed(range(len(sheet.header))),
        ),
        Text("Name the column of dates with --date-column NAME."),
        choices=[{"date_column": name} for name in sheet.header if name],
    )


def _start_and_end(sheet: Sheet, dates: list[int], options: Options) -> Roles:
    """Return two columns that bound each row's period, as shown by periods that follow one another."""
    days = {c: sampled_days(sheet, c, options) for c in dates[:6]} if len(dates) > 1 else {}
    for first, last in permutations(days, 2):
        both = np.column_stack([days[first], days[last]])
        start, end = np.unique(both[both.all(axis=1)], axis=0).T
        if not (end > start).any() or np.mean(end >= start) < 0.98 or len(start) > 1.5 * len(set(end)):
            continue
        named = v.words(sheet.header[first]) & v.START and v.words(sheet.header[last]) & v.END
        follow = np.mean(np.isin(end + 1, start) | np.isin(end, start)) >= 0.5
        apart = np.median(np.diff(np.unique(start), append=end.max() + 1)) >= np.median(end - start) > 1
        if named or (follow and apart and np.mean(np.isin(end - start + 1, _LENGTHS)) >= 0.8):
            return {"date": last, "start": first}
    return {}


def _one_of(sheet: Sheet, dates: list[int], options: Options) -> int:
    """Return the column that dates the counts, among several columns of dates."""
    if len(dates) == 1:
        return dates[0]
    days = {c: sampled_days(sheet, c, options) for c in dates}
    preferences: list[Callable[[int], object]] = [
        lambda c: v.words(sheet.header[c]) <= v.DATE,
        lambda c: len(sheet.held(c)) > 1,
        lambda c: any(_is_reported_on(days[c], days[other]) for other in days),
        lambda c: v.words(sheet.header[c]) & v.END,
        lambda c: v.words(sheet.header[c]) & v.DATE,
    ]
    for prefer in preferences:
        dates = [c for c in dates if prefer(c)] or dates
    if any((days[c] != days[dates[0]]).any() for c in dates):
        raise InputError(
            Text("{file} has several columns of dates: {names}.", file=sheet.name, names=sheet.listed(dates)),
            Text("Choose with --date-column NAME."),
            choices=[{"date_column": sheet.header[c]} for c in dates],
        )
    return dates[0]


def _is_reported_on(days: np.ndarray, reported: np.ndarray) -> bool:
    """Return whether each day has several reports, none of them before it."""
    pairs = len(np.unique(np.column_stack([days, reported]), axis=0))
    return bool(np.mean(reported >= days) >= 0.98 and pairs >= 1.5 * len(set(days)))


def _numbered(sheet: Sheet, dates: list[int], options: Options, named: int | None = None) -> Roles:
    """Return the columns that number years, months, weeks or days."""
    found = (headed(sheet, known) for known in (v.YEAR, v.MONTH, v.WEEK, v.DAY))
    year, month, week, day = (None if column in dates else column for column in found)
    free = [
        c
        for c, name in enumerate(sheet.header[:200])
        if c not in (*dates, year, month, week, day)
        and not (v.words(name) & v.KNOWN or v.is_code(name) or v.place_level(name) is not None)
    ]
    if week is None and (day is None or month is not None):
        if year is None:
            year = next((c for c in free if _within(_numbers(sheet, c), 1900, 2100)), None)
        if month is None:
            month = next((c for c in free if sheet.mostly(c, month_number, is_missing)), None)
        counting = [c for c in free if c not in (year, month) and named in (None, c, year, month)]
        if year is not None:
            for column in counting:
                numbers = _numbers(sheet, column)
                if not (_within(numbers, 0, 53) and _counts_up(numbers)):
                    continue
                if month is not None:
                    day = column if day is None and 28 <= max(numbers) <= 31 else day
                elif _are_months(sheet, column, numbers, options):
                    month = column
                else:
                    week = column
                    break
    if year is not None and month is not None and day is not None and named is None:
        return {"year": year, "month": month, "day": day}
    if week is not None:
        return {"week": week} | ({} if year in (None, week) else {"year": year or 0})
    if year is not None and month is not None and year != month:
        return {"year": year, "month": month}
    for at in (headed(sheet, v.DATE), day if month is None else None):
        if at is not None and at not in dates:
            return {"date": at}
    for at in (month, year, *free):
        if at is not None and sheet.mostly(at, is_year_and_number, is_missing):
            return {"date": at}
    return {} if year is None or not _counts_up(_numbers(sheet, year), 0.3) else {"year": year}


def is_year_and_number(text: str) -> re.Match[str] | None:
    """Match a year followed by the number of its week or month, as in 202410, 2024-10 or 2024/10."""
    return re.fullmatch(r"((?:19|20)\d\d)(?:[-/_ ](?=\d)|(?=\d\d))([0-4]?\d|5[0-3])", text)


def _numbers(sheet: Sheet, column: int) -> list[int]:
    """Return a column's first whole numbers, without repeats in a row; none if it holds much else."""
    numbers = {text: whole_number(text) for text in sheet.held(column) if not is_missing(text)}
    if sum(n is None for n in numbers.values()) > max(1, 0.1 * len(numbers)):
        return []
    found = [n for row in sheet.sample if (n := numbers.get(row[column])) is not None]
    return found[:1] + [after for before, after in pairwise(found) if after != before]


def _within(numbers: list[int], least: int, most: int) -> bool:
    return bool(numbers) and least <= min(numbers) and max(numbers) <= most


def _counts_up(numbers: list[int], share: float = 0.7) -> bool:
    """Return whether numbers go up or down by one, as weeks do and counts do not."""
    steps = np.diff(numbers)
    return len(steps) > 0 and bool(max(np.mean(steps == 1), np.mean(steps == -1)) >= share)


def _are_months(sheet: Sheet, column: int, numbers: list[int], options: Options) -> bool:
    if max(numbers) > 12 or str(options.period) == "7":
        return False
    years = max(
        0,
        0,
        *(len(sheet.held(c)) for c in range(len(sheet.header)) if _within(_numbers(sheet, c), 1900, 2100)),
    )
    if options.period == "month" or (years > 1 and max(numbers) == 12):
        return True
    raise InputError(
        Text(
            '{file}: the numbers in "{column}" can be read as weeks or as months.',
            file=sheet.name,
            column=sheet.header[column],
        ),
        Text("Choose with --period 7 or --period month."),
        choices=[{"period": 7}, {"period": "month"}],
    )
