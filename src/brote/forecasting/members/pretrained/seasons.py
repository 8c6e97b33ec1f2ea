"""The pretrained network's features of the time of year, from a series' own past years."""

from collections.abc import Iterator

import numpy as np

from brote.forecasting.members.pretrained.analogues import leads_of, soft

_AHEAD = np.array([-4, -2, 1, 2, 3, 4, 6])  # periods from this time of year, in past years
HARMONICS = 3


def past_years(logs: np.ndarray, seen: np.ndarray, year: float) -> Iterator[np.ndarray]:
    """What followed this time of year last year and on average, and how well past years have foretold."""
    now = logs.shape[-1] - 1
    smooth = logs
    if year > 12:
        smooth = logs.copy()
        smooth[..., 1:-1] = (logs[..., :-2] + logs[..., 2:]) / 4 + logs[..., 1:-1] / 2
    then = now - np.round(year * np.arange(1, int(now / year) + 1)).astype(int)
    there = (seen[..., then] | seen[..., then - 1]).astype(np.float32)
    share = there / there.sum(axis=-1, keepdims=True).clip(1)
    paths = smooth[..., then[:, None] + _AHEAD] - smooth[..., then, None]
    mean = (share[..., None] * paths).sum(axis=-2)
    levels = smooth[..., now, None] - smooth[..., then]
    yield from (np.sqrt(there.sum(axis=-1)) / 2, soft(mean), (share * levels).sum(axis=-1))
    yield np.sqrt((share * (paths[..., -2] - mean[..., -2, None]) ** 2).sum(axis=-1)) * 2
    yield from (there[..., :1] * soft(paths[..., 0, [0, 3, 5]]), there[..., 0] * levels[..., 0])
    # The last year beside the mean of those before it.
    back = np.arange(1 - round(year), 1)
    days = then[:-1, None] + back
    known = seen[..., days]
    usual = (smooth[..., days] * known).sum(axis=-2) / known.sum(axis=-2).clip(1)
    both = known.any(axis=-2) & seen[..., now + back]
    number = both.sum(axis=-1, keepdims=True).clip(1)
    ours, theirs = (
        both * (one - (one * both).sum(axis=-1, keepdims=True) / number)
        for one in (smooth[..., now + back], usual)
    )
    yield (ours * theirs).sum(axis=-1) / np.sqrt(
        ((ours**2).sum(axis=-1) + 0.2) * ((theirs**2).sum(axis=-1) + 0.2)
    )
    yield theirs[..., -1]
    yield ours[..., -1] - theirs[..., -1]


def usual_year(logs: np.ndarray, seen: np.ndarray, year: float) -> Iterator[np.ndarray]:
    """A smooth yearly curve through the past: where it goes next, and how far the series is off it."""
    periods, leads = logs.shape[-1], leads_of(year)
    angle = 2 * np.pi * np.arange(1 - periods, leads[-1] + 1)[:, None] * np.arange(1, HARMONICS + 1) / year
    waves = np.hstack([np.cos(angle), np.sin(angle)]).astype(np.float32)
    past, there = waves[:periods], seen.astype(np.float32)
    number = there.sum(axis=-1, keepdims=True).clip(1)
    apart = (logs - np.vecdot(logs, there)[..., None] / number) * there
    normal = (there @ (past[:, :, None] * past[:, None]).reshape(periods, -1)).reshape(
        *number.shape[:2], -1, 2 * HARMONICS
    )
    ridge = np.diag(np.tile(np.arange(1, HARMONICS + 1), 2) * year / 12).astype(np.float32)
    curve = np.linalg.solve(normal + ridge, (apart @ past)[..., None])[..., 0] @ waves.T
    off = (apart - curve[..., :periods]) * there
    sure = (number / year - 0.75).clip(0, 1)  # a wave within one year is no season
    yield sure * soft(
        curve[..., periods - 1 + np.array([-leads[-1], *leads])] - curve[..., periods - 1, None]
    )
    yield sure * curve[..., periods - 1, None]
    for span in (1, round(year / 4), round(year)):
        yield sure * off[..., -span:].mean(axis=-1, keepdims=True)
    yield sure * 2 * (1 - np.vecdot(off, off) / (np.vecdot(apart, apart) + 1))[..., None].clip(0, 0.95)
    yield 2 * ((logs < logs[..., -1:]) & seen).sum(axis=-1, keepdims=True) / number - 1
