"""One region's share of the groundwork: small, picklable, and all that its worker needs."""

import datetime as dt
import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from brote.calendars import Calendar
from brote.data import Counts
from brote.forecasting.hub import Quantiles


@dataclass(frozen=True, eq=False)
class Target:
    """One series of one region, as it stands at an origin."""

    level: bool
    whole: bool  # its counts are whole numbers, so its quantiles are too
    last: dt.date  # the last day that is used
    now: float  # the count of the seven days to `last`, as if none were off; or the level on that day
    counted: np.ndarray  # by horizon: the part of the week that is already in the data
    exposure: np.ndarray  # by day after `last`, through the horizon: the reporting due, 1 on average

    def tidy(self, quantiles: np.ndarray) -> np.ndarray:
        """In order, no lower than what is counted already, and rounded."""
        return np.sort(np.maximum(quantiles, self.counted[:, None])).round(0 if self.whole else 3)


@dataclass(frozen=True, eq=False)
class Round:
    """One origin for one region: the counts to fit, and the forecasts that need no fit."""

    origin: dt.date
    reference: dt.date
    seed: int  # for the fit and the forecast; from the user's seed, the region and the origin
    targets: Mapping[str, Target]
    members: Mapping[str, Quantiles]  # the statistical ones
    baseline: Quantiles
    completeness: (
        Mapping[str, pd.Series] | None
    )  # series -> share reported, by date; other dates are complete
    ends: Mapping[str, dt.date]  # each series' last usable day
    _source: Counts  # shared among rounds, so it may run past the origin: read it only through `as_read`

    @property
    def as_read(self) -> Counts:
        """The region's counts as they stood at this origin."""
        return self._source.between(until=self.origin)

    @property
    def counts(self) -> Counts:
        """What a fit at this origin uses: repaired, and without an incomplete tail."""
        counts = self.as_read.repaired()
        ends = counts.table["series"].map({name: pd.Timestamp(day) for name, day in self.ends.items()})
        usable = counts.table["date"] <= ends
        return counts if usable.all() else replace(counts, table=counts.table[usable])


@dataclass(frozen=True, eq=False)
class Lessons:
    """What the recent errors of all regions teach about one series."""

    excess: Mapping[str, float]  # statistical member -> log of its log WIS over that of their default mix
    width: float  # the factor on the spread that would have been best, drawn towards the usual one
    usual_width: float


@dataclass(frozen=True, eq=False)
class Piece:
    """`now` is the origin to publish; `past` are the look-back origins, with what came as it is known now."""

    region: str
    calendar: Calendar
    now: Round
    past: tuple[tuple[Round, Mapping[str, np.ndarray]], ...]
    lessons: Mapping[str, Lessons]
    previous: Mapping[
        str, float
    ]  # the total of as many weeks before the horizon as it has; or the last level
    nowcast: pd.DataFrame | None
    notes: tuple[str, ...]


def derive_seed(seed: int, region: str, origin: dt.date) -> int:
    """The same for a region and origin, whatever else is in the job."""
    return int.from_bytes(hashlib.sha256(f"{seed} {origin} {region}".encode()).digest()[:4]) >> 1
