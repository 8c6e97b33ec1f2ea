"""Where one series stands this week, in each place and in the nation: the bulletin's numbers."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from brote.channels import Channel, Completed, Grid, endemic_channel
from brote.channels.rules import PER
from brote.forecasting.hub import HIGH, LOW, MEDIAN
from brote.routine.outlook import Outlook
from brote.routine.settings import WeeklySettings

COLUMNS = [
    "region",
    "series",
    "year",
    "week",
    "reported",
    "expected",
    "rate",
    "zone",
    "verdict",
    "next_median",
    "next_low",
    "next_high",
    "chance_over",
]
SHOWN = {False: (40, 12), True: (18, 6)}  # weeks, or months, that a channel shows before and after this one


@dataclass(frozen=True, eq=False)
class Situation:
    """Every array has the regions of `counts` as its first axis. The nation comes first, if there is one."""

    period: int
    counts: Completed
    channel: Channel
    outlook: Outlook
    threshold: np.ndarray  # by region and horizon, what `chance_over` is about; NaN where there is none
    parts: tuple[str, ...]  # the places that the nation adds up; none where the counts are of one place
    silent: tuple[str, ...]  # places whose count for this period is missing, and cannot be taken for 0

    @property
    def grid(self) -> Grid:
        """The counts as reported."""
        return self.counts.reported

    @property
    def nation(self) -> str:
        """The region that stands for all the counts."""
        return self.grid.regions[0]

    @property
    def lately_silent(self) -> list[str]:
        """The silent places that still reported within the periods that the channel shows."""
        counted = ~np.isnan(self.grid.only(self.silent).at(self.channel.periods)).all(axis=1)
        return [name for name, lately in zip(self.silent, counted, strict=True) if lately]

    @cached_property
    def table(self) -> pd.DataFrame:
        """The rows of regions.csv, followed by columns that explain them."""
        grid, channel, outlook = self.grid, self.channel, self.outlook
        now, (year, week) = self.period - channel.periods[0], grid.periods.label(self.period)
        reported, expected = grid.at(self.period), self.counts.expected.at(self.period)
        over = (outlook.paths > self.threshold).any(axis=2).mean(axis=0)
        known = ~np.isnan(self.threshold + outlook.quantiles[..., MEDIAN]).any(axis=1)
        columns = {
            "region": grid.regions,
            "series": grid.series,
            "year": int(year),
            "week": int(week),
            "reported": reported.round(2),
            "expected": expected.round(2),
            "rate": (expected / grid.populations * PER).round(3),
            "zone": self.counts.zones(channel)[:, now],
            "verdict": outlook.verdicts,
            "next_median": outlook.quantiles[:, 0, MEDIAN],
            "next_low": outlook.quantiles[:, 0, LOW],
            "next_high": outlook.quantiles[:, 0, HIGH],
            "chance_over": np.where(known, over.round(3), np.nan),
            "expected_low": self.counts.interval[0].at(self.period),
            "expected_high": self.counts.interval[1].at(self.period),
            "high": np.where(channel.reliable[:, now], channel.high[:, now], np.nan),
            "lately": np.nansum(self.counts.expected.at([self.period - 1, self.period]), axis=1),
            "chance_growing": outlook.chance_growing,
        }
        return pd.DataFrame(columns)

    @property
    def places(self) -> pd.DataFrame:
        """The table without the nation, most pressing first: by zone, then by how far above its channel."""
        table = self.table[1:] if self.parts else self.table
        keys = pd.DataFrame(
            {
                "epidemic": table["zone"] == "epidemic",
                "excess": ((table["expected"] - table["high"]) / np.sqrt(table["high"] + 1)).clip(0),
                "likely": table["chance_over"].where(table["chance_over"] >= 0.5, 0).clip(upper=0.95),
                "alert": table["zone"] == "alert",
                "growing": table["verdict"].isin(["growing", "likely growing"]),
                "rate": table["rate"],
                "expected": table["expected"],
            }
        )
        return table.loc[keys.sort_values(list(keys), ascending=False, kind="stable").index]


def situation_of(
    counts: Completed, outlook: Outlook, period: int, silent: set[str], nation: str, settings: WeeklySettings
) -> Situation:
    """Set the places' counts and forecasts against their channels, and add them up as the nation.

    The nation leaves out places that fell `silent`, from its past too, so that like is compared with like.
    """
    places = counts.reported.regions
    silent = silent if len(silent) < len(places) else set()
    counts, outlook = counts.without(silent, period), outlook.without(silent)
    parts = tuple(name for name in places if name not in silent) if len(places) > 1 else ()
    if parts:
        whole = counts.only(parts)
        outlook = outlook.with_total(nation, whole, period)
        counts = whole.total(nation).followed_by(counts)
    grid, horizon = counts.reported, outlook.quantiles.shape[1]
    before, after = SHOWN[grid.periods.monthly]
    shown = np.arange(period - before, period + max(after, horizon) + 1)
    channel = endemic_channel(grid, shown, settings.channel, int(grid.periods.label(period)[0]))
    if settings.threshold is None:
        threshold = np.where(channel.reliable, channel.high, np.nan)[:, before + 1 :][:, :horizon]
    else:
        threshold = np.repeat(settings.threshold * grid.populations[:, None] / PER, horizon, axis=1)
    return Situation(
        period=period,
        counts=counts,
        channel=channel,
        outlook=outlook,
        threshold=threshold,
        parts=parts,
        silent=tuple(name for name in places if name in silent),
    )
