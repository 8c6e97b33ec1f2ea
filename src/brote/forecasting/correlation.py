"""How the errors of recent forecasts went together, over horizons and between regions."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from brote.forecasting.cutoff import Cutoff
from brote.forecasting.hub import LEVELS
from brote.forecasting.trajectories import Correlation

PAIRS = 100  # of horizons, at which a measured correlation over time is half believed
ORIGINS = 8  # and the origins for one between regions: a few weeks show only one turn of one wave


def measure_correlation(series: str, now: Cutoff, past: Sequence[Cutoff]) -> Correlation:
    """The correlations of the look-back forecasts' normal scores, drawn towards the usual ones."""
    usual, sums = Correlation(), np.zeros(6)
    for then in past:
        if not (made := then.forecasts.get(series)):
            continue
        there, here = then.shared_rows(now.known)
        quantiles = np.expm1(np.log1p(list(made.values())).mean(axis=0))[there]
        scores = normal_score(quantiles, then.observed(now.known)[series][here])
        scores = scores[(quantiles[:, 0, 0] < quantiles[:, 0, len(LEVELS) // 2]) & np.isfinite(scores[:, 0])]
        both = scores[:, :2][np.isfinite(scores[:, :2]).all(axis=1) & (then.horizon > 1)]
        first, squares = scores[:, 0], (scores[:, 0] ** 2).sum()
        between = (first.sum() ** 2 - squares) / max(len(first) - 1, 1)
        several = len(first) > 1
        sums += [both.prod(axis=1).sum(), (both**2).sum() / 2, len(both), between, squares * several, several]
    over_time, between_regions = sums[[0, 3]] / (sums[[1, 4]] + 1e-9)
    time = (sums[2] * over_time + PAIRS * usual.time) / (sums[2] + PAIRS)
    regions = (sums[5] * between_regions + ORIGINS * usual.regions) / (sums[5] + ORIGINS)
    return Correlation(round(float(np.clip(time, 0.05, 0.95)), 3), round(float(np.clip(regions, 0, 0.95)), 3))


def normal_score(quantiles: np.ndarray, observed: np.ndarray) -> np.ndarray:
    """Where each count fell in its forecast, as a standard normal; NaN with no count or forecast."""
    knots = ndtri(LEVELS)
    between = np.r_[knots[0] - 0.3, (knots[1:] + knots[:-1]) / 2, knots[-1] + 0.3]
    below, up_to = ((quantiles < observed[..., None] + edge).sum(axis=-1) for edge in (-1e-6, 1e-6))
    return (between[below] + between[up_to]) / 2 + 0 * (observed + quantiles[..., 0])
