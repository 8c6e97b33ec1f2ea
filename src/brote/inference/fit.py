"""A fitted model: draws of its values, and what follows from them."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import Self

import numpy as np
import pandas as pd

from brote.calendars import NONE, Calendar
from brote.chance import PAST, STREAM, solve_draws, streams
from brote.data import Counts
from brote.engine.threads import one_blas_thread
from brote.errors import InputError, suggest
from brote.inference.method import Diagnostics, Progress, Settings, silent
from brote.inference.problem import Problem, prepare
from brote.inference.reporting import reporting_factors
from brote.inference.residuals import expected_counts
from brote.inference.ridges import with_ridges
from brote.inference.series import Series
from brote.model import Model
from brote.model.parts import SPREADS, Scaling
from brote.model.selection import bare
from brote.model.values import knot_days
from brote.text import Text

# --method -> the module that holds a function of the same name, from (Problem, Settings) to a Sample.
METHODS = {
    "nuts": "nuts",
    "laplace": "laplace",
    "twalk": "twalk",
    "rejection": "rejection",
    "least-squares": "least_squares",
    "particle": "particle",
}
MAX_SAMPLES = 100_000


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    model: Model  # with its start, population, country and knots written out
    draws: Mapping[str, np.ndarray]  # [draw, *groups], then any knots; "cases.monday" is reporting's
    chains: int
    last_day: int  # of the counts
    diagnostics: Diagnostics
    series: Mapping[str, Series]  # the counts by observation, with any groups added up; none for shares
    calendar: Calendar = NONE
    notes: tuple[str, ...] = ()
    best: Mapping[str, np.ndarray] | None = None
    counted: Mapping[str, Series] = field(default_factory=dict)  # the counts as fitted: "cases[0-19]"
    past: np.ndarray | None = None  # of a fit in whole people: each draw's filtered states [draw, day, entry]

    def __len__(self) -> int:
        return len(next(iter(self.draws.values())))

    @property
    def start(self) -> dt.date:
        assert self.model.start
        return self.model.start

    def knots(self, curve: str) -> np.ndarray:
        """In days."""
        return knot_days(self.model, curve, self.last_day)

    def thinned(self, count: int) -> Self:
        """At most `count` draws, evenly spread."""
        if count >= len(self):
            return self
        keep = np.linspace(0, len(self) - 1, count).round().astype(int)
        if self.diagnostics.method == "laplace":  # independent, and the same as a shorter run would give
            keep = np.arange(count)
        return self.take(keep)

    def take(self, rows: np.ndarray | slice) -> Self:
        """With these draws only."""
        draws = {name: values[rows] for name, values in self.draws.items()}
        return replace(self, draws=draws, chains=1, past=None if self.past is None else self.past[rows])

    @property
    def to_solve(self) -> dict[str, np.ndarray]:
        """The draws as `solve_draws` takes them. In whole people, each goes on from its filtered states."""
        return {
            **self.draws,
            **({} if self.past is None else {PAST: self.past, STREAM: streams(0, len(self))}),
        }

    def simulate(
        self,
        days: int,
        quantities: Sequence[str],
        curves: Mapping[str, tuple[np.ndarray, np.ndarray]] | None = None,
        scale: Sequence[Scaling] = (),
    ) -> dict[str, np.ndarray]:
        """Compartments, curves, definitions or observations [draw, day], before reporting effects.

        `curves` replaces a curve's knots [knot] and values [draw, knot]. An unsolvable draw is NaN.
        """
        knots = {name: at for name, (at, _) in (curves or {}).items()}
        draws = {**self.to_solve, **{name: values for name, (_, values) in (curves or {}).items()}}
        found = solve_draws(
            self.model, days, draws, quantities=quantities, knots=knots, scale=scale, strict=False, quick=True
        )
        count = max(len(self), *(len(values) for values in found.values()))
        return {name: np.broadcast_to(values, (count, *values.shape[1:])) for name, values in found.items()}

    def expected(self) -> dict[str, np.ndarray]:
        """The mean of each of the counts as fitted [draw, count], reporting included."""
        problem = Problem(self.model, self.counted, self.last_day, self.calendar, self.notes, self.series)
        found = expected_counts(problem, self.draws, self.simulate(self.last_day, list(self.counted)))
        return {name: np.broadcast_to(means, (len(self), means.shape[1])) for name, means in found.items()}

    def reporting(self, series: str, days: int) -> np.ndarray:
        """Weekday and holiday factors [draw, day]; an observation times these is the expected count."""
        return reporting_factors(self.draws, bare(series), self.calendar, self.start, days)

    def completeness(self, series: str) -> np.ndarray:
        """The share of each day's count that was known to the fit, [draw, day] or [day]."""
        counts, late = {**self.counted, **self.series}[series], self.draws.get(f"{bare(series)}.late")
        return (
            counts.completeness
            if late is None
            else counts.completeness * np.exp(late[:, None] * counts.doubt)
        )

    def add_noise(self, series: str, means: np.ndarray, random: np.random.Generator) -> np.ndarray:
        """Counts around means [draw, count], each as noisy as one count of the data.

        A total is as noisy as if its groups' errors went together. Shares take the means from `expected`.
        """
        noise, solved = self.model.observations[bare(series)].noise, np.isfinite(means)
        spread = self.draws.get(f"{bare(series)}.{SPREADS.get(noise)}")
        if (
            spread is not None
            and series in self.counted
            and (trials := self.counted[series].trials) is not None
        ):
            share = np.clip(np.nan_to_num(means / trials), 1e-12, 1 - 1e-12)
            share = random.beta(spread[:, None] * share, spread[:, None] * (1 - share))
            return np.where(solved, random.binomial(np.round(trials).astype(int), share), np.nan)
        if noise == "normal" and spread is not None:
            return means + spread[:, None] * random.standard_normal(means.shape)
        rates = np.where(solved, np.maximum(means, 0), 0)
        if spread is not None:
            rates = rates * random.standard_gamma(spread[:, None], means.shape) / spread[:, None]
        return np.where(solved, random.poisson(np.minimum(rates, 1e15)), np.nan)


def check_method(method: str, samples: int | None = None) -> None:
    if method not in METHODS:
        raise InputError(Text('There is no method "{method}".', method=method), suggest(method, METHODS))
    if samples is not None and not 10 <= samples <= MAX_SAMPLES:
        raise InputError(
            Text("--samples must be from 10 to {most}, not {samples}.", most=MAX_SAMPLES, samples=samples)
        )


def fit_model(
    model: Model,
    counts: Counts,
    *,
    calendar: Calendar = NONE,
    method: str = "nuts",
    seed: int = 1,
    samples: int | None = None,
    completeness: Mapping[str, pd.Series | pd.DataFrame] | None = None,
    repaired: bool = False,
    progress: Progress = silent,
) -> Fit:
    """Fit one region's counts. `completeness` has, by series and date, the share of a count known so far.

    A second column there is the sd of that share's log, within which the fit then estimates it. The counts
    are repaired first, unless they are `repaired` already.
    """
    check_method(method, samples)
    problem = prepare(model, counts, calendar, completeness, repaired=repaired)
    run = getattr(import_module(f"brote.inference.{METHODS[method]}"), METHODS[method])
    with one_blas_thread:
        sample = with_ridges(run(problem, Settings(seed, samples, progress)))
    return Fit(
        model=problem.model,
        draws=sample.draws,
        chains=sample.chains,
        last_day=problem.last_day,
        diagnostics=sample.diagnostics,
        series=problem.totals,
        calendar=problem.calendar,
        notes=(*problem.notes, *sample.notes),
        best=sample.best,
        counted=problem.series,
        past=sample.past,
    )
