"""The dimensions of everything in a model, and whether they fit together.

Each formula is evaluated on arrays of no draws, which gives its axes and costs nothing.
"""

import datetime as dt
from collections.abc import Callable
from functools import partial
from graphlib import TopologicalSorter
from itertools import combinations
from typing import Any

import numpy as np

from brote.errors import InputError
from brote.model.expression import OPERATIONS, Expression
from brote.model.groups import Axes, axes_of, grouped, listed, partner, shape_of, size_of
from brote.model.parts import SPREADS, Brackets, Move
from brote.model.priors import Prior
from brote.model.selection import Selection, bare, select, split_name
from brote.model.source import Entry
from brote.model.structure import End, Structure, read_end
from brote.text import Text

MAX_STATES = 100_000  # compartments, counting each group's
MAX_VALUES = 1_000_000  # in any one quantity, such as a matrix
MAX_LISTED = 1_500_000  # in all of a model's lists, so that it can be read again once saved


def infer_axes(model: Structure) -> dict[str, Axes]:
    """The axes of every name. Those of a formula are in the order of [dimensions]."""
    return _Shapes(model).axes


class _Shapes:
    def __init__(self, model: Structure) -> None:
        self.model, root = model, model.source
        self.axes: dict[str, Axes] = dict(model.compartment_axes)
        self.operations = {name: partial(self._bounded, function) for name, function in OPERATIONS.items()}
        if (states := sum(map(size_of, self.axes.values()))) > MAX_STATES:
            root["compartments"].fail(
                Text(
                    "with their groups these are {states} compartments, and brote takes {most}.",
                    states=states,
                    most=MAX_STATES,
                ),
                Text("Use fewer groups, or give some compartments fewer dimensions."),
            )
        tables = [part for parameter in model.parameters.values() for part in parameter.parts]
        tables += [value for curve in model.curves.values() for value in curve.values]
        trees = [part.tree for part in tables if isinstance(part, Expression)]
        if (numbers := sum(size_of(tree[1].axes) for tree in trees if tree[0] == "table")) > MAX_LISTED:
            root["parameters"].fail(
                Text(
                    "these list {numbers} numbers, and brote takes {most}.", numbers=numbers, most=MAX_LISTED
                ),
                Text("Use fewer groups."),
            )
        for name in model.order:
            if name in model.parameters:
                self._parameter(name)
        for name, curve in model.curves.items():
            parts = [*curve.values, *filter(None, (curve.prior, curve.walk))]
            self._declare(root["curves"][name], curve.axes, parts)
            for key, value in curve.fixed.items():
                self._group(root["curves"][name]["fixed"], key, [value])
        for name in model.order:
            if name in model.formulas:
                entry = root["define" if name in model.definitions else "flows"][name]
                self.axes[name] = self._of(entry, model.formulas[name])
        for name, flow in model.flows.items():
            self._flow(root["flows"][name], self.axes[name], (flow.source, flow.target), flow.brackets)
        for name, sd in model.noise.items():
            self._within(root["chance"][name], [sd], self.axes[name])
        for name, seen in model.observations.items():
            entry = root["observe"][name]
            self.axes[name] = self._no_matrix(
                entry, self._of(entry["level" if seen.level else "rate"], seen.mean)
            )
            if seen.spread:
                self._within(entry[SPREADS[seen.noise]], [seen.spread], {})
        for name in model.events:
            self._event(name)
        self._initial()
        for name, constraint in model.constraints.items():
            self._within(root["constraints"][name]["holds"], [constraint.holds], {})

    def _bounded(self, function: Callable[..., Any], *arguments: Any) -> Any:
        result = function(*arguments)
        if (size := size_of(axes_of(result))) > MAX_VALUES:
            raise InputError(
                Text(
                    "this has {size} values, by {axes}, and brote takes {most}.",
                    size=size,
                    axes=listed(result.axes),
                    most=MAX_VALUES,
                ),
                Text("Use fewer groups, or mix() by one matrix at a time."),
            )
        return result

    def _of(self, entry: Entry, *parts: Expression | Prior) -> Axes:
        found: set[str] = set()
        for formula in (f for part in parts for f in (part.arguments if isinstance(part, Prior) else [part])):
            known = {name: self.axes.get(name, {}) for name in formula.names}
            values = {name: grouped(axes, np.empty((0, *shape_of(axes)))) for name, axes in known.items()}
            try:
                if any(axes_of(time.evaluate(values, dt.date.min)) for time in formula.times):
                    raise InputError(
                        Text("a time in after(), during() or ramp() is one for all groups."),
                        Text('Pick a group\'s, as in after(opening["60+"]), or use a curve.'),
                    )
                found.update(axes_of(formula.evaluate(values, dt.date.min, self.operations)))
            except InputError as error:
                entry.fail(*error.args)
        dimensions = self.model.dimensions
        return {a: dimensions[name] for name in dimensions for a in (name, partner(name)) if a in found}

    def _within(self, entry: Entry, parts: list[Any], axes: Axes) -> None:
        if extra := [axis for axis in self._of(entry, *parts) if axis not in axes]:
            held = Text("is by {axes}", axes=listed(axes)) if axes else Text("is one number")
            self._no_matrix(entry, dict.fromkeys(extra, ()))
            entry.fail(
                Text(
                    '"{key}" {held}, but its formula varies by "{axis}".',
                    key=entry.key,
                    held=held,
                    axis=extra[0],
                ),
                Text("Add that up with sum(..., {axis}), or pick one group.", axis=extra[0]),
            )

    def _no_matrix(self, entry: Entry, axes: Axes) -> Axes:
        if any(axis.endswith("'") for axis in axes):
            entry.fail(
                Text('the formula of "{key}" is a matrix.', key=entry.key),
                Text("Write mix(matrix, x) to apply one."),
            )
        return axes

    def _declare(self, entry: Entry, declared: Axes, parts: list[Any]) -> None:
        if (size := size_of(declared)) > MAX_VALUES:
            entry.fail(
                Text(
                    '"{key}" has {size} values, and brote takes {most}.',
                    key=entry.key,
                    size=size,
                    most=MAX_VALUES,
                ),
                Text("Use fewer groups."),
            )
        self.axes[entry.key] = declared or self._of(entry, *parts)
        self._within(entry, parts, self.axes[entry.key])

    def _group(self, entry: Entry, key: str, parts: list[Any]) -> Selection:
        name, labels = split_name(key)
        self._within(entry, parts, self.axes[name])
        try:
            return select(name, self.axes[name], labels)
        except InputError as error:
            entry.fail(Text('in "{key}", {cause}', key=key, cause=error.cause), error.remedy)

    def _parameter(self, name: str) -> None:
        table, parameter = self.model.source["parameters"], self.model.parameters[name]
        self._declare(table[name], parameter.axes, [*filter(None, (parameter.value, parameter.prior))])
        if self.axes[name] and (parameter.first or parameter.hindsight or parameter.last_count):
            table[name].fail(
                Text("first, hindsight and last_count take a parameter without dims."),
                Text("Multiply it by shares."),
            )
        for key, own in parameter.groups.items():
            self._group(table[key], key, own.parts)

    def _ends(self, entry: Entry, move: Move, brackets: Brackets) -> list[End | None]:
        try:
            source, target = (
                read_end(name, self.axes[name], inside) if name else None
                for name, inside in zip(move, brackets, strict=True)
            )
        except InputError as error:
            entry.fail(*error.args)
        if source and source.onward:
            entry.fail(
                Text('"+ 1" belongs to the target, as in "S -> S[{onward} + 1]".', onward=source.onward)
            )
        if source == target:
            entry.fail(Text("this moves people to where they are."), Text("Name two different groups."))
        return [source, target]

    def _unpicked(self, entry: Entry, axes: Axes, ends: list[End]) -> None:
        """Summing over every age what is meant for one of them is seldom intended."""
        for end in ends:
            for axis, (index,) in end.picks.items():
                if axis in axes and not any(axis in other.free for other in ends):
                    label = axes[axis][index]
                    entry.fail(
                        Text(
                            'this moves only {end}[{label}], but its amount varies by "{axis}".',
                            end=end.name,
                            label=label,
                            axis=axis,
                        ),
                        Text(
                            'Pick that group in the formula, as in {end}["{label}"], or use sum().',
                            end=end.name,
                            label=label,
                        ),
                    )

    def _flow(self, entry: Entry, axes: Axes, move: Move, brackets: Brackets) -> None:
        ends = [end for end in self._ends(entry, move, brackets) if end]
        self._unpicked(entry, self._no_matrix(entry, axes), ends)
        for end in ends:
            if lacking := [axis for axis in end.free if axis not in axes]:
                entry.fail(
                    Text(
                        '"{end}" is by "{axis}", but the rate of "{key}" is not.',
                        end=end.name,
                        axis=lacking[0],
                        key=entry.key,
                    ),
                    Text(
                        "Make the rate vary by {axis}, or name one group, as in {end}[{group}].",
                        axis=lacking[0],
                        end=end.name,
                        group=end.free[lacking[0]][0],
                    ),
                )

    def _event(self, name: str) -> None:
        entry, event = self.model.source["events"][name], self.model.events[name]
        self._within(entry["at"], [event.at], {})
        key, formula = ("share", event.share) if event.share else ("people", event.people)
        assert formula
        amount, sources = self._no_matrix(entry[key], self._of(entry[key], formula)), []
        for move, brackets in zip(event.moves, event.brackets, strict=True):
            source, target = self._ends(entry["move"], move, brackets)
            self._unpicked(entry[key], amount, [end for end in (source, target) if end])
            sources += [source] if source else []
            known = {*amount, *(source.free if source else ())}
            if target and (lacking := [axis for axis in target.free if axis not in known]):
                entry["move"].fail(
                    Text(
                        '"{target}" is by "{axis}", but nothing says which group people enter.',
                        target=target.name,
                        axis=lacking[0],
                    ),
                    Text(
                        "Name one, as in {target}[{group}], or make {key} vary by {axis}.",
                        target=target.name,
                        group=target.free[lacking[0]][0],
                        key=key,
                        axis=lacking[0],
                    ),
                )
        for a, b in combinations(sources, 2):
            if a.name == b.name and all(b.picks.get(axis, found) == found for axis, found in a.picks.items()):
                entry["move"].fail(
                    Text('two of these moves leave the same group of "{a}".', a=a.name), Text("Remove one.")
                )

    def _initial(self) -> None:
        model, root = self.model, self.model.source
        for key, formula in model.initial.items():
            self._group(root["initial"][key], key, [formula])
        first = model.compartments[0]
        if first not in model.initial:
            axes = self._no_matrix(root["parameters"]["population"], self.axes["population"])
            if lacking := [axis for axis in self.axes[first] if axis not in axes]:
                root["parameters"]["population"].fail(
                    Text('"{first}" is by "{axis}", but population is not.', first=first, axis=lacking[0]),
                    Text(
                        'Give population dims = "{axis}", or give {first} in [initial].',
                        axis=lacking[0],
                        first=first,
                    ),
                )


def initial_order(model: Structure) -> list[str]:
    """The keys of [initial], each after those that it reads, and a whole compartment before its groups."""
    keys: dict[str, list[str]] = {}
    for key in sorted(model.initial, key=lambda key: "[" in key):
        keys.setdefault(bare(key), []).append(key)
    reads = {name: [read for key in own for read in model.initial[key].names] for name, own in keys.items()}
    return [key for name in TopologicalSorter(reads).static_order() for key in keys.get(name, ())]
