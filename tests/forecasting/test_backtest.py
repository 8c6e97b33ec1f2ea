import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import brote
from brote.data import from_csv
from brote.forecasting.hub import COLUMNS

ORIGIN = dt.date(2021, 2, 13)
WEEK = dt.timedelta(7)
QUICK = {"region": "R1", "jobs": 1, "seed": 5}


@pytest.fixture(scope="module")
def counts(make_counts, waves):
    return replace(make_counts(**waves(5, 448)), country="MX")


@pytest.fixture(scope="module")
def result(counts):
    return brote.backtest(counts, first=ORIGIN - 2 * WEEK, last=ORIGIN + WEEK, **QUICK)


def at_origin(result, model):
    table = result.forecasts
    rows = (table["model_id"] == model) & (table["reference_date"] == pd.Timestamp(ORIGIN + WEEK))
    return table[rows][COLUMNS].reset_index(drop=True)


def test_a_backtest_scores_what_forecast_publishes(counts, result, tmp_path):
    brote.forecast(counts.between(until=ORIGIN), method="laplace", **QUICK).save(tmp_path / "run")
    files = {"ensemble": tmp_path / "run/forecast.csv"} | {
        path.stem: path for path in tmp_path.glob("run/members/*")
    }
    assert set(files) == {"ensemble", "mechanistic", "replay", "trend", "pooled"}
    for model, file in files.items():
        pd.testing.assert_frame_equal(
            from_csv(file), at_origin(result, model), check_dtype=False, check_exact=True
        )


def test_a_named_model_is_tested_on_past_weeks_and_a_record_without_it_says_so(counts):
    options = QUICK | {"until": ORIGIN, "method": "laplace"}
    own, named = (brote.forecast(counts, model=model, **options) for model in (None, "key-dates"))
    weights = own.weights.query("member == 'mechanistic'")["weight"].tolist()
    assert own.track_record["model_untested"].tolist() == weights and min(weights) > 0
    assert "the model was not tested" in own.summary() and "the model was not tested" not in named.summary()
    assert not named.track_record["model_untested"].any()
    past = brote.backtest(counts, first=ORIGIN, last=ORIGIN, model="key-dates", **QUICK)
    assert at_origin(past, "ensemble")["value"].tolist() == named.forecast["value"].tolist()


def test_nothing_after_the_origin_and_no_choice_of_first_changes_any_member(counts, result):
    later = counts.table["date"] > pd.Timestamp(ORIGIN)
    noise = np.random.default_rng(1).integers(-50, 5000, len(later))
    changed = replace(counts, table=counts.table.assign(count=np.where(later, noise, counts.table["count"])))
    other = brote.backtest(changed, first=ORIGIN, last=ORIGIN, **QUICK)
    assert other.forecasts["model_id"].nunique() == 6
    for model in other.forecasts["model_id"].unique():
        pd.testing.assert_frame_equal(at_origin(other, model), at_origin(result, model), check_exact=True)


def test_scores_follow_from_the_written_forecasts_and_the_counts(counts, result, tmp_path):
    result.save(tmp_path / "out", lang="es")
    forecasts, scores = (pd.read_csv(tmp_path / "out" / name) for name in ("forecasts.csv", "scores.csv"))
    daily = counts.only("R1").table.query("series == 'cases'").set_index("date")["count"]
    cases = forecasts[forecasts["target"] == "wk inc cases"]
    error = daily.rolling(7).sum()[pd.to_datetime(cases["target_end_date"])].to_numpy() - cases["value"]
    wis = (2 * error * (cases["output_type_id"] - (error < 0))).groupby(cases["model_id"]).mean()
    found = scores.query("target == 'wk inc cases' and horizon == 'all'").set_index("model_id")
    assert list(scores.columns[:8]) == [
        *(
            "model_id",
            "target",
            "horizon",
            "wis",
            "relative_wis",
            "relative_log_wis",
            "coverage_50",
            "coverage_95",
        )
    ]
    assert found["wis"].to_dict() == pytest.approx(wis.to_dict())
    assert found["relative_wis"].to_dict() == pytest.approx((wis / wis["baseline"]).to_dict())
    assert found["relative_wis"]["ensemble"] < 1
    assert "pronósticos" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_workers_give_the_same_forecasts_and_an_empty_region_goes_on(make_counts, waves):
    cases = waves(3, 84)["cases"]
    cases[2] = 0
    one, two = (
        brote.backtest(
            make_counts(cases=cases), first="2020-02-12", last="2020-03-25", every=21, model="sir", jobs=jobs
        )
        for jobs in (1, 2)
    )
    pd.testing.assert_frame_equal(one.forecasts, two.forecasts, check_exact=True)
    assert one.fits.groupby("location")["fitted"].all().tolist() == [True, True, False]
    assert (
        one.forecasts.query("location == 'R2' and model_id == 'ensemble' and output_type_id <= 0.9")[
            "value"
        ].max()
        <= 2
    )
    assert one.scores.query("model_id == 'ensemble' and horizon == 'all'")["forecasts"].item() == 3 * (
        4 + 4 + 1
    )


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--from", "2020-03-01", "--to", "2020-02-01"], "is after --to"),
        (["--from", "2019-03-01", "--to", "2020-02-01"], "--from 2019-03-01 is outside the data"),
        (["--from", "soon", "--to", "2020-02-01"], '--from "soon"'),
        (["--from", "2020-02-01", "--to", "2020-02-01", "--every", "0"], "--every must be 7"),
        (["--from", "2020-03-14", "--to", "2020-03-14"], "nothing can be scored"),
        (["--from", "2020-02-01", "--to", "2020-02-01", "--model", "key-dates"], "needs the population"),
    ],
)
def test_a_mistake_gives_one_message_and_no_folder(command, make_counts, waves, tmp_path, arguments, message):
    file = tmp_path / "cases.csv"
    file.write_text(make_counts(cases=waves(1, 70)["cases"]).to_csv(), encoding="utf-8")
    code, _, error = command("backtest", f"cases={file}", *arguments, "-o", tmp_path / "out")
    assert code == 2 and message in error
    assert not (tmp_path / "out").exists()


def test_the_baseline_on_the_benchmark_has_the_published_score(shared_data):
    from brote.forecasting.members.baseline import repeat_last
    from brote.forecasting.panel import Panel, Series
    from brote.forecasting.scores import wis

    counts = brote.read(cases=next(shared_data.glob("mexico-states/*Confirmados*")))
    panel = Panel.of(counts, dt.date(2023, 6, 24), tuple(counts.regions))
    cases, leads = panel.series["cases"], np.arange(1, 5)
    scores = [
        wis(
            repeat_last(
                replace(panel, series={"cases": Series(cases.daily[[row], : day + 1], False)}), "cases", leads
            ),
            cases.totals(day + 7 * leads)[row],
        )
        for day in panel.day(dt.date(2021, 4, 3)) + 7 * np.arange(109)
        for row in np.flatnonzero(panel.parts)
    ]
    assert np.mean(scores) == pytest.approx(855, rel=0.005)
