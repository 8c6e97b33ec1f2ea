import datetime as dt
from dataclasses import replace
from importlib.resources import files

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brote.diseases import load_disease
from brote.forecasting import CannotForecast, Settings, Snapshot
from brote.forecasting.members.pretrained import Pretrained
from brote.forecasting.members.pretrained.analogues import analogues
from brote.forecasting.members.pretrained.features import Window, features, window_length
from brote.forecasting.members.pretrained.network import shipped_network
from brote.forecasting.members.pretrained.seasons import usual_year
from brote.forecasting.periods import MONTH, WEEK
from brote.forecasting.scores import covered, log_wis

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
LATER = pd.Timestamp("2024-01-07")


def forecast(counts, disease="other"):
    return Pretrained().forecast(Snapshot.take(counts, WEEK, Settings(load_disease(disease))), 4)


def test_the_weights_are_small_and_record_nothing_of_vietnam_or_after_the_cut():
    assert len((files("brote.forecasting.members.pretrained") / "weights.npz").read_bytes()) < 3e6
    seen = shipped_network().seen
    assert max(one.last for one in seen) <= dt.date(2023, 6, 30) == shipped_network().cut
    assert {"BR", "MX", "US"} <= {one.country for one in seen} and "VN" not in {one.country for one in seen}


def test_the_record_of_what_was_seen_covers_the_training_corpus(shared_data):
    from training.corpus import corpus

    seen = {(one.disease, one.country): one for one in shipped_network().seen}
    for source in corpus(shared_data):
        first, last = source.table.dropna(how="all").index[[0, -1]].date
        assert (
            seen[source.disease, source.country].first <= first
            and last <= seen[source.disease, source.country].last
        )


def test_it_drops_out_where_it_has_seen_what_came_and_says_so_where_it_cannot_tell(make_counts):
    past = make_counts(7, cases=np.full(30, 50))
    with pytest.raises(CannotForecast, match="later counts"):
        forecast(replace(past, country="MX"), "covid-19")
    assert forecast(replace(past, country="VN"), "dengue").notes == ()
    assert "may have seen" in forecast(past, "dengue").notes[0]
    assert "may have seen" in forecast(replace(past, country="MX")).notes[0]
    assert (
        forecast(replace(make_counts(7, start=LATER, cases=np.full(30, 50)), country="MX"), "covid-19").notes
        == ()
    )


@pytest.mark.parametrize("rate", [0.3, 4, 300])
def test_steady_poisson_counts_are_forecast_with_under_twice_the_error_of_their_true_law(make_counts, rate):
    from scipy.stats import poisson

    from brote.forecasting.hub import LEVELS

    counts = np.random.default_rng(1).poisson(rate, (60, 124))
    found, came = forecast(make_counts(7, start=LATER, cases=counts[:, :120])).values.round(), counts[:, 120:]
    assert covered(found, came, 95).mean() > 0.92
    assert log_wis(found, came).mean() < 2 * log_wis(poisson.ppf(LEVELS, rate), came).mean()


def test_a_single_short_outbreak_goes_on_rising_and_later_goes_on_falling(make_counts):
    wave = np.round(900 * np.exp(-(((np.arange(24) - 12) / 4.5) ** 2)))
    rising, falling = (
        forecast(make_counts(7, start=LATER, cases=wave[3:end])).values[0, :, 11] for end in (8, 17)
    )
    assert rising[1] > 1.3 * wave[7] and falling[1] < 0.7 * wave[16]


def sinusoid(periods, cycle):
    """Logs by origin, region and period, and their true growth over the next one, two and four."""
    logs = (5 + 2 * np.sin(2 * np.pi * np.arange(periods + 4) / cycle)).astype(np.float32)
    return logs[None, None, :periods], logs[[periods, periods + 1, periods + 3]] - logs[periods - 1]


def test_the_usual_year_recovers_a_season_through_gaps_and_sees_none_in_half_a_year():
    logs, growth = sinusoid(420, WEEK.per_year)
    seen = np.random.default_rng(1).random(logs.shape) < 0.8
    found = next(usual_year(np.where(seen, logs, 0), seen, WEEK.per_year))[0, 0, 1:]
    np.testing.assert_allclose(np.sinh(found) / 3, growth, rtol=0.06)
    assert not next(usual_year(logs, np.arange(420) >= 394 + 0 * logs, WEEK.per_year)).any()


@pytest.mark.parametrize("periods", [400, 415])
def test_analogues_foretell_waves_that_keep_to_no_season(periods):
    logs, growth = sinusoid(periods, 33)
    found = np.ravel(list(analogues(logs, np.isfinite(logs), WEEK.per_year))[:3])
    np.testing.assert_allclose(np.sinh(found) / 3, growth, rtol=0.1, atol=0.03)


def test_a_named_disease_gets_its_own_networks_and_any_other_the_generalists():
    network = shipped_network()
    seen = np.random.default_rng(1).normal(0, 0.3, (5, network.layers[0][0].shape[1])).astype(np.float32)
    general = network.growth(seen)
    np.testing.assert_array_equal(network.growth(seen, "cholera"), general)
    for disease in ("influenza", "rsv", "covid-19", "dengue"):
        own = network.growth(seen, disease)
        assert np.abs(own - general).max() > 0.01 and (np.diff(own) > 0).all()


@settings(max_examples=30)
@given(
    st.lists(st.one_of(st.none(), st.integers(0, 5), st.integers(0, 10**8)), max_size=120),
    st.sampled_from([WEEK, MONTH]),
)
def test_any_counts_give_finite_features_that_do_not_depend_on_the_order_of_regions(values, period):
    counts = np.full((1, 3, window_length(period)), np.nan)
    own = np.array(values, float)[-counts.shape[-1] :]
    counts[0, 0, counts.shape[-1] - len(own) :], counts[0, 1, -5:] = own, [3, 9, 20, 44, 90]
    window = Window(
        counts, np.array(["2024-12-31"], "datetime64[D]"), period, np.ones(3, bool), "dengue", "BR"
    )
    found = features(window)[0]
    assert np.isfinite(found).all()
    np.testing.assert_allclose(
        features(replace(window, counts=counts[:, ::-1]))[0][:, ::-1], found, atol=2e-3
    )
