"""The weekly forecast spread over days, in the spacing that the data have."""

import datetime as dt

import numpy as np

from brote.forecasting.hub import HIGH, LOW, MEDIAN
from brote.forecasting.piece import Target
from brote.forecasting.spread import DISPERSION

DAILY_SD = 0.15  # of a large daily count about its share of the week


def spread_over_days(
    quantiles: np.ndarray, target: Target, reference: dt.date, spacing: int
) -> dict[str, np.ndarray]:
    """Columns `date, days, expected, low, high`, from the day after the last count through the horizon.

    A week's expected counts, with those already reported, add up to its median.
    """
    days = np.arange(1, len(target.exposure) + 1)
    week_ends = (reference - target.last).days + 7 * np.arange(len(quantiles))
    starts = np.arange(0, len(days), spacing)
    ends = np.minimum(starts + spacing, len(days))
    dates = np.datetime64(target.last, "ns") + ends * np.timedelta64(1, "D")
    if target.level:
        expected, low, high = (
            np.expm1(np.interp(ends, [0, *week_ends], np.log1p([target.now, *quantiles[:, level]]))).round(3)
            for level in (MEDIAN, LOW, HIGH)
        )
        return {"date": dates, "days": np.ones_like(ends), "expected": expected, "low": low, "high": high}

    week = (days - week_ends[0] + 6) // 7  # negative for days before horizon 0
    inside, horizon = week >= 0, np.maximum(week, 0)
    rate = np.exp(
        np.interp(days, [-3, *(week_ends - 3)], np.log(np.r_[target.now, quantiles[:, MEDIAN]] + 0.5))
    )
    shape = rate * target.exposure
    share = shape / np.bincount(horizon[inside], shape[inside])[horizon]
    to_come = (quantiles - target.counted[:, None]).clip(0)[horizon]
    expected, low, high = (
        np.add.reduceat(share * to_come[:, level], starts) for level in (MEDIAN, LOW, HIGH)
    )
    # A whole week's noise is in the quantiles already; a part of a week has some of its own.
    own = np.clip(1 - np.add.reduceat(share, starts), 0, 1).round(9)
    noise = 1.96 * np.sqrt(own * (DISPERSION * expected + (DAILY_SD * expected) ** 2))
    skew = 0.6 * own * (high > 0)
    low = np.clip(
        expected - np.hypot(expected - low, noise * np.sqrt(low / np.maximum(expected, 1e-9))), 0, None
    )
    high = expected + np.hypot(high - expected, noise) + skew
    if target.whole:
        low, high = np.minimum(low.round(), expected), np.maximum(high.round(), expected)
    return {
        "date": dates,
        "days": ends - starts,
        "expected": expected.round(3),
        "low": low.round(3),
        "high": high.round(3),
    }
