"""A first guess at the mode, by least squares on log counts over a window that moves through the data.

An error in one month's contact rate compounds through all later months, so a fit of a long series from
nothing gets lost. Each window starts from a trajectory that already fits its past.

Fits from neighbouring origins share all their windows but the last, so each window's result is remembered
under a digest of its least-squares problem. That is a warm start which changes no result.
"""

import hashlib

import numpy as np

from brote.engine.native import WIDTH
from brote.inference.curvature import slopes, weekly_rows
from brote.inference.posterior import Posterior

FIRST_WINDOW, STRIDE, OVERLAP = 56, 84, 42  # days; a stride is about half a wave
MODEL_ERROR = 0.15  # sd of a log weekly count, beyond Poisson noise
DAMPINGS = np.geomspace(0.01, 3000, WIDTH)  # tried at once, one in each lane
KNOT_STEP = 0.4  # sd between neighbouring knots that have no walk; else they swing ever wider
LONGEST_STEP = 3.0  # in any one unknown
MOST_REMEMBERED = 2000  # windows; each takes under a kilobyte for a model without groups

_SOLVED: dict[bytes, np.ndarray] = {}


def first_guess(posterior: Posterior, start: np.ndarray, stride: int = STRIDE) -> np.ndarray:
    last, point = posterior.problem.last_day, start.copy()
    since = np.array(posterior.unknowns.since)
    precision = np.diag(np.minimum(posterior.prior_curvature(np.zeros(len(point))), 1e4))
    for pair in posterior.unknowns.follows.items():
        precision[pair, pair] *= 0.1
        precision[np.ix_(pair, pair)] += np.array([[1, -1], [-1, 1]]) / KNOT_STEP**2
    earliest = int(posterior.observed.ends[posterior.observed.present > 0].min())
    done = 0
    for end in [*range(earliest + FIRST_WINDOW, last - stride // 3, stride), last]:
        for index, before in posterior.unknowns.follows.items():
            if since[index] >= done > 0:
                point[index] = point[before]
        which = np.flatnonzero((since < end) & ((since >= done - OVERLAP) | np.isneginf(since)))
        if len(which):
            point = _least_squares(posterior, point, which, precision, end=end, rounds=8 if done else 25)
        done = end
    return point


def _least_squares(
    posterior: Posterior,
    point: np.ndarray,
    which: np.ndarray,
    precision: np.ndarray,
    *,
    end: int,
    rounds: int,
) -> np.ndarray:
    """Levenberg-Marquardt. asinh is a logarithm that takes zeros."""
    row_of = weekly_rows(posterior, end)
    counts = np.bincount(row_of[row_of >= 0], posterior.observed.counts[row_of >= 0])
    weight = 1 / np.sqrt(MODEL_ERROR**2 + 1 / (np.abs(counts) + 1))
    target, prior = np.arcsinh(counts) * weight, precision[np.ix_(which, which)]
    # The prior's cost leaves out the unknowns that only later days need, since their number is the origin's.
    near = np.flatnonzero((np.array(posterior.unknowns.since) < end) | precision[which].any(axis=0))
    pulling, holding, key = precision[np.ix_(which, near)], precision[np.ix_(near, near)], b""
    for _ in range(rounds):
        mean, _, by_mean, _ = slopes(posterior, point, which, row_of, end)
        if not key:
            parts = counts, mean, by_mean, point[near], pulling, np.diag(holding), np.array([end, rounds])
            key = hashlib.sha256(b"".join(part.tobytes() for part in parts)).digest()
            if (known := _SOLVED.get(key)) is not None:
                point = point.copy()
                point[which] = known
                return point
        if not np.all(np.isfinite(by_mean)):
            break
        residual = target - np.arcsinh(mean) * weight
        jacobian = by_mean * (weight / np.sqrt(1 + mean**2))[:, None]
        values, vectors = np.linalg.eigh(jacobian.T @ jacobian + prior)
        pull = vectors.T @ (jacobian.T @ residual - pulling @ point[near])
        steps = (pull / (values + DAMPINGS[:, None])) @ vectors.T
        trials = np.tile(point, (WIDTH, 1))
        trials[:, which] += steps / np.maximum(1, np.abs(steps).max(axis=1) / LONGEST_STEP)[:, None]
        misfit = target[:, None] - np.arcsinh(posterior.means(trials, row_of, days=end)[0]) * weight[:, None]
        priors = (trials[:, near] @ holding * trials[:, near]).sum(axis=1)
        costs = np.nan_to_num((misfit**2).sum(axis=0) + priors, nan=np.inf)
        gain = residual @ residual + point[near] @ holding @ point[near] - costs.min()
        if gain > 0:
            point = trials[costs.argmin()]
        if gain < 1 + 0.02 * costs.min() * (end > 2 * FIRST_WINDOW):
            break
    if len(_SOLVED) >= MOST_REMEMBERED:
        _SOLVED.clear()
    _SOLVED[key] = point[which]
    return point
