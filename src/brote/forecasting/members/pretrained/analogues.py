"""What followed the moments in a series' own past that were most like the present."""

from collections.abc import Iterator

import numpy as np

# How much a difference counts in: the level, the last growth, the growth before it, and the time of year.
LIKENESSES = ((1.0, 1.0, 1.0, 0.0), (0.5, 0.3, 0.3, 8.0))
NEAR = 0.3  # the distance within which moments are as good as the same


def soft(change: np.ndarray) -> np.ndarray:
    """A change in logs, on a scale that is fine near 0 and tame far from it."""
    return np.arcsinh(3 * change)


def leads_of(year: float) -> tuple[int, ...]:
    """The periods ahead at which a path is summed up."""
    return (1, 2, 4) if year > 12 else (1, 2, 3)


def analogues(logs: np.ndarray, seen: np.ndarray, year: float) -> Iterator[np.ndarray]:
    """For each likeness: the mean growth after such moments, its spread, and how many of them there were."""
    step = max(round(year / 26), 1)  # two weeks, or a month
    back, leads = 4 * step, leads_of(year)
    smooth, periods = (logs[..., 1:] + logs[..., :-1]) / 2, logs.shape[-1] - 1
    logs, seen, moments = logs[..., 1:], seen[..., 1:], periods - back - leads[-1]
    usable = (seen[..., :moments] & seen[..., -moments:]).astype(np.float32)
    number = usable.sum(axis=-1, keepdims=True) + 1e-3

    distances = []
    level = smooth[..., back:]
    for state in (level, level - smooth[..., back - step : -step], level - smooth[..., :-back]):
        then = state[..., :moments]
        mean = np.vecdot(then, usable)[..., None] / number
        variance = np.vecdot(then * then, usable)[..., None] / number - mean**2
        distances.append((then - state[..., -1:]) ** 2 / (variance.clip(0) + 0.01))
    ago = np.arange(moments)[::-1] + leads[-1]
    distances.append((1 - np.cos(2 * np.pi * ago / year)).astype(np.float32))

    growth = [logs[..., back + lead :][..., :moments] - logs[..., back:][..., :moments] for lead in leads]
    for likeness in LIKENESSES:
        distance = sum((part * one for part, one in zip(likeness, distances, strict=True)), NEAR)
        weight = usable / (distance * distance * distance)
        total = weight.sum(axis=-1) + NEAR
        means = [np.vecdot(weight, one) / total for one in growth]
        yield from (soft(mean) for mean in means)
        yield 2 * np.vecdot(weight, np.abs(growth[-1] - means[-1][..., None])) / total
        yield np.log(total) / 3
