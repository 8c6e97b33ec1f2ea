"""The drivers of `adjoint` and `batch` for a state in memory, which call a model's loops by address.

They take the same steps as those do, and are compiled once for all models. `forward` leaves a mark for each
stretch, break and stop. Once the trail is large, a stretch leaves only its first state, from which `backward`
works its stages out again: memory then grows with the days, not with the steps.
"""

import math
from typing import Any

from brote.engine.frames import (
    ERROR_SUM,
    LARGEST_ERROR,
    MARK,
    NEGATIVE,
    SMALLEST,
    SOLVED,
    STEP_LENGTH,
    UNSOLVABLE,
    LoopedBatch,
    Loops,
)
from brote.engine.kernels.adjoint import BREAK, STEP, STOP, unpack_trajectory
from brote.engine.kernels.batch import NEVER, next_pace, steps_needed, unpack_mesh
from brote.engine.kernels.compiler import inline
from brote.engine.kernels.lanes import absolute, largest, like, maximum, minimum, total
from brote.engine.kernels.memory import as_reals, as_vectors, call, call_loops, offset, prefetch, unpacker
from brote.engine.kernels.states import store
from brote.engine.native import WIDTH

CHECKPOINT = STEP - 1  # a mark like STEP, whose stages were not kept
MOST_FETCHED = 100  # vectors: the processor does not see short runs of a trail coming, as it does long ones

unpack_loops, unpack_batch = unpacker(Loops), unpacker(LoopedBatch)


@inline
def vectors(count: int) -> int:
    return (count + WIDTH - 1) // WIDTH


@inline
def work(code: Any, index: int) -> Any:
    """One of the work spaces. The first three hold points: the one reached, and two for the steps from it."""
    return offset(code.work, index * code.point)


@inline
def apply(code: Any, function: int, t: float, y: Any, c: Any, out: Any) -> None:
    call_loops(function, t, y, c, y, out, c, code.spare)


@inline
def copy(out: Any, values: Any, count: int) -> None:
    for i in range(count):
        out[i] = values[i]


@inline
def runge_kutta(code: Any, t: float, h: float, point: Any, c: Any, kept: Any, after: Any) -> float:
    """One step. Gives its error, as `states.relative_error` measures it."""
    largest_error, error_sum = (
        as_vectors(offset(code.spare, LARGEST_ERROR)),
        as_vectors(offset(code.spare, ERROR_SUM)),
    )
    code.spare[STEP_LENGTH] = h
    largest_error[0] = error_sum[0] = like(point[0], 0.0)
    call_loops(code.step, t, point, c, kept, after, c, code.spare)
    return h * (1 / 6) * (largest(largest_error[0]) + 1e-9 * total(error_sum[0]))


@inline
def dormand_prince(code: Any, t: float, h: float, y: Any, c: Any, z: Any) -> float:
    """One step, from the point y to the point z. Gives its error."""
    m, n = vectors(code.compartments), vectors(code.size)
    k1, k2, k3, k4, k5 = offset(y, n), work(code, 3), work(code, 4), work(code, 5), work(code, 6)
    k6, k7, s = work(code, 7), offset(z, n), work(code, 8)
    for i in range(m):
        s[i] = y[i] + h * (1 / 5) * k1[i]
    apply(code, code.rates, t + h * (1 / 5), s, c, k2)
    for i in range(m):
        s[i] = y[i] + h * (3 / 40 * k1[i] + 9 / 40 * k2[i])
    apply(code, code.rates, t + h * (3 / 10), s, c, k3)
    for i in range(m):
        s[i] = y[i] + h * (44 / 45 * k1[i] - 56 / 15 * k2[i] + 32 / 9 * k3[i])
    apply(code, code.rates, t + h * (4 / 5), s, c, k4)
    for i in range(m):
        slope = 19372 / 6561 * k1[i] - 25360 / 2187 * k2[i] + 64448 / 6561 * k3[i] - 212 / 729 * k4[i]
        s[i] = y[i] + h * slope
    apply(code, code.rates, t + h * (8 / 9), s, c, k5)
    for i in range(m):
        slope = 9017 / 3168 * k1[i] - 355 / 33 * k2[i] + 46732 / 5247 * k3[i] + 49 / 176 * k4[i]
        s[i] = y[i] + h * (slope - 5103 / 18656 * k5[i])
    apply(code, code.rates, t + h, s, c, k6)
    for i in range(n):
        slope = 35 / 384 * k1[i] + 500 / 1113 * k3[i] + 125 / 192 * k4[i] - 2187 / 6784 * k5[i]
        z[i] = y[i] + h * (slope + 11 / 84 * k6[i])
    apply(code, code.rates, t + h, z, c, k7)
    worst = everything = like(z[0], 0.0)
    for i in range(n):
        error = 71 / 57600 * k1[i] - 71 / 16695 * k3[i] + 71 / 1920 * k4[i] - 17253 / 339200 * k5[i]
        ratio = absolute(error + 22 / 525 * k6[i] - 1 / 40 * k7[i]) / (absolute(z[i]) + code.spare[SMALLEST])
        worst, everything = maximum(ratio, worst), everything + ratio
    return h * (largest(worst) + 1e-9 * total(everything))


@inline
def least(y: Any, count: int) -> float:
    lanes = like(y[0], 0.0)
    for i in range(count // WIDTH):
        lanes = minimum(y[i], lanes)
    lowest = -largest(-lanes)
    for i in range(count - count % WIDTH, count):
        lowest = min(lowest, as_reals(y)[i])
    return lowest


def forward(address: int) -> int:
    """With no trail, as for a batch, rounding below 0 is removed and every day's row is the first."""
    job = unpack_trajectory(address)
    mesh, code = unpack_mesh(job.mesh), unpack_loops(job.loops)
    breaks, n, m = code.switches + code.events, vectors(code.size), vectors(code.compartments)
    x, c, flags = job.inputs, offset(job.scratch, WIDTH), code.slots - breaks
    due, tolerance, trail = offset(c, 2 * code.slots), job.tolerance[0], as_vectors(job.trail)
    if job.span[0] == 0:
        for i in range(code.slots):
            c[i] = 0.0
        copy(due, offset(x, code.compartments), breaks)
        for i in range(n * WIDTH):
            as_reals(code.work)[i] = x[i] if i < code.compartments else 0.0
        store(job.scratch, (0.0, 0.0, 1.0))
        code.paused[0], code.paused[1], code.paused[2], code.spare[SMALLEST] = 0, 1, 0, mesh.smallest
    next_break = NEVER
    for i in range(breaks):
        next_break = min(next_break, due[i])
    used, t, pace = int(job.scratch[0]), job.scratch[1], int(job.scratch[2])
    position, stale, now = code.paused[0], code.paused[1] > 0, code.paused[2]
    y = work(code, now)
    for stop in range(job.span[0], job.span[1]):
        target = mesh.times[stop]
        arrived = False
        while not arrived:
            arrived = stop == 0 or next_break >= target
            end = target if arrived else next_break
            if stop > 0:
                if stale:
                    apply(code, code.rates, t, y, c, offset(y, n))
                steps = max(pace, job.fewest_steps[stop])
                while True:
                    if steps > mesh.most_steps:
                        return UNSOLVABLE
                    if code.recording and position + steps * code.kept + (breaks + 1) * m > job.capacity:
                        return UNSOLVABLE
                    h, worst, reached = (end - t) / steps, 0.0, now
                    keep = position + steps * code.kept <= code.most_kept
                    for i in range(steps):
                        begun = work(code, reached)
                        reached = 3 - now - reached if i else 0 if now == 2 else now + 1
                        if code.step:
                            kept = offset(
                                trail, position + (i * code.kept if keep else min(i, code.recording) * m)
                            )
                            ratio = runge_kutta(code, t + h * i, h, begun, c, kept, work(code, reached))
                        else:
                            ratio = dormand_prince(code, t + h * i, h, begun, c, work(code, reached))
                        worst = max(worst, ratio if ratio < NEVER else NEVER)
                        if worst > tolerance:
                            break
                    if worst <= tolerance:
                        break
                    steps = steps_needed(steps, worst / tolerance)
                job.steps[stop] = max(steps, job.steps[stop])
                pace = next_pace(steps, job.fewest_steps[stop], worst / tolerance)
                now, y, stale = reached, work(code, reached), False
                if code.recording:
                    kind = STEP if keep else CHECKPOINT
                    store(offset(code.marks, used * MARK), (kind, t, h, float(position), float(steps)))
                    used, position = used + 1, position + (steps * code.kept if keep else m)
                lowest = least(y, code.compartments)
                if lowest < -mesh.smallest:
                    copy(as_vectors(job.state), y, n)
                    return NEGATIVE
                if lowest < 0 and not code.recording:
                    for i in range(code.compartments):
                        as_reals(y)[i] = max(as_reals(y)[i], 0.0)
                    stale = True
            t = end
            if arrived:
                for i in range(mesh.first_load[stop], mesh.first_load[stop + 1]):
                    c[mesh.loads[3 * i]] = x[mesh.loads[3 * i + 1]]
                    stale = True
            if next_break <= t:
                next_break, stale = NEVER, True
                for i in range(breaks):
                    if due[i] <= t:
                        if code.recording:
                            store(offset(code.marks, used * MARK), (BREAK, t, float(i), float(position)))
                            copy(offset(trail, position), y, m)
                            used, position = used + 1, position + m
                        due[i], c[flags + i] = NEVER, 1.0
                        if i >= code.switches:
                            apply(code, code.jump, t, y, c, work(code, 3))
                            copy(y, work(code, 3), n)
                            c[flags + i] = 0.0
                    next_break = min(next_break, due[i])
        if code.recording:  # the next stretch will leave this state here
            store(offset(code.marks, used * MARK), (STOP, t, float(stop), float(position)))
            used += 1
            if stop == job.stops - 1:
                copy(offset(trail, position), y, m)
        if mesh.rows[stop] >= 0:
            apply(
                code,
                code.readings,
                t,
                y,
                c,
                offset(job.daily, mesh.rows[stop] * code.series * code.recording),
            )
    copy(as_vectors(job.state), y, m * code.recording)
    store(job.scratch, (float(used), t, float(pace)))
    code.paused[0], code.paused[1], code.paused[2] = position, int(stale), now
    return SOLVED


@inline
def dot_rates(code: Any, t: float, y: Any, c: Any, a: Any) -> float:
    k = work(code, 5)
    apply(code, code.rates, t, y, c, k)
    lanes = like(k[0], 0.0)
    for i in range(vectors(code.size)):
        lanes = lanes + a[i] * k[i]
    return total(lanes)


def backward(address: int) -> int:
    job = unpack_trajectory(address)
    mesh, code = unpack_mesh(job.mesh), unpack_loops(job.loops)
    n, m = vectors(code.size), vectors(code.compartments)
    x, c, flags = job.inputs, offset(job.scratch, WIDTH), code.slots - code.switches - code.events
    by_slot, a = offset(c, code.slots), as_vectors(job.adjoint)
    y, found = work(code, 0), work(code, 4)
    if job.span[1] == job.stops:
        for i in range(mesh.inputs):
            job.gradient[i] = 0.0
        for i in range(code.slots):
            by_slot[i] = 0.0
        for i in range(n * WIDTH):
            job.adjoint[i] = 0.0
    unloaded = -1  # a stop whose loads are still to be undone
    for index in range(int(job.scratch[0]) - 1, -2, -1):
        mark = offset(code.marks, max(index, 0) * MARK)
        kind, t, kept = mark[0], mark[1], offset(as_vectors(job.trail), int(mark[3]))
        stretch = kind <= STEP
        if unloaded >= 0 and (stretch or index < 0):
            for i in range(mesh.first_load[unloaded], mesh.first_load[unloaded + 1]):
                slot = mesh.loads[3 * i]
                for lane in range(slot, slot + (WIDTH if slot < code.by_lane else 1)):
                    job.gradient[mesh.loads[3 * i + 1]] += by_slot[lane]
                    by_slot[lane] = 0.0
                c[slot] = x[mesh.loads[3 * i + 2]]
            unloaded = -1
        if index < 0 or (kind == STOP and mark[2] < job.span[0]):
            job.scratch[0] = index + 1
            break
        if stretch:
            h, steps = mark[2], int(mark[4])
            if kind == CHECKPOINT:  # what came later in the trail is done with
                copy(y, kept, m)
                apply(code, code.rates, t, y, c, offset(y, n))
                for i in range(steps):
                    own = offset(kept, i * code.kept)
                    runge_kutta(code, t + h * i, h, work(code, i % 2), c, own, work(code, 1 - i % 2))
            code.spare[STEP_LENGTH] = h
            for i in range(code.kept if code.kept <= MOST_FETCHED else 0):
                prefetch(offset(kept, -1 - i))
            for i in range(steps - 1, -1, -1):
                own = offset(kept, i * code.kept)
                call_loops(code.step_back, t + h * i, own, c, own, a, by_slot, code.spare)
        elif kind == STOP:
            unloaded = int(mark[2])
            if mesh.rows[unloaded] >= 0:
                # Whatever lies where the daily sums would be does not matter: readings are linear in them.
                weights = offset(job.weights, mesh.rows[unloaded] * code.series)
                call_loops(code.readings_back, t, kept, c, weights, a, by_slot, code.spare)
        else:
            i = int(mark[2])
            copy(y, kept, m)
            if i < code.switches:
                by_time = -dot_rates(code, t, y, c, a)
            else:
                c[flags + i] = 1.0
                apply(code, code.jump, t, y, c, found)
                by_time = -dot_rates(code, t, found, c, a)
                call_loops(code.jump_back, t, y, c, a, found, by_slot, code.spare)
                by_time += code.spare[0]
                copy(a, found, n)
            c[flags + i] = 0.0
            if t > 0:
                job.gradient[code.compartments + i] = by_time + dot_rates(code, t, y, c, a)
    if job.span[0] == 0:
        copy(job.gradient, job.adjoint, code.compartments)
    return SOLVED


def run(address: int) -> int:
    """One draw after another: the vectors run over groups."""
    job = unpack_batch(address)
    path = unpack_trajectory(job.trajectory)
    mesh, code = unpack_mesh(path.mesh), unpack_loops(path.loops)
    for draw in range(job.span[0], job.span[1]):
        copy(path.inputs, offset(job.inputs, draw * mesh.inputs), mesh.inputs)
        fault, budget = SOLVED, job.budget
        job.faults[job.draws + draw] = job.faults[2 * job.draws + draw] = 0.0
        for stop in range(path.stops):
            if fault == SOLVED:
                path.span[0], path.span[1], path.steps[stop] = stop, stop + 1, 0
                fault = call(job.forward, job.trajectory) if budget > 0 else UNSOLVABLE
                budget -= path.steps[stop]
                job.faults[draw], job.faults[job.draws + draw] = fault, mesh.times[stop]
                emptiest = 0
                for i in range(code.compartments if fault == NEGATIVE else 0):
                    emptiest = i if path.state[i] < path.state[emptiest] else emptiest
                job.faults[2 * job.draws + draw] = emptiest
            for i in range(job.quantities if mesh.rows[stop] >= 0 else 0):
                value = 0.0 if fault == SOLVED else math.nan
                for entry in range(job.first_entry[i], job.first_entry[i + 1]):
                    value += path.daily[job.entries[entry]]
                job.output[(i * job.days + mesh.rows[stop]) * job.draws + draw] = value
    return 0
