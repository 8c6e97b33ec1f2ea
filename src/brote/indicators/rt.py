"""The instantaneous reproduction number of Cori et al. (2013), with EpiEstim's defaults."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import gammainc, gammaincinv

from brote.indicators.daily import Daily

PRIOR_SHAPE, PRIOR_RATE = 1.0, 0.2  # a gamma with mean 5 and sd 5
FEWEST_CASES = 12  # in a window: the posterior's sd is then under 0.3 of its mean
LEAST_INFECTIOUSNESS = 9 * PRIOR_RATE  # in a window: below it, the prior has over a tenth of the weight


def serial_interval(mean: float, sd: float, days: int) -> np.ndarray:
    """Chances of 0 to `days` - 1 days: one day plus a gamma, shared between the two nearest days."""
    shape, scale = ((mean - 1) / sd) ** 2, sd**2 / (mean - 1)
    x = np.maximum(np.arange(-2, days), 0)
    # Sharing linearly is the second difference of the integral of the distribution function.
    integral = x * gammainc(shape, x / scale) - shape * scale * gammainc(shape + 1, x / scale)
    return np.maximum(np.diff(integral, 2), 0)


def reproduction_number(daily: Daily, mean: float, sd: float, window: int) -> pd.DataFrame:
    """A row for each window from the second day on, dated by its last day."""
    counts = daily.counts
    infectiousness = np.convolve(counts, serial_interval(mean, sd, len(counts)))[: len(counts)]
    cases, pressure = (sliding_window_view(x[1:], window).sum(axis=1) for x in (counts, infectiousness))
    shape, rate = PRIOR_SHAPE + cases, PRIOR_RATE + pressure
    quantiles = {"low": 0.025, "median": 0.5, "high": 0.975}
    return pd.DataFrame(
        {"date": daily.dates[window:], "mean": shape / rate}
        | {name: gammaincinv(shape, level) / rate for name, level in quantiles.items()}
        | {"few_cases": (cases < FEWEST_CASES) | (pressure < LEAST_INFECTIOUSNESS)}
    )
