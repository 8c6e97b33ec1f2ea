"""The nowcast's uncertainty reaches Rt, the fit, the members and the verdict."""

import numpy as np
import pandas as pd
import pytest

import brote
from brote.data import Counts, Region
from brote.forecasting import FitSettings, Settings, Snapshot
from brote.forecasting.direction import verdict
from brote.forecasting.periods import WEEK
from brote.indicators.daily import Daily
from brote.indicators.rt import reproduction_number
from brote.inference import fit_model
from brote.model import load_model
from tests.delayed import as_counts, epidemic, releases_of, with_releases

ENDS = range(140, 211, 7)
JUMPY = np.repeat(np.random.default_rng(3).uniform(3, 10, 30), 7)
SERIAL = {"si_mean": 4.7, "si_sd": 2.9}


def test_rt_with_releases_holds_that_of_the_final_counts_and_is_less_sure():
    final = epidemic(1, level=500)
    found = brote.rt(with_releases(releases_of(final, ENDS, JUMPY)), **SERIAL).set_index("date").iloc[-10:]
    truth = brote.rt(as_counts(final), **SERIAL).set_index("date").loc[found.index]
    assert truth["median"].between(found["low"], found["high"]).all()
    assert (found["high"] - found["low"]).iloc[-1] > 2 * (truth["high"] - truth["low"]).iloc[-1]


@pytest.mark.parametrize("recent", [10, 40])
def test_rt_over_draws_that_all_agree_is_that_of_the_counts_with_them(recent):
    counts, dates = epidemic(1, 40)[0], pd.date_range("2022-01-01", periods=40)
    more = np.tile(np.arange(recent), (400, 1))
    mixed = reproduction_number(Daily(dates, counts, 0, ()), 4.7, 2.9, 7, more)
    exact = reproduction_number(
        Daily(dates, counts + np.r_[np.zeros(40 - recent), more[0]], 0, ()), 4.7, 2.9, 7
    )
    pd.testing.assert_frame_equal(mixed, exact, rtol=0.01)


def test_rt_has_no_row_for_an_incomplete_tail_and_says_so_first():
    table = brote.rt(as_counts(releases_of(epidemic(1, level=500), [210])[0]), disease="covid-19")
    assert "look incomplete" in table.attrs["notes"][0]
    assert table["median"].iloc[-1] > 0.85


def test_a_fit_is_as_unsure_of_the_last_cases_as_the_nowcast_is():
    counts = with_releases(releases_of(epidemic(1, level=500), ENDS, JUMPY))
    counts = Counts(counts.table, {"R0": Region("R0", None, 5e6)}, releases=counts.releases)
    model = load_model("key-dates")
    known = Snapshot.take(counts, WEEK, Settings(fit=FitSettings(model).quick()))
    certain = {"cases": known.completeness()["R0"]}
    fits = known.fit(), fit_model(model, known.usable(), method="laplace", completeness=certain)
    unsure, sure = (
        np.log(fit.simulate(fit.last_day, ["cases"])["cases"][:, -7:].sum(axis=1)).std() for fit in fits
    )
    assert unsure > 2 * sure
    assert unsure == pytest.approx(known.delay_error[0], rel=0.6)


class Sure:
    name = "sure"

    def forecast(self, known, horizon):
        return brote.Quantiles(np.full((len(known.regions), horizon, 23), 3000.0))


def test_a_member_that_takes_the_counts_as_certain_is_widened_only_where_they_are_not():
    final = epidemic(1, level=500)
    spreads = [
        brote.forecast(counts, model="none", members=[Sure()]).members["sure"]["value"].std()
        for counts in (as_counts(final), with_releases(releases_of(final, ENDS, JUMPY)))
    ]
    assert spreads[0] == 0
    assert spreads[1] > 200


def test_new_reports_forecast_steady_counts_through_a_sudden_fall_in_delays():
    final = np.random.default_rng(1).poisson(500, (6, 210)).astype(float)
    counts = with_releases(releases_of(final, ENDS, np.where(np.arange(210) < 182, 8.0, 5.0)))
    run = brote.forecast(counts, region="R0", model="none")
    assert run.members["reported"].query("output_type_id == 0.5")["value"].to_numpy() == pytest.approx(
        3500, rel=0.15
    )
    assert run.direction["verdict"].item() == "unclear"


@pytest.mark.parametrize(
    ("chance", "word"),
    [
        *[(0.901, "growing"), (0.9, "likely growing"), (0.751, "likely growing"), (0.75, "unclear")],
        *[(0.25, "unclear"), (0.249, "likely shrinking"), (0.1, "likely shrinking"), (0.099, "shrinking")],
        (np.nan, "unknown"),
    ],
)
def test_verdicts_change_just_past_their_thresholds(chance, word):
    assert verdict(chance) == word


@pytest.fixture(scope="module")
def many(tmp_path_factory):
    growths = np.linspace(-0.02, 0.02, 5)
    counts = as_counts(
        np.vstack([epidemic(1, level=200, growth=one, seed=seed) for seed, one in enumerate(growths)])
    )
    folder = tmp_path_factory.mktemp("many") / "run"
    brote.forecast(counts, region="all", model="none", members="trend", jobs=1, output=folder)
    return counts, brote.open_run(folder)


def test_the_chance_of_growth_is_that_of_the_saved_runs_own_samples(many):
    counts, runs = many
    paths = runs.samples(2000).query("horizon < 2").groupby(["location", "output_type_id"])["value"].sum()
    before = counts.table.groupby("region")["count"].apply(lambda own: own[-14:].sum())
    chances = [(paths[region] > before[region]).mean() for region in runs]
    assert runs.direction["chance_growing"].to_numpy() == pytest.approx(chances, abs=0.03)
    assert np.ptp(chances) > 0.6
    among = runs.samples(20).query("location == 'R3'").reset_index(drop=True)
    pd.testing.assert_frame_equal(runs["R3"].samples(20), among)


def test_a_backtest_states_the_chances_of_the_forecast_beside_what_came(many):
    counts, _ = many
    options = {"model": "none", "members": "trend", "region": "R4"}
    found = brote.backtest(counts, first="2022-07-02", last="2022-07-23", every=21, **options).directions
    run = brote.forecast(counts, until="2022-07-02", **options)
    own = counts.only("R4").table.set_index("date")["count"]
    assert found["chance_growing"][0] == run.direction["chance_growing"].item()
    assert found["grew"][0] == (own["2022-07-03":"2022-07-16"].sum() > own["2022-06-19":"2022-07-02"].sum())
    assert found["grew"][1] is pd.NA


def test_one_incomplete_release_gives_no_verdict_and_the_remedy_on_the_first_line(tmp_path):
    counts = as_counts(releases_of(epidemic(1, level=300, growth=0.02), [210])[0])
    brote.forecast(counts, model="none", output=tmp_path / "run")
    assert (tmp_path / "run" / "direction.csv").read_text().splitlines()[1] == "R0,cases,,unknown"
    first, second, *_ = brote.open_run(tmp_path / "run").summary().splitlines()
    assert "look incomplete" in first
    assert "--vintages" in first
    assert second.startswith("Cases: the trend is unknown")


def outbreak(*cases):
    return pd.DataFrame({"date": pd.date_range("2025-03-03", periods=len(cases)), "cases": cases})


def test_an_outbreak_that_is_said_to_be_over_keeps_its_last_counts_also_in_a_weekly_folder(tmp_path):
    table = outbreak(*[40] * 62, 38, 30, 26, 21, 15, 8, 9, 3, 7, 2, 1, 2, 1, 0)
    doubted, whole = (
        brote.rt(brote.read(cases=table, last_counts=said), **SERIAL) for said in (None, "complete")
    )
    assert doubted["date"].max() < whole["date"].max() == table["date"].max()
    brote.weekly(tmp_path / "over", cases=table, last_counts="complete", members="trend")
    assert brote.weekly(tmp_path / "over", horizon=2).regions["verdict"].tolist() == ["shrinking"]


def test_no_fall_is_claimed_from_counts_that_are_said_to_be_incomplete():
    table = outbreak(*np.round(5000 * 0.97 ** np.arange(76)))
    runs = (
        brote.forecast(brote.read(cases=table, last_counts=said), model="none", members="trend")
        for said in (None, "incomplete")
    )
    assert [run.direction["verdict"].item() for run in runs] == ["shrinking", "unknown"]
