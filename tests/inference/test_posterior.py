import datetime as dt

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import brote
from brote.calendars import NONE, for_country
from brote.data import Counts
from brote.inference import fit_model
from brote.inference.chains import diagnose, rhat_and_ess
from brote.inference.mode import find_mode
from brote.inference.posterior import Posterior
from brote.inference.problem import prepare
from brote.model import parse_model
from brote.model.values import knot_days
from tests.model.test_language import PRIORS
from tests.reference import TOWN, TOWN_BREAKS, reference

START = pd.Timestamp("2020-03-01")


def counts_of(rows, **options):
    table = pd.DataFrame(rows, columns=["series", "day", "days", "count", "kind"])
    return Counts(table.assign(region="Town", date=START + pd.to_timedelta(table["day"], "D")), **options)


@pytest.fixture(scope="module")
def town():
    """Daily counts with a gap, then weekly ones; and a level every fifth day."""
    truth, random = reference(TOWN, 120, TOWN_BREAKS), np.random.default_rng(0)
    cases = 0.2 * truth["onset"]
    rows = [("cases", day, 1, random.poisson(cases[day]), "new") for day in [*range(1, 30), *range(40, 71)]]
    rows += [
        ("cases", day, 7, random.poisson(cases[day - 6 : day + 1].sum()), "new") for day in range(77, 120, 7)
    ]
    rows += [("sick", day, 1, abs(random.normal(truth["I"][day], 20)), "level") for day in range(0, 120, 5)]
    return Posterior(prepare(parse_model(TOWN, "town.toml"), counts_of(rows), NONE))


@pytest.fixture(scope="module")
def example():
    return Posterior(prepare(brote.load_model("key-dates"), brote.example(), for_country("MX")))


def differences(function, point, step):
    return np.array([function(point + row) - function(point - row) for row in step * np.eye(len(point))]) / (
        2 * step
    )


def test_the_gradient_matches_finite_differences_for_curves_events_and_break_times(town):
    point = np.array(town.unknowns.start) + 0.03 * np.random.default_rng(1).standard_normal(town.size)
    np.testing.assert_allclose(
        town(point)[1], differences(lambda u: town(u)[0], point, 1e-6), rtol=5e-4, atol=1e-4
    )


def test_the_default_models_gradient_is_exact(example):
    point = find_mode(example).point + 0.003
    np.testing.assert_allclose(
        example(point)[1], differences(lambda u: example(u)[0], point, 1e-5), rtol=1e-5, atol=2e-3
    )


@pytest.mark.parametrize(
    "factor",
    [
        "sqrt(1 + I / 900) ** eta",
        "min(1, 2000 / (I + 1)) * max(eta, I / 9e3)",
        "log(3 + cos(eta * t)) * abs(sin(I / 900) - 2) * exp(-eta)",
    ],
)
def test_every_function_has_the_right_derivative(town, factor):
    model = parse_model(TOWN.replace("eta * I", f"eta * I * {factor}"), "town.toml")
    rows = [("sick", day, 1, 10.0 * day, "level") for day in range(1, 20)]
    posterior = Posterior(prepare(model, counts_of(rows), NONE))
    point = np.array(posterior.unknowns.start) + 0.01
    expected = differences(lambda u: posterior(u)[0], point, 1e-6)
    np.testing.assert_allclose(posterior(point)[1], expected, rtol=1e-4, atol=1e-5)


def test_the_guide_keeps_volume_and_its_gradient_is_exact(example):

    guide = find_mode(example).guide
    z = 0.5 * np.random.default_rng(2).standard_normal(example.size)
    (point,), (density,) = guide.follow(example, z[None])
    assert density == pytest.approx(example(point)[0], abs=1e-6)
    jacobian = differences(lambda z: guide.follow(example, z[None])[0][0], z, 1e-5)
    assert np.linalg.slogdet(jacobian)[1] == pytest.approx(np.log(guide.scale).sum(), abs=1e-4)
    frame = example.density_frame(steering=guide.frame())
    frame.fields.point[:] = z
    example.density(frame)
    np.testing.assert_allclose(frame.fields.gradient, jacobian @ example(point)[1], atol=1e-3)


CONSTANT = """
start = 2020-03-01
compartments = ["A"]
initial.A = 1
parameters.x = "{prior}"
flows.arrival = "-> A: 1"
observe.y = {{ rate = "{mean}", {noise} }}
"""


@pytest.mark.parametrize(
    ("noise", "log_density"),
    [
        ('noise = "poisson"', lambda y, mean: stats.poisson.logpmf(y, mean)),
        ("dispersion = 2.5", lambda y, mean: stats.nbinom.logpmf(y, 2.5, 2.5 / (2.5 + mean))),
        (
            'dispersion = "x / 9"',
            lambda y, mean: stats.nbinom.logpmf(y, mean[0] / 9, mean[0] / (mean[0] + 9 * mean)),
        ),
        ('noise = "normal", sd = "x"', lambda y, mean: stats.norm.logpdf(y, mean, mean[0])),
    ],
)
def test_likelihoods_are_scipys_over_daily_and_longer_counts(noise, log_density):
    ends, spans, y = [1, 2, 3, 10, 13, 20], np.array([1, 1, 1, 7, 3, 1]), [4, 9, 2, 30, 700, 0]
    model = parse_model(CONSTANT.format(prior="lognormal(5, 1)", mean="x", noise=noise), "m")
    posterior = Posterior(
        prepare(model, counts_of([("y", *row, "new") for row in zip(ends, spans, y, strict=True)]), NONE)
    )
    ours = [posterior(np.array([u]))[0] for u in (-2.0, 0.3, 4.0)]
    theirs = [log_density(y, 5 * np.exp(u) * spans).sum() - u**2 / 2 for u in (-2.0, 0.3, 4.0)]
    np.testing.assert_allclose(np.diff(ours), np.diff(theirs), rtol=1e-7)


@pytest.mark.parametrize("prior", PRIORS)
def test_each_prior_has_scipys_density_in_the_unbounded_coordinates(prior):
    model = parse_model(CONSTANT.format(prior=prior, mean="3 + 0 * x", noise='noise = "poisson"'), "m")
    posterior = Posterior(prepare(model, counts_of([("y", day, 1, 3, "new") for day in range(1, 9)]), NONE))
    u = np.array([[-1.0], [0.2], [0.9]])
    x, ahead, behind = (posterior.draws(u + step)["x"] for step in (0, 1e-6, -1e-6))
    theirs = PRIORS[prior].logpdf(x) + np.log(ahead - behind)
    np.testing.assert_allclose(np.diff([posterior(point)[0] for point in u]), np.diff(theirs), atol=1e-5)


@pytest.mark.parametrize("method", ["nuts", "laplace"])
def test_a_conjugate_posterior_is_recovered(method):
    model = parse_model(CONSTANT.format(prior="gamma(3, 2)", mean="x", noise='noise = "poisson"'), "m")
    y = [4, 9, 2, 6, 7, 5, 8, 3, 6, 10]
    fit = fit_model(
        model,
        counts_of([("y", day + 1, 1, n, "new") for day, n in enumerate(y)]),
        method=method,
        samples=4000,
    )
    exact = stats.gamma(3 + sum(y), scale=1 / 10.5)
    assert fit.diagnostics.converged
    np.testing.assert_allclose(
        np.quantile(fit.draws["x"], [0.025, 0.5, 0.975]), exact.ppf([0.025, 0.5, 0.975]), rtol=0.03
    )


def test_rhat_and_ess_are_arvizs():
    arviz = pytest.importorskip("arviz")
    random = np.random.default_rng(3)
    values = random.standard_normal((3, 4, 600))
    for i in range(1, 600):
        values[..., i] += np.array([0, 0.6, 0.9])[:, None] * values[..., i - 1]
    values[1] = np.round(values[1] * [[1], [1], [1], [1.6]])  # ties, and one wider chain
    rhat, ess = rhat_and_ess(values)
    np.testing.assert_allclose(rhat, [arviz.rhat(one) for one in values], rtol=1e-6)
    np.testing.assert_allclose(ess, [arviz.ess(one) for one in values], rtol=0.03)


def test_chains_that_disagree_or_diverge_have_not_converged():
    x = np.random.default_rng(4).standard_normal(2000)
    assert diagnose("nuts", {"x": x}, 4, divergences=9).converged
    assert "diverged" in diagnose("nuts", {"x": x}, 4, divergences=10).reason
    assert "disagree" in diagnose("nuts", {"x": x + (np.arange(2000) < 500)}, 4).reason
    assert "effective draws" in diagnose("nuts", {"x": x[:300]}, 1).reason


def test_the_published_knots_are_the_first_case_and_table_2():
    counts = brote.example().between(until="2021-04-10")
    model = prepare(brote.load_model("key-dates-2022"), counts, for_country("MX")).model
    table = "03-23 04-30 05-10 06-21 09-16 11-02 11-21 12-12 12-24 12-31 01-06 02-14 03-14 04-04"
    for curve in model.curves.values():
        assert " ".join(f"{knot:%m-%d}" for knot in curve.knots[1:]) == table


def test_the_default_has_no_long_gap_and_knots_near_the_end(example):
    knots = knot_days(example.problem.model, "beta", 0)
    assert np.diff(knots).max() <= 18
    assert example.problem.last_day - knots[-1] < 4
    assert dt.date(2020, 12, 24) in example.problem.model.curves["beta"].knots


def test_a_campaign_that_has_not_begun_is_unknown_to_a_fit():
    fit = fit_model(
        brote.load_model("key-dates"), brote.example().between(until="2020-12-20"), method="laplace"
    )
    assert fit.simulate(fit.last_day + 28, ["V"])["V"].max() == 0


def test_a_cumulative_file_feeds_an_observation_that_is_a_level():
    rows = [("sick", 0, 0, 10, "opening"), *(("sick", day, 1, 2, "new") for day in range(1, 8))]
    series = prepare(parse_model(TOWN, "m"), counts_of(rows), NONE).series["sick"]
    assert series.counts.tolist() == list(range(10, 26, 2))
    with pytest.raises(brote.InputError, match=r'kind={"sick": "level"}'):
        prepare(parse_model(TOWN, "m"), counts_of(rows[1:]), NONE)
