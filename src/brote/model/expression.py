"""Expressions: text -> a tree of whitelisted operations. Nothing in a model file is ever run as code."""

import ast
import datetime as dt
import math
import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce
from typing import Any

import numpy as np

from brote.errors import InputError, suggest
from brote.model.groups import mix, total
from brote.model.selection import pick
from brote.text import Text

MAX_LENGTH = 2000  # characters
MAX_DEPTH = 120  # a sum over every compartment of the largest model fits

# ("number", 0.2), ("date", date), ("name", "beta"), or (operation, argument, ...). In a model with
# dimensions, also ("label", a group or a dimension) and ("table", numbers by group).
Tree = tuple[Any, ...]
LEAVES = ("number", "date", "name", "label", "table")

TIME_FUNCTIONS = {"after": 1, "during": 2, "ramp": 2}
FUNCTIONS = {"exp": 1, "log": 1, "sqrt": 1, "sin": 1, "cos": 1, "abs": 1, "min": 2, "max": 2} | TIME_FUNCTIONS
GROUP_FUNCTIONS = ("sum", "mix")  # not reserved, since a parameter of format 1 may have such a name

OPERATIONS: Mapping[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.power,
    "neg": np.negative,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "sin": np.sin,
    "cos": np.cos,
    "abs": np.absolute,
    "min": np.minimum,
    "max": np.maximum,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "and": np.logical_and,
    "sum": total,
    "mix": mix,
    "pick": pick,
}

_BINARY = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "**"}
_COMPARISONS = {ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="}
_WORD = re.compile(r"(?<![\w.])(?:(\d{4}-\d\d-\d\d)(?![\w.])|([^\W\d]\w*))")
_QUOTED = re.compile(r"""("[^"]*"|'[^']*'|“[^”]*”)""")
_TYPESET = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*", "≤": "<=", "≥": ">="})


def walk(tree: Tree) -> Iterator[Tree]:
    yield tree
    if tree[0] not in LEAVES:
        for argument in tree[1:]:
            yield from walk(argument)


@dataclass(frozen=True)
class Expression:
    text: str
    tree: Tree

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The names that it reads; a function of time reads `t`."""
        found = (
            node[1] if node[0] == "name" else "t"
            for node in walk(self.tree)
            if node[0] == "name" or node[0] in TIME_FUNCTIONS
        )
        return tuple(dict.fromkeys(found))

    @cached_property
    def times(self) -> tuple["Expression", ...]:
        """The arguments of its functions of time."""
        calls = (node for node in walk(self.tree) if node[0] in TIME_FUNCTIONS)
        return tuple(Expression(call[0], argument) for call in calls for argument in call[1:])

    @cached_property
    def uses_groups(self) -> bool:
        return any(node[0] in (*GROUP_FUNCTIONS, "pick") for node in walk(self.tree))

    @property
    def date(self) -> dt.date | None:
        """The date, if that is all it is."""
        return self.tree[1] if self.tree[0] == "date" else None

    def evaluate(
        self,
        values: Mapping[str, Any],
        start: dt.date | None = None,
        operations: Mapping[str, Callable[..., Any]] = OPERATIONS,
    ) -> Any:
        """Its value over numbers or arrays; with other `operations`, over symbols.

        `operations` may also hold "number" and "date", to wrap literals, and the functions of time,
        which otherwise read `values["t"]`.
        """

        def visit(tree: Tree) -> Any:
            kind = tree[0]
            if kind == "name":
                return values[tree[1]]
            if kind in ("label", "table"):
                return tree[1]
            if kind in ("number", "date"):
                if kind in operations:
                    return operations[kind](tree[1])
                if kind == "number":
                    return tree[1]
                return operations.get("number", float)(day_number(tree[1], start))
            arguments = [visit(argument) for argument in tree[1:]]
            if kind in TIME_FUNCTIONS and kind not in operations:
                return _of_time(kind, values["t"], *arguments)
            return operations[kind](*arguments)

        with np.errstate(all="ignore"):
            return visit(self.tree)


def day_number(when: dt.date | float, start: dt.date | None) -> float:
    if not isinstance(when, dt.date):
        return float(when)
    if start is None:
        raise InputError(
            Text("The date {when} needs a day 0.", when=str(when)),
            Text("Add start = YYYY-MM-DD to the model file."),
        )
    return float((when - start).days)


def _of_time(kind: str, t: Any, a: Any, b: Any = None) -> Any:
    begun = np.greater_equal(t, a) * 1.0
    if kind == "after":
        return begun
    ended = np.greater_equal(t, b) * 1.0
    inside = begun * (1 - ended)
    return inside if kind == "during" else inside * (t - a) / np.maximum(b - a, 1e-12) + begun * ended


def literal(value: float | dt.date) -> Expression:
    if isinstance(value, dt.date):
        return Expression(value.isoformat(), ("date", value))
    return Expression(repr(value), ("number", float(value)))


@lru_cache(4096)  # a model is read again each time that a value changes
def parse(text: str, *, condition: bool = False) -> Expression:
    """Parse a formula or, with `condition`, a comparison. An error says what is wrong but not where."""
    node, words = _syntax(text)
    reader = _Reader(words)
    return Expression(text, reader.condition(node) if condition else reader.formula(node, 0))


@lru_cache(4096)
def parse_call(text: str) -> tuple[str, tuple[Expression, ...]] | None:
    """Split `name(argument, ...)`; None if the text is anything else."""
    node, words = _syntax(text)
    if not (isinstance(node, ast.Call) and isinstance(node.func, ast.Name) and not node.keywords):
        return None
    name = str(words.get(node.func.id))
    if name in FUNCTIONS or name in GROUP_FUNCTIONS:
        return None
    reader = _Reader(words)
    return name, tuple(Expression(text, reader.formula(argument, 0)) for argument in node.args)


def _syntax(text: str) -> tuple[ast.expr, dict[str, str | dt.date]]:
    """Python's parser, with placeholders for names and dates: `lambda` is a name, 2020-11-23 not 1986."""
    if len(text) > MAX_LENGTH:
        raise InputError(
            Text("an expression is longer than {most:d} characters.", most=MAX_LENGTH),
            Text("Split it in [define]."),
        )
    words: dict[str, str | dt.date] = {}

    def hold(match: re.Match[str]) -> str:
        if match[2] == "and":
            return "and"
        key = f"w{len(words)}"
        try:
            words[key] = match[2] or dt.date.fromisoformat(match[1])
        except ValueError:
            raise InputError(
                Text("{text} is not a date.", text=match[1]), Text("Write YYYY-MM-DD.")
            ) from None
        return key

    parts = _QUOTED.split(text)  # every second one is a group's label
    for index, part in enumerate(parts):
        if index % 2:
            parts[index], words[f"q{index}"] = f" q{index} ", part[1:-1]
        else:
            parts[index] = _WORD.sub(hold, part.translate(_TYPESET))
    plain = " ".join("".join(parts).split())
    try:
        if "#" in plain:
            raise SyntaxError
        with warnings.catch_warnings(action="ignore"):
            return ast.parse(plain, mode="eval").body, words
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            Text('cannot read "{text}".', text=text[:80]),
            Text("Check its brackets, and write every product with *."),
        ) from None


@dataclass
class _Reader:
    words: dict[str, str | dt.date]

    def condition(self, node: ast.expr) -> Tree:
        if isinstance(node, ast.BoolOp) and isinstance(node.op, ast.And):
            parts = [self.condition(value) for value in node.values]
        elif isinstance(node, ast.Compare) and all(type(op) in _COMPARISONS for op in node.ops):
            sides = [self.formula(side, 0) for side in (node.left, *node.comparators)]
            parts = [(_COMPARISONS[type(op)], *sides[i : i + 2]) for i, op in enumerate(node.ops)]
        else:
            raise InputError(Text('a condition compares with <, <=, > or >=, such as "I <= 100".'))
        return reduce(lambda left, right: ("and", left, right), parts)

    def formula(self, node: ast.expr, depth: int) -> Tree:
        if depth > MAX_DEPTH:
            raise InputError(
                Text("an expression is nested more than {most} deep.", most=MAX_DEPTH),
                Text("Split it in [define]."),
            )
        tree = self._read(node, depth + 1)
        if all(part[0] == "number" or part[0] in OPERATIONS for part in walk(tree)):
            value = Expression("", tree).evaluate({})
            if not math.isfinite(value):
                raise InputError(
                    Text("part of the expression is too large or undefined."), Text("Check its numbers.")
                )
        return tree

    def _read(self, node: ast.expr, depth: int) -> Tree:
        match node:
            case ast.Constant(value=int() | float() as value):
                return ("number", float(value) if abs(value) < 1e308 else math.inf)
            case ast.Name(id=key) if key in self.words and key[0] == "w":
                word = self.words[key]
                if isinstance(word, dt.date):
                    return ("date", word)
                return ("number", math.pi) if word == "pi" else ("name", word)
            case ast.UnaryOp(op=ast.USub(), operand=operand):
                return ("neg", self.formula(operand, depth))
            case ast.UnaryOp(op=ast.UAdd(), operand=operand):
                return self.formula(operand, depth)
            case ast.BinOp(op=ast.BitXor()):
                raise InputError(Text("write a power with **, not ^."))
            case ast.BinOp(left=left, op=op, right=right) if type(op) in _BINARY:
                return (_BINARY[type(op)], self.formula(left, depth), self.formula(right, depth))
            case ast.Call(func=ast.Name(id=key), args=arguments, keywords=[]):
                return self._call(str(self.words.get(key)), arguments, depth)
            case ast.Subscript(value=operand, slice=inside):
                labels = inside.elts if isinstance(inside, ast.Tuple) else [inside]
                return ("pick", self.formula(operand, depth), *map(self._group, labels))
            case ast.Tuple():
                raise InputError(
                    Text("a comma is out of place."), Text("Write decimals with a point, as in 0.5.")
                )
        raise InputError(
            Text(
                "an expression may hold only numbers, names, + - * / ** and {names}.",
                names=", ".join(FUNCTIONS),
            )
        )

    def _group(self, node: ast.expr) -> Tree:
        if isinstance(node, ast.Name) and node.id[0] == "q" and node.id in self.words:
            return ("label", str(self.words[node.id]).strip())
        raise InputError(
            Text(
                "in an expression a group goes in quotes, as in 'H[\"60+\"]', and dimensions are not written."
            )
        )

    def _over_groups(self, name: str, nodes: list[ast.expr], depth: int) -> Tree:
        if name == "mix" and len(nodes) == 2:
            return (name, *(self.formula(node, depth) for node in nodes))
        over = [self.words.get(node.id) if isinstance(node, ast.Name) else None for node in nodes[1:]]
        if name == "mix" or not nodes or not all(isinstance(word, str) for word in over):
            raise InputError(Text("write sum(x), sum(x, dimension) or mix(matrix, x)."))
        return (name, self.formula(nodes[0], depth), *(("label", word) for word in over))

    def _call(self, name: str, nodes: list[ast.expr], depth: int) -> Tree:
        if name in GROUP_FUNCTIONS:
            return self._over_groups(name, nodes, depth)
        if name not in FUNCTIONS:
            raise InputError(
                Text('unknown function "{name}".', name=name), suggest(name, [*FUNCTIONS, *GROUP_FUNCTIONS])
            )
        arguments = [self.formula(node, depth + len(nodes)) for node in nodes]
        if name in ("min", "max") and len(arguments) >= 2:
            return reduce(lambda left, right: (name, left, right), arguments)
        if len(arguments) != FUNCTIONS[name]:
            raise InputError(
                Text(
                    "{name} takes {wanted} argument(s), not {count}.",
                    name=name,
                    wanted=FUNCTIONS[name],
                    count=len(arguments),
                )
            )
        return (name, *arguments)
