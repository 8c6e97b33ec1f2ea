"""Daily paths of a model in whole people, over a batch of draws."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NoReturn, Self

import numpy as np

from brote.chance.frames import BACKWARD, EMPTY, FAULT, Batch
from brote.chance.process import JumpProgram, jump_program
from brote.chance.walker import driver, process_frame, walk_frame
from brote.engine.layout import QUICK, lay_out
from brote.engine.native import WIDTH, Frame, aligned
from brote.engine.solve import MAX_VALUES, Rows, by_quantity, rows_for, solve
from brote.engine.threads import in_threads, thread_count
from brote.errors import InputError, suggest
from brote.model import Model
from brote.model.parts import MAX_DAYS, Scaling
from brote.model.selection import bare
from brote.model.values import Draws, check_values
from brote.text import Text

# Beside a model's own values, draws may hold these. No name in a model has a dot.
STREAM = "chance.stream"  # [draw]: the key of its random numbers
PAST = "chance.past"  # [draw, day, entry]: its state on the first days, from which it goes on

CHANNEL_DAYS_PER_TASK = 1_000_000  # some tens of milliseconds


def streams(seed: int, count: int) -> np.ndarray:
    """The keys of so many paths. The first are the same however many there are."""
    return np.random.default_rng([seed, 16]).random(count)


@dataclass(frozen=True, eq=False)
class Paths:
    """A batch that is ready to run."""

    model: Model
    program: JumpProgram
    process: Frame
    mesh: Frame
    rows: Rows
    days: int
    inputs: np.ndarray  # [draw, input], or one row for all
    streams: np.ndarray  # [draw, day]; the last column serves later days
    past: Any  # [draw, day, entry], as an array or a `Past`
    tilts: np.ndarray | None = None  # to give a particle filter's paths again

    def __len__(self) -> int:
        return len(self.streams)

    def take(self, draws: slice) -> Self:
        inputs = self.inputs[draws] if len(self.inputs) > 1 else self.inputs
        return replace(self, inputs=inputs, streams=self.streams[draws], past=self.past[draws])

    def run(self) -> tuple[np.ndarray, np.ndarray]:
        """The output [row, day, draw], with more draws to fill whole vectors, and faults [3, draw]."""
        program, count, kernel = self.program, len(self), driver("batch")
        blocks, stops = -(-count // WIDTH), int(np.searchsorted(self.mesh.fields.times, self.days, "right"))
        output = aligned(len(self.rows.first) - 1, self.days + 1, blocks * WIDTH)
        faults = aligned(FAULT, blocks * WIDTH)
        work = WIDTH * stops * (program.channels + 1) * self.process.fields.slices
        stride = max(1, min(int(CHANNEL_DAYS_PER_TASK / work), -(-blocks // thread_count())))
        inputs, keys, past = [
            np.ascontiguousarray(array, dtype=float)
            for array in (self.inputs, self.streams, np.asarray(self.past)[:, : self.days + 1])
        ]

        def run(first: int) -> None:
            walk = walk_frame(
                program,
                self.process,
                self.mesh,
                self.rows,
                days=self.days + 1,
                stream_days=self.streams.shape[1],
                past_days=past.shape[1],
                tilts=self.tilts,
            )
            walk.fields.span[1], last = stops, min(first + stride, blocks)
            shared = len(self.inputs) == 1
            kernel(
                Frame(
                    Batch(
                        walker=driver("walk"),
                        walk=walk,
                        inputs=inputs,
                        streams=keys,
                        past=past,
                        shared=shared,
                        draws=count,
                        first_block=first,
                        last_block=last,
                        blocks=blocks,
                        output=output,
                        faults=faults,
                    )
                )
            )

        in_threads(run, range(0, blocks, stride))
        return output, faults[:, :count]

    def explain(self, faults: np.ndarray) -> NoReturn:
        """Raise the account of the first path that stopped."""
        kind, day, channel = faults[:, np.argmax(faults[0] > 0)]
        flow, source = self.program.channel(int(channel))
        if kind == BACKWARD:
            fault = Text("is negative, and whole people cannot flow backwards")
            remedy = Text("Write it as two flows, one each way, or as max(0, ...).")
        elif kind == EMPTY:
            fault = Text('takes people from "{source}" when nobody is there', source=source)
            remedy = Text("Make it vanish with its source, as in min(1000, {bare}).", bare=bare(source))
        else:
            fault = Text("is no usable number")
            remedy = Text("Look for a division by 0, the log of 0, or growth without end.")
        self.model.source["flows"][flow].fail(
            Text(
                'on day {day} of a path in whole people, "{flow}" {fault}.',
                day=format(day, ".4g"),
                flow=flow,
                fault=fault,
            ),
            remedy,
        )


def prepare_paths(
    model: Model,
    days: int,
    draws: Draws,
    quantities: Sequence[str],
    knots: Mapping[str, np.ndarray] | None = None,
    scale: Sequence[Scaling] = (),
) -> Paths:
    if not 0 <= days <= MAX_DAYS:
        raise InputError(Text("--days must be from 0 to {most}, not {days}.", most=MAX_DAYS, days=days))
    program, given = jump_program(model), _own(model, draws)
    for name in quantities:
        if bare(name) not in program.readings:
            raise InputError(
                Text('{model} has no quantity "{name}".', model=model.name, name=name),
                suggest(bare(name), program.readings),
            )
    layout = lay_out(model, program, days, given, knots or {}, scale)
    lead = np.broadcast_shapes((1,), *(block.shape[:-1] for block in layout.inputs))
    inputs = np.concatenate([np.broadcast_to(block, (*lead, block.shape[-1])) for block in layout.inputs], 1)
    (count,) = np.broadcast_shapes(lead, np.shape(draws[STREAM]))
    past = draws[PAST] if PAST in draws else np.empty((count, 0, program.size))
    rows = rows_for(model, program, quantities)
    return Paths(
        model=model,
        program=program,
        process=process_frame(program, model.step),
        mesh=layout.mesh(QUICK, 1.0),
        rows=rows._replace(entries=rows.entries + program.size),
        days=days,
        inputs=inputs,
        streams=np.broadcast_to(draws[STREAM], count)[:, None],
        past=past,
    )


def _own(model: Model, draws: Draws) -> dict[str, np.ndarray]:
    known = model.parameters.keys() | model.curves.keys()
    return {name: np.asarray(value, dtype=float) for name, value in draws.items() if name in known}


def solve_paths(
    model: Model,
    days: int,
    draws: Draws,
    *,
    quantities: Sequence[str],
    knots: Mapping[str, np.ndarray] | None = None,
    scale: Sequence[Scaling] = (),
    strict: bool = True,
) -> dict[str, np.ndarray]:
    """Each quantity [draw, day] in whole people, as `solve` gives it. `draws` must hold `STREAM`."""
    if strict:
        check_values(model, _own(model, draws))
    paths = prepare_paths(model, days, draws, quantities, knots, scale)
    if len(paths) * (len(paths.rows.first) - 1) * (days + 1) > MAX_VALUES:
        raise InputError(
            Text("{count} draws of {days} days do not fit in memory.", count=len(paths), days=days),
            Text("Lower --samples or --days."),
        )
    output, faults = paths.run()
    if strict and faults[0].any():
        paths.explain(faults)
    return by_quantity(model, quantities, output[..., : len(paths)])


def solve_draws(
    model: Model, days: int, draws: Draws, *, quick: bool = False, **options: Any
) -> dict[str, np.ndarray]:
    """`solve_paths` if the draws hold `STREAM`, and otherwise `solve`."""
    if STREAM in draws:
        return solve_paths(model, days, draws, **options)
    return solve(model, days, draws, quick=quick, **options)
