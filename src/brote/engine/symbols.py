"""Symbols that record the arithmetic done on them, and reverse-mode differentiation of that record.

A `Symbol` answers NumPy's functions, so the same code computes with numbers or traces a graph. Equal
subexpressions are stored once.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

_FOLDED: Mapping[str, Callable[..., Any]] = {
    "add": lambda a, b: b if _is(a, 0) else a if _is(b, 0) else None,
    "subtract": lambda a, b: a if _is(b, 0) else -b if _is(a, 0) else None,
    "multiply": lambda a, b: b if _is(a, 1) or _is(b, 0) else a if _is(b, 1) or _is(a, 0) else None,
}


def _is(symbol: "Symbol", number: float) -> bool:
    return symbol.operation == "literal" and symbol.label == number


def _operator(name: str, swap: bool = False) -> Callable[["Symbol", Any], Any]:
    def method(self: "Symbol", other: Any) -> Any:
        if isinstance(other, np.ndarray) and other.ndim:
            return NotImplemented
        return self.graph.apply(name, other, self) if swap else self.graph.apply(name, self, other)

    return method


class Symbol:
    __slots__ = ("arguments", "constant", "graph", "index", "label", "operation")

    def __init__(
        self, graph: "Graph", operation: str, arguments: tuple["Symbol", ...], label: Any, constant: bool
    ):
        self.graph = graph
        self.operation = operation  # a NumPy function's name, or a kind of leaf
        self.arguments = arguments
        self.label = label
        self.constant = constant  # the same all along a trajectory
        self.index = len(graph.symbols)
        graph.symbols.append(self)

    __add__, __radd__ = _operator("add"), _operator("add", True)
    __sub__, __rsub__ = _operator("subtract"), _operator("subtract", True)
    __mul__, __rmul__ = _operator("multiply"), _operator("multiply", True)
    __truediv__, __rtruediv__ = _operator("divide"), _operator("divide", True)

    def __neg__(self) -> "Symbol":
        return self.graph.apply("negative", self)

    def __abs__(self) -> "Symbol":
        return self.graph.apply("absolute", self)

    def __array_ufunc__(self, function: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if any(isinstance(item, np.ndarray) and item.ndim for item in inputs):
            each = np.frompyfunc(lambda *items: self.graph.apply(function.__name__, *items), len(inputs), 1)
            return each(*(np.array(item, dtype=object) for item in inputs))
        return self.graph.apply(function.__name__, *inputs)


class Graph:
    """Symbols in the order made, so each comes after its arguments."""

    def __init__(self) -> None:
        self.symbols: list[Symbol] = []
        self._made: dict[tuple[Any, ...], Symbol] = {}

    def leaf(self, kind: str, label: Any = None, *, constant: bool = False) -> Symbol:
        return Symbol(self, kind, (), label, constant)

    def wrap(self, value: Any) -> Symbol:
        if isinstance(value, Symbol):
            return value
        key = ("literal", float(value))
        if key not in self._made:
            self._made[key] = self.leaf(*key, constant=True)
        return self._made[key]

    def apply(self, operation: str, *given: Any) -> Symbol:
        arguments = tuple(map(self.wrap, given))
        if operation in _FOLDED and (folded := _FOLDED[operation](*arguments)) is not None:
            return folded
        key = (operation, *arguments)
        if key not in self._made:
            constant = arguments[0].constant and arguments[-1].constant
            self._made[key] = Symbol(self, operation, arguments, None, constant)
        return self._made[key]


def needed(outputs: Iterable[Symbol], stop: Callable[[Symbol], bool] = lambda symbol: False) -> list[Symbol]:
    """The outputs and all that they are computed from, in order, not looking inside where `stop` holds."""
    found: set[Symbol] = set()
    waiting = list(outputs)
    while waiting:
        if (symbol := waiting.pop()) not in found:
            found.add(symbol)
            waiting += () if stop(symbol) else symbol.arguments
    return sorted(found, key=lambda symbol: symbol.index)


def _slopes(result: Symbol) -> Sequence[Any]:
    """The partial derivatives of one operation. `step(x)` is 1 for x >= 0, else 0."""
    a, b, apply = result.arguments[0], result.arguments[-1], result.graph.apply
    rules: Mapping[str, Callable[[], Sequence[Any]]] = {
        "add": lambda: (1, 1),
        "subtract": lambda: (1, -1),
        "negative": lambda: (-1,),
        "multiply": lambda: (b, a),
        "divide": lambda: (1 / b, -result * (1 / b)),
        "power": lambda: (
            b * apply("power", apply("maximum", abs(a), 1e-100), b - 1) * _sign_of_power(a, b),
            result * apply("log", apply("maximum", a, 1e-100)),
        ),
        "exp": lambda: (result,),
        "log": lambda: (1 / a,),
        "sqrt": lambda: (0.5 / (result + 1e-100),),
        "sin": lambda: (apply("cos", a),),
        "cos": lambda: (-apply("sin", a),),
        "absolute": lambda: (2 * apply("step", a) - 1,),
        "minimum": lambda: (apply("step", b - a), 1 - apply("step", b - a)),
        "maximum": lambda: (apply("step", a - b), 1 - apply("step", a - b)),
    }
    return rules[result.operation]()


def _sign_of_power(base: Symbol, exponent: Symbol) -> Symbol:
    return base.graph.apply("power", 2 * base.graph.apply("step", base) - 1, exponent - 1)


def pull_back(outputs: Sequence[Symbol], weights: Sequence[Symbol], inputs: Sequence[Symbol]) -> list[Symbol]:
    """The gradient of sum(weight * output) by each input. Constants count as leaves."""
    graph = outputs[0].graph
    path = needed(outputs, lambda symbol: symbol.constant)
    live = set(inputs)
    for symbol in path:
        if not symbol.constant and any(argument in live for argument in symbol.arguments):
            live.add(symbol)
    zero = graph.wrap(0)
    gradient: dict[Symbol, Symbol] = {}
    for output, weight in zip(outputs, weights, strict=True):
        gradient[output] = gradient.get(output, zero) + weight
    for symbol in reversed(path):
        if symbol in live and symbol.arguments and not symbol.constant:
            for argument, slope in zip(symbol.arguments, _slopes(symbol), strict=True):
                if argument in live:
                    gradient[argument] = gradient.get(argument, zero) + gradient.get(symbol, zero) * slope
    return [gradient.get(symbol, zero) for symbol in inputs]
