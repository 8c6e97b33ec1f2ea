"""A model's equations where infections are few, traced once and then evaluated on arrays."""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from brote.engine.symbols import Graph, Symbol, needed, pull_back
from brote.model import Model
from brote.model.expression import OPERATIONS, TIME_FUNCTIONS, Expression

Sparse = dict[tuple[str, str], Any]  # (row, column) -> entry; rows and columns are compartments

_OF_TIME = {
    kind: Expression("", (kind, *(("name", name) for name in "ab"[:count])))
    for kind, count in TIME_FUNCTIONS.items()
}
_OWN: Mapping[str, Callable[..., Any]] = {
    "divide": lambda a, b: a / (b + 1e-100),  # 0 / 0 is 0, as in the engine
    "step": lambda a: np.greater_equal(a, 0) * 1.0,
}


def factor_name(name: str) -> str:
    """The key, among a day's values, of what a definition is multiplied by."""
    return f"{name} times"


class _Pair(NamedTuple):
    near: Symbol  # with the infected near 0, to be differentiated
    held: Symbol  # with the infected as they are


class Linearised:
    """F and V of van den Driessche and Watmough (2002), and the flows among the uninfected.

    Whatever multiplies or divides the infected is held at the given state. So beta * S * I / N has the
    slope beta * S / N in mid-epidemic too, where N counts the infected.
    """

    def __init__(self, model: Model) -> None:
        self.model, self.graph = model, Graph()
        self.uninfected = [name for name in model.compartments if name not in model.infected]
        self._leaves: dict[str, Symbol] = {}
        self._probes: dict[Symbol, float] = {}
        few = {name: self.graph.leaf("few", name) for name in model.infected}
        rates = self._flows({name: _Pair(few.get(name, self._leaf(name)), self._leaf(name))
                             for name in model.compartments})  # fmt: skip
        self.new: Sparse = {}  # F
        self.transitions: Sparse = {}  # V
        for name, flow in model.flows.items():
            for column, slope in self._slopes(rates[name], few).items():
                if model.infects(flow):
                    _add(self.new, (str(flow.target), column), slope)
                    continue
                for row, entry in [(flow.source, slope), (flow.target, -slope)]:
                    if row in few:
                        _add(self.transitions, (row, column), entry)

    @cached_property
    def disease_free(self) -> tuple[dict[str, Symbol], Sparse]:
        """With nobody infected: each compartment's rate of change, and the Jacobian.

        A compartment that no flow reads, such as a count of the dead, is left out: it need never settle.
        """
        model, zero = self.model, self.graph.wrap(0)
        state = {name: self.graph.leaf("value", name) for name in self.uninfected}
        flows = self._flows({name: _Pair(state.get(name, zero), state.get(name, zero))
                             for name in model.compartments})  # fmt: skip
        read = {name for names in model.reads.values() for name in names}
        rates = {name: zero for name in state if name in read}
        for name, flow in model.flows.items():
            if flow.source not in model.infected and flow.target not in model.infected:
                if flow.source in rates:
                    rates[flow.source] -= flows[name]
                if flow.target in rates:
                    rates[flow.target] += flows[name]
        slopes = {row: self._slopes(rate, state) for row, rate in rates.items()}
        return rates, {(row, column): slope for row in rates for column, slope in slopes[row].items()}

    def evaluate(self, symbols: Mapping[Any, Symbol], values: Mapping[str, Any]) -> dict[Any, Any]:
        """The symbols' values, given a day's `conditions` and a state."""
        found: dict[Symbol, Any] = {}
        with np.errstate(all="ignore"):
            for symbol in needed(symbols.values()):
                kind, arguments = symbol.operation, [found[item] for item in symbol.arguments]
                if kind in _OF_TIME:
                    found[symbol] = _OF_TIME[kind].evaluate(dict(zip("tab", arguments, strict=False)))
                elif arguments:
                    found[symbol] = (_OWN.get(kind) or getattr(np, kind))(*arguments)
                elif kind == "value":
                    found[symbol] = values[symbol.label]
                else:
                    found[symbol] = 0.0 if kind == "few" else self.model.day(symbol.label)
        return {key: found[symbol] for key, symbol in symbols.items()}

    def _leaf(self, name: str) -> Symbol:
        if name not in self._leaves:
            self._leaves[name] = self.graph.leaf("value", name, constant=True)
        return self._leaves[name]

    def _flows(self, state: Mapping[str, _Pair]) -> dict[str, Symbol]:
        model, graph = self.model, self.graph
        given = ("t", *model.constants, *model.curves)
        values = {name: _Pair(self._leaf(name), self._leaf(name)) for name in given} | dict(state)
        operations: dict[str, Callable[..., Any]] = {
            **{name: partial(self._apply, function.__name__) for name, function in OPERATIONS.items()},
            **{name: partial(self._apply, name, values["t"]) for name in TIME_FUNCTIONS},
            "number": lambda value: _Pair(graph.wrap(value), graph.wrap(value)),
            "date": lambda value: _Pair(*[graph.leaf("date", value, constant=True)] * 2),
        }
        for name in model.order:
            if name not in values:
                values[name] = model.formulas[name].evaluate(values, None, operations)
                if name in model.definitions:
                    factor = self._leaf(factor_name(name))
                    values[name] = self._apply("multiply", _Pair(factor, factor), values[name])
        return {name: values[name].near for name in model.flows}

    def _apply(self, operation: str, *pairs: _Pair) -> _Pair:
        near, held = [pair.near for pair in pairs], [pair.held for pair in pairs]
        if operation == "divide" and held[0] is self.graph.wrap(0):
            return pairs[0]
        if operation in ("multiply", "divide") and (vanishing := self._vanishing(near)).count(True) == 1:
            near[vanishing.index(False)] = held[vanishing.index(False)]
        return _Pair(self.graph.apply(operation, *near), self.graph.apply(operation, *held))

    def _vanishing(self, symbols: Iterable[Symbol]) -> list[bool]:
        """Whether each is 0 with nobody infected, tried at arbitrary values of all else."""
        with np.errstate(all="ignore"):
            for symbol in needed(symbols, self._probes.__contains__):
                if symbol in self._probes:
                    continue
                kind = symbol.operation
                if symbol.arguments and kind not in TIME_FUNCTIONS:
                    self._probes[symbol] = getattr(np, kind)(*(self._probes[a] for a in symbol.arguments))
                else:
                    arbitrary = 0.3 + 0.4 * (symbol.index * np.pi % 1)
                    self._probes[symbol] = {"few": 0.0, "literal": symbol.label}.get(kind, arbitrary)
        return [bool(self._probes[symbol] == 0) for symbol in symbols]

    def _slopes(self, rate: Symbol, by: Mapping[str, Symbol]) -> dict[str, Symbol]:
        slopes = pull_back([rate], [self.graph.wrap(1)], list(by.values()))
        return {
            name: slope for name, slope in zip(by, slopes, strict=True) if slope is not self.graph.wrap(0)
        }


def _add(matrix: Sparse, place: tuple[str, str], entry: Symbol) -> None:
    matrix[place] = matrix[place] + entry if place in matrix else entry


@lru_cache(maxsize=16)
def linearised(model: Model) -> Linearised:
    if not model.infected:
        model.source.fail('R0 needs to know who is infected. Add such a line as infected = ["E", "I"].')
    if len(model.infected) == len(model.compartments):
        model.source["infected"].fail("R0 needs someone to infect. Leave the susceptible out of this list.")
    return Linearised(model)
