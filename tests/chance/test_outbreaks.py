import numpy as np
import pytest
from scipy import optimize

import brote
from brote.app.exploration import explore, stage
from brote.engine import use_threads
from tests.chance.models import SIR, model


def outcome(found, name, scenario="baseline", column="median"):
    table = found.outcomes
    return table[(table["scenario"] == scenario) & (table["outcome"] == name)][column].item()


def test_an_outbreaks_outcomes_match_the_exact_ones():
    found = brote.scenarios(model(SIR), days=60, stochastic=True, samples=20_000)
    paths = found.by_draw.query("quantity == 'outbreak'")
    assert outcome(found, "chance_takeoff") == pytest.approx(1 - 0.519895, abs=0.012)
    assert (
        paths["final_size"].mean() == pytest.approx(38.3432, abs=1) and outcome(found, "chance_extinct") == 1
    )
    assert paths["takeoff_peak_day"].notna().equals(paths["final_size"] > 20)
    assert outcome(found, "takeoff_size", column="low") > 20 and "more than 20 people" in found.summary()


def test_scenarios_share_their_random_numbers_whatever_the_workers():
    late = {"late": {"scale": [{"name": "beta", "by": 0.2, "from": 6.5}]}, "same": {"set": {"beta": 2}}}
    with use_threads(1):
        found = brote.scenarios(model(SIR, population=5000), late, days=30, stochastic=True, samples=600)
    with use_threads(3):
        again = brote.scenarios(model(SIR, population=5000), late, days=30, stochastic=True, samples=600)
    singles = found._comparison.singles
    assert found.outcomes.equals(again.outcomes) and any("changes nothing" in note for note in found.notes)
    assert np.array_equal(singles[0, :, :7], singles[1, :, :7]) and singles[1].sum() < singles[0].sum()


def test_a_sweep_gives_one_over_r0(tmp_path):
    found = brote.sweep(
        model(SIR, population=1e6), {"beta": (2, 5, 4)}, days=9, stochastic=True, samples=3000
    )
    chances = found.table.query("outcome == 'chance_extinct'")
    assert chances["median"].to_numpy() == pytest.approx(1 / chances["beta"].to_numpy(), abs=0.035)
    found.save(tmp_path / "sweep", lang="es")
    assert "Probabilidad de que el brote despegue" in (tmp_path / "sweep" / "report.html").read_text(
        encoding="utf-8"
    )


def test_superspreading_makes_dying_out_as_likely_as_a_branching_process_says():
    def lost(q):
        return 0.9 / (1 + 2.5 * 0.2 / 0.9 * (1 - q)) + 0.1 / (1 + 2.5 * 8 * (1 - q)) - q

    found = brote.scenarios("superspreaders", days=250, stochastic=True, samples=4000)
    assert 1 - outcome(found, "chance_takeoff") == pytest.approx(optimize.brentq(lost, 0, 0.99), abs=0.025)
    assert 1 - outcome(found, "chance_takeoff", "alike") == pytest.approx(1 / 2.5, abs=0.03)


def test_a_scenario_that_empties_a_compartment_by_force_is_named():
    text = SIR.replace("[initial]", 'jab = "S -> R: doses"\n[initial]').replace(
        "seeds = 1", "seeds = 1\ndoses = 0"
    )
    with pytest.raises(brote.InputError, match=r'Scenario "fast": .*"jab" takes people from "S"'):
        brote.scenarios(model(text), {"fast": {"set": {"doses": 50}}}, days=9, stochastic=True)
    with pytest.raises(brote.InputError, match="Add stochastic=True"):
        brote.scenarios("measles-town", days=9, takeoff=10)


def test_the_explore_screen_draws_single_paths_beside_the_equations():
    page = explore(stage(brote.load_model("measles-town"), None, ""), False, True)
    curve, sizes = page.sections[0].blocks
    assert [layer.label for layer in curve.chart.layers] == ["Single paths", "Model"]
    assert sizes.name == "final-size" and "Takes off" in [figure.label for figure in page.key_figures]
