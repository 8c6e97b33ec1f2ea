"""The even periods (days, weeks or months) on which all the releases of a series are compared."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from brote.data.periods import month_ends

STEPS = 60  # that are kept: over a year of weeks


@dataclass(frozen=True, eq=False)
class Grid:
    """`edges` has the day before the first period, and then the last day of each."""

    edges: np.ndarray
    level: bool

    @classmethod
    def of(cls, rows: pd.DataFrame) -> Self:
        """The periods in which a series has lately been counted, back from its last count."""
        dates, level = rows["date"].to_numpy("datetime64[D]"), bool((rows["kind"] == "level").any())
        recent = np.unique(dates)[-9:]
        spans = np.diff(recent).astype(int) if level else rows["days"].to_numpy()[dates >= recent[0]]
        span = max(int(np.sort(spans)[(len(spans) - 1) // 2]), 1) if len(spans) else 1
        back = np.arange(-STEPS * (7 if span == 1 else 1), 1)
        if 28 <= span <= 31 and pd.Timestamp(recent[-1]).is_month_end:
            return cls(month_ends(recent[-1], back), level)
        return cls(recent[-1] + span * back, level)

    @property
    def lengths(self) -> np.ndarray:
        """The days in each period."""
        return np.diff(self.edges).astype(int)

    @property
    def step(self) -> int:
        """The periods that are taken together: a week of days, or else one."""
        return 7 if self.lengths[-1] == 1 else 1

    def periods_to(self, days: np.ndarray | np.datetime64) -> np.ndarray:
        """The number of periods that have ended by each of these days."""
        return np.searchsorted(self.edges[1:], days, side="right")

    def spread(self, rows: pd.DataFrame, regions: Sequence[str]) -> np.ndarray:
        """A series' rows by region and period. A count is shared evenly among its days; a gap is NaN."""
        end = (rows["date"].to_numpy("datetime64[D]") - self.edges[0]).astype(int) - 1
        place, places = pd.factorize(rows["region"])
        row, days = pd.Index(regions).get_indexer(places)[place], self.lengths.sum()
        span = np.ones_like(end) if self.level else rows["days"].to_numpy()
        kept = np.flatnonzero((end >= 0) & (end < days) & (row >= 0) & (rows["kind"] != "opening").to_numpy())
        each = np.repeat(kept, span[kept])
        day = end[each] - np.arange(len(each)) + np.repeat(np.cumsum(span[kept]) - span[kept], span[kept])
        each, day = each[day >= 0], day[day >= 0]
        daily = np.full((len(regions), days), np.nan)
        daily[row[each], day] = rows["count"].to_numpy()[each] / span[each]
        if self.level:
            return daily[:, self.lengths.cumsum() - 1]
        return np.add.reduceat(daily, self.lengths.cumsum() - self.lengths, axis=1).round(9)
