"""What recent counts will come to, from how earlier releases of the same file filled in.

A chain ladder gives each region's completeness by delay. What is still to come is that shortfall times the
local level of the counts (the Cape Cod method), so a nearly empty day is not blown up from one or two cases.
Constants were chosen on Mexico's releases up to November 2020 and from April 2021.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from brote.forecasting.hub import HIGH, LOW
from brote.forecasting.spread import HEAVY, count_quantiles

LONGEST_DELAY = 70  # days; later changes come in rare lumps, which the past does not foretell
HALF_LIFE = 14  # days, of the weight of a pair of releases: delays change
BORROWED = 20  # counts' worth of the whole file's delays that each region takes on at each delay
BANDWIDTH = 4  # days, of the local level
LEAST_ERROR = 0.25  # sd of the log of what is still to come


@dataclass(frozen=True, eq=False)
class Nowcast:
    """Arrays by region and day, for the last days of a release."""

    reported: np.ndarray
    completeness: np.ndarray
    to_come: np.ndarray
    error: float  # sd of the log of `to_come`, beyond counting noise

    @property
    def expected(self) -> np.ndarray:
        return self.reported + self.to_come

    def interval(self, row: int) -> tuple[np.ndarray, np.ndarray]:
        """The 95% interval of the count that each day will reach."""
        more = count_quantiles(self.to_come[row], self.error * HEAVY)
        reported = self.reported[row]
        return reported + np.floor(more[:, LOW]), np.maximum(
            reported + more[:, HIGH].round(), self.expected[row]
        )


def nowcast(releases: Sequence[np.ndarray], parts: np.ndarray) -> Nowcast:
    """Two or more releases by region and day, oldest first. All start on one day; each ends on its own."""
    reported = _newest_first(releases[-1], releases[-1].shape[1])
    completeness = _completeness(releases, parts)
    to_come = _to_come(reported, completeness)

    # The same rule, one release ago, against what has come since.
    earlier = _newest_first(releases[-2], releases[-2].shape[1])
    gap = releases[-1].shape[1] - releases[-2].shape[1]
    was = _completeness(releases[:-1], parts) if len(releases) > 2 else completeness
    share = np.clip((_later(was, gap) - was) / np.maximum(1 - was, 1e-9), 0, 1)
    foreseen = np.nansum((_to_come(earlier, was) * share)[parts, :14], axis=1)
    came = np.nansum((_newest_first(releases[-1], releases[-2].shape[1]) - earlier)[parts, :14], axis=1)
    weight = foreseen / (foreseen + 20)
    excess = np.log((came.clip(0) + 1) / (foreseen + 1)) ** 2 - 1 / (foreseen + 1)
    error = np.sqrt(LEAST_ERROR**2 + max(weight @ excess / (weight.sum() + 1), 0))
    days = min(LONGEST_DELAY, releases[-1].shape[1])
    by_day = np.s_[:, days - 1 :: -1]
    return Nowcast(reported[by_day], completeness[by_day], to_come[by_day], float(error))


def _newest_first(release: np.ndarray, days: int) -> np.ndarray:
    """By region and delay, counted back from the last of the first `days` days."""
    recent = release[:, :days][:, ::-1][:, :LONGEST_DELAY]
    return np.pad(recent, ((0, 0), (0, LONGEST_DELAY - recent.shape[1])), constant_values=np.nan)


def _later(completeness: np.ndarray, days: int) -> np.ndarray:
    return np.pad(completeness, ((0, 0), (0, days)), constant_values=1)[:, days:]


def _completeness(releases: Sequence[np.ndarray], parts: np.ndarray) -> np.ndarray:
    """By region and delay: what a release knew, over what the next one implies that the day will reach."""
    ends = np.array([release.shape[1] for release in releases])
    both = np.array([[_newest_first(one, pair[0].shape[1]) for one in pair] for pair in pairwise(releases)])
    weight = 0.5 ** ((ends[-1] - ends[1:]) / HALF_LIFE)
    both = np.where(np.isfinite(both).all(axis=1, keepdims=True), both, 0) * weight[:, None, None, None]
    whole = both[:, :, parts].sum(axis=2, keepdims=True)
    both += whole * BORROWED / np.maximum(whole[:, 1].sum(axis=0), BORROWED)
    then, since = both[:, 0].sum(axis=0), both[:, 1] + 1e-6  # with no counts at all, nothing is missing
    completeness = np.ones((len(parts), LONGEST_DELAY + np.diff(ends).max()))
    for delay in reversed(range(LONGEST_DELAY)):
        final = (since[..., delay] / completeness[:, delay + np.diff(ends)].T).sum(axis=0)
        completeness[:, delay] = np.clip((then[:, delay] + 1e-6 * len(since)) / final, 1e-3, 1)
    return completeness[:, :LONGEST_DELAY]


def _to_come(reported: np.ndarray, completeness: np.ndarray) -> np.ndarray:
    delays = np.arange(LONGEST_DELAY)
    near = np.exp(-np.abs(delays[:, None] - delays) / BANDWIDTH)
    trust = completeness**2 * np.isfinite(reported)  # a small completeness is also an uncertain one
    level = ((trust * np.nan_to_num(reported)) @ near) / ((trust * completeness) @ near + 1e-12)
    return (1 - completeness) * level
