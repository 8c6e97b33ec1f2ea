"""A guess at how well each particle will meet the counts to come, so that the filter keeps those that can.

A plain filter needs very many particles where the counts take an unlikely turn over several days. Here the
next counts' roots are regressed on the roots of today's compartments, over paths that are run on from
plausible states. The guess divides out of the weights again (Pitt and Shephard 1999), so a poor one adds
noise but no bias.
"""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from brote.inference.filter import Filter, Lookahead
from brote.inference.problem import Problem

COUNTS_AHEAD, MOST_ROWS = 5, 20  # of each series, and of all
PATHS = 600  # from each day
MOST_COMPARTMENTS = 120  # with more, the regression has too few paths for its terms
CLEAR, MOST_TILT = 0.7, 4.0  # Poisson sds of a shift that is worth a tilt; the largest factor
CAUTION = 1.2  # widens the guess's variance, since too sure a guess costs more than too vague a one


def _next_counts(problem: Problem, day: int) -> list[tuple[int, int, int]]:
    """The last day, series and index of the nearest counts whose periods begin after this day."""
    found = [
        (int(series.ends[index]), place, int(index))
        for place, series in enumerate(problem.series.values())
        if not series.whole
        for index in np.flatnonzero(series.ends - series.spans >= day)[:COUNTS_AHEAD]
    ]
    return sorted(found)[:MOST_ROWS]


def _root_variance(noise: str, count: float, spread: float) -> float:
    """Of the root of a count around the root of its mean."""
    if noise == "normal":
        return spread**2 / (4 * max(count, spread))
    return 0.25 if noise == "poisson" else 0.25 * (1 + count / spread)


def learn_lookahead(
    filter: Filter,
    points: np.ndarray,
    inputs: np.ndarray,
    factors: np.ndarray,
    lineages: np.ndarray,
    spreads: Mapping[str, float],
    random: np.random.Generator,
) -> Lookahead:
    """A lookahead from some draws: their unknowns, inputs, factors [draw, day, series] and lineages."""
    problem, size, days = filter.problem, filter.program.compartments, len(filter.shares)
    if size > MOST_COMPARTMENTS:
        return Lookahead.none(days)
    past, names = filter.paths(inputs, lineages, strict=False), list(problem.series)
    rows = np.resize(np.flatnonzero(np.isfinite(past[:, -1, 0])), PATHS)
    inputs, past, shares = inputs[rows], past[rows], (filter.shares * factors)[rows]
    found = np.zeros((days, MOST_ROWS, 1 + points.shape[1] + size))
    tilts, ends = np.ones((days, filter.program.channels)), [one.ends for one in problem.series.values()]
    for day, following in pairwise(np.unique(np.concatenate([[0], *ends])).tolist()):
        if not (ahead := _next_counts(problem, day)):
            continue
        last = ahead[-1][0]
        onward, period = (
            filter.onward(inputs, past[:, : day + 1], last, random),
            slice(day + 1, following + 1),
        )
        daily = onward[..., : len(names)] * shares[:, : last + 1]
        given, free = past[:, period, past.shape[2] - tilts.shape[1] :], onward[:, period, len(names) :]
        tilts[period] = _tilt(given.sum(axis=1), np.nan_to_num(free).sum(axis=1))
        means, counts, variances = [], [], []
        for end, place, index in ahead:
            series, name = problem.series[names[place]], names[place]
            means.append(daily[:, end + 1 - series.spans[index] : end + 1, place].sum(axis=1))
            counts.append(max(series.counts[index], 0))
            variances.append(_root_variance(problem.observation(name).noise, counts[-1], spreads[name]))
        roots = np.sqrt(np.maximum(means, 0).T + 0.25) - np.sqrt(np.add(counts, 0.25))
        terms, sound = np.hstack([points[rows], np.sqrt(past[:, day, :size])]), np.isfinite(roots).all(axis=1)
        if sound.mean() > 0.5:
            found[day, : len(ahead)] = _whitened(terms[sound], roots[sound], np.array(variances))
    found = found[:, : np.count_nonzero(found.any(axis=(0, 2)))]
    return Lookahead(np.ascontiguousarray(found[..., -size:]), found[..., :-size], tilts)


def _tilt(given: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The ratio of counts [path, channel] given the data to those left to chance, where it is clear."""
    mean, shift = free.mean(axis=0), given.mean(axis=0) - free.mean(axis=0)
    ratio = np.clip((mean + shift + 0.1) / (mean + 0.1), 1 / MOST_TILT, MOST_TILT)
    return np.where(shift**2 > CLEAR**2 * (mean + 0.1), ratio**0.9, 1.0)


def _whitened(terms: np.ndarray, misses: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """Rows [count, 1 + term] that give the expected misses, scaled to be independent with an sd of 1."""
    middle, width = terms.mean(axis=0), terms.std(axis=0) + 1e-3
    z, mean = (terms - middle) / width, misses.mean(axis=0)
    slopes = np.linalg.solve(z.T @ z + np.eye(z.shape[1]) * z.shape[1], z.T @ (misses - mean))
    left = misses - mean - z @ slopes
    covariance = CAUTION * (left.T @ left / len(left) + np.diag(variances))
    slopes = slopes / width[:, None]
    return np.linalg.solve(np.linalg.cholesky(covariance), np.vstack([mean - middle @ slopes, slopes]).T)
