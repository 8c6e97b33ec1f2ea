"""A program and its numbers -> a kernel's inputs, and the mesh that says when each is loaded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod
from typing import Any, NamedTuple

import numpy as np

from brote.engine.curves import coefficients
from brote.engine.frames import Mesh
from brote.engine.native import Frame
from brote.engine.program import Program, compute
from brote.model import Model
from brote.model.parts import Scaling
from brote.model.values import Draws, constant_values, curve_values, initial_values, knot_days


class Accuracy(NamedTuple):
    method: str  # in kernels/batch.py
    tolerance: float
    smallest: float  # as a share of everyone; at most `smallest * 1e6` people
    most_steps: int


# Within 1e-4 of the true trajectory after twenty e-folds of growth.
PRECISE = Accuracy("dormand_prince", 5e-6, 1e-10, 20_000)
# For likelihoods: one step a day up to rates of 0.5 a day, with an error far below the counts' noise.
QUICK = Accuracy("runge_kutta", 1e-3, 1e-6, 2000)


@dataclass(frozen=True)
class Layout:
    inputs: list[np.ndarray]  # blocks, with draws (if any) first and inputs on the last axis
    times: np.ndarray
    rows: np.ndarray
    first_load: np.ndarray
    loads: np.ndarray

    @property
    def size(self) -> int:
        return sum(block.shape[-1] for block in self.inputs)

    def mesh(self, accuracy: Accuracy, people: float) -> Frame:
        smallest = accuracy.smallest * min(people if people > 0 else 1.0, 1e6)
        arrays = self.times, self.rows, self.first_load, self.loads
        return Frame(Mesh(*arrays, self.size, accuracy.tolerance, float(smallest), accuracy.most_steps))


def _block(values: Sequence[Any]) -> np.ndarray:
    return np.stack(np.broadcast_arrays(*values), axis=-1) if values else np.empty(0)


def lay_out(
    model: Model,
    program: Program,
    days: int,
    draws: Draws,
    knots: Mapping[str, np.ndarray],
    scale: Sequence[Scaling] = (),
) -> Layout:
    periods = [
        (s, -np.inf if s.begin is None else model.day(s.begin), np.inf if s.end is None else model.day(s.end))
        for s in scale
    ]

    def factors(time: float) -> dict[str, float]:
        live = [scaling for scaling, begin, end in periods if begin <= time < end]
        return {one.name: prod(other.by for other in live if other.name == one.name) for one in live}

    constants = constant_values(model, draws)
    break_times = compute((when for _, when in program.breaks), model, constants, {})
    inputs = [_block([*initial_values(model, constants).values(), *break_times])]
    edges = sorted({0.0, *(edge for _, *both in periods for edge in both if 0 < edge <= days)})
    loads = [np.empty((0, 3))]  # time, slot, input

    def add(times: Any, slots: Sequence[int], block: np.ndarray) -> None:
        first = sum(earlier.shape[-1] for earlier in inputs)
        loads.append(np.column_stack(np.broadcast_arrays(times, slots, first + np.arange(block.shape[-1]))))
        inputs.append(block)

    slots = [program.slots[symbol] for symbol in program.constants]
    for edge in edges if slots else ():
        now = factors(edge)
        scaled = constant_values(model, draws, now) if now else constants
        add(edge, slots, _block(compute(program.constants, model, scaled, now)))

    for name, piece in program.pieces.items():
        at = knots[name] if name in knots else knot_days(model, name, days)
        for begin, end in zip(edges, [*edges[1:], days + 0.5], strict=True):
            # A curve's values may be parameters, which a scenario may scale.
            known = constant_values(model, draws, factors(begin)) if periods else constants
            values = draws[name] if name in draws else curve_values(model, name, len(at), known)
            # Piece i + 1 starts at knot i. The first and last pieces are constant.
            used = np.arange(np.searchsorted(at, begin, "right"), np.searchsorted(at, end, "left") + 1)
            origins = at[np.maximum(used - 1, 0)]
            times = np.concatenate([[begin], origins[1:]])
            add(times, [program.slots[piece[0]]], origins.astype(float))
            ends = values[..., :1], values[..., -1:]
            for power, inner in enumerate(coefficients(at, values, model.curves[name].interpolate)):
                before, after = (edge if power == 0 else np.zeros(edge.shape) for edge in ends)
                add(
                    times,
                    [program.slots[piece[1 + power]]],
                    np.concatenate([before, inner, after], axis=-1)[..., used],
                )
    return _schedule(inputs, np.concatenate(loads), days)


def _schedule(inputs: list[np.ndarray], loads: np.ndarray, days: int) -> Layout:
    loads = loads[loads[:, 0] <= days]
    loads = loads[np.lexsort((loads[:, 0], loads[:, 1]))]
    held = np.where(np.diff(loads[:, 1], prepend=-1) == 0, np.roll(loads[:, 2], 1), loads[:, 2])
    order = np.argsort(loads[:, 0], kind="stable")
    times = np.union1d(np.arange(days + 1.0), loads[:, 0])
    return Layout(
        inputs,
        times,
        np.where(times == np.floor(times), times, -1).astype(np.int64),
        np.searchsorted(loads[order, 0], np.append(times, np.inf)).astype(np.int64),
        np.ascontiguousarray(np.column_stack([loads[:, 1:], held])[order], dtype=np.int64),
    )
