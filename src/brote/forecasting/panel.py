"""All regions' counts as arrays by day, which is how the statistical members see them."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from brote.data import Counts
from brote.forecasting.hub import DAY, SATURDAY

RECENT_DAYS = 28  # the rows that show how a series is spaced now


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

    def weeks(self, ends: np.ndarray) -> np.ndarray:
        """The counts of the weeks that end on these days, by region: NaN where a day is missing."""
        days = np.asarray(ends)[..., None] - np.arange(1 if self.level else 7)
        inside = (days >= 0) & (days < self.daily.shape[1])
        totals = np.where(inside, self.daily[:, np.where(inside, days, 0)], np.nan).sum(axis=-1)
        return totals.round(6)  # sevenths of a weekly count add up to it again


@dataclass(frozen=True, eq=False)
class Panel:
    """Day 0 is `start`. `parts` is false for a region that is the total of others."""

    regions: tuple[str, ...]
    parts: np.ndarray
    start: dt.date
    days: int
    series: Mapping[str, Series]

    @classmethod
    def of(cls, counts: Counts, until: dt.date, regions: tuple[str, ...]) -> Self:
        """`counts` end by `until` and hold no other regions. A negative count is taken as 0."""
        table = counts.table[counts.table["kind"] != "opening"]
        place, places = pd.factorize(table["region"])
        row = pd.Index(regions).get_indexer(places)[place]
        end = table["date"].to_numpy().astype("datetime64[D]")
        level = (table["kind"] == "level").to_numpy()
        span = np.where(level, 1, np.maximum(table["days"].to_numpy(), 1))
        start = (end - span + 1).min()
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
        return cls(regions, parts if parts.any() else ~parts, start.item(), days, series)

    @property
    def end(self) -> dt.date:
        return self.date(self.days - 1)

    def day(self, date: dt.date) -> int:
        return (date - self.start).days

    def date(self, day: int) -> dt.date:
        return self.start + int(day) * DAY


def spacing(rows: pd.DataFrame) -> int:
    """Days from one count to the next, lately, in the rows of one region and series."""
    dates = rows["date"].to_numpy()[-8:]
    if rows["kind"].iloc[-1] != "level":
        return max(int(np.sort(rows["days"].to_numpy()[-8:])[(len(dates) - 1) // 2]), 1)
    steps = np.sort(np.diff(dates) // np.timedelta64(1, "D"))
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else 1


def week_end(counts: Counts) -> int:
    """The weekday that ends a week: Saturday, unless most recent counts come weekly on another day."""
    table = counts.table
    recent = table[table["date"] > table["date"].max() - pd.Timedelta(days=RECENT_DAYS)]
    weekday = recent["date"].dt.day_of_week.to_numpy()
    level = (recent["kind"] == "level").to_numpy()
    once_a_week = level.sum() > 1 and len(set(weekday[level])) == 1
    weekly = np.where(level, once_a_week, recent["days"].to_numpy() == 7)
    if 7 * weekly.sum() <= (~weekly).sum():
        return SATURDAY
    return int(np.bincount(weekday[weekly]).argmax())
