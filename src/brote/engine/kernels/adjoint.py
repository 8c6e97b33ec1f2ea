"""One trajectory of the observations, and the gradient of any weighted sum of them.

`forward` leaves a trail of its Runge-Kutta stages, breaks and stops. `backward` retraces it, which
gives the exact gradient of the computed trajectory. Only the slope by a break's own time comes from the
differential equation, as the jump in adjoint . rates, and so is exact to the tolerance of the steps.
"""

from collections.abc import Callable
from typing import Any

from brote.engine.frames import NEGATIVE, SOLVED, UNSOLVABLE, Trajectory
from brote.engine.kernels.batch import NEVER, next_pace, steps_needed, unpack_mesh
from brote.engine.kernels.memory import offset, unpacker
from brote.engine.kernels.states import dot, fetch, head, least, padded, plus, relative_error, scaled, store

# A trail's entry is its kind, the time, a step's length or an index, and up to four states.
STEP, BREAK, STOP = 0.0, 1.0, 2.0

unpack_trajectory = unpacker(Trajectory)


def build(
    rates: Any,
    jump: Any,
    readings: Any,
    rates_back: Any,
    jump_back: Any,
    readings_back: Any,
    *,
    compartments: int,
    size: int,
    slots: int,
    switches: int,
    events: int,
    series: int,
    active: int,
) -> tuple[Callable[[int], int], Callable[[int], int]]:
    breaks = switches + events
    flags = slots - breaks
    width = 3 + 4 * compartments

    def forward(address: int) -> int:
        job = unpack_trajectory(address)
        mesh = unpack_mesh(job.mesh)
        x, c = job.inputs, offset(job.scratch, 3)
        due, tolerance = offset(c, 2 * slots), job.tolerance[0]
        if job.span[0] == 0:
            for i in range(slots):
                c[i] = 0.0
            for i in range(breaks):
                due[i] = x[compartments + i]
            store(job.state, padded(fetch(x, compartments), size))
            store(job.scratch, (0.0, 0.0, 1.0))
        next_break = NEVER
        for i in range(breaks):
            next_break = min(next_break, due[i])
        y = fetch(job.state, size)
        k, used, t, pace, stale = y, int(job.scratch[0]), job.scratch[1], int(job.scratch[2]), True
        for stop in range(job.span[0], job.span[1]):
            target = mesh.times[stop]
            arrived = False
            while not arrived:
                arrived = stop == 0 or next_break >= target
                end = target if arrived else next_break
                if stop > 0:
                    if stale:
                        k = rates(t, y, c)
                    steps = max(pace, job.fewest_steps[stop])
                    while True:
                        if steps > mesh.most_steps or used + steps + breaks + 2 > job.capacity:
                            return UNSOLVABLE
                        h = (end - t) / steps
                        z, k1, worst = y, k, 0.0
                        held = fetch(c, slots)  # as values, so that stages at one time share their curves
                        for i in range(steps):
                            now, entry = t + h * i, offset(job.trail, (used + i) * width)
                            store(entry, (STEP, now, h))
                            store(offset(entry, 3), head(z, compartments))
                            stage = plus(z, 0.5 * h, k1)
                            store(offset(entry, 3 + compartments), head(stage, compartments))
                            k2 = rates(now + 0.5 * h, stage, held)
                            stage = plus(z, 0.5 * h, k2)
                            store(offset(entry, 3 + 2 * compartments), head(stage, compartments))
                            k3 = rates(now + 0.5 * h, stage, held)
                            stage = plus(z, h, k3)
                            store(offset(entry, 3 + 3 * compartments), head(stage, compartments))
                            k4 = rates(now + h, stage, held)
                            z = plus(plus(plus(z, h * (1 / 6), k1), h * (1 / 3), k2), h * (1 / 3), k3)
                            z = plus(z, h * (1 / 6), k4)
                            k1 = rates(now + h, z, held)
                            ratio = h * (1 / 6) * relative_error(plus(k4, -1.0, k1), z, mesh.smallest)
                            worst = max(worst, ratio if ratio < NEVER else NEVER)
                            if worst > tolerance:
                                break
                        if worst <= tolerance:
                            break
                        steps = steps_needed(steps, worst / tolerance)
                    job.steps[stop] = max(steps, job.steps[stop])
                    pace = next_pace(steps, job.fewest_steps[stop], worst / tolerance)
                    y, k, used, stale = z, k1, used + steps, False
                    if least(head(y, compartments)) < -mesh.smallest:
                        return NEGATIVE
                t = end
                if arrived:
                    for i in range(mesh.first_load[stop], mesh.first_load[stop + 1]):
                        c[mesh.loads[3 * i]] = x[mesh.loads[3 * i + 1]]
                        stale = True
                if breaks > 0 and next_break <= t:
                    next_break, stale = NEVER, True
                    for i in range(breaks):
                        if due[i] <= t:
                            entry = offset(job.trail, used * width)
                            store(entry, (BREAK, t, float(i)))
                            store(offset(entry, 3), head(y, compartments))
                            used += 1
                            due[i], c[flags + i] = NEVER, 1.0
                            if i >= switches:
                                y = jump(t, y, c)
                                c[flags + i] = 0.0
                        next_break = min(next_break, due[i])
            entry = offset(job.trail, used * width)
            store(entry, (STOP, t, float(stop)))
            store(offset(entry, 3), head(y, compartments))
            used += 1
            if mesh.rows[stop] >= 0:
                store(offset(job.daily, mesh.rows[stop] * series), readings(t, y, c))
                y = padded(head(y, compartments), size)
        store(job.scratch, (float(used), t, float(pace)))
        store(job.state, y)
        return SOLVED

    def backward(address: int) -> int:
        job = unpack_trajectory(address)
        mesh = unpack_mesh(job.mesh)
        x, c = job.inputs, offset(job.scratch, 3)
        by_slot = offset(c, slots)
        if job.span[1] == job.stops:
            for i in range(mesh.inputs):
                job.gradient[i] = 0.0
            for i in range(slots):
                by_slot[i] = 0.0
            store(job.adjoint, padded((0.0,), size))
        a = fetch(job.adjoint, size)
        unloaded = -1  # a stop whose loads are still to be undone
        for index in range(int(job.scratch[0]) - 1, -2, -1):
            entry = offset(job.trail, max(index, 0) * width)
            kind, t = entry[0], entry[1]
            # A stop's loads came before its breaks, so they are undone on reaching an earlier step.
            if unloaded >= 0 and (kind == STEP or index < 0):
                for i in range(mesh.first_load[unloaded], mesh.first_load[unloaded + 1]):
                    slot = mesh.loads[3 * i]
                    job.gradient[mesh.loads[3 * i + 1]] += by_slot[slot]
                    by_slot[slot], c[slot] = 0.0, x[mesh.loads[3 * i + 2]]
                unloaded = -1
            if index < 0 or (kind == STOP and entry[2] < job.span[0]):
                job.scratch[0] = index + 1
                break
            y = padded(fetch(offset(entry, 3), compartments), size)
            if kind == STEP:
                h, held = entry[2], fetch(c, slots)
                sixth, third = scaled(h * (1 / 6), a), scaled(h * (1 / 3), a)
                stage = padded(fetch(offset(entry, 3 + 3 * compartments), compartments), size)
                a4, c4, _ = rates_back(t + h, stage, held, sixth)
                stage = padded(fetch(offset(entry, 3 + 2 * compartments), compartments), size)
                a3, c3, _ = rates_back(t + 0.5 * h, stage, held, plus(third, h, a4))
                stage = padded(fetch(offset(entry, 3 + compartments), compartments), size)
                a2, c2, _ = rates_back(t + 0.5 * h, stage, held, plus(third, 0.5 * h, a3))
                a1, c1, _ = rates_back(t, y, held, plus(sixth, 0.5 * h, a2))
                a = plus(plus(plus(plus(a, 1.0, a4), 1.0, a3), 1.0, a2), 1.0, a1)
                slopes = plus(plus(plus(c4, 1.0, c3), 1.0, c2), 1.0, c1)
                store(by_slot, plus(fetch(by_slot, active), 1.0, slopes))
            elif kind == STOP:
                unloaded = int(entry[2])
                if mesh.rows[unloaded] >= 0:
                    weights = fetch(offset(job.weights, mesh.rows[unloaded] * series), series)
                    by_state, slopes, _ = readings_back(t, y, c, weights)
                    a = plus(padded(head(a, compartments), size), 1.0, by_state)
                    store(by_slot, plus(fetch(by_slot, active), 1.0, slopes))
            elif breaks > 0:
                i = int(entry[2])
                if i < switches:
                    by_time = -dot(a, rates(t, y, c))
                else:
                    c[flags + i] = 1.0
                    by_time = -dot(a, rates(t, jump(t, y, c), c))
                    a, slopes, directly = jump_back(t, y, c, a)
                    by_time += directly[0]
                    store(by_slot, plus(fetch(by_slot, active), 1.0, slopes))
                c[flags + i] = 0.0
                if t > 0:
                    job.gradient[compartments + i] = by_time + dot(a, rates(t, y, c))
        store(job.adjoint, a)
        if job.span[0] == 0:
            store(job.gradient, head(a, compartments))
        return SOLVED

    return forward, backward
