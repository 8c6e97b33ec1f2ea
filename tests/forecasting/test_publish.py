import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import brote
from brote.calendars import NONE, for_country
from brote.errors import InputError
from brote.forecasting.hub import COLUMNS
from brote.forecasting.publish import publish

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def quantiles(table, series="cases"):
    return table["value"][table["target"].str.endswith(series)].to_numpy().reshape(-1, 23)


def test_the_table_meets_the_hubverse_rules(make_counts, waves, statistical):
    from brote.data import to_csv

    table = statistical(make_counts(**waves(2, 70))).forecast
    assert list(table.columns) == COLUMNS
    assert not table.duplicated(COLUMNS[:-1]).any()
    assert set(table["target"]) == {"wk inc cases", "wk inc deaths"}
    assert set(table["reference_date"]) == {pd.Timestamp("2020-03-21")}
    assert ((table["target_end_date"] - table["reference_date"]).dt.days == 7 * table["horizon"]).all()
    written = [line.split(",")[6] for line in to_csv(table).splitlines()[1:24]]
    assert written == ["0.01", "0.025", *(f"{step / 100:g}" for step in range(5, 96, 5)), "0.975", "0.99"]


@settings(max_examples=40)
@given(
    st.lists(st.one_of(st.none(), st.integers(-5, 30), st.integers(0, 10**7)), min_size=1, max_size=90),
    st.sampled_from([1, 7, 30]),
    st.sampled_from(["new", "level"]),
    st.sampled_from([1, 4, 26]),
)
def test_any_counts_give_finite_ordered_quantiles(make_counts, statistical, values, days, kind, weeks):
    values = np.array([*values, 3], float)
    found = statistical(make_counts(days, kind, cases=values), horizon=weeks)
    for table in (found.forecast, *found.members.values()):
        forecast = quantiles(table)
        assert forecast.shape == (weeks, 23)
        assert np.isfinite(forecast).all() and (forecast >= 0).all() and (np.diff(forecast) >= 0).all()
    assert (
        (found.fitted["low"] <= found.fitted["expected"]) & (found.fitted["expected"] <= found.fitted["high"])
    ).all()


def test_zeros_give_forecasts_near_zero_while_other_regions_surge(make_counts, waves, statistical):
    counts = waves(8, 330)
    counts["cases"][0] = counts["deaths"][0] = 0
    found = statistical(make_counts(**counts))
    assert set(found.members) == {"trend", "pooled", "pretrained"}
    for table in (found.forecast, *found.members.values()):
        assert quantiles(table)[:, 11].max() == 0
        assert quantiles(table)[:, 19].max() <= 2  # the 90th percentile


def test_a_fading_outbreak_goes_on_fading(make_counts, statistical):
    cases = np.random.default_rng(1).poisson(400 * np.exp(-(((np.arange(112) - 50) / 30) ** 2)))
    forecast = quantiles(statistical(make_counts(cases=cases), horizon=8).forecast)
    assert (forecast[:, 11] < cases[-7:].sum()).all()
    assert forecast.max() < cases.max() * 7


def test_steady_poisson_counts_are_forecast_at_their_rate(make_counts, statistical):
    found = statistical(make_counts(cases=np.random.default_rng(1).poisson(100, (6, 364))))
    forecast = quantiles(found.forecast)
    assert forecast[:, 11] == pytest.approx(700, rel=0.1)
    assert (forecast[:, 1] < 700 - 40).all() and (forecast[:, 21] > 700 + 40).all()


def test_deaths_rise_when_cases_have_risen_first(make_counts, statistical):
    flat, deaths = np.full(140, 500.0), np.full(140, 10)
    rising = np.r_[flat[:-14], 500 * np.exp(0.05 * np.arange(14))].round()
    calm, warned = (statistical(make_counts(positives=cases, deaths=deaths)) for cases in (flat, rising))
    assert quantiles(warned.forecast, "deaths")[2, 11] > 1.2 * quantiles(calm.forecast, "deaths")[2, 11]


@pytest.mark.parametrize("extra", range(7))
def test_days_and_counts_so_far_add_up_to_the_weekly_medians(make_counts, waves, statistical, extra):
    cases = waves(1, 140 + extra)["cases"]
    found = statistical(make_counts(cases=cases))
    days = np.r_[cases[0, 140:], found.fitted["expected"]].reshape(4, 7)
    assert days.sum(axis=1) == pytest.approx(quantiles(found.forecast)[:, 11], abs=0.01)
    assert quantiles(found.forecast)[0, 0] >= cases[0, 140:].sum()
    assert days[1, 0] < 0.6 * days[1, 1]  # Sunday and Monday
    assert found.outlook["median"].item() == pytest.approx(days.sum(), abs=0.05)
    assert found.outlook["previous"].item() == cases[0, 112:140].sum()


def test_weekly_counts_keep_their_own_weekday(make_counts, statistical):
    counts = make_counts(7, start=pd.Timestamp("2020-01-06"), cases=np.arange(50, 80))
    found = statistical(counts)
    forecast = quantiles(found.forecast)
    assert found.forecast["reference_date"].iloc[0] == counts.table["date"].max() + pd.Timedelta(days=7)
    assert found.fitted["date"].tolist() == found.forecast["target_end_date"].unique().tolist()
    assert found.fitted[["low", "expected", "high"]].to_numpy() == pytest.approx(forecast[:, [1, 11, 21]])


def test_a_level_is_forecast_as_a_stock_not_a_sum(make_counts, statistical):
    found = statistical(make_counts(kind="level", beds=np.full(70, 300)))
    assert set(found.forecast["target"]) == {"wk level beds"}
    assert quantiles(found.forecast, "beds")[:, 11] == pytest.approx(300, abs=1)
    assert found.outlook[["median", "previous"]].to_numpy() == pytest.approx(300, abs=1)


def test_a_missing_day_is_not_a_zero(make_counts, statistical):
    cases = np.full(70, 100.0)
    whole = quantiles(statistical(make_counts(cases=cases)).forecast)[:, 11]
    cases[[-2, -3, -10]] = np.nan
    medians = quantiles(statistical(make_counts(cases=cases)).forecast)[:, 11]
    assert medians == pytest.approx(whole, rel=0.01)
    assert medians[0] == pytest.approx(700, rel=0.02)


def test_a_day_off_is_not_taken_for_a_decline(make_counts, statistical):
    calendar, start = for_country("MX"), dt.date(2020, 1, 5)
    cases = np.full((dt.date(2021, 2, 6) - start).days + 1, 1000.0)  # Constitution Day is in the last week
    cases[[(day.date - start).days for day in calendar.days_off(start, dt.date(2021, 2, 6))]] = 300
    aware, blind = (statistical(make_counts(cases=cases), calendar=one) for one in (calendar, NONE))
    assert quantiles(aware.forecast)[0, 11] == pytest.approx(7000, rel=0.02)
    assert quantiles(blind.forecast)[0, 11] < 6700


def test_a_series_that_stopped_long_ago_drops_out_with_a_note(make_counts, statistical):
    found = statistical(make_counts(cases=np.full(200, 50), deaths=np.full(100, 2)))
    assert set(found.forecast["target"]) == {"wk inc cases"}
    assert any(note.startswith("deaths: no forecast") for note in found.notes)
    assert any("pooled" in note for note in found.notes)


def test_a_regions_origin_survives_pickling(make_counts, waves, origin_of):
    origin = origin_of(make_counts(**waves(3, 100)), region="R1")
    copy = pickle.loads(pickle.dumps(origin))
    assert set(copy.now.known.counts.regions) == {"R1"}
    pd.testing.assert_frame_equal(publish(copy).forecast, publish(origin).forecast)


@pytest.mark.parametrize("weeks", [0, 27])
def test_too_long_or_short_a_horizon_is_refused(make_counts, weeks):
    with pytest.raises(InputError, match="`weeks` must be from 1 to 26"):
        brote.forecast(make_counts(cases=np.ones(30)), weeks=weeks)
