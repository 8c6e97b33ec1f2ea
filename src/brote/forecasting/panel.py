"""All regions' counts as arrays by day, which is how the statistical members see them."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from brote.data import Counts
from brote.data.periods import ONE_DAY
from brote.forecasting.hub import DAY
from brote.forecasting.periods import WEEK, Period


@dataclass(frozen=True, eq=False)
class Series:
    """One series by region and day. A count over several days is spread evenly; a missing day is NaN."""

    daily: np.ndarray
    level: bool

    @cached_property
    def last(self) -> np.ndarray:
        """Each region's last day with a count, or −1."""
        known = np.isfinite(self.daily)
        return np.where(known.any(axis=1), known.shape[1] - 1 - known[:, ::-1].argmax(axis=1), -1)

    def totals(self, ends: np.ndarray, lengths: np.ndarray | int = 7) -> np.ndarray:
        """The counts of so many days to each of these, by region: NaN where a day is missing."""
        back = np.arange(1 if self.level else np.max(lengths, initial=1))
        days = np.asarray(ends)[..., None] - back
        inside = (days >= 0) & (days < self.daily.shape[1])
        values = np.where(inside, self.daily[:, np.where(inside, days, 0)], np.nan)
        totals = np.where(back < np.asarray(lengths)[..., None], values, 0).sum(axis=-1)
        return totals.round(6)  # sevenths of a weekly count add up to it again


@dataclass(frozen=True, eq=False)
class Panel:
    """Day 0 is `start`. `parts` is false for a region that is the total of others."""

    regions: tuple[str, ...]
    parts: np.ndarray
    start: dt.date
    days: int
    series: Mapping[str, Series]
    period: Period = WEEK

    @classmethod
    def of(cls, counts: Counts, until: dt.date, regions: tuple[str, ...], period: Period = WEEK) -> Self:
        """`counts` end by `until` and hold no other regions. A negative count is taken as 0."""
        table = counts.table[counts.table["kind"] != "opening"]
        place, places = pd.factorize(table["region"])
        row = pd.Index(regions).get_indexer(places)[place]
        end = table["date"].to_numpy().astype("datetime64[D]")
        level = (table["kind"] == "level").to_numpy()
        span = np.where(level, 1, np.maximum(table["days"].to_numpy(), 1))
        start = (end - (span - 1) * ONE_DAY).min()
        day = (end - start).astype(int)
        days = (until - start.item()).days + 1
        value = np.maximum(table["count"].to_numpy(), 0) / span
        codes, names = pd.factorize(table["series"])
        series = {}
        for code, name in enumerate(names):
            own = np.flatnonzero(codes == code)
            each = np.repeat(own, span[own])
            back = np.arange(len(each)) - np.repeat(np.cumsum(span[own]) - span[own], span[own])
            daily = np.full((len(regions), days), np.nan)
            daily[row[each], day[each] - back] = value[each]
            series[name] = Series(daily, bool(level[own].any()))
        parts = np.array([name in counts.regions and not counts.regions[name].aggregate for name in regions])
        return cls(regions, parts if parts.any() else ~parts, start.item(), days, series, period)

    @property
    def end(self) -> dt.date:
        return self.date(self.days - 1)

    def day(self, date: dt.date) -> int:
        return (date - self.start).days

    def date(self, day: int) -> dt.date:
        return self.start + int(day) * DAY

    def shift(self, days: np.ndarray | int, periods: np.ndarray | int) -> np.ndarray:
        """The last days of the periods so many after those that end on these days."""
        start = np.datetime64(self.start, "D")
        return (self.period.shift(start + np.asarray(days), periods) - start).astype(int)

    def totals(self, series: str, ends: np.ndarray) -> np.ndarray:
        """The counts of the periods that end on these days, by region: NaN where a day is missing."""
        return self.series[series].totals(ends, ends - self.shift(ends, -1))

    def periods(self, series: str, last: np.ndarray | int, number: int) -> np.ndarray:
        """The counts of so many periods up to a last day, or each region's own, oldest first.

        Each is as if it had the mean length and no day missing; a level is the period's mean.
        """
        one, last = self.series[series], np.broadcast_to(last, len(self.regions))[:, None]
        edges = np.minimum(self.shift(last, np.arange(-number, 1)), last).clip(-1) + 1
        sums, days = (
            np.diff(np.take_along_axis(np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0))), edges, axis=1))
            for values in (np.nan_to_num(one.daily), np.isfinite(one.daily))
        )
        return sums.clip(0) * (1 if one.level else self.period.days) / np.where(days > 0, days, np.nan)

    def only(self, row: int) -> Self:
        """The panel of one of the regions."""
        series = {name: Series(one.daily[row : row + 1], one.level) for name, one in self.series.items()}
        return replace(self, regions=self.regions[row : row + 1], parts=np.ones(1, bool), series=series)
