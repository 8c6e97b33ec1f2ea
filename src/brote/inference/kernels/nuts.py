"""Draws of one chain by the multinomial No-U-Turn sampler (Hoffman and Gelman 2014; Betancourt 2017).

A place is three vectors: the position, the gradient by the metric's coordinates, and the momentum. A stretch
of a trajectory is also three: its first momentum, its last, and the sum of all. A trajectory doubles with no
recursion: the stretches that wait for their other half are kept by level, as the bits of a counter are.
"""

import math
from typing import Any

from brote.engine.kernels.compiler import inline
from brote.engine.kernels.memory import call, offset, unpacker
from brote.inference.frames import Density, NutsDraws, Tape

DIVERGENT = -1000.0  # an error in the log density of position and momentum
GAIN = 1.5  # of the log step, for each unit by which the acceptance misses its target; it fades with time

unpack_draws, unpack_density, unpack_tape = unpacker(NutsDraws), unpacker(Density), unpacker(Tape)


@inline
def copy(target: Any, source: Any, count: int) -> None:
    i = 0
    while i < count:
        target[i] = source[i]
        i += 1


@inline
def add(target: Any, factor: float, source: Any, count: int) -> None:
    i = 0
    while i < count:
        target[i] += factor * source[i]
        i += 1


@inline
def dot(first: Any, second: Any, count: int) -> float:
    total, i = 0.0, 0
    while i < count:
        total += first[i] * second[i]
        i += 1
    return total


@inline
def stretch(vector: Any, directions: Any, stretches: Any, rank: int, size: int) -> None:
    for k in range(rank):
        direction = offset(directions, k * size)
        add(vector, (stretches[k] - 1) * dot(direction, vector, size), direction, size)


@inline
def joined_turn(earlier: Any, later: Any, size: int) -> bool:
    """Join a stretch to the one before it, in place, and say whether the whole or its seam turns back."""
    first, last, total = earlier, offset(earlier, size), offset(earlier, 2 * size)
    next_first, next_last, next_total = later, offset(later, size), offset(later, 2 * size)
    a = b = c = d = e = f = 0.0
    for i in range(size):
        whole, left, right = total[i] + next_total[i], total[i] + next_first[i], last[i] + next_total[i]
        a, b = a + whole * first[i], b + whole * next_last[i]
        c, d = c + left * first[i], d + left * next_first[i]
        e, f = e + right * last[i], f + right * next_last[i]
        next_first[i], next_total[i] = first[i], whole
    return a <= 0 or b <= 0 or c <= 0 or d <= 0 or e <= 0 or f <= 0


def leap(address: int) -> int:
    """Move the place `job.moving[0]` by a leapfrog step of `job.length[0]`."""
    job = unpack_draws(address)
    density, size, length = unpack_density(job.density), job.size, job.length[0]
    place = offset(job.places, job.moving[0] * 3 * size)
    gradient, momentum = offset(place, size), offset(place, 2 * size)
    add(momentum, length / 2, gradient, size)
    copy(gradient, momentum, size)
    stretch(gradient, job.directions, job.stretches, job.rank, size)
    for i in range(size):
        place[i] += length * job.scale[i] * gradient[i]
        density.point[i] = place[i]
    call(job.kernel, job.density)
    for i in range(size):
        gradient[i] = job.scale[i] * density.gradient[i]
    stretch(gradient, job.directions, job.stretches, job.rank, size)
    add(momentum, length / 2, gradient, size)
    return 0


def draw(address: int) -> int:
    """Fill the job's rows with draws. Places 0 and 1 are the ends of the trajectory."""
    job = unpack_draws(address)
    density, size = unpack_density(job.density), job.size
    unknowns, three = unpack_tape(density.tape).values, 3 * size
    # These two hold the unknowns in place of a momentum.
    here, proposed = offset(job.places, 2 * three), offset(job.places, 3 * three)
    newest, waiting = offset(job.places, 4 * three), offset(job.places, 5 * three)
    copy(job.places, here, three)
    job.moving[0], job.length[0] = 0, 0.0
    call(job.leap, address)
    copy(here, job.places, 2 * size)
    copy(offset(here, 2 * size), unknowns, size)
    value = proposed_value = density.result[0]
    for row in range(job.draws):
        momentum, chances = offset(job.normals, row * size), offset(job.uniforms, row * job.chances)
        for side in range(2):
            copy(offset(job.places, side * three), here, 2 * size)
            copy(offset(job.places, side * three + 2 * size), momentum, size)
        copy(offset(newest, 2 * size), momentum, size)
        start, weight, accepted = value - 0.5 * dot(momentum, momentum, size), 1.0, 0.0
        steps, depth, diverged, turned = 0, 0, False, False
        while depth < job.depth and not (diverged or turned):
            side = 1 if chances[2 * depth] < 0.5 else 0
            job.moving[0], job.length[0] = side, (2 * side - 1) * job.step[0]
            end, old = offset(job.places, side * three), offset(waiting, depth * three)
            momentum = offset(end, 2 * size)
            copy(old, offset(job.places, (1 - side) * three + 2 * size), size)
            copy(offset(old, size), momentum, size)
            copy(offset(old, 2 * size), offset(newest, 2 * size), size)
            added, level = 0.0, 0
            for leaf in range(1 << depth, 2 << depth):
                call(job.leap, address)
                steps += 1
                error = density.result[0] - 0.5 * dot(momentum, momentum, size) - start
                if not error > DIVERGENT:
                    diverged = True
                    break
                own = math.exp(min(error, 500.0))
                added, accepted = added + own, accepted + min(own, 1.0)
                if chances[2 * job.depth + leaf] * added <= own:
                    copy(proposed, end, 2 * size)
                    copy(offset(proposed, 2 * size), unknowns, size)
                    proposed_value = density.result[0]
                for part in range(3):
                    copy(offset(newest, part * size), momentum, size)
                level = 0
                while (leaf >> level) & 1 and not turned:
                    turned = joined_turn(offset(waiting, level * three), newest, size)
                    level += 1
                if turned:
                    break
                copy(offset(waiting, level * three), newest, three)
            # A new half that diverged, or that turned back within itself, is left out.
            if not diverged and level > depth and chances[2 * depth + 1] * weight < added:
                copy(here, proposed, three)
                value = proposed_value
            weight, depth = weight + added, depth + 1
        copy(offset(job.output, row * three), here, three)
        record = offset(job.records, 4 * row)
        record[0], record[1], record[2], record[3] = accepted / steps, steps, diverged, job.step[0]
        if job.tuned >= 0:
            job.step[0] *= math.exp(GAIN * (accepted / steps - job.target) / math.sqrt(job.tuned + row + 8))
    return 0
