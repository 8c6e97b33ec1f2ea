"""A model traced for whole people: each flow's own rate, and the channels between groups that people take."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from brote.chance.frames import Channels
from brote.engine.native import Frame
from brote.engine.program import Program, Transfer, offsets, program_for
from brote.engine.symbols import Symbol, needed
from brote.model import Model
from brote.model.groups import Axes, flat, grouped, shape_of, spread
from brote.model.selection import group_names
from brote.model.shapes import End

# Slices of a day in which rates are held: of a model with curves or ramps, and of one whose formulas read t.
SLICES_OF_CURVES, SLICES_OF_TIME = 4, 16


class JumpProgram(Program):
    """A program whose state counts every flow. A channel is one group of a flow, or of an event's move."""

    def __init__(self, model: Model) -> None:
        super().__init__(model, tuple(model.flows), looped=False)
        self.sums = sum(symbol.size for symbol in self.tally)
        self.channels = self.size - self.compartments - self.sums
        self.flow_frame = self._channels(self.flows.values(), 0, self._noises())
        self.event_frames, first = [], 0
        for name, moves in self.moves.items():
            self.event_frames.append(self._channels(moves, first, counted=not model.events[name].share))
            first += sum(move.rate.size for move in moves)
        self.rounding = self._by_population(model)
        reads = needed([*self.hazards, *self.tally], self.slots.__contains__)
        formulas = [*model.formulas.values(), *(seen.mean for seen in model.observations.values())]
        timed = SLICES_OF_TIME if any("t" in formula.names for formula in formulas) else SLICES_OF_CURVES
        self.slices = timed if self.time in reads else 1
        self.averages = any(one.operation == "state" for one in needed(self.tally, self.slots.__contains__))

    def _outputs(self, model: Model) -> list[Symbol]:
        """An observed rate reads the people who did move, which are its `weights`."""
        self.noise = {name: self._trace(sd, self._known) for name, sd in model.noise.items()}
        self.hazards = [flow.rate.spread(model.axes(name)) for name, flow in self.flows.items()]
        self.hazards += self.noise.values()
        self.weights = {name: self.graph.leaf("weight", axes=model.axes(name)) for name in model.flows}
        values = self._values(
            model, dict(zip(self.names, self.state, strict=True)) | self.weights, model.flows
        )
        self.tally = [
            self._trace(seen.mean, values).spread(model.axes(name))
            for name, seen in model.observations.items()
            if not seen.level
        ]
        self.amounts = [move.rate for moves in self.moves.values() for move in moves]
        return [*self.hazards, *self.tally, *self.amounts, *self.readings.values()]

    def _noises(self) -> np.ndarray:
        """Each channel's noise. Groups share one unless its sd is by group."""
        firsts = dict(zip(self.noise, offsets(self.noise.values()), strict=False))
        found = [
            flat(_numbered(self.noise[name].axes, firsts[name]) if name in firsts else -1, flow.rate.axes)
            for name, flow in self.flows.items()
        ]
        return np.concatenate([np.empty(0, dtype=np.int64), *found])

    def _entries(self, end: End | None, axes: Axes) -> np.ndarray:
        """The entry of the state at one end of each channel on these axes."""
        if end is None:
            return flat(self.size, axes)
        index = self.names.index(end.name)
        entries = _numbered(self.state[index].axes, offsets(self.state)[index])
        if end.onward:
            count, along = len(entries.axes[end.onward]), list(entries.axes).index(end.onward)
            following = np.minimum(np.arange(count) + 1, count - 1)
            entries = grouped(entries.axes, entries.values.take(following, along))
        return flat(entries.take({a: one for a, (one,) in end.picks.items()}) if end.picks else entries, axes)

    def _channels(
        self,
        transfers: Iterable[Transfer],
        first: int,
        noise: np.ndarray | None = None,
        counted: bool = False,
    ) -> Frame:
        ends = [[self._entries(end, rate.axes) for end in both] for rate, *both in transfers]
        source, target = np.concatenate([np.empty((2, 0), dtype=np.int64), *ends], axis=1).astype(np.int64)
        order = np.argsort(source, kind="stable")
        sources, starts = np.unique(source[order], return_index=True)
        noises = np.full(len(order), -1) if noise is None else noise[order]
        bounds = np.append(starts, len(order))
        return Frame(
            Channels(
                sources=len(sources),
                source=sources,
                first=bounds,
                place=first + order,
                target=target[order],
                noise=noises,
                counted=counted,
            )
        )

    def _by_population(self, model: Model) -> np.ndarray:
        compartments = self.state[: len(model.compartments)]
        axes = model.axes("population") or compartments[0].axes
        parts = [
            flat(_numbered(axes), one.axes) if axes.keys() <= one.axes.keys() else flat(-1, one.axes)
            for one in compartments
        ]
        return np.argsort(np.concatenate(parts), kind="stable")

    def entries(self, name: str) -> np.ndarray:
        """Where a compartment's or daily sum's groups are in the state: [*groups]."""
        index = self.names.index(name)
        return spread(_numbered(self.state[index].axes, offsets(self.state)[index]), self._axes(name))

    def channel(self, index: int) -> tuple[str, str]:
        """The name of a channel's flow, and that of the group that it leaves."""
        flows = self.flow_frame.fields
        source = flows.source[np.searchsorted(flows.first, index, "right") - 1]
        groups = [name for pair in zip(self.names, self.state, strict=True) for name in _names(*pair)]
        flow = np.searchsorted(offsets(self.hazards), flows.place[index], "right") - 1
        return list(self.flows)[flow], [*groups, ""][source]


def _names(name: str, symbol: Symbol) -> Sequence[str]:
    return group_names(name, symbol.axes)


def _numbered(axes: Axes, first: int = 0) -> Any:
    return grouped(axes, first + np.arange(np.prod(shape_of(axes), dtype=int)).reshape(shape_of(axes)))


class _Structure:
    """A model that equals any other which traces to the same program."""

    def __init__(self, model: Model) -> None:
        self.model, self.key = model, (program_for(model), tuple(model.noise.items()))

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Structure) and self.key == other.key


_traced = lru_cache(64)(lambda structure: JumpProgram(structure.model))


def jump_program(model: Model) -> JumpProgram:
    """Traced once for all models that differ only in their parameters' values."""
    return _traced(_Structure(model))
