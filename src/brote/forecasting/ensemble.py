"""The published forecast: a weighted mean of the members' quantiles on the log scale, then recalibrated.

Weights and width start from defaults, chosen on Mexico's states up to March 2022, and move with the errors
of the look-back origins that are known at the origin.
"""

from collections.abc import Mapping

import numpy as np

from brote.forecasting.piece import Lessons
from brote.forecasting.scores import log_wis
from brote.forecasting.spread import widened

LOOK_BACK = (2, 4, 8, 12)  # weeks before the origin; each costs a fit of the model
DEFAULT_WEIGHTS = {"pooled": 0.4, "trend": 0.28, "mechanistic": 0.28, "replay": 0.04}
WIDTH, WIDTH_WHEN_LED = 1.1, 0.9  # default factors on the spread; a series that another leads surprises less
SHARPNESS = 3.0  # a weight goes as the member's log WIS to minus this power
DOUBT = 20  # scored weeks at which errors are half believed
LEASH = 1.5  # in logs: a member far from the trend counts as only this far, so that none runs away
WIDTHS = np.geomspace(0.5, 2.5, 17)


def combine(members: Mapping[str, np.ndarray], weights: Mapping[str, float], width: float) -> np.ndarray:
    """`trend` is always among the members."""
    logs, trend = np.log1p(list(members.values())), np.log1p(members["trend"])
    shares = [weights[name] for name in members]
    return widened(np.expm1(np.average(logs.clip(trend - LEASH, trend + LEASH), 0, shares)), width)


def learn_lessons(
    members: Mapping[str, np.ndarray], observed: np.ndarray, regions: int, led: bool
) -> Lessons:
    """From the statistical members' past quantiles, by scored week and level, over so many regions."""
    usual = WIDTH_WHEN_LED if led else WIDTH
    if not len(observed):
        return Lessons({}, usual, usual)
    mix = combine(members, DEFAULT_WEIGHTS, 1)
    worth = len(observed) / np.sqrt(regions)  # regions err together
    belief = worth / (worth + DOUBT)
    excess = {name: belief * _excess(quantiles, mix, observed) for name, quantiles in members.items()}
    losses = np.array([log_wis(widened(mix, width), observed).mean() for width in WIDTHS])
    best = WIDTHS[losses.argmin()] if np.ptp(losses) > 1e-9 else usual
    # Calm weeks are followed by waves and waves by calm, so the recent best is followed only half way.
    return Lessons(excess, float(usual * (best / usual) ** (belief / 2)), usual)


def excess_of_model(quantiles: np.ndarray, statistical: np.ndarray, observed: np.ndarray) -> float:
    """Like `Lessons.excess`, for a member whose errors are known in its own region alone."""
    return len(observed) / (len(observed) + DOUBT) * _excess(quantiles, statistical, observed)


def weigh(excess: Mapping[str, float]) -> dict[str, float]:
    raw = {name: DEFAULT_WEIGHTS[name] * np.exp(-SHARPNESS * value) for name, value in excess.items()}
    return {name: float(value / sum(raw.values())) for name, value in raw.items()}


def _excess(quantiles: np.ndarray, mix: np.ndarray, observed: np.ndarray) -> float:
    floor = 0.02  # where all counts are zero, the ratio of two tiny scores means nothing
    return float(
        np.log((log_wis(quantiles, observed).mean() + floor) / (log_wis(mix, observed).mean() + floor))
    )
