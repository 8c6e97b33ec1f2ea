"""Whole paths that keep a forecast's quantiles, for questions about several periods or regions at once.

Quantiles say nothing of how errors go together. A Gaussian copula adds that, from two correlations that are
measured on past forecasts.
"""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import ndtri

from brote.errors import InputError
from brote.text import Text

MOST_VALUES = 50_000_000  # in one table of samples


@dataclass(frozen=True)
class Correlation:
    """How the errors of one forecast go together, on the scale of normal scores."""

    time: float = 0.8  # between horizons 0 and 1, and between any two of which one is twice as far ahead
    regions: float = 0.35  # between two regions, at one horizon

    def over_time(self, horizons: int) -> np.ndarray:
        """The correlation matrix of the horizons."""
        doublings = np.log2(np.arange(1, horizons + 1))
        return self.time ** np.abs(doublings[:, None] - doublings)


def trajectories(
    quantiles: np.ndarray,
    levels: np.ndarray,
    correlation: Correlation,
    draws: int,
    seed: int = 1,
    regions: Sequence[str] | None = None,
) -> np.ndarray:
    """Paths by draw, region and horizon, from quantiles by region, horizon and level.

    A region's paths depend on the seed and on its own name alone, so regions drawn apart can be added up.
    """
    names = [str(row) for row in range(len(quantiles))] if regions is None else regions
    scores = normal_scores(correlation, draws, quantiles.shape[1], seed, names)
    return at_scores(quantiles, levels, scores)


def normal_scores(
    correlation: Correlation, draws: int, horizons: int, seed: int, regions: Sequence[str]
) -> np.ndarray:
    """Correlated standard normals by draw, region and horizon, each margin spread evenly over its range."""
    shared = np.random.default_rng([seed, 0]).standard_normal((draws, 1, horizons))
    own = np.stack(
        [
            np.random.default_rng([seed, 1, zlib.crc32(name.encode())]).standard_normal((draws, horizons))
            for name in regions
        ],
        axis=1,
    )
    mixed = np.sqrt(correlation.regions) * shared + np.sqrt(1 - correlation.regions) * own
    mixed = mixed @ np.linalg.cholesky(correlation.over_time(horizons)).T
    return ndtri((np.arange(draws) + 0.5) / draws)[mixed.argsort(axis=0).argsort(axis=0)]


def at_scores(quantiles: np.ndarray, levels: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The values at these normal scores, which have one axis more than the forecast, in front.

    log(1 + x) runs straight in the score between two quantiles, and on from the outermost two.
    """
    knots, logs = ndtri(levels), np.log1p(np.maximum(quantiles, 0))[None]
    left = (np.searchsorted(knots, scores) - 1).clip(0, len(knots) - 2)
    low, high = (np.take_along_axis(logs, (left + side)[..., None], axis=-1)[..., 0] for side in (0, 1))
    part = (scores - knots[left]) / (knots[left + 1] - knots[left])
    return np.expm1(np.maximum(low + part * (high - low), 0))


def sample_table(
    forecast: pd.DataFrame, correlation: Correlation | Mapping[str, Correlation], draws: int, seed: int = 1
) -> pd.DataFrame:
    """A hubverse table of quantiles as one of samples, in which `output_type_id` numbers the paths from 1.

    Paths of one number go together over horizons and regions. Those of two targets are independent.
    `correlation` may be given by series.
    """
    most = MOST_VALUES * forecast["output_type_id"].nunique() // max(len(forecast), 1)
    if isinstance(draws, bool) or not isinstance(draws, int | np.integer) or not 1 <= draws <= most:
        raise InputError(
            Text(
                "The number of samples must be a whole number from 1 to {most}, not {draws}.",
                most=most,
                draws=repr(draws),
            )
        )
    tables = []
    for (region, target), rows in forecast.groupby(["location", "target"], sort=False):
        rows = rows.astype({"output_type_id": float}).sort_values(["horizon", "output_type_id"])
        levels = rows["output_type_id"].unique()
        quantiles = rows["value"].to_numpy(float).reshape(1, -1, len(levels))
        own_seed = zlib.crc32(f"{seed} {target}".encode())
        series = str(target).split(" ", 2)[-1]
        own = correlation.get(series, Correlation()) if isinstance(correlation, Mapping) else correlation
        paths = trajectories(quantiles, levels, own, draws, own_seed, [str(region)])[:, 0]
        table = rows.iloc[np.tile(np.arange(0, len(rows), len(levels)), draws)]
        tables.append(
            table.assign(
                output_type="sample",
                output_type_id=np.repeat(np.arange(1, draws + 1), paths.shape[1]),
                value=paths.ravel().round(3 if (quantiles % 1).any() else 0),
            )
        )
    return pd.concat(tables, ignore_index=True)
