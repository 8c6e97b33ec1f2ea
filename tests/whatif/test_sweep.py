import datetime as dt
import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import brote
from brote.model import parse_model

BOWL = parse_model(
    """
    start = 2021-01-01
    compartments = ["S"]
    parameters = { population = 1, x = 0, y = 0, best = 0.3137, when = 2021-01-01 }
    define = { cost = "1 + (x - best) ** 2 + 9 * (y - x / 2) ** 2 + abs(when - 2021-01-18)" }
    flows = { exit = "S ->: 0 * S" }
    """,
    "bowl.toml",
)


def medians(result, quantity, outcome):
    table = result.table
    return table[(table["quantity"] == quantity) & (table["outcome"] == outcome)]


def test_the_best_share_in_lockdown_is_inside_its_range_and_is_scipys(command, tmp_path):
    options = "--days", 196, "--minimize", "peak(cases)", "-o", tmp_path / "q"
    assert command("sweep", "behaviour", "q=0.5:0.95:10", *options)[0] == 0
    found = json.loads((tmp_path / "q" / "optimum.json").read_text(encoding="utf-8"))
    best = minimize_scalar(
        lambda q: brote.simulate("behaviour", days=196, set={"q": q})["cases"].max(), bounds=(0.5, 0.95)
    )
    assert 0.6 < found["parameters"]["q"] < 0.72
    assert found["parameters"]["q"] == pytest.approx(best.x, abs=1e-3)
    assert found["value"] == pytest.approx(best.fun, rel=1e-3)
    table = pd.read_csv(tmp_path / "q" / "sweep.csv")
    assert list(table) == ["q", "quantity", "outcome", "median", "low", "high"]
    peaks = table.query("quantity == 'cases' and outcome == 'peak'").set_index("q")["median"]
    assert list(peaks[[0.5, 0.65, 0.7, 0.95]]) == pytest.approx([1995.30, 382.75, 488.08, 5520.01], rel=1e-4)


def test_the_surface_over_q_and_omega_has_a_valley():
    result = brote.sweep("behaviour", {"q": (0.3, 0.95, 27), "omega": "1/276:1/151:6"}, days=196)
    surface = medians(result, "cases", "peak").pivot(index="q", columns="omega", values="median")
    assert surface.idxmin().between(0.55, 0.8).all()
    assert (surface.iloc[[0, -1]] > 4 * surface.min()).all(axis=None)
    assert result.optimum is None


def test_the_authors_draws_give_the_reference_medians(shared_data):
    draws = shared_data / "cdmx-posterior" / "Poisson_samples_v5-5-1.csv"
    august, april = (
        brote.sweep("behaviour", {"q": (0.5, 0.7, 5)}, days=days, draws=draws, quantities=["cases"])
        for days in (196, 73)
    )
    assert list(medians(august, "cases", "peak")["median"].iloc[[0, 3, 4]].round()) == [3139, 582, 684]
    for result, q, least in [(april, 0.55, 5127), (august, 0.65, 66_098)]:
        totals = medians(result, "cases", "total").set_index("q")["median"]
        assert (totals.idxmin(), totals.min()) == (q, pytest.approx(least, rel=1e-3))


def test_the_optimum_is_found_along_a_slanted_valley_with_its_spread():
    best = np.linspace(0.2, 0.6, 41)
    ranges = {"x": (0, 1, 4), "y": (0, 1, 4)}
    found = brote.sweep(
        BOWL, ranges, days=1, minimize="final(cost)", draws=pd.DataFrame({"best": best})
    ).optimum
    assert list(found["spread"]["x"].values()) == pytest.approx([0.4, 0.21, 0.59], abs=1e-3)
    assert list(found["spread"]["y"].values()) == pytest.approx([0.2, 0.105, 0.295], abs=1e-3)
    assert found["value"] == pytest.approx(18.01, abs=1e-4)


def test_dates_are_swept_and_optimised_in_whole_days():
    result = brote.sweep(BOWL, {"when": "2021-01-01:2021-03-01:5"}, days=1, minimize="final(cost)")
    assert result.optimum["parameters"] == {"when": dt.date(2021, 1, 18)}
    assert list(result.table["when"].dt.strftime("%m-%d").unique()) == [
        "01-01",
        "01-16",
        "01-31",
        "02-14",
        "03-01",
    ]


def test_an_optimum_at_the_end_of_the_range_or_on_a_flat_surface_says_so():
    edge = brote.sweep(BOWL, {"best": (1, 2, 3)}, days=1, minimize="final(cost)")
    assert (edge.optimum["parameters"], edge.optimum["on_edge"]) == ({"best": 1}, ["best"])
    assert "end of its range" in edge.summary()
    assert (
        "the same over the whole range"
        in brote.sweep(BOWL, {"x": (1, 2, 3)}, days=1, minimize="final(S)").summary()
    )


def test_a_curve_is_swept_at_every_knot():
    sizes = medians(brote.sweep("sir", {"beta": (0.3, 0.6, 4)}, days=600), "R", "final")
    attack = sizes["median"] / 1e6
    np.testing.assert_allclose(-np.log(1 - attack) / attack, sizes["beta"] / 0.2, rtol=1e-3)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["q=0.5:1.5:3"], "At q = 1.5"),
        (["rho=0.5:1.5:3"], "from 0 to 1"),
        (["omga=0:1:3"], '"omega"'),
        (["q=0.5:0.9"], "LOW:HIGH:COUNT"),
        (["q=0.9:0.5:3"], "less than HIGH"),
        (["q=0:1:2.5"], "whole number"),
        (["q=a:b:3"], "two numbers"),
        (["lockdown=3:2020-04-01:3"], "two dates"),
        (["q=0:1:3", "rho=0:1:3", "omega=0:1:3"], "one or two"),
        (["q=0:1:1000", "rho=0:1:1000"], "limit"),
        (["q=0:1:3", "--minimize", "peek(cases)"], '"peak"'),
        (["q=0:1:3", "--minimize", "peak(casos)"], '"cases"'),
        (["q=0:1:3", "--set", "q=0.5"], "both swept"),
    ],
)
def test_a_bad_sweep_gets_one_message(command, tmp_path, arguments, words):
    code, out, error = command("sweep", "behaviour", *arguments, "--days", 50, "-o", tmp_path / "out")
    assert (code, out, (tmp_path / "out").exists()) == (2, "", False)
    assert words in error
