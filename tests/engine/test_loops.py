import numpy as np
import pytest
from scipy.integrate import solve_ivp

import brote
from brote.calendars import NONE
from brote.data import from_csv
from brote.engine import solve, trajectory, use_threads
from brote.engine.loops import loops_source
from brote.engine.program import program_for
from brote.errors import InputError
from brote.inference.posterior import Posterior
from brote.inference.problem import prepare
from brote.model import parse_model
from brote.model.parts import Scaling
from brote.model.selection import named
from tests.grouped import STRAINS, choose_code, random_counts, random_model


@pytest.fixture(autouse=True)
def in_loops(monkeypatch):
    choose_code(monkeypatch, looped=True)


def test_ages_and_strains_match_the_values_from_scipy():
    table = brote.simulate(parse_model(STRAINS, "strains"), days=200)
    day_100 = {
        "I[0-19,old]": 8606.86,
        "I[20-59,old]": 10561.61,
        "I[60+,old]": 1958.52,
        "I[0-19,new]": 13546.05,
    }
    day_100 |= {"I[20-59,new]": 16667.66, "I[60+,new]": 3093.98, "H[0-19]": 41.176, "H[60+]": 696.397}
    np.testing.assert_allclose(table[list(day_100)].loc[100], list(day_100.values()), 1e-5)
    np.testing.assert_allclose(table.filter(like="S[").loc[200], [61329.5, 210834.8, 87731.1], 1e-5)
    np.testing.assert_allclose(table["I"], table.filter(like="I[").sum(axis=1), 1e-12)
    np.testing.assert_allclose(table["older_beds"], table["H[60+]"])


MIXING = """
compartments = ["S[age]", "I[age]", "R[age]"]
dimensions.age = {groups}
flows.infection = "S -> I: beta * susceptibility * S * mix(pairs, I)"
flows.recovery = "I -> R: I / 5"
initial.I = "population / 1e9"
[parameters]
population = {{ dims = "age", value = {people} }}
pairs = {{ dims = ["age", "age"], value = {pairs} }}
susceptibility = {{ dims = "age", value = 1 }}
beta = {beta}
"""


def test_final_sizes_match_the_finalsize_package():
    people = np.array([14_799_290, 16_526_302, 28_961_159])
    pairs = 1e-8 * np.array([[4.5145746803, 1.6000706350, 0.89657699074],
                             [1.6000706350, 2.4895953940, 1.3460506913],
                             [0.89657699074, 1.3460506913, 1.4647629323]])  # fmt: skip
    beta = 1.5 / 5 / np.abs(np.linalg.eigvals(pairs * people)).max()
    model = parse_model(MIXING.format(groups=3, people=people.tolist(), pairs=pairs.tolist(), beta=beta), "m")
    found = solve(model, 3000, {"susceptibility": [1, 0.5, 0.5]}, quantities=["R[age]"])["R[age]"]
    np.testing.assert_allclose(found[0, -1] / people, [0.32850, 0.10532, 0.06995], 1e-4)


@pytest.mark.parametrize("groups", [1, 21])
def test_groups_that_are_all_alike_give_back_the_model_without_them(groups):
    model = parse_model(MIXING.format(groups=groups, people=1e6 / groups, pairs=1e-6, beta=0.3), "m")
    found = solve(model, 900, quantities=["I", "R"])
    alone = solve_ivp(
        lambda t, y: [-0.3e-6 * y[0] * y[1], (0.3e-6 * y[0] - 0.2) * y[1]],
        (0, 900), [1e6 - 1e-3, 1e-3], t_eval=range(400), rtol=1e-10, atol=1e-14,
    )  # fmt: skip
    np.testing.assert_allclose(found["I"][0, :400], alone.y[1], 1e-4)
    assert found["R"][0, -1] / 1e6 == pytest.approx(0.5828132, 1e-4)


def posterior_at(seed, largest=11):
    model = random_model(seed, largest)
    posterior = Posterior(prepare(model, random_counts(model, seed), NONE))
    return posterior, posterior.unknowns.start + 0.05 * np.random.default_rng(seed).normal(
        size=posterior.size
    )


@pytest.mark.parametrize("seed", range(6))
def test_a_random_models_gradient_matches_finite_differences(seed):
    posterior, point = posterior_at(seed)
    gradient = posterior.settle(point)[1]
    steps = 1e-6 * np.eye(len(point))
    differences = np.array([posterior(point + step)[0] - posterior(point - step)[0] for step in steps]) / 2e-6
    np.testing.assert_allclose(gradient, differences, atol=1e-5 * np.abs(gradient).max())


def test_stages_that_are_worked_out_again_give_the_same_gradient(monkeypatch):
    posterior, point = posterior_at(3)
    value, gradient = posterior.settle(point)
    assert posterior._stepping.fewest_steps.max() > 1
    monkeypatch.setattr(trajectory, "MOST_KEPT", 0)
    again = posterior_at(3)[0].settle(point)
    assert again[0] == value
    np.testing.assert_allclose(again[1], gradient, 1e-9, 1e-9)


def test_loops_agree_with_the_unrolled_code(monkeypatch):
    seed = next(seed for seed in range(100) if random_model(seed, 2).shape("I") == (2, 2))
    found = []
    for looped in (True, False):
        choose_code(monkeypatch, looped=looped)
        posterior, point = posterior_at(seed, 2)
        assert posterior.program.looped == looped
        found.append(np.r_[posterior(point)])
    np.testing.assert_allclose(*found, 1e-8, 1e-8)


@pytest.mark.parametrize("seed", range(6, 9))
def test_people_are_neither_made_nor_lost_in_a_random_model(seed):
    model = random_model(seed)
    names = [named(name, list(model.axes(name))) for name in model.compartments]
    found = solve(model, 30, quantities=names)
    everyone = sum(path.reshape(31, -1).sum(axis=1) for path in found.values())
    np.testing.assert_allclose(
        everyone, np.sum(model.source.value["parameters"]["population"]["value"]), 1e-9
    )


def test_the_source_does_not_grow_with_the_groups():
    def lines(groups):
        model = parse_model(MIXING.format(groups=groups, people=1e4, pairs=1e-6, beta=0.3), "m")
        return loops_source(program_for(model), gradient=True).text.count("\n")

    assert lines(960) == lines(48)


def test_each_draw_is_solved_as_if_alone_on_any_number_of_threads():
    model = parse_model(STRAINS, "strains")
    draws = {
        "susceptibility": np.random.default_rng(0).uniform(0.5, 1.5, (9, 3)),
        "beta": np.linspace(0.02, 0.04, 9),
    }
    with use_threads(3):
        found = solve(model, 90, draws, quantities=["I[strain,age]", "I[0-59,new]"])
    one = solve(model, 90, {name: values[7] for name, values in draws.items()}, quantities=["I[age,strain]"])
    np.testing.assert_array_equal(found["I[strain,age]"][7], one["I[age,strain]"][0].swapaxes(1, 2))
    np.testing.assert_allclose(found["I[0-59,new]"], found["I[strain,age]"][:, :, 1, :2].sum(axis=2))


def test_a_scenario_scales_one_group_alone():
    model = parse_model(STRAINS, "strains")
    found = solve(model, 60, quantities=["infection[age]"], scale=[Scaling("force[0-19]", 0, 20, 30)])
    infections = found["infection[age]"][0]
    assert not infections[21:31, 0].any() and infections[21:31, 1:].all() and infections[[20, 31], 0].all()


def test_a_flow_that_overdraws_names_its_group_and_spares_other_draws():
    model = parse_model(STRAINS.replace("H / 10", "H / 10 + severe * (beta - 0.03)"), "strains")
    with pytest.raises(InputError, match=r'more people from "H\[60\+\]"'):
        solve(model, 30, {"beta": 5.0}, quantities=["H"])
    found = solve(model, 30, {"beta": [5.0, 0.03]}, quantities=["H"], strict=False)["H"]
    assert np.isnan(found[0, -1]) and np.isfinite(found[1]).all()


MOVES = """
compartments = ["S[age]", "V[age, dose]"]
dimensions = { age = ["0-9", "10-59", "60+"], dose = ["one", "two"] }
parameters.population = { dims = "age", value = [100, 200, 700] }
parameters.width = { dims = "age", value = [10, 50, 1] }
"""


def test_people_age_from_each_group_to_the_next_and_stay_in_the_last():
    model = parse_model(MOVES + 'flows.ageing = "S -> S[age + 1]: S / width"', "m")
    found = solve(model, 20, quantities=["S[age]", "ageing[60+]"])
    young, middle = 100 * np.exp(-2), 200 * np.exp(-0.4) + 125 * (np.exp(-0.4) - np.exp(-2))
    np.testing.assert_allclose(found["S[age]"][0, -1], [young, middle, 1000 - young - middle], 1e-5)
    assert not found["ageing[60+]"].any()


@pytest.mark.parametrize(
    ("event", "vaccinated"),
    [
        ('move = ["S -> V[one]"], people = 100', [[10, 0], [20, 0], [70, 0]]),
        ('move = ["S[60+] -> V[60+, two]"], people = 900', [[0, 0], [0, 0], [0, 700]]),
        (
            'move = ["S[0-9] -> V[0-9, one]", "S[60+] -> V[60+, two]"], people = 80',
            [[10, 0], [0, 0], [0, 70]],
        ),
        ('move = ["S -> V[age + 1, one]"], share = "width / 100"', [[0, 0], [10, 0], [100, 0]]),
    ],
)
def test_an_event_takes_its_people_from_the_groups_that_it_names(event, vaccinated):
    model = parse_model(f"{MOVES}events.campaign = {{ at = 1, {event} }}", "m")
    found = solve(model, 1, quantities=["V[age,dose]", "S"])
    np.testing.assert_allclose(found["V[age,dose]"][0, 1], vaccinated)
    assert found["S"][0, 1] == pytest.approx(1000 - np.sum(vaccinated))


def test_a_table_of_thousands_of_groups_is_printed_whole(tmp_path, command):
    (tmp_path / "m.toml").write_text(MIXING.format(groups=300, people=1e4, pairs=1e-7, beta=0.3), "utf-8")
    assert command("simulate", tmp_path / "m.toml", "--days", 3, "-o", tmp_path / "m.csv")[0] == 0
    found, table = from_csv(tmp_path / "m.csv"), brote.simulate(tmp_path / "m.toml", days=3)
    assert list(found) == list(table)
    np.testing.assert_array_equal(found.drop(columns="date"), table.drop(columns="date"))
