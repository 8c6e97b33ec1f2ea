import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from brote.forecasting import scores
from brote.forecasting.hub import LEVELS
from brote.forecasting.members.baseline import repeat_last
from brote.forecasting.panel import Panel, Series
from brote.forecasting.periods import WEEK


def test_wis_of_the_worked_example_is_0_4():
    assert scores.wis(np.array([1, 3, 5, 7, 9]), 5, np.linspace(0, 1, 5)) == pytest.approx(0.4)


def test_wis_equals_scoringrules():
    import scoringrules

    random = np.random.default_rng(1)
    quantiles, observed = np.sort(random.gamma(2, 50, (40, 23))), random.gamma(2, 50, 40)
    theirs = scoringrules.crps_quantile(observed, quantiles, LEVELS, backend="numpy")
    assert scores.wis(quantiles, observed) == pytest.approx(theirs)


def test_an_interval_holds_its_ends_and_bias_has_the_sign_of_the_excess():
    quantiles = np.arange(23.0)
    assert [scores.covered(quantiles, count, 95) for count in (0, 1, 21, 22)] == [False, True, True, False]
    assert [scores.covered(quantiles, count, 50) for count in (5, 6, 16, 17)] == [False, True, True, False]
    assert [scores.bias(quantiles, count) for count in (-1, 11, 99)] == [1, 0, -1]


def test_quantile_bias_is_that_of_scoringutils():
    quantiles = np.array([np.arange(1.5, 24), np.arange(3.3, 26)])  # the example in its manual
    assert scores.quantile_bias(quantiles, np.array([15, 12.4])) == pytest.approx([-0.3, 0.2])
    tied = np.array([0] * 14 + [1] * 4 + [2] * 5)  # its quantiles are 1 from level 0.65, and 2 from 0.85
    found = [scores.quantile_bias(tied, count) for count in (-1, 0, 1, 1.5, 3)]
    assert found == pytest.approx([1, 0, -0.3, -0.7, -1])


@given(st.dates(dt.date(1990, 1, 1), dt.date(2090, 1, 1)))
def test_the_reference_date_ends_the_epidemiological_week_of_the_next_day(origin):
    from epiweeks import Week

    assert WEEK.after(origin) == Week.fromdate(origin + dt.timedelta(1)).enddate()


@pytest.mark.parametrize("size", [20, 20_000])
def test_the_baseline_matches_a_simulated_random_walk(size):
    random = np.random.default_rng(2)
    daily = random.poisson(size * random.gamma(3, 1 / 3, 7 * 80)).astype(float)
    weekly = daily.reshape(-1, 7).sum(axis=1)
    changes = np.r_[np.diff(weekly), -np.diff(weekly)]
    walks = weekly[-1] + random.choice(changes, (4, 400_000)).cumsum(axis=0)
    simulated = np.maximum(np.quantile(walks, LEVELS, axis=1).T, 0)
    found = repeat_last(
        Panel(
            ("R",), np.ones(1, bool), dt.date(2020, 1, 5), 7 * len(weekly), {"x": Series(daily[None], False)}
        ),
        "x",
        np.arange(1.0, 5),
    )
    assert found[1:] == pytest.approx(simulated[1:], abs=0.05 * changes.std())
    assert (found[:, 11] == weekly[-1]).all()
