import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

import brote
from brote.indicators.rt import serial_interval

# Influenza in a Pennsylvania school, 2009 (Cauchemez et al. 2011): EpiEstim's example.
FLU = [1, 1, 0, 2, 5, 3, 3, 3, 6, 2, 5, 9, 13, 12, 13, 11, 12, 6, 6, 6, 3, 1, 0, 2, 0, 0, 0, 0, 2, 0, 2, 0]


def counts(days=1, **series):
    wide = pd.DataFrame(series)
    wide["date"] = pd.date_range("2020-03-01", periods=len(wide), freq=f"{days}D")
    return brote.Counts(
        wide.melt("date", var_name="series", value_name="count").assign(region="Town", days=days)
    )


def test_rt_has_epiestims_values_on_its_own_example():
    table = brote.rt(counts(cases=FLU), si_mean=2.6, si_sd=1.5)
    assert len(table) == 25 and table["date"].iloc[0] == pd.Timestamp("2020-03-08")
    assert table["mean"].iloc[[0, -1]].tolist() == pytest.approx([1.7357977, 0.9975352], abs=1e-7)
    shape = 1 + sum(FLU[1:8])
    exact = stats.gamma(shape, scale=1.7357977 / shape).ppf([0.025, 0.5, 0.975])
    assert table[["low", "median", "high"]].iloc[0].tolist() == pytest.approx(exact)


@given(st.floats(1.1, 20), st.floats(0.3, 6))
def test_the_serial_interval_keeps_its_mean_and_has_nothing_on_day_zero(mean, sd):
    chances = serial_interval(mean, sd, 10_000)
    assert chances[0] == 0
    assert chances.sum() == pytest.approx(1, abs=1e-6)
    assert chances @ np.arange(10_000) == pytest.approx(mean, rel=1e-3)


def test_steady_growth_gives_the_rt_of_euler_and_lotka():
    table = brote.rt(counts(cases=1e4 * np.exp(0.05 * np.arange(90))), si_mean=4.7, si_sd=2.9)
    shape, scale = (3.7 / 2.9) ** 2, 2.9**2 / 3.7
    assert table["mean"].iloc[-1] == pytest.approx(np.exp(0.05) * (1 + 0.05 * scale) ** shape, rel=1e-3)


def test_a_burst_after_a_run_of_zeros_is_flagged():
    table = brote.rt(counts(cases=[20] * 20 + [0] * 40 + [15]), si_mean=4.7, si_sd=2.9)
    assert table["mean"].iloc[-1] > 40
    assert table["few_cases"].iloc[-1] and not table["few_cases"].iloc[10]
    assert "few_cases" in table.attrs["notes"][-1]


@pytest.mark.parametrize(
    ("given", "note"),
    [
        (counts(days=7, cases=[700] * 12), "spread evenly"),
        (counts(cases=[100] * 60 + [np.nan] * 3 + [100] * 5), "filled in"),
        (counts(cases=[100] * 20 + [600, -400] + [100] * 50), "negative"),
    ],
)
def test_weeks_gaps_and_corrections_leave_a_steady_rt_at_one_and_a_note(given, note):
    table = brote.rt(given, si_mean=4.7, si_sd=2.9)
    assert table["mean"].iloc[-10:].to_numpy() == pytest.approx(1, abs=0.01)
    assert note in table.attrs["notes"][0]


def test_fatality_is_deaths_over_earlier_cases_with_the_exact_interval():
    table = brote.fatality(counts(cases=[100] * 10, deaths=[0, 0, 0] + [5] * 7), lag=[0, 3])
    assert table.groupby("lag")["ratio"].last().tolist() == pytest.approx([0.035, 0.05])
    assert table[["low", "high"]].iloc[-1].tolist() == pytest.approx(stats.binomtest(35, 700).proportion_ci())
    assert table[["ratio", "low"]].iloc[0].tolist() == [0, 0]


def test_there_is_no_fatality_above_one():
    table = brote.fatality(counts(cases=[1, 50, 50, 50], deaths=[0, 3, 0, 0]), lag=1)
    assert table["ratio"].isna().tolist() == [True, False, False]


def test_richards_recovers_a_simulated_outbreak_in_days_and_in_weeks():
    solved = integrate.solve_ivp(
        lambda t, c: 0.25 * c * (1 - (c / 20_000) ** 0.7), (0, 84), [1], t_eval=np.arange(85), rtol=1e-9
    )
    means = np.diff(solved.y[0])
    daily = np.random.default_rng(4).negative_binomial(30, 30 / (30 + means)) + (np.arange(84) == 0)
    for seen in counts(cases=daily), counts(days=7, cases=daily.reshape(-1, 7).sum(axis=1)):
        fit = brote.richards(seen)
        for name, truth in {"r": 0.25, "a": 0.7, "K": 20_000}.items():
            draws = fit.draws[name]
            assert abs(draws.mean() - truth) < 3.5 * draws.std() < truth
        assert fit.table["converged"].all()
        assert fit.curve()["median"].max() == pytest.approx(means.max(), rel=0.15)


def test_the_richards_posterior_is_that_of_the_stated_priors():
    """Importance sampling in r, a and K themselves, against the chain's own coordinates and Jacobian."""
    values, random, size = np.array([1, 0, 2, 1, 3, 2, 5, 3]), np.random.default_rng(5), (400_000, 1)
    r, a, final = random.uniform(0, 2, size), random.uniform(0, 2, size), random.uniform(20, 200, size)
    k = 1 / random.gamma(2, 0.1, size)
    means = np.diff(final * (1 + (final**a - 1) * np.exp(-r * a * np.arange(9))) ** (-1 / a)) + 1e-9
    weights = special.softmax(stats.nbinom.logpmf(values, k, k / (k + means)).sum(axis=1))
    draws = brote.richards(counts(cases=values), final_size=(20, 200)).draws
    for name, prior in {"r": r, "a": a, "K": final}.items():
        assert draws[name].mean() == pytest.approx(weights @ prior[:, 0], abs=0.12 * draws[name].std())


def test_a_later_period_goes_on_from_the_cases_before_it():
    fit = brote.richards(counts(cases=np.round(5 * np.exp(0.1 * np.arange(40)))), split="2020-03-21")
    growth = fit.table[fit.table["name"] == "first_growth"]
    assert growth["first"].dt.day.tolist() == [1, 21]
    assert growth["median"].iloc[1] == pytest.approx(0.11, abs=0.02)


@pytest.fixture
def file(tmp_path):
    days = pd.date_range("2020-03-01", periods=len(FLU))
    pd.DataFrame({"date": days, "cases": FLU, "deaths": np.array(FLU) // 6}).to_csv(
        tmp_path / "flu.csv", index=False
    )
    return tmp_path / "flu.csv"


def test_the_commands_print_csv(command, file):
    code, out, _ = command("rt", f"cases={file}", "--si-mean", 2.6, "--si-sd", 1.5)
    assert code == 0 and out.startswith("region,date,mean,low,median,high,few_cases\n")
    assert pd.read_csv(io.StringIO(out))["mean"][0] == pytest.approx(1.7357977)
    _, out, _ = command("fatality", f"cases={file}", f"deaths={file}", "--lag", 0)
    assert pd.read_csv(io.StringIO(out))["ratio"].iloc[-1] == pytest.approx(14 / 129)
    _, out, _ = command("richards", f"cases={file}")
    assert pd.read_csv(io.StringIO(out), index_col="name")["median"]["K"] == pytest.approx(129, rel=0.2)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rt --si-mean 1 --si-sd 2", "--si-mean must be above 1"),
        ("rt --si-mean nan --si-sd 2", "--si-mean must be above 1"),
        ("rt --si-mean 4 --si-sd 0", "--si-sd must be above 0"),
        ("rt --si-mean 4 --si-sd 2 --window 0", "--window must be"),
        ("rt --si-mean 4 --si-sd 2 --window 32", "Lower --window"),
        ("rt --si-mean 4 --si-sd 2 --kind cases=level", "needs new counts"),
        ("fatality --lag 3", "Add deaths=FILE"),
        ("fatality --lag -1", "--lag must be"),
        ("richards --split 2020-03-03", "too few counts"),
        ("richards --final-size 10:50", "already has 129 cases"),
        ("richards --final-size many", "LOW:HIGH"),
    ],
)
def test_bad_input_is_refused_with_its_remedy(command, file, line, message):
    code, out, error = command(*line.split(), f"cases={file}")
    assert (code, out) == (2, "")
    assert message in error
