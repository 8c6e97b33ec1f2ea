"""What the recent past says of the next weeks: growth here, growth elsewhere, and the leading series.

Arrays run by region and week, or by month for monthly counts. Weeks are counted back from each region's own
last day, so the newest counts always fill the last one, whatever its weekday. Constants were chosen on
Mexico's states up to March 2022, and those for jitter on simulated seasonal counts.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from brote.forecasting.panel import Panel, Series
from brote.forecasting.rhythm import Rhythm

LEADS = np.arange(1, 5)  # weeks ahead that are learnt; longer ones carry the fourth on
MAX_WEEKS = 260  # of history
FEW = 15  # growth between two counts of about n is believed by n / (n + FEW)
LATEST_DAYS = 3  # the end of the last week, which shows whether growth is turning
USUAL_JITTER = 0.003  # the other constants already allow for this much
DRIFT = 0.4  # how far the true level moves in a week, against which small counts are smoothed


@dataclass(frozen=True, eq=False)
class Signals:
    """`count` is a week's count as if no day were off; `anchor` is the same with small counts smoothed."""

    count: np.ndarray
    anchor: np.ndarray
    features: Mapping[str, np.ndarray]
    learn_from: np.ndarray  # by region and week: true where there is a past to learn from
    level: bool
    leader: str | None = None  # the series that gives early warning of this one

    @property
    def led(self) -> bool:
        return self.leader is not None

    def outcomes(self) -> np.ndarray:
        """Log growth from the anchor to each lead, by region, week and lead; NaN where not yet known."""
        later = np.stack([shifted(self.count, -lead) for lead in LEADS.tolist()], axis=-1)
        return np.where(
            self.learn_from[..., None], np.log1p(later) - np.log1p(self.anchor)[..., None], np.nan
        )


def read_signals(panel: Panel, rhythms: Mapping[str, Rhythm]) -> dict[str, Signals]:
    own = {name: _own(panel, series, rhythms[name]) for name, series in panel.series.items()}
    flows = [name for name, series in panel.series.items() if not series.level]
    # Milder outcomes are commoner and come sooner, so the largest flow leads the others.
    leader = max(flows, key=lambda name: np.nansum(panel.series[name].daily[panel.parts]), default=None)
    return {
        name: _led(signals, own[leader], leader) if leader and name != leader and name in flows else signals
        for name, signals in own.items()
    }


def latest_counts(panel: Panel, series: Series, rhythm: Rhythm) -> np.ndarray:
    """The last of each region's `Signals.count`, for a fraction of the work."""
    return _by_period(panel, series, rhythm, MAX_WEEKS if series.level else 1)[0][:, -1]


def _by_period(panel: Panel, series: Series, rhythm: Rhythm, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The counts of at most so many last periods, and the growth in the last days of each."""
    period = panel.period
    weeks = min(int(np.ceil(panel.days / period.days)), most)
    ends = panel.shift(series.last[:, None], -np.arange(weeks)[::-1])
    days = np.minimum(ends, series.last[:, None])[..., None] + np.arange(-27 if period.monthly else -6, 1)
    values = np.where(
        days >= 0, series.daily[np.arange(len(days))[:, None, None], np.maximum(days, 0)], np.nan
    )
    if series.level:
        values = _carried(values.reshape(len(days), -1)).reshape(days.shape)
        return values[..., -1], _growth(values[..., -1], values[..., -1 - LATEST_DAYS]) * 7 / LATEST_DAYS
    exposure = np.where(np.isfinite(values), rhythm.exposure(days), 0)
    tail = LATEST_DAYS * _rate(values[..., -LATEST_DAYS:], exposure[..., -LATEST_DAYS:])
    trust = np.minimum(exposure[..., -LATEST_DAYS:].mean(axis=-1), 1)  # a weekend's few counts say less
    return period.days * _rate(values, exposure), _growth(
        tail, shifted(tail, 1), FEW / np.maximum(trust, 1e-3)
    )


def _own(panel: Panel, series: Series, rhythm: Rhythm) -> Signals:
    parts, period = panel.parts, panel.period
    count, latest = _by_period(panel, series, rhythm, MAX_WEEKS)
    steady = _carried(count)
    jitter = _jitter(count)
    growth = _growth(steady, shifted(steady, 1))
    anchor = _smoothed(steady, jitter)
    trust = 1 / (1 + FEW * jitter[:, None] * anchor / (anchor + FEW))
    growth, latest = growth * trust, latest * trust
    size = np.log1p(anchor)
    sizeable = np.nan_to_num(anchor / (anchor + 3))
    padded = np.pad(size, ((0, 0), (int(period.per_year) - 1, 0)), constant_values=np.nan)
    year = sliding_window_view(padded, int(period.per_year), axis=1)
    features = {
        "growth": growth,
        "latest": latest,
        "earlier": shifted(growth, 1),
        "earliest": _growth(shifted(steady, 2), shifted(steady, 4)) / 2,
        "surprise": np.log1p(steady) - size,
        "size": size,
        "over_year": sizeable * (size - np.nansum(year, axis=-1) / np.isfinite(year).sum(axis=-1).clip(1)),
        "over_peak": size - np.fmax.accumulate(size, axis=1),
        "over_low": size - np.fmin.reduce(year[..., -10:], axis=-1),
        "over_high": size - np.fmax.reduce(year[..., -10:], axis=-1),
    }
    features = {name: np.nan_to_num(value) for name, value in features.items()}

    # Regions that stopped reporting early have weeks of their own, which would blur the common growth.
    current = parts & (series.last >= series.last.max() - 3)
    weight = np.nan_to_num(anchor / (anchor + 10 * FEW)) * current[:, None]
    for name in ("growth", "latest", "earlier"):
        common = (weight * features[name]).sum(axis=0) / (weight.sum(axis=0) + 1e-9)
        features[f"common_{name}"] = np.where(
            (series.last >= series.last.max() - 3)[:, None], sizeable * common, features[name]
        )
    learn_from = parts[:, None] & np.isfinite(count) & (np.nan_to_num(shifted(anchor, 1)) > 0.05)
    return Signals(count, np.nan_to_num(anchor), features, learn_from, series.level)


def _led(follower: Signals, leader: Signals, its_name: str) -> Signals:
    """Add the leader's growth, and how far the follower is from its recent share of the leader."""
    source = np.nan_to_num(shifted(leader.count, 1))
    both = np.isfinite(follower.count) & np.isfinite(shifted(leader.count, 1))
    ratio = _recent_sum(np.where(both, follower.count, 0)) / (_recent_sum(np.where(both, source, 0)) + 10)
    led = np.isfinite(leader.count) & (leader.anchor >= follower.anchor)
    sizeable = (follower.anchor + ratio * source) / (follower.anchor + ratio * source + 1)
    features = dict(follower.features)
    for name in ("growth", "latest", "earlier", "common_growth", "common_latest"):
        features[f"leader_{name}"] = np.where(led, sizeable * leader.features[name], features[name])
    features["implied"] = np.where(led & both, np.log1p(ratio * source) - features["size"], 0)
    return Signals(follower.count, follower.anchor, features, follower.learn_from, follower.level, its_name)


def _rate(values: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    total = exposure.sum(axis=-1)
    return np.nansum(values, axis=-1) / np.where(total > 0.1, total, np.nan)


def _growth(now: np.ndarray, before: np.ndarray, few: float | np.ndarray = FEW) -> np.ndarray:
    size = (now + before) / 2
    return np.nan_to_num((np.log1p(now) - np.log1p(before)) * size / (size + few))


def _jitter(count: np.ndarray) -> np.ndarray:
    """By region, the variance of a week's log count that is neither trend nor Poisson, over the last year.

    Third differences take out smooth waves, and leave 20 times the variance of white noise.
    """
    year = count[:, -52:]
    middle = (year[:, 1:-2] + year[:, 2:-1]) / 2
    excess = np.diff(np.log1p(year), 3) ** 2 / 20 - 1 / (middle + 1)
    weight = np.where(np.isfinite(excess), middle / (middle + FEW), 0) ** 2
    mean = (weight * np.nan_to_num(excess).clip(max=0.5)).sum(axis=1) / (weight.sum(axis=1) + 3)
    return np.maximum(mean - USUAL_JITTER, 0)


def _smoothed(count: np.ndarray, jitter: np.ndarray) -> np.ndarray:
    """A local-level filter: its gain is near 1 for hundreds of counts, a third for ones, less with jitter."""
    anchor = count.copy()
    for week in range(1, count.shape[1]):
        before, now = anchor[:, week - 1], count[:, week]
        ratio = DRIFT**2 / (1 / (np.maximum(before, now) + 0.5) + 4 * jitter)
        gain = (np.sqrt(ratio**2 + 4 * ratio) - ratio) / 2
        anchor[:, week] = np.where(np.isfinite(before), before + gain * (now - before), now)
    return anchor


def shifted(values: np.ndarray, weeks: int) -> np.ndarray:
    """The value `weeks` earlier."""
    moved, kept = np.full_like(values, np.nan), max(values.shape[1] - abs(weeks), 0)
    if weeks >= 0:
        moved[:, weeks:] = values[:, :kept]
    else:
        moved[:, :kept] = values[:, -weeks:]
    return moved


def _carried(values: np.ndarray) -> np.ndarray:
    """Each gap filled with the last value before it."""
    latest = np.maximum.accumulate(np.where(np.isfinite(values), np.arange(values.shape[1]), 0), axis=1)
    return np.take_along_axis(values, latest, axis=1)


def _recent_sum(values: np.ndarray, weeks: int = 6) -> np.ndarray:
    running = np.cumsum(values, axis=1)
    return running - np.nan_to_num(shifted(running, weeks))
