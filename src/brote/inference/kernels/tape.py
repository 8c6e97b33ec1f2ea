"""Run a tape forward, and its gradient backward."""

import math
from typing import Any

from numba import types

from brote.engine.kernels.compiler import inline
from brote.engine.kernels.lanes import power
from brote.engine.kernels.memory import unpacker
from brote.inference.frames import Tape, TapeBatch
from brote.inference.kernels.special import log_gamma

# In the order of `frames.OPERATIONS`.
(MULTIPLY, ADD, SUBTRACT, EXP, DIVIDE, ABSOLUTE, NEGATIVE, LOG, LOGADDEXP,
 POWER, SQRT, SIN, COS, MINIMUM, MAXIMUM, GAMMALN, ERFC) = range(17)  # fmt: skip

unpack_tape, unpack_batch = unpacker(Tape), unpacker(TapeBatch)
erfc: Any = types.ExternalFunction("erfc", types.float64(types.float64))


@inline
def operate(operation: int, a: float, b: float) -> tuple[float, float, float]:
    """The result, and its slopes by a and by b."""
    if operation == MULTIPLY:
        return a * b, b, a
    if operation == ADD:
        return a + b, 1.0, 1.0
    if operation == SUBTRACT:
        return a - b, 1.0, -1.0
    if operation == EXP:
        return math.exp(a), math.exp(a), 0.0
    if operation == DIVIDE:
        return a / b, 1 / b, -a / b / b
    if operation == ABSOLUTE:
        return abs(a), math.copysign(1.0, a), 0.0
    if operation == NEGATIVE:
        return -a, -1.0, 0.0
    if operation == LOG:
        return math.log(a), 1 / a, 0.0
    if operation == LOGADDEXP:
        value = max(a, b) + math.log(1 + math.exp(-abs(a - b)))
        return value, math.exp(a - value), math.exp(b - value)
    if operation == POWER:
        return power(a, b), b * power(a, b - 1), power(a, b) * math.log(max(a, 1e-300))
    if operation == SQRT:
        return math.sqrt(a), 0.5 / math.sqrt(a), 0.0
    if operation == SIN:
        return math.sin(a), math.cos(a), 0.0
    if operation == COS:
        return math.cos(a), -math.sin(a), 0.0
    if operation == GAMMALN:
        value, slope = log_gamma(a)
        return value, slope, 0.0
    if operation == ERFC:
        return erfc(a), -2 / math.sqrt(math.pi) * math.exp(-a * a), 0.0
    if (a < b) == (operation == MINIMUM):
        return a, 1.0, 0.0
    return b, 0.0, 1.0


@inline
def play(tape: Any, first: int, last: int) -> None:
    code, values, slopes = tape.code, tape.values, tape.slopes
    for i in range(first, last):
        value, by_a, by_b = operate(code[3 * i], values[code[3 * i + 1]], values[code[3 * i + 2]])
        values[tape.first + i], slopes[2 * i], slopes[2 * i + 1] = value, by_a, by_b


@inline
def rewind(tape: Any, first: int, last: int) -> None:
    """Pass the adjoints of these steps back to their arguments."""
    code, adjoints, slopes = tape.code, tape.adjoints, tape.slopes
    for i in range(last - 1, first - 1, -1):
        adjoint = adjoints[tape.first + i]
        adjoints[code[3 * i + 1]] += adjoint * slopes[2 * i]
        adjoints[code[3 * i + 2]] += adjoint * slopes[2 * i + 1]


def play_batch(address: int) -> int:
    job = unpack_batch(address)
    tape = unpack_tape(job.tape)
    for draw in range(job.draws):
        for i in range(tape.unknowns):
            tape.values[i] = job.points[draw * tape.unknowns + i]
        play(tape, 0, tape.length - tape.first)
        for i in range(job.split):
            job.head[draw * job.split + i] = tape.values[tape.sources[i]]
        for i in range(job.split, tape.outputs):
            job.tail[(i - job.split) * job.draws + draw] = tape.values[tape.sources[i]]
    return 0
