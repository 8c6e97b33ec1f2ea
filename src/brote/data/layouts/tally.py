"""Count a line list piece by piece, so that memory does not grow with it."""

import re
from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from brote.data import limits, places
from brote.data import vocabulary as v
from brote.data.labels import combine, first_rows
from brote.data.layouts.rules import Rule, When, is_among
from brote.data.options import Options
from brote.data.sheet import Cells, Sheet
from brote.errors import InputError
from brote.text import Text

Spot = tuple[str, ...]  # a place or a group, as its columns write it
_BITS = {"spot": 16, "group": 11, "date": 18, "reported": 18}  # of the one number that stands for a person


@dataclass(frozen=True)
class Plan:
    """The columns to go through. The dates in `also` and the values in `watched` are only gathered."""

    rules: dict[str, Rule]
    where: list[int]
    by: list[int]
    reported: When | None
    also: list[When]
    watched: list[int]


@dataclass(frozen=True)
class Tally:
    """For each series, a table of `people` by `spot`, `group`, `date` and `reported`, as numbers."""

    tables: dict[str, pd.DataFrame]
    spots: list[Spot]
    groups: list[Spot]
    dates: dict[When, list[str]]
    values: dict[int, Counter[str]]
    rows: int


def tally(sheet: Sheet, plan: Plan, options: Options) -> Tally:
    """Return how many people each series counts in each place and group, on each date."""
    rules = plan.rules
    spots: dict[Spot, int] = {}
    groups: dict[Spot, int] = {}
    whens = [*(rule.when for rule in rules.values()), *plan.also, *filter(None, [plan.reported])]
    dates: dict[When, dict[str, int]] = {when: {} for when in whens}
    values: dict[int, Counter[str]] = {column: Counter() for column in plan.watched}
    parts: dict[str, list[pd.Series]] = {name: [] for name in rules}
    tests = {test for rule in rules.values() for test in rule.only}
    timed, rows = [column for when in dates for column in when], 0
    columns = {0, *plan.where, *plan.by, *plan.watched, *timed, *(column for column, _ in tests)}
    for cells in sheet.filtered(columns, options.where.items()):
        cells = cells.rows(_is_person(sheet, cells, timed, plan.where))
        rows += len(cells)
        key = _numbered(cells, plan.where, spots, _whole) << _BITS["group"] | _numbered(
            cells, plan.by, groups, _years
        )
        limits.check(sheet.name, len(spots), limits.REGIONS, Text("regions"))
        limits.check(sheet.name, len(groups), limits.GROUPS, Text("groups"))
        date = {}
        for when, index in dates.items():
            date[when] = _numbered(cells, when, index, partial(_day, _unit(sheet, when)))
            limits.check(
                sheet.name,
                len(index),
                5 * limits.DAYS,
                Text("different cells in {names}", names=sheet.listed(when)),
            )
        for column, held in values.items():
            ids, texts = cells.column(column)
            held.update(dict(zip(texts[:100], np.bincount(ids).tolist(), strict=False)))
        passes = {test: cells.where(test[0], partial(is_among, test[1])) for test in tests}
        for name, rule in rules.items():
            chosen = np.logical_and.reduce([np.ones(len(cells), bool), *(passes[test] for test in rule.only)])
            person = (key << _BITS["date"] | date[rule.when]) << _BITS["reported"]
            person |= date[plan.reported] if plan.reported else 0
            parts[name].append(pd.Series(person[chosen]).value_counts(sort=False))
            if sum(map(len, parts[name][1:])) > max(len(parts[name][0]), 200_000):
                parts[name] = [_summed(parts[name])]
    if not spots:
        raise InputError(Text("{file} has a header but no people under it.", file=sheet.name))
    tables = {name: _unpacked(_summed(pieces)) for name, pieces in parts.items()}
    return Tally(
        tables, list(spots), list(groups), {when: list(of) for when, of in dates.items()}, values, rows
    )


def _numbered(
    cells: Cells, columns: Sequence[int], index: dict[Any, int], name: Callable[[Spot], Hashable]
) -> np.ndarray:
    """Return each row's number in `index`, which grows with each new name that the columns give."""
    read = [cells.column(column) for column in columns]
    ids = combine([ids for ids, _ in read], len(cells))
    found = (name(tuple(texts[own[row]] for own, texts in read)) for row in first_rows(ids))
    return np.array([index.setdefault(key, len(index)) for key in found], np.int64)[ids]


def _whole(texts: Spot) -> Spot:
    """Return codes without the ".0" that a spreadsheet gives them."""
    return tuple(re.sub(r"^(\d+)[.,]0+$", r"\1", text) for text in texts)


def _years(texts: Spot) -> Spot:
    return tuple(re.sub(r"^(\d+)[.,]\d+$", r"\1", text) for text in texts)


def _unit(sheet: Sheet, when: When) -> str:
    return "M" if v.words(sheet.header[when[-1]]) & v.MONTH else "SE"


def _day(unit: str, texts: Spot) -> str:
    """Return a date without its hour, or a year and its week or month as one text."""
    if len(texts) == 1:
        return re.sub(r"[T ]\d\d?:\d\d.*", "", texts[0])
    year, number = (text.removesuffix(".0") for text in texts)
    return f"{year}-{unit if number.isdecimal() else ''}{number}" if year and number else ""


def _summed(parts: list[pd.Series]) -> pd.Series:
    return pd.concat(parts).groupby(level=0, sort=False).sum()


def _unpacked(people: pd.Series) -> pd.DataFrame:
    key, columns = people.index.to_numpy(np.int64), {"people": people.to_numpy()}
    for name, bits in reversed(_BITS.items()):
        key, columns[name] = np.divmod(key, 1 << bits)
    return pd.DataFrame(columns)


def _is_person(sheet: Sheet, cells: Cells, dates: list[int], where: list[int]) -> np.ndarray:
    """Return False for empty rows, totals, footnotes and repeats of the header."""
    keep = np.logical_or.reduce([cells.where(c, lambda text: re.search(r"\d", text)) for c in dates])
    for row in np.flatnonzero(~keep | cells.where(dates[0], lambda text: len(text) > 40)).tolist():
        texts = cells.texts[cells.codes[row]]
        remark = v.is_remark(texts[0]) or places.is_aggregate(texts[0]) or texts[0] == sheet.header[0] != ""
        keep[row] = not remark and (bool(cells.text(row, where[-1])) if where else any(texts))
    return keep
