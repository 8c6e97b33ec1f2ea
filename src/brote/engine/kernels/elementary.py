"""exp, sin and cos in plain arithmetic, to within rounding, for lanes or a number.

The C library's take one number at a time, and each call spills every register. That was half the time of a
batch with seasons. Each function here takes whole periods off its argument, and sums a Taylor series.
"""

import math
from collections.abc import Sequence
from typing import Any

from brote.engine.kernels.lanes import (
    compiled_function,
    fenced,
    larger,
    llvm,
    number_like,
    smaller,
    words_like,
)

# Each as a sum of parts. All but the last end in zeros, so that a small whole number times them is exact.
_LOG_2 = 0.6931471803691238, 1.9082149292705877e-10
_PI = 3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21
_LEAST, _MOST = -708.0, 709.4  # beyond these, exp is taken as 0 and as infinite


def _polynomial(builder: Any, x: Any, coefficients: Sequence[float]) -> Any:
    """From the constant term up. Terms are paired as in Estrin's scheme, so that few wait for others."""
    constant, *terms = (number_like(builder, x, coefficient) for coefficient in coefficients)
    power = x
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        paired = [fenced(builder, builder.fadd(low, builder.fmul(high, power))) for low, high in pairs]
        terms, power = paired + terms[2 * len(paired) :], builder.fmul(power, power)
    return builder.fadd(constant, builder.fmul(x, terms[0]))  # the largest last, which rounds least


def _less_periods(builder: Any, x: Any, periods: Any, parts: Sequence[float]) -> Any:
    for part in parts:
        x = fenced(builder, builder.fsub(x, builder.fmul(periods, number_like(builder, x, part))))
    return x


def _exp(builder: Any, x: Any) -> Any:
    least, most = number_like(builder, x, _LEAST), number_like(builder, x, _MOST)
    within = larger(builder, least, smaller(builder, most, x))  # in this order, NaN passes
    doublings = llvm("rint")(builder, builder.fmul(within, number_like(builder, x, 1 / math.log(2))))
    rest = _less_periods(builder, within, doublings, _LOG_2)
    # Added to 2 ** 52, a whole number is the last bits, which then move up to be an exponent.
    word, raised = words_like(x), builder.fadd(doublings, number_like(builder, x, 2.0**52 + 1023))
    power = builder.bitcast(builder.shl(builder.bitcast(raised, word), word(52)), x.type)
    series = fenced(builder, _polynomial(builder, rest, [1 / math.factorial(n) for n in range(14)]))
    value = builder.select(builder.fcmp_ordered("<", x, least), x.type(None), builder.fmul(series, power))
    return builder.select(builder.fcmp_ordered(">", x, most), number_like(builder, x, math.inf), value)


def _sine(builder: Any, x: Any, ahead: float) -> Any:
    """The sine of x plus `ahead` half turns."""
    shift, half = number_like(builder, x, ahead), number_like(builder, x, 0.5)
    turns = llvm("rint")(builder, builder.fadd(builder.fmul(x, number_like(builder, x, 1 / math.pi)), shift))
    rest = _less_periods(builder, x, fenced(builder, builder.fsub(turns, shift)), _PI)
    terms = [(-1) ** n / math.factorial(2 * n + 1) for n in range(11)]
    value = builder.fmul(rest, _polynomial(builder, builder.fmul(rest, rest), terms))
    whole = builder.fmul(turns, half)
    even = builder.fcmp_ordered("==", whole, llvm("rint")(builder, whole))
    return builder.select(even, value, builder.fneg(value))


exp = compiled_function(1, _exp)
sin = compiled_function(1, lambda builder, x: _sine(builder, x, 0.0))
cos = compiled_function(1, lambda builder, x: _sine(builder, x, 0.5))
