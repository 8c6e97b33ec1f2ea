"""The periods that a forecast is made for: weeks that end on one weekday, or calendar months."""

import datetime as dt
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from brote.data import Counts
from brote.data.periods import ONE_DAY, month_ends
from brote.errors import InputError
from brote.text import Text

SATURDAY = 5
RECENT_DAYS = 28  # the rows that show how a series is spaced now


@dataclass(frozen=True)
class Period:
    """A kind of period. Each single one is known by its last day."""

    name: str  # "week" or "month"
    last_weekday: int = SATURDAY  # of a week; Monday is 0

    @property
    def monthly(self) -> bool:
        return self.name == "month"

    @property
    def days(self) -> float:
        """The mean length."""
        return 365.25 / 12 if self.monthly else 7

    @property
    def per_year(self) -> float:
        return 365.25 / self.days

    def after(self, origin: dt.date) -> dt.date:
        """The last day of the first period that counts up to `origin` do not complete."""
        if self.monthly:
            return self.shift(origin + dt.timedelta(1), 0).item()
        return origin + dt.timedelta((self.last_weekday - origin.weekday() - 1) % 7 + 1)

    def shift(self, ends: ArrayLike | dt.date, periods: ArrayLike) -> np.ndarray:
        """The last days of the periods so many after those that end on these dates."""
        dates, steps = np.asarray(ends, "datetime64[D]"), np.asarray(periods)
        if self.monthly:
            return month_ends(dates, steps)
        return np.asarray(dates + 7 * steps)

    def lengths(self, ends: ArrayLike) -> np.ndarray:
        """The days in each of the periods that end on these dates."""
        return (np.asarray(ends, "datetime64[D]") - self.shift(ends, -1)).astype(int)


WEEK, MONTH = Period("week"), Period("month")


def period_of(counts: Counts) -> Period:
    """Months if the recent counts are by month; else weeks, to Saturday unless they come on another day."""
    table = counts.table[counts.table["kind"] != "opening"]
    recent = table[table["date"] > table["date"].max() - pd.Timedelta(days=RECENT_DAYS)]
    dates, days = recent["date"].dt, recent["days"].to_numpy()
    level = (recent["kind"] == "level").to_numpy()
    if np.mean(days >= 365) > 0.5:
        raise InputError(
            Text("Counts by year are too coarse to forecast."),
            Text("Give months or weeks, or use brote fit."),
        )
    if dates.is_month_end.all() and (
        np.mean(days == dates.day.to_numpy()) > 0.5
        or (level.all() and table["date"].nunique() > 2 and table["date"].dt.is_month_end.all())
    ):
        return MONTH
    weekday = dates.day_of_week.to_numpy()
    once_a_week = level.sum() > 1 and len(set(weekday[level])) == 1
    weekly = np.where(level, once_a_week, days == 7)
    if 7 * weekly.sum() <= (~weekly).sum():
        return WEEK
    return Period("week", int(np.bincount(weekday[weekly]).argmax()))


def spacing(rows: pd.DataFrame) -> int:
    """The days from one count to the next, lately, in the rows of one region and series."""
    dates = rows["date"].to_numpy()[-8:]
    if rows["kind"].iloc[-1] != "level":
        return max(int(np.sort(rows["days"].to_numpy()[-8:])[(len(dates) - 1) // 2]), 1)
    steps = np.sort(np.diff(dates) // ONE_DAY)
    return int(steps[(len(steps) - 1) // 2]) if len(steps) else 1
