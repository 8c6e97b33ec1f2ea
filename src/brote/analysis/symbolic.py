"""A model's expressions in SymPy, with a limit on the work that SymPy may do."""

import inspect
import operator
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import sympy

MOST_CALLS = 4_000_000  # of functions, by SymPy: a few seconds. A count gives the same result on any machine.
MOST_BITS = 2000  # in an exact number


class TooLong(BaseException):
    """Not an Exception, which SymPy would catch in places and carry on."""


@contextmanager
def limited_effort() -> Iterator[None]:
    """Raise `TooLong` inside the block once it has made too many calls. SymPy has no limit of its own."""
    calls, before = 0, sys.gettrace()

    def count(frame: Any, event: str, argument: Any) -> None:
        nonlocal calls
        calls += 1
        # A generator may be running only to be closed, and an exception there would be lost.
        if calls > MOST_CALLS and not frame.f_code.co_flags & inspect.CO_GENERATOR:
            raise TooLong

    sys.settrace(count)
    try:
        yield
    except RecursionError:
        raise TooLong from None
    finally:
        sys.settrace(before)


def _bounded(value: Any) -> Any:
    number = value.as_coeff_Mul()[0]
    if number.is_Rational and max(abs(number.p), number.q).bit_length() > MOST_BITS:
        raise TooLong
    return value


def _power(base: Any, exponent: Any) -> Any:
    if exponent.is_Rational and abs(exponent) > 12:
        exponent = sympy.Float(exponent)
    return _bounded(base**exponent)


OPERATIONS: Mapping[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": lambda a, b: _bounded(a * b),
    "/": lambda a, b: _bounded(a / b),
    "**": _power,
    "neg": operator.neg,
    "exp": sympy.exp,
    "log": sympy.log,
    "sqrt": sympy.sqrt,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "number": lambda value: sympy.pi if value == float(sympy.pi) else sympy.Rational(repr(float(value))),
}


def symbol(name: str) -> Any:
    return sympy.Symbol(name, positive=True)


def as_text(formula: Any) -> str:
    return sympy.sstr(formula, full_prec=False)


def as_latex(formula: Any) -> str:
    return sympy.latex(formula)


def as_mathml(left: Any, right: Any) -> str:
    """An equation. Names hold only letters, digits and _, so nothing in it needs escaping."""
    sides = (sympy.mathml(side, printer="presentation") for side in (left, right))
    markup = '<math displaystyle="true"><mrow>{}<mo>=</mo>{}</mrow></math>'.format(*sides)
    markup = markup.replace("<mo>&InvisibleTimes;</mo>", '<mspace width="0.17em"></mspace>')
    return markup.replace("<mo>-</mo>", "<mo>−</mo>").replace("<mo>&dd;</mo>", "<mi>d</mi>")
