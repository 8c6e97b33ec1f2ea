"""Weighted least squares within the priors' bounds, from several starts; then MCMC from there.

The chains sample the posterior that least squares implies: normal errors, whose variance is the residual
one over each observation's `weight`.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.special import expit, logit

from brote.engine.native import WIDTH, Frame
from brote.errors import InputError
from brote.inference.curvature import fisher_information, slopes, whitening
from brote.inference.frames import TapeBatch
from brote.inference.guess import first_guess
from brote.inference.method import Progress, Sample, Settings
from brote.inference.nuts import nuts
from brote.inference.population import SCOUTS, run_population
from brote.inference.posterior import Posterior, kernel
from brote.inference.problem import Problem
from brote.inference.residuals import with_noise
from brote.inference.tape import Recording
from brote.model.expression import Expression
from brote.model.selection import bare
from brote.text import Text

STARTS = 24  # from the priors, for a model of few unknowns; each costs some tens of milliseconds
FEW = 20
MOST_WITHOUT_GRADIENTS = 12  # unknowns; the 20 of `sir` over four months did not mix without them
SCOUTING_STEPS, STEPS, LAST_STEPS = 25, 150, 600  # from every start, from the four best, and from the best
DAMPINGS = np.geomspace(1e-3, 1e4, WIDTH)  # tried at once, one in each lane
LONGEST_STEP = 2.0  # in any one unknown
FAINT = 1e-4  # the pull of the priors in the last steps: enough to hold what the counts say nothing about


def least_squares(problem: Problem, settings: Settings) -> Sample:
    squares = _Squares(Posterior(_with_normal_errors(problem, 1.0)), settings.progress)
    centre = squares.search()
    best = squares.descend(centre, FAINT, LAST_STEPS)
    posterior, implied = squares.posterior, _with_normal_errors(problem, squares.sd(best))
    if posterior.size <= MOST_WITHOUT_GRADIENTS:
        sample = _sample(squares, Posterior(implied), centre, squares.sd(best), settings)
    else:
        sample = nuts(implied, settings)

    def own_noise(draws: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        assumed = {f"{name}.sd" for name in problem.observed}
        return with_noise(problem, {name: values for name, values in draws.items() if name not in assumed})

    # Approximate, since errors are seldom really independent and of one size.
    diagnostics = replace(sample.diagnostics, method="least-squares", approximate=True)
    optimum = own_noise(posterior.draws(best[None]))
    return Sample(own_noise(sample.draws), sample.chains, diagnostics, optimum, peak=sample.peak)


def _with_normal_errors(problem: Problem, sd: float) -> Problem:
    observations = dict(problem.model.observations)
    series = {name: counts for name, counts in problem.series.items() if problem.observation(name).weight > 0}
    if not series:
        raise InputError(
            Text("{model} gives these series a weight of 0.", model=problem.model.name),
            Text("Give one a weight above 0."),
        )
    for name in dict.fromkeys(map(bare, series)):
        own = sd / math.sqrt(observations[name].weight)
        spread = Expression(repr(own), ("number", own))
        observations[name] = replace(observations[name], noise="normal", spread=spread)
    return replace(problem, model=replace(problem.model, observations=observations), series=series)


def _sample(
    squares: "_Squares", posterior: Posterior, centre: np.ndarray, sd: float, settings: Settings
) -> Sample:
    """The chains take a bounded value as its place between its bounds.

    An optimum often lies against a bound, where the unbounded unknown would bend every ridge.
    """
    ends = np.eye(len(centre)) * 40  # a bounded prior's curvature vanishes at both ends, and no other's does
    with np.errstate(all="ignore"):
        bounded = np.all(
            [[posterior.prior_curvature(u) @ abs(u) < 1e-6 for u in side] for side in (ends, -ends)], 0
        )

    prior = Recording(
        posterior.unknowns.graph, posterior.unknowns.symbols, [posterior.unknowns.log_prior]
    ).frame()

    def log_priors(points: np.ndarray) -> np.ndarray:
        values = np.empty(len(points))
        kernel("play_batch")(Frame(TapeBatch(prior, len(points), points, 1, values, values)))
        return values

    def unknowns(places: np.ndarray) -> np.ndarray:
        return np.where(bounded, logit(places), places)

    def density(places: np.ndarray) -> np.ndarray:
        inside = np.all(((places > 0) & (places < 1)) | ~bounded, axis=1)
        heights = np.full(len(places), -np.inf)
        if inside.any():
            points, shares = unknowns(places[inside]), places[inside][:, bounded]
            stretch = np.log(shares * (1 - shares)).sum(axis=1)
            heights[inside] = log_priors(points) - stretch - squares.errors(points) / (2 * sd**2)
        return np.nan_to_num(heights, nan=-np.inf, neginf=-np.inf)

    factor = whitening(np.nan_to_num(fisher_information(posterior, centre)) + 0.1 * np.eye(len(centre)))
    shifts = np.random.default_rng([settings.seed, 1]).standard_normal((SCOUTS, len(centre))) @ factor.T
    shifts *= np.where(bounded, expit(centre) * expit(-centre), 1)
    middle = np.where(bounded, expit(centre), centre)
    floor = density(middle[None])[0] - 2 * len(centre) - 10
    for _ in range(20):  # a start far below the bulk of the posterior is pulled in
        shifts[~(density(middle + shifts) > floor)] /= 2
    days = int(posterior.problem.last_day * posterior.problem.cost)
    sample = run_population(
        density, middle + shifts, lambda at: posterior.draws(unknowns(at)), days, settings, "least-squares"
    )
    return replace(sample, peak=(posterior, centre))


class _Squares:
    """The weighted squared error over the unbounded unknowns, whose maps keep every value in its bounds."""

    def __init__(self, posterior: Posterior, progress: Progress) -> None:
        self.posterior, self.progress, used = posterior, progress, posterior.observed.present > 0
        self.row_of = np.where(used, np.cumsum(used) - 1, -1)
        weights = np.array(
            [posterior.problem.observation(name).weight for name in posterior.problem.observed]
        )
        self.roots, self.counts = (
            np.sqrt(weights)[posterior.observed.observation_of[used]],
            posterior.observed.counts[used],
        )
        self.precision = np.minimum(posterior.prior_curvature(np.zeros(posterior.size)), 1e4)
        self.floor = 1e-12 * np.sum((self.roots * self.counts) ** 2) + 1e-12  # for counts without noise

    def errors(self, points: np.ndarray) -> np.ndarray:
        misses = (self.posterior.means(points, self.row_of)[0] - self.counts[:, None]) * self.roots[:, None]
        return np.nan_to_num((misses**2).sum(axis=0), nan=np.inf, posinf=np.inf) + self.floor

    def sd(self, point: np.ndarray) -> float:
        freedom = max(len(self.counts) - len(point), len(self.counts) / 2)
        return math.sqrt(self.errors(point[None])[0] / freedom)

    def costs(self, points: np.ndarray, pull: float) -> np.ndarray:
        """Minus twice the log posterior, roughly, with the errors' variance at its best for each point."""
        return len(self.counts) * np.log(self.errors(points)) + pull * points**2 @ self.precision

    def search(self) -> np.ndarray:
        """The best point under the priors' full pull, which keeps a start from sticking to a bound.

        It takes no seed: the same problem always gives the same optimum.
        """
        posterior = self.posterior
        start = np.array(posterior.unknowns.start)
        with np.errstate(all="ignore"):
            starts = [start, first_guess(posterior, start)]
            if posterior.unknowns.dynamic <= FEW:
                spread = (np.arange(len(start)) < posterior.unknowns.dynamic) / np.sqrt(self.precision + 1e-6)
                starts += list(np.random.default_rng(0).standard_normal((STARTS, len(start))) * spread)
            scouts = np.array([self.descend(point, 1.0, SCOUTING_STEPS) for point in starts])
            leaders = scouts[np.argsort(self.costs(scouts, 1.0))[:4]]
            ends = np.array([self.descend(point, 1.0, STEPS) for point in leaders])
            costs = self.costs(ends, 1.0)
        if not np.isfinite(costs.min()):
            posterior.problem.model.source.fail(
                Text("its equations cannot be solved over these dates at its values or near them."),
                Text("Run brote simulate on it to see where they fail."),
            )
        return ends[costs.argmin()]

    @np.errstate(all="ignore")
    def descend(self, point: np.ndarray, pull: float, steps: int) -> np.ndarray:
        """Levenberg-Marquardt."""
        prior, damping, cost = pull * self.precision, 1.0, self.costs(point[None], pull)[0]
        for _ in range(steps):
            self.progress(Text("Finding the best fit"), 0, 0)
            mean, _, by_mean, _ = slopes(self.posterior, point, np.arange(len(point)), self.row_of)
            residual = (self.counts - mean) * self.roots
            sd = math.sqrt((residual @ residual + self.floor) / len(residual))
            jacobian = by_mean * (self.roots / sd)[:, None]
            curvature = jacobian.T @ jacobian + np.diag(prior)
            if not (math.isfinite(sd) and np.all(np.isfinite(curvature))):
                break
            values, vectors = np.linalg.eigh(curvature)
            slope = vectors.T @ (jacobian.T @ residual / sd - prior * point)
            moves = (slope / (np.abs(values) + damping * DAMPINGS[:, None])) @ vectors.T
            trials = point + moves / np.maximum(1, np.abs(moves).max(axis=1) / LONGEST_STEP)[:, None]
            costs = self.costs(trials, pull)
            lane = int(costs.argmin())
            gain, damping = cost - costs[lane], float(np.clip(damping * DAMPINGS[lane], 1e-3, 1e6))
            if gain > 0:
                point, cost = trials[lane], costs[lane]
            if not gain > 1e-4:
                break
        return point
