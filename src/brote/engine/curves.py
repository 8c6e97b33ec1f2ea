"""A curve as one polynomial between each pair of knots.

Only arithmetic and `abs` are used, so the values may be numbers, draws or symbols.
"""

from typing import Any

import numpy as np


def coefficients(days: np.ndarray, values: np.ndarray, interpolate: str) -> list[np.ndarray]:
    """For each power of (t - knot), its coefficient from each knot but the last. Knots are the last axis."""
    start = values[..., :-1]
    if interpolate == "step":
        return [start]
    width = np.diff(days)
    secant = (values[..., 1:] - start) * (1 / width)
    if interpolate == "linear":
        return [start, secant]
    if len(days) < 3:
        return [start, secant, 0 * secant, 0 * secant]
    slope = _monotone_slopes(width, secant)
    left, right = slope[..., :-1], slope[..., 1:]
    return [
        start,
        left,
        (3 * secant - 2 * left - right) * (1 / width),
        (left + right - 2 * secant) * width**-2.0,
    ]


def _monotone_slopes(width: np.ndarray, secant: np.ndarray) -> np.ndarray:
    """Fritsch and Butland (1984): a weighted harmonic mean of the secants, and 0 where they turn."""
    before, after = secant[..., :-1], secant[..., 1:]
    w1, w2 = 2 * width[1:] + width[:-1], width[1:] + 2 * width[:-1]
    inner = (
        (abs(before) * after + before * abs(after))
        * ((w1 + w2) / 2)
        / (w1 * abs(after) + w2 * abs(before) + 1e-100)
    )
    first = _end_slope(width[0], width[1], secant[..., :1], secant[..., 1:2])
    last = _end_slope(width[-1], width[-2], secant[..., -1:], secant[..., -2:-1])
    return np.concatenate([first, inner, last], axis=-1)


def _end_slope(near: float, far: float, secant: Any, next_secant: Any) -> Any:
    """A parabola's slope, held between 0 and three times the secant."""
    slope = ((2 * near + far) * secant - near * next_secant) * (1 / (near + far))
    low, high = 1.5 * (secant - abs(secant)), 1.5 * (secant + abs(secant))
    return 0.5 * (low + high + abs(slope - low) - abs(slope - high))
