"""Trajectories of many draws, one in each vector lane.

All lanes stop at every time in the mesh. Between two stops each also halts at its own breaks, so draws
may differ in when a lockdown falls. A stretch is cut into equal steps, as many as the worst lane needs.
"""

import math
from collections.abc import Callable
from typing import Any

from brote.engine.frames import NEGATIVE, SOLVED, UNSOLVABLE, Batch, Mesh
from brote.engine.kernels.compiler import inline
from brote.engine.kernels.lanes import largest, like, maximum, minimum, power, where_at_most
from brote.engine.kernels.memory import as_reals, offset, unpacker
from brote.engine.kernels.states import (
    fetch,
    head,
    least,
    not_negative,
    padded,
    plus,
    relative_error,
    scaled,
    store,
)
from brote.engine.native import WIDTH

NEVER = 1e300

unpack_batch, unpack_mesh = unpacker(Batch), unpacker(Mesh)


def dormand_prince(rates: Any) -> Any:
    """Fifth order, with a fourth-order estimate of the error (Dormand and Prince 1980)."""

    @inline
    def advance(t: Any, h: Any, y: Any, k1: Any, c: Any) -> Any:
        k2 = rates(t + h * (1 / 5), plus(y, h * (1 / 5), k1), c)
        k3 = rates(t + h * (3 / 10), plus(plus(y, h * (3 / 40), k1), h * (9 / 40), k2), c)
        z = plus(plus(plus(y, h * (44 / 45), k1), h * (-56 / 15), k2), h * (32 / 9), k3)
        k4 = rates(t + h * (4 / 5), z, c)
        z = plus(plus(y, h * (19372 / 6561), k1), h * (-25360 / 2187), k2)
        k5 = rates(t + h * (8 / 9), plus(plus(z, h * (64448 / 6561), k3), h * (-212 / 729), k4), c)
        z = plus(plus(plus(y, h * (9017 / 3168), k1), h * (-355 / 33), k2), h * (46732 / 5247), k3)
        k6 = rates(t + h, plus(plus(z, h * (49 / 176), k4), h * (-5103 / 18656), k5), c)
        z = plus(plus(plus(y, h * (35 / 384), k1), h * (500 / 1113), k3), h * (125 / 192), k4)
        z = plus(plus(z, h * (-2187 / 6784), k5), h * (11 / 84), k6)
        k7 = rates(t + h, z, c)
        error = plus(plus(scaled(h * (71 / 57600), k1), h * (-71 / 16695), k3), h * (71 / 1920), k4)
        error = plus(plus(plus(error, h * (-17253 / 339200), k5), h * (22 / 525), k6), h * (-1 / 40), k7)
        return z, k7, error

    return advance


def runge_kutta(rates: Any) -> Any:
    """The classical fourth-order step, as in a fit's gradient, with a third-order estimate of the error."""

    @inline
    def advance(t: Any, h: Any, y: Any, k1: Any, c: Any) -> Any:
        k2 = rates(t + h * 0.5, plus(y, h * 0.5, k1), c)
        k3 = rates(t + h * 0.5, plus(y, h * 0.5, k2), c)
        k4 = rates(t + h, plus(y, h, k3), c)
        z = plus(plus(plus(plus(y, h * (1 / 6), k1), h * (1 / 3), k2), h * (1 / 3), k3), h * (1 / 6), k4)
        k5 = rates(t + h, z, c)
        return z, k5, scaled(h * (1 / 6), plus(k4, -1.0, k5))

    return advance


@inline
def steps_needed(steps: int, excess: float) -> int:
    """How many steps would have met the tolerance, when `steps` missed it by the factor `excess`."""
    return int(steps * min(8.0, max(0.5, 1.15 * power(excess, 0.22))) + 0.999)


@inline
def next_pace(steps: int, fewest: int, excess: float) -> int:
    """The steps to try first in the next stretch, after `steps` served. It is 1 unless these were extra."""
    return min(steps, steps_needed(steps, excess)) if steps > fewest else 1


def build(
    rates: Any,
    jump: Any,
    readings: Any,
    method: Any,
    *,
    compartments: int,
    size: int,
    slots: int,
    switches: int,
    events: int,
) -> Callable[[int], int]:
    advance = method(rates)
    breaks = switches + events
    flags = slots - breaks

    def run(address: int) -> int:
        job = unpack_batch(address)
        mesh = unpack_mesh(job.mesh)
        c = job.scratch
        x = offset(c, slots)
        due = offset(x, compartments)  # each break's time, until it happens
        row = offset(x, mesh.inputs)
        for block in range(job.first_block, job.last_block):
            for lane in range(WIDTH):
                draw = min(block * WIDTH + lane, job.draws - 1)
                for i in range(mesh.inputs):
                    as_reals(x)[i * WIDTH + lane] = job.inputs[draw * mesh.inputs + i]
            zero = like(x[0], 0.0)
            for i in range(slots):
                c[i] = zero
            y = padded(fetch(x, compartments), size)
            k = y
            t = fault_day = culprit = zero
            fault = zero + SOLVED
            next_break = 0.0
            pace, budget = 1, job.budget
            stale = True  # k is not the rates at y
            for stop in range(job.stops):
                target = mesh.times[stop]
                arrived = False
                while not arrived:
                    arrived = stop == 0 or next_break >= target
                    end = zero + target
                    if not arrived:
                        for i in range(breaks):
                            end = minimum(end, due[i])
                        arrived = largest(-end) <= -target
                    if stop > 0:
                        if stale:
                            k = rates(t, y, c)
                        steps = pace
                        while True:
                            h = (end - t) * (1.0 / steps)
                            z, slope, worst, excess = y, k, zero, 0.0
                            final = steps >= mesh.most_steps or budget < 0
                            for i in range(steps):
                                z, slope, error = advance(t + h * i, h, z, slope, c)
                                ratio = minimum(relative_error(error, z, mesh.smallest), NEVER)
                                worst = maximum(worst, where_at_most(fault, SOLVED, ratio, zero))
                                excess = largest(worst) / mesh.tolerance
                                budget -= 1
                                if excess > 1 and not final:
                                    break
                            if excess <= 1 or final:
                                break
                            steps = min(steps_needed(steps, excess), mesh.most_steps)
                        pace = 1 if final else next_pace(steps, 1, excess)
                        y, k, stale = z, slope, False
                        lowest = where_at_most(fault, SOLVED, least(head(y, compartments)), zero)
                        if excess > 1 or largest(-minimum(lowest, zero)) > 0:
                            now = where_at_most(lowest, -mesh.smallest, NEGATIVE, fault)
                            now = where_at_most(worst, mesh.tolerance, now, UNSOLVABLE)
                            fault_day = where_at_most(now, fault, fault_day, end)
                            store(row, y)
                            for i in range(compartments):
                                emptiest = where_at_most(row[i], lowest, i, culprit)
                                culprit = where_at_most(now, fault, culprit, emptiest)
                            fault, y, stale = now, not_negative(y, compartments), True
                    t = end
                    if arrived:
                        for i in range(mesh.first_load[stop], mesh.first_load[stop + 1]):
                            c[mesh.loads[3 * i]] = x[mesh.loads[3 * i + 1]]
                            stale = True
                    if breaks > 0 and next_break <= target:
                        # A lane that is already at the stop waits, so that its breaks follow the loads.
                        reached = t if arrived else where_at_most(target, t, -NEVER, t)
                        soonest = zero + NEVER
                        for i in range(breaks):
                            c[flags + i] = where_at_most(due[i], reached, 1.0, c[flags + i])
                            due[i] = minimum(where_at_most(due[i], reached, NEVER, due[i]), NEVER)
                            soonest = minimum(soonest, due[i])
                        if events > 0:
                            y = jump(t, y, c)
                        for i in range(switches, breaks):
                            c[flags + i] = zero
                        next_break, stale = -largest(-soonest), True
                    elif breaks == 0:
                        next_break = NEVER
                day = mesh.rows[stop]
                if day >= 0:
                    store(row, readings(t, y, c))
                    for i in range(job.quantities):
                        value = where_at_most(fault, SOLVED, row[job.wanted[i]], math.nan)
                        job.output[(i * job.days + day) * job.blocks + block] = value
                    y = padded(head(y, compartments), size)
            job.faults[block] = fault
            job.faults[job.blocks + block] = fault_day
            job.faults[2 * job.blocks + block] = culprit
        return 0

    return run
