import json

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, special, stats

import brote
from brote.calendars import NONE
from brote.engine import use_threads
from brote.inference.filter import Filter, Lookahead
from brote.inference.problem import prepare
from tests.chance.models import SCHOOL, counts_of, model, near, school_counts

# People arrive and leave, and those present are counted: a chain small enough for the forward algorithm.
WARD = """
start = 1978-01-21
compartments = ["A"]
initial.A = 6
[parameters]
arrivals = { value = 3, prior = "lognormal(3, 0.6)" }
[flows]
come = "-> A: arrivals"
go = "A ->: 0.5 * A"
[observe.present]
level = "0.9 * A + 0.1"
noise = "poisson"
"""
PRESENT = [4, 9, 12, 11, 5, 2, 1, 0, 3, 7]


def forward(arrivals, step=None, most=60):
    """The exact log-likelihood of PRESENT, and the chance of each number of people on the last day."""
    people = np.arange(most)
    if step:
        stay = stats.binom.pmf(people, people[:, None], np.exp(-0.5 * step))
        move = stay @ stats.poisson.pmf(people - people[:, None], arrivals * step)
        day = np.linalg.matrix_power(move, round(1 / step))
    else:
        rates = np.diag(np.full(most - 1, arrivals), 1) + np.diag(0.5 * people[1:], -1)
        day = linalg.expm(rates - np.diag(rates.sum(axis=1)))
    chance, total = (people == 6) * 1.0, 0.0
    for count in PRESENT:
        chance = chance @ day * stats.poisson.pmf(count, 0.9 * people + 0.1)
        total, chance = total + np.log(chance.sum()), chance / chance.sum()
    return total, chance


@pytest.fixture(scope="module")
def present():
    return counts_of("present", PRESENT, "level")


@pytest.mark.parametrize("step", [None, 0.5])
def test_the_filter_gives_the_likelihood_of_the_forward_algorithm(step, present):
    found = brote.likelihood(present, model(WARD), stochastic=True, step=step, particles=4000)
    assert found["converged"] and found["error"] < 0.03
    assert abs(found["log_likelihood"] - forward(3.0, step)[0]) < 4 * found["error"]


@pytest.mark.parametrize("step", [None, 0.5])
def test_a_wrong_lookahead_adds_no_bias(step, present):
    filter, random = Filter(prepare(model(WARD).with_step(step), present, NONE), {}), np.random.default_rng(1)
    on_state, on_point = np.full((11, 1, 1), 0.7), np.full((11, 1, 1), -1.0)
    on_state[-1] = on_point[-1] = 0
    filter.lookahead = Lookahead(on_state, on_point, np.tile([1.3, 0.8], (11, 1)))
    sieve, inputs = filter.sieve(1000), np.concatenate(filter.layout.inputs)
    logs = np.array([filter.run(sieve, (), inputs, 1.0, [1.0], random).log_likelihood for _ in range(60)])
    assert near(np.exp(logs - forward(3.0, step)[0]), 1)


def test_the_school_outbreak_has_pomps_likelihood(shared_data):
    found = brote.likelihood(school_counts(shared_data), model(SCHOOL), stochastic=True, step="1/12")
    assert found["error"] <= 0.1 and abs(found["log_likelihood"] + 73.55) < 2 * np.hypot(0.14, found["error"])


@pytest.mark.parametrize(
    ("noise", "density"),
    [
        ("noise = 'poisson'", lambda y, mean: stats.poisson.logpmf(y, mean)),
        ("dispersion = 4", lambda y, mean: stats.nbinom.logpmf(y, 4, 4 / (4 + mean))),
        ("noise = 'normal'\nsd = 9", lambda y, mean: stats.norm.logpdf(y, mean, 9)),
    ],
)
def test_with_nothing_left_to_chance_both_likelihoods_are_scipys(noise, density):
    still = model(
        f"start = 1978-01-21\ncompartments = ['A']\ninitial.A = 5\n[observe.cases]\nrate = 'A'\n{noise}"
    )
    weekly = pd.DataFrame(
        {"date": pd.date_range("1978-01-28", periods=5, freq="7D"), "cases": [30, 41, 0, 35, 50]}
    )
    for stochastic in (False, True):
        found = brote.likelihood(brote.read(cases=weekly), still, stochastic=stochastic)
        assert found["log_likelihood"] == pytest.approx(density(weekly["cases"], 35).sum(), abs=1e-6)


def test_shares_are_dirichlet_multinomial():
    text = (
        "start = 1978-01-21\ncompartments = ['A[strain]']\ninitial.A = [30, 10]\n"
        "dimensions.strain = ['a', 'b']\n"
        "[observe.sequences]\nrate = 'A'\nshares = 'strain'\ndispersion = 20"
    )
    seen = np.array([[8, 2], [5, 5], [9, 0], [3, 1], [14, 6]])
    dates = pd.date_range("1978-01-22", periods=5).repeat(2)
    table = pd.DataFrame({"date": dates, "strain": ["a", "b"] * 5, "sequences": seen.ravel()})
    counts = brote.read(sequences=table, by={"strain": "strain"})
    exact = stats.dirichlet_multinomial.logpmf(seen, [15, 5], seen.sum(axis=1)).sum()
    for stochastic in (False, True):
        found = brote.likelihood(counts, model(text), stochastic=stochastic)
        assert found["log_likelihood"] == pytest.approx(exact, abs=1e-6)


def test_a_count_that_no_path_can_reach_is_named(command, tmp_path):
    (tmp_path / "ward.toml").write_text(WARD, encoding="utf-8")
    (tmp_path / "ward.csv").write_text(
        counts_of("present", [4, 2.5, 12, 90, 5, 2], "level").to_csv(), encoding="utf-8"
    )
    given = f"present={tmp_path / 'ward.csv'}", "--model", tmp_path / "ward.toml"
    status, printed, errors = command("likelihood", *given, "--stochastic", "--particles", 200)
    assert status == 0 and not json.loads(printed)["converged"]
    assert (
        "collapsed on 25 Jan 1978" in errors and "present = 90" in errors and "2.5 on 23 Jan 1978" in errors
    )


@pytest.fixture(scope="module")
def run(present):
    return brote.fit(present, model=model(WARD), method="particle", jobs=1)


def test_particle_mcmc_gives_the_exact_posterior_and_last_state(run):
    logs = np.linspace(-1, 3, 81)
    exact = [forward(np.exp(one)) for one in logs]
    weights = special.softmax(np.array([one[0] for one in exact]) + stats.norm.logpdf(logs, np.log(3), 0.6))
    mean, drawn = weights @ logs, np.log(run.draws["arrivals"])
    sd, error = np.sqrt(weights @ (logs - mean) ** 2), 4 / run.diagnostics["min_ess"] ** 0.5
    assert run.diagnostics["converged"] and abs(drawn.mean() - mean) < error * sd
    assert drawn.std() == pytest.approx(sd, rel=error)
    last = run._fitted.simulate(10, ["A"])["A"][:, 10]
    assert abs(last.mean() - weights @ [one[1] @ np.arange(60) for one in exact]) < error * last.std()


def test_a_seed_gives_the_same_fit_for_any_number_of_workers(run, present):
    with use_threads(3):
        pd.testing.assert_frame_equal(
            brote.fit(present, model=model(WARD), method="particle").draws, run.draws
        )


def test_scenarios_on_a_saved_run_start_from_its_filtered_states(run, tmp_path):
    run.save(tmp_path / "run")
    assert json.loads((tmp_path / "run" / "run.json").read_text(encoding="utf-8"))["format"] == 2
    assert np.array_equal(brote.open_run(tmp_path / "run")._fitted.past, run._fitted.past)
    closed = {"closed": {"set": {"arrivals": 0}}}
    found = brote.scenarios(tmp_path / "run", closed, days=2, quantities=["A"], samples=4000).by_draw
    assert near(found["final"][found["scenario"] == "closed"], run._fitted.past[:, -1, 0].mean() / np.e, 5)


def test_a_collapse_is_not_converged():
    text = WARD.replace("lognormal(3, 0.6)", "uniform(2, 4)")
    found = brote.fit(
        counts_of("present", [4, 9, 300, 8, 5, 2], "level"), model=model(text), method="particle"
    )
    assert found.diagnostics["converged"] is False and "present = 300" in found.summary()


def test_paths_from_a_fit_of_the_equations_start_where_it_ends(present):
    run = brote.fit(present, model=model(WARD), method="laplace")
    closed = {"closed": {"set": {"arrivals": 0}}}
    found = brote.scenarios(run, closed, days=2, quantities=["A"], stochastic=True, samples=4000).by_draw
    last = found["final"][found["scenario"] == "closed"]
    assert np.all(last == last.round()) and near(
        last, run._fitted.simulate(10, ["A"])["A"][:, 10].mean() / np.e
    )
