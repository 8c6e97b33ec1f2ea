import ctypes
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import brote
from brote.engine.native import Frame, Kernel
from brote.inference import fit_model
from brote.inference.method import Settings
from brote.inference.twalk import run_walks
from brote.inference.walkers import PER_STEP, PER_UNKNOWN, Target, Walker
from brote.model import parse_model

COVARIANCE = np.array([[4, 1.8, -0.3], [1.8, 1, -0.2], [-0.3, -0.2, 0.25]])
MEAN = np.array([1.0, -2.0, 0.5])
ARRIVALS = """
name = "arrivals"
start = 2020-01-01
compartments = ["C"]
parameters.rate = "gamma(2, 3)"
flows.arrival = "-> C: rate"
initial.C = 1
observe.cases = { rate = "arrival", noise = "poisson" }
"""


class Fields(NamedTuple):
    point: np.ndarray
    result: np.ndarray


def target_of(log_density, size):
    """A Python function behind a C pointer."""
    frames = {}

    def frame():
        made = Frame(Fields(np.zeros(size), np.zeros(1)))
        frames[made.address] = made
        return made

    @ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)
    def density(address):
        frames[address].fields.result[0] = log_density(frames[address].fields.point)
        return 0

    frame.keep = density
    return Target(Kernel(ctypes.cast(density, ctypes.c_void_p).value), frame, lambda x: {"x": x}, 1)


def gaussian():
    precision = np.linalg.inv(COVARIANCE)
    return target_of(lambda x: -0.5 * (x - MEAN) @ precision @ (x - MEAN), 3)


def test_it_recovers_the_moments_of_a_correlated_gaussian_with_no_whitening():
    random = np.random.default_rng(1)
    walker = Walker(gaussian(), random.standard_normal((2, 3)), random)
    points = walker.advance(400_000, np.zeros(3), np.eye(3), np.arange(5000, 400_000))
    sd = np.sqrt(np.diag(COVARIANCE))
    assert np.abs((points.mean(axis=0) - MEAN) / sd).max() < 0.08
    assert np.abs((np.cov(points.T) - COVARIANCE) / np.outer(sd, sd)).max() < 0.1


@pytest.mark.parametrize("move", [0.1, 0.7, 0.985, 0.995], ids=["traverse", "walk", "blow", "hop"])
def test_each_move_alone_leaves_the_target_as_it_is(move):
    """Blows and hops are so rare that a wrong ratio for one would not show in a whole chain."""
    random, size = np.random.default_rng(2), 6

    class OneMove:
        def random(self, shape):
            numbers = random.random(shape)
            assert shape[1] == PER_STEP + PER_UNKNOWN * size
            numbers[:, 0] = move
            return numbers

    walker, ends = Walker(target_of(lambda x: -0.5 * x @ x, size), np.eye(2, size), OneMove()), []
    for _ in range(1000):
        walker.pair = random.standard_normal((2, size))
        walker.advance(40, np.zeros(size), np.eye(size), np.arange(1))
        ends.append(walker.pair.ravel())
    assert walker.accepted > 500
    assert np.var(ends) == pytest.approx(1, abs=0.05)


def arrivals(values):
    dates = pd.date_range("2020-01-02", periods=len(values))
    return brote.Counts(pd.DataFrame({"region": "Town", "series": "cases", "date": dates, "count": values}))


def test_it_gives_the_conjugate_posterior_of_a_poisson_rate_and_the_same_again():
    values = [3, 5, 2, 4, 7, 1, 4, 3]
    model = parse_model(ARRIVALS, "arrivals")
    fit, again = (fit_model(model, arrivals(values), method="twalk", samples=4000) for _ in range(2))
    exact = stats.gamma(2 + sum(values), scale=1 / (1 / 3 + len(values)))
    assert fit.diagnostics.converged and len(fit) == 4000
    assert stats.kstest(fit.draws["rate"], exact.cdf).statistic < 0.035
    assert np.array_equal(fit.draws["rate"], again.draws["rate"])


def test_it_agrees_with_nuts_on_the_behaviour_posterior(shared_data):
    counts = brote.read(
        cases=shared_data / "mexico-onset/cases/2020-05-17.csv", region="CDMX", until="2020-03-22"
    )
    walked, nuts = (fit_model(brote.load_model("behaviour"), counts, method=m) for m in ("twalk", "nuts"))
    assert walked.diagnostics.converged
    for name, values in walked.draws.items():
        assert stats.ks_2samp(values, nuts.draws[name]).statistic < 0.1, name


def test_chains_that_do_not_mix_end_with_a_reason():
    sample = run_walks(gaussian(), MEAN + 50, 1e-9 * np.eye(3), Settings(), "twalk", [2500])
    assert not sample.diagnostics.converged
    assert "disagree" in sample.diagnostics.reason


def test_an_exception_from_progress_cancels_it():
    def progress(step, done, total):
        if done:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit_model(parse_model(ARRIVALS, "arrivals"), arrivals([3] * 8), method="twalk", progress=progress)
