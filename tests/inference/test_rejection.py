import numpy as np
import pandas as pd
import pytest

import brote
from brote.inference import fit_model
from brote.model import parse_model

MODEL = """
name = "arrivals"
start = 2020-01-01
compartments = ["C"]
parameters.rate = "uniform(0, 20)"
flows.arrival = "-> C: rate"
initial.C = 0
observe.cases.rate = "arrival"
observe.deaths.rate = "arrival"
"""


def fit(extra="", samples=2000, **series):
    wide = pd.DataFrame(
        series or {"cases": [8.0] * 10}, index=pd.date_range("2020-01-02", periods=10, name="date")
    )
    table = wide.reset_index().melt("date", var_name="series", value_name="count").assign(region="Town")
    return fit_model(
        parse_model(MODEL + extra, "town.toml"), brote.Counts(table), method="rejection", samples=samples
    )


def test_it_keeps_the_quarter_of_the_prior_nearest_to_the_counts():
    found = fit()
    assert found.diagnostics.converged and len(found) == 2000
    assert found.diagnostics.acceptance == pytest.approx(0.25, abs=0.04)
    assert np.quantile(found.draws["rate"], [0, 0.5, 1]) == pytest.approx([5.5, 8, 10.5], abs=0.4)
    assert np.array_equal(found.draws["rate"], fit().draws["rate"])


@pytest.mark.parametrize("holds", ["C <= 800", "arrival <= 8", "rate * t <= 800", "cases <= 8 and C > 0"])
def test_a_constraint_past_the_counts_drops_draws_from_the_pilot_too(holds):
    found = fit(f'constraints.cap = {{ day = 100, holds = "{holds}" }}')
    assert found.draws["rate"].max() <= 8 + 1e-6
    assert found.draws["rate"].min() == pytest.approx(6, abs=0.3)
    assert found.diagnostics.acceptance == pytest.approx(0.1, abs=0.02)


def test_a_constraint_that_nothing_meets_is_named_with_its_line():
    with pytest.raises(brote.InputError, match=r'town.toml:10: 0 of .* "cap"'):
        fit('constraints.cap = { day = 10, holds = "C < 0" }')


def test_series_that_no_draw_fits_together_end_with_a_reason():
    with pytest.raises(brote.InputError, match=r"kept 0 of .* do not fit the others"):
        fit(samples=10, cases=[2.0] * 10, deaths=[18.0] * 10)


def test_fewer_draws_than_asked_for_are_not_called_converged(monkeypatch):
    monkeypatch.setattr("brote.inference.rejection.MOST_TRIES", 2)
    found = fit()
    assert not found.diagnostics.converged
    assert f"only {len(found):,} of the 2,000" in found.diagnostics.reason


def test_the_noise_is_estimated_for_predictive_intervals():
    calm, wild = (fit(cases=values).draws["cases.dispersion"] for values in ([8.0] * 10, [1.0, 15.0] * 5))
    assert np.median(calm) > 1000
    assert 1 < np.median(wild) < 2.5  # a variance of 49 at a mean of 8 is a dispersion of 1.6
