"""How surely one series is the sum of some others.

Each function takes series over the same dates, with NaN where there is no count. Independent counts of n
cases differ by about the square root of n, and a total and the sum of its parts do not.
"""

from enum import IntEnum

import numpy as np
import pandas as pd

SURE = 6.0  # log odds of about 400 to 1, for one candidate
MOST_UNLISTED = 1.25  # a total over the sum of its listed parts, where some such as "unknown" are not listed
FEWEST_DATES = 6  # to tell a sum that is not exact


class Verdict(IntEnum):
    NO = 0
    POSSIBLE = 1  # nothing speaks against it
    DOUBTFUL = 2  # more like a total than chance would make it
    NEAR = 3
    EXACT = 4


def judge(total: np.ndarray, parts: np.ndarray, tried: float = 1) -> Verdict:
    """Return whether `total` is the sum of the rows of `parts`, as the best of `tried` candidates."""
    shared = ~np.isnan(total) & ~np.isnan(parts).all(axis=0)
    skipped = (np.isnan(total) & (np.nansum(parts, axis=0) > 0)).sum()  # a total has a row when its parts do
    total, parts = total[shared], parts[:, shared]
    summed = np.nansum(parts, axis=0)
    if not summed.sum() > 0:
        return Verdict.NO if total.sum() > 0 or skipped else Verdict.POSSIBLE
    odds, matches = _odds(total, summed, ~np.isnan(parts).any(axis=0))
    odds -= skipped
    if odds >= SURE + np.log(tried):
        return Verdict.EXACT
    running = len(total) > 2 and np.mean(np.diff(total) < 0) < 0.1 and np.mean(np.diff(summed) < 0) < 0.4
    if running and np.isnan(parts).any() and _is_bracketed(total, parts):
        return Verdict.NEAR
    ratio = total.sum() / summed.sum()
    if not 0.97 <= ratio <= MOST_UNLISTED or (skipped > len(total) / 2 and not running):
        return Verdict.NO
    possible = Verdict.POSSIBLE if np.mean(total >= 0.97 * summed) >= 0.9 else Verdict.NO
    if matches == 1 and odds >= SURE / 2 + np.log(tried):
        return Verdict.DOUBTFUL
    series = np.array([total, summed, parts[np.nansum(parts, axis=1).argmax()]])
    # A hidden count would pass for scatter, unless its part is small.
    shown = np.nansum(parts, axis=1) @ np.isnan(parts) <= 0.05 * summed.sum()
    series = series[:, (shown | (shown.sum() < 2 * FEWEST_DATES)) & ~np.isnan(series[2])]
    if running:  # totals that only rise follow one another whatever they are; their steps need not
        series = np.diff(series)
        series = series[:, (series >= 0).all(axis=0)]
    return max(possible, _closeness(*series[:, series.any(axis=0)], tried=tried))


def _odds(total: np.ndarray, summed: np.ndarray, complete: np.ndarray) -> tuple[float, float]:
    """Return the log odds for an exact sum against chance, and the share of dates on which it is exact."""
    news = ((total != 0) | (summed != 0)) & (
        (np.diff(total, prepend=-1) != 0) | (np.diff(summed, prepend=-1) != 0)
    )
    total, summed, complete = total[news], summed[news], complete[news]
    chance = np.minimum(0.5, 1 / np.sqrt(2 * np.pi * (np.abs(total) + np.abs(summed))))
    _, value, times = np.unique(summed, return_inverse=True, return_counts=True)
    chance = np.clip((times[value] - 1) / len(summed), chance, 0.75)  # as where nearly every count is 1
    match = np.abs(total - summed) <= 1e-6 * np.abs(total)
    expected = np.where(complete, 0.8, 0.5)  # an absent part is a zero, or a count that is hidden
    missed = np.where(complete | (total < summed), 0.2, 0.5)
    odds = np.where(
        match, np.log(np.maximum(expected / chance, 1)), np.log(np.minimum(missed / (1 - chance), 0.8))
    ).sum()
    return float(odds), float(match.mean())


def _is_bracketed(total: np.ndarray, parts: np.ndarray) -> bool:
    """Return whether a running total lies between its parts' last totals and their next, which are close."""
    known = pd.DataFrame(parts.T)
    low = known.ffill().fillna(0).sum(axis=1).to_numpy()
    high = known.bfill().sum(axis=1, skipna=False).to_numpy()
    bounded = ~np.isnan(high) & (total > 0)
    if bounded.sum() < FEWEST_DATES or np.median((high - low)[bounded] / total[bounded]) > 0.3:
        return False
    return bool(np.mean(((low <= total) & (total <= high))[bounded]) >= 0.9)


def _closeness(total: np.ndarray, summed: np.ndarray, largest: np.ndarray, *, tried: float) -> Verdict:
    """Return whether a series follows a sum far more closely than it follows the sum's largest part."""
    if len(total) < FEWEST_DATES or not 0 < largest.sum() < 0.9 * summed.sum() or total.sum() <= 0:
        return Verdict.NO
    above, ratio = np.mean(total >= 0.995 * summed) >= 0.95, total.sum() / summed.sum()
    if not above and abs(ratio - 1) > 0.03:
        return Verdict.NO
    with_sum, with_part = _scatter(total, summed), _scatter(total, largest)
    if with_part < 0.05:  # made or smoothed numbers, whose scatter tells nothing
        return Verdict.NO if tried > 1 else Verdict.NEAR if ratio <= 1.06 else Verdict.DOUBTFUL
    # The log of a ratio of two variances has a standard deviation of about 2 / sqrt(n).
    needed = (2.5 if above else 3.5) + np.log(tried) / 3
    if with_sum / with_part < min(0.4, np.exp(-2 * needed / np.sqrt(len(total)))):
        return Verdict.NEAR
    closer = with_sum < (0.8 if above else 0.25) * with_part
    return Verdict.DOUBTFUL if closer and tried == 1 else Verdict.NO


def _scatter(one: np.ndarray, other: np.ndarray) -> float:
    """Return the variance of two series about their mean ratio, over what independent counts would have."""
    ratio = one.sum() / other.sum()
    return float(np.mean((one - ratio * other) ** 2 / np.maximum(np.abs(one) + ratio**2 * np.abs(other), 1)))


def are_proportional(parts: np.ndarray) -> bool:
    """Return whether series are multiples of one, so that a sum among them is a single coincidence."""
    known = np.nan_to_num(parts)
    shares = known / np.maximum(known.sum(axis=1, keepdims=True), 1e-9)
    shares = shares[known.any(axis=1)]
    return len(shares) < 2 or bool(np.allclose(shares, shares[0], rtol=1e-9, atol=0))
