import datetime as dt

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import PchipInterpolator

import brote
from brote.engine import kernel_source, solve, use_threads
from brote.model import parse_model
from brote.model.parts import Scaling
from tests.reference import TOWN, TOWN_BREAKS, reference


def agree(text, days, breaks=()):
    ours, theirs = solve(parse_model(text, "m.toml"), days), reference(text, days, breaks)
    for name, values in theirs.items():
        np.testing.assert_allclose(ours[name][0], values, rtol=1e-4, atol=1e-6, err_msg=name)
    return {name: values[0] for name, values in ours.items()}


def test_a_model_with_curves_ramps_and_a_fractional_event_matches_scipy():
    agree(TOWN, 150, TOWN_BREAKS)


def test_a_pulse_shorter_than_a_step_is_not_skipped():
    found = solve(parse_model(TOWN, "m.toml"), 62)
    assert found["P"][0, 61] / found["P"][0, 60] == pytest.approx(np.exp(-0.005 * (1 + 400 * 0.2)), rel=1e-5)


def test_a_rate_of_thirty_a_day_matches_scipy_and_stays_positive():
    found = agree(TOWN.replace('"1 / 5.1"', "30"), 70, TOWN_BREAKS)
    assert min(found[name].min() for name in "SPEIR") >= 0


@pytest.mark.parametrize("kind", ["linear", "step"])
def test_other_interpolations_match_scipy(kind):
    agree(TOWN.replace("[curves.beta]", f'[curves.beta]\ninterpolate = "{kind}"'), 130, TOWN_BREAKS)


def test_an_event_of_people_is_capped_at_those_present_and_shared_among_its_moves():
    text = TOWN.replace('share = "confined"', "people = 1e9").replace('["S -> P"]', '["S -> P", "E -> R"]')
    found = agree(text.replace("22.35", "22"), 40, TOWN_BREAKS)
    assert (found["S"][22], found["E"][22]) == (0, 0)
    agree(text.replace("1e9", "50000"), 40, TOWN_BREAKS)


def test_the_published_system_matches_scipy_with_vaccination():
    text = (
        brote.load_model("key-dates-2022")
        .for_country("MX")
        .with_layout(dt.date(2020, 10, 1), {"beta": [0, 40, 90], "alpha": [0, 50]})
    )
    text = text.with_values(
        {"beta": [0.3, 0.1, 0.25], "alpha": [0.8, 0.95], "E0": 5, "I0": 3, "Y0": 2, "psi": 0.003}
    )
    agree(text.to_toml(), 200, [84])


def test_a_row_has_the_state_after_its_events_and_no_flow_on_day_zero():
    found = solve(parse_model(TOWN, "m.toml"), 1, {"lockdown": 0.0})
    assert found["P"][0, 0] == pytest.approx(0.7 * 249_996)
    assert found["infection"][0, 0] == found["cases"][0, 0] == 0
    assert found["sick"][0, 0] == 4


@settings(max_examples=40)
@given(st.lists(st.floats(0, 2), min_size=2, max_size=6), st.integers(0, 1000))
def test_pchip_is_scipys_and_constant_outside_its_knots(values, seed):
    knots = np.cumsum(np.random.default_rng(seed).uniform(0.5, 9, len(values)))
    values = np.round(values, 2)
    found = solve(
        parse_model(TOWN, "m.toml"), 60, {"beta": [values]}, knots={"beta": knots}, quantities=["beta"]
    )
    expected = PchipInterpolator(knots, values)(np.clip(np.arange(61), knots[0], knots[-1]))
    np.testing.assert_allclose(found["beta"][0], expected, atol=1e-10)


RATES = [
    "a * {x}",
    "b * {x} * {y} / population",
    "a * {x} * {y} / ({x} + {y} + 1)",
    "a * (1 + 0.9 * sin(t / 2)) * {x}",
    "b * during(c, c + d) * {x}",
    "a * ramp(c, c + d) * exp(-t / 40) * {x}",
    "b * after(c) * ({y} / population) ** 2 * {x}",
    "a * sqrt(1 + {y} / population) ** 1.5 * {x}",
]


@st.composite
def closed_models(draw):
    names = ["A", "B", "C", "D"][: draw(st.integers(2, 4))]
    lines = []
    for i in range(draw(st.integers(1, 5))):
        x, y, *_ = draw(st.permutations(names))
        lines.append(f'f{i} = "{x} -> {y}: {draw(st.sampled_from(RATES)).format(x=x, y=y)}"')
    return f"compartments = {names}\n[flows]\n" + "\n".join(lines)


@settings(max_examples=6)
@given(closed_models(), st.integers(0, 1000))
def test_random_models_conserve_people_stay_positive_and_match_scipy(structure, seed):
    random = np.random.default_rng(seed)
    for a, b, c, d in (10 ** random.uniform([-2, -1, 0, -1], [0.5, 1, 1.2, 1], (4, 4))).tolist():
        text = f"{structure}\n[parameters]\npopulation = 1e5\na = {a}\nb = {b}\nc = {c}\nd = {d}\n"
        text += "[initial]\nB = 20"
        found = agree(text, 25, [c, c + d])
        people = np.array([found[name] for name in "ABCD" if name in found])
        assert people.min() >= 0
        np.testing.assert_allclose(people.sum(axis=0), 1e5, rtol=1e-10)


def test_draws_with_their_own_break_times_equal_single_runs_on_any_number_of_threads():
    model, random = parse_model(TOWN, "m.toml"), np.random.default_rng(0)
    draws = {"lockdown": random.uniform(10, 14, 2003).round(1), "party": random.uniform(10, 14, 2003)}
    with use_threads(1):
        one = solve(model, 100, draws, quantities=["cases"])["cases"]
    with use_threads(3):
        np.testing.assert_array_equal(solve(model, 100, draws, quantities=["cases"])["cases"], one)
    for i in [*range(24), 2002]:
        alone = solve(model, 100, {name: values[i] for name, values in draws.items()})["cases"][0]
        np.testing.assert_allclose(one[i], alone, rtol=2e-5)


def test_scaling_a_curve_or_definition_equals_writing_it_into_the_model():
    written = reference(
        TOWN.replace('"beta * ', '"beta * (1 + 0.5 * during(30.25, 45)) * '), 70, [*TOWN_BREAKS, 30.25]
    )
    for name in ("beta", "force"):
        scaled = solve(parse_model(TOWN, "m.toml"), 70, scale=[Scaling(name, 1.5, 30.25, 45)])
        np.testing.assert_allclose(scaled["I"][0], written["I"], rtol=1e-4)


def test_a_scaled_parameter_carries_over_to_those_derived_from_it():
    text = TOWN.replace('gamma = "1 / 5.1"', 'wait = 5.1\ngamma = "1 / wait"')
    scaled = solve(parse_model(text, "m.toml"), 40, scale=[Scaling("wait", 2, 10)])
    written = reference(TOWN.replace("gamma * E", "gamma * E / (1 + after(10))"), 40)
    np.testing.assert_allclose(scaled["I"][0], written["I"], rtol=1e-4)


def test_numbers_dates_and_knots_are_not_part_of_a_kernel():
    other = (
        TOWN.replace("0.005", "0.2").replace("30.5, ", "").replace("0.6, ", "").replace("40.2", "2020-03-20")
    )
    assert kernel_source(parse_model(other, "m.toml").with_values({"eta": 1})) == kernel_source(
        parse_model(TOWN, "m.toml")
    )


def test_an_unsolvable_draw_does_not_spoil_its_neighbours():
    found = solve(parse_model(TOWN, "m.toml"), 30, {"eta": [0.14, np.nan, 1e9, 0.14]}, strict=False)["I"]
    assert np.isnan(found[1:3, -1]).all()
    np.testing.assert_allclose(found[[0, 3], -1], reference(TOWN, 30)["I"][-1], rtol=1e-4)


def test_a_flow_that_empties_a_compartment_is_an_error_that_names_it():
    text = 'compartments = ["V", "S"]\n[initial]\nV = 0\nS = 100\n[flows]\ndoses = "S -> V: 30"'
    with pytest.raises(brote.InputError, match=r'm.toml:5: by day 4 .* from "S"'):
        solve(parse_model(text, "m.toml"), 10)
