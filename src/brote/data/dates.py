"""Dates as people write them. Day or month first is decided by a whole column, never cell by cell."""

import calendar
import datetime as dt
import re
from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from epiweeks import Week

from brote.errors import InputError
from brote.text import Text, flag

DAY_ZERO = dt.date(2000, 1, 1)  # of a file that has day numbers and no dates
NO_DATE = 0  # in arrays of ordinals
ORDERS = ("dmy", "mdy", "ymd")
YEARS = range(1700, 2201)

_MONTH_NAMES = (
    "january enero janeiro janvier januar gennaio januari|february febrero fevereiro février februar "
    "febbraio februari|march marzo março mars märz maart mrz|april abril avril aprile|may mayo maio mai "
    "maggio mei|june junio junho juin juni giugno|july julio julho juillet juli luglio|august agosto août "
    "augustus|september septiembre setiembre setembro septembre settembre|october octubre outubro octobre "
    "oktober ottobre|november noviembre novembro novembre|december diciembre dezembro décembre "
    "dezember dicembre"
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES.split("|"), 1)
    for name in names.split()
    for length in (3, 4, 5, None)
    if name[:length] != "jui"
}
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun|lun|martes|mi[eé]|jue|vie|s[aá]b|dom)[a-zé]*\.?,? ")
_CLOCK = re.compile(
    r"(?:t|,? |:)\d{1,2}:\d\d(:\d\d([.,]\d+)?)? ?([ap]\.? ?m\.?)? ?(z|utc|gmt)? ?([+-][\d:]+)?$"
)
_WEEK = re.compile(
    r"(?P<y>\d{4})[-_ /]?(?P<mark>(?:sun|mon|tue|wed|thu|fri|sat)?w|se|ew|s|kw|v)[-_ ]?(?P<w>\d\d?)"
    r"|(?P<before>se|semana|week|kw|w) ?(\d\d?)[-/ ](\d{4})"
)
_RANGE = re.compile(r"(\d{4}-\d\d-\d\d) ?(?:/|-|to|al?) ?(?=\d{4}-)")
_EXCEL_ZERO = dt.date(1899, 12, 30).toordinal()


def ordinal(year: int, month: int, day: int) -> int:
    try:
        return dt.date(year, month, day).toordinal() if year in YEARS else NO_DATE
    except (ValueError, OverflowError):
        return NO_DATE


def week_end(year: int, week: int, system: str) -> int:
    """The last day of an epidemiological week (a Saturday) or of an ISO week (a Sunday)."""
    try:
        return Week(year, week, "iso" if system == "iso" else "cdc").enddate().toordinal() * (year in YEARS)
    except (ValueError, OverflowError):
        return NO_DATE


def month_end(year: int, month: int) -> int:
    """Return the ordinal of a month's last day."""
    first = ordinal(year, month, 1)
    return first and first + calendar.monthrange(year, month)[1] - 1


def month_number(text: str) -> int | None:
    """Return the number of a month's name or abbreviation."""
    return _MONTHS.get(text.lower().rstrip(".*"))


def long_period(text: str) -> tuple[int, int] | None:
    """Return the last day and the length of a month or a quarter: 2024-01, Jan 2024 or 2024Q1."""
    text, months = text.lower().rstrip("*† "), 1
    if found := re.fullmatch(r"(\d{4})(?:[-/_]|[-_ ]?m)(\d\d?)|(\d\d?)[-/](\d{4})", text):
        year, month = int(found[1] or found[4]), int(found[2] or found[3])
    elif found := re.fullmatch(r"(\d{4})[-_ ]?[qt]([1-4])|[qt]([1-4])[-_ /](\d{4})", text):
        year, month, months = int(found[1] or found[4]), 3 * int(found[2] or found[3]), 3
    elif found := re.fullmatch(r"([^\W\d]+)\.?(?: de |[-/ ])?(\d{4})|(\d{4})[-/ ]?([^\W\d]+)\.?", text):
        year, month = int(found[2] or found[3]), month_number(found[1] or found[4]) or 0
    else:
        return None
    end = month_end(year, month)
    return (end, end + 1 - ordinal(year, month + 1 - months, 1)) if end else None


def length(text: str) -> int:
    """Return the days that a named week, month or quarter or a range of dates covers; 0 for a lone date."""
    if is_week(text):
        return 7
    if (found := _RANGE.match(text)) and is_date(text) and is_date(found[1]):
        return max(readings(text)[0] - readings(found[1])[0] + 1, 0)
    return (long_period(text) or (0, 0))[1]


def _year(digits: str) -> int:
    return int(digits) if len(digits) != 2 else int(digits) + (1900 if int(digits) >= 69 else 2000)


def with_centuries(texts: Sequence[str]) -> Sequence[str]:
    """Return months that a spreadsheet shows as Jan-24 with whole years, unless the numbers are days."""
    if not any(text[:1].isalpha() for text in texts[:3]):
        return texts
    found = [re.fullmatch(r"([^\W\d]+)\.?[- /](\d\d)", text) for text in texts]
    named = [(month_number(match[1]), int(match[2])) for match in found if match and month_number(match[1])]
    if len(named) < 3 or len({year for _, year in named}) > len(named) / 12 + 2 or len(dict(named)) < 3:
        return texts
    return [f"{m[1]} {_year(m[2])}" if m else t for m, t in zip(found, texts, strict=True)]


def week_number(text: str) -> int | None:
    """Of "12", "SE 12" or "week 12"."""
    found = re.fullmatch(r"(?i)(?:(?:semana|week|sem|se|kw|wk|w|s)[._ ]{0,2})?(\d\d?)", text)
    return int(found[1]) if found and 1 <= int(found[1]) <= 53 else None


def is_week(text: str) -> bool:
    return bool(_WEEK.fullmatch(text.lower()))


@lru_cache(maxsize=1 << 16)
def readings(text: str, week_system: str | None = None) -> tuple[int, ...]:
    """A cell's ordinal if dates are day first, month first and year first; `NO_DATE` where it has none."""
    if not 5 <= len(text) <= 60:
        return (NO_DATE,) * 3
    text = _CLOCK.sub("", _WEEKDAY.sub("", re.sub("[‐-―−]", "-", text.lower().rstrip("*† ")))).removeprefix(
        "x"
    )
    text = _RANGE.sub("", text)  # of a range, the end
    if week := _WEEK.fullmatch(text):
        year, number, mark = (
            int(week["y"] or week[6]),
            int(week["w"] or week[5]),
            week["mark"] or week["before"],
        )
        if len(mark) == 4 and week["mark"]:  # DHIS2 names the first weekday; week 1 holds 4 January
            fourth = ordinal(year, 1, 4)
            first = fourth - (fourth - "sunmontuewedthufrisat".index(mark[:3]) // 3) % 7
            return ((first + 7 * number - 1) * (fourth > 0 and 1 <= number <= 53),) * 3
        return (week_end(year, number, week_system or ("iso" if mark in ("w", "kw", "v") else "epi")),) * 3
    if period := long_period(text):
        return (period[0],) * 3
    if re.fullmatch(r"(19|20)([,. ])\d{3}\2\d{3}|\d\d[,. ]\d{3}", text):  # formatted as a number
        text = re.sub(r"\D", "", text)
    if bare := re.fullmatch(r"(\d+)([.,]\d+)?", text):
        return _from_digits(bare[1])
    if parts := re.fullmatch(r"(\d{1,4})[-/._ ] ?(\d\d?)[-/._ ] ?(\d{1,4})\.?", text):
        a, b, c = parts.groups()
        if len(a) == 4:
            return (ordinal(int(a), int(b), int(c)),) * 3
        year_first = ordinal(_year(a), int(b), int(c)) if len(c) <= 2 else NO_DATE
        return ordinal(_year(c), int(b), int(a)), ordinal(_year(c), int(a), int(b)), year_first
    names = [
        word
        for word in re.findall(r"[^\W\d_ºª]+", text)
        if word not in ("de", "del", "of", "st", "nd", "rd", "th")
    ]
    numbers = re.findall(r"\d+", text)
    if len(names) == 2 and names[0] == "mar":  # Tuesday, in Spanish
        del names[0]
    if len(names) == 1 and names[0] in _MONTHS and len(numbers) == 2:
        day, digits = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return (ordinal(_year(digits), _MONTHS[names[0]], int(day)),) * 3
    return (NO_DATE,) * 3


def _from_digits(digits: str) -> tuple[int, ...]:
    if len(digits) == 5:  # a spreadsheet's serial number, from 1927 to 2118
        return ((_EXCEL_ZERO + int(digits)) * (10_000 <= int(digits) < 80_000),) * 3
    if len(digits) in (10, 13) and digits[0] == "1":  # seconds or milliseconds since 1970
        return (dt.date(1970, 1, 1).toordinal() + int(digits[:10]) // 86_400,) * 3
    if len(digits) in (8, 14) and digits[:2] in ("19", "20"):
        found = ordinal(int(digits[:4]), int(digits[4:6]), int(digits[6:8]))
        if found:
            return (found,) * 3
    if len(digits) in (7, 8):
        a, b, year = int(digits[:-6]), int(digits[-6:-4]), int(digits[-4:])
        return ordinal(year, b, a), ordinal(year, a, b), NO_DATE
    return (NO_DATE,) * 3


def is_date(text: str) -> bool:
    return any(readings(text))


@lru_cache(maxsize=1 << 16)
def is_written_date(text: str) -> bool:
    """A date that could not be a count, as 43891 or 20200301 could."""
    return is_date(text) and not re.fullmatch(r"\d+([.,]\d+|([,. ]\d{3})+)?\W*", text)


class Dates(NamedTuple):
    ordinals: np.ndarray
    notes: list[Text]


def parse_dates(texts: Sequence[str], place: str, order: str | None, week_system: str | None = None) -> Dates:
    """The distinct cells of one column, or of one header, in the one order that suits them all."""
    table = np.array([readings(text, week_system) for text in texts], np.int64).reshape(-1, 3)
    open_to_order = (table != table[:, :1]).any(axis=1)
    if not open_to_order.any():
        return Dates(table[:, 0], [])
    chosen = ORDERS.index(order) if order else _choose_order(table, texts, place)
    ordinals = table[:, chosen]
    notes = [
        [Text("Dates are day first."), Text("Dates are month first."), Text("Dates are year first.")][chosen]
    ]
    # A spreadsheet set to the other order swaps the dates that it can, and leaves the rest as text.
    converted = [dt.date.fromordinal(day) for day in ordinals[~open_to_order] if day]
    if (
        converted
        and all(day.day <= 12 for day in converted)
        and not table[open_to_order, :2].all(axis=1).any()
    ):
        swapped = ordinals.copy()
        swapped[~open_to_order & (ordinals > 0)] = [
            ordinal(day.year, day.day, day.month) for day in converted
        ]
        steps, before = (np.diff(np.unique(days[days > 0])) for days in (swapped, ordinals))
        if len(set(steps)) == 1 and len(set(before)) > 1:
            notes.append(Text("A spreadsheet had swapped day and month in some dates; they were put back."))
            return Dates(swapped, notes)
    return Dates(ordinals, notes)


def _choose_order(table: np.ndarray, texts: Sequence[str], place: str) -> int:
    read = (table > 0).sum(axis=0)
    span = [np.ptp(column[column > 0]) if column.any() else 0 for column in table.T]
    # 12/01/20 to 31/01/20 could be one day in each of twenty years, but no surveillance file is.
    best = [i for i in range(3) if read[i] >= 0.9 * read.max()]
    if 2 in best and len(best) > 1:
        best = [2] if 3 * span[2] < min(span[i] for i in best[:-1]) else best[:-1]
    best = [i for i in best if read[i] == max(read[best])]
    differ = np.flatnonzero(table[:, best[0]] != table[:, best[-1]])
    if not len(differ):
        return best[0]
    if both := [row for row in differ.tolist() if table[row, best].all()]:
        one_day, other_day = (dt.date.fromordinal(table[both[0], i]) for i in best)
        raise InputError(
            Text(
                '{place}: the dates can be read day first or month first: "{text}" is {one} or {other}.',
                place=place,
                text=texts[both[0]],
                one=one_day,
                other=other_day,
            ),
            Text("Choose with --date-order dmy or --date-order mdy."),
            choices=[{"date_order": ORDERS[i]} for i in best],
        )
    raise InputError(
        Text(
            '{place}: some dates are day first and some month first, such as "{text}" and "{other}".',
            place=place,
            text=texts[differ[0]],
            other=texts[differ[-1]],
        ),
        Text("Write them all one way."),
    )


def parse_date(value: Any, option: str, *, dated: bool = True) -> dt.date:
    """The date that an option gives; a day number, for counts that are not `dated`."""
    if isinstance(value, dt.date) and value.year in YEARS:
        return dt.date(value.year, value.month, value.day)
    text = str(value).strip()
    if not dated and re.fullmatch(r"-?\d{1,5}", text) and abs(int(text)) <= 36_500:
        return DAY_ZERO + dt.timedelta(days=int(text))
    found = sorted({day for day in readings(re.sub(r"(\.\d{6})\d+", r"\1", text))[:2] if day})
    if len(found) == 2:
        one, other = map(dt.date.fromordinal, found)
        raise InputError(
            Text(
                '{option} "{text}" could be {one} or {other}.',
                option=flag(option),
                text=text,
                one=str(one),
                other=str(other),
            ),
            Text("Write it as one of those."),
        )
    if not found or long_period(text) or (text.isdigit() and len(text) != 8):
        if not dated:
            raise InputError(
                Text(
                    '{option} "{text}" is not a day number, such as 14.', option=flag(option), text=text[:60]
                )
            )
        raise InputError(
            Text('{option} "{text}" is not a date.', option=flag(option), text=text[:60]),
            Text("Write it as 2021-08-31."),
        )
    return dt.date.fromordinal(found[0])
