"""Arithmetic on a state held as a tuple, which the compiler keeps in registers."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from brote.engine.kernels.lanes import intrinsic, larger, llvm, number_like, smaller, widen

_INDEX = ir.IntType(64)


def _emitter(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Let `emit(builder, ...)` take and give lists where the kernel has tuples."""

    def wrapped(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = (
            cgutils.unpack_tuple(builder, value) if isinstance(kind, types.BaseTuple) else value
            for value, kind in zip(arguments, signature.args, strict=True)
        )
        result = emit(builder, *values)
        if isinstance(result, list):
            return context.make_tuple(builder, signature.return_type, result)
        return context.get_dummy_value() if result is None else result

    return wrapped


@intrinsic(prefer_literal=True)
def fetch(typing: Any, pointer: Any, count: Any) -> Any:
    """The next `count` values."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(builder: Any, start: Any, _: Any) -> Any:
        return [builder.load(builder.gep(start, [_INDEX(i)])) for i in range(count.literal_value)]

    return types.UniTuple(pointer.dtype, count.literal_value)(pointer, count), _emitter(emit)


@intrinsic
def store(typing: Any, pointer: Any, values: Any) -> Any:
    def emit(builder: Any, start: Any, items: Any) -> None:
        for index, item in enumerate(items):
            builder.store(item, builder.gep(start, [_INDEX(index)]))

    return types.none(pointer, values), _emitter(emit)


@intrinsic(prefer_literal=True)
def head(typing: Any, values: Any, count: Any) -> Any:
    """The first `count` values."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    result = types.UniTuple(values.dtype, count.literal_value)
    return result(values, count), _emitter(lambda builder, items, _: list(items[: count.literal_value]))


@intrinsic(prefer_literal=True)
def padded(typing: Any, values: Any, count: Any) -> Any:
    """The values, then zeros up to `count`."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(builder: Any, items: Any, _: Any) -> Any:
        return [*items, *[items[0].type(None)] * (count.literal_value - len(items))]

    return types.UniTuple(values.dtype, count.literal_value)(values, count), _emitter(emit)


@intrinsic
def scaled(typing: Any, factor: Any, values: Any) -> Any:
    def emit(builder: Any, by: Any, items: Any) -> Any:
        return [builder.fmul(widen(builder, by, item.type), item) for item in items]

    return values(factor, values), _emitter(emit)


@intrinsic
def plus(typing: Any, values: Any, factor: Any, others: Any) -> Any:
    """values + factor * others."""

    def emit(builder: Any, items: Any, by: Any, rest: Any) -> Any:
        by = widen(builder, by, items[0].type)
        return [builder.fadd(a, builder.fmul(by, b)) for a, b in zip(items, rest, strict=True)]

    return values(values, factor, others), _emitter(emit)


def _fold(builder: Any, combine: Callable[..., Any], items: list[Any]) -> Any:
    """Pairwise, so that the operations do not wait for each other."""
    half = len(items) // 2
    if not half:
        return items[0]
    return combine(builder, _fold(builder, combine, items[:half]), _fold(builder, combine, items[half:]))


@intrinsic
def dot(typing: Any, values: Any, others: Any) -> Any:
    def emit(builder: Any, items: Any, rest: Any) -> Any:
        return _fold(
            builder, ir.IRBuilder.fadd, [builder.fmul(a, b) for a, b in zip(items, rest, strict=True)]
        )

    return values.dtype(values, others), _emitter(emit)


@intrinsic
def least(typing: Any, values: Any) -> Any:
    return values.dtype(values), _emitter(lambda builder, items: _fold(builder, smaller, list(items)))


@intrinsic(prefer_literal=True)
def not_negative(typing: Any, values: Any, count: Any) -> Any:
    """The values, with rounding below 0 removed from the first `count`."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def emit(builder: Any, items: Any, _: Any) -> Any:
        first, rest = items[: count.literal_value], items[count.literal_value :]
        return [*(larger(builder, item.type(None), item) for item in first), *rest]

    return values(values, count), _emitter(emit)


@intrinsic
def relative_error(typing: Any, errors: Any, values: Any, smallest: Any) -> Any:
    """The largest |error| / (|value| + smallest); NaN if any is."""

    def emit(builder: Any, wrong: Any, items: Any, floor: Any) -> Any:
        size, floor = llvm("fabs"), widen(builder, floor, items[0].type)
        ratios = [
            builder.fdiv(size(builder, error), builder.fadd(size(builder, item), floor))
            for error, item in zip(wrong, items, strict=True)
        ]
        # A maximum may drop a NaN, but a sum keeps it, and exceeds the maximum by little if shrunk.
        total = builder.fmul(_fold(builder, ir.IRBuilder.fadd, ratios), number_like(builder, floor, 1e-9))
        return builder.fadd(_fold(builder, larger, ratios), total)

    return values.dtype(errors, values, types.float64), _emitter(emit)
