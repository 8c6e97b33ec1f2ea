"""The log posterior and its gradient, with no Python between a sampler and the model's kernels."""

import math
from collections.abc import Callable
from typing import Any

from brote.engine.frames import SOLVED, UNSOLVABLE
from brote.engine.kernels.adjoint import unpack_trajectory
from brote.engine.kernels.compiler import inline
from brote.engine.kernels.lanes import like, maximum, total
from brote.engine.kernels.memory import as_reals, call, offset, unpacker
from brote.engine.native import WIDTH
from brote.inference.frames import (
    LEAST_MEAN,
    Cells,
    Density,
    MeanBatch,
    Stages,
    Steering,
)
from brote.inference.kernels.groups import (
    add_strips,
    share_back,
    share_out,
    shares_likelihood,
    strips_back,
    tallied_likelihood,
)
from brote.inference.kernels.special import log_gamma, quick_log
from brote.inference.kernels.tape import play, rewind, unpack_tape

NEGATIVE_BINOMIAL, POISSON, NORMAL, SHARES = range(4)  # in the order of `frames.NOISES`
MOST_DISPERSION = 1e8  # beyond it the log-gamma terms cancel into rounding noise

unpack_density, unpack_cells = unpacker(Density), unpacker(Cells)
unpack_stages, unpack_steering = unpacker(Stages), unpacker(Steering)
unpack_means = unpacker(MeanBatch)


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


@inline
def bend(job: Any, size: int) -> None:
    guide = unpack_steering(job.steering)
    for k in range(size):
        guide.straight[k] = job.point[k]
    for j in range(guide.bent):
        row, square = offset(guide.bends, (2 * j + (job.point[j] > 0)) * size), job.point[j] * job.point[j]
        for k in range(j + 1, size):
            guide.straight[k] += row[k] * square


@inline
def bend_back(job: Any, size: int) -> None:
    guide = unpack_steering(job.steering)
    for j in range(guide.bent):
        row, slope = offset(guide.bends, (2 * j + (job.point[j] > 0)) * size), 0.0
        for k in range(j + 1, size):
            slope += row[k] * job.gradient[k]
        job.gradient[j] += 2 * job.point[j] * slope


@inline
def steer(job: Any, tape: Any, stages: Any, stage: int) -> None:
    """Set a stage's unknowns from the point, the earlier unknowns and the state reached."""
    guide, count, size = unpack_steering(job.steering), job.compartments, tape.unknowns
    shifts, astray = guide.scratch, offset(guide.scratch, 2 * size)
    for i in range(count):
        here = stage * count + i
        astray[i] = quick_log(abs(job.states[here]) + guide.floor) - guide.log_states[here]
    for k in range(stages.first_unknown[stage], stages.first_unknown[stage + 1]):
        shift, row = guide.scale[k] * guide.straight[k], offset(guide.on_earlier, k * size)
        for i in range(k):
            shift += row[i] * shifts[i]
        for i in range(count):
            shift += guide.on_state[k * count + i] * astray[i]
        shifts[k], shifts[size + k] = shift, 0.0
        tape.values[stages.unknowns[k]] = guide.centre[k] + shift


@inline
def steer_back(job: Any, tape: Any, stages: Any, stage: int, adjoint: Any) -> None:
    guide, count, size = unpack_steering(job.steering), job.compartments, tape.unknowns
    by_shift = offset(guide.scratch, size)
    for k in range(stages.first_unknown[stage + 1] - 1, stages.first_unknown[stage] - 1, -1):
        slope, row = by_shift[k] + tape.adjoints[stages.unknowns[k]], offset(guide.on_earlier, k * size)
        job.gradient[k] = guide.scale[k] * slope
        for i in range(k):
            by_shift[i] += row[i] * slope
        for i in range(count):
            adjoint[i] += (
                guide.on_state[k * count + i] * slope / (abs(job.states[stage * count + i]) + guide.floor)
            )


@inline
def grouped_likelihood(job: Any, series: int, spread: float) -> tuple[float, float]:
    if job.noise[series] == SHARES:
        return shares_likelihood(job, series, spread)
    if job.noise[series] == NEGATIVE_BINOMIAL:
        return tallied_likelihood(job, series, spread)
    return log_likelihood(job, series, spread)


def build(grouped: bool) -> Callable[[int], int]:
    """The density's kernel. What counts by group need is compiled into it only for them."""

    def density(address: int) -> int:
        job = unpack_density(address)
        tape, cells, stages = unpack_tape(job.tape), unpack_cells(job.cells), unpack_stages(job.stages)
        trajectory = unpack_trajectory(job.trajectory)
        job.result[0] = -math.inf
        for i in range(tape.unknowns):
            tape.values[i] = job.point[i]
        if job.steering:
            bend(job, tape.unknowns)
        for stage in range(stages.stages):
            for i in range(job.compartments):
                job.states[stage * job.compartments + i] = trajectory.state[i] if stage else 0.0
            if job.steering:
                steer(job, tape, stages, stage)
            play(tape, stages.first_step[stage], stages.first_step[stage + 1])
            for i in range(stages.first_output[stage], stages.first_output[stage + 1]):
                job.outputs[stages.outputs[i]] = tape.values[tape.sources[stages.outputs[i]]]
            trajectory.span[0], trajectory.span[1] = stages.first_stop[stage], stages.first_stop[stage + 1]
            if call(job.forward, job.trajectory) != SOLVED:
                return UNSOLVABLE

        value = job.outputs[tape.outputs - 1]
        counts, means, slopes = (
            job.first_vector[job.series] * WIDTH,
            as_reals(job.means),
            as_reals(job.slopes),
        )
        strips = 0
        if grouped:
            strips = cells.strips
            add_strips(cells, trajectory.daily, job.outputs, means, counts)
        for i in range(0 if strips else counts):
            mean, cell = 0.0, cells.first[i]
            while cell < cells.first[i + 1]:  # mostly one, so not worth a vector loop
                daily = trajectory.daily[cells.day[cell] * job.observations + cells.observation[cell]]
                mean += daily * job.outputs[cells.factor[cell]] * cells.completeness[cell]
                cell += 1
            means[i] = mean
        if grouped:
            share_out(job, means, counts)
        for i in range(tape.outputs):
            job.seeds[i] = 0.0
        for series in range(job.series):
            where = tape.outputs - 1 - job.series + series
            most = math.inf if job.noise[series] == NORMAL else MOST_DISPERSION
            if not 0 < job.outputs[where] <= most:
                return UNSOLVABLE
            if grouped:
                part, job.seeds[where] = grouped_likelihood(job, series, job.outputs[where])
            else:
                part, job.seeds[where] = log_likelihood(job, series, job.outputs[where])
            value += part
        if not abs(value) < math.inf:
            return UNSOLVABLE

        if job.with_gradient:
            for i in range(job.days * job.observations):
                trajectory.weights[i] = 0.0
            if grouped:
                share_back(job, means, slopes, counts)
                strips_back(cells, trajectory, job, slopes)
            for i in range(0 if strips else counts):
                for cell in range(cells.first[i], cells.first[i + 1]):
                    where = cells.day[cell] * job.observations + cells.observation[cell]
                    slope = slopes[i] * cells.completeness[cell]
                    trajectory.weights[where] += slope * job.outputs[cells.factor[cell]]
                    job.seeds[cells.factor[cell]] += slope * trajectory.daily[where]
            job.seeds[tape.outputs - 1] = 1.0
            for i in range(tape.length):
                tape.adjoints[i] = 0.0
            for stage in range(stages.stages - 1, -1, -1):
                trajectory.span[0], trajectory.span[1] = (
                    stages.first_stop[stage],
                    stages.first_stop[stage + 1],
                )
                call(job.backward, job.trajectory)
                for i in range(job.compartments):
                    job.adjoints[stage * job.compartments + i] = trajectory.adjoint[i]
                for i in range(stages.first_output[stage], stages.first_output[stage + 1]):
                    tape.adjoints[tape.sources[stages.outputs[i]]] += job.seeds[stages.outputs[i]]
                rewind(tape, stages.first_step[stage], stages.first_step[stage + 1])
                if job.steering:
                    steer_back(job, tape, stages, stage, trajectory.adjoint)
            if job.steering:
                bend_back(job, tape.unknowns)
            for i in range(tape.unknowns):
                if not job.steering:
                    job.gradient[i] = tape.adjoints[i]
                if not abs(job.gradient[i]) < math.inf:
                    return UNSOLVABLE
        job.result[0] = value
        return SOLVED

    return density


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
