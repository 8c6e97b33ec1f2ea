"""Reference values are from reruns of each study in SciPy, and are met within Monte Carlo error."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import brote
from brote.studies import seiard_procedure as procedure
from brote.studies.checks import AUTHORS, OURS, based_on, between, near, on
from brote.studies.study import from_fit


def ours(study, words):
    (value,) = study.checks["ours"][study.checks["claim"].str.contains(words, regex=False)]
    return value


def test_a_check_fails_outside_its_tolerance_and_then_gives_the_cause():
    checks = [near("x", 10, value, "why") for value in (8.9, 9, 11, 11.1, float("nan"))]
    assert [check.row()["agrees"] for check in checks] == ["no", "yes", "yes", "no", "no"]
    assert [check.note for check in checks[:2]] == ["why", ""]
    assert on("peak", "2020-02-01", pd.Timestamp("2020-02-05"), "").row() == {
        "claim": "peak (day of 2020)",
        "published": 32,
        "ours": 36,
        "low": 29,
        "high": 35,
        "agrees": "no",
        "note": "",
        "basis": "paper",
    }


def test_only_the_papers_own_claims_count_as_reproduced():
    right, wrong = near("x", 10, 10, ""), near("x", 10, 20, "why")
    checks = [right, wrong, *based_on(AUTHORS, [right, *based_on(OURS, [right, right, wrong])])]
    study = brote.Study("title", "source", [], {}, checks, [])
    assert study.checks["basis"].tolist() == ["paper", "paper", "authors' code", "ours", "ours", "ours"]
    assert study.summary().startswith("2 of the 3 published claims checked agree. Of 3 checks against")
    assert "no result" in brote.Study("title", "source", [], {}, checks[3:], []).summary()


def test_a_check_from_a_fit_that_did_not_converge_says_so_even_if_it_agrees():
    (check,) = from_fit(False, [between("x", 0, None, 1, "why")])
    assert check.row()["note"] == "The fit did not converge."


def test_missing_data_end_with_the_command_that_gets_them(command, tmp_path):
    code, _, error = command("reproduce", "behaviour", "--data", tmp_path, "-o", tmp_path / "out")
    assert code == 2 and "brote data mexico-onset" in error and "brote data cdmx-posterior" in error
    assert not (tmp_path / "out").exists()


def test_a_misspelt_study_gets_a_suggestion():
    with pytest.raises(brote.InputError, match='Did you mean "behaviour"'):
        brote.reproduce("behavior")


def test_hermosillo_matches_its_rerun(shared_data):
    study = brote.reproduce("hermosillo", data=shared_data)
    table = study.tables["rejection"]
    assert table["acceptance"].tolist() == pytest.approx([0.088, 0.186, 0.078], abs=0.035)
    assert table["median_peak"].tolist() == pytest.approx([163, 342, 426], rel=0.08)
    assert table["median_peak_date"].dt.day_of_year.tolist() == pytest.approx([200, 217, 218], abs=3)
    assert ours(study, "deaths by 31 May") == pytest.approx(40, rel=0.05)
    assert [ours(study, f"{n}% released") for n in (16, 33, 66)] == pytest.approx(
        [1.13, 1.28, 1.63], rel=0.03
    )


def test_superspreading_matches_its_rerun_and_writes_its_folder(command, shared_data, tmp_path):
    folder = tmp_path / "out"
    code, out, _ = command("reproduce", "superspreading", "--data", shared_data, "-o", folder, "--lang", "es")
    checks = pd.read_csv(folder / "checks.csv")
    theirs = checks["agrees"][checks["basis"] != "ours"]
    assert code == 0 and f"Coinciden {(theirs == 'yes').sum()} de las {len(theirs)}" in out
    assert checks["basis"][checks["claim"].str.contains("printed formula|plateau")].tolist() == ["ours"] * 3
    assert list(checks) == ["claim", "published", "ours", "low", "high", "agrees", "note", "basis"]
    assert checks["note"].notna().tolist() == (checks["agrees"] == "no").tolist()
    assert "En qué diferimos" in (folder / "report.html").read_text(encoding="utf-8")
    medians = pd.read_csv(folder / "richards.csv").groupby("name")["median"].agg(list)
    assert medians["r"] == pytest.approx([0.63, 0.13], rel=0.12)
    assert medians["a"] == pytest.approx([0.06, 0.29], rel=0.2)
    assert medians["K"] == pytest.approx([20_083, 74_494], rel=0.3)
    peaks = pd.read_csv(folder / "peaks.csv", index_col="scenario")["peak"]
    assert peaks[["I", "II", "III", "IIc"]].tolist() == pytest.approx(
        [771.87, 744.72, 805.27, 843.11], rel=1e-4
    )


def test_behaviour_matches_its_rerun_over_the_authors_draws(shared_data):
    study = brote.reproduce("behaviour", data=shared_data)
    table = (
        study.tables["sweep-authors"].set_index(["days", "quantity", "outcome", "q"])["median"].sort_index()
    )
    assert table[196, "cases", "peak"][[0.5, 0.65, 0.7, 0.95]].tolist() == pytest.approx(
        [3139, 582, 684, 7653], rel=0.01
    )
    assert table[73, "cases", "total", 0.55] == pytest.approx(5127, rel=0.01)
    assert table[196, "cases", "total", 0.65] == pytest.approx(66_098, rel=0.01)
    assert not study.warnings


def test_the_seiard_fit_of_the_nation_beats_the_published_values(shared_data, monkeypatch):
    monkeypatch.setattr("brote.studies.seiard.STATES", {})
    monkeypatch.setattr(procedure, "POLLS", 30)
    study = brote.reproduce("seiard", data=shared_data)
    error = study.checks[study.checks["claim"].str.startswith("Weighted")].iloc[0]
    assert 0 < error["ours"] < error["published"]
    assert ours(study, "R0 by the printed") == pytest.approx(7.6761, rel=1e-4)
    values = study.tables["parameters"].set_index("name")
    assert values["converged"].all()
    # The authors' searches stop near Table 1's 0.2514 and 29.1, short of the optimum.
    assert values["procedure"][["beta1", "tau_beta"]].tolist() == pytest.approx([0.2514, 29.1], rel=0.15)
    assert ours(study, "Table 1: beta1") == values["procedure"]["beta1"] < 0.9 * values["best"]["beta1"]
    assert "does not converge for Nacional" in study.summary()


def test_the_authors_walk_taken_many_moves_at_once_is_the_plain_metropolis_chain(monkeypatch):
    monkeypatch.setattr(procedure, "STEPS", 300)
    start, steps = np.full(11, 0.5), procedure.SETTINGS.loc["step"].to_numpy()
    seen = np.array([[30.0] * 10 + [np.nan]])
    found = procedure.walk(lambda values: 40 * values[:, None], seen, start, np.random.default_rng(1))

    random = np.random.default_rng(1)
    moves, chances = random.uniform(-1, 1, found.shape) * steps, 1 - random.random(found.shape[:2])
    for run, chain in enumerate(found):
        point = start
        for step, there in enumerate(chain):
            trial = point + moves[run, step]
            if trial.min() > 0:
                old, new = (stats.poisson.logpmf(30, 40 * one[:10]).sum() for one in (point, trial))
                point = trial if chances[run, step] < np.exp(new - old) else point
            assert np.allclose(there, point)
        assert len(np.unique(chain[:, 0])) > 3


def test_key_dates_fits_a_state_and_scores_its_projection_against_what_came(
    shared_data, monkeypatch, tmp_path
):
    for name, few in {
        "STATES": {"Sonora": "9"},
        "DEPARTMENTS": ("Lima",),
        "ORIGINS": ("2021-07-31",),
    }.items():
        monkeypatch.setattr(f"brote.studies.key_dates.{name}", few)
    monkeypatch.setattr("brote.inference.twalk.ROUNDS", (2500,))
    study = brote.reproduce("key-dates", data=shared_data)
    walked = study.tables["twalk"]
    assert study.tables["quality"]["converged"].all() and not walked["converged"].any()
    assert walked["from_laplace"].between(1e-6, 0.02).all() and len(walked) == 4
    assert "Lima, by the t-walk: the fit did not converge" in study.summary()
    study.save(tmp_path / "out", lang="es")
    assert "Con el t-walk" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert study.tables["quality"]["wape"].max() < 0.17
    file = pd.read_csv(next((shared_data / "mexico-states").glob("*Confirmados*")), index_col="nombre")
    assert (
        study.tables["projections"]["observed"].item() == file.loc["SONORA", "01-08-2021":"28-08-2021"].sum()
    )
