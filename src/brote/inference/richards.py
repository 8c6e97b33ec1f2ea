"""The posterior of the Richards curve C' = r C (1 - (C / K)^a), as in Santana-Cibrian et al. (2020).

In r, a and K it is a thin, bent ridge, on which a chain needs millions of steps. So the t-walk moves
instead in the logarithms of the period's cases, a, log(K / C) on its last day, and the overdispersion.
The priors are still the paper's.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from brote.engine.frames import Reals
from brote.engine.native import Frame, load
from brote.inference.method import Sample, Settings
from brote.inference.twalk import run_walks
from brote.inference.walkers import Target

MOST_R = MOST_A = 2.0  # their priors are uniform from 0
OVERDISPERSION = 2.0, 0.1  # a gamma's shape and scale; variance = mean + overdispersion * mean ** 2
ROUNDS = (5_000, 40_000, 160_000, 640_000)  # steps of each chain


class Curve(NamedTuple):
    """Count i covers the days from `begins[i]` to `ends[i]`; on day 0 there are `first` cases."""

    point: Reals
    result: Reals
    size: int
    begins: Reals
    ends: Reals
    counts: Reals
    first: float
    low: float  # K's prior is uniform between these
    high: float


def sample_curve(
    ends: np.ndarray,
    spans: np.ndarray,
    counts: np.ndarray,
    first: float,
    final_size: tuple[float, float],
    settings: Settings,
) -> Sample | None:
    """Draws of r, a and K. None if the priors allow no curve that comes near the counts."""
    from scipy.optimize import minimize

    begins, ends, counts = (np.array(values, dtype=float) for values in (ends - spans, ends, counts))
    first, low, high = (float(value) for value in (first, *final_size))

    def frame() -> Frame:
        return Frame(Curve(np.zeros(4), np.zeros(1), len(counts), begins, ends, counts, first, low, high))

    def draws(points: np.ndarray) -> dict[str, np.ndarray]:
        cases, a, room, alpha = np.exp(points.T)
        size = (first + cases) * np.exp(room)
        r = np.log(np.expm1(a * np.log(size / first)) / np.expm1(a * room)) / (a * ends[-1])
        return {"r": r, "a": a, "K": size, "overdispersion": alpha}

    (density,) = load("from brote.inference.kernels.richards import density", "density")
    target = Target(density, frame, draws, len(counts))
    height = target.height()
    cases = min(counts.sum(), 0.9 * (high - first))
    middle = np.log(np.log(np.mean([max(low, first + cases), high]) / (first + cases)))
    grid = product(np.log(cases) - np.array([0, 2]), [-2, -1, 0.5], [middle, *range(-30, 3, 2)], [-1.5])
    start = np.array(max(grid, key=height), dtype=float)
    if not np.isfinite(height(start)):
        return None
    centre = minimize(lambda point: -height(point), start, method="Nelder-Mead").x
    return run_walks(target, centre, 0.2 * np.eye(4), settings, "twalk", ROUNDS)
