"""Metropolis chains that step together, so that their trajectories share the engine's vector lanes.

A move is either the difference of two earlier draws (ter Braak and Vrugt 2008), or a fresh draw from a
mixture of Gaussians fitted to the earlier draws, which crosses a bent ridge in one step. Both are learnt
between rounds and fixed within one, and only the last round is kept. Both are made in coordinates that
straighten the ridge.

The warm-up samples the density to the power 1 / heat, and cools it by steps. Hot chains spread along the
whole ridge, and warm ones teach the moves the tails, where a chain would otherwise stick.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np

from brote.inference.chains import diagnose
from brote.inference.method import Sample, Settings
from brote.inference.unbending import Unbending
from brote.text import Text

CHAINS, DRAWS = 32, 5000
SCOUTS = 8 * CHAINS  # in the warm-up, where only the number of draws matters
# Heat and steps. These, and the shares of the moves, were chosen on two of the seiard study's seven fits.
WARM_UP = (*((heat, 30) for heat in (*[64] * 6, 30, 15, 8, 8, 5, 3.3, 2.2)), (2, 200), (1.5, 160))
WARM = 2
ROUNDS = (500, 2500, 5000, 10_000, 20_000)
HOPELESS = 1.5  # an R-hat that the longer rounds would not bring down
MOST_WORK = 2e8  # draws times days: about a minute
FRESH, FEW = 0.6, 0.27  # the shares of moves that come from the mixture, and that shift up to three unknowns
COMPONENTS, ARCHIVE = 16, 6000
FREEDOM = 8  # the components are Student's t, since a proposal with thin tails makes chains stick

Density = Callable[[np.ndarray], np.ndarray]  # points [draw, unknown] -> their log densities


@dataclass(frozen=True)
class Mixture:
    shares: np.ndarray
    means: np.ndarray  # [component, unknown]
    roots: np.ndarray  # Cholesky's factors of the covariances
    inverses: np.ndarray

    @classmethod
    def fit(cls, points: np.ndarray, random: np.random.Generator) -> Self:
        """By expectation-maximisation, with each covariance drawn a little towards the whole's."""
        size = points.shape[1]
        whole = np.atleast_2d(np.cov(points.T)) + 1e-18 * np.eye(size)
        whole += 1e-10 * np.diag(np.diag(whole))
        roots = np.tile(np.linalg.cholesky(whole), (COMPONENTS, 1, 1))
        seeds = points[random.integers(len(points), size=COMPONENTS)]
        mixture = cls(np.full(COMPONENTS, 1 / COMPONENTS), seeds, roots, np.linalg.inv(roots))
        for _ in range(8):
            parts = mixture._parts(points)
            weights = np.exp(parts - parts.max(axis=0))
            weights /= weights.sum(axis=0)
            totals = weights.sum(axis=1) + 1e-9
            means = weights @ points / totals[:, None]
            apart = points - means[:, None]
            scatter = (apart * weights[:, :, None]).transpose(0, 2, 1) @ apart
            roots = np.linalg.cholesky((scatter + 2 * whole) / (totals[:, None, None] + 2))
            shares = np.sqrt(totals)  # favours the small components, which hold the tails
            mixture = cls(shares / shares.sum(), means, roots, np.linalg.inv(roots))
        return mixture

    def _parts(self, points: np.ndarray) -> np.ndarray:
        z = (points - self.means[:, None]) @ self.inverses.transpose(0, 2, 1)
        heights = np.log(self.shares) - np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        squares = np.einsum("kni,kni->kn", z, z)
        return heights[:, None] - (FREEDOM + points.shape[1]) / 2 * np.log1p(squares / FREEDOM)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        parts = self._parts(points)
        top = parts.max(axis=0)
        return top + np.log(np.exp(parts - top).sum(axis=0))

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        which = random.choice(COMPONENTS, count, p=self.shares)
        z = random.standard_normal((count, self.means.shape[1], 1))
        z /= np.sqrt(random.chisquare(FREEDOM, (count, 1, 1)) / FREEDOM)
        return self.means[which] + (self.roots[which] @ z)[..., 0]


def run_population(
    density: Density,
    starts: np.ndarray,
    draws_at: Callable[[np.ndarray], dict[str, np.ndarray]],
    days: int,
    settings: Settings,
    method: str,
) -> Sample:
    """`starts` are `SCOUTS` distinct points of the posterior, and `days` is what one density costs."""
    random, points, archive, tails = np.random.default_rng(settings.seed), starts, starts, starts[:0]
    for (heat, steps), (cooler, _) in pairwise([*WARM_UP, (1, 0)]):
        path, heights, _ = _round(
            _heated(density, heat), points, archive, starts[:0], steps, random, settings
        )
        points = _resampled(path[-1], heights * (heat / cooler - 1), random)
        archive = _thinned(path[steps // 6 :])
        if heat <= WARM:
            tails = np.concatenate([tails, archive[::3]])
    points, allowed = random.permutation(points)[:CHAINS], MOST_WORK / (CHAINS * (days + 10))
    wanted = -(-(settings.samples or DRAWS) // CHAINS)
    for steps in ROUNDS:
        steps = max(steps, wanted)
        path, _, acceptance = _round(density, points, archive, tails, steps, random, settings)
        points, archive, allowed = path[-1], np.concatenate([archive[::2], _thinned(path)]), allowed - steps
        judged = _spaced(path, max(wanted, DRAWS // CHAINS))
        diagnostics = diagnose(method, draws_at(judged), CHAINS, acceptance=acceptance)
        if diagnostics.converged or (diagnostics.max_rhat or 99) > HOPELESS or allowed < 2 * steps:
            break
    return Sample(draws_at(_spaced(path, wanted)), CHAINS, diagnostics)


def _heated(density: Density, heat: float) -> Density:
    return lambda points: density(points) / heat


def _resampled(points: np.ndarray, log_weights: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """As many points again, each in proportion to its weight (systematic resampling)."""
    totals = np.cumsum(np.exp(log_weights - log_weights.max()))
    marks = (np.arange(len(points)) + random.random()) / len(points)
    return points[np.searchsorted(totals, marks * totals[-1])]


def _thinned(path: np.ndarray) -> np.ndarray:
    return path[:: -(-path[..., 0].size // ARCHIVE)].reshape(-1, path.shape[2])


def _spaced(path: np.ndarray, count: int) -> np.ndarray:
    """So many steps of each chain, chain after chain."""
    return path[np.linspace(0, len(path) - 1, count).astype(int)].swapaxes(0, 1).reshape(-1, path.shape[2])


def _round(
    density: Density,
    points: np.ndarray,
    archive: np.ndarray,
    tails: np.ndarray,
    steps: int,
    random: np.random.Generator,
    settings: Settings,
) -> tuple[np.ndarray, np.ndarray, float]:
    """The path [step, chain, unknown], its last log densities, and the share of moves accepted.

    The moves are learnt from `archive`. `tails` only show how the ridge goes on beyond it.
    """
    (count, size), unbending = points.shape, Unbending.fit(np.concatenate([archive, tails]))
    points, z, archive = points.copy(), unbending.straight(points), unbending.straight(archive)
    mixture = Mixture.fit(archive, random)
    heights, offered, accepted = density(points), mixture.log_density(z), 0
    path = np.empty((steps, count, size))
    for step in range(steps):
        settings.progress(Text("Sampling"), step, steps)
        kind = random.random((count,))
        fresh, few = kind < FRESH, kind > 1 - FEW
        first, second = archive[random.integers(len(archive), size=(2, count))]
        moved = (
            random.random((count, size)).argsort(axis=1)
            < np.where(few, random.integers(1, 4, count), size)[:, None]
        )
        # From well below to above the best length for a Gaussian, 1.7 / sqrt(size).
        length = 1.7 / np.sqrt(moved.sum(axis=1)) * np.exp(random.uniform(-1.2, 0.7, count))
        new_z = np.where(
            fresh[:, None], mixture.draw(count, random), z + length[:, None] * moved * (first - second)
        )
        trials, there = unbending.bent(new_z), mixture.log_density(new_z)
        new = density(trials)
        with np.errstate(invalid="ignore"):
            move = np.log1p(-random.random(count)) < new - heights + fresh * (offered - there)
        z[move], points[move], heights[move], offered[move] = (
            new_z[move],
            trials[move],
            new[move],
            there[move],
        )
        path[step], accepted = points, accepted + int(move.sum())
    return path, heights, accepted / (steps * count)
