"""`[dimensions]`, and the numbers that are given for each of their groups."""

import re
from typing import Any

import numpy as np

from brote.errors import suggest
from brote.model.expression import Expression
from brote.model.groups import Axes, Grouped, listed, partner, shape_of
from brote.model.source import Entry
from brote.text import Text

MAX_DIMENSIONS = 6
MAX_GROUPS = 5000  # in one dimension


class Table(Grouped):
    """Numbers by group, as a leaf of an expression. Unlike other arrays, it can be compared and hashed."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Table) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def _key(self) -> tuple[Any, ...]:
        return tuple(self.axes.items()), self.values.tobytes()


def read_dimensions(table: Entry) -> dict[str, tuple[str, ...]]:
    dimensions = {entry.key: read_labels(entry) for entry in table.entries()}
    if len(dimensions) > MAX_DIMENSIONS:
        table.fail(
            Text("a model takes at most {most} dimensions.", most=MAX_DIMENSIONS), Text("Merge some of them.")
        )
    for name, labels in dimensions.items():
        if twice := [label for label in labels if label in dimensions]:
            table[name].fail(
                Text('"{name}" is both a group and a dimension.', name=twice[0]), Text("Rename one.")
            )
    return dimensions


def read_labels(entry: Entry) -> tuple[str, ...]:
    """A list of groups; a number stands for groups called 1 to that number."""
    given = entry.value
    if type(given) is int and 0 < given <= MAX_GROUPS:
        given = list(range(1, given + 1))
    if not isinstance(given, list) or not 0 < len(given) <= MAX_GROUPS:
        entry.fail(
            Text(
                '"{key}" must list from 1 to {most} groups, such as ["0-19", "20+"].',
                key=entry.key,
                most=MAX_GROUPS,
            )
        )
    labels: dict[str, None] = {}
    for item in given:
        label = str(item).strip()
        if type(item) not in (str, int) or not re.fullmatch(r'((?!->|→)[^,\[\]":=*\x00-\x1f]){1,80}', label):
            entry.fail(
                Text("{label} cannot name a group.", label=repr(label[:80])),
                Text('Use up to 80 characters, without , [ ] " : = * ->.'),
            )
        if label in labels:
            entry.fail(
                Text('"{key}" has the group "{label}" twice.', key=entry.key, label=label),
                Text("Remove one."),
            )
        labels[label] = None
    return tuple(labels)


def axes_named(entry: Entry, names: list[str], dimensions: Axes) -> dict[str, tuple[str, ...]]:
    """The axes of these dimensions. One that comes twice makes a matrix."""
    axes: dict[str, tuple[str, ...]] = {}
    for name in names:
        if name not in dimensions:
            remedy = suggest(name, dimensions) or Text(
                'Add [dimensions], with {name} = ["a", "b"].', name=name[:80]
            )
            entry.fail(Text('unknown dimension "{name}".', name=name[:80]), remedy)
        if partner(name) in axes:
            entry.fail(Text('"{name}" is there three times. A matrix has it twice.', name=name))
        axes[partner(name) if name in axes else name] = dimensions[name]
    return axes


def read_axes(entry: Entry, dimensions: Axes) -> dict[str, tuple[str, ...]]:
    """The key `dims`."""
    return axes_named(entry, [item.text() for item in entry.items()], dimensions)


def is_nested(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(item, list) for item in value)


def read_by_group(entry: Entry, axes: Axes) -> Expression:
    """One expression for every group, or a number for each."""
    if not isinstance(entry.value, list):
        return entry.expression()
    return _table(axes, _numbers(entry, axes, by_knot=False))


def read_by_knot(entry: Entry, axes: Axes) -> tuple[Expression, ...]:
    """A curve's values, given as a list of knots for each group."""
    numbers = _numbers(entry, axes, by_knot=True)
    return tuple(_table(axes, numbers[..., knot]) for knot in range(numbers.shape[-1]))


def _table(axes: Axes, numbers: np.ndarray) -> Expression:
    return Expression(f"by {listed(axes)}", ("table", Table(axes, numbers)))


def _numbers(entry: Entry, axes: Axes, by_knot: bool) -> np.ndarray:
    name = entry.path[-2] if entry.key in ("value", "values") and len(entry.path) > 2 else entry.key
    if not axes:
        entry.fail(
            Text('"{name}" has a list of values but no dimension.', name=name),
            Text('Write { dims = "age", value = [...] }.'),
        )
    cells = np.array(entry.value, dtype=object)
    wanted = shape_of(axes)
    if cells.shape[: len(axes)] != wanted or cells.ndim != len(axes) + by_knot or not cells.size:
        ragged = any(isinstance(cell, list) for cell in cells.ravel())
        given = Text("rows of different lengths") if ragged else " × ".join(map(str, cells.shape))
        if by_knot and cells.shape == wanted:
            given = Text("{size} numbers", size=given)
        size = " × ".join(map(str, wanted))
        entry.fail(
            Text(
                '"{name}" is by {axes} and then by knot, which takes {size} lists, not {given}.',
                name=name,
                axes=listed(axes),
                size=size,
                given=given,
            )
            if by_knot
            else Text(
                '"{name}" is by {axes}, which takes {size} values, not {given}.',
                name=name,
                axes=listed(axes),
                size=size,
                given=given,
            ),
            Text("Give one for each group, or one for all."),
        )
    if not all(type(cell) in (int, float) and abs(cell) < 1e308 for cell in cells.ravel()):
        first = next(iter(axes.values()))[0]
        entry.fail(
            Text('the list of "{name}" must hold finite numbers, without quotes.', name=name),
            Text(
                'For a formula or a prior in one group, add an entry such as "{name}[{first}]" = ...',
                name=name,
                first=first,
            ),
        )
    return cells.astype(float)
