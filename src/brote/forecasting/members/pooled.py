"""`pooled`: quantile LightGBM over all regions of the file, on what the trend's prior leaves unexplained.

It sees no growth common to all regions: that would tell it the date, and it would learn each wave by heart.
"""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np

from brote.engine.threads import in_threads
from brote.forecasting.forecaster import CannotForecast, Quantiles
from brote.forecasting.members.trend import prior_growth, prior_scale
from brote.forecasting.signals import LEADS, Signals
from brote.forecasting.snapshot import Snapshot
from brote.forecasting.spread import DISPERSION, HEAVY, NORMAL, count_quantiles, in_periods
from brote.text import Text

RETRAIN = 6  # periods between trainings, on a grid fixed in the calendar
FEWEST_ROWS = 600  # past forecasts with a known outcome
FEWEST_WEEKS = 20  # trees that have seen only the rise of a first wave forecast endless growth
MOST_ROWS = 30_000
LEARNT_LEVELS = (0.1, 0.5, 0.9)  # the other quantiles follow from these, with heavy tails
NINETY = 19  # the position of 0.9 among the hub's levels
TREES = 25
SETTINGS = {
    "objective": "quantile",
    "learning_rate": 0.2,
    "num_leaves": 12,
    "min_data_in_leaf": 100,
    "feature_fraction": 0.6,
    "max_bin": 31,
    "num_threads": 1,
    "force_col_wise": True,
    "deterministic": True,
    "seed": 1,
    "verbose": -1,
}
OPTIMISM = 1.3  # quantiles learnt in sample are too close together by about this


class Pooled:
    """An instance keeps what it has trained, so it serves the origins of one file only."""

    name = "pooled"

    def __init__(self) -> None:
        self._trained: dict[dt.date, dict[str, Trees | None]] = {}

    def forecast(self, known: Snapshot, horizon: int) -> Quantiles:
        period, origin = known.panel.period, known.origin
        number = origin.month if period.monthly else origin.toordinal() // 7
        day = min(period.shift(origin, -(number % RETRAIN)).item(), origin)
        if day not in self._trained:
            then = known.earlier(day)
            signals = {one.series: one.signals for one in then.each_series()} if then else {}
            self._trained[day] = dict(zip(signals, in_threads(train, [*signals.values()]), strict=True))
        trees = self._trained[day].get(known.series)
        if not trees or not set(trees.features) <= set(known.signals.features):  # the leader may have changed
            raise CannotForecast(Text("the file has too little past to learn from"))
        return Quantiles(in_periods(trees(known.signals), known, horizon))


@dataclass(frozen=True, eq=False)
class Trees:
    features: tuple[str, ...]
    boosters: tuple[Any, ...]

    def __call__(self, signals: Signals) -> np.ndarray:
        """Quantiles by region, lead and level."""
        regions, weeks = signals.anchor.shape
        region, lead = np.indices((regions, len(LEADS))).reshape(2, -1)
        rows = _rows(signals, self.features, region, np.full_like(region, weeks - 1), lead)
        learnt = np.sort([booster.predict(rows, num_threads=1) for booster in self.boosters], axis=0)
        low, median, high = learnt.reshape(3, regions, -1) * prior_scale(signals)[1][:, -1]
        centre = np.log1p(signals.anchor[:, -1:]) + prior_growth(signals)[:, -1] + median
        mean = np.expm1(np.maximum(centre, 0))
        # Only the rate's share of the learnt spread has heavy tails: take the counting noise out first.
        noise = NORMAL[NINETY] * np.sqrt(DISPERSION * mean) / (mean + 1)
        below, above = (
            np.sqrt(np.maximum((OPTIMISM * side) ** 2 - noise**2, (side / 2) ** 2))[..., None]
            for side in (median - low, high - median)
        )
        return count_quantiles(mean, np.where(HEAVY < 0, below, above) * HEAVY / HEAVY[NINETY])


def train(signals: Signals) -> Trees | None:
    """The trees for a series, or None where there is too little to learn from."""
    errors = (signals.outcomes() - prior_growth(signals)) / prior_scale(signals)[1]
    region, week, lead = np.nonzero(np.isfinite(errors))
    if len(region) < FEWEST_ROWS or len(np.unique(week)) < FEWEST_WEEKS:
        return None
    if len(region) > MOST_ROWS:
        # Among thousands of towns most counts are tiny, and say the least.
        chance = np.sqrt(signals.anchor[region, week].clip(0.1, 100))
        keep = np.argsort(np.random.default_rng(1).exponential(size=len(region)) / chance)[:MOST_ROWS]
        region, week, lead = region[keep], week[keep], lead[keep]
    import lightgbm

    features = tuple(name for name in signals.features if "common" not in name)
    rows, wanted = _rows(signals, features, region, week, lead), errors[region, week, lead]

    def booster(level: float) -> Any:
        data = lightgbm.Dataset(rows, wanted, params=SETTINGS)
        return lightgbm.train({**SETTINGS, "alpha": level}, data, TREES)

    return Trees(features, tuple(in_threads(booster, LEARNT_LEVELS)))


def _rows(
    signals: Signals, features: tuple[str, ...], region: np.ndarray, week: np.ndarray, lead: np.ndarray
) -> np.ndarray:
    own = {name: values[region, week] for name, values in signals.features.items()}
    turns = [own["latest"] - own["growth"], own["growth"] - own["earlier"]]
    return np.column_stack([*(own[name] for name in features), *turns, lead])
