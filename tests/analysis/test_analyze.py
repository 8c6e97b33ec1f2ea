import datetime as dt
import json
import math
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import brote
from brote.analysis import symbolic
from brote.model import parse_model
from brote.model.values import constant_values
from brote.reporting.diagram import flow_diagram


def model(compartments, infected, flows, initial="", **parameters):
    lines = [f"compartments = {compartments.split()}", f"infected = {infected.split()}", "[parameters]"]
    lines += [f"{name} = {value!r}" for name, value in parameters.items()]
    lines += ["[flows]", *(f'f{n} = "{flow}"' for n, flow in enumerate(flows)), "[initial]", initial]
    return parse_model("\n".join(lines), "test.toml")


VACCINATION = model(
    "S V I R",
    "I",
    [
        "-> S: (1 - p) * births",
        "-> V: p * births",
        "S -> V: psi * S",
        "V -> S: omega * V",
        "S -> I: beta * S * I",
        "V -> I: leak * beta * V * I",
        "I -> R: gamma * I",
        *(f"{name} ->: mu * {name}" for name in "SVIR"),
    ],
    "S = 900\nI = 1",
    births=0.2, p=0.4, psi=0.003, omega=0.001, beta=2e-4, leak=0.1, gamma=0.2, mu=4e-5,
)  # fmt: skip
HOST_VECTOR = model(
    "S I R U L W",
    "I L W",
    [
        "S -> I: a * b * S * W / (S + I + R)",
        "I -> R: r * I",
        "-> U: g * (U + L + W) * (1 - (U + L + W) / K)",
        "U -> L: a * c * U * I / (S + I + R)",
        "L -> W: v * L",
        *(f"{name} ->: m * {name}" for name in "ULW"),
    ],
    "S = 'population - 5'\nI = 5\nU = 10\nW = 1",
    population=1000, a=0.3, b=0.5, c=0.4, r=0.1, g=0.13, K=30_000, v=0.09, m=0.1,
)  # fmt: skip
CLOSED_FORMS = [
    ("hermosillo", "(1 - theta) * alpha_a / eta_a + theta * alpha_s / gamma_s"),
    ("superspreading", "b * rho / eta_a + b * (1 - rho) / (eta_s + delta_s)"),
    ("behaviour", "rho * b_a / eta_a + (1 - rho) * b_s / eta_s"),
    ("seiard", "beta * p / (delta + gamma) + beta * (1 - p) / gamma"),
    (
        brote.load_model("key-dates-2022").with_values({"psi": 0.003}),
        "beta * gamma / (gamma + chi) * (1 - sigma * psi / (psi + phi + chi))"
        " * (q * rho / (delta + chi) + (1 - rho) / (epsilon * eta + (1 - epsilon) * nu + chi))",
    ),
    (
        VACCINATION,
        "beta / (gamma + mu) * births / mu * (1 - (1 - leak) * (p * mu + psi) / (mu + psi + omega))",
    ),
    (HOST_VECTOR, "(a**2 * b * c * v * K * (1 - m / g) / (population * r * m * (v + m))) ** 0.5"),
]


def numbers_of(subject):
    loaded = brote.load_model(subject)
    values = constant_values(loaded, {})
    if loaded.name == "seiard":
        values |= {"beta": 0.716, "gamma": 0.0895 + 0.1539 / (1 + math.exp(7.7042)), "delta": 0.0452}
    return {"beta": 0.25} | values


def formula(text, values):
    return sympy.parse_expr(text, {name: sympy.Symbol(name) for name in values})


def value(text, values):
    return float(formula(text, values).subs({sympy.Symbol(name): x for name, x in values.items()}))


@pytest.mark.parametrize(("subject", "closed"), CLOSED_FORMS)
def test_r0_and_its_formula_equal_the_closed_form(subject, closed):
    found, values = brote.analyze(subject), numbers_of(subject)
    assert pytest.approx(value(closed, values), rel=1e-6) == found.R0
    others = {name: x * (0.9 + 0.1 * math.sin(n) ** 2) for n, (name, x) in enumerate(values.items())}
    assert value(found.R0_formula, others) == pytest.approx(value(closed, others), rel=1e-9)
    assert "frac" in found.R0_latex


@pytest.mark.parametrize(("subject", "closed"), CLOSED_FORMS)
def test_elasticities_equal_the_closed_forms_derivatives(subject, closed):
    found, values = brote.analyze(subject), numbers_of(subject)
    r0 = formula(closed, values)
    for name in r0.free_symbols:
        expected = value(str(name * r0.diff(name) / r0), values)
        assert found.elasticities[str(name)] == pytest.approx(expected, rel=1e-5, abs=1e-6), name


def test_seiards_routes_coefficients_and_idle_parameter_are_the_papers():
    found, v = brote.analyze("seiard"), numbers_of("seiard")
    beta, gamma, delta, p, w = (v[name] for name in ("beta", "gamma", "delta", "p", "w"))
    assert found.elasticities["w"] == 0
    shares = {"I": beta * p / (delta + gamma) / found.R0, "A": beta * (1 - p) / gamma / found.R0}
    assert found.routes == pytest.approx(shares, rel=1e-6)
    a1, a2 = delta + 2 * gamma + w, delta * gamma + gamma**2 + delta * w + 2 * gamma * w - beta * w
    a3 = gamma * w * (delta + gamma) * (1 - found.R0)
    coefficients, determinants = found._findings.typical.routh_hurwitz()
    assert coefficients == pytest.approx([a1, a2, a3], rel=1e-6)
    assert determinants == pytest.approx([a1, a1 * a2 - a3, a3 * (a1 * a2 - a3)], rel=1e-6)
    symbolic_ones = [value(str(a), v) for a in found._findings.algebra.coefficients]
    assert symbolic_ones == pytest.approx([a1, a2, a3], rel=1e-6)


def test_the_equilibrium_is_solved_for_and_is_not_the_initial_state():
    vaccinated = 5000 * (0.4 * 4e-5 + 0.003) / (4e-5 + 0.004)
    expected = {"S": 5000 - vaccinated, "V": vaccinated, "I": 0, "R": 0}
    assert brote.analyze(VACCINATION).equilibrium == pytest.approx(expected, rel=1e-7)
    assert brote.analyze(HOST_VECTOR).equilibrium["U"] == pytest.approx(30_000 * (1 - 0.1 / 0.13), rel=1e-7)


def test_those_who_start_immune_stay_immune():
    flows = ["S -> I: beta * S * I / population", "I -> R: gamma * I"]
    found = brote.analyze(model("S I R", "I", flows, "I = 10\nR = 400", population=1000, beta=0.5, gamma=0.2))
    assert pytest.approx(2.5 * 0.6) == found.R0
    assert found.R0_formula == "S*beta/(gamma*population)"


def test_the_growth_rate_is_the_root_of_the_seir_quadratic():
    found = brote.analyze("seir")
    assert found.growth_rate == pytest.approx(max(np.roots([1, 0.45, 0.25 * (0.2 - 0.4)])))
    assert found.doubling_time == pytest.approx(math.log(2) / found.growth_rate)
    assert brote.analyze("seir", set={"beta": 0.1}).doubling_time is None
    assert not brote.analyze("seir", set={"beta": 0.2}).stable


@settings(max_examples=60)
@given(st.sampled_from([*(subject for subject, _ in CLOSED_FORMS)]), st.integers(0, 2**32))
def test_stability_and_routh_hurwitz_hold_exactly_when_r0_is_below_1(subject, seed):
    loaded, random = brote.load_model(subject), np.random.default_rng(seed)
    rates = ("beta", "b", "a", "b_a", "b_s", "alpha_a", "alpha_s", "beta0", "beta1", "gamma", "eta_a", "r")
    values = numbers_of(subject)
    shrink = brote.analyze(loaded).R0 ** -0.5
    own = [name for name in rates if name in loaded.parameters or name in loaded.curves]
    changes = {name: values[name] * random.lognormal(0, 1) * shrink ** (name[0] in "ab") for name in own}
    found = brote.analyze(loaded, draws=pd.DataFrame([changes]))
    assert found.stable == (found.R0 < 1) == (min(found._findings.typical.routh_hurwitz()[1]) > 0)


def test_a_later_day_takes_that_days_rates_and_may_be_a_date():
    by_number, by_date = (brote.analyze("behaviour", day=day).R0 for day in (110, dt.date(2020, 6, 6)))
    assert by_number == by_date == pytest.approx(brote.analyze("behaviour").R0 * 0.65)


def test_the_authors_draws_give_the_papers_r0(shared_data):
    found = brote.analyze("behaviour", draws=shared_data / "cdmx-posterior" / "Poisson_samples_v5-5-1.csv")
    assert [found.R0, *found.intervals["R0"]] == pytest.approx([3.87, 2.95, 5.89], abs=0.02)


def age_groups(count):
    groups, contacts = range(count), np.random.default_rng(1).uniform(0.1, 1, (count, count)).round(2)
    flows = [
        f"S{i} -> I{i}: S{i} * ({' + '.join(f'{contacts[i, j]} * I{j}' for j in groups)})" for i in groups
    ]
    flows += [f"I{i} ->: gamma * I{i}" for i in groups]
    infected, initial = " ".join(f"I{i}" for i in groups), "\n".join(f"S{i} = 1" for i in groups)
    both = f"{infected.replace('I', 'S')} {infected}"
    return model(both, infected, flows, initial, gamma=0.5), np.linalg.eigvals(contacts).real.max() / 0.5


@pytest.mark.parametrize(("count", "has_formula"), [(2, True), (16, False)])
def test_age_groups_give_the_contact_matrixs_radius_and_say_if_there_is_no_formula(count, has_formula):
    subject, radius = age_groups(count)
    found = brote.analyze(subject)
    assert pytest.approx(radius) == found.R0
    assert sum(found.routes.values()) == pytest.approx(1)
    assert (found.R0_formula is not None) == has_formula
    assert any("no short formula" in note for note in found.notes) != has_formula


def test_algebra_that_takes_too_long_is_given_up(monkeypatch):
    monkeypatch.setattr(symbolic, "MOST_CALLS", 500)
    found = brote.analyze(HOST_VECTOR)
    assert found.R0_formula is None
    assert found.R0 == brote.analyze(HOST_VECTOR).R0 > 1


def test_a_population_that_never_settles_is_taken_at_its_start_with_a_note():
    flows = ["-> S: births * (S + I + R)", "S -> I: beta * S * I / (S + I + R)", "I -> R: gamma * I"]
    found = brote.analyze(
        model("S I R", "I", flows, "I = 1", population=1e5, births=1e-4, beta=0.6, gamma=0.2)
    )
    assert pytest.approx(3) == found.R0
    assert any("never settles" in note for note in found.notes)


def test_saturating_incidence_has_the_slope_at_zero():
    flows = ["S -> I: S * (1 - exp(-k * I)) / (1 + h * I)", "I ->: min(50, gamma * I)"]
    found = brote.analyze(model("S I", "I", flows, "I = 900", population=1000, k=1e-3, h=3, gamma=0.25))
    assert pytest.approx(4) == found.R0


def test_an_infection_that_never_ends_has_an_infinite_r0():
    found = brote.analyze(model("S I", "I", ["S -> I: 0.1 * S * I / population"], population=100))
    assert (found.R0, found.R0_formula, found.growth_rate) == (math.inf, None, pytest.approx(0.1))
    assert json.loads(found.to_json())["R0"] is None


def test_sobol_indices_of_the_ishigami_function_are_its_known_ones():
    text = """
    compartments = ["S", "I"]
    infected = ["I"]
    parameters = { population = 1, x = "uniform(-pi, pi)", y = "uniform(-pi, pi)", z = "uniform(-pi, pi)" }
    define = { height = "20 + sin(x) + 7 * sin(y) ** 2 + 0.1 * z ** 4 * sin(x)" }
    flows = { infection = "S -> I: height * S * I", exit = "I ->: I" }
    """
    table = brote.analyze(parse_model(text, "ishigami.toml"), days=2, quantities=["height"]).sobol
    for key in [("R0", "value"), ("height", "peak")]:
        rows = table.set_index(["quantity", "outcome"]).sort_index().loc[key].sort_values("parameter")
        assert list(rows["first_order"]) == pytest.approx([0.3139, 0.4424, 0], abs=0.03)
        assert list(rows["total"]) == pytest.approx([0.5576, 0.4424, 0.2437], abs=0.03)


def test_the_diagram_has_a_box_for_each_compartment_and_an_arrow_for_each_move():
    svg = ElementTree.fromstring(flow_diagram(brote.load_model("behaviour")))
    labels = {node.text: (node.get("x"), node.get("y")) for node in svg.findall("{*}text")}
    assert set(labels) == set(brote.load_model("behaviour").compartments)
    assert len(set(labels.values())) == 11
    assert len(svg.findall("{*}path")) == 17 + 5


def test_the_command_prints_json_and_writes_a_report_in_spanish(command, tmp_path):
    code, out, _ = command(
        "analyze", "seiard", "--json", "--day", 60, "--days", 60, "-o", tmp_path / "a", "--lang", "es"
    )
    found = json.loads(out)
    assert (code, found["stable"]) == (0, False)
    assert found["R0"] == pytest.approx(1.2563, rel=1e-4)
    assert found["elasticities"]["beta"] == pytest.approx(1)
    assert found == json.loads((tmp_path / "a" / "analysis.json").read_text(encoding="utf-8"))
    assert "Tiempo de duplicación" in (tmp_path / "a" / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["seiard", "--day", "-1"], "--day must be from 0"),
        (["seiard", "--day", "2019-01-01"], "starts on 2020-03-13"),
        (["seiard", "--set", "p=1.2"], "share from 0 to 1"),
        (["seiard", "--set", "bet0=1"], '"beta0"'),
        (["seiard", "--figures", "png"], "-o DIR"),
        (["seaird"], '"seiard"'),
    ],
)
def test_bad_arguments_get_one_message(command, arguments, words):
    code, out, error = command("analyze", *arguments)
    assert (code, out) == (2, "")
    assert words in error


def test_a_model_that_does_not_say_who_is_infected_is_told_to():
    with pytest.raises(brote.InputError, match=r"test.toml.*infected = "):
        brote.analyze(model("S I", "", ["S -> I: S * I"], population=1))
