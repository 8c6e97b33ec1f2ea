import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import brote
from brote.engine import use_threads
from brote.whatif import comparison
from brote.whatif.outcomes import quantiles

CHANGES = ["change_median", "change_low", "change_high"]
SUMMARY = ["median", "low", "high"]
PRIOR = {"days": 200, "draws": "prior", "samples": 60}


def row(result, *key, columns=SUMMARY):
    return result.outcomes.set_index(["scenario", "quantity", "outcome"]).loc[key, columns].to_numpy(float)


def test_outcomes_are_the_quantiles_of_each_draws_trajectory_and_changes_are_paired():
    draws = pd.DataFrame({"eta_a": np.linspace(0.04, 0.055, 41), "nu": np.linspace(0.3, 0.1, 41)})
    result = brote.scenarios("hermosillo", days=300, draws=draws, capacity={"H": 480})
    base, late = (
        brote.simulate("hermosillo", days=300, draws=draws, scenario=name).groupby("draw")
        for name in (None, "late-7")
    )
    assert list(result.outcomes) == ["scenario", "quantity", "outcome", *SUMMARY, *CHANGES]
    assert result.outcomes["scenario"][0] == "baseline"
    for key, read in {
        ("H", "peak"): lambda table: table["H"].max(),
        ("H", "peak_day"): lambda table: table["H"].apply(np.argmax),
        ("deaths", "total"): lambda table: table["deaths"].sum(),
        ("D", "final"): lambda table: table["D"].last(),
    }.items():
        for columns, values in [(SUMMARY, read(late)), (CHANGES, read(late) - read(base))]:
            expected = np.quantile(values, [0.5, 0.025, 0.975])
            assert row(result, "late-7", *key, columns=columns) == pytest.approx(expected, rel=1e-6)
    over = base["H"].max() > 480
    assert 0.5 < over.mean() < 0.95
    assert row(result, "baseline", "H", "chance_over")[0] == pytest.approx(over.mean())
    first = base["H"].apply(lambda beds: np.argmax(beds > 480)).where(over, 1e9)
    median, low, high = row(result, "baseline", "H", "first_day_over")
    assert [median, low] == pytest.approx(np.quantile(first, [0.5, 0.025]))
    assert np.isnan(high)


def test_a_scaled_rate_matches_scipy():
    def rates(t, y, beta):
        return [-beta * y[0] * y[1] / 1e6, beta * y[0] * y[1] / 1e6 - 0.2 * y[1]]

    y = [1e6 - 10, 10]
    for begin, end, beta in [(0, 30.5, 0.4), (30.5, 60, 0.16), (60, 100, 0.4)]:
        y = solve_ivp(rates, (begin, end), y, args=(beta,), rtol=1e-10, atol=1e-10).y[:, -1]
    text = '[scenarios.shut]\nscale = [{ name = "beta", by = 0.4, from = 30.5, to = 60 }]'
    assert row(brote.scenarios("sir", text, days=100), "shut", "S", "final")[0] == pytest.approx(
        y[0], rel=1e-4
    )


@pytest.mark.parametrize(
    "idle",
    [
        {},
        {"set": {"lift": 0, "lockdown": dt.date(2020, 3, 16)}},
        {"scale": [{"name": "alpha_a", "by": 1, "from": 20.3, "to": 50.7}]},
        {"scale": [{"name": "alpha_a", "by": 2, "from": 500}]},
    ],
)
def test_a_scenario_that_changes_nothing_differs_by_exactly_0(idle):
    result = brote.scenarios("hermosillo", {"idle": idle}, capacity={"H": 1e9}, **PRIOR)
    assert (result.outcomes[CHANGES] == 0).all(axis=None)
    assert any("changes nothing" in note for note in result.notes)


@settings(max_examples=15)
@given(st.floats(1, 150), st.floats(0, 0.9), st.booleans())
def test_a_dated_scenario_leaves_the_past_exactly_as_it_was(day, share, by_event):
    scenario = {"scale": [{"name": "alpha_s_protected", "by": share, "from": day}]}
    if by_event:
        day = min(day, 80) + 6
        scenario = {"set": {"lifting": day, "lift": 0.05 + share}}
    curves = brote.scenarios("hermosillo", {"new": scenario}, **PRIOR).curves
    old, new = (
        curves[curves["scenario"] == name].set_index(["day", "quantity"]) for name in ("baseline", "new")
    )
    same = (old[SUMMARY] == new[SUMMARY]).all(axis=1).groupby("day").all()
    assert same[same.index <= min(day, 82)].all()
    assert not same[200]


def test_a_peak_on_the_last_day_is_not_yet_reached():
    result = brote.scenarios("hermosillo", days=100)
    assert np.isnan(row(result, "baseline", "cases", "peak_day")).all()
    assert np.isnan(row(result, "lift-33", "cases", "peak_day", columns=CHANGES)).all()
    assert row(result, "late-14", "H", "peak_day")[0] < 100
    assert "no peak of cases yet" in result.summary()


def test_set_overrides_a_draw_and_what_is_derived_follows():
    drawn = pd.DataFrame({"period_a": [5.0, 9.0], "eta_a": [1 / 5, 1 / 9], "b_a": [0.5, 0.6]})
    scenario = {"x": {"set": {"period_a": 7, "b_s": "0.5 * b_a"}}}
    found = brote.scenarios("behaviour", scenario, days=100, draws=drawn).by_draw
    pinned = brote.scenarios("behaviour", {"x": {}}, days=100, draws=drawn, set=scenario["x"]["set"]).by_draw
    expected = [
        brote.simulate("behaviour", days=100, set={"eta_a": 1 / 7, "b_a": b, "b_s": b / 2})["D"][100]
        for b in (0.5, 0.6)
    ]
    for table in (found, pinned):
        assert list(table.query("scenario == 'x' and quantity == 'D'")["final"]) == pytest.approx(
            expected, rel=1e-5
        )


def test_the_seed_alone_decides_the_numbers():
    def run(threads, seed):
        with use_threads(threads):
            return brote.scenarios("hermosillo", days=200, draws="prior", samples=900, seed=seed).outcomes

    assert run(1, 5).equals(run(3, 5))
    assert not run(1, 5).equals(run(1, 6))


@given(st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), min_size=1, max_size=60))
def test_quantiles_are_numpys(values):
    expected = np.nanquantile(values, [0.5, 0.025, 0.975]) if np.isfinite(values).any() else [np.nan] * 3
    np.testing.assert_allclose(quantiles(np.array(values)), expected, atol=1e-6)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "[scenarios.x]\nset = { lockdwn = 3 }",
            'bad.toml:2: unknown parameter "lockdwn". Did you mean "lockdown"',
        ),
        ('[scenarios.x]\nscale = [{ name = "alfa_a", by = 2 }]', '"alpha_a"'),
        ("[scenarios.x]\nset = { lift = 1.5 }", "from 0 to 1"),
        ("[scenarios.x]\nset = { lift = -0.1 }", "from 0 to 1"),
        ("[scenarios.x]\nset = { nu = 1.5 }", 'Scenario "x": flow "discharge"'),
        ("[scenarios.x]\nset = { eta_a = -1 }", "0 or more"),
        ('[scenarios.x]\nscale = [{ name = "theta", by = 5, from = 9, to = 9.5 }]', "from 0 to 1"),
        ('[scenarios.x]\nset = { lift = 0.8 }\nscale = [{ name = "lift", by = 2 }]', "would be 1.6"),
        ('[scenarios.x]\nscale = [{ name = "nu", by = 2, from = 9, to = 3 }]', "must come after"),
        ('[scenarios.x]\nset = { nu = "tau", tau = "nu" }', "defined by each other"),
        ("[scenarios.baseline]", "another name"),
        ("[scenarios]", "no scenarios in"),
    ],
)
def test_a_bad_scenario_is_refused_before_any_work(command, tmp_path, monkeypatch, text, words):
    monkeypatch.delattr(comparison, "measure")
    (tmp_path / "bad.toml").write_text(text, encoding="utf-8")
    code, out, error = command(
        "scenarios", "hermosillo", tmp_path / "bad.toml", "--days", 200, "-o", tmp_path / "o"
    )
    assert (code, out, (tmp_path / "o").exists()) == (2, "", False)
    assert words in error


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"capacity": {"beds": 3}}, 'no quantity "beds"'),
        ({"capacity": {"H": "many"}}, 'capacity={"H": "many"}'),
        ({"days": 0}, "`days` must be from 1"),
        ({"days": 36_000, "draws": "prior", "samples": 100_000}, "Lower `samples`"),
        ({"draws": "priors"}, "no such file"),
        ({"draws": pd.DataFrame({"thetta": [0.1]})}, '"theta"'),
        ({"draws": pd.DataFrame({"theta": [0.1, None]})}, 'row 1, column "theta"'),
        ({"country": "Atlantis"}, "not a country"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(brote.InputError, match=words):
        brote.scenarios("hermosillo", **{"days": 50} | options)


def test_a_file_of_draws_reads_the_same_however_it_was_saved(tmp_path):
    (tmp_path / "a.csv").write_text("theta,lockdown\n0.25,5\n0.125,9\n", encoding="utf-8")
    spanish = '"";"theta";"lockdown"\r\n"1";0,25;16/03/2020\r\n"2";0,125;2020-03-20\r\n'
    (tmp_path / "b.csv").write_bytes(spanish.encode("utf-16"))
    a, b = (
        brote.scenarios("hermosillo", days=90, draws=tmp_path / name).outcomes for name in ("a.csv", "b.csv")
    )
    assert a.equals(b)
    assert (a["low"] < a["high"]).any()


def test_a_few_draws_that_cannot_be_solved_are_left_out_and_many_are_an_error():
    def run(bad):
        return brote.scenarios(
            "hermosillo", days=60, draws=pd.DataFrame({"eta_a": [1e9] * bad + [0.05] * 19})
        )

    assert run(1).by_draw["draw"].max() == 18
    assert any("could not be solved" in note for note in run(1).notes)
    with pytest.raises(brote.InputError, match="cannot be solved"):
        run(10)


def test_the_command_keeps_a_scenarios_name_as_text(command, tmp_path):
    name, folder = "=<script>alert(1)</script>", tmp_path / "out"
    (tmp_path / "s.toml").write_text(f'[scenarios."{name}"]\nset = {{ lift = 0.5 }}', encoding="utf-8")
    options = "--days", 200, "--draws", "prior", "--samples", 30, "--capacity", "H=300", "-o", folder
    code, out, _ = command("scenarios", "hermosillo", tmp_path / "s.toml", *options)
    assert (code, "more deaths" in out) == (0, True)
    assert set(pd.read_csv(folder / "outcomes.csv")["scenario"]) == {"baseline", f"'{name}"}
    assert "<script>alert(1)" not in (folder / "report.html").read_text(encoding="utf-8")
