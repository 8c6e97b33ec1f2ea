import numpy as np
import pytest
from scipy import stats

from brote.calendars import NONE
from brote.engine import use_threads
from brote.inference import sampler
from brote.inference.guide import bent
from brote.inference.metric import learn_metric
from brote.inference.mode import find_mode
from brote.inference.posterior import Posterior
from brote.inference.problem import prepare
from brote.model import parse_model
from tests.inference.test_posterior import counts_of, differences

# Only `a * b` is seen, so the posterior is a thin, curved ridge, with a skewed value beside it.
RIDGE = """
start = 2020-03-01
compartments = ["A"]
initial.A = 1
parameters = { a = "normal(3, 0.5)", b = "normal(3, 0.5)", c = "gamma(2, 1)", x = "a * b" }
flows.arrival = "-> A: 1"
observe.y = { rate = "x", noise = "poisson" }
"""
COUNTS = [9, 11, 8, 12, 10] * 20


@pytest.fixture(scope="module")
def ridge():
    rows = [("y", day + 1, 1, count, "new") for day, count in enumerate(COUNTS)]
    return Posterior(prepare(parse_model(RIDGE, "ridge"), counts_of(rows), NONE))


def chains_on(posterior):
    frames = [posterior.density_frame() for _ in range(4)]
    starts = np.tile(find_mode(posterior).point, (4, 1))
    return sampler.Chains(posterior.density, frames, starts, np.random.default_rng(1))


@pytest.mark.parametrize(("correlated", "depth"), [(False, 8), (True, 2)])
def test_draws_have_the_distribution_that_quadrature_gives(ridge, correlated, depth):
    chains = chains_on(ridge)
    tuning = chains.run(100, 8, lambda _: None, 0.9)
    chains.metric = learn_metric(*(np.concatenate(one) for one in tuning[:2]), correlated)
    assert bool(len(chains.metric.stretches)) == correlated
    chains.run(60, depth, lambda _: None, 0.9)
    found = chains.run(4000, depth, lambda _: None)
    draws = ridge.draws(np.concatenate(found.unknowns))

    a, b = np.meshgrid(*[np.linspace(0.5, 7, 900)] * 2, indexing="ij")
    log = sum(COUNTS) * np.log(a * b) - len(COUNTS) * a * b - ((a - 3) ** 2 + (b - 3) ** 2) / 0.5
    weight = np.exp(log - log.max()) / np.exp(log - log.max()).sum()
    for ours, exact in [(draws["a"], a), (draws["a"] * draws["b"], a * b)]:
        mean = (weight * exact).sum()
        sd = np.sqrt((weight * (exact - mean) ** 2).sum())
        assert ours.mean() == pytest.approx(mean, abs=0.08 * sd) and ours.std() == pytest.approx(sd, rel=0.05)
    assert stats.kstest(draws["c"], stats.gamma(2).cdf).statistic < 0.025
    np.testing.assert_allclose(found.gradients[0, -1], ridge(found.points[0, -1])[1], rtol=1e-6)


def test_draws_depend_on_neither_threads_nor_batches(ridge, monkeypatch):
    with use_threads(1):
        alone = chains_on(ridge).run(30, 6, lambda _: None, 0.8)
    monkeypatch.setattr(sampler, "BATCH_SECONDS", 0)
    with use_threads(3):
        np.testing.assert_array_equal(alone.points, chains_on(ridge).run(30, 6, lambda _: None, 0.8).points)


def test_bends_follow_a_curved_ridge_and_keep_the_volume_and_the_gradient(ridge):
    straight = find_mode(ridge).guide
    guide, z = bent(ridge, straight), np.array([1.8, 0.3, -0.5])
    assert guide.follow(ridge, z[None])[1] > straight.follow(ridge, z[None])[1] + 0.2
    jacobian = differences(lambda z: guide.follow(ridge, z[None])[0][0], z, 1e-5)
    assert np.linalg.slogdet(jacobian)[1] == pytest.approx(np.log(guide.scale).sum(), abs=1e-6)
    frame = ridge.density_frame(steering=guide.frame())
    frame.fields.point[:] = z
    ridge.density(frame)
    slope = jacobian @ ridge(guide.follow(ridge, z[None])[0][0])[1]
    np.testing.assert_allclose(frame.fields.gradient, slope, atol=1e-5)
