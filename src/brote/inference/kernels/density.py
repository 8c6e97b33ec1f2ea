"""The log posterior and its gradient, with no Python between a sampler and the model's kernels."""

import math
from typing import Any

from brote.engine.frames import SOLVED, UNSOLVABLE
from brote.engine.kernels.adjoint import unpack_trajectory
from brote.engine.kernels.compiler import inline
from brote.engine.kernels.lanes import like, maximum, total
from brote.engine.kernels.memory import as_reals, call, offset, reals_at, unpacker
from brote.engine.native import WIDTH
from brote.inference.frames import Cells, Density, MeanBatch, Whitened
from brote.inference.kernels.special import log_gamma, quick_log
from brote.inference.kernels.tape import play, rewind, unpack_tape

NEGATIVE_BINOMIAL, POISSON, NORMAL = range(3)  # in the order of `frames.NOISES`
LEAST_MEAN = 1e-9  # keeps a count possible where the model expects nobody

unpack_density, unpack_cells = unpacker(Density), unpacker(Cells)
unpack_whitened, unpack_means = unpacker(Whitened), unpacker(MeanBatch)


@inline
def log_likelihood(job: Any, series: int, spread: float) -> tuple[float, float]:
    """One series' log-likelihood less its constant, and the slope by its spread. Fills `job.slopes`."""
    noise = job.noise[series]
    value = slope = like(job.counts[0], 0.0)
    of_spread, its_slope = log_gamma(spread)
    log_spread = quick_log(spread)
    for i in range(job.first_vector[series], job.first_vector[series + 1]):
        y, present = job.counts[i], job.present[i]
        if noise == NORMAL:
            z = (y - job.means[i]) * (1 / spread)
            value = value - present * (0.5 * z * z + log_spread)
            slope = slope + present * (z * z - 1.0) * (1 / spread)
            job.slopes[i] = z * (1 / spread)
            continue
        mean = maximum(0.0, job.means[i]) + LEAST_MEAN
        value = value + present * y * quick_log(mean)
        if noise == POISSON:
            value = value - present * mean
            job.slopes[i] = y / mean - 1.0
            continue
        log_sum, both = quick_log(mean + spread), 1.0 / (mean * (mean + spread))
        gamma, digamma = log_gamma(y + spread)
        value = value + present * (gamma - of_spread + spread * log_spread - (y + spread) * log_sum)
        slope = slope + present * (digamma - its_slope + log_spread - log_sum + (mean - y) * mean * both)
        job.slopes[i] = spread * (y - mean) * both
        value = value + 0.0 * mean  # the quick logarithm would hide a NaN
    return total(value), total(slope)


def density(address: int) -> int:
    job = unpack_density(address)
    tape, cells, trajectory = (
        unpack_tape(job.tape),
        unpack_cells(job.cells),
        unpack_trajectory(job.trajectory),
    )
    job.result[0] = -math.inf
    for i in range(tape.unknowns):
        tape.values[i] = job.point[i]
    play(tape)
    for i in range(tape.outputs):
        job.outputs[i] = tape.values[tape.sources[i]]
    value = job.outputs[tape.outputs - 1]
    if not abs(value) < math.inf or call(job.forward, job.trajectory) != SOLVED:
        return UNSOLVABLE

    counts, means, slopes = job.first_vector[job.series] * WIDTH, as_reals(job.means), as_reals(job.slopes)
    for i in range(counts):
        mean, cell = 0.0, cells.first[i]
        while cell < cells.first[i + 1]:  # mostly one, so not worth a vector loop
            daily = trajectory.daily[cells.day[cell] * job.observations + cells.observation[cell]]
            mean += daily * job.outputs[cells.factor[cell]] * cells.completeness[cell]
            cell += 1
        means[i] = mean
    for i in range(tape.outputs):
        job.seeds[i] = 0.0
    for series in range(job.series):
        where = tape.outputs - 1 - job.series + series
        if not job.outputs[where] > 0:
            return UNSOLVABLE
        part, job.seeds[where] = log_likelihood(job, series, job.outputs[where])
        value += part
    if not abs(value) < math.inf:
        return UNSOLVABLE

    if job.with_gradient:
        for i in range(job.days * job.observations):
            trajectory.weights[i] = 0.0
        for i in range(counts):
            for cell in range(cells.first[i], cells.first[i + 1]):
                where = cells.day[cell] * job.observations + cells.observation[cell]
                slope = slopes[i] * cells.completeness[cell]
                trajectory.weights[where] += slope * job.outputs[cells.factor[cell]]
                job.seeds[cells.factor[cell]] += slope * trajectory.daily[where]
        call(job.backward, job.trajectory)
        job.seeds[tape.outputs - 1] = 1.0
        rewind(tape, job.seeds)
        for i in range(tape.unknowns):
            job.gradient[i] = tape.adjoints[i]
            if not abs(job.gradient[i]) < math.inf:
                return UNSOLVABLE
    job.result[0] = value
    return SOLVED


def whitened_density(size: int, point: int, gradient: int, result: int, address: int) -> int:
    """With the signature that nutpie calls. A positive status is a rejected point, not an error."""
    job = unpack_whitened(address)
    inner = unpack_density(job.density)
    z, by_z = reals_at(point), reals_at(gradient)
    for i in range(size):
        row, value = offset(job.factor, i * size), job.centre[i]
        for j in range(i, size):
            value += row[j] * z[j]
        inner.point[i], by_z[i] = value, 0.0
    status = call(job.kernel, job.density)
    for i in range(size):
        row, slope = offset(job.factor, i * size), inner.gradient[i]
        for j in range(i, size):
            by_z[j] += row[j] * slope
    reals_at(result)[0] = inner.result[0]
    return status


def copy_draw(size: int, expanded: int, point: int, draw: int, address: int) -> int:
    """What nutpie stores of a draw."""
    for i in range(size):
        reals_at(draw)[i] = reals_at(point)[i]
    return 0


def mean_batch(address: int) -> int:
    job = unpack_means(address)
    cells = unpack_cells(job.cells)
    for i in range(job.rows * job.draws):
        job.means[i] = 0.0
    for i in range(job.counts):
        if job.row_of[i] < 0:
            continue
        means = offset(job.means, job.row_of[i] * job.draws)
        for cell in range(cells.first[i], cells.first[i + 1]):
            daily = offset(job.daily, (cells.observation[cell] * job.days + cells.day[cell]) * job.stride)
            factor, share = (
                offset(job.factors, (cells.factor[cell] - job.split) * job.draws),
                cells.completeness[cell],
            )
            for draw in range(job.solved):
                means[draw] += daily[draw] * factor[draw] * share
            for draw in range(job.solved, job.draws):
                means[draw] += daily[0] * factor[draw] * share
    return 0
