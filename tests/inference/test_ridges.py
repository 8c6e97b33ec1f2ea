"""Each model here has a ridge, or none, that algebra shows."""

import json

import numpy as np
import pandas as pd
import pytest

import brote
from brote.inference import fit_model

ARRIVALS = """
name = "arrivals"
start = 2020-01-01
compartments = ["C"]
parameters = {{ a = "{a}", b = "{b}", c = "{c}", first = "{first}", rise = "{rise}" }}
flows.arrival = "-> C: first + rise * t"
initial.C = 1
observe.cases = {{ rate = "arrival", noise = "poisson" }}
"""
BROAD = "lognormal(10, 1)"
DAYS = np.arange(40) + 0.5
COUNTS = brote.Counts(
    pd.DataFrame(
        {
            "region": "Town",
            "series": "cases",
            "date": pd.date_range("2020-01-02", periods=40),
            "count": np.random.default_rng(1).poisson(100 + 10 * DAYS),
        }
    )
)


def model_of(first, rise="c", a=BROAD, b=BROAD, c=BROAD):
    return brote.Model.from_toml(ARRIVALS.format(first=first, rise=rise, a=a, b=b, c=c))


@pytest.mark.parametrize(
    ("first", "others", "names", "combination", "truth"),
    [
        ("a * b", {}, "ab", "a * b", 100),
        ("100 * a / b", {}, "ab", "a / b", 1),
        ("a * b ** 2", {}, "ab", "a ** 0.5 * b", 10),
        ("a + b", {"a": "uniform(0, 200)", "b": "uniform(0, 200)"}, "ab", "a + b", 100),
        ("a - b", {"a": "normal(100, 100)", "b": "normal(0, 100)"}, "ab", "a - b", 100),
        ("10 * a * b / c", {"rise": "a * b / c"}, "abc", "a * b / c", 10),
    ],
)
def test_the_combination_that_the_counts_fix_is_named_and_estimated(first, others, names, combination, truth):
    (ridge,) = fit_model(model_of(first, **others), COUNTS).diagnostics.ridges
    assert (ridge["names"], ridge["combination"]) == (list(names), combination)
    assert 0.8 * truth < ridge["low"] < truth < ridge["high"] < 1.2 * truth


@pytest.mark.parametrize("method", ["laplace", "twalk", "least-squares"])
def test_other_methods_find_the_same_ridge(method):
    (ridge,) = fit_model(model_of("a * b"), COUNTS, method=method).diagnostics.ridges
    assert ridge["combination"] == "a * b" and ridge["median"] == pytest.approx(100, rel=0.1)


@pytest.mark.parametrize(
    ("first", "others"),
    [("a", {}), ("a * b", {"a": "lognormal(10, 0.01)"})],
    ids=["two known values and an idle one", "a prior that settles it"],
)
def test_values_that_can_be_told_apart_get_no_remark(first, others):
    fit = fit_model(model_of(first, **others), COUNTS, method="laplace")
    assert not fit.diagnostics.ridges and not fit.notes


def test_a_fit_that_did_not_converge_names_its_ridge_wherever_it_says_so(monkeypatch, tmp_path):
    monkeypatch.setattr("brote.inference.chains.MAX_RHAT", 0.5)
    monkeypatch.setattr("brote.inference.nuts.ROUNDS", 1)
    run = brote.fit(COUNTS, model=model_of("a * b"))
    assert run.diagnostics["reason"].endswith("the counts cannot tell a and b apart, and fix only a * b")
    assert "fix only a * b" in run.summary() and "solo determinan a * b" in run.summary(lang="es")
    run.save(tmp_path / "run")
    stored = json.loads((tmp_path / "run/run.json").read_text(encoding="utf-8"))["diagnostics"]["ridges"]
    assert brote.open_run(tmp_path / "run").diagnostics["ridges"] == stored == run.diagnostics["ridges"]


def test_a_curve_counts_as_its_mean(monkeypatch):
    monkeypatch.setattr("brote.inference.mode.VANISHED", 0)
    text = ARRIVALS.format(first=0, rise=0, a=BROAD, b=BROAD, c=BROAD)
    text = text.replace("first + rise * t", "a * level * (10 + t)")
    text += '[curves.level]\nknots = "every 10 days"\nvalues = 1\nprior = "lognormal(1, 1)"\nwalk = 0.01'
    (ridge,) = fit_model(brote.Model.from_toml(text), COUNTS, method="laplace").diagnostics.ridges
    assert ridge["combination"] == "a * level" and ridge["median"] == pytest.approx(10, rel=0.05)
