"""Scores of quantile forecasts. The last axis of `quantiles` runs over the levels.

These are a line each, and run inside every forecast, so they do not load a scoring library;
the tests hold them equal to scoringrules'.
"""

import numpy as np

from brote.forecasting.hub import HIGH, LEVELS, LOW, QUARTILE_1, QUARTILE_3


def wis(quantiles: np.ndarray, observed: np.ndarray, levels: np.ndarray = LEVELS) -> np.ndarray:
    """Weighted interval score: the mean over τ of 2·max(τ·e, (τ − 1)·e), e = observed − quantile."""
    error = np.asarray(observed)[..., None] - quantiles
    return 2 * np.maximum(levels * error, (levels - 1) * error).mean(axis=-1)


def log_wis(quantiles: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """WIS on log(1 + x), which weighs small regions and quiet weeks like large ones."""
    return wis(np.log1p(quantiles), np.log1p(observed))


def covered(quantiles: np.ndarray, observed: np.ndarray, percent: int) -> np.ndarray:
    """Whether the central 50% or 95% interval holds the count, its ends included."""
    low, high = {50: (QUARTILE_1, QUARTILE_3), 95: (LOW, HIGH)}[percent]
    return (quantiles[..., low] <= observed) & (observed <= quantiles[..., high])


def bias(quantiles: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The share of quantiles above the count less the share below: 1 is far too high, −1 far too low."""
    return np.sign(quantiles - np.asarray(observed)[..., None]).mean(axis=-1)


def quantile_bias(quantiles: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """The `bias` of scoringutils: 1 − 2τ, for the nearest level τ that is as far out as the count.

    It is 0 at the median, 1 below every quantile and −1 above them all.
    """
    count = np.asarray(observed)[..., None]
    below = np.where(quantiles <= count, LEVELS, 0).max(axis=-1)
    above = np.where(quantiles >= count, LEVELS, 1).min(axis=-1)
    return 1 - 2 * np.select([below < 0.5, above > 0.5], [below, above], 0.5)
