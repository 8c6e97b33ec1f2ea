"""A fitted model run past its data with a contact rate that a member supplies."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from brote.forecasting.hub import LEVELS
from brote.forecasting.piece import Round
from brote.inference import Fit
from brote.model import Model

DRAWS = 200
STEP = 3.5  # days between the future's knots
PROBE = 12  # days ahead that are always run, to see where a contact rate leads


def contact_curve(model: Model) -> str | None:
    """The first fitted curve that new infections depend on."""
    infected = set(model.infected or model.compartments[1:])
    names = [
        name for name, flow in model.flows.items() if flow.target in infected and flow.source not in infected
    ]
    read = set(names)
    for name in names:  # grows as it is walked
        names += [other for other in model.reads.get(name, ()) if other not in read]
        read.update(names)
    return next((name for name, curve in model.curves.items() if curve.prior and name in read), None)


@dataclass(frozen=True, eq=False)
class Future:
    """Days are the model's."""

    fit: Fit
    now: Round

    @cached_property
    def contact(self) -> str | None:
        return contact_curve(self.fit.model)

    @cached_property
    def series(self) -> list[str]:
        """Those to forecast, the largest first."""
        fitted = self.fit.series
        return sorted(
            (name for name in self.now.targets if name in fitted), key=lambda name: -fitted[name].counts.sum()
        )

    @cached_property
    def week_ends(self) -> np.ndarray:
        weeks = len(self.now.targets[self.series[0]].counted)
        return (self.now.reference - self.fit.start).days + 7 * np.arange(weeks)

    @cached_property
    def end(self) -> int:
        return max(int(self.week_ends[-1]), self.fit.last_day + PROBE)

    @cached_property
    def today(self) -> int:
        """The last day that the counts say anything about the contact rate."""
        return int(self.fit.series[self.series[0]].ends.max())

    @cached_property
    def ahead(self) -> np.ndarray:
        """The future's knots, in days from today."""
        return np.arange(1, np.ceil((self.end - self.today) / STEP) + 1) * STEP

    @cached_property
    def fitted(self) -> dict[str, np.ndarray]:
        """The series, the infected and the contact rate, by draw and day, with nothing changed."""
        model = self.fit.model
        return self.fit.simulate(self.end, [*self.series, *model.infected, *filter(None, [self.contact])])

    def run(
        self, ratios: np.ndarray, quantities: list[str], draws: np.ndarray | slice = slice(None)
    ) -> dict[str, np.ndarray]:
        """With the contact rate at `ratios` [draw, knot ahead] times today's. The past stays as fitted."""
        assert self.contact
        fit = replace(self.fit, draws={name: values[draws] for name, values in self.fit.draws.items()})
        daily, knots = self.fitted[self.contact][draws], self.fit.knots(self.contact)
        if fit.model.curves[self.contact].interpolate == "pchip":
            # A new knot would bend the cubic behind it, so the past is pinned day by day.
            knots, values = np.arange(self.today), daily[:, : self.today]
        else:
            knots, values = knots[knots < self.today], fit.draws[self.contact][:, knots < self.today]
        today = daily[:, self.today, None]
        curve = np.r_[knots, self.today, self.today + self.ahead], np.hstack([values, today, today * ratios])
        return fit.simulate(self.end, quantities, {self.contact: curve})

    def quantiles(self, series: str, means: np.ndarray, random: np.random.Generator) -> np.ndarray | None:
        """Of weekly counts, from means by draw and day. None if most draws were not solved."""
        target = self.now.targets[series]
        means = (means * self.reporting[series])[:, : self.week_ends[-1] + 1]
        days = np.arange(self.week_ends[0] - 6, self.week_ends[-1] + 1)
        to_come = np.where(days > (target.last - self.fit.start).days, means[:, days], 0).reshape(
            len(means), -1, 7
        )
        if target.level:
            counts = self.fit.add_noise(series, to_come[..., -1], random)
        elif self.fit.series[series].spans[-7:].min() > 1:
            counts = self.fit.add_noise(series, to_come.sum(axis=-1), random)
        else:
            counts = self.fit.add_noise(series, to_come.reshape(len(means), -1), random)
            counts = counts.reshape(to_come.shape).sum(axis=-1)
        solved = np.isfinite(counts).all(axis=1)
        if solved.mean() < 0.5:
            return None
        return target.tidy(np.quantile(counts[solved] + target.counted, LEVELS, axis=0, method="hazen").T)

    @cached_property
    def reporting(self) -> dict[str, np.ndarray]:
        return {name: self.fit.reporting(name, self.end) for name in self.series}
