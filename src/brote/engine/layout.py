"""A program and its numbers -> a kernel's inputs, and the mesh that says when each is loaded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from brote.engine.curves import coefficients
from brote.engine.frames import Mesh
from brote.engine.native import Frame
from brote.engine.program import Program, compute
from brote.engine.symbols import Symbol
from brote.errors import InputError
from brote.model import Model
from brote.model.groups import Grouped, flat
from brote.model.parts import Scaling
from brote.model.values import (
    Draws,
    constant_values,
    curve_values,
    initial_values,
    knot_days,
    scale_factors,
    with_fixed,
)
from brote.text import Text


class Accuracy(NamedTuple):
    method: str  # in kernels/batch.py
    tolerance: float
    smallest: float  # as a share of everyone; at most `smallest * 1e6` people
    most_steps: int

    def budget(self, stops: int) -> int:
        """The steps that a whole trajectory may take."""
        return self.most_steps * (50 + stops) // 10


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
        return Frame(
            Mesh(
                times=self.times,
                rows=self.rows,
                first_load=self.first_load,
                loads=self.loads,
                inputs=self.size,
                tolerance=accuracy.tolerance,
                smallest=float(smallest),
                most_steps=accuracy.most_steps,
            )
        )


def _block(values: Sequence[Any], symbols: Sequence[Symbol]) -> np.ndarray:
    """The groups of these symbols' values, end to end."""
    if not any(symbol.axes for symbol in symbols):
        return np.stack(np.broadcast_arrays(*values), axis=-1) if values else np.empty(0)
    parts = [flat(value, symbol.axes) for value, symbol in zip(values, symbols, strict=True)]
    draws = np.broadcast_shapes(*(part.shape[:-1] for part in parts))
    return np.concatenate([np.broadcast_to(part, (*draws, part.shape[-1])) for part in parts], axis=-1)


def _slots(program: Program, symbols: Sequence[Symbol]) -> np.ndarray:
    return np.array([program.slots[symbol] + i for symbol in symbols for i in range(symbol.size)], dtype=int)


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

    def factors(time: float) -> dict[str, Any]:
        return scale_factors(model, (scaling for scaling, begin, end in periods if begin <= time < end))

    constants = constant_values(model, draws)
    breaks = [when for _, when in program.breaks]
    start = [*initial_values(model, constants).values(), *compute(breaks, model, constants, {})]
    inputs = [_block(start, [*program.state[: len(model.compartments)], *breaks])]
    edges = sorted({0.0, *(edge for _, *both in periods for edge in both if 0 < edge <= days)})
    loads = [np.empty((0, 3))]  # time, slot, input

    def add(times: Any, slots: Any, block: np.ndarray) -> None:
        first = sum(earlier.shape[-1] for earlier in inputs)
        loads.append(np.column_stack(np.broadcast_arrays(times, slots, first + np.arange(block.shape[-1]))))
        inputs.append(block)

    slots = _slots(program, program.constants)
    for edge in edges if len(slots) else ():
        now = factors(edge)
        scaled = constant_values(model, draws, now) if now else constants
        add(edge, slots, _block(compute(program.constants, model, scaled, now), program.constants))

    for name, piece in program.pieces.items():
        at = knots[name] if name in knots else knot_days(model, name, days)
        for begin, end in zip(edges, [*edges[1:], days + 0.5], strict=True):
            # A curve's values may be parameters, which a scenario may scale.
            known = constant_values(model, draws, factors(begin)) if periods else constants
            values = (
                with_fixed(model, name, draws[name], known)
                if name in draws
                else curve_values(model, name, len(at), known)
            )
            values = _by_group(model, name, values, piece[1])
            # Piece i + 1 starts at knot i. The first and last pieces are constant.
            used = np.arange(np.searchsorted(at, begin, "right"), np.searchsorted(at, end, "left") + 1)
            origins = at[np.maximum(used - 1, 0)]
            times = np.concatenate([[begin], origins[1:]])
            add(times, [program.slots[piece[0]]], origins.astype(float))
            ends = values[..., :1], values[..., -1:]
            for power, inner in enumerate(coefficients(at, values, model.curves[name].interpolate)):
                before, after = (edge if power == 0 else np.zeros(edge.shape) for edge in ends)
                block = np.concatenate([before, inner, after], axis=-1)[..., used]
                slots = _slots(program, [piece[1 + power]])
                add(
                    np.tile(times, len(slots)),
                    np.repeat(slots, len(times)),
                    block.reshape(*block.shape[:-2], -1),
                )
    return _schedule(inputs, np.concatenate(loads), days)


def _by_group(model: Model, name: str, values: np.ndarray, slot: Symbol) -> np.ndarray:
    """A curve's values [..., group, knot], with its groups in the order of their slots."""
    if not slot.axes:
        return values[..., None, :]
    if values.shape[-model.rank(name) : -1] != model.shape(name):
        raise InputError(
            Text('The draws of "{name}" need values for each of its groups, and then each knot.', name=name)
        )
    return np.moveaxis(flat(Grouped(model.axes(name), np.moveaxis(values, -1, 0)), slot.axes), 0, -1)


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
