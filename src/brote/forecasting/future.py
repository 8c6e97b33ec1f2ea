"""A fitted model run past its data with a contact rate that a member supplies."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from brote.errors import InputError
from brote.forecasting.forecaster import CannotForecast, Quantiles
from brote.forecasting.hub import LEVELS
from brote.forecasting.settings import DRAWS
from brote.forecasting.snapshot import Snapshot
from brote.inference import Fit
from brote.model import Model
from brote.model.parts import Scaling
from brote.text import Text

STEP = 3.5  # days between the future's knots
PROBE = 12  # days ahead that are always run, to see where a contact rate leads


def contact_curves(model: Model) -> list[str]:
    """The fitted curves that new infections depend on."""
    infected = set(model.infected or model.compartments[1:])
    names = [
        name for name, flow in model.flows.items() if flow.target in infected and flow.source not in infected
    ]
    read = set(names)
    for name in names:  # grows as it is walked
        names += [other for other in model.reads.get(name, ()) if other not in read]
        read.update(names)
    return [name for name, curve in model.curves.items() if curve.prior and name in read]


def contact_curve(model: Model) -> str | None:
    """The curve that forecasts treat as the contact rate; None if the model names a parameter for that."""
    if model.contact:
        return model.contact if model.contact in model.curves else None
    return next(iter(contact_curves(model)), None)


def contact_notes(model: Model) -> tuple[Text, ...]:
    """A note where the model leaves it open which curve is the contact rate."""
    if model.contact or len(curves := contact_curves(model)) < 2:
        return ()
    return (
        Text(
            "Infections depend on several fitted curves ({curves}). The forecast treats {first} as the "
            'contact rate; to choose, add contact = "NAME" to the model.',
            curves=", ".join(curves),
            first=curves[0],
        ),
    )


@dataclass(frozen=True, eq=False)
class Future:
    """A fit, and the periods to forecast from it. `known` is of its one region; days are the model's."""

    fit: Fit
    known: Snapshot
    horizon: int

    @cached_property
    def contact(self) -> str | None:
        return self.fit.model.contact or contact_curve(self.fit.model)

    @cached_property
    def series(self) -> list[str]:
        """Those to forecast, the largest first."""
        fitted = self.fit.series
        names = [one.series for one in self.known.each_series() if one.current[0] and one.series in fitted]
        return sorted(names, key=lambda name: -fitted[name].counts.sum())

    @cached_property
    def edges(self) -> np.ndarray:
        """The day before the first period, then each period's last."""
        return self.known.edges(self.horizon) - self.known.panel.day(self.fit.start)

    @cached_property
    def end(self) -> int:
        return max(int(self.edges[-1]), self.fit.last_day + PROBE)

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
        found = self.fit.simulate(
            self.end, [*self.series, *model.infected, *filter(None, [contact_curve(model)])]
        )
        if model.contact in model.parameters:  # only its changes matter, and it has none
            found[str(model.contact)] = np.ones((len(self.fit), self.end + 1))
        return found

    def run(
        self, ratios: np.ndarray, quantities: list[str], draws: np.ndarray | slice = slice(None)
    ) -> dict[str, np.ndarray]:
        """With the contact rate at `ratios` [draw, knot ahead] times today's. The past stays as fitted."""
        assert self.contact
        fit = self.fit.take(draws)
        if self.contact not in fit.model.curves.keys() & fit.draws.keys() or fit.model.axes(self.contact):
            # Every group's rate is scaled alike, a step at a time.
            edges, steps = self.today + np.r_[0, self.ahead[:-1], np.inf], np.c_[np.ones(len(ratios)), ratios]
            means = np.sqrt(steps[:, :-1] * steps[:, 1:]).T
            scale = [
                Scaling(self.contact, by, *days) for by, days in zip(means, pairwise(edges), strict=True)
            ]
            return fit.simulate(self.end, quantities, scale=scale)
        daily, knots = self.fitted[self.contact][draws], self.fit.knots(self.contact)
        if fit.model.curves[self.contact].interpolate == "pchip":
            # A new knot would bend the cubic behind it, so the past is pinned day by day.
            knots, values = np.arange(self.today), daily[:, : self.today]
        else:
            knots, values = knots[knots < self.today], fit.draws[self.contact][:, knots < self.today]
        today = daily[:, self.today, None]
        curve = np.r_[knots, self.today, self.today + self.ahead], np.hstack([values, today, today * ratios])
        return fit.simulate(self.end, quantities, {self.contact: curve})

    def quantiles(self, series: str, means: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """The quantiles of each period's count, from means by draw and day; NaN if most were not solved."""
        known, edges = self.known.of(series), self.edges
        last = known.panel.series[series].last[0] - known.panel.day(self.fit.start)
        days = np.arange(edges[0] + 1, edges[-1] + 1)
        to_come = np.where(days > last, (means * self.reporting[series])[:, days], 0)
        starts = edges[:-1] - edges[0]
        if known.level:
            counts = self.fit.add_noise(series, to_come[:, edges[1:] - days[0]], random)
        elif self.fit.series[series].spans[-7:].min() > 1:
            counts = self.fit.add_noise(series, np.add.reduceat(to_come, starts, axis=1), random)
        else:
            counts = np.add.reduceat(self.fit.add_noise(series, to_come, random), starts, axis=1)
        solved = np.isfinite(counts).all(axis=1)
        if solved.mean() < 0.5:
            return np.full((self.horizon, len(LEVELS)), np.nan)
        return np.quantile(counts[solved] + known.counted(self.horizon)[0], LEVELS, axis=0, method="hazen").T

    @cached_property
    def reporting(self) -> dict[str, np.ndarray]:
        return {name: self.fit.reporting(name, self.end) for name in self.series}


Rule = Callable[[Future, np.random.Generator], dict[str, np.ndarray]]


def project(rule: Rule, known: Snapshot, horizon: int) -> Quantiles:
    """The forecast of one region by a rule that gives every series' means, by draw and day."""
    try:
        future = known.once((Future, horizon), lambda: Future(known.fit().thinned(DRAWS), known, horizon))
    except InputError as error:
        raise CannotForecast(error.text) from None
    if known.series not in future.series:
        raise CannotForecast(Text("the model was not fitted to this series"))

    def all_series() -> dict[str, np.ndarray]:
        random = np.random.default_rng([known.seed_of(known.regions[0]), 1])
        with np.errstate(all="ignore"):
            means = rule(future, random)
            return {name: future.quantiles(name, means[name], random) for name in future.series}

    values = known.once((rule, horizon), all_series)[known.series]
    if np.isnan(values).any():
        raise CannotForecast(Text("the model could not be solved that far"))
    return Quantiles(values[None], contact_notes(future.fit.model))
