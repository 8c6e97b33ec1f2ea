"""A peak that lies on a crease of the density, where the gradient jumps and so never vanishes.

`min`, `max` and `abs` make creases, and so does a PCHIP curve wherever two neighbouring knots are level. The
slope there is the shortest among the averages of the gradients on all sides (Clarke's generalised gradient),
found by sampling them. Where the density is smooth, that is the gradient itself.
"""

from typing import NamedTuple

import numpy as np

from brote.inference.curvature import Surroundings, survey
from brote.inference.posterior import Posterior

# Distances are in posterior standard deviations.
REACH = 1e-3  # a crease this near counts as passing through the point
PAIRS = 12  # of opposite points around it: enough to meet most sides of three creases at once
JUMP = 0.02  # gradients that vary by less differ by curvature alone
STEPS = 15


class Sides(NamedTuple):
    """The gradients around a point, in a factor's coordinates."""

    slope: np.ndarray  # of the steepest way up
    across: np.ndarray  # [crease, unknown]: orthonormal directions in which the gradient jumps
    jumps: np.ndarray
    concave: bool  # the creases are crests; in a trough the slopes cancel too

    def rounded(self, curvature: np.ndarray) -> np.ndarray:
        """The curvature of a Gaussian that stands for the peak, where the factor's own is the identity.

        Along the creases it is the one given. Across them it is the factor's, plus what each jump amounts to
        on average over a standard normal.
        """
        along = np.eye(len(curvature)) - self.across.T @ self.across
        return along @ curvature @ along + self.across.T * (1 + self.jumps / np.sqrt(2 * np.pi)) @ self.across


def sides_of(posterior: Posterior, point: np.ndarray, factor: np.ndarray) -> Sides:
    """The slope and the creases at a point, from the gradients within reach of it."""
    from scipy.optimize import nnls

    directions = np.random.default_rng(0).standard_normal((PAIRS, len(point)))
    shifts = REACH * directions @ factor.T
    gradients = np.nan_to_num([posterior(point + shift)[1] for shift in (*shifts, *-shifts)]) @ factor
    shares = nnls(np.vstack([gradients.T, np.ones(2 * PAIRS)]), np.r_[np.zeros(len(point)), 1.0])[0]
    _, sizes, across = np.linalg.svd(gradients - gradients.mean(axis=0), full_matrices=False)
    jumps = 2 * sizes / np.sqrt(2 * PAIRS)
    concave = bool(np.all(np.sum((gradients[:PAIRS] - gradients[PAIRS:]) * directions, axis=1) < 0))
    return Sides(shares @ gradients / shares.sum(), across[jumps > JUMP], jumps[jumps > JUMP], concave)


def survey_sides(posterior: Posterior, point: np.ndarray, factor: np.ndarray) -> Surroundings:
    """As `survey`, but the mean of two opposite points, since differences across a crease mean nothing."""
    shift = 5 * REACH * factor @ np.random.default_rng(1).standard_normal(len(point))
    both = zip(
        survey(posterior, point + shift, factor), survey(posterior, point - shift, factor), strict=True
    )
    return Surroundings(*((one + other) / 2 for one, other in both))


def follow_crease(posterior: Posterior, point: np.ndarray, factor: np.ndarray, enough: float) -> np.ndarray:
    """The point reached by Newton's steps along any creases, until the slope's square is under `enough`."""
    value = posterior(point)[0]
    for step in range(STEPS):
        if step % 5 == 0:
            curvature = survey_sides(posterior, point, factor).curvature
            values, vectors = np.linalg.eigh(np.nan_to_num(curvature))
            factor = factor @ vectors / np.sqrt(np.maximum(np.abs(values), 0.05))
        slope = sides_of(posterior, point, factor).slope
        if slope @ slope < enough:
            break
        point, value = _highest_along(posterior, point, value, factor @ slope)
    return point


def _highest_along(
    posterior: Posterior, point: np.ndarray, value: float, direction: np.ndarray
) -> tuple[np.ndarray, float]:
    """By bisection on the slope, which lands on a crease where backtracking would stop short of it."""
    low, high, best = 0.0, 2.0, point
    for _ in range(14):
        length = (low + high) / 2
        height, gradient = posterior(point + length * direction)
        low, high = (length, high) if height >= value and gradient @ direction > 0 else (low, length)
        if height > value:
            best, value = point + length * direction, height
    return best, value
