"""The endemic channel of some periods, and the zone in which a count falls."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any

import numpy as np

from brote.channels.farrington import farrington
from brote.channels.grid import Grid
from brote.channels.rules import geometric, past_counts, quartiles
from brote.errors import InputError, suggest
from brote.text import Text

RULES = {"quartiles": quartiles, "geometric": geometric, "farrington": farrington}
RULE_NAMES = {
    "quartiles": Text("quartiles"),
    "geometric": Text("geometric mean"),
    "farrington": Text("Farrington"),
}
ZONES = ("success", "safety", "alert", "epidemic")
FEWEST_YEARS, MOST_YEARS = 3, 50


@dataclass(frozen=True)
class ChannelSettings:
    """The channel learns from the `years` years before a period's own, less those in `skip_year`."""

    rule: str = "quartiles"
    years: int = 5
    skip_year: Sequence[int] = ()

    def __post_init__(self) -> None:
        if self.rule not in RULES:
            raise InputError(
                Text('--rule cannot be "{rule}".', rule=str(self.rule)), suggest(str(self.rule), RULES)
            )
        if not (isinstance(self.years, Integral) and 1 <= self.years <= MOST_YEARS):
            raise InputError(
                Text(
                    "--years must be a number of past years from 1 to {most}, not {years}.",
                    most=MOST_YEARS,
                    years=str(self.years),
                )
            )
        for year in self.skip_year:
            if not (isinstance(year, Integral) and 1700 <= year <= 2200):
                raise InputError(
                    Text("--skip-year {year} is not a year.", year=str(year)), Text("Give one such as 2019.")
                )


@dataclass(frozen=True, eq=False)
class Channel:
    """Limits by region and period. `years` counts the past years behind each, and `notes` name them."""

    periods: np.ndarray
    low: np.ndarray
    middle: np.ndarray
    high: np.ndarray
    years: np.ndarray
    notes: tuple[Text, ...]

    @property
    def reliable(self) -> np.ndarray:
        """Where enough years stand behind the limits to give a zone."""
        return (self.years >= FEWEST_YEARS) & ~np.isnan(self.high)

    def zones(self, counts: np.ndarray) -> np.ndarray:
        """The zone of each count; None where there is no count or too few years."""
        return zone_of(np.where(self.reliable, counts, np.nan), self.low, self.middle, self.high)


def zone_of(count: Any, low: Any, middle: Any, high: Any) -> np.ndarray:
    """Below `low` is success, up to `middle` safety, up to `high` alert, and above it epidemic."""
    place = np.add(count >= low, count > middle, dtype=int) + (count > high)
    return np.array([*ZONES, None], object)[np.where(np.isnan(count + high), len(ZONES), place)]


def endemic_channel(grid: Grid, periods: np.ndarray, settings: ChannelSettings, year: int) -> Channel:
    """The channel of these periods, each from the years before its own. The notes are about `year`."""
    years_of = grid.periods.label(grid.first + np.arange(grid.values.shape[1]))[0]
    kept = replace(grid, values=np.where(np.isin(years_of, settings.skip_year), np.nan, grid.values))
    # Rounded, so that a count equal to every past one is not above their mean by a last bit.
    low, middle, high = np.round(RULES[settings.rule](kept, periods, settings.years), 6) + 0.0
    counted = ~np.isnan(past_counts(kept, periods, settings.years))
    notes = _notes(grid, counted[:, grid.periods.label(periods)[0] == year], settings, year)
    return Channel(periods, low, middle, high, counted.sum(axis=-1), notes)


def _notes(grid: Grid, counted: np.ndarray, settings: ChannelSettings, year: int) -> tuple[Text, ...]:
    """`counted` says, by region, period and years back, which past counts there are."""
    used = sorted((year - 1 - np.flatnonzero(counted.any(axis=(0, 1)))).tolist())
    if not used:
        return (Text("There is no endemic channel: the counts hold no year before {year:d}.", year=year),)
    notes = [
        Text(
            "The endemic channel ({rule}) takes {count} of the {asked} years before {year:d}: {years}.",
            rule=RULE_NAMES[settings.rule],
            count=len(used),
            asked=settings.years,
            year=year,
            years=", ".join(map(str, used)),
        )
    ]
    short = counted.sum(axis=-1) < FEWEST_YEARS
    if short.all():
        notes.append(Text("A zone needs three past years, so none is given."))
    elif short.any():
        notes.append(
            Text(
                "{share:.0%} of the limits rest on fewer than three past years, and give no zone. "
                "If a date with no row means no cases, give --absent zero.",
                share=max(short.mean(), 0.01),
            )
        )
    if settings.rule == "geometric" and np.isnan(grid.populations).any():
        notes.append(
            Text("Where the population is not known, the geometric mean is of counts and not of rates.")
        )
    return tuple(notes)
