"""Notice a file whose last days are still being filled in."""

import numpy as np

from brote.forecasting.panel import Series
from brote.forecasting.rhythm import Rhythm

# On Mexico's complete counts, cut at each day up to March 2022, the guard fires once: on Christmas Day 2020.
COLLAPSE = 0.4  # the last counts over those a week before, against the same ratio in the weeks before that
MOST = 0.75  # the share of regions that must be falling
ENOUGH = 30  # counts a week before, without which no fall is clear
FALLING = 0.8  # the same ratio, below which a region is falling
RECOVERED = 0.95  # and at which days are complete enough to use
LONGEST = 21  # days


def incomplete_days(series: Series, parts: np.ndarray, rhythm: Rhythm) -> int:
    """How many of the series' last days collapse in all regions at once."""
    end = int(series.last.max()) + 1
    if series.level or end < 28:
        return 0
    daily = (series.daily[parts, :end] / rhythm.days_off[:end])[:, ::-1][:, : 2 * LONGEST + 7]
    known = np.isfinite(daily[:, :-7] + daily[:, 7:])
    now, before = np.where(known, daily[:, :-7], 0), np.where(known, daily[:, 7:], 0)

    def ratio(first: int, days: int) -> float:
        span = slice(first, first + days)
        return float((now[:, span].sum() + 0.5) / (before[:, span].sum() + 0.5))

    days = int(np.searchsorted(before.sum(axis=0).cumsum(), ENOUGH)) + 1
    usual = min(ratio(7, 14), 1.0)
    if days > 7 or ratio(0, days) > COLLAPSE * usual:
        return 0
    last, earlier = now[:, :days].sum(axis=1), before[:, :days].sum(axis=1)
    telling = earlier >= min(3, earlier.max())
    if (last < FALLING * usual * earlier)[telling].mean() < MOST:
        return 0
    # One region's sudden fall may be real, unless the series was level or the fall is nearly to nothing.
    if telling.sum() < 3 and usual < FALLING and ratio(0, days) > COLLAPSE**2:
        return 0
    usual = min(ratio(14, 14), 1.0)

    def first_day_at(share: float) -> int:
        return next((day for day in range(days, LONGEST) if ratio(day, 3) >= share * usual), LONGEST)

    # A long tail fills in slowly; a short one is not made long by a real decline before it.
    return min(first_day_at(RECOVERED), 5 * first_day_at(FALLING) // 2)
