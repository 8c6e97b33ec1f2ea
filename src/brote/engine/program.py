"""A model's structure, traced: its rates, events and readings as functions of time, state and slots.

Every number is a slot that is filled at run time, so only a change of structure changes a kernel.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, reduce
from typing import Any

import numpy as np

from brote.engine.symbols import Graph, Symbol, needed
from brote.errors import InputError
from brote.model import Model
from brote.model.expression import OPERATIONS, Expression, Tree, day_number
from brote.model.parts import Event

MAX_OPERATIONS = 6000  # compiling takes about a minute at this size
DEGREES = {"step": 0, "linear": 1, "pchip": 3}


def _split(symbol: Symbol) -> tuple[Any, Any, Any]:
    """A product's factors: the constant, the changing, and the reciprocal of a changing divisor."""
    constant: Any = 1
    if symbol.constant:
        return symbol, 1, 1
    if symbol.operation == "multiply" and symbol.arguments[0].constant:
        constant, symbol = symbol.arguments
    if symbol.operation == "divide":
        return constant, 1, symbol
    if symbol.operation == "multiply" and symbol.arguments[1].operation == "divide":
        return constant, symbol.arguments[0], symbol.arguments[1]
    return constant, symbol, 1


def _balanced_sum(terms: list[Any]) -> Any:
    half = len(terms) // 2
    return _balanced_sum(terms[:half]) + _balanced_sum(terms[half:]) if half else sum(terms)


class Program:
    """The state is the compartments, then the daily sums: observed rates and the named `flows`."""

    def __init__(self, model: Model, flows: tuple[str, ...]) -> None:
        self.graph = graph = Graph()
        self.time = graph.leaf("time")
        self.switches: list[tuple[Symbol, Symbol]] = []  # (slot that turns from 0 to 1, when)
        self._switch_at: dict[Symbol, Symbol] = {}
        summed = [name for name, seen in model.observations.items() if not seen.level]
        summed += flows
        self.names = (*model.compartments, *summed)
        self.compartments = len(model.compartments)
        self.state = [graph.leaf("state", index) for index in range(len(self.names))]
        state = dict(zip(self.names, self.state, strict=True))

        self._known = {name: graph.leaf("constant", name, constant=True) for name in model.constants}
        self._known["t"] = self.time
        self._scales = {
            name: graph.leaf("scale", name, constant=True) for name in (*model.curves, *model.definitions)
        }
        # Each curve is a polynomial in the time since its last knot: that knot, then the coefficients.
        self.pieces = {name: self._curve(name, DEGREES[c.interpolate]) for name, c in model.curves.items()}

        values = self._values(model, state)
        means = {name: self._trace(seen.mean, values) for name, seen in model.observations.items()}
        self.rates = [self._net_rate(model, name, values) for name in model.compartments]
        self.rates += [(means | values)[name] for name in summed]
        readable = *model.compartments, *flows, *model.curves, *means, *model.definitions
        self.readings = {name: (means | values | state)[name] for name in readable}
        self.observed = [self.readings[name] for name in means]

        self.triggers: list[tuple[Symbol, Symbol]] = []  # (slot that is 1 while an event happens, when)
        for name, event in model.events.items():
            self.triggers.append((graph.leaf("slot", f"event {name}"), self._trace(event.at, self._known)))
            state = self._transfer(event, self.triggers[-1][0], self._values(model, state), state)
        self.jump = list(state.values())
        if len(graph.symbols) > MAX_OPERATIONS:
            model.source.fail(f"its equations take over {MAX_OPERATIONS:,} operations. Use a smaller model.")
        self._lay_out_slots(model)

    def _curve(self, name: str, degree: int) -> list[Symbol]:
        knot = self.graph.leaf("slot", f"{name}: last knot")
        coefficients = [self.graph.leaf("slot", f"{name}: coefficient {k}") for k in range(degree + 1)]
        value = reduce(lambda total, next: total * (self.time - knot) + next, reversed(coefficients))
        self._known[name] = self._multiply(self._scales[name], value)
        return [knot, *coefficients]

    def _values(self, model: Model, state: Mapping[str, Symbol]) -> dict[str, Symbol]:
        values = self._known | {name: state[name] for name in model.compartments}
        for name in model.order:
            if name not in values:
                value = self._trace(model.formulas[name], values)
                values[name] = self._multiply(self._scales[name], value) if name in self._scales else value
        return values

    def _trace(self, formula: Expression, values: Mapping[str, Symbol]) -> Symbol:
        return Expression("", _expand_powers(formula.tree)).evaluate(values, None, self._operations)

    @cached_property
    def _operations(self) -> Mapping[str, Callable[..., Any]]:
        return {
            **OPERATIONS,
            "number": lambda value: self.graph.leaf("number", value, constant=True),
            "date": lambda value: self.graph.leaf("number", value, constant=True),
            "square": lambda base: self._multiply(base, base),
            "*": self._multiply,
            "/": self._divide,
            "after": self._after,
            "during": self._during,
            "ramp": self._ramp,
        }

    def _multiply(self, a: Symbol, b: Symbol) -> Symbol:
        """Gather a product's constants, to be multiplied once, and leave its slow division for last."""
        constant, changing, inverse = (x * y for x, y in zip(_split(a), _split(b), strict=True))
        return self.graph.wrap(constant) * (changing * inverse)

    def _divide(self, a: Symbol, b: Symbol) -> Symbol:
        constant, changing, inverse = _split(b)
        # The tiny term makes 0 / 0 equal 0, as it should for I / N in a group that is still empty.
        reciprocal = 1 if b.constant else 1 / (changing * inverse + 1e-100)
        return self._multiply(a, self.graph.wrap(1 / constant) * reciprocal)

    def _after(self, when: Symbol) -> Symbol:
        if when not in self._switch_at:
            self._switch_at[when] = self.graph.leaf("slot", f"switch {len(self.switches)}")
            self.switches.append((self._switch_at[when], when))
        return self._switch_at[when]

    def _during(self, begin: Symbol, end: Symbol) -> Symbol:
        return self._after(begin) * (1 - self._after(end))

    def _ramp(self, begin: Symbol, end: Symbol) -> Symbol:
        rising = (self.time - begin) * (1 / self.graph.apply("maximum", end - begin, 1e-12))
        return self._during(begin, end) * rising + self._after(begin) * self._after(end)

    def _net_rate(self, model: Model, compartment: str, values: Mapping[str, Symbol]) -> Symbol:
        """Flows that differ only by a constant are merged, and those with one divisor divided once."""
        groups: dict[Any, dict[Any, Any]] = {1: {}}
        for name, flow in model.flows.items():
            if compartment in (flow.source, flow.target):
                constant, changing, inverse = _split(values[name])
                weights = groups.setdefault(inverse, {})
                before = weights.get(changing, 0)
                weights[changing] = before + constant if flow.target == compartment else before - constant
        sums = {
            inverse: _balanced_sum([w * term for term, w in group.items()])
            for inverse, group in groups.items()
        }
        return self.graph.wrap(sum(total * inverse for inverse, total in sums.items()))

    def _transfer(
        self, event: Event, now: Symbol, values: Mapping[str, Symbol], state: Mapping[str, Symbol]
    ) -> dict[str, Symbol]:
        formula = event.share or event.people
        assert formula
        amount = self.graph.apply("maximum", self._trace(formula, values), 0)
        if event.people and (sources := [state[source] for source, _ in event.moves if source]):
            amount = amount / self.graph.apply("maximum", sum(sources), 1e-100)
        after = dict(state)
        for source, target in event.moves:
            moved = now * (self.graph.apply("minimum", amount, 1) * state[source] if source else amount)
            if source:
                after[source] -= moved
            if target:
                after[target] += moved
        return after

    def _lay_out_slots(self, model: Model) -> None:
        """First the slots that a fit varies, since only they need a gradient; last the breaks' flags."""
        outputs = [*self.rates, *self.readings.values(), *self.jump]
        used = needed(outputs, lambda symbol: symbol.constant)
        self.constants = [symbol for symbol in used if symbol.constant and symbol.operation != "literal"]
        self.breaks = [*self.switches, *self.triggers]
        fitted = set(model.varying)
        for name in model.constants:
            if fitted.intersection(model.reads[name]):
                fitted.add(name)
        for name, curve in model.curves.items():
            if any(fitted.intersection(value.names) for value in curve.values):
                fitted.add(name)

        def varies(symbol: Symbol) -> bool:
            return any(leaf.operation == "constant" and leaf.label in fitted for leaf in needed([symbol]))

        self.active = [symbol for symbol in self.constants if varies(symbol)]
        self.active += [slot for name in self.pieces if name in fitted for slot in self.pieces[name][1:]]
        self.active = self.active or [self.graph.leaf("slot", "unused")]
        pieces = [slot for piece in self.pieces.values() for slot in piece]
        slots = dict.fromkeys([*self.active, *self.constants, *pieces, *(slot for slot, _ in self.breaks)])
        self.slots = {symbol: index for index, symbol in enumerate(slots)}


def _expand_powers(tree: Tree) -> Tree:
    """x ** 2 as a product, which is far quicker than a general power."""
    if tree[0] in ("number", "date", "name"):
        return tree
    if tree[0] == "**" and tree[2] == ("number", 2.0):
        return ("square", _expand_powers(tree[1]))
    return (tree[0], *map(_expand_powers, tree[1:]))


def compute(
    symbols: Iterable[Symbol], model: Model, constants: Mapping[str, Any], factors: Mapping[str, float]
) -> list[Any]:
    """The values of constant symbols, given the model's constants and any scenario's factors."""
    wanted = list(symbols)
    values: dict[Symbol, Any] = {}
    with np.errstate(all="ignore"):
        for symbol in needed(wanted):
            if symbol.arguments:
                values[symbol] = getattr(np, symbol.operation)(*(values[item] for item in symbol.arguments))
            elif symbol.operation == "constant":
                values[symbol] = constants[symbol.label]
            elif symbol.operation == "scale":
                values[symbol] = factors.get(symbol.label, 1.0)
            else:
                try:
                    values[symbol] = day_number(symbol.label, model.start)
                except InputError as error:
                    model.source.fail(str(error))
    return [values[symbol] for symbol in wanted]


_PROGRAMS: dict[Any, Program] = {}


def program_for(model: Model, flows: Iterable[str] = ()) -> Program:
    """Traced once for all models that differ only in their parameters' values."""
    key = (
        flows := tuple(flows),
        model.compartments,
        model.varying,
        tuple((name, model.reads[name]) for name in model.constants),
        tuple(
            (name, c.interpolate, tuple(v.names for v in c.values if v.names))
            for name, c in model.curves.items()
        ),
        *(tuple(table.items()) for table in (model.definitions, model.flows, model.events)),
        tuple((name, seen.mean, seen.level) for name, seen in model.observations.items()),
    )
    if (program := _PROGRAMS.get(key)) is None:
        if len(_PROGRAMS) > 64:
            _PROGRAMS.clear()
        program = _PROGRAMS[key] = Program(model, flows)
    return program
