"""Epidemiological weeks and calendar months, each numbered by an integer that grows by 1 a period."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from brote.data import Counts
from brote.data.periods import ONE_DAY
from brote.errors import InputError
from brote.forecasting.periods import SATURDAY, period_of
from brote.text import Text

THURSDAY = 3  # the weekday of NumPy's day 0


@dataclass(frozen=True)
class Periods:
    """Weeks that end on the weekday `week_end` (Monday is 0), or months where that is None.

    A week belongs to the year of its fourth day. For weeks that end on Saturday this is the epidemiological
    calendar of PAHO and the CDC, and for those that end on Sunday it is ISO's.
    """

    week_end: int | None = SATURDAY

    @property
    def monthly(self) -> bool:
        return self.week_end is None

    def of(self, dates: Any) -> np.ndarray:
        """The period that holds each date."""
        days = np.asarray(dates, "datetime64[D]")
        if self.week_end is None:
            return days.astype("datetime64[M]").astype(np.int64)
        return -((self.week_end - THURSDAY - days.astype(np.int64)) // 7)

    def end(self, periods: Any) -> np.ndarray:
        """The last day of each period."""
        periods = np.asarray(periods, np.int64)
        if self.week_end is None:
            return (periods + 1).astype("datetime64[M]").astype("datetime64[D]") - ONE_DAY
        return (7 * periods + self.week_end - THURSDAY).astype("datetime64[D]")

    def last_complete(self, date: Any) -> int:
        """The last period that has ended by `date`."""
        return int(self.of(np.datetime64(date, "D") + ONE_DAY)) - 1

    def label(self, periods: Any) -> tuple[np.ndarray, np.ndarray]:
        """Each period's year, and its number in that year from 1."""
        periods = np.asarray(periods, np.int64)
        if self.monthly:
            return 1970 + periods // 12, 1 + periods % 12
        fourth = self.end(periods) - 3 * ONE_DAY
        year = fourth.astype("datetime64[Y]")
        return 1970 + year.astype(np.int64), 1 + (fourth - year).astype(np.int64) // 7

    def first_of(self, years: Any) -> np.ndarray:
        """The first period of each year: the one that holds 4 January."""
        return self.of(
            (np.asarray(years, np.int64) - 1970).astype("datetime64[Y]").astype("datetime64[D]") + 3 * ONE_DAY
        )

    def of_year(self, year: int) -> np.ndarray:
        """The 52 or 53 weeks of a year, or its 12 months."""
        return np.arange(*self.first_of([year, year + 1]))

    def years_before(self, periods: Any, years: Any) -> np.ndarray:
        """The same periods so many years earlier. Week 52 stands in for an absent week 53."""
        year, number = self.label(periods)
        return np.minimum(self.first_of(year - years) + number, self.first_of(year - years + 1)) - 1


def periods_of(counts: Counts) -> Periods:
    """The periods that these counts are forecast by: their own weeks or months, or weeks to Saturday."""
    if not counts.dated:
        raise InputError(
            Text("These counts have day numbers, and so no weeks of the year."),
            Text("Give a file with dates."),
        )
    if counts.table["days"].median() >= 80:
        raise InputError(
            Text("These counts are by year or by quarter."), Text("Give counts by day, week or month.")
        )
    period = period_of(counts)
    return Periods(None if period.monthly else period.last_weekday)
