"""Daily trajectories of a model over a batch of draws."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from math import prod
from typing import NamedTuple

import numpy as np

from brote.engine.frames import NEGATIVE, SOLVED, Batch, LoopedBatch
from brote.engine.generate import batch_source
from brote.engine.layout import PRECISE, QUICK, Accuracy, lay_out
from brote.engine.native import WIDTH, Frame, aligned, load
from brote.engine.program import Program, offsets, program_for
from brote.engine.threads import in_threads, thread_count
from brote.engine.trajectory import driver, for_batch
from brote.errors import InputError, suggest
from brote.model import Model
from brote.model.groups import shape_of
from brote.model.parts import MAX_DAYS, Scaling
from brote.model.selection import bare
from brote.model.values import Draws, check_values
from brote.text import Text

MAX_VALUES = 500_000_000  # in one result: 4 GB
DAYS_PER_TASK = 15_000  # times WIDTH draws: a few milliseconds
STATE_DAYS_PER_TASK = 4_000_000  # in loops: some tens of milliseconds
MOST_STEPS_IN_ALL = 4_000_000  # for one vector of draws: about a second
MOST_WORK = 500_000_000  # steps times the state's size, beyond 100 steps a day: a few seconds


def solve(
    model: Model,
    days: int,
    draws: Draws | None = None,
    *,
    quantities: Sequence[str] | None = None,
    knots: Mapping[str, np.ndarray] | None = None,
    scale: Sequence[Scaling] = (),
    strict: bool = True,
    quick: bool = False,
) -> dict[str, np.ndarray]:
    """Each quantity as an array [draw, day], for days 0 to `days`.

    `draws` maps parameters to arrays [draw] and curves to [draw, knot]; a number serves all draws, and the
    rest come from the file. `quantities` are compartments, flows, curves, observations or definitions; by
    default all. `knots` replaces curves' knots, in days. A draw that cannot be solved is an error or,
    unless `strict`, NaN from that day on. `quick` steps as a fit's likelihood does, and has no flows.

    With dimensions, draws have axes for their groups after the first. A bare name such as "I" is the total,
    "I[0-19]" is that of one group, and "I[age]" is an array [draw, day, age].
    """
    task = prepare(
        model, days, draws, quantities=quantities, knots=knots, scale=scale, quick=quick, checked=strict
    )
    count, names = len(task.inputs), list(task.program.readings if quantities is None else quantities)
    output, faults = run_batch(task)
    if strict and np.any(faults[0] != SOLVED):
        fault, day, compartment = faults[:, np.argmax(faults[0] != SOLVED)]
        if fault == NEGATIVE:
            name = next(
                model.columns(name)[np.argmax(at)]
                for name in model.compartments
                if (at := task.program.places(name) == compartment).any()
            )
            model.source["flows"].fail(
                Text(
                    'by day {day} the flows take more people from "{name}" than it holds.',
                    day=format(day, "g"),
                    name=name,
                ),
                Text(
                    "Make each flow out of it vanish with it, such as min(1000, {bare}), and keep rates "
                    "above 0.",
                    bare=bare(name),
                ),
            )
        model.source["flows"].fail(
            Text("the equations cannot be solved up to day {day}.", day=format(day, "g")),
            Text("Look for a division by 0, the log of 0, or a rate of thousands a day."),
        )
    return by_quantity(model, names, output[..., :count])


def by_quantity(model: Model, names: Sequence[str], output: np.ndarray) -> dict[str, np.ndarray]:
    """A batch's rows [row, day, draw] as an array [draw, day, *groups] for each name."""
    found, first = {}, 0
    for name in names:
        shape = shape_of(model.select(name).kept) if "[" in name else ()
        rows = output[first : (first := first + prod(shape))].T
        found[name] = rows.reshape(*rows.shape[:2], *shape)
    return found


class Rows(NamedTuple):
    """Row i of a batch's output is the sum of the readings `entries[first[i] : first[i + 1]]`."""

    first: np.ndarray
    entries: np.ndarray


class Task(NamedTuple):
    """A batch that is ready to run. Any of the inputs' rows make a task too."""

    program: Program
    accuracy: Accuracy
    mesh: Frame
    inputs: np.ndarray  # [draw, input]
    rows: Rows
    days: int

    @property
    def stops(self) -> int:
        return int(np.searchsorted(self.mesh.fields.times, self.days, "right"))


def prepare(
    model: Model,
    days: int,
    draws: Draws | None,
    *,
    quantities: Sequence[str] | None,
    knots: Mapping[str, np.ndarray] | None = None,
    scale: Sequence[Scaling] = (),
    quick: bool = False,
    checked: bool = False,
) -> Task:
    if not 0 <= days <= MAX_DAYS:
        raise InputError(Text("--days must be from 0 to {most}, not {days}.", most=MAX_DAYS, days=days))
    given = {
        name: np.asarray(value, dtype=float)
        for name, value in (draws or {}).items()
        if name in model.parameters or name in model.curves
    }
    program = program_for(model, () if quick else _flows_for(model, quantities or model.flows))
    names = list(program.readings if quantities is None else quantities)
    for name in names:
        if bare(name) not in program.readings:
            known = [*program.readings, *model.flows]
            raise InputError(
                Text('{model} has no quantity "{name}".', model=model.name, name=name),
                suggest(bare(name), known),
            )
    count = max((len(value) for name, value in given.items() if value.ndim > model.rank(name)), default=1)
    count = max([count, *(np.size(scaling.by) for scaling in scale)])
    rows = rows_for(model, program, names)
    held = count * (len(rows.first) - 1) if program.looped else max(count, WIDTH) * len(rows.entries)
    if held * (days + 1) + 3 * count * (program.compartments + program.slot_count) > MAX_VALUES:
        raise InputError(
            Text("{count} draws of {days} days do not fit in memory.", count=count, days=days),
            Text("Lower --samples or --days."),
        )
    if checked:
        check_values(model, given)
    layout = lay_out(model, program, days, given, knots or {}, scale)
    inputs = np.concatenate(
        [np.broadcast_to(block, (count, block.shape[-1])) for block in layout.inputs], axis=1
    )
    accuracy = QUICK if quick else PRECISE
    mesh = layout.mesh(accuracy, inputs[0, : program.compartments].sum())
    return Task(
        program=program,
        accuracy=accuracy,
        mesh=mesh,
        inputs=np.ascontiguousarray(inputs),
        rows=rows,
        days=days,
    )


def _flows_for(model: Model, quantities: Iterable[str]) -> Iterable[str]:
    """Each daily sum costs time, and each set of them a kernel: so none, those that infect, or all."""
    asked = set(map(bare, quantities)).intersection(model.flows)
    infections = [name for name, flow in model.flows.items() if model.infects(flow)]
    return () if not asked else infections if asked.issubset(infections) else model.flows


def rows_for(model: Model, program: Program, names: Sequence[str]) -> Rows:
    """A row for each name; for one such as "I[age]", a row for each age."""
    if not model.dimensions and all(name in program.readings for name in names):
        return Rows(
            np.arange(len(names) + 1),
            np.array([program.first_places[0][name] for name in names], dtype=np.int64),
        )
    places = {name: program.places(name) for name in dict.fromkeys(map(bare, names))}
    rows = [model.select(name).rows(places[bare(name)]) for name in names]
    counts = np.repeat([row.shape[1] for row in rows], np.array([len(row) for row in rows], dtype=int))
    entries = np.concatenate([np.empty(0, dtype=np.int64), *(row.ravel() for row in rows)])
    return Rows(np.concatenate([[0], np.cumsum(counts)]).astype(np.int64), entries)


def run_batch(task: Task) -> tuple[np.ndarray, np.ndarray]:
    """The output [row, day, draw], perhaps with more draws to fill whole vectors, and faults [3, draw]."""
    if task.program.looped:
        return _run_loops(task)
    (program, accuracy, mesh, inputs, rows, days), stops = task, task.stops
    (kernel,) = load(batch_source(program, accuracy.method), "run")
    blocks, wanted = -(-len(inputs) // WIDTH), rows.entries
    output, faults = aligned(len(wanted), days + 1, blocks * WIDTH), aligned(3, blocks * WIDTH)
    scratch_size = (
        program.slot_count + inputs.shape[1] + offsets(program.readings.values())[-1] + program.size
    )
    stride = max(1, DAYS_PER_TASK // (days + 1))

    def run(first: int) -> None:
        job = Batch(
            mesh=mesh,
            stops=stops,
            inputs=inputs,
            draws=len(inputs),
            first_block=first,
            last_block=min(first + stride, blocks),
            wanted=wanted,
            quantities=len(wanted),
            days=days + 1,
            blocks=blocks,
            budget=min(accuracy.budget(stops), MOST_STEPS_IN_ALL),
            output=output,
            faults=faults,
            scratch=aligned(scratch_size, WIDTH),
        )
        kernel(Frame(job))

    in_threads(run, range(0, blocks, stride))
    if len(wanted) >= len(rows.first):
        output = np.stack([output[first:last].sum(axis=0) for first, last in pairwise(rows.first)])
    return output, faults[:, : len(inputs)]


def _run_loops(task: Task) -> tuple[np.ndarray, np.ndarray]:
    (program, accuracy, mesh, inputs, rows, days), stops = task, task.stops
    count, quantities = len(inputs), len(rows.first) - 1
    output, faults = np.empty((quantities, days + 1, count)), np.empty((3, count))
    stride = max(1, min(STATE_DAYS_PER_TASK // (program.size * (days + 1)), -(-count // thread_count())))
    budget = min(accuracy.budget(stops), 100 * stops + MOST_WORK // program.size)
    forward, kernel = driver("forward"), driver("run")

    def run(first: int) -> None:
        job = LoopedBatch(
            forward=forward,
            trajectory=for_batch(program, mesh, accuracy, stops),
            inputs=inputs,
            draws=count,
            span=np.array([first, min(first + stride, count)]),
            quantities=quantities,
            first_entry=rows.first,
            entries=rows.entries,
            days=days + 1,
            budget=budget,
            output=output,
            faults=faults,
        )
        kernel(Frame(job))

    in_threads(run, range(0, count, stride))
    return output, faults


def kernel_source(model: Model) -> str:
    """The generated source of a model's simulation kernel: Python if it is unrolled, and otherwise LLVM's."""
    program = program_for(model, model.flows)
    if program.looped:
        from brote.engine.loops import loops_source

        return loops_source(program, gradient=False, precise=True).text
    return batch_source(program, PRECISE.method)
