"""Expected counts over a batch of draws, and the noise that their residuals imply.

Rejection and least squares have no use for the model's noise, but predictive intervals need it.
"""

from collections.abc import Mapping

import numpy as np

from brote.engine import solve
from brote.inference.problem import Problem
from brote.inference.reporting import reporting_factors
from brote.model.expression import Expression
from brote.model.parts import SPREADS
from brote.model.values import constant_values

Columns = Mapping[str, np.ndarray]

NEARLY_POISSON = 1e4  # a dispersion
VALUES_AT_ONCE = 1_000_000  # draws times days


def count_of(draws: Columns) -> int:
    return len(next(iter(draws.values())))


def take(draws: Columns, which: np.ndarray | slice) -> dict[str, np.ndarray]:
    return {name: values[which] for name, values in draws.items()}


def join(parts: list[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def expected_counts(problem: Problem, draws: Columns) -> dict[str, np.ndarray]:
    """Each series' means [draw, count]; NaN for a draw that cannot be solved."""
    model, days = problem.model, problem.last_day
    assert model.start
    daily = solve(model, days, draws, quantities=list(problem.series), strict=False, quick=True)
    means = {}
    for name, series in problem.series.items():
        reported = daily[name] * series.completeness
        if any(key.startswith(f"{name}.") for key in draws):
            reported = reported * reporting_factors(draws, name, problem.calendar, model.start, days)
        means[name] = series.totals(reported)
    return means


def with_noise(problem: Problem, draws: Columns) -> dict[str, np.ndarray]:
    """The draws, with each series' sd or dispersion: as the file gives it, or else by moments."""
    stride = max(1, VALUES_AT_ONCE // (problem.last_day + 1))
    parts = [take(draws, slice(first, first + stride)) for first in range(0, count_of(draws), stride)]
    return join([part | _spreads(problem, part) for part in parts])


def _spreads(problem: Problem, draws: Columns) -> dict[str, np.ndarray]:
    model, found = problem.model, {}
    for name, means in expected_counts(problem, draws).items():
        seen = model.observations[name]
        if seen.noise not in SPREADS:
            continue
        squares = (problem.series[name].counts - means) ** 2
        if isinstance(seen.spread, Expression):
            spread = np.zeros(len(means)) + seen.spread.evaluate(constant_values(model, draws), model.start)
        elif seen.noise == "normal":
            spread = np.sqrt(squares.mean(axis=1))
        else:
            # Each count votes by its mean, not by its square, so that the peak alone does not decide.
            excess = ((squares - means) / (means + 1)).sum(axis=1)
            size = (means**2 / (means + 1)).sum(axis=1) + 1e-9
            spread = 1 / np.maximum(excess / size, 1 / NEARLY_POISSON)
        found[f"{name}.{SPREADS[seen.noise]}"] = spread
    return found
