import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import brote
from brote.inference import fit_model
from brote.model import parse_model

LINE = """
name = "line"
start = 2020-01-01
compartments = ["C"]
parameters = {{ first = "uniform(0, 200)", rate = "{prior}" }}
flows.arrival = "-> C: rate"
initial.C = "first"
observe.one = {{ level = "C", noise = "normal", weight = {weights[0]} }}
observe.two = {{ level = "C", weight = {weights[1]} }}
"""
DAYS = np.arange(30)
NOISE = np.random.default_rng(3).standard_normal((2, 30))
SEEN = {"one": 100 + 3 * DAYS + 2 * NOISE[0], "two": 96 + 3.5 * DAYS + 6 * NOISE[1]}


def fit(prior="uniform(0, 10)", weights=(9, 1)):
    wide = pd.DataFrame(SEEN, index=pd.date_range("2020-01-01", periods=30, name="date"))
    table = wide.reset_index().melt("date", var_name="series", value_name="count")
    model = parse_model(LINE.format(prior=prior, weights=weights), "line")
    return fit_model(model, brote.Counts(table.assign(region="Town", kind="level")), method="least-squares")


def regression(weights=(9, 1)):
    roots = np.repeat(np.sqrt(weights), 30)
    return np.column_stack([np.ones(60), np.tile(DAYS, 2)]) * roots[:, None], np.concatenate(
        [*SEEN.values()]
    ) * roots


def best_of(found):
    return [found.best[name][0] for name in ("first", "rate")]


@pytest.mark.parametrize("prior", ["uniform(0, 10)", "lognormal(3, 1)"])
def test_the_optimum_and_its_spread_are_those_of_weighted_linear_regression(prior):
    design, values = regression()
    exact, (error,), *_ = np.linalg.lstsq(design, values)
    sd = np.sqrt(np.diag(np.linalg.inv(design.T @ design)) * error / 58)
    found = fit(prior)
    draws = np.array([found.draws["first"], found.draws["rate"]])
    assert best_of(found) == pytest.approx(exact, rel=1e-4)
    assert found.diagnostics.converged and found.diagnostics.approximate
    assert np.abs((draws.mean(axis=1) - exact) / sd).max() < 0.1
    assert draws.std(axis=1) == pytest.approx(sd, rel=0.07)
    assert np.median(found.draws["one.sd"]) == pytest.approx(2, rel=0.3)
    assert "two.dispersion" in found.draws and "two.sd" not in found.draws


def test_the_optimum_stays_within_the_priors_bounds():
    found = fit("uniform(0, 2.5)")
    assert best_of(found) == pytest.approx(
        optimize.lsq_linear(*regression(), ([0, 0], [200, 2.5])).x, rel=1e-3
    )
    assert found.draws["rate"].max() <= 2.5


def test_a_series_of_weight_zero_has_no_say():
    assert best_of(fit(weights=(0, 1))) == pytest.approx(np.polyfit(DAYS, SEEN["two"], 1)[::-1], rel=1e-4)


def test_weights_that_are_all_zero_are_refused():
    with pytest.raises(brote.InputError, match="weight above 0"):
        fit(weights=(0, 0))


def test_a_model_of_many_unknowns_gets_the_same_spread_from_nuts(monkeypatch):
    few = fit()
    monkeypatch.setattr("brote.inference.least_squares.MOST_WITHOUT_GRADIENTS", 0)
    many = fit()
    assert many.diagnostics.method == "least-squares" and many.diagnostics.divergences is not None
    assert many.draws["rate"].std() == pytest.approx(few.draws["rate"].std(), rel=0.15)
