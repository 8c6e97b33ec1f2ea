"""A model's structure, traced: its rates, events and readings as functions of time, state and slots.

Every number is a slot that is filled at run time, so only a change of structure changes a kernel. A symbol
stands for all the groups of a quantity, so the graph is the same size however many there are.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, reduce
from itertools import accumulate
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from brote.engine.native import WIDTH, whole_vectors
from brote.engine.symbols import Graph, Symbol, needed, operate
from brote.errors import InputError
from brote.model import Model
from brote.model.expression import LEAVES, OPERATIONS, Expression, Tree, day_number
from brote.model.groups import Grouped, grouped, marks, mix, partner, shape_of, spread, summed
from brote.model.parts import Event
from brote.model.shapes import End
from brote.model.values import in_full
from brote.text import Text

MAX_OPERATIONS = 6000  # compiling takes about a minute at this size
DEGREES = {"step": 0, "linear": 1, "pchip": 3}
# A model with dimensions is unrolled up to these sizes. Larger ones compile far sooner as loops.
MOST_UNROLLED_STATES, MOST_UNROLLED_OPERATIONS = 16, 300

TRACING = Lock()  # differentiation adds symbols to a program's graph


class Transfer(NamedTuple):
    """A flow: people a day on the flow's own axes, and the groups that they leave and enter."""

    rate: Symbol
    source: End | None
    target: End | None


def offsets(symbols: Iterable[Symbol]) -> list[int]:
    """Where each begins when their groups are laid end to end, and where the last ends."""
    return list(accumulate((symbol.size for symbol in symbols), initial=0))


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

    def __init__(self, model: Model, flows: tuple[str, ...], looped: bool | None = None) -> None:
        """`looped` chooses between loops and unrolled code, which otherwise goes by size."""
        self.graph = graph = Graph(model.dimensions)
        self._axes = model.axes
        self.time = graph.leaf("time")
        self.switches: list[tuple[Symbol, Symbol]] = []  # (slot that turns from 0 to 1, when)
        self._switch_at: dict[Symbol, Symbol] = {}
        daily = [name for name, seen in model.observations.items() if not seen.level]
        daily += flows
        self.names, self.compartment_names = (*model.compartments, *daily), model.compartments
        self.state = [graph.leaf("state", i, axes=model.axes(name)) for i, name in enumerate(self.names)]
        self.compartments, self.size = offsets(self.state)[len(model.compartments)], offsets(self.state)[-1]
        state = dict(zip(self.names, self.state, strict=True))

        self._known = {name: self._constant("constant", name) for name in model.constants}
        self._known["t"] = self.time
        self._scales = {name: self._constant("scale", name) for name in (*model.curves, *model.definitions)}
        self._ends = {name: model.ends((f.source, f.target), f.brackets) for name, f in model.flows.items()}
        # Each curve is a polynomial in the time since its last knot: that knot, then the coefficients.
        self.pieces = {name: self._curve(name, DEGREES[c.interpolate]) for name, c in model.curves.items()}

        values = self._values(model, state)
        means = {name: self._trace(seen.mean, values) for name, seen in model.observations.items()}
        self.flows = {name: Transfer(values[name], *ends) for name, ends in self._ends.items()}
        self.rates = [self._net_rate(name).spread(model.axes(name)) for name in model.compartments]
        self.rates += [(means | values)[name] for name in daily]
        definitions = [name for name in model.definitions if not _is_matrix(values[name])]
        readable = *model.compartments, *flows, *model.curves, *means, *definitions
        self.readings = {name: (means | values | state)[name] for name in readable}
        self.observations, self.observed = list(means), [self.readings[name] for name in means]
        self.series = offsets(self.observed)[-1]

        self.triggers: list[tuple[Symbol, Symbol]] = []  # (slot that is 1 while an event happens, when)
        self.moves: dict[str, list[Transfer]] = {}  # by event: the people that it moves while it happens
        for name, event in model.events.items():
            self.moves[name] = []
            self.triggers.append((graph.leaf("slot", f"event {name}"), self._trace(event.at, self._known)))
            state = self._transfer(model, event, self.triggers[-1][0], state, self.moves[name])
        self.jump = list(state.values())
        if len(graph.symbols) > MAX_OPERATIONS:
            model.source.fail(
                Text("its equations take over {most} operations.", most=MAX_OPERATIONS),
                Text("Use a smaller model."),
            )
        self.looped = bool(model.dimensions) and self._is_large() if looped is None else looped
        self._lay_out_slots(model)

    def places(self, name: str, *, observed: bool = False) -> np.ndarray:
        """Where a quantity's groups are in a day's readings, or among the observed ones: [*groups]."""
        symbol, first = self.readings[name], self.first_places[observed][name]
        places = first + np.arange(symbol.size).reshape(shape_of(symbol.axes))
        return spread(grouped(symbol.axes, places), self._axes(name))

    @cached_property
    def first_places(self) -> tuple[dict[str, int], dict[str, int]]:
        """Where each quantity begins in a day's readings, and each observation among the observed ones."""
        return (
            dict(zip(self.readings, offsets(self.readings.values()), strict=False)),
            dict(zip(self.observations, offsets(self.observed), strict=False)),
        )

    def _is_large(self) -> bool:
        used = needed([*self.rates, *self.readings.values(), *self.jump], lambda symbol: symbol.constant)
        work = sum(s.size * len(s.axes[s.label]) if s.operation == "mix" else s.size for s in used)
        return self.size > MOST_UNROLLED_STATES or work > MOST_UNROLLED_OPERATIONS

    def _constant(self, kind: str, name: str) -> Symbol:
        return self.graph.leaf(kind, name, constant=True, axes=self._axes(name))

    def _curve(self, name: str, degree: int) -> list[Symbol]:
        knot = self.graph.leaf("slot", f"{name}: last knot")
        coefficients = [
            self.graph.leaf("slot", f"{name}: coefficient {k}", axes=self._axes(name))
            for k in range(degree + 1)
        ]
        value = reduce(lambda total, next: total * (self.time - knot) + next, reversed(coefficients))
        self._known[name] = self._multiply(self._scales[name], value)
        return [knot, *coefficients]

    def _values(
        self, model: Model, state: Mapping[str, Symbol], flows: Iterable[str] = ()
    ) -> dict[str, Symbol]:
        """Everything that has a name. These `flows` are taken from the state, and not from their rates."""
        values = self._known | {name: state[name] for name in (*model.compartments, *flows)}
        for name in model.order:
            if name not in values:
                value = self._trace(model.formulas[name], values)
                if name in model.flows:
                    value = self._short_of_last(value, self._ends[name][1])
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
            "mix": self._mix,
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

    def _mix(self, matrix: Symbol, value: Symbol) -> Symbol:
        """A matrix's factors and changing terms are taken out: then it is a slot, and needs no gradient."""
        parts = sorted(matrix.arguments, key=_is_matrix)
        if matrix.operation == "multiply" and not _is_matrix(parts[0]):
            return self._multiply(parts[0], self._mix(parts[1], value))
        if matrix.operation in ("add", "subtract") and not matrix.constant and _is_matrix(parts[0]):
            return self.graph.apply(matrix.operation, *(self._mix(part, value) for part in matrix.arguments))
        return mix(matrix, value)

    def _short_of_last(self, amount: Symbol, target: End | None) -> Symbol:
        """Nobody moves on from the last group."""
        if not (target and target.onward):
            return amount
        others = tuple(range(len(target.free[target.onward]) - 1))
        return self._multiply(self.graph.marks({target.onward: others}), amount)

    def _placed(self, amount: Symbol, end: End) -> Symbol:
        """People on the axes of a compartment that they leave or enter."""
        amount = summed(amount, amount.axes.keys() - end.free.keys())
        if axis := end.onward:
            amount = self.graph.made("onward", (), axis, self.graph.ordered([axis, partner(axis)])).mix(
                amount, axis
            )
        return self._multiply(self.graph.marks(end.picks), amount) if end.picks else amount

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

    def _net_rate(self, compartment: str) -> Symbol:
        """Flows that differ only by a constant are merged, and those with one divisor divided once."""
        groups: dict[Any, dict[Any, Any]] = {1: {}}
        for rate, *ends in self.flows.values():
            for enters, end in enumerate(ends):
                if end and end.name == compartment:
                    constant, changing, inverse = _split(self._placed(rate, end))
                    weights = groups.setdefault(inverse, {})
                    before = weights.get(changing, 0)
                    weights[changing] = before + constant if enters else before - constant
        sums = {
            inverse: _balanced_sum([w * term for term, w in group.items()])
            for inverse, group in groups.items()
        }
        return self.graph.wrap(sum(total * inverse for inverse, total in sums.items()))

    def _transfer(
        self, model: Model, event: Event, now: Symbol, state: Mapping[str, Symbol], done: list[Transfer]
    ) -> dict[str, Symbol]:
        formula = event.share or event.people
        assert formula
        amount = self.graph.apply("maximum", self._trace(formula, self._values(model, state)), 0)
        moves = list(map(model.ends, event.moves, event.brackets))
        present = [self._short_of_last(_held(state[end.name], end), to) if end else None for end, to in moves]
        if event.people and (
            sources := [summed(s, s.axes.keys() - amount.axes.keys()) for s in present if s]
        ):
            amount = amount / self.graph.apply("maximum", sum(sources), 1e-100)
        after = dict(state)
        for (source, target), held in zip(moves, present, strict=True):
            moved = now * (self._capped(amount, held) * held if held else self._short_of_last(amount, target))
            done.append(Transfer(moved, source, target))
            if source:
                after[source.name] -= self._placed(moved, source)
            if target:
                after[target.name] += self._placed(moved, target)
        return after

    def _capped(self, share: Symbol, held: Symbol) -> Symbol:
        """Shares that together take no more than all of a group."""
        if parts := share.axes.keys() - held.axes.keys():
            return share / self.graph.apply("maximum", share.total(parts), 1)
        return self.graph.apply("minimum", share, 1)

    def _outputs(self, model: Model) -> list[Symbol]:
        """All that its kernels compute."""
        return [*self.rates, *self.readings.values(), *self.jump]

    def _lay_out_slots(self, model: Model) -> None:
        """First the slots that a fit varies, since only they need a gradient; last the breaks' flags."""
        used = needed(self._outputs(model), lambda symbol: symbol.constant)
        self.constants = [symbol for symbol in used if symbol.constant and symbol.operation != "literal"]
        self.breaks = [*self.switches, *self.triggers]
        fitted = set(model.varying)
        for name in model.constants:
            if fitted.intersection(model.reads[name]):
                fitted.add(name)
        for name, curve in model.curves.items():
            if any(fitted.intersection(value.names) for value in (*curve.values, *curve.fixed.values())):
                fitted.add(name)

        def varies(symbol: Symbol) -> bool:
            return any(leaf.operation == "constant" and leaf.label in fitted for leaf in needed([symbol]))

        self.active = [symbol for symbol in self.constants if varies(symbol)]
        self.active += [slot for name in self.pieces if name in fitted for slot in self.pieces[name][1:]]
        self.active = self.active or [self.graph.leaf("slot", "unused")]
        if self.looped:  # a mix's gradient runs through its matrix the other way
            mixes = [symbol for symbol in used if symbol.operation == "mix" and not symbol.constant]
            turned = [one.arguments[0].swap(one.label) for one in mixes if one.arguments[0].constant]
            self.constants = list(dict.fromkeys([*self.constants, *turned]))
        pieces = [slot for piece in self.pieces.values() for slot in piece]
        slots = dict.fromkeys([*self.active, *self.constants, *pieces, *(slot for slot, _ in self.breaks)])
        self.slots, self.slot_count = dict(zip(slots, offsets(slots), strict=False)), offsets(slots)[-1]
        if self.looped:
            self._align_slots()

    def _align_slots(self) -> None:
        """In loops each array begins a vector, as does each fitted number, whose gradient is kept by lane."""
        single = [slot for slot in self.active if not slot.axes]
        wide = [*single, *(slot for slot in self.slots if slot.axes)]
        narrow = [slot for slot in self.slots if not slot.axes and slot not in single]
        starts = list(accumulate((whole_vectors(slot.size) for slot in wide), initial=0))
        self.by_lane, self.slot_count = WIDTH * len(single), starts[-1] + whole_vectors(len(narrow))
        starts[-1:] = range(self.slot_count - len(narrow), self.slot_count)
        self.slots = dict(zip([*wide, *narrow], starts, strict=True))


def _is_matrix(symbol: Symbol) -> bool:
    return any(axis.endswith("'") for axis in symbol.axes)


def _held(compartment: Symbol, source: End) -> Symbol:
    return (
        compartment.take({axis: one for axis, (one,) in source.picks.items()})
        if source.picks
        else compartment
    )


def _expand_powers(tree: Tree) -> Tree:
    """x ** 2 as a product, which is far quicker than a general power."""
    if tree[0] in LEAVES:
        return tree
    if tree[0] == "**" and tree[2] == ("number", 2.0):
        return ("square", _expand_powers(tree[1]))
    return (tree[0], *map(_expand_powers, tree[1:]))


def compute(
    symbols: Iterable[Symbol], model: Model, constants: Mapping[str, Any], factors: Mapping[str, Any]
) -> list[Any]:
    """The values of constant symbols, given the model's constants and any scenario's factors."""
    wanted = list(symbols)
    values: dict[Symbol, Any] = {}
    with np.errstate(all="ignore"):
        for symbol in needed(wanted):
            if symbol.arguments:
                values[symbol] = operate(symbol, [values[item] for item in symbol.arguments])
            elif symbol.operation == "constant":
                values[symbol] = constants[symbol.label]
            elif symbol.operation == "scale":
                values[symbol] = in_full(model, symbol.label, factors.get(symbol.label, 1.0))
            elif symbol.operation == "marks":
                values[symbol] = marks(symbol.axes, dict(symbol.label))
            elif symbol.operation == "onward":  # its columns come first
                values[symbol] = Grouped(symbol.axes, np.eye(len(symbol.axes[symbol.label]), k=1))
            else:
                try:
                    values[symbol] = day_number(symbol.label, model.start)
                except InputError as error:
                    model.source.fail(*error.args)
    return [values[symbol] for symbol in wanted]


_PROGRAMS: dict[Any, Program] = {}


def program_for(model: Model, flows: Iterable[str] = ()) -> Program:
    """Traced once for all models that differ only in their parameters' values."""
    key = (
        flows := tuple(flows),
        model.compartments,
        tuple(model.dimensions.items()),
        tuple(tuple(model.axes(name)) for name in (*model.compartments, *model.constants, *model.curves)),
        model.varying,
        tuple((name, model.reads[name]) for name in model.constants),
        tuple(
            (name, c.interpolate, tuple(v.names for v in (*c.values, *c.fixed.values()) if v.names))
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
