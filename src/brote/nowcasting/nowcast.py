"""A series' recent counts as they will be once late reports are in, with draws of how they may be."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtri

from brote.nowcasting.delays import completeness
from brote.nowcasting.errors import OFFSET, SCORES, Errors, Hindsight, believed, learn_errors
from brote.nowcasting.expected import expected_counts
from brote.nowcasting.triangle import FRESH, Triangle

DRAWS = 400
FADING = 0.85  # the correlation between the errors of neighbouring steps
REWRITE = 0.03  # the change, at the ends of the 95% interval, from revisions too rare to have been seen
REWRITE_FROM, REWRITE_COUNTS = (
    1.5,
    200,
)  # the normal score at which they begin; under this count they are larger
FURTHEST = 0.8, 2.0  # no error in the log goes past this, and this much more for the share still to come
TYPICAL = 300  # values that are not whole counts are scaled to about this, so that they show little noise


@dataclass(frozen=True, eq=False)
class Nowcast:
    """Arrays by region and period, for the last periods of the newest release."""

    reported: np.ndarray
    expected: np.ndarray
    completeness: np.ndarray
    added: np.ndarray  # by region and release: what each newly reported, as a steady count for a step
    steps_apart: np.ndarray  # from the middle of each of those releases' times to that of the next
    errors: Errors
    releases: int  # the number that it was learnt from
    step: int
    unit: float | None  # what counts as one; None for whole counts
    rows: np.ndarray  # each region's place among all, which seeds its draws

    def only(self, row: int) -> Self:
        """The nowcast of one of the regions, whose draws stay the same."""
        arrays = {
            name: getattr(self, name)[[row]]
            for name in ("reported", "expected", "completeness", "added", "rows")
        }
        return replace(self, **arrays, errors=replace(self.errors, size=self.errors.size[[row]]))

    def draws(self, row: int, count: int = DRAWS, seed: int = 1) -> np.ndarray:
        """Completed series of one region, by draw and period. Those of two regions go together by draw."""
        errors, unit = self.errors, self.unit or 1.0
        reported, expected = (
            one[row, ::-1].reshape(-1, self.step) / unit for one in (self.reported, self.expected)
        )
        steps, random = np.arange(len(expected)), np.random.default_rng([seed, 1, self.rows[row]])
        shared = np.random.default_rng([seed, 0]).standard_normal((count, len(steps)))
        scores = np.sqrt(errors.between_regions) * shared
        scores += np.sqrt(1 - errors.between_regions) * random.standard_normal(shared.shape)
        scores = scores @ np.linalg.cholesky(FADING ** np.abs(steps[:, None] - steps)).T
        scores = ndtri((np.arange(count) + 0.5) / count)[scores.argsort(axis=0).argsort(axis=0)]

        total = np.nansum(expected, axis=1) + OFFSET
        rare = np.sign(scores) * np.maximum(np.abs(scores) - REWRITE_FROM, 0) / (1.96 - REWRITE_FROM)
        error = errors.size[row] * np.interp(scores, SCORES, errors.shape)
        error += REWRITE * rare * np.sqrt(1 + REWRITE_COUNTS / total)
        limit = (
            FURTHEST[0] + FURTHEST[1] * np.nansum(np.abs(expected - reported), axis=1) / total + 10 / total
        )
        change = total * np.expm1(limit * np.tanh(error / limit))
        # A step's error falls mostly on its least complete days.
        doubt = np.abs(expected - reported) + 0.05 * expected + 1e-6
        draws = expected + change[..., None] * doubt / np.nansum(doubt, axis=1, keepdims=True).clip(1e-9)
        if self.step > 1:
            to_come = np.nan_to_num(draws - reported).clip(0)
            shares = random.gamma(errors.daily**-2, size=draws.shape) * to_come + 1e-12
            more = (to_come.sum(axis=-1) + random.random(change.shape)).astype(np.int64)
            draws += random.multinomial(more, shares / shares.sum(axis=-1, keepdims=True)) - to_come
        draws = np.maximum(draws, reported * ~errors.falls[:, None]).reshape(count, -1)[:, ::-1]
        return draws * unit if self.unit else draws.round()

    def error(self, steps_back: np.ndarray) -> np.ndarray:
        """The sd of the log of a step's total, as if it were normal, by region and how far back it ends."""
        size = self.errors.size
        place = np.clip(steps_back, 0, size.shape[1] - 1)
        first = np.minimum(place.astype(int), size.shape[1] - 2)
        spread = np.ptp(np.interp([-1.28, 1.28], SCORES, self.errors.shape)) / 2.56
        return spread * (size[:, first] + (place - first) * (size[:, first + 1] - size[:, first]))


def nowcast(
    releases: Sequence[np.ndarray], step: int, parts: np.ndarray, worked: np.ndarray | None = None
) -> Nowcast:
    """The nowcast of the last of two or more releases, each by region and period; all start together.

    `step` is 7 for daily counts and 1 for any other. `parts` is false for a region that is a total.
    `worked` is the share of a usual period's reporting that was done in each; it is less on a day off.
    """
    values = releases[-1][releases[-1] > 0]
    unit = (
        float(values.mean()) / TYPICAL
        if np.mean(values.round(6) % 1 > 0 if len(values) else 0) > 0.5
        else None
    )
    triangle = Triangle.of([release / (unit or 1) for release in releases], step, parts)
    shares = completeness(triangle)
    expected, added = expected_counts(triangle, shares, worked)
    reported = triangle.counts[1:, :, : triangle.delays]
    belief = believed(Hindsight.of(triangle, expected), triangle)[:, None]
    expected = reported + belief * (expected - reported)
    errors = learn_errors(Hindsight.of(triangle, expected), triangle, expected[-1])
    return Nowcast(
        reported=reported[-1, :, ::-1] * (unit or 1),
        expected=expected[-1, :, ::-1] * (unit or 1),
        completeness=1 / (1 + belief * (1 / shares[-1, :, ::-1] - 1)),
        added=added[-FRESH:].T * step * (unit or 1),
        steps_apart=np.diff((triangle.ends[1:] + triangle.ends[:-1])[-FRESH:]) / 2 / step,
        errors=errors,
        releases=len(releases),
        step=step,
        unit=unit,
        rows=np.arange(len(parts)),
    )
