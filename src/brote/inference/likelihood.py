"""The log-likelihood of counts at a model's own values, under its equations or in whole people."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from brote.chance import STREAM, solve_paths, streams, whole_people
from brote.engine import in_threads, solve
from brote.engine.native import WIDTH
from brote.errors import InputError
from brote.inference.densities import log_densities
from brote.inference.filter import Estimate, Filter, broken_counts
from brote.inference.lookahead import learn_lookahead
from brote.inference.problem import Problem
from brote.inference.residuals import expected_counts
from brote.inference.unknowns import DISPERSION_PRIOR, SHARES_PRIOR
from brote.model.parts import SPREADS
from brote.model.priors import Prior
from brote.model.selection import bare
from brote.model.values import constant_values, prior_quantile
from brote.text import Text

FILTERS = 10  # independent runs, whose spread gives the error
# Rounds of small filters teach the lookahead, until their log-likelihoods have a steady sd. The best is kept.
LESSONS, TEACHERS, TEACHERS_PARTICLES, STEADY = 3, 60, 96, 0.5
FIRST_PARTICLES, WANTED_ERROR = 1000, 0.1
MOST_WORK = 2e9  # of the last round, where the particles are brote's choice: about ten seconds of one core
COLLAPSED = 4000  # particles at which a collapse is final
MOST_SPREAD = 3.0  # the sd of the runs' log-likelihoods; beyond it their mean and its error are both too low


@dataclass(frozen=True)
class Likelihood:
    log_likelihood: float
    error: float = 0.0  # Monte Carlo's standard error
    particles: int | None = None  # in each run
    reason: str | None = None  # why it cannot be trusted, as a clause
    notes: tuple[str, ...] = ()


def _spreads(problem: Problem) -> tuple[dict[str, float], list[Text]]:
    """Each series' dispersion or sd: as the file gives it, or else its prior's median."""
    model, notes, found = problem.model, [], {}
    constants = constant_values(model, {})
    for name in problem.observed:
        seen = model.observations[name]
        entry = model.source["observe"][name][key := SPREADS.get(seen.noise, "noise")]
        if isinstance(seen.spread, Prior):
            found[name] = float(prior_quantile(model, entry, seen.spread, 0.5, constants))
        elif seen.spread:
            found[name] = float(seen.spread.evaluate(constants, model.start))
        elif seen.noise == "normal":
            entry.fail(Text('a likelihood needs the sd of "{name}".', name=name), Text("Add sd = ..."))
        else:
            found[name] = (SHARES_PRIOR if seen.shares else DISPERSION_PRIOR)[0]
            if seen.noise != "poisson":
                words = {"series": name, "value": found[name]}
                notes.append(Text("{series} has no dispersion in the model, so {value} was used.", **words))
        if not 0 < found[name] < np.inf:
            entry.fail(
                Text('the {key} of "{name}" is {value}.', key=key, name=name, value=format(found[name], "g")),
                Text("Make it a number above 0."),
            )
    return {name: found[bare(name)] for name in problem.series}, notes


def of_equations(problem: Problem) -> Likelihood:
    spreads, notes = _spreads(problem)
    daily = solve(problem.model, problem.last_day, quantities=list(problem.series))
    means = expected_counts(problem, {}, daily)
    total = sum(
        log_densities(problem.observation(name).noise, series, means[name][0], spreads[name]).sum()
        for name, series in problem.series.items()
    )
    return Likelihood(float(total), notes=(*problem.notes, *notes, *broken_counts(problem)))


def in_whole_people(problem: Problem, particles: int | None, seed: int) -> Likelihood:
    """Without `particles`, they are raised until the error is small or the work is large."""
    model, (spreads, notes) = problem.model, _spreads(problem)
    notes += [*whole_people(model, {}), *broken_counts(problem)]
    solve_paths(
        model, problem.last_day, {STREAM: streams(seed, 8 * WIDTH)}, quantities=[]
    )  # names a bad flow
    filter, random = Filter(problem, {}), np.random.default_rng(seed)
    if particles and particles > filter.most_particles:
        raise InputError(
            Text("{particles} particles do not fit in memory.", particles=particles),
            Text("Give at most {most}.", most=filter.most_particles),
        )
    inputs, count = (
        np.concatenate(filter.layout.inputs),
        particles or min(FIRST_PARTICLES, filter.most_particles),
    )

    def run(count: int, own: np.random.Generator) -> Estimate:
        return filter.run(filter.sieve(count), (), inputs, 1.0, list(spreads.values()), own)

    given = np.zeros((TEACHERS, 0)), np.tile(inputs, (TEACHERS, 1)), np.ones((TEACHERS, 1, 1))
    tried = []
    for lesson in range(LESSONS + 1):
        estimates = in_threads(partial(run, TEACHERS_PARTICLES), random.spawn(TEACHERS))
        tried.append((spread_of(estimates), filter.lookahead))
        if lesson == LESSONS or tried[-1][0] < STEADY or not np.isfinite(tried[-1][0]):
            break
        lineages = np.array([one.lineage for one in estimates])
        filter.lookahead = learn_lookahead(filter, *given, lineages, spreads, random)
    filter.lookahead = min(tried, key=lambda pair: pair[0])[1]
    while True:
        count = -(-count // WIDTH) * WIDTH
        estimates = in_threads(partial(run, count), random.spawn(FILTERS))
        value, error = _log_mean(np.array([one.log_likelihood for one in estimates]))
        room = min(MOST_WORK / sum(one.work for one in estimates), filter.most_particles / count)
        lost = count >= COLLAPSED and filter.collapse(estimates, spreads)
        if particles or error <= WANTED_ERROR or room < 2 or lost:
            break
        count = int(count * min(room, 8, max(2, 1.5 * (error / WANTED_ERROR) ** 2)))
    reason = filter.collapse(estimates, spreads) or too_noisy(estimates, count)
    return Likelihood(value, error, count, reason, (*problem.notes, *notes))


def spread_of(estimates: Sequence[Estimate]) -> float:
    return _sd(np.array([one.log_likelihood for one in estimates]))


def _sd(logs: np.ndarray) -> float:
    return float(logs.std(ddof=1)) if np.isfinite(logs).all() else np.inf


def too_noisy(estimates: Sequence[Estimate], particles: int) -> Text | None:
    if spread_of(estimates) <= MOST_SPREAD:
        return None
    return Text(
        "the particle filter collapsed: with {particles} particles, its log-likelihood still varies by "
        "{sd:.1f} from run to run",
        particles=particles,
        sd=spread_of(estimates),
    )


def _log_mean(logs: np.ndarray) -> tuple[float, float]:
    """The log of the mean of the likelihoods, and its standard error by the jackknife."""
    others = np.array([np.logaddexp.reduce(np.delete(logs, i)) for i in range(len(logs))])
    error = (len(logs) - 1) * _sd(others) / np.sqrt(len(logs))
    return float(np.logaddexp.reduce(logs) - np.log(len(logs))), float(error)
