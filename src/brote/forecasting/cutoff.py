"""The members' forecasts at one origin, for all regions or for one."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from brote.data import Counts
from brote.forecasting.forecaster import CannotForecast, Forecaster, NotNeeded, ask
from brote.forecasting.members.baseline import Baseline
from brote.forecasting.snapshot import Snapshot
from brote.text import Text


@dataclass(frozen=True, eq=False)
class Cutoff:
    """What was known at an origin, and what was forecast from it. Arrays run by region, horizon and level."""

    known: Snapshot
    horizon: int
    baseline: Mapping[str, np.ndarray] = field(default_factory=dict)  # by series
    forecasts: Mapping[str, Mapping[str, np.ndarray]] = field(default_factory=dict)  # by series, then member
    led: frozenset[str] = frozenset()  # the series that another gives early warning of
    notes: tuple[str, ...] = ()

    @classmethod
    def begin(cls, known: Snapshot, horizon: int) -> Self:
        """A cutoff with the baseline alone; with a horizon of 0, with no forecast at all."""
        wanted = list(known.each_series()) if horizon else []
        baseline = {one.series: Baseline().forecast(one, horizon).values for one in wanted}
        led = frozenset(one.series for one in wanted if one.signals.led)
        return cls(known, horizon, baseline, {name: {} for name in baseline}, led)

    def asking(self, members: Iterable[Forecaster], known: Snapshot | None = None) -> Self:
        """This cutoff with the forecasts of more members, and a note for each that drops out."""
        known, notes = known or self.known, list(self.notes)
        forecasts = {series: dict(made) for series, made in self.forecasts.items()}
        for member in members:
            refusals: dict[str, list[str]] = {}
            for series, made in forecasts.items():
                try:
                    made[member.name] = ask(member, known.of(series), self.horizon, notes, blur=True)
                except NotNeeded:
                    pass
                except CannotForecast as refusal:
                    refusals.setdefault(_reason(refusal), []).append(series)
            for reason, names in refusals.items():
                words = {"series": ", ".join(names), "member": member.name, "reason": reason}
                notes.append(Text("{series}: there is no {member} forecast, since {reason}.", **words))
        return replace(self, forecasts=forecasts, notes=tuple(notes))

    def only(self, region: str, source: Counts) -> Self:
        """One region's part, without the series and members that have no forecast for it."""
        own = slice(row := self.known.row(region), row + 1)
        baseline = {
            name: values[own] for name, values in self.baseline.items() if np.isfinite(values[row, 0, 0])
        }
        forecasts = {
            series: {
                name: one[own] for name, one in self.forecasts[series].items() if np.isfinite(one[row, 0, 0])
            }
            for series in baseline
        }
        return replace(self, known=self.known.only(region, source), baseline=baseline, forecasts=forecasts)

    def observed(self, later: Snapshot) -> dict[str, np.ndarray]:
        """What came in the forecast periods, as a later snapshot knows it, by its regions and horizon."""
        panel = later.panel
        ends = panel.shift(panel.day(self.known.reference), np.arange(self.horizon))
        return {name: panel.totals(name, ends) for name in self.forecasts if name in panel.series}

    def shared_rows(self, later: Snapshot) -> tuple[np.ndarray, np.ndarray]:
        """The rows, here and in a later snapshot, of the regions that both have, less totals of others."""
        rows = np.array([later.rows.get(name, -1) for name in self.known.regions], int)
        own = np.flatnonzero((rows >= 0) & later.panel.parts[rows])
        return own, rows[own]


def _reason(refusal: CannotForecast) -> str:
    reason = refusal.args[0] if refusal.args else Text("it gave no reason")
    return reason if isinstance(reason, Text) else str(reason).rstrip(".")
