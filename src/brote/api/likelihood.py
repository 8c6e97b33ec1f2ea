"""How likely some counts are under a model, at its values."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TypedDict

from brote.api.arguments import check_chance, whole
from brote.calendars import NONE
from brote.data import DAY_ZERO, Counts
from brote.errors import InputError
from brote.inference.likelihood import in_whole_people, of_equations
from brote.inference.problem import prepare
from brote.model import ModelSource, load_model
from brote.model.model import Value
from brote.text import Text

MOST_PARTICLES = 10_000_000


class Likelihood(TypedDict):
    """What `brote.likelihood` gives. A number that is not finite is None."""

    log_likelihood: float | None
    error: float | None
    converged: bool
    reason: str | None
    particles: int | None
    counts: int
    start: str | int
    notes: list[str]


def likelihood(
    counts: Counts,
    model: ModelSource,
    *,
    stochastic: bool = False,
    particles: int | None = None,
    step: float | str | None = None,
    set: Mapping[str, Value] | None = None,
    region: str | None = None,
    seed: int = 1,
) -> Likelihood:
    """How likely one region's counts are under a model at its values, as a log-likelihood with its constants.

    Args:
        counts: What `brote.read` gives.
        model: A shipped model's name, a file, its text, a dictionary or a `Model`.
        stochastic: Run the model in whole people, and estimate the likelihood with a particle filter.
        particles: The size of each of ten filters. By default, enough to bring the error under 0.1.
        step: With `stochastic`, the days of a fixed time step.
        set: New values for parameters.
        region: A name or a code. It may be left out where there is one region.
        seed: The same seed gives the same numbers.

    Returns:
        A dictionary of `log_likelihood`, its Monte Carlo `error`, `converged` and the `reason` if not,
            `particles`, the number of `counts`, the model's day 0 as `start`, and `notes`.
    """
    if not isinstance(counts, Counts):
        raise InputError(
            Text("The first argument must be counts, such as brote.read(cases=file_or_dataframe).")
        )
    check_chance(stochastic, step=step, particles=particles)
    loaded = load_model(model).with_step(step)
    loaded = loaded.with_values(set) if set else loaded
    if len(regions := counts.select(region)) > 1:
        raise InputError(
            Text("A likelihood is of one region, and there are {count}.", count=len(regions)),
            Text("Add --region."),
        )
    counts = counts.only(regions[0])
    if loaded.start and not counts.dated:  # day numbers then count from the model's day 0
        table = counts.table.assign(date=counts.table["date"] + (loaded.start - DAY_ZERO))
        counts = replace(counts, table=table, dated=True)
    problem = prepare(loaded, counts, NONE)
    if stochastic:
        count = None if particles is None else whole(particles, "--particles", 1, MOST_PARTICLES)
        found = in_whole_people(problem, count, whole(seed, "--seed", 0, 2**63))
    else:
        found = of_equations(problem)
    start = problem.model.start
    assert start
    return {
        "log_likelihood": found.log_likelihood if math.isfinite(found.log_likelihood) else None,
        "error": found.error if math.isfinite(found.error) else None,
        "converged": not found.reason,
        "reason": found.reason,
        "particles": found.particles,
        "counts": sum(len(series.counts) for series in problem.series.values()),
        "start": start.isoformat() if counts.dated else (start - DAY_ZERO).days,
        "notes": list(found.notes),
    }
