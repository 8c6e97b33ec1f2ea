"""The log posterior of a Richards curve, from its closed form. `inference.richards` explains the unknowns."""

import math

from brote.engine.kernels.memory import unpacker
from brote.inference.kernels.special import log_gamma
from brote.inference.richards import MOST_A, MOST_R, OVERDISPERSION, Curve

LEAST_MEAN = 1e-9
LEAST_OVERDISPERSION = 1e-7  # below it the log-gammas cancel to noise

unpack_curve = unpacker(Curve)


def density(address: int) -> int:
    job = unpack_curve(address)
    job.result[0] = -math.inf
    x = job.point
    last, a, room, alpha = job.first + math.exp(x[0]), math.exp(x[1]), math.exp(x[2]), math.exp(x[3])
    size = last * math.exp(room)
    at_start, at_end = math.expm1(a * math.log(size / job.first)), math.expm1(a * room)
    r = math.log(at_start / at_end) / (a * job.ends[job.size - 1])
    if not (0 < r < MOST_R and a < MOST_A and job.low < size < job.high and alpha > LEAST_OVERDISPERSION):
        return 1
    # The Jacobian to (r, a, K), whose priors are flat; then the gamma prior, with its own.
    value = x[0] + x[1] + x[2] + room + math.log1p(1 / at_end)
    value += OVERDISPERSION[0] * x[3] - alpha / OVERDISPERSION[1]
    k = 1 / alpha
    value += job.size * (k * math.log(k) - log_gamma(k)[0])
    behind = 0.0  # log(K / C) at the end of the last count
    for i in range(job.size):
        before = behind
        if i == 0 or job.begins[i] != job.ends[i - 1]:
            before = math.log1p(at_start * math.exp(-r * a * job.begins[i])) / a
        behind = math.log1p(at_start * math.exp(-r * a * job.ends[i])) / a
        mean, y = LEAST_MEAN - size * math.exp(-behind) * math.expm1(behind - before), job.counts[i]
        value += log_gamma(y + k)[0] + y * math.log(mean) - (y + k) * math.log(mean + k)
    if abs(value) < math.inf:
        job.result[0] = value
    return 0
