"""Groups named outside expressions: `I[0-19,new]`, `severe[60+]`, and `cases[age]` for each age."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np

from brote.ages import band
from brote.errors import InputError, suggest
from brote.model.groups import Axes, axes_of, dimension_of, listed, partner, shape_of, size_of
from brote.text import Text, together

_NAMED = re.compile(r"\s*([^\[\]]*?)\s*\[([^\[\]]*)\]\s*")


def split_name(text: str) -> tuple[str, tuple[str, ...]]:
    """`I[0-19, new]` as its bare name and what the brackets hold."""
    if "[" not in text or not (found := _NAMED.fullmatch(text)):
        return text, ()
    items = (item.strip() for item in found[2].split(","))
    return found[1], tuple(item[1:-1] if re.fullmatch("\".*\"|'.*'", item) else item for item in items)


def bare(text: str) -> str:
    """A name without its groups."""
    return split_name(text)[0]


def named(name: str, labels: Sequence[str]) -> str:
    return f"{name}[{','.join(labels)}]" if labels else name


def group_names(name: str, axes: Axes) -> list[str]:
    """A name for each group, in the order of a flattened array."""
    return [named(name, labels) for labels in product(*axes.values())]


def members(groups: Sequence[str], label: str) -> tuple[int, ...]:
    """Where a label is among the groups; for a wider band of ages, the groups that exactly fill it."""
    if label in groups:
        return (groups.index(label),)
    if not (whole := band(label)):
        return tuple(i for i, group in enumerate(groups) if group.casefold() == label.casefold())[:1]
    bands = [(found, i) for i, group in enumerate(groups) if (found := band(group))]
    inside = sorted((found, i) for found, i in bands if whole[0] <= found[0] and found[1] <= whole[1])
    if not inside or (inside[0][0][0], inside[-1][0][1]) != whole:
        return ()
    joined = all(before[0][1] == after[0][0] for before, after in pairwise(inside))
    return tuple(i for _, i in inside) if joined else ()


def find_groups(axes: Axes, labels: Sequence[str], *, one_each: bool = False) -> dict[str, tuple[int, ...]]:
    """The groups that each label means, by axis. A dimension's own name, or *, means all of its groups.

    With `one_each`, as in an expression, a label must be one group and the order of the axes does not count.
    """

    def meant(axis: str, label: str) -> tuple[int, ...]:
        if label in (dimension_of(axis), "*") and not one_each:
            return tuple(range(len(axes[axis])))
        found = members(axes[axis], label)
        return () if one_each and len(found) > 1 else found

    if len(labels) == len(axes) and not one_each:
        in_order = {axis: meant(axis, label) for axis, label in zip(axes, labels, strict=True)}
        if all(in_order.values()):
            return in_order
    picks: dict[str, tuple[int, ...]] = {}
    for label in labels:
        if not axes:
            raise InputError(
                Text('"{label}" is picked from something that has no groups.', label=label[:80]),
                Text("Remove it."),
            )
        holders = [axis for axis in sorted(axes, key=len) if meant(axis, label)]  # rows before columns
        if not holders:
            known = [group for groups in axes.values() for group in groups]
            raise InputError(
                Text('there is no group "{label}" in {axes}.', label=label[:80], axes=listed(axes)),
                suggest(label, known),
            )
        free = [axis for axis in holders if axis not in picks]
        if not free:
            raise InputError(
                Text(
                    '"{label}" is a second group of "{dimension}".',
                    label=label,
                    dimension=dimension_of(holders[0]),
                ),
                Text("Name only one."),
            )
        if len(rivals := dict.fromkeys(map(dimension_of, free))) > 1:
            raise InputError(
                Text('"{label}" is a group of both {names}.', label=label, names=together(rivals)),
                Text("Give their groups different names."),
            )
        picks[free[0]] = meant(free[0], label)
    return picks


def pick(value: Any, *labels: str) -> Any:
    """The group that `x["label"]` means in an expression."""
    axes = axes_of(value)
    picks = {axis: found[0] for axis, found in find_groups(axes, labels, one_each=True).items()}
    value = value.take(picks)
    for axis in picks:  # a matrix's row is an ordinary value by group
        if partner(axis) in axes and partner(axis) not in picks and not axis.endswith("'"):
            value = value.swap(axis)
    return value


@dataclass(frozen=True, eq=False)
class Selection:
    """Some of a quantity's groups, from `Model.select`."""

    name: str
    axes: Axes  # all of the quantity's
    picks: Mapping[str, tuple[int, ...]]  # along the axes where only some groups are meant
    kept: Axes  # the axes that were asked for by name, in that order; a reading sums over the others

    @property
    def mask(self) -> np.ndarray:
        """Whether each of the quantity's groups is meant."""
        mask = np.zeros(shape_of(self.axes), dtype=bool)
        mask[np.ix_(*(self.picks.get(axis, range(len(groups))) for axis, groups in self.axes.items()))] = True
        return mask

    def rows(self, places: np.ndarray) -> np.ndarray:
        """For each reading, the entries of `places` [*groups] that it sums: [reading, entry]."""
        for index, axis in enumerate(self.axes):
            if axis in self.picks:
                places = places.take(self.picks[axis], index)
        order = [list(self.axes).index(axis) for axis in self.kept]
        return np.moveaxis(places, order, range(len(order))).reshape(size_of(self.kept), -1)


def select(name: str, axes: Axes, labels: Sequence[str]) -> Selection:
    found = find_groups(axes, labels)
    kept = {
        axis: axes[axis] for axis, label in zip(found, labels, strict=True) if label == dimension_of(axis)
    }
    return Selection(name, axes, {axis: picks for axis, picks in found.items() if axis not in kept}, kept)
