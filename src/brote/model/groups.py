"""Values by group: arrays whose axes have names, and broadcast by them.

An axis is a dimension, such as "age". A matrix has a second one for its columns, "age'".
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from brote.errors import InputError
from brote.text import Text

Axes = Mapping[str, tuple[str, ...]]  # each axis's groups, in the order of an array's last axes

_EXACT_ON_OBJECTS = (np.add, np.subtract, np.multiply, np.negative)


def dimension_of(axis: str) -> str:
    return axis.removesuffix("'")


def partner(axis: str) -> str:
    """The axis of a matrix's columns, given that of its rows; and the reverse."""
    return axis[:-1] if axis.endswith("'") else f"{axis}'"


def shape_of(axes: Axes) -> tuple[int, ...]:
    return tuple(map(len, axes.values()))


def size_of(axes: Axes) -> int:
    return prod(shape_of(axes))


def axes_of(value: Any) -> Axes:
    return getattr(value, "axes", {})


def listed(axes: Iterable[str]) -> str:
    """The axes as a model file has them: [age, strain]."""
    return f"[{', '.join(map(dimension_of, axes))}]"


@dataclass(frozen=True, eq=False)
class Grouped(NDArrayOperatorsMixin):
    """Numbers or symbols, [..., *groups]. Any axes before those of the groups are draws.

    A value without groups is a plain number or array, and broadcasts with this one.
    """

    axes: Axes
    values: np.ndarray

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if method != "__call__" or options:
            return NotImplemented
        axes = {axis: groups for value in inputs for axis, groups in axes_of(value).items()}
        arrays = [aligned(value, axes) for value in inputs]
        if function not in _EXACT_ON_OBJECTS and any(array.dtype == object for array in arrays):
            function = np.frompyfunc(function, len(arrays), 1)
        return Grouped(axes, function(*arrays))

    def total(self, over: Collection[str]) -> Any:
        """The sum over these axes."""
        places = tuple(i - len(self.axes) for i, axis in enumerate(self.axes) if axis in over)
        return grouped({a: g for a, g in self.axes.items() if a not in over}, self.values.sum(axis=places))

    def take(self, picks: Mapping[str, int]) -> Any:
        """One group along each of these axes."""
        rest = {axis: groups for axis, groups in self.axes.items() if axis not in picks}
        return grouped(rest, self.values[(..., *(picks.get(axis, slice(None)) for axis in self.axes))])

    def swap(self, dimension: str) -> "Grouped":
        """The same numbers, with the rows of this dimension called columns and the columns rows."""
        axes = {partner(a) if dimension_of(a) == dimension else a: groups for a, groups in self.axes.items()}
        return Grouped(axes, self.values)

    def mix(self, other: "Grouped", dimension: str) -> "Grouped":
        """For each row i of this matrix, the sum over j of self[i, j] * other[j]."""
        return (self * other.swap(dimension)).total([partner(dimension)])


def grouped(axes: Axes, values: Any) -> Any:
    """An array [..., *groups] as a value."""
    return Grouped(axes, np.asarray(values)) if axes else np.asarray(values)[()]


def aligned(value: Any, axes: Axes) -> np.ndarray:
    """A value's array on these axes, with a length of 1 on those that it lacks."""
    if not isinstance(value, Grouped):
        return np.asarray(value)[(..., *[None] * len(axes))]
    own, lead = list(value.axes), value.values.ndim - len(value.axes)
    order = [lead + own.index(axis) for axis in axes if axis in own]
    array = value.values.transpose(*range(lead), *order)
    return array[(..., *(slice(None) if axis in own else None for axis in axes))]


def spread(value: Any, axes: Axes) -> np.ndarray:
    """A value's array on these axes, repeated along those that it lacks."""
    if not axes:
        return np.asarray(value)
    array = aligned(value, axes)
    return np.broadcast_to(array, array.shape[: array.ndim - len(axes)] + shape_of(axes))


def flat(value: Any, axes: Axes) -> np.ndarray:
    """A value's array [..., group], with all its groups on one axis."""
    array = spread(value, axes)
    return array.reshape(*array.shape[: array.ndim - len(axes)], size_of(axes))


def plain(value: Any) -> Any:
    """A value without the names of its axes."""
    return value.values if isinstance(value, Grouped) else value


def summed(value: Any, over: Collection[str]) -> Any:
    """The sum over whichever of these axes the value has."""
    found = [axis for axis in axes_of(value) if axis in over]
    return value.total(found) if found else value


# What `sum` and `mix` do, on anything with the methods of `Grouped`.


def total(value: Any, *dimensions: str) -> Any:
    """The sum over everything, or over these dimensions; of a matrix, over its columns."""
    axes = axes_of(value)
    if not dimensions:
        return summed(value, axes)
    for dimension in dimensions:
        if dimension not in axes:
            has = Text("It has {axes}.", axes=listed(axes)) if axes else Text("It has no groups.")
            raise InputError(
                Text('what sum() is given has no dimension "{dimension}".', dimension=dimension), has
            )
    return value.total([partner(name) if partner(name) in axes else name for name in dimensions])


def mix(matrix: Any, value: Any) -> Any:
    columns = [axis for axis in axes_of(matrix) if axis.endswith("'")]
    if len(columns) != 1:
        raise InputError(
            Text('mix(m, x) takes first a matrix, with one dimension twice, as in dims = ["age", "age"].'),
            Text("For two matrices write mix(m, mix(n, x))."),
        )
    dimension, axes = partner(columns[0]), axes_of(value)
    if any(axis.endswith("'") for axis in axes):
        raise InputError(
            Text("mix(m, x) takes second a value by group, not a matrix."), Text("Swap them, or use *.")
        )
    if dimension not in axes:
        raise InputError(
            Text(
                'mix() has a matrix by "{dimension}", but what it mixes has no such dimension.',
                dimension=dimension,
            )
        )
    return matrix.mix(value, dimension)


def marks(axes: Axes, picks: Mapping[str, Sequence[int]]) -> Any:
    """1 in the groups picked and 0 in the others, on the axes that are picked from."""
    found: Any = 1.0
    for axis, indices in picks.items():
        found = found * Grouped({axis: axes[axis]}, np.isin(np.arange(len(axes[axis])), indices) * 1.0)
    return found
