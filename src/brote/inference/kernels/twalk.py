"""Steps of the t-walk (Christen and Fox 2010), on any compiled density."""

import math
from typing import Any

from brote.engine.kernels.compiler import inline
from brote.engine.kernels.memory import call, offset, unpacker
from brote.inference.walkers import PER_STEP, PER_UNKNOWN, Walk

# The paper's constants. A move is a traverse, a walk, a blow or a hop, by these cumulative chances.
TRAVERSE, WALK, BLOW = 0.4918, 0.9836, 0.9918
A_TRAVERSE, A_WALK = 6.0, 1.5
MOVED = 4.0  # coordinates in one step, on average

unpack_walk = unpacker(Walk)


@inline
def log_density(job: Any, z: Any) -> float:
    for i in range(job.size):
        row, value = offset(job.factor, i * job.size), job.centre[i]
        for j in range(i, job.size):
            value += row[j] * z[j]
        job.point[i] = value
    call(job.kernel, job.frame)
    return job.result[0]


@inline
def propose(size: int, x: Any, other: Any, y: Any, random: Any) -> float:
    """Fill `y`, and give the log of the Hastings ratio; -inf for no move."""
    move, chosen = random[0], offset(random, PER_STEP)
    first, second = offset(chosen, size), offset(chosen, 2 * size)
    chance, count, reach = MOVED / size, 0, 0.0
    for i in range(size):
        y[i] = x[i]
        if chosen[i] < chance:
            count, reach = count + 1, max(reach, abs(x[i] - other[i]))
    if not reach > 0:
        return -math.inf

    if move < TRAVERSE:
        short = random[1] < (A_TRAVERSE - 1) / (2 * A_TRAVERSE)
        log_beta = math.log(1 - random[2]) / (1 + A_TRAVERSE if short else 1 - A_TRAVERSE)
        beta = math.exp(log_beta)
        for i in range(size):
            if chosen[i] < chance:
                y[i] = other[i] + beta * (other[i] - x[i])
        return (count - 2) * log_beta
    if move < WALK:
        for i in range(size):
            if chosen[i] < chance:
                u = first[i]
                y[i] += (x[i] - other[i]) * A_WALK / (1 + A_WALK) * (A_WALK * u * u + 2 * u - 1)
        return 0.0

    # A blow is a Gaussian around the other point, and a hop a narrower one around this point.
    blow = move < BLOW
    shrink = 1.0 if blow else 1 / 3
    reach_back = there = back = 0.0
    for i in range(size):
        if chosen[i] < chance:
            normal = math.sqrt(-2 * math.log(1 - first[i])) * math.cos(2 * math.pi * second[i])
            y[i] = (other[i] if blow else x[i]) + shrink * reach * normal
            reach_back = max(reach_back, abs(y[i] - other[i]))
            there += normal * normal
            back += (x[i] - (other[i] if blow else y[i])) ** 2
    return count * math.log(reach / reach_back) + 0.5 * (there - back / (shrink * reach_back) ** 2)


def walk(address: int) -> int:
    """Give the number of moves accepted."""
    job = unpack_walk(address)
    size, accepted = job.size, 0
    y = offset(job.pair, 2 * size)
    for which in range(2):
        job.heights[which] = log_density(job, offset(job.pair, which * size))
    for step in range(job.steps):
        random = offset(job.random, step * (PER_STEP + PER_UNKNOWN * size))
        which = 0 if random[3] < 0.5 else 1
        x, other = offset(job.pair, which * size), offset(job.pair, (1 - which) * size)
        ratio = propose(size, x, other, y, random)
        if ratio > -math.inf:
            height = log_density(job, y)
            if math.log(1 - random[4]) < height - job.heights[which] + ratio:
                job.heights[which], accepted = height, accepted + 1
                for i in range(size):
                    x[i] = y[i]
        for i in range(size):
            job.path[step * size + i] = job.pair[i]
    return accepted
