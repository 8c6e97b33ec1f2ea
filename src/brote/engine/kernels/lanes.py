"""A number type that holds one value for each of several draws, in a vector register.

Every function here takes lanes or plain numbers alike, so one source serves a batch and a single draw.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from brote.engine.native import WIDTH

intrinsic: Any = extending.intrinsic  # its declared type counts the typing context as an argument
Number = Any  # lanes or a float

_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_INDEX = ir.IntType(32)

LANES = type("Lanes", (types.Type,), {})("lanes")


@register_model(type(LANES))
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def widen(builder: Any, value: Any, kind: Any = _VECTOR) -> Any:
    """A number in every lane, if `kind` has lanes."""
    if value.type == kind:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, WIDTH)(None))


def number_like(builder: Any, model: Any, value: float) -> Any:
    """A constant, as wide as the model."""
    return widen(builder, ir.DoubleType()(value), model.type)


def llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        kind = values[0].type
        full_name = f"llvm.{name}.{f'v{WIDTH}f64' if kind == _VECTOR else 'f64'}"
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(kind, [kind] * len(values)), full_name
        )
        return builder.call(function, values)

    return emit


def larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _define(function: Any, arity: int, emit: Callable[..., Any], *, lanes_only: bool = False) -> Any:
    """Teach Numba an operation on any mix of lanes and numbers."""

    def result(*kinds: Any) -> Any:
        if all(kind == LANES or isinstance(kind, types.Number) for kind in kinds):
            return LANES if LANES in kinds else None if lanes_only else types.float64
        return None

    typers: dict[int, Any] = {
        1: lambda a: result(a),
        2: lambda a, b: result(a, b),
        4: lambda a, b, c, d: result(a, b, c, d),
    }
    type_callable(function)(lambda context: typers[arity])

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = context.get_value_type(signature.return_type)
        values = (
            value if given == LANES else context.cast(builder, value, given, types.float64)
            for value, given in zip(arguments, signature.args, strict=True)
        )
        return emit(builder, *(widen(builder, value, kind) for value in values))

    own = type(LANES)
    mixes = [(own,)] if arity == 1 else [(own, own), (own, types.Number), (types.Number, own)]
    for mix in mixes if lanes_only else [(types.Any,) * arity]:
        lower_builtin(function, *mix)(lower)
    return function


def compiled_function(arity: int, emit: Callable[..., Any]) -> Callable[..., Number]:
    def compiled_only(*arguments: Number) -> Number:
        raise TypeError("this function exists only in compiled code")

    return _define(compiled_only, arity, emit)


for _operator, _name in [
    (operator.add, "fadd"),
    (operator.sub, "fsub"),
    (operator.mul, "fmul"),
    (operator.truediv, "fdiv"),
]:
    _define(_operator, 2, getattr(ir.IRBuilder, _name), lanes_only=True)
_define(operator.neg, 1, ir.IRBuilder.fneg, lanes_only=True)

log, sqrt, absolute = (compiled_function(1, llvm(name)) for name in ("log", "sqrt", "fabs"))
power = compiled_function(2, llvm("pow"))
maximum, minimum = compiled_function(2, larger), compiled_function(2, smaller)
like = compiled_function(2, lambda builder, model, value: value)  # the value, as wide as the model
# where_at_most(a, b, x, y) is x where a <= b, and y elsewhere, as where a is NaN.
where_at_most = compiled_function(
    4, lambda builder, a, b, x, y: builder.select(builder.fcmp_ordered("<=", a, b), x, y)
)
step = compiled_function(
    1, lambda builder, a: builder.uitofp(builder.fcmp_ordered(">=", a, a.type(None)), a.type)
)


def words_like(value: Any) -> Any:
    """The type of whole numbers that has the same bits."""
    return ir.IntType(64) if value.type != _VECTOR else ir.VectorType(ir.IntType(64), WIDTH)


def _binary_parts(builder: Any, value: Any) -> tuple[Any, Any]:
    """A positive number as mantissa * 2 ** exponent, the mantissa between 0.707 and 1.414."""
    word = words_like(value)
    bits = builder.bitcast(value, word)
    # AVX2 can neither shift a sign in nor convert whole numbers, so the exponent is raised by 1023,
    # and read as the last bits of 2 ** 52.
    raised = builder.lshr(builder.add(bits, word((1023 << 52) - 0x3FE6A09E667F3BCD)), word(52))
    rest = builder.sub(builder.add(bits, word(1023 << 52)), builder.shl(raised, word(52)))
    large = builder.bitcast(builder.or_(raised, word(0x433 << 52)), value.type)
    shift = number_like(builder, value, 2.0**52 + 1023)
    return builder.bitcast(rest, value.type), fenced(builder, builder.fsub(large, shift))


fenced = llvm("arithmetic.fence")  # the same value, across which no sums are regrouped


mantissa = compiled_function(1, lambda builder, value: _binary_parts(builder, value)[0])
exponent = compiled_function(1, lambda builder, value: _binary_parts(builder, value)[1])


@intrinsic
def largest(typing: Any, value: Any) -> Any:
    """The largest of the lanes, none of which may be NaN."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def fold(lanes: Any, distance: int) -> Any:
            order = ir.VectorType(_INDEX, WIDTH)([lane ^ distance for lane in range(WIDTH)])
            return larger(builder, lanes, builder.shuffle_vector(lanes, lanes, order))

        distances = [1 << bit for bit in range(WIDTH.bit_length() - 1)]
        return builder.extract_element(reduce(fold, distances, arguments[0]), _INDEX(0))

    return types.float64(LANES), emit


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return reduce(builder.fadd, (builder.extract_element(arguments[0], _INDEX(i)) for i in range(WIDTH)))

    return types.float64(LANES), emit
