"""Outcomes over a grid of one or two parameters."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from brote.errors import InputError, suggest
from brote.inference.method import Progress
from brote.model.selection import bare
from brote.model.source import Entry
from brote.text import Text
from brote.whatif.changes import check_change, with_numbers
from brote.whatif.outcomes import Key, Measures, check_work, explain_failure, measure, summarise
from brote.whatif.subject import Subject

MOST_POINTS, MOST_CELLS = 5000, 40_000  # on one axis, and in all
TRAJECTORIES_AT_ONCE, STATES_AT_ONCE = 16_000, 2_000_000
COLUMNS = ("quantity", "outcome", "median", "low", "high")


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    points: np.ndarray  # rising; whole days from the start if `dated`
    dated: bool

    def shown(self, subject: Subject, points: Any) -> np.ndarray:
        return subject.dates(points) if self.dated else np.asarray(points)


@dataclass(frozen=True, eq=False)
class Grid:
    subject: Subject
    axes: Sequence[Axis]
    measures: Measures
    summary: np.ndarray  # [median, low, high; key; cell]
    best_cells: np.ndarray  # for each draw, where the objective was least
    notes: tuple[str, ...]

    def surface(self, key: Key) -> np.ndarray:
        """[median, low, high; first axis; second axis]"""
        return self.summary[:, self.measures.keys.index(key)].reshape(3, *(len(a.points) for a in self.axes))

    def table(self) -> pd.DataFrame:
        keys, points = self.measures.keys, cells(self.axes)
        swept = {
            f"{axis.name}_" if axis.name in COLUMNS else axis.name: axis.shown(self.subject, column).repeat(
                len(keys)
            )
            for axis, column in zip(self.axes, points.T, strict=True)
        }
        labels = np.tile(np.array(keys, dtype=object), (len(points), 1)).T
        numbers = self.summary.transpose(0, 2, 1).reshape(3, -1)
        return pd.DataFrame(swept | dict(zip(COLUMNS, [*labels, *numbers], strict=True)))


def read_axes(subject: Subject, ranges: Mapping[str, Any]) -> list[Axis]:
    if not isinstance(ranges, Mapping) or not 1 <= len(ranges) <= 2:
        raise InputError(
            Text("A sweep takes one or two parameters, each with its range, such as q=0.5:0.95:10.")
        )
    axes = [_read_axis(subject, name, given) for name, given in ranges.items()]
    if (count := prod(len(axis.points) for axis in axes)) > MOST_CELLS:
        raise InputError(
            Text("The grid has {count} points, and the limit is {most}.", count=count, most=MOST_CELLS),
            Text("Lower each COUNT."),
        )
    return axes


def _read_axis(subject: Subject, name: str, given: Any) -> Axis:
    model = subject.model
    known = [*model.parameters, *model.curves]
    if (own := bare(str(name))) not in known:
        raise InputError(
            Text('{model} has no parameter "{name}" to sweep.', model=model.name, name=name),
            suggest(own, known),
        )
    model.select(name)
    parts = given.split(":") if isinstance(given, str) else list(given) if isinstance(given, Sequence) else []
    place = f"{name}={':'.join(map(str, parts or [given]))}"
    if len(parts) != 3:
        raise InputError(Text("{place}: write a range as LOW:HIGH:COUNT, such as 0.5:0.95:10.", place=place))
    if not (str(parts[2]).strip().isdecimal() and 2 <= float(parts[2]) <= MOST_POINTS):
        raise InputError(
            Text("{place}: COUNT must be a whole number from 2 to {most}.", place=place, most=MOST_POINTS)
        )
    entries = [Entry(float(end) if isinstance(end, Real) else end, (name,), {(): place}) for end in parts[:2]]
    ends = [entry.expression() for entry in entries]
    if any(end.names for end in ends) or len({end.date is None for end in ends}) > 1:
        raise InputError(
            Text("{place}: LOW and HIGH must be two numbers, or two dates such as 2020-03-23.", place=place)
        )
    low, high = (float(end.evaluate({}, model.start)) for end in ends)
    if not low < high:
        raise InputError(Text("{place}: LOW must be less than HIGH.", place=place))
    dated = isinstance(ends[0].date, dt.date)
    points = np.linspace(low, high, int(parts[2]))
    # Fifteen digits leave 0.6 where the arithmetic gave 0.6000000000000001.
    tidy = points.round() if dated else np.array([float(f"{point:.15g}") for point in points])
    return Axis(name, np.unique(tidy), dated)


def cells(axes: Sequence[Axis]) -> np.ndarray:
    """[cell, axis], with the last axis changing fastest."""
    return np.stack(np.meshgrid(*(axis.points for axis in axes), indexing="ij"), -1).reshape(-1, len(axes))


def placed(subject: Subject, axes: Sequence[Axis], points: np.ndarray, draws: np.ndarray) -> Subject:
    """One trajectory for each row of `points`, with the draw of that number."""
    return with_numbers(subject.take(draws), {axis.name: points[:, place] for place, axis in enumerate(axes)})


def over_points(
    subject: Subject, axes: Sequence[Axis], points: np.ndarray, measures: Measures
) -> Iterator[np.ndarray]:
    """Outcomes [key, point, draw], for a few points at a time."""
    count = len(subject)
    stride = max(1, min(TRAJECTORIES_AT_ONCE, STATES_AT_ONCE // subject.states) // count)
    for first in range(0, len(points), stride):
        some = points[first : first + stride]
        batch = placed(subject, axes, some.repeat(count, axis=0), np.tile(np.arange(count), len(some)))
        found = measure(batch, measures)
        if np.isnan(found[0]).all():
            explain_failure(batch, found)
        yield found.reshape(-1, len(some), count)


def run_grid(
    subject: Subject, axes: Sequence[Axis], measures: Measures, objective: Key | None, progress: Progress
) -> Grid:
    points, keys = cells(axes), measures.keys
    check_work(subject, len(points), Text("lower each COUNT"))
    for corner in cells([Axis(axis.name, axis.points[[0, -1]], axis.dated) for axis in axes]):
        values = {axis.name: value for axis, value in zip(axes, corner, strict=True)}
        try:
            check_change(subject, with_numbers(subject, values))
        except InputError as error:
            where = ", ".join(f"{axis.name} = {axis.shown(subject, values[axis.name])}" for axis in axes)
            raise error.caused(Text("At {where}: {cause}", where=where, cause=error.cause)) from None

    summary = np.empty((3, len(keys), len(points)))
    least, best_cells = np.full(len(subject), np.inf), np.zeros(len(subject), dtype=int)
    done = failed = 0
    progress(Text("Sweeping"), 0, len(points))
    for found in over_points(subject, axes, points, measures):
        summary[..., done : done + found.shape[1]] = summarise(found, keys)
        if objective:
            own = np.nan_to_num(found[keys.index(objective)], nan=np.inf, posinf=np.inf)
            best_cells = np.where(own.min(axis=0) < least, done + own.argmin(axis=0), best_cells)
            least = np.minimum(least, own.min(axis=0))
        done, failed = done + found.shape[1], failed + int(np.isnan(found[0]).sum())
        progress(Text("Sweeping"), done, len(points))
    notes = list(subject.notes)
    if subject.source == "fit":
        notes.append(Text("Each swept value holds from day 0, so it can also change the past."))
    if failed:
        notes.append(Text("{count} trajectories could not be solved, and were left out.", count=failed))
    return Grid(subject, axes, measures, summary, best_cells, tuple(notes))
