"""Daily trajectories of a model over a batch of draws."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from brote.engine.frames import NEGATIVE, SOLVED, Batch
from brote.engine.generate import batch_source
from brote.engine.layout import PRECISE, QUICK, Accuracy, lay_out
from brote.engine.native import WIDTH, Frame, aligned, load
from brote.engine.program import Program, program_for
from brote.engine.threads import in_threads
from brote.errors import InputError, suggest
from brote.model import Model
from brote.model.parts import MAX_DAYS, Scaling
from brote.model.values import Draws, check_values

MAX_VALUES = 500_000_000  # in one result: 4 GB
DAYS_PER_TASK = 15_000  # times WIDTH draws: a few milliseconds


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
    """
    task = prepare(model, days, draws, quantities, knots, scale, quick=quick, checked=strict)
    count, names = len(task.inputs), task.names
    output, faults = run_batch(*task)
    if strict and np.any(faults[0] != SOLVED):
        fault, day, compartment = faults[:, np.argmax(faults[0] != SOLVED)]
        if fault == NEGATIVE:
            name = model.compartments[int(compartment)]
            model.source["flows"].fail(
                f'by day {day:g} the flows take more people from "{name}" than it holds. '
                f"Make each flow out of it vanish with it, such as min(1000, {name}), and keep rates above 0."
            )
        model.source["flows"].fail(
            f"the equations cannot be solved up to day {day:g}. "
            "Look for a division by 0, the log of 0, or a rate of thousands a day."
        )
    return {name: output[index, :, :count].T for index, name in enumerate(names)}


class Task(NamedTuple):
    """The arguments of `run_batch`. Any of the inputs' rows make a task too."""

    program: Program
    accuracy: Accuracy
    mesh: Frame
    inputs: np.ndarray  # [draw, input]
    names: Sequence[str]
    days: int


def prepare(
    model: Model,
    days: int,
    draws: Draws | None,
    quantities: Sequence[str] | None,
    knots: Mapping[str, np.ndarray] | None,
    scale: Sequence[Scaling],
    *,
    quick: bool = False,
    checked: bool = False,
) -> Task:
    if not 0 <= days <= MAX_DAYS:
        raise InputError(f"--days must be from 0 to {MAX_DAYS:,}, not {days:,}.")
    given = {
        name: np.asarray(value, dtype=float)
        for name, value in (draws or {}).items()
        if name in model.parameters or name in model.curves
    }
    program = program_for(model, () if quick else _flows_for(model, quantities or model.flows))
    names = list(program.readings if quantities is None else quantities)
    for name in names:
        if name not in program.readings:
            known = [*program.readings, *model.flows]
            raise InputError(f'{model.name} has no quantity "{name}".{suggest(name, known)}')
    count = max(
        (len(value) for name, value in given.items() if value.ndim > (name in model.curves)), default=1
    )
    if max(count, WIDTH) * (days + 1) * len(names) > MAX_VALUES:
        raise InputError(f"{count:,} draws of {days:,} days do not fit in memory. Lower --samples or --days.")
    if checked:
        check_values(model, given)
    layout = lay_out(model, program, days, given, knots or {}, scale)
    inputs = np.concatenate(
        [np.broadcast_to(block, (count, block.shape[-1])) for block in layout.inputs], axis=1
    )
    accuracy = QUICK if quick else PRECISE
    mesh = layout.mesh(accuracy, inputs[0, : program.compartments].sum())
    return Task(program, accuracy, mesh, np.ascontiguousarray(inputs), names, days)


def _flows_for(model: Model, quantities: Iterable[str]) -> Iterable[str]:
    """Each daily sum costs time, and each set of them a kernel: so none, those that infect, or all."""
    asked = set(quantities).intersection(model.flows)
    infections = [name for name, flow in model.flows.items() if model.infects(flow)]
    return () if not asked else infections if asked.issubset(infections) else model.flows


def run_batch(
    program: Program, accuracy: Accuracy, mesh: Frame, inputs: np.ndarray, names: Sequence[str], days: int
) -> tuple[np.ndarray, np.ndarray]:
    """Readings [name, day, draw], with the draws padded to whole vectors, and faults [3, draw]."""
    (kernel,) = load(batch_source(program, accuracy.method), "run")
    blocks = -(-len(inputs) // WIDTH)
    output, faults = aligned(len(names), days + 1, blocks * WIDTH), aligned(3, blocks * WIDTH)
    wanted = np.array([list(program.readings).index(name) for name in names], dtype=np.int64)
    stops = int(np.searchsorted(mesh.fields.times, days, "right"))
    scratch_size = len(program.slots) + inputs.shape[1] + len(program.readings) + len(program.state)
    stride = max(1, DAYS_PER_TASK // (days + 1))

    def run(first: int) -> None:
        last, scratch = min(first + stride, blocks), aligned(scratch_size, WIDTH)
        shape = len(names), days + 1, blocks
        kernel(
            Frame(
                Batch(mesh, stops, inputs, len(inputs), first, last, wanted, *shape, output, faults, scratch)
            )
        )

    in_threads(run, range(0, blocks, stride))
    return output, faults[:, : len(inputs)]


def kernel_source(model: Model) -> str:
    """The generated source of a model's simulation kernel."""
    return batch_source(program_for(model, model.flows), PRECISE.method)
