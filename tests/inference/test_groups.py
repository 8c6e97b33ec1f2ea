import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from brote.calendars import NONE
from brote.engine import solve
from brote.errors import InputError
from brote.inference import fit_model
from brote.inference.posterior import Posterior
from brote.inference.problem import prepare
from brote.inference.series import Series, added
from brote.model import parse_model
from tests.grouped import STRAINS, choose_code, counts_from

AGES = ("0-19", "20-59", "60+")
TRUTH = {"susceptibility": np.array([0.7, 1.0, 1.4]), "advantage": np.array([1, 1.6])}
MODEL = parse_model(
    "start = 2020-03-01\n"
    + STRAINS.replace("beta = 0.03", 'beta = 0.03\n"advantage[new]" = "lognormal(1.2, 0.5)"')
    + '[observe.cases]\nrate = "0.3 * onset"\n[observe.sequences]\nrate = "onset"\nshares = "strain"',
    "strains",
)
WEEKS = range(7, 141, 7)


@pytest.fixture(autouse=True)
def in_loops(monkeypatch):
    choose_code(monkeypatch, looped=True)


def weekly(name):
    return solve(MODEL, 140, TRUTH, quantities=[name])[name][0, 1:].reshape(20, 7).sum(axis=1)


def simulated(seed=0):
    random, rows = np.random.default_rng(seed), []
    for age in AGES:
        cases = random.poisson(weekly(f"cases[{age}]") * random.gamma(30, 1 / 30, 20))
        rows += [("cases", age, "", day, 7, count) for day, count in zip(WEEKS, cases, strict=True)]
    new = random.binomial(200, weekly("sequences[new]") / weekly("sequences"))
    for strain, found in [("old", 200 - new), ("new", new)]:
        rows += [("sequences", "", strain, day, 7, n) for day, n in zip(WEEKS, found, strict=True) if n]
    return counts_from(rows, ["age", "strain"])


def test_the_likelihood_of_groups_and_shares_matches_scipy():
    problem = prepare(MODEL, simulated(), NONE)
    posterior, values = Posterior(problem), []
    for point in np.random.default_rng(1).normal(0, 0.3, (2, posterior.size)):
        draws = {name: value[0] for name, value in posterior.draws(point[None]).items()}
        daily = solve(problem.model, 140, draws, quantities=list(problem.series), quick=True)
        means = {name: series.totals(daily[name][0]) for name, series in problem.series.items()}
        k, total = draws["cases.dispersion"], -0.5 * point @ point
        for name in (f"cases[{age}]" for age in AGES):
            total += stats.nbinom.logpmf(problem.series[name].counts, k, k / (k + means[name])).sum()
        counts = np.array([problem.series[f"sequences[{strain}]"].counts for strain in ("old", "new")]).T
        shares = np.array([means["sequences[old]"], means["sequences[new]"]]).T
        alpha = draws["sequences.dispersion"] * (shares / shares.sum(axis=1, keepdims=True) + 1e-9 / 200)
        total += stats.dirichlet_multinomial.logpmf(counts, alpha, counts.sum(axis=1)).sum()
        values.append(total - posterior(point)[0])
    assert values[0] == pytest.approx(values[1], abs=1e-4)
    steps = 1e-6 * np.eye(len(point))
    differences = np.array([posterior(point + step)[0] - posterior(point - step)[0] for step in steps]) / 2e-6
    np.testing.assert_allclose(posterior(point)[1], differences, 1e-4, 1e-2)


@pytest.mark.parametrize("method", ["nuts", "laplace"])
def test_a_fit_by_age_and_variant_finds_the_truth(method):
    fit = fit_model(MODEL, simulated(), method=method)
    assert fit.diagnostics.converged
    assert (fit.draws["advantage"][:, 0] == 1).all()
    for name, truth in TRUTH.items():
        assert np.all(np.abs(fit.draws[name].mean(axis=0) - truth) <= 3 * fit.draws[name].std(axis=0))
        assert fit.draws[name].std(axis=0).max() < 0.1
    assert list(fit.series) == ["cases"]
    np.testing.assert_array_equal(
        fit.series["cases"].counts, sum(fit.counted[f"cases[{a}]"].counts for a in AGES)
    )
    for name, means in fit.expected().items():
        low, high = np.quantile(fit.add_noise(name, means, np.random.default_rng(0)), [0.01, 0.99], axis=0)
        assert np.mean((low <= fit.counted[name].counts) & (fit.counted[name].counts <= high)) >= 0.85


def matched(labels, model=MODEL):
    rows = [("cases", label, day, 7, 10 + i) for i, label in enumerate(labels) for day in WEEKS]
    problem = prepare(model, counts_from(rows, ["age"]), NONE)
    return {name: series.counts[0] for name, series in problem.series.items()}, " ".join(problem.notes)


@pytest.mark.parametrize(
    ("labels", "counts", "note"),
    [
        (["60+", "00-19", "20-59"], {"cases[0-19]": 11, "cases[20-59]": 12, "cases[60+]": 10}, ""),
        (["0-59", "60+"], {"cases[0-59]": 10, "cases[60+]": 11}, ""),
        (
            ["0-4", "5-19", "20-59", "60-79", "80+"],
            {"cases[0-19]": 21, "cases[20-59]": 12, "cases[60+]": 27},
            "",
        ),
        (["0-17", "18-59", "60+"], {"cases[0-59]": 21, "cases[60+]": 12}, "added up to 0-59"),
        (["0-19", "unknown"], {"cases[0-19]": 10}, "52.4% of cases are in groups that the model lacks"),
        (["0-4", "10-19", "20+"], {"cases[20+]": 12}, "left out: 0-4, 10-19"),
    ],
)
def test_counts_are_compared_in_the_narrowest_groups_that_they_share_with_the_model(labels, counts, note):
    found, notes = matched(labels)
    assert found == counts
    assert note in notes if note else not notes


def test_groups_that_the_model_does_not_know_are_refused_or_added_up():
    with pytest.raises(InputError, match=r"No age of \"cases\" \(young, old\) is one of"):
        matched(["young", "old"])
    plain = parse_model('extends = "sir"\nparameters.population = 1e5', "plain")
    assert matched(["young", "old"], plain)[0] == {"cases": 21}
    with pytest.raises(InputError, match=r'by={"strain": COLUMN}'):
        prepare(MODEL, counts_from([("sequences", day, 7, 5) for day in WEEKS], []), NONE)


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.sets(st.integers(1, 19)), min_size=2, max_size=4))
def test_groups_with_different_backlogs_add_up_to_the_true_total_of_each_period(cuts):
    daily, parts = np.random.default_rng(0).integers(0, 9, (len(cuts), 21)), []
    for own, days in zip(daily, cuts, strict=True):
        edges = np.array(sorted({0, 20, *days}))
        parts.append(
            Series(edges[1:], np.diff(edges), np.diff(own.cumsum()[edges]), np.ones(21), np.zeros(21))
        )
    total = added(parts)
    assert total.spans.sum() == 20
    np.testing.assert_array_equal(total.counts, total.totals(daily.sum(axis=0)))


def test_a_total_is_missing_where_one_of_its_groups_is():
    whole = Series(np.arange(1, 6), np.ones(5, int), np.full(5, 2.0), np.ones(6), np.zeros(6))
    holed = Series(np.array([2, 3, 5]), np.ones(3, int), np.full(3, 1.0), np.ones(6), np.zeros(6))
    total = added([whole, holed])
    assert dict(zip(total.ends, total.counts, strict=True)) == {1: 2, 2: 3, 3: 3, 5: 3}
