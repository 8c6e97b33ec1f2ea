"""What the pretrained network sees: numbers that serve a village's measles and a nation's influenza.

Each is worked out from a window of counts that ends on the origin, so none can hold anything later.
Arrays run by origin, region and period, oldest first; training takes many origins at once.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from brote.forecasting.members.pretrained.analogues import analogues, soft
from brote.forecasting.members.pretrained.context import context_features
from brote.forecasting.members.pretrained.seasons import past_years, usual_year
from brote.forecasting.periods import Period

YEARS = {"week": 8, "month": 16}  # of history
LEADS = 8  # periods ahead that are learnt


@dataclass(frozen=True, eq=False)
class Window:
    """The counts of one series up to some origins. NaN is missing, or before the first count."""

    counts: np.ndarray  # by origin, region and period; `window_length` of them
    ends: np.ndarray  # by origin: the last day of the last period
    period: Period
    parts: np.ndarray  # by region: false for a total of the others
    disease: str | None = None
    country: str | None = None
    dated: bool = True
    days_off: bool = True  # false where their dips were taken out of the counts
    last_days: np.ndarray | None = (
        None  # daily counts only: the last three days of each of the last two weeks
    )
    leader: "Window | None" = None  # a series that comes sooner, as cases do before deaths


def window_length(period: Period) -> int:
    return round(YEARS[period.name] * period.per_year) + 8


def features(window: Window) -> tuple[np.ndarray, np.ndarray]:
    """The features by origin, region and number, and the log(1 + count) that growth is measured from."""
    counts, year = window.counts.astype(np.float32), window.period.per_year
    seen = np.isfinite(counts)
    logs = _filled(np.log1p(counts), seen)
    usual = np.expm1(logs[..., -4:]).mean(axis=-1)
    trust = (usual + 3) / (usual + 10)  # one small count says little of the level
    base = np.log1p(trust * np.expm1(logs[..., -1]) + (1 - trust) * usual)
    weight = _weights(logs, seen, window.parts)
    common, anyone = (
        (weight[..., None] * logs).sum(axis=1, keepdims=True),
        seen.sum(axis=1, keepdims=True) > 0,
    )
    total = np.log1p((np.expm1(logs[..., -5:]) * window.parts[:, None]).sum(axis=1, keepdims=True))
    growth = logs[..., -1] - logs[..., -3]
    rising = (weight * np.tanh(3 * growth)).sum(axis=1, keepdims=True)
    scatter = np.sqrt(
        (weight * (growth - (weight * growth).sum(axis=1, keepdims=True)) ** 2).sum(1, keepdims=True)
    )
    columns = [
        np.minimum(base, 10) / 4,  # past some thousands, size changes nothing
        1 / np.sqrt(1 + usual),
        1 - seen[..., -4:].mean(axis=-1),
        np.log(1 + seen.sum(axis=-1) / year),
        1 / (1 + seen.sum(axis=-1) / 4),
        *_recent(logs, base, 12),
        *_history(logs, seen, base, year),
        -np.log((weight**2).sum(axis=1, keepdims=True).clip(0.01, 1)) / 2,  # how many regions there are
        rising,
        scatter,
        soft(np.diff(total)),
        *_recent(common, common[..., -1], 8),
        *_history(common, anyone, common[..., -1], year),
        *_apart(logs - common),
        *_last_days(window, weight),
        *_leader(window, logs),
        context_features(
            window.ends, window.period, window.disease, window.country, window.dated, window.days_off
        )[:, None],
    ]
    blocks = (one if np.ndim(one) == 3 else one[..., None] for one in columns)
    wide = [np.broadcast_to(one, (*base.shape, one.shape[-1])) for one in blocks]
    return np.concatenate(wide, axis=-1, dtype=np.float32), base


def _filled(logs: np.ndarray, seen: np.ndarray) -> np.ndarray:
    """Each gap with the last value before it, or else the first; 0 where there is none."""
    latest = np.where(seen, np.arange(seen.shape[-1], dtype=np.int16), seen.argmax(axis=-1)[..., None])
    return np.nan_to_num(np.take_along_axis(logs, np.maximum.accumulate(latest, axis=-1), axis=-1))


def _weights(logs: np.ndarray, seen: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """Each region's share in what is common to all: alike, but for those with few counts or none lately."""
    size = np.expm1(logs[..., -12:]).mean(axis=-1)
    weight = (size + 0.01) / (size + 30) * (parts & seen[..., -1]) + 1e-9
    return (weight / weight.sum(axis=1, keepdims=True)).astype(np.float32)


def _recent(logs: np.ndarray, base: np.ndarray, lags: int) -> Iterator[np.ndarray]:
    """The last periods, and how rough the series is."""
    yield soft(logs[..., -lags:] - base[..., None])
    steps = np.diff(logs[..., -41:])
    yield soft(2 * steps[..., -5:])
    bends = np.abs(np.diff(steps))
    for span in (4, 12, 39):
        yield np.log(bends[..., -span:].mean(axis=-1) + 0.02) / 2 + 0.5
    yield (steps[..., 1:] * steps[..., :-1]).sum(axis=-1) / ((steps**2).sum(axis=-1) + 0.01) * 2
    # The same changes beside the series' own noise: a step that is chance in one place is news in another.
    noise = bends[..., -12:].mean(axis=-1, keepdims=True) + 0.03
    yield np.arcsinh((logs[..., -1:] - logs[..., [-2, -3, -4, -5, -7]]) / noise)


def _apart(gap: np.ndarray) -> Iterator[np.ndarray]:
    """How far a region has lately strayed from its usual place among the others."""
    for span in (2, 4, 8, 16, 52):
        yield soft(1.5 * (gap[..., -1] - gap[..., -span - 1 : -1].mean(axis=-1)))


def _history(logs: np.ndarray, seen: np.ndarray, base: np.ndarray, year: float) -> Iterator[np.ndarray]:
    yield from _past(logs, seen, base, year)
    for kind in (past_years, usual_year, analogues):
        yield from kind(logs, seen, year)


def _past(logs: np.ndarray, seen: np.ndarray, base: np.ndarray, year: float) -> Iterator[np.ndarray]:
    """Where the level stands in its own past, and how much of a wave is behind it."""
    quarter, whole = round(year / 4), round(year)
    for back in (1, 2, 3):
        yield soft(logs[..., -(back + 1) * quarter : -back * quarter].mean(axis=-1) - base) / 2
    for span in (quarter, 2 * quarter, whole, 2 * whole, logs.shape[-1]):
        yield soft(base - logs[..., -span:].max(axis=-1)) / 2
        yield soft(base - logs[..., -span:].min(axis=-1)) / 2
    for span in (whole, logs.shape[-1]):
        number = seen[..., -span:].sum(axis=-1).clip(1)
        mean = (logs[..., -span:] * seen[..., -span:]).sum(axis=-1) / number
        spread = np.sqrt(
            ((logs[..., -span:] - mean[..., None]) ** 2 * seen[..., -span:]).sum(axis=-1) / number
        )
        yield from (base - mean, spread, np.tanh((base - mean) / (2 * spread + 0.1)) * 2)
    half = logs[..., : -2 * quarter - 1 : -1]
    yield from (np.sqrt(half.argmax(axis=-1) / quarter), np.sqrt(half.argmin(axis=-1) / quarter))
    # Earlier waves are a guide to how high this one can go, and to how many people it can reach.
    earlier = np.where(seen, logs, 0)[..., : -2 * quarter]
    some = seen[..., : -2 * quarter].any(axis=-1)
    yield some * soft(base - earlier.max(axis=-1)) / 2
    sums = (np.expm1(logs) * seen)[..., logs.shape[-1] % quarter :]
    sums = sums.reshape(*base.shape, -1, quarter).sum(axis=-1)
    halves = np.log1p(sums[..., 1:] + sums[..., :-1])
    yield some * soft(halves[..., -1] - halves[..., :-2].max(axis=-1)) / 2


def _last_days(window: Window, weight: np.ndarray) -> Iterator[np.ndarray]:
    """Whether the counts are daily, and if so how their last days compare with those a week before."""
    days = np.full((*weight.shape, 2), np.nan) if window.last_days is None else window.last_days
    growth = np.diff(np.log(days + 3))[..., 0]
    yield np.isfinite(growth)
    yield soft(np.nan_to_num(growth))
    yield soft((weight * np.nan_to_num(growth)).sum(axis=1, keepdims=True))


def _leader(window: Window, logs: np.ndarray) -> Iterator[np.ndarray]:
    """The growth of the leading series, and how far this one is from its recent share of it."""
    if window.leader is None:
        yield np.zeros((1, 1, 13))
        return
    counts = window.leader.counts[..., -12:]
    seen = np.isfinite(counts)
    first, there = _filled(np.log1p(counts), seen), seen[..., -2:].any(axis=-1)
    weight = _weights(first, seen, window.parts)
    share = np.log1p(np.expm1(logs[..., -6:]).sum(axis=-1)) - np.log1p(
        np.expm1(first[..., -7:-1]).sum(axis=-1)
    )
    steps = np.diff(first)
    yield from (
        there,
        there * np.minimum(first[..., -1], 10) / 4,
        there[..., None] * soft(2 * steps[..., -5:]),
    )
    yield soft(2 * (weight[..., None] * steps[..., -3:]).sum(axis=1, keepdims=True))
    yield there * soft(np.log1p(np.expm1(first[..., -2]) * np.exp(share)) - logs[..., -1])
    yield from list(_last_days(window.leader, weight))[1:]
