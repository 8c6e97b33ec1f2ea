"""The linearised equations of a model with dimensions, as matrices with a row for each group.

One reverse pass with the identity as its weights gives a whole Jacobian, so tracing costs the same however
many groups there are.
"""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from brote.analysis.linearise import Pair, Tracing
from brote.engine.symbols import Symbol, needed, pull_back
from brote.model import Model
from brote.model.groups import flat, grouped, marks, partner, shape_of, size_of, summed
from brote.model.shapes import End
from brote.text import Text

MOST_INFECTED = 3000  # compartments, counting each group's: an eigenvalue then takes some seconds
ENTRIES_AT_ONCE = 2_000_000  # of the matrices in one pass
ENTRIES_IN_ALL = 50_000_000  # of those behind one table: a few seconds
SMALL = 60  # rows; a larger matrix's leading eigenvalue is found sooner by iteration


class Jacobian:
    """The slopes of some compartments' rates by some compartments' sizes."""

    def __init__(self, system: Tracing, rates: Mapping[str, Symbol], by: Mapping[str, Symbol]) -> None:
        self.system, self.rows, self.columns = system, list(rates), list(by)
        self.slopes = {}
        for row, rate in rates.items():
            weight = system.graph.leaf("value", "weight", constant=True, axes=system.model.axes(row))
            slopes = pull_back([rate.spread(weight.axes)], [weight], list(by.values()))
            self.slopes[row] = dict(zip(by, slopes, strict=True))

    def at(self, values: Mapping[str, Any]) -> np.ndarray:
        """An array that broadcasts to [draw, day, row, column]."""
        model, blocks = self.system.model, []
        for row, slopes in self.slopes.items():
            axes = model.axes(row)
            identity = np.eye(size := size_of(axes)).reshape(size, 1, 1, *shape_of(axes))
            found = self.system.evaluate(slopes, {**values, "weight": grouped(axes, identity)})
            block = stacked(model, found)
            block = np.broadcast_to(block, np.broadcast_shapes(block.shape, (size, 1, 1, 1)))
            blocks.append(np.moveaxis(block, 0, -2))
        return _joined(blocks, 2)


def _joined(blocks: list[np.ndarray], rank: int) -> np.ndarray:
    """One array along the first of the last `rank` axes; those before it broadcast."""
    lead = np.broadcast_shapes(*(block.shape[:-rank] for block in blocks))
    return np.concatenate([np.broadcast_to(block, lead + block.shape[-rank:]) for block in blocks], -rank)


def stacked(model: Model, values: Mapping[str, Any]) -> np.ndarray:
    """These compartments' groups, one after another on the last axis."""
    return _joined([flat(value, model.axes(name)) for name, value in values.items()], 1)


def unstacked(model: Model, names: Iterable[str], array: np.ndarray) -> dict[str, Any]:
    """The reverse of `stacked`."""
    found, first = {}, 0
    for name in names:
        axes = model.axes(name)
        part = array[..., first : (first := first + size_of(axes))]
        found[name] = grouped(axes, part.reshape((*part.shape[:-1], *shape_of(axes))))
    return found


class GroupsLinearised(Tracing):
    """F and V for every group. F has rows only for the compartments that the newly infected enter."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.infected = [column for name in model.infected for column in model.columns(name)]
        if len(self.infected) > MOST_INFECTED:
            model.source["infected"].fail(
                Text(
                    "with their groups these are {count} compartments, and brote finds R0 for {most}.",
                    count=len(self.infected),
                    most=MOST_INFECTED,
                ),
                Text("Use fewer groups."),
            )
        few = {name: self.graph.leaf("few", name, axes=model.axes(name)) for name in model.infected}
        flows = self.flows({name: Pair(few.get(name, self.leaf(name)), self.leaf(name))
                            for name in model.compartments})  # fmt: skip
        infections = [name for name, flow in model.flows.items() if model.infects(flow)]
        self.entered = [one for one in few if any(model.flows[name].target == one for name in infections)]
        self.entered = self.entered or list(few)
        others = {name: rate for name, rate in flows.items() if name not in infections}
        self.new = Jacobian(self, self._net({name: flows[name] for name in infections}, self.entered), few)
        self.transitions = Jacobian(self, {name: -rate for name, rate in self._net(others, few).items()}, few)
        self.rows = np.flatnonzero(stacked(model, {name: name in self.entered for name in few}))

    def _net(self, flows: Mapping[str, Symbol], names: Iterable[str]) -> dict[str, Symbol]:
        """What these flows add to each of these compartments in a day."""
        rates = dict.fromkeys(names, self.graph.wrap(0))
        for name, amount in flows.items():
            flow = self.model.flows[name]
            for sign, end in zip(
                (-1, 1), self.model.ends((flow.source, flow.target), flow.brackets), strict=True
            ):
                if end and end.name in rates:
                    rates[end.name] += sign * self._placed(amount, end)
        return rates

    def _placed(self, amount: Symbol, end: End) -> Symbol:
        amount = summed(amount, amount.axes.keys() - end.free.keys())
        if axis := end.onward:
            shift = self.graph.made("onward", (), axis, self.graph.ordered([axis, partner(axis)]))
            amount = shift.mix(amount, axis)
        return self.graph.marks(end.picks) * amount

    @cached_property
    def disease_free(self) -> tuple[dict[str, Symbol], Jacobian, bool]:
        """With nobody infected: the rates of the compartments that are read, their Jacobian, and whether
        that is constant.
        """
        model, zero = self.model, self.graph.wrap(0)
        state = {name: self.graph.leaf("value", name, axes=model.axes(name)) for name in self.uninfected}
        flows = self.flows({name: Pair(*[state.get(name, zero.spread(model.axes(name)))] * 2)
                            for name in model.compartments})  # fmt: skip
        read = {name for names in model.reads.values() for name in names}
        among = {
            name: flows[name]
            for name, flow in model.flows.items()
            if not {flow.source, flow.target} & {*model.infected}
        }
        rates = self._net(among, [name for name in state if name in read] or state)
        jacobian = Jacobian(self, rates, {name: state[name] for name in rates})
        return rates, jacobian, all(one.constant for row in jacobian.slopes.values() for one in row.values())

    def next_generation(self, values: Mapping[str, Any]) -> np.ndarray:
        """F V⁻¹ among the groups that the newly infected enter: [draw, day, infected, infector]."""
        with np.errstate(all="ignore"):
            transitions, identity = self.transitions.at(values), np.eye(len(self.infected))
            # Whoever never leaves a compartment stays very long, and gives no error.
            stays = np.linalg.solve(transitions + 1e-100 * identity, identity[:, self.rows])
            return self.new.at(values) @ stays

    def members(self, dimension: str, label: str, names: Iterable[str]) -> np.ndarray:
        """For each group of these compartments: 1 if it has this label, 0 if another, and NaN if none."""
        model, chosen = self.model, {dimension: [self.model.dimensions[dimension].index(label)]}
        held = {n: marks(model.axes(n), chosen) if dimension in model.axes(n) else np.nan for n in names}
        return stacked(model, held)

    def within(self, matrix: np.ndarray, dimension: str, label: str) -> np.ndarray:
        """The next-generation matrix of one group alone, with whatever the dimension does not split."""
        kept = np.flatnonzero(self.members(dimension, label, self.entered) != 0)
        return matrix[..., kept[:, None], kept]

    @cached_property
    def apart(self) -> tuple[str, ...]:
        """The dimensions, such as strains, whose groups do not keep each other's infections going.

        Each of their groups has an R0 of its own. This is tried at arbitrary values of everything.
        """
        from scipy.sparse.csgraph import connected_components

        random, model = np.random.default_rng(0), self.model
        slopes = [
            s for part in (self.new, self.transitions) for row in part.slopes.values() for s in row.values()
        ]
        values = {
            leaf.label: grouped(leaf.axes, random.uniform(0.3, 0.7, shape_of(leaf.axes)))
            for leaf in needed(slopes)
            if leaf.operation == "value"
        }
        links, found = 1.0 * (self.next_generation(values)[0, 0] != 0), []
        for dimension, labels in model.dimensions.items():
            if len(labels) > 1 and all(dimension in model.axes(name) for name in self.entered):
                member = np.array([self.members(dimension, label, self.entered) for label in labels])
                if connected_components(member @ links @ member.T, connection="strong")[0] == len(labels):
                    found.append(dimension)
        return tuple(found)


def spectral_radius(matrices: np.ndarray) -> np.ndarray:
    """Over the last two axes; NaN where an entry is."""
    known = np.isfinite(matrices).all(axis=(-2, -1))
    square = np.where(known[..., None, None], matrices, 0)
    if square.shape[-1] <= SMALL:
        return np.where(known, np.abs(np.linalg.eigvals(square)).max(axis=-1), np.nan)
    found = [_leading(matrix) for matrix in square.reshape(-1, *square.shape[-2:])]
    return np.where(known, np.reshape(found, known.shape), np.nan)


def _leading(matrix: np.ndarray) -> float:
    from scipy.sparse.linalg import ArpackError, eigs

    try:
        return float(np.abs(eigs(matrix, 1, which="LR", v0=np.ones(len(matrix)), maxiter=50)[0][0]))
    except ArpackError:
        return float(np.abs(np.linalg.eigvals(matrix)).max())


def affordable(model: Model, entries: int = ENTRIES_IN_ALL) -> float:
    """For how many draws and days R can be found within this many entries of its matrices."""
    if not model.dimensions:
        return np.inf
    infected = sum(size_of(model.axes(name)) for name in model.infected)
    others = sum(size_of(model.axes(name)) for name in model.compartments) - infected
    settles = any(not {flow.source, flow.target} & {*model.infected} for flow in model.flows.values())
    return max(1, entries // max(infected, others // 2 if settles else 1, 1) ** 2)
