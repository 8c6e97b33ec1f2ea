"""One series as an array of counts by region and period."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from brote.channels.periods import Periods, periods_of
from brote.data import Counts
from brote.data.periods import ONE_DAY
from brote.errors import InputError
from brote.text import Text


@dataclass(frozen=True, eq=False)
class Grid:
    """`values[region, period - first]` is a count, or NaN where the period is not wholly counted."""

    series: str
    regions: tuple[str, ...]
    populations: np.ndarray  # NaN where unknown
    periods: Periods
    first: int
    values: np.ndarray

    def at(self, periods: Any) -> np.ndarray:
        """The counts of these periods, with regions as a first axis."""
        column = np.asarray(periods) - self.first
        inside = (column >= 0) & (column < self.values.shape[1])
        return np.where(inside, self.values[:, np.where(inside, column, 0)], np.nan)

    def rows(self, regions: Sequence[str]) -> list[int]:
        """Where these regions are on the first axis."""
        index = {name: row for row, name in enumerate(self.regions)}
        return [index[name] for name in regions]

    def only(self, regions: Sequence[str]) -> Self:
        """These regions, in this order."""
        rows = self.rows(regions)
        return replace(
            self, regions=tuple(regions), populations=self.populations[rows], values=self.values[rows]
        )

    def followed_by(self, other: Self) -> Self:
        """These regions and then the other's, whose periods are the same."""
        people, values = np.r_[self.populations, other.populations], np.vstack([self.values, other.values])
        return replace(self, regions=self.regions + other.regions, populations=people, values=values)

    def total(self, name: str) -> Self:
        """All regions added up as one. A period is missing where those that lack it usually hold a fifth."""
        counted = ~np.isnan(self.values)
        usual = np.nansum(self.values, axis=1) / np.maximum(counted.sum(axis=1), 1) + 1e-9
        values = np.where(usual @ counted > 0.8 * usual.sum(), np.nansum(self.values, axis=0), np.nan)
        unknown = np.isnan(self.populations)  # as of the few cases with no place
        people = np.nansum(self.populations) if usual[unknown].sum() < 0.05 * usual.sum() else np.nan
        return replace(self, regions=(name,), populations=np.array([people]), values=values[None])


def grid_of(counts: Counts, series: str, periods: Periods | None = None) -> Grid:
    """A series by week or month. A count that spans several periods is shared among them by their days."""
    table = counts.table[(counts.table["series"] == series) & (counts.table["kind"] != "opening")]
    if table.empty:
        raise InputError(
            Text("There is only one running total of {series}, and so no count for any week.", series=series)
        )
    periods = periods or periods_of(counts)
    if (table["count"] < 0).any():
        corrected = table["region"].isin(table["region"][table["count"] < 0])
        table = pd.concat([table[~corrected], Counts(table[corrected]).repaired().table])
    regions = tuple(counts.regions)
    row = pd.Index(regions).get_indexer(table["region"])
    end, days = table["date"].to_numpy().astype("datetime64[D]"), np.maximum(table["days"].to_numpy(), 1)
    count = table["count"].to_numpy()
    if is_level := bool((table["kind"] == "level").all()):
        days = np.ones_like(days)
    elif not periods.monthly:  # a source that restarts its weeks each year leaves them off today's weekday
        end = np.where(days == 7, periods.end(periods.of(end - 3 * ONE_DAY)), end)

    since, until = periods.of(end - (days - 1) * ONE_DAY), periods.of(end)
    spanned = until - since + 1
    of_row = np.repeat(np.arange(len(row)), spanned)
    period = np.arange(len(of_row)) + np.repeat(since - np.cumsum(spanned) + spanned, spanned)
    first, width = int(period.min()), int(np.ptp(period)) + 1
    cell, size = row[of_row] * width + period - first, len(regions) * width
    if is_level:
        values = np.full(size, np.nan)
        values[cell] = count  # the period's last reading
    else:
        opens = np.maximum(periods.end(period - 1), (end - days)[of_row])
        inside = (np.minimum(periods.end(period), end[of_row]) - opens).astype(np.int64)
        total = np.bincount(cell, count[of_row] * (inside / days[of_row]), size)
        length = np.tile(np.diff(periods.end(np.arange(first - 1, first + width))).astype(int), len(regions))
        share = np.bincount(cell, inside, size) / length
        values = np.where(share >= 1, total / np.maximum(share, 1), np.nan)
    people = np.array([counts.regions[name].population or np.nan for name in regions], float)
    return Grid(series, regions, people, periods, first, values.reshape(len(regions), width))
