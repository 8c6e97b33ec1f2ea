"""`Counts`: the one tidy table that every layout becomes, with what is known about its regions."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from functools import cached_property
from html import escape
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from brote.data import places
from brote.data.csvfiles import to_csv
from brote.data.dates import DAY_ZERO, parse_date
from brote.data.places import Region, fold
from brote.data.repairs import repair
from brote.errors import InputError

COLUMNS = ["region", "series", "date", "days", "count", "kind"]
KINDS = ("new", "opening", "level")


class Input(NamedTuple):
    """Where a series came from. `file` has no folders."""

    series: str
    file: str
    sha256: str


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """Counts by region, series and date, as `brote.read` gives them.

    `table` has the columns `region, series, date, days, count, kind`. A `new` row counts the `days` days
    that end on `date`; an `opening` row holds a cumulative series' total up to its date; a `level` row is
    a stock on its date. A missing count is an absent row. Where the file has day numbers, `dated` is false
    and day 0 is 1 January 2000. `notes` say what was understood and repaired.
    """

    table: pd.DataFrame
    regions: Mapping[str, Region] = field(default_factory=dict)
    country: str | None = None
    notes: tuple[str, ...] = ()
    inputs: tuple[Input, ...] = ()
    dated: bool = True
    simulated: bool = False

    def __post_init__(self) -> None:
        table = _tidy(self.table)
        regions = {
            name: self.regions.get(name) or Region(name, aggregate=places.is_aggregate(name))
            for name in table["region"].unique()
        }
        inputs = tuple(Input(*item) for item in self.inputs)
        self.__dict__.update(table=table, regions=regions, notes=tuple(self.notes), inputs=inputs)

    @cached_property
    def series(self) -> tuple[str, ...]:
        """The names of the series."""
        return tuple(self.table["series"].unique())

    def select(self, region: str | Sequence[str] | None = None) -> tuple[str, ...]:
        """The regions meant by names, aliases, codes or "all". `None` will do where there is one region."""
        asked = [region] if isinstance(region, str | int) else list(region if region is not None else ())
        if not asked and len(self.regions) > 1:
            raise InputError(
                f"The data hold {len(self.regions):,} regions, such as {', '.join(list(self.regions)[:3])}. "
                "Choose with --region NAME, or --region all."
            )
        return tuple(dict.fromkeys(name for word in asked or ["all"] for name in self._meant(str(word))))

    def only(self, *names: str) -> Self:
        """These regions alone."""
        chosen = self.select(names)
        rows = np.concatenate([np.arange(*self._rows[name]) for name in chosen])
        return self._with(self.table.take(rows), regions={name: self.regions[name] for name in chosen})

    def between(self, since: Any = None, until: Any = None) -> Self:
        """The counts from `since` to `until`. A cumulative series opens with its total before `since`."""
        if since is None and until is None:
            return self
        dates = self.table["date"]
        first, last = dates.min().date(), dates.max().date()
        start = first if since is None else parse_date(since, "--since", dated=self.dated)
        end = last if until is None else parse_date(until, "--until", dated=self.dated)
        keep = dates.between(pd.Timestamp(start), pd.Timestamp(end))
        if not keep.any():
            given = ("--since", since, start), ("--until", until, end)
            asked = " ".join(f"{flag} {self._show(day)}" for flag, value, day in given if value is not None)
            raise InputError(
                f"{asked} leaves no counts: the data run from {self._show(first)} to {self._show(last)}."
            )
        table = self.table[keep]
        if len(openings := _openings(self.table[dates < pd.Timestamp(start)], table)):
            table = pd.concat([openings, table]).sort_index()
        return self._with(table)

    def repaired(self) -> Self:
        """What a fit uses: no opening rows, no negative counts, and a backlog as one count over its days."""
        table, notes = repair(self.table)
        return self._with(table, notes=self.notes + notes)

    def to_csv(self) -> str:
        """What `brote read` prints, and `brote.read` reads back."""
        if self.dated:
            return to_csv(self.table)
        return to_csv(self.table.assign(date=(self.table["date"] - pd.Timestamp(DAY_ZERO)).dt.days))

    def _with(self, table: pd.DataFrame, **changes: Any) -> Self:
        """A copy with part of the table, which needs no checking again."""
        if "regions" not in changes:
            changes["regions"] = {name: self.regions[name] for name in table["region"].unique()}
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__getstate__(), table=table.reset_index(drop=True), **changes)
        return copy

    def __getstate__(self) -> dict[str, Any]:
        return {item.name: getattr(self, item.name) for item in fields(self)}

    @cached_property
    def _rows(self) -> dict[str, tuple[int, int]]:
        codes, names = pd.factorize(self.table["region"])
        edges = np.searchsorted(codes, np.arange(len(names) + 1))
        return {name: (edges[i], edges[i + 1]) for i, name in enumerate(names)}

    @cached_property
    def _names(self) -> dict[str, list[str]]:
        index: dict[str, list[str]] = {}
        for name, region in self.regions.items():
            words = [name, name.removesuffix(f" ({region.code})"), region.code or name]
            for key in {fold(word) for word in words} | (
                {"total", "nacional"} if places.is_grand_total(region) else set()
            ):
                index.setdefault(key, []).append(name)
        return index

    def _meant(self, word: str) -> list[str]:
        if word in self.regions:
            return [word]
        if fold(word) in ("all", "todos", "todas"):
            return [name for name, region in self.regions.items() if not region.aggregate] or [*self.regions]
        found = self._names.get(fold(word), [])
        if not found and (place := places.find(word, self.country)):
            found = [
                n for n in self._names.get(fold(place.name), []) if self.regions[n].code in (place.code, None)
            ]
        if len(found) == 1:
            return found
        if found:
            raise InputError(
                f'Several regions are called "{word}": {", ".join(found)}. Give --region its code.'
            )
        near = [self._names[key][0] for key in get_close_matches(fold(word)[:100], self._names, 3)]
        listed = ", ".join(dict.fromkeys(near or list(self.regions)[:12]))
        more = ", …" if not near and len(self.regions) > 12 else "."
        raise InputError(
            f'There is no region "{word}" in the data. {"The nearest are" if near else "They hold"}: '
            f"{listed}{more}"
        )

    def _show(self, day: dt.date) -> str:
        return day.isoformat() if self.dated else f"day {(day - DAY_ZERO).days}"

    def __repr__(self) -> str:
        if self.table.empty:
            return "Counts: none"
        where = next(iter(self.regions)) if len(self.regions) == 1 else f"{len(self.regions):,} regions"
        first, last = (self._show(day.date()) for day in self.table["date"].agg(["min", "max"]))
        simulated = " (simulated)" if self.simulated else ""
        return f"Counts of {', '.join(self.series)} in {where}, {first} to {last}{simulated}"

    def _repr_html_(self) -> str:
        notes = "".join(f"<li>{escape(note)}</li>" for note in self.notes)
        table = self.table.to_html(max_rows=10, index=False)
        return f"<p><b>{escape(repr(self))}</b></p><ul>{notes}</ul>{table}"


def _tidy(table: pd.DataFrame) -> pd.DataFrame:
    """The table with the right types, in order of region, series and date."""
    if absent := [name for name in ("region", "series", "date", "count") if name not in table]:
        raise InputError(f'The table has no column "{absent[0]}". Use brote.read for other layouts.')
    table = table.assign(days=table.get("days", 1), kind=table.get("kind", "new"))[COLUMNS]
    table = table[table["count"].notna()]
    types = {
        "region": str,
        "series": str,
        "date": "datetime64[ns]",
        "days": "int64",
        "count": float,
        "kind": str,
    }
    table = table.astype(types)
    if not table["kind"].isin(KINDS).all():
        raise InputError(
            f"The table's kind must be one of {', '.join(KINDS)}. Use brote.read for cumulative counts."
        )
    region, (series, names) = pd.factorize(table["region"])[0], pd.factorize(table["series"])
    day = table["date"].to_numpy().astype("datetime64[D]").astype(np.int64)
    key = ((region * len(names) + series) << 24) + day
    if (np.diff(key) <= 0).any():
        order = np.argsort(key, kind="stable")
        table = table.take(order)
        if len(twice := np.flatnonzero(np.diff(key[order]) == 0)):
            row = table.iloc[twice[0]]
            raise InputError(
                f"{row['region']} has two counts of {row['series']} on {row['date']:%Y-%m-%d}. Keep one."
            )
    return table.reset_index(drop=True)


def _openings(before: pd.DataFrame, kept: pd.DataFrame) -> pd.DataFrame:
    """For each cumulative series that goes on in `kept`, one row with its total over `before`."""
    if not (before["kind"] == "opening").any():
        return before[:0]
    keys = ["region", "series"]
    groups = before.groupby(keys, sort=False)
    totals = before.assign(count=groups["count"].cumsum(), days=0, kind=groups["kind"].transform("first"))
    totals = totals[totals["kind"] == "opening"].drop_duplicates(keys, keep="last")
    going_on = pd.MultiIndex.from_frame(kept[keys].drop_duplicates())
    return totals[pd.MultiIndex.from_frame(totals[keys]).isin(going_on)]
