"""Draws from the Gaussian at the posterior's mode, bent to follow the counts.

Counts pin down sums of contact rates very tightly, along a ridge that is curved. A plain Gaussian draw
leaves that ridge, and over years the small misses compound into trajectories far from the data. So each
draw is moved, by Gauss-Newton steps, until its weekly counts are those that the linearised model gives it.
"""

import numpy as np

from brote.inference.curvature import slopes, variances, weekly_rows
from brote.inference.method import Diagnostics, Sample, Settings
from brote.inference.mode import Mode, find_mode
from brote.inference.posterior import Posterior
from brote.inference.problem import Problem
from brote.text import Text

DRAWS = 400
BENDS = 8
ON_RIDGE = 2.0  # squared distance from it, in standard deviations of the counts


def laplace(problem: Problem, settings: Settings) -> Sample:
    settings.progress(Text("Finding the best fit"), 0, 0)
    posterior = Posterior(problem)
    mode = find_mode(posterior)
    points = gaussian_points(posterior, mode, settings.samples or DRAWS, np.random.default_rng(settings.seed))
    return Sample(
        posterior.draws(points), 1, Diagnostics("laplace", not mode.flaw, mode.flaw, approximate=True)
    )


def gaussian_points(posterior: Posterior, mode: Mode, count: int, random: np.random.Generator) -> np.ndarray:
    offsets = random.standard_normal((count, posterior.size)) @ mode.factor.T
    row_of = weekly_rows(posterior)
    used = row_of >= 0
    with np.errstate(all="ignore"):
        mean, spreads, by_mean, _ = slopes(posterior, mode.point, np.arange(posterior.size), row_of)
        pooled = np.bincount(row_of[used])
        series = np.bincount(row_of[used], posterior.series_of[used]).astype(int) // pooled
        variance = pooled * variances(posterior.noise[series], mean / pooled, spreads[series])
        # Rows are asinh(mean), in units of their noise. A mean under 1 is allowed an error of 1.
        stretch = np.sqrt(1 + mean**2)
        weight = (stretch / np.sqrt(np.maximum(variance, 1.0)))[:, None]
        jacobian = np.nan_to_num(by_mean * weight / stretch[:, None])
        targets = np.arcsinh(mean)[:, None] * weight + jacobian @ offsets.T
        prior = posterior.prior_curvature(mode.point) + 1e-6
        inverse = np.linalg.inv(jacobian.T @ jacobian + np.diag(prior))

        def miss(which: np.ndarray, bends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            means = posterior.means(mode.point + offsets[which] + bends, row_of)[0]
            residual = np.arcsinh(means) * weight - targets[:, which]
            pull = residual.T @ jacobian + prior * bends
            return np.nan_to_num((residual**2).sum(axis=0) + bends**2 @ prior, nan=np.inf), pull

        bends, length = np.zeros_like(offsets), np.ones(count)
        cost, pull = miss(np.arange(count), bends)
        for _ in range(BENDS):
            steps = -pull @ inverse
            which = np.flatnonzero(-(steps * pull).sum(axis=1) > ON_RIDGE)
            if not len(which):
                break
            trial = bends[which] + length[which, None] * steps[which]
            new_cost, new_pull = miss(which, trial)
            better = new_cost < cost[which]
            moved = which[better]
            bends[moved], cost[moved], pull[moved] = trial[better], new_cost[better], new_pull[better]
            length[which] = np.where(better, np.minimum(1.5 * length[which], 1), length[which] / 2)
    points = mode.point + offsets + bends
    # A draw that cannot be solved has no posterior density: another takes its place.
    solved = np.flatnonzero(np.isfinite(cost))
    lost = ~np.isfinite(cost)
    points[lost] = points[random.choice(solved, lost.sum())] if len(solved) else mode.point
    return points
