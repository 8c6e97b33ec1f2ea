"""Count a line list piece by piece, so that memory does not grow with it."""

import re
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from brote.data import limits, places
from brote.data import vocabulary as v
from brote.data.labels import combine, first_rows
from brote.data.options import Options
from brote.data.places import fold
from brote.data.sheet import Cells, Sheet
from brote.errors import InputError

When = tuple[int, ...]  # a column of dates, or those of the year and the week
Spot = tuple[str, ...]  # a place, as its columns write it


@dataclass(frozen=True)
class Rule:
    """Count by `when` the rows that have, in each column of `only`, one of its values."""

    when: When
    only: tuple[tuple[int, tuple[str, ...]], ...] = ()


@dataclass(frozen=True)
class Tally:
    """For each series, a table of `people` by `spot` and `date`, which number `spots` and `dates[when]`."""

    tables: dict[str, pd.DataFrame]
    spots: list[Spot]
    dates: dict[When, list[str]]


def tally(
    sheet: Sheet, rules: dict[str, Rule], where: list[int], also: list[When], options: Options
) -> Tally:
    """`where` are the columns of places. Dates in `also` are gathered, and nobody is counted by them."""
    spots: dict[Spot, int] = {}
    dates: dict[When, dict[str, int]] = {
        when: {} for when in [*(rule.when for rule in rules.values()), *also]
    }
    parts: dict[str, list[pd.Series]] = {name: [] for name in rules}
    tests = {test for rule in rules.values() for test in rule.only}
    timed = [column for when in dates for column in when]
    for cells in sheet.filtered({0, *where, *timed, *(column for column, _ in tests)}, options.where.items()):
        cells = cells.rows(_is_person(sheet, cells, timed, where))
        ids, found = _distinct(cells, where)
        spot = np.array([spots.setdefault(name, len(spots)) for name in found], np.int64)[ids]
        limits.check(sheet.name, len(spots), limits.REGIONS, "regions")
        date = {}
        for when, index in dates.items():
            ids, found = _distinct(cells, list(when))
            date[when] = np.array([index.setdefault(_day(*text), len(index)) for text in found], np.int64)[
                ids
            ]
            limits.check(sheet.name, len(index), 10 * limits.DAYS, f"different cells in {sheet.listed(when)}")
        passes = {test: cells.where(test[0], partial(_is_among, test[1])) for test in tests}
        for name, rule in rules.items():
            chosen = np.logical_and.reduce([np.ones(len(cells), bool), *(passes[test] for test in rule.only)])
            parts[name].append(pd.Series(((spot << 32) + date[rule.when])[chosen]).value_counts(sort=False))
            if sum(map(len, parts[name][1:])) > max(len(parts[name][0]), 200_000):
                parts[name] = [_summed(parts[name])]
    if not spots:
        raise InputError(f"{sheet.name} has a header but no people under it.")
    tables = {}
    for name, pieces in parts.items():
        total = _summed(pieces)
        spot, day = np.divmod(total.index.to_numpy(np.int64), 1 << 32)
        tables[name] = pd.DataFrame({"spot": spot, "date": day, "people": total.to_numpy()})
    return Tally(tables, list(spots), {when: list(index) for when, index in dates.items()})


def _distinct(cells: Cells, columns: list[int]) -> tuple[np.ndarray, list[tuple[str, ...]]]:
    read = [cells.column(column) for column in columns]
    ids = combine([ids for ids, _ in read], len(cells))
    return ids, [tuple(texts[own[row]] for own, texts in read) for row in first_rows(ids)]


def _day(date: str, week: str | None = None) -> str:
    """A date without its hour, or a year and a week as one text."""
    if week is None:
        return re.sub(r"[T ]\d\d?:\d\d.*", "", date)
    return f"{date.removesuffix('.0')}-SE{week.removesuffix('.0')}" if date and week else ""


def _is_among(values: tuple[str, ...], cell: str) -> bool:
    return fold(re.sub(r"[.,]0+$", "", cell)) in values


def _summed(parts: list[pd.Series]) -> pd.Series:
    return pd.concat(parts).groupby(level=0, sort=False).sum()


def _is_person(sheet: Sheet, cells: Cells, dates: list[int], where: list[int]) -> np.ndarray:
    """False for empty rows, totals, footnotes and repeats of the header."""
    keep = np.logical_or.reduce([cells.where(c, lambda text: re.search(r"\d", text)) for c in dates])
    for row in np.flatnonzero(~keep | cells.where(dates[0], lambda text: len(text) > 40)).tolist():
        texts = cells.texts[cells.codes[row]]
        remark = v.is_remark(texts[0]) or places.is_aggregate(texts[0]) or texts[0] == sheet.header[0] != ""
        keep[row] = not remark and (bool(cells.text(row, where[-1])) if where else any(texts))
    return keep
