"""Rejection sampling, as in Tocto-Erazo et al. (2020).

Draw from the priors, and drop the draws that break a constraint. A pilot of those that remain sets a bound
on each series' squared error. Later draws are kept if they are within every bound.
"""

from collections.abc import Iterator

import numpy as np

from brote.engine import solve
from brote.errors import InputError
from brote.inference.method import Diagnostics, Progress, Sample, Settings
from brote.inference.problem import Problem
from brote.inference.residuals import Columns, count_of, expected_counts, join, take, with_noise
from brote.model.groups import grouped
from brote.model.parts import MAX_DAYS
from brote.model.selection import bare, named
from brote.model.values import constant_values, prior_dimensions, prior_draws
from brote.text import Text

DRAWS, PILOT, PERCENTILE = 5000, 1000, 25  # the paper's
FEWEST = 10  # draws; fewer give no interval at all
MOST_TRIES = 400  # for each draw wanted: an acceptance of 0.25%
MOST_WORK = 4e8  # draws times days: about a minute
WORK_BETWEEN_REPORTS = 4e5


def rejection(problem: Problem, settings: Settings) -> Sample:
    model, wanted = problem.model, settings.samples or DRAWS
    if not prior_dimensions(model, problem.last_day):
        raise InputError(
            Text("{model} has nothing to fit.", model=model.name),
            Text("Give a parameter a prior, or use brote simulate."),
        )
    random = np.random.default_rng(settings.seed)
    bounds = _pilot(problem, random, settings.progress)
    parts, tried, kept = [], 0, 0
    for draws in _batches(problem, max(wanted, PILOT), random):
        settings.progress(Text("Drawing from the priors"), kept, wanted)
        tried += count_of(draws)
        # Constraints come second, since they usually look further ahead, which takes longer.
        draws = take(draws, np.all(_errors(problem, draws) <= bounds, axis=1))
        if count := count_of(draws):
            holds = np.all([np.ones(count, bool), *_constraints(problem, draws).values()], axis=0)
            parts.append(take(draws, holds))
            kept += count_of(parts[-1])
        if kept >= wanted:
            break
    if kept < FEWEST:
        raise InputError(
            Text(
                "Rejection kept {kept} of {tried} draws from the priors of {model}: those that fit one of "
                "{names} do not fit the others.",
                kept=kept,
                tried=tried,
                model=model.name,
                names=", ".join(problem.observed),
            ),
            Text("Fit fewer series, or use --method nuts."),
        )
    reason = None
    if kept < wanted:
        reason = Text(
            "only {kept} of the {wanted} draws asked for were kept, of {tried} tried",
            kept=kept,
            wanted=wanted,
            tried=tried,
        )
    diagnostics = Diagnostics("rejection", not reason, reason, approximate=True, acceptance=kept / tried)
    return Sample(with_noise(problem, take(join(parts), slice(wanted))), 1, diagnostics)


def _batches(problem: Problem, wanted: int, random: np.random.Generator) -> Iterator[dict[str, np.ndarray]]:
    """Draws from the priors, until the budget for so many kept is spent."""
    model = problem.model
    days = (max([problem.last_day, *_constraint_days(problem).values()]) + 1) * problem.cost
    size = int(np.clip(WORK_BETWEEN_REPORTS / days, 8, 2000))
    width = sum(prior_dimensions(model, problem.last_day).values())
    for _ in range(0, int(min(MOST_TRIES * wanted, MOST_WORK / days)), size):
        yield prior_draws(model, random.uniform(1e-16, 1, (size, width)), problem.last_day)


def _pilot(problem: Problem, random: np.random.Generator, progress: Progress) -> np.ndarray:
    """The bound on each series' squared error."""
    errors = np.empty((0, len(problem.observed)))
    tried, solved, met = 0, 0, dict.fromkeys(problem.model.constraints, 0)
    for draws in _batches(problem, PILOT, random):
        progress(Text("Setting the bounds on the error"), len(errors), PILOT)
        found, holds = _errors(problem, draws), _constraints(problem, draws)
        finite = np.isfinite(found).all(axis=1)
        errors = np.concatenate([errors, found[np.all([finite, *holds.values()], axis=0)]])
        tried, solved = tried + len(found), solved + int(finite.sum())
        met = {name: count + int(holds[name].sum()) for name, count in met.items()}
        if len(errors) >= PILOT:
            return np.percentile(errors[:PILOT], PERCENTILE, axis=0)
        if tried >= 20 * PILOT and len(errors) * MOST_TRIES < tried / 2:
            break
    model = problem.model
    if not met or solved < PILOT:
        model.source.fail(
            Text(
                "its equations can be solved for only {solved} of {tried} draws.", solved=solved, tried=tried
            ),
            Text("Narrow the priors."),
        )
    name = min(met, key=met.__getitem__)
    model.source["constraints"][name]["holds"].fail(
        Text(
            '{met} of {tried} draws from the priors meet the constraint "{name}", and {all} meet all of '
            "them: too few for rejection.",
            met=met[name],
            tried=tried,
            name=name,
            all=len(errors),
        ),
        Text("Loosen the constraint, or change the priors."),
    )


def _errors(problem: Problem, draws: Columns) -> np.ndarray:
    """Sums of squares [draw, observation], over all of its groups; NaN where a draw cannot be solved."""
    means = expected_counts(problem, draws)
    sums = dict.fromkeys(problem.observed, np.zeros(count_of(draws)))
    with np.errstate(all="ignore"):
        for name, series in problem.series.items():
            sums[bare(name)] = sums[bare(name)] + ((means[name] - series.counts) ** 2).sum(axis=1)
    return np.column_stack(list(sums.values()))


def _constraint_days(problem: Problem) -> dict[str, int]:
    model = problem.model
    days = {name: model.day(constraint.day) for name, constraint in model.constraints.items()}
    for name, day in days.items():
        if not (0 <= day <= MAX_DAYS and day == int(day)):
            model.source["constraints"][name]["day"].fail(
                Text("this is day {day} of the fit.", day=format(day, "g")),
                Text("Give a whole day from 0 to {most}.", most=MAX_DAYS),
            )
    return {name: int(day) for name, day in days.items()}


def _constraints(problem: Problem, draws: Columns) -> dict[str, np.ndarray]:
    """Whether each draw meets each constraint."""
    model, days = problem.model, _constraint_days(problem)
    constants = constant_values(model, draws)
    names = {name for constraint in model.constraints.values() for name in constraint.holds.names}
    read = sorted(names - {*constants, "t"})
    asked = [named(name, list(model.axes(name))) for name in read]
    quick = not set(read) & set(model.flows)
    daily = (
        solve(model, max(days.values()), draws, quantities=asked, strict=False, quick=quick) if read else {}
    )
    found = {}
    for name, day in days.items():
        values = (
            constants
            | {"t": day}
            | {bare(key): grouped(model.axes(bare(key)), path[:, day]) for key, path in daily.items()}
        )
        found[name] = np.broadcast_to(
            model.constraints[name].holds.evaluate(values, model.start), count_of(draws)
        )
    return found
