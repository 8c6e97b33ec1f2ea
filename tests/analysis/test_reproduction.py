import subprocess
import sys

import numpy as np
import pytest
from scipy.interpolate import PchipInterpolator

import brote
from brote.analysis import reproduction_numbers
from brote.engine import solve
from brote.model.parts import Scaling


def test_seiard_has_its_reference_daily_numbers():
    found = reproduction_numbers(brote.load_model("seiard"), 200, at=[0, 10, 30, 60, 110, 200], names=["R_d"])
    assert list(found) == ["R_d"]
    assert found["R_d"][0] == pytest.approx([7.6761, 2.4906, 1.6875, 1.2563, 1.0601, 1.0192], rel=1e-4)


def test_the_key_dates_numbers_follow_the_curve_the_campaign_and_the_susceptibles():
    model = brote.load_model("key-dates-2022")
    model = model.with_layout(model.simulate_from, {}).with_values({"campaign": 60, "psi": 0.004})
    knots, random = {"beta": np.array([5.0, 40, 90, 130])}, np.random.default_rng(1)
    draws = {"beta": random.uniform(0.2, 0.6, (3, 4)), "q": np.array([0.3, 0.45, 0.6])}
    scale, day = [Scaling("beta", 1.3, 100, 110)], np.arange(151)
    found = reproduction_numbers(model, 150, draws, knots=knots, scale=scale)

    beta = PchipInterpolator(knots["beta"], draws["beta"], axis=1)(day.clip(5, 130))
    beta *= np.where((day >= 100) & (day < 110), 1.3, 1)
    chi, psi = 3.629e-5, 0.004 * (day >= 60)
    days_infectious = draws["q"][:, None] * 0.35 / (0.143 + chi) + 0.65 / (0.94 * 0.071 + 0.06 / 3 + chi)
    naive = beta * 0.196 / (0.196 + chi) * days_infectious
    np.testing.assert_allclose(found["R_d"], naive * (1 - 0.7 * psi / (psi + 0.006 + chi)), rtol=1e-7)
    x = solve(model, 150, draws, quantities=["S", "V", "N", "Y"], knots=knots, scale=scale, quick=True)
    assert (x["Y"] / x["N"]).max() > 0.1  # so that leaving the infected out of N would show
    np.testing.assert_allclose(found["R_e"], naive * (x["S"] + 0.3 * x["V"]) / x["N"], rtol=1e-9)


def test_importing_the_package_leaves_out_sympy_and_salib():
    code = "import sys, brote.analysis; print([name for name in ('sympy', 'SALib') if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
