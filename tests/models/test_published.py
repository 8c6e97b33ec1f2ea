"""The shipped studies' models, against SciPy on the papers' own equations and against reference values."""

import datetime as dt
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

import brote
from brote.model.values import constant_values, prior_draws


def close(value):
    return pytest.approx(value, rel=1e-4)


def values_of(name, **changes):
    return type("Values", (), constant_values(brote.load_model(name), {}) | changes)


def by_scipy(rates, state, days, jumps=None):
    """Restarted every day, so at every break. `rates` also gets the day that the step began on."""
    rows = [np.array(state, float)]
    for day, end in pairwise(range(days + 1)):
        y = solve_ivp(rates, (day, end), rows[-1], "DOP853", args=(day,), rtol=1e-10, atol=1e-10).y[:, -1]
        rows.append(jumps[end](y) if end in (jumps or ()) else y)
    return np.array(rows).T


def daily(total):
    return np.diff(total, prepend=0)


def agree(table, expected):
    for name, values in expected.items():
        np.testing.assert_allclose(table[name], values, rtol=1e-4, atol=1e-4, err_msg=name)


def move(share, source, target):
    def jump(y):
        y, moved = y.copy(), share * y[source]
        y[source] -= moved
        y[target] += moved
        return y

    return jump


@pytest.mark.parametrize(
    ("name", "scenario", "lockdown", "lift"),
    [("hermosillo", "late-14", 19, 0), ("hermosillo-1", "lift-33", 5, 0.33), ("hermosillo-3", None, 5, 0)],
)
def test_hermosillo_solves_system_1(name, scenario, lockdown, lift):
    v = values_of(name)

    def rates(t, y, day):
        s, p, pr, e, ia, i, h, q, r, _, _, _ = y
        n = s + e + ia + i + r + p + pr
        a = (v.alpha_a * ia + v.alpha_s * i) / n * s
        b = (v.alpha_a_protected * ia + v.alpha_s_protected * i) / n * p
        c = (v.alpha_a_released * ia + v.alpha_s_released * i) / n * pr
        w1, w2 = v.w10 * (lockdown <= day < lockdown + 30), v.w20 * (50 <= day < 65)
        return [
            -a - w1 * s, w1 * s - b - w2 * p, w2 * p - c, a + b + c - v.delta * e,
            (1 - v.theta) * v.delta * e - v.eta_a * ia, v.theta * v.delta * e - v.gamma_s * i,
            v.beta * v.gamma_s * i + v.tau * v.psi * q - v.mu * h, (1 - v.beta) * v.gamma_s * i - v.psi * q,
            v.eta_a * ia + (1 - v.nu) * v.mu * h + (1 - v.tau) * v.psi * q, v.nu * v.mu * h,
            v.theta * v.delta * e, v.beta * v.gamma_s * i,
        ]  # fmt: skip

    y = by_scipy(rates, [930_668, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0], 200, {82: move(lift, 1, 2)})
    expected = dict(zip(brote.load_model(name).compartments, y, strict=False))
    expected |= {"deaths": daily(y[9]), "onsets": daily(y[10]), "admissions": daily(y[11])}
    agree(brote.simulate(name, days=200, scenario=scenario), expected)


def test_hermosillo_has_its_reference_values():
    table = brote.simulate("hermosillo", days=200)
    reported = table["admissions"] + table["ambulatory"]
    assert list(table.loc[100, ["S", "H", "D", "onsets"]]) == close([74_547.66, 158.5425, 59.0546, 163.1124])
    assert [reported[100], reported.max()] == close([157.6341, 359.70])
    assert table["date"][reported.idxmax()].date() == dt.date(2020, 7, 28)
    np.testing.assert_allclose(table["cases"], reported, rtol=1e-9)


def test_hermosillo_priors_are_those_of_table_2():
    def quartile(model, name):
        return prior_draws(brote.load_model(model), np.full((1, 17), 0.25), 1)[name][0]

    assert quartile("hermosillo", "eta_a") == close(stats.truncnorm(-0.28, 1.07, 0.0456, 0.02).ppf(0.25))
    assert quartile("hermosillo-1", "psi") == close(0.1325)
    assert quartile("hermosillo-3", "delta") == close(stats.invgamma(25, scale=5).ppf(0.25))


def test_seiard_solves_system_7_and_has_its_reference_values():
    def rates(t, y, day):
        s, e, i, a, _, _, d = y
        beta, delta = 0.4646 * np.exp(-t / 29.0893) + 0.2514, 0.0097 * np.exp(-t / 6.4256) + 0.0355
        gamma, w, p = 0.0895 + 0.1539 / (1 + np.exp(7.7042 - t)), 0.2805, 0.1185
        new = beta * s * (i + a) / (127_090_000 - d)
        changes = [-new, new - w * e, p * w * e - (delta + gamma) * i, (1 - p) * w * e - gamma * a]
        return [*changes, gamma * i, gamma * a, delta * i]

    table = brote.simulate("seiard", days=250)
    y = by_scipy(rates, [127_090_000 - 268, 26, 26, 208, 4, 4, 0], 250)
    agree(table, dict(zip(["S", "E", "I", "A", "R_I", "R_A", "D"], y, strict=True)))
    found = list(table.loc[111, ["I", "R_I", "D", "confirmed"]])
    assert found == close([15_493.41, 177_593.69, 25_919.71, 219_006.81])
    assert table["I"].idxmax() == 151


def test_superspreading_solves_systems_2_1_and_2_2():
    b, rho, gamma, eta_a, eta_s, delta_s, delta_r = (
        0.887677,
        0.698725,
        1 / 5.1,
        1 / 6,
        1 / 7,
        0.25,
        1 / 12.070691,
    )

    def rates(t, y, day):
        n, changes = y[:8].sum() + y[9], []
        for (s, e, a, i), shares in [(y[:4], [1, 0.7, 0.4]), (y[4:8], [1, 0.6, 0.3])]:
            new = b * np.interp(t, [30, 48, 128], shares) * (a + i) * s / n
            changes += [-new, new - gamma * e, rho * gamma * e - eta_a * a]
            changes += [(1 - rho) * gamma * e - (eta_s + delta_s) * i]
        leak = 0.005 * (3 if 67 <= day < 78 else 1) * y[4:8]
        a, i, ends = y[2] + y[6], y[3] + y[7], delta_r * y[8]
        common = [delta_s * i - ends, eta_a * a + eta_s * i + 0.89 * ends, 0.11 * ends, delta_s * i]
        return [*(changes + np.concatenate([leak, -leak])), *common]

    jumps = {30: move(0.7, slice(4), slice(4, 8)), 128: move(0.5, slice(4, 8), slice(4))}
    y = by_scipy(rates, [9e6 - 4, 0, 2, 2, *[0] * 8], 170, jumps)
    expected = dict(zip(brote.load_model("superspreading").compartments, y, strict=False))
    agree(brote.simulate("superspreading", days=170, scenario="lift-50"), expected | {"cases": daily(y[11])})


@pytest.mark.parametrize(
    ("scenario", "peak", "after"),
    [
        (None, 771.87, 25),
        ("II", 744.72, 23),
        ("III", 805.27, 27),
        ("IIa", 689.58, 20),
        ("IIb", 687.66, 28),
        ("IIc", 843.11, 47),
    ],
)
def test_superspreading_peaks_at_its_reference_values(scenario, peak, after):
    cases = brote.simulate("superspreading", days=130, scenario=scenario)["cases"]
    assert (cases.max(), cases.idxmax()) == (close(peak), 67 + after)


@pytest.mark.parametrize(
    ("scenario", "cases"), [("Ia", 793.67), ("lift-25", 1232.32), ("lift-50", 1879.52), ("lift-75", 2809.07)]
)
def test_lifting_confinement_raises_cases_to_the_reference_values(scenario, cases):
    assert brote.simulate("superspreading", days=160, scenario=scenario)["cases"][160] == close(cases)


def test_behaviour_solves_systems_1_to_4():
    people, rho, gamma, eta_a, eta_s = 8_918_653, 0.45, 1 / 5.1, 1 / 5.97, 1 / 10.81

    def rates(t, y, day):
        mu, changes, cases = 0.12 if day >= 35 else 0.018, [], 0
        for (s, e, a, i, _), final in [(y[:5], 0.3), (y[5:10], 0.1)]:
            exposure = np.interp(t, [35, 185], [1, final]) * s / people
            new, cases = exposure * (0.5 * a + 0.4 * i), cases + exposure * 0.4 * i
            changes += [-new, new - gamma * e, rho * gamma * e - eta_a * a, (1 - rho) * gamma * e - eta_s * i]
            changes += [eta_a * a + (1 - mu) * eta_s * i]
        return [*(changes + np.concatenate([y[5:10], -y[5:10]]) / 200), mu * eta_s * (y[3] + y[8]), cases]

    table = brote.simulate("behaviour", days=196)
    y = by_scipy(rates, [people - 4, 0, 2, 2, *[0] * 8], 196, {35: move(0.7, slice(5), slice(5, 10))})
    agree(table, dict(zip(brote.load_model("behaviour").compartments, y, strict=False), cases=daily(y[11])))
    assert list(table.loc[100, ["cases", "D"]]) == close([479.837, 1178.442])


@pytest.mark.parametrize(
    ("scenario", "peak", "date"),
    [
        ("q-50", 1995.30, "07-27"),
        ("q-65", 382.75, "07-03"),
        (None, 488.08, "06-03"),
        ("q-95", 5520.01, "06-10"),
    ],
)
def test_behaviour_peaks_at_its_reference_values(scenario, peak, date):
    table = brote.simulate("behaviour", days=196, scenario=scenario).set_index("date")
    assert (table["cases"].max(), table["cases"].idxmax()) == (close(peak), pd.Timestamp(f"2020-{date}"))


def test_behaviour_priors_are_conditional():
    draws = prior_draws(brote.load_model("behaviour"), np.random.default_rng(1).random((500, 4)), 1)
    assert np.all((draws["period_a"] < draws["period_s"]) & (draws["period_s"] < 25))
    assert np.all(draws["b_s"] < draws["b_a"])
