"""The kernels and working memory for one trajectory and its gradient, unrolled or in loops."""

from collections import defaultdict
from functools import partial
from typing import NamedTuple

import numpy as np

from brote.engine.frames import MARK, Loops, Trajectory
from brote.engine.generate import gradient_source
from brote.engine.layout import PRECISE, QUICK, Accuracy
from brote.engine.native import WIDTH, Frame, Kernel, aligned, load, whole_vectors
from brote.engine.program import Program

TRAIL_PER_DAY = 200  # steps; memory that is never written costs nothing
MOST_KEPT = 2_000_000  # numbers: stages are kept while they fit a processor's last cache, and then redone
MOST_REPLAYED = 30_000_000  # numbers, in the stages of one day
WORK_SPACES = 9


def driver(name: str) -> Kernel:
    entries = ("forward", "backward", "run")
    return load(f"from brote.engine.kernels.arrays import {', '.join(entries)}", *entries)[
        entries.index(name)
    ]


class Stepping(NamedTuple):
    """What may be changed between calls, for all trajectories that share it."""

    tolerance: np.ndarray  # one number
    fewest_steps: np.ndarray  # by stop

    @classmethod
    def of(cls, accuracy: Accuracy, stops: int) -> "Stepping":
        return cls(np.array([accuracy.tolerance]), np.ones(stops, dtype=np.int64))


def _zeros(size: int) -> np.ndarray:
    array = aligned(whole_vectors(size))
    array[:] = 0
    return array


def _frame(
    program: Program,
    mesh: Frame,
    stepping: Stepping,
    *,
    inputs: np.ndarray,
    gradient: np.ndarray,
    daily: np.ndarray,
    trail: np.ndarray,
    loops: Frame | int = 0,
) -> Frame:
    return Frame(
        Trajectory(
            mesh=mesh,
            stops=len(stepping.fewest_steps),
            tolerance=stepping.tolerance,
            fewest_steps=stepping.fewest_steps,
            steps=stepping.fewest_steps.copy(),
            span=np.zeros(2, dtype=np.int64),
            state=_zeros(program.size),
            adjoint=_zeros(program.size),
            inputs=inputs,
            gradient=gradient,
            daily=daily,
            weights=np.zeros(daily.shape),
            scratch=_zeros(WIDTH + 3 * program.slot_count),
            trail=trail,
            capacity=len(trail),
            loops=loops,
        )
    )


def _loops(program: Program, stops: int, *, gradient: bool, precise: bool = False) -> Frame:
    from brote.engine.loops import loops_source

    source = loops_source(program, gradient=gradient, precise=precise)
    code = defaultdict[str, Kernel | int](
        int, zip(source.functions, load(source.text, *source.functions), strict=True)
    )
    point = source.point // WIDTH + 1  # the gap keeps the work spaces off each other's cache lines
    return Frame(
        Loops(
            rates=code["rates"],
            jump=code["jump"],
            readings=code["readings"],
            step=code["step"],
            step_back=code["step_back"],
            jump_back=code["jump_back"],
            readings_back=code["readings_back"],
            compartments=program.compartments,
            size=program.size,
            slots=program.slot_count,
            by_lane=program.by_lane,
            switches=len(program.switches),
            events=len(program.triggers),
            series=program.series,
            point=point,
            kept=source.kept // WIDTH,
            recording=gradient,
            most_kept=MOST_KEPT // WIDTH * gradient,
            work=_zeros(WORK_SPACES * point * WIDTH),
            spare=_zeros(source.spare),
            marks=np.zeros((2 * (stops + len(program.breaks)) * gradient, MARK)),
            paused=np.zeros(3, dtype=np.int64),
        )
    )


def differentiable(
    program: Program, mesh: Frame, stepping: Stepping, *, inputs: np.ndarray, gradient: np.ndarray
) -> tuple[Kernel, Kernel, Frame]:
    """`forward`, `backward`, and a `Trajectory` for them with memory of its own: one for each thread."""
    stops, days = len(stepping.fewest_steps), int(mesh.fields.rows.max()) + 1
    daily = np.zeros((days, program.series))
    frame = partial(_frame, program, mesh, stepping, inputs=inputs, gradient=gradient, daily=daily)
    if not program.looped:
        capacity = TRAIL_PER_DAY * min(days, 1000) + 10 * days + 2 * QUICK.most_steps
        trail = np.empty((capacity, 3 + 4 * program.compartments))
        forward, backward = load(gradient_source(program), "forward", "backward")
        return forward, backward, frame(trail=trail)
    loops = _loops(program, stops, gradient=True)
    room = MOST_KEPT + (stops + 3 * len(program.breaks) + 5) * whole_vectors(program.compartments)
    room += min(QUICK.most_steps * loops.fields.kept * WIDTH, MOST_REPLAYED)
    # A reading's gradient may look a whole state beyond the last that was kept.
    trail = aligned((room + program.size) // WIDTH + 1, WIDTH)[: room // WIDTH]
    return driver("forward"), driver("backward"), frame(trail=trail, loops=loops)


def for_batch(program: Program, mesh: Frame, accuracy: Accuracy, stops: int) -> Frame:
    """A `Trajectory` of a program in loops, which leaves no trail and has one row of all readings."""
    readings = np.zeros(sum(symbol.size for symbol in program.readings.values()))
    loops = _loops(program, stops, gradient=False, precise=accuracy.method == PRECISE.method)
    trail = aligned(loops.fields.kept, WIDTH)
    return _frame(
        program,
        mesh,
        Stepping.of(accuracy, stops),
        inputs=np.zeros(mesh.fields.inputs),
        gradient=np.zeros(0),
        daily=readings,
        trail=trail,
        loops=loops,
    )
