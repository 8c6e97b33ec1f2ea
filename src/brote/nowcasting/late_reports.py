"""What late reports mean for each series: a nowcast from its releases, or an incomplete tail."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from brote.calendars import NONE, Calendar
from brote.data import Counts
from brote.data.last_values import without_false_ends
from brote.data.periods import ONE_DAY
from brote.nowcasting.grid import Grid
from brote.nowcasting.nowcast import Nowcast, nowcast
from brote.nowcasting.tail import Tail, incomplete_tail
from brote.nowcasting.triangle import worth_reading

USABLE = 0.35  # a period less complete than this says more about delays than about the epidemic
SHOWN = 4  # steps in nowcast.csv, and more while they are under SETTLED complete
SETTLED = 0.9
DAY_OFF = 0.45  # the share of a usual day's reporting that is done on a day off


@dataclass(frozen=True, eq=False)
class LateReports:
    """The end of one series, in every region."""

    series: str
    regions: tuple[str, ...]
    grid: Grid
    nowcast: Nowcast | None  # of the grid's last periods
    tail: Tail
    unusable: np.ndarray  # by region: the last periods that are too incomplete to fit or forecast from

    def only(self, row: int) -> Self:
        """The part of one of the regions."""
        return replace(
            self,
            regions=self.regions[row : row + 1],
            nowcast=self.nowcast and self.nowcast.only(row),
            tail=Tail(self.tail.incomplete[[row]], self.tail.doubtful[[row]]),
            unusable=self.unusable[[row]],
        )

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The last days of the nowcast's periods."""
        periods = self.nowcast.reported.shape[1] if self.nowcast else 0
        return pd.DatetimeIndex(self.grid.edges[len(self.grid.edges) - periods :]).as_unit("ns")

    def last_usable(self, row: int) -> dt.date:
        """The last day of a region's last period that is complete enough to use."""
        return self.grid.edges[-1 - self.unusable[row]].item()

    def incomplete_from(self, row: int) -> dt.date | None:
        """The first day of a region's tail, if it is incomplete and there is nothing to complete it with."""
        return self.last_usable(row) + dt.timedelta(1) if self.tail.incomplete[row] else None


def late_reports(counts: Counts, calendar: Calendar = NONE) -> dict[str, LateReports]:
    """The late reports of each series, from counts with no groups that hold nothing later than is known."""
    regions = tuple(counts.regions)
    parts = np.array([not region.aggregate for region in counts.regions.values()])
    parts = parts if parts.any() else ~parts
    table = without_false_ends(counts.table, ())[0]  # a total that is wiped out is no late report
    tables = {
        str(name): rows for name, rows in table[table["kind"] != "opening"].groupby("series", sort=False)
    }

    def one(series: str, suspect: bool) -> LateReports:
        grid, releases = Grid.of(tables[series]), counts.releases.get(series, {})
        suspect = suspect or counts.last_counts == "incomplete"
        suspect = suspect or counts.dated_by.get(series) in ("onset", "death")
        days_off = [day.date for day in calendar.days_off(grid.edges[0].item(), grid.edges[-1].item())]
        off = np.bincount(
            grid.periods_to(np.array(days_off, "datetime64[D]") - ONE_DAY), minlength=len(grid.edges)
        )[:-1]
        worked = 1 - (1 - DAY_OFF) * np.minimum(off / grid.lengths, 1)
        latest, none = grid.spread(tables[series], regions), np.zeros(len(regions), int)
        # Of two releases that end in one period, the later stands.
        dated = {int(grid.periods_to(np.datetime64(date))): date for date in releases}
        ends = [*(end for end in dated if 0 < end < len(worked)), len(worked)]
        if len(ends) > 1:
            earlier = [ends[index] for index in worth_reading(ends, grid.step)[:-1]]
            arrays = [grid.spread(releases[dated[end]].table, regions)[:, :end] for end in earlier]
            now = nowcast([*arrays, latest], grid.step, parts, worked)
            usable = np.median(now.completeness[parts], axis=0)[::-1] >= USABLE
            return LateReports(series, regions, grid, now, Tail(none, none > 0), none + usable.argmax())
        tail = Tail(none, none > 0)
        if not grid.level and counts.last_counts != "complete":
            latest[:, -grid.step :] /= worked[-grid.step :]
            tail = incomplete_tail(latest, grid.step, parts, suspect=suspect)
        return LateReports(series, regions, grid, None, tail, tail.incomplete)

    found = {series: one(series, False) for series in tables}
    if any(late.unusable.all() for late in found.values()):  # series of one source are dated alike
        found |= {
            name: one(name, True)
            for name, late in found.items()
            if not late.unusable.all() and not late.nowcast
        }
    return found


def nowcast_table(found: Mapping[str, LateReports], seed: int = 1) -> pd.DataFrame | None:
    """The rows of nowcast.csv: `region, series, date, reported, expected, low, high`; or None."""
    tables = []
    for late in found.values():
        if (now := late.nowcast) is None:
            continue
        for row, region in enumerate(late.regions):
            low, high = np.quantile(now.draws(row, seed=seed), [0.025, 0.975], axis=0, method="nearest")
            expected = now.expected[row]
            values = {
                "reported": now.reported[row],
                "expected": expected,
                "low": np.minimum(low, expected),
                "high": np.maximum(high, expected),
            }
            table = pd.DataFrame({"region": region, "series": late.series, "date": late.dates} | values)
            shown = (
                SHOWN * now.step if now.step > 1 else max(SHOWN, int((now.completeness[row] < SETTLED).sum()))
            )
            tables.append(table[-shown:].dropna().round(dict.fromkeys(values, 6 if now.unit else 2)))
    return pd.concat(tables, ignore_index=True) if tables else None
