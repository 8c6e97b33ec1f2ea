"""Where an outcome is least, between a grid's points: for the median, and draw by draw."""

import itertools
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from brote.errors import InputError, suggest
from brote.inference.method import Progress
from brote.model.selection import named, split_name
from brote.text import Text
from brote.whatif.grid import Axis, Grid, cells, over_points, placed
from brote.whatif.outcomes import OUTCOMES, Key, Measures, measure, quantiles
from brote.whatif.subject import spread_over

FINEST = 1e-4  # of an axis's range
MOST_ROUNDS = 40
SPREAD_DRAWS = 400  # leaves ten beyond each end of a 95% interval
FLAT = 1e-5  # differences below this share of the outcome are the solver's, not the model's


@dataclass(frozen=True, eq=False)
class Optimum:
    objective: Key
    point: np.ndarray  # [axis]: where the median over the draws is least
    value: np.ndarray  # the median, low and high there
    by_draw: np.ndarray  # [draw, axis]: where each draw's own outcome is least
    on_edge: tuple[str, ...]  # the parameters that are at an end of their range
    flat: bool  # the outcome is the same all over the grid


def read_objective(text: str) -> Key:
    found = re.fullmatch(r"\s*(\w+)\s*\(\s*(\w+(?:\[[^\[\]]*\])?)\s*\)\s*", str(text))
    if not found:
        raise InputError(
            Text('--minimize "{text}": write an outcome of a quantity, such as "peak(cases)".', text=text)
        )
    if found[1] not in OUTCOMES:
        raise InputError(
            Text('--minimize "{text}": there is no outcome "{name}".', text=text, name=found[1]),
            suggest(found[1], OUTCOMES),
        )
    return named(*split_name(found[2])), found[1]


def find_optimum(grid: Grid, objective: Key, progress: Progress) -> Optimum:
    subject, axes, points = grid.subject, grid.axes, cells(grid.axes)
    medians = grid.surface(objective)[0].ravel()
    if np.isnan(medians).all():
        raise InputError(
            Text('"{name}" does not peak within these days anywhere on the grid.', name=objective[0]),
            Text("Raise --days."),
        )
    only, row = Measures((objective[0],)), OUTCOMES.index(objective[1])

    def summary(tried: np.ndarray) -> np.ndarray:
        parts = (quantiles(found[row]) for found in over_points(subject, axes, tried, only))
        return np.concatenate(list(parts), axis=1)

    def median(_: np.ndarray, tried: np.ndarray) -> np.ndarray:
        return summary(tried)[0]

    some = spread_over(len(subject), SPREAD_DRAWS)

    def own(searches: np.ndarray, tried: np.ndarray) -> np.ndarray:
        return measure(placed(subject, axes, tried, some[searches]), only)[row]

    best = _search(median, points[[np.nanargmin(medians)]], axes, progress)
    by_draw = _search(own, points[grid.best_cells[some]], axes, progress) if len(some) > 1 else best
    ends = [axis.name for axis, value in zip(axes, best[0], strict=True) if value in axis.points[[0, -1]]]
    flat = np.nanmax(medians) - np.nanmin(medians) <= FLAT * np.nanmax(np.abs(medians))
    return Optimum(objective, best[0], summary(best)[:, 0], by_draw, tuple(ends), bool(flat))


def _search(
    cost: Callable[[np.ndarray, np.ndarray], np.ndarray],
    starts: np.ndarray,
    axes: Sequence[Axis],
    progress: Progress,
) -> np.ndarray:
    """A pattern search from each start [search, axis], all in one batch. It needs no smoothness.

    Each round tries five values on each axis, moves to the best, and closes in unless that was an outer one.
    """
    pattern = np.array(sorted(itertools.product((0, -1, 1, -2, 2), repeat=len(axes)), key=np.linalg.norm))
    low, high = (np.array([axis.points[end] for axis in axes]) for end in (0, -1))
    dated = np.array([axis.dated for axis in axes])
    centres = starts.astype(float)
    steps = np.tile([np.diff(axis.points).max() / 2 for axis in axes], (len(starts), 1))
    for done in range(MOST_ROUNDS):
        live = np.flatnonzero((steps > np.where(dated, 0.4, FINEST * (high - low))).any(axis=1))
        if not len(live):
            break
        progress(Text("Refining the optimum"), done, MOST_ROUNDS)
        tried = np.clip(centres[live, None] + pattern * steps[live, None], low, high)
        tried = np.where(dated, tried.round(), tried)
        costs = cost(live.repeat(len(pattern)), tried.reshape(-1, len(axes))).reshape(len(live), -1)
        costs = np.where(np.isnan(costs), np.inf, costs)
        chosen = costs.argmin(axis=1)
        chosen[np.isclose(costs.min(axis=1), costs[:, 0], rtol=1e-9, atol=0)] = 0
        centres[live] = tried[np.arange(len(live)), chosen]
        steps[live] *= np.where(np.abs(pattern[chosen]).max(axis=1, keepdims=True) == 2, 1, 0.5)
    return centres
