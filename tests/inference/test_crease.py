import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import brote
from brote.calendars import NONE
from brote.inference import fit_model, mode
from brote.inference.crease import sides_of
from brote.inference.posterior import Posterior
from brote.inference.problem import prepare

CREASED = """
name = "creased"
start = 2020-01-01
compartments = ["C"]
parameters = { x = "normal(0.3, 1)", y = "normal(0, 1)", z = "normal(0, 1)" }
flows.arrival = "-> C: 10 + 5 * abs(x - y) + exp(z) * t / 20"
initial.C = 1
observe.cases = { rate = "arrival", noise = "poisson" }
"""


def problem_of(first):
    dates = pd.date_range("2020-01-02", periods=20)
    table = pd.DataFrame(
        {"region": "Town", "series": "cases", "date": dates, "count": first + np.arange(20) // 5}
    )
    return prepare(brote.Model.from_toml(CREASED), brote.Counts(table), NONE)


def test_a_peak_on_a_crease_is_the_one_that_a_search_without_gradients_finds(monkeypatch):
    posterior, found = mode.posterior_and_mode(problem_of(7))
    x, y, z = (posterior.draws(found.point[None])[name].item() for name in "xyz")

    def minus_log_density(values):  # on the crease, where x = y
        counts, means = 7 + np.arange(20) // 5, 10 + np.exp(values[1]) * (np.arange(20) + 0.5) / 20
        return np.sum(means - counts * np.log(means)) + ((values[0] - 0.3) ** 2 + values @ values) / 2

    exact = optimize.minimize(minus_log_density, [0.0, 0.0], method="Nelder-Mead").x
    assert found.flaw is None
    assert [x, y, z] == pytest.approx(exact[[0, 0, 1]], abs=0.02)
    monkeypatch.setattr(mode, "_on_a_crease", lambda posterior, point: None)
    assert mode.find_mode(posterior).flaw


def test_a_point_on_a_crease_but_short_of_its_peak_is_no_mode(monkeypatch):
    posterior, found = mode.posterior_and_mode(problem_of(7))
    monkeypatch.setattr(mode, "follow_crease", lambda posterior, point, factor, enough: point)
    monkeypatch.setattr(mode, "CREASE_ROUNDS", 1)
    assert mode._on_a_crease(posterior, found.point)
    assert mode._on_a_crease(posterior, found.point + np.array([0.05, 0.05, 0])) is None


def test_a_trough_whose_slopes_cancel_is_no_crest():
    sides = sides_of(Posterior(problem_of(30)), np.array([-0.15, 0.15, 0]), np.eye(3))
    assert sides.jumps[0] > 100 and not sides.concave


def test_the_published_key_dates_model_has_a_peak_where_two_knots_are_level(shared_data):
    cases, deaths = (next(shared_data.glob(f"mexico-states/*{name}*")) for name in ("Confirm", "Defunc"))
    counts = brote.read(cases=cases, deaths=deaths, region="Sonora", until="2021-05-29")
    model = brote.load_model("key-dates-2022")
    assert fit_model(model, counts, method="laplace", samples=10).diagnostics.converged
