"""Zeros for the periods that a file leaves out."""

import numpy as np
import pandas as pd

from brote.data import limits, periods
from brote.text import Text


def with_zeros(table: pd.DataFrame, empty: pd.DataFrame | None) -> tuple[pd.DataFrame, int]:
    """Return new counts with a 0 for each absent period, and how many those are.

    Where all periods are of one length, every region runs from the file's first to its last. Otherwise only
    the gaps between two periods of one length are filled. A period that holds a day of `empty` has a row in
    the file, with no count, and stays missing. Rows are in order of region and day.
    """
    region, day, days = (table[name].to_numpy() for name in ("region", "day", "days"))
    usual = np.where(days >= 364, 366, np.where(days >= 28, 31, days))
    pieces = [table]
    for size in np.unique(usual).tolist():
        own = usual == size
        grid, lengths = periods.grid(int(day[own].min()), int(day[own].max()), size)
        if own.all():
            regions = np.unique(region)
            limits.check(
                Text("With --absent zero, the data"), len(regions) * len(grid), limits.COUNTS, Text("counts")
            )
            # A gap runs from the day after one count to the day before the next one's period.
            edges = np.flatnonzero(np.diff(region, prepend=-1)), np.flatnonzero(np.diff(region, append=-1))
            where, after = np.r_[regions, regions], np.r_[0 * regions, day[edges[1]]]
            before = np.r_[(day - days)[edges[0]], 0 * regions + grid[-1]]
        else:
            where = after = before = region[:0]
        inside = np.flatnonzero(own[1:] & own[:-1] & (np.diff(region) == 0) & (np.diff(day) > days[1:]))
        where, after = np.r_[where, region[inside]], np.r_[after, day[inside]]
        before = np.r_[before, (day - days)[inside + 1]]
        first = np.searchsorted(grid - lengths, after)
        number = np.maximum(np.searchsorted(grid, before, "right") - first, 0)
        at = np.arange(number.sum()) + np.repeat(first - np.cumsum(number) + number, number)
        zeros = {"region": np.repeat(where, number), "day": grid[at], "days": lengths[at], "written": 0}
        pieces.append(pd.DataFrame(zeros | {"value": 0.0, "kind": "new"}))
    filled = pd.concat(pieces, ignore_index=True).sort_values(["region", "day"], ignore_index=True)
    if empty is not None:
        blank = np.sort((empty["region"].to_numpy() << 24) + empty["day"].to_numpy())
        end = (filled["region"].to_numpy() << 24) + filled["day"].to_numpy()
        inside = np.searchsorted(blank, end, "right") > np.searchsorted(blank, end - filled["days"], "right")
        filled = filled[~inside | (filled["written"] > 0)]
    return filled, len(filled) - len(table)
