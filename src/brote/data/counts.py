"""`Counts`: the one tidy table that every layout becomes, with what is known about its regions."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any, NamedTuple, Self

import numpy as np
import pandas as pd

import brote
from brote.data import places
from brote.data.csvfiles import to_csv
from brote.data.dates import DAY_ZERO, parse_date
from brote.data.notes import Caution, concerning
from brote.data.options import Options
from brote.data.places import Region, fold
from brote.data.releases import Releases
from brote.data.repairs import repair
from brote.data.table import checked, merged, openings
from brote.errors import InputError
from brote.text import Text, flag, joined

if TYPE_CHECKING:
    import altair as alt


class Input(NamedTuple):
    """Where a series came from. `file` has no folders."""

    series: str
    file: str
    sha256: str


def table_to_csv(table: pd.DataFrame, dated: bool) -> str:
    """The table of some `Counts` as text, with day numbers if it had no dates."""
    return to_csv(table if dated else table.assign(date=(table["date"] - pd.Timestamp(DAY_ZERO)).dt.days))


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """Counts by region, series and date, as `brote.read` gives them.

    `table` has the columns `region, series, date, days, count, kind`. A `new` row counts the `days` days
    that end on `date`; an `opening` row holds a cumulative series' total up to its date; a `level` row is
    a stock on its date. A missing count is an absent row. Where the file has day numbers, `dated` is false
    and day 0 is 1 January 2000. `notes` say what was understood and repaired.

    `by` names the further columns that split the counts into groups, such as age. `releases` maps a series to
    its counts as known on each release's last date, oldest first. `disease` is set where the file makes it
    certain, and `dated_by` says for a series, where known, what its dates are: "onset", "death",
    "admission" or "report".
    """

    table: pd.DataFrame
    regions: Mapping[str, Region] = field(default_factory=dict)
    country: str | None = None
    notes: tuple[str, ...] = ()
    inputs: tuple[Input, ...] = ()
    dated: bool = True
    simulated: bool = False
    by: tuple[str, ...] = ()
    releases: Mapping[str, Mapping[dt.date, "Counts"]] = field(default_factory=dict)
    disease: str | None = None
    dated_by: Mapping[str, str] = field(default_factory=dict)
    reading: Options | None = None  # how the files were read, so that their other releases are read alike
    last_counts: str | None = None  # "complete" or "incomplete", where the user has said which

    def __post_init__(self) -> None:
        table = checked(self.table, self.by)
        regions = {
            name: self.regions.get(name) or Region(name, aggregate=places.is_aggregate(name))
            for name in table["region"].unique()
        }
        inputs = tuple(Input(*item) for item in self.inputs)
        self.__dict__.update(table=table, regions=regions, notes=tuple(self.notes), inputs=inputs)
        self.__dict__.update(by=tuple(self.by), releases=self._stored(self.releases))

    @cached_property
    def series(self) -> tuple[str, ...]:
        """The names of the series."""
        return tuple(self.table["series"].unique())

    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that undermine a result, and must stand above it."""
        return tuple(note for note in self.notes if isinstance(note, Caution))

    def select(self, region: str | Sequence[str] | None = None) -> tuple[str, ...]:
        """The regions meant by names, aliases, codes or "all". `None` will do where there is one region."""
        asked = [region] if isinstance(region, str | int) else list(region if region is not None else ())
        if not asked and len(self.regions) > 1:
            raise InputError(
                Text(
                    "The data hold {count} regions, such as {names}.",
                    count=len(self.regions),
                    names=", ".join(list(self.regions)[:3]),
                ),
                Text("Choose with --region NAME, or --region all."),
                choices=[{"region": "all"}],
            )
        return tuple(dict.fromkeys(name for word in asked or ["all"] for name in self._meant(str(word))))

    def only(self, *names: str) -> Self:
        """The counts of these regions alone, each given by its name, an alias or its code."""
        chosen = self.select(names)
        rows = np.concatenate([np.arange(*self._rows[name]) for name in chosen])
        regions, notes = {name: self.regions[name] for name in chosen}, concerning(self.notes, chosen)
        part = self._with(self.table.take(rows), regions=regions, notes=notes)
        stored = self._stored(self.releases)
        return part.with_releases({name: of.within(chosen, part.builder()) for name, of in stored.items()})

    def as_of(self, day: Any) -> Self:
        """All that was known on a day: each series' newest release up to it, and the releases before that.

        A series with no releases is cut at the day. So is the oldest release, on a day before it.
        """
        end = parse_date(day, "--until", dated=self.dated)
        if not self.releases:
            return self.between(until=end)
        tables = [self.table[~self.table["series"].isin(list(self.releases))]]
        for releases in self.releases.values():
            tables.append(releases[max((d for d in releases if d <= end), default=min(releases))].table)
        # The order of regions and series is that of the latest counts, whatever a release lacks.
        table = pd.concat([table for table in tables if len(table)])
        order = pd.Index(self.regions).get_indexer(table["region"]) * len(self.series)
        order += pd.Index(self.series).get_indexer(table["series"])
        known = np.flatnonzero(table["region"].isin(list(self.regions)) & table["series"].isin(self.series))
        return self._with(table.take(known[np.argsort(order[known], kind="stable")])).between(until=end)

    def totals(self) -> Self:
        """The counts with their groups added up."""
        if not self.by:
            return self
        whole = self._with(merged(self.table, self.by, self.table[[]]), by=())
        return whole.with_releases(self._each_release(lambda release: release.totals()))

    def between(self, since: Any = None, until: Any = None) -> Self:
        """The counts from `since` to `until`. A cumulative series opens with its total before `since`."""
        if since is None and until is None:
            return self
        dates = self.table["date"].to_numpy()
        first, last = pd.Timestamp(dates.min()).date(), pd.Timestamp(dates.max()).date()
        start = first if since is None else parse_date(since, "--since", dated=self.dated)
        end = last if until is None else parse_date(until, "--until", dated=self.dated)
        keep = (dates >= np.datetime64(start)) & (dates <= np.datetime64(end))
        if not keep.any():
            given = ("since", since, start), ("until", until, end)
            asked = joined(flag(name, self._show(day)) for name, value, day in given if value is not None)
            raise InputError(
                Text(
                    "{asked} leaves no counts: the data run from {first} to {last}.",
                    asked=asked,
                    first=self._show(first),
                    last=self._show(last),
                )
            )
        table = self.table if keep.all() else self.table[keep]
        if start > first and len(
            opening := openings(self.table[dates < np.datetime64(start)], table, self.by)
        ):
            table = pd.concat([opening, table]).sort_index()
        releases = self.releases
        if start > first:
            releases = self._each_release(lambda release: release.between(since=start), start)
        cut = self._with(table, regions=self.regions) if keep.all() else self._with(table)
        return cut.with_releases({name: of.up_to(end) for name, of in cut._stored(releases).items()})

    def repaired(self) -> Self:
        """The counts as fits and forecasts use them, with a note on each repair.

        A negative count is taken from earlier dates, and a backlog becomes one count over its days. A
        cumulative series' opening total is left out, and so is a last total that cannot be right.
        """
        table, notes = repair(self.table, self.by)
        return self._with(table, notes=self.notes + notes)

    def plot(self, series: str | None = None, *, lang: str = "en") -> "alt.LayerChart | alt.ConcatChart":
        """A series, by default the first, as an Altair chart with a panel for each region."""
        return brote.plot(self, series, lang=lang)

    def to_csv(self) -> str:
        """The table as CSV text, which `brote read` prints and can read back."""
        return table_to_csv(self.table, self.dated)

    def with_releases(self, releases: Mapping[str, Mapping[dt.date, "Counts"]]) -> Self:
        """The same counts with these releases, by series and last date, in place of their own."""
        if not releases and not self.releases:
            return self
        return self._with(self.table, regions=self.regions, releases=self._stored(releases))

    def with_regions(self, regions: Mapping[str, Region], notes: Sequence[str]) -> Self:
        """The same counts and releases, with other facts about their regions and other notes."""
        changed = self._with(self.table, regions=regions, notes=tuple(notes))
        stored = self._stored(self.releases)
        return changed.with_releases(
            {name: replace(of, build=changed.builder(), _built={}) for name, of in stored.items()}
        )

    def builder(self) -> Callable[[pd.DataFrame], "Counts"]:
        """A function from some rows in order to counts with these regions and no releases or notes."""
        return self._with(self.table[:0].copy(), regions=self.regions, releases={}, notes=())._with

    def _stored(self, releases: Mapping[str, Mapping[dt.date, "Counts"]]) -> dict[str, Releases["Counts"]]:
        return {
            name: of
            if isinstance(of, Releases)
            else Releases.of({date: counts.table for date, counts in of.items()}, self.by, self.builder())
            for name, of in releases.items()
            if of
        }

    def _each_release(
        self, change: Callable[["Counts"], "Counts"], since: dt.date = dt.date.min
    ) -> dict[str, dict[dt.date, "Counts"]]:
        return {
            name: {date: change(of[date]) for date in of if date >= since}
            for name, of in self.releases.items()
        }

    def _with(self, table: pd.DataFrame, **changes: Any) -> Self:
        """A copy with part of the table, which needs no checking again."""
        if "regions" not in changes:
            changes["regions"] = {
                name: self.regions.get(name) or Region(name) for name in table["region"].unique()
            }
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
            words = [name, name.removesuffix(f" ({region.code})"), region.code or name, *region.aliases]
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
                Text('Several regions are called "{word}": {names}.', word=word, names=", ".join(found)),
                Text("Give --region its code."),
                choices=[{"region": name} for name in found],
            )
        near = [self._names[key][0] for key in get_close_matches(fold(word)[:100], self._names, 3)]
        listed = ", ".join(dict.fromkeys(near or list(self.regions)[:12]))
        more = ", …" if not near and len(self.regions) > 12 else "."
        raise InputError(
            Text('There is no region "{word}" in the data.', word=word),
            Text("The nearest are: {names}.", names=listed)
            if near
            else Text("They hold: {names}", names=listed + more),
            choices=[{"region": name} for name in dict.fromkeys(near)],
        )

    def _show(self, day: dt.date) -> str:
        return day.isoformat() if self.dated else Text("day {n:d}", n=(day - DAY_ZERO).days)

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
