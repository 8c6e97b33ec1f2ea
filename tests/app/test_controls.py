import asyncio
import datetime as dt
import threading
import tomllib

import numpy as np
import pytest
from shiny import reactive

import brote
from brote.app import policy
from brote.app.exploration import explore, stage, weekly_error
from brote.app.jobs import Job
from brote.app.knobs import knobs, turned, written
from brote.model import parse_model
from brote.model.load import shipped_names

MEASURES = {
    "rate": "beta",
    "lockdown": True,
    "lockdown_date": "2021-11-01",
    "strength": "40",
    "lifting": True,
    "lifting_date": "2021-12-01",
    "contact": "90",
    "surge": True,
    "surge_date": "2021-12-20",
    "rise": "30",
    "length": "12",
}


@pytest.mark.parametrize("name", shipped_names())
def test_every_free_parameter_has_a_control_that_changes_nothing_until_it_is_moved(name):
    model = stage(brote.load_model(name), None, "").model
    found = knobs(model)
    free = {key for key, part in model.parameters.items() if not (part.value and part.value.names)}
    assert {knob.name for knob in found} == free | set(model.curves)
    numbers = [knob for knob in found if not isinstance(knob.value, dt.date)]
    assert all(knob.low < knob.high for knob in numbers)
    assert all(knob.low - (knob.step or 0) <= knob.value <= knob.high + (knob.step or 0) for knob in numbers)
    form = {knob.key: written(knob.value) if knob in numbers else str(knob.value) for knob in found}
    assert turned(model, found, form) is model


def test_a_knots_slider_moves_that_knot_alone_and_the_saved_model_keeps_its_priors():
    model = parse_model(
        'extends = "sir"\n[curves.beta]\nknots = [0, 10, 20]\nvalues = [0.5, 0.4, 0.3]', "a.toml"
    )
    saved = parse_model(turned(model, knobs(model), {"beta(10)": "0.1", "gamma": "0.25"}).to_toml(), "b.toml")
    assert brote.simulate(saved, days=20)["beta"][::10].tolist() == pytest.approx([0.5, 0.1, 0.3])
    assert pytest.approx(0.5 / 0.25) == brote.analyze(saved).R0
    assert saved.parameters["gamma"].prior == model.parameters["gamma"].prior


def test_the_error_of_the_fit_is_by_week_so_that_a_weekly_rhythm_is_no_error():
    day, curve = np.arange(7, 21), np.full(21, 10.0)
    rhythm = np.tile([14.0, 14, 14, 14, 14, 0, 0], 2)
    assert weekly_error(curve, day, np.ones(14, int), rhythm, level=False) == 0
    assert weekly_error(curve, np.array([13, 20]), np.array([7, 7]), np.array([100.0, 40]), False) == 60 / 140


def test_a_model_over_its_own_trajectory_has_no_error():
    table = brote.simulate("hermosillo", days=120)[1:]
    counts = brote.Counts(table.assign(region="A", series="onsets", count=table["onsets"]))
    page = explore(stage(brote.load_model("hermosillo"), counts, "A"), log=False)
    assert page.key_figures[-1].value.value == pytest.approx(0, abs=1e-6)
    assert page.key_figures[1].value.value == pytest.approx(table["onsets"].max())


def test_a_model_with_no_infection_and_no_observation_is_drawn_without_an_r0():
    text = 'compartments = ["A", "B"]\n[parameters]\npopulation = 100\n[flows]\nmove = "A -> B: 0.1 * A"'
    page = explore(stage(parse_model(text, "decay.toml"), None, ""), log=False)
    assert [figure.name for figure in page.figures] == ["A", "B"]
    assert [(key.label, key.value.value) for key in page.key_figures] == [("Peak of A", 100)]


def test_a_lifting_ends_the_lockdown_and_a_holiday_comes_on_top():
    scale = tomllib.loads(policy.scenario_file(MEASURES, dated=True))["scenarios"]["Plan"]["scale"]
    assert [(part["by"], str(part["from"]), str(part.get("to"))) for part in scale] == [
        (0.6, "2021-11-01", "2021-12-01"),
        (0.9, "2021-12-01", "None"),
        (1.3, "2021-12-20", "2022-01-01"),
    ]


@pytest.mark.parametrize("change", [{"lifting_date": "2021-10-01"}, {"strength": ""}, {"surge_date": ""}])
def test_a_measure_that_makes_no_sense_is_an_input_error(change):
    with pytest.raises(brote.InputError):
        policy.scenario_file(MEASURES | change, dated=True)


def test_cancelling_a_job_stops_its_thread_and_a_failure_keeps_the_last_result():
    ended = threading.Event()

    def endless(progress):
        try:
            while not ended.wait(0.01):
                progress("step", 0, 0)
        finally:
            ended.set()

    async def use():
        job = Job()
        job.start(endless)
        await asyncio.sleep(0.02)
        job.cancel()
        assert ended.wait(30)
        for work in (lambda progress: 7), (lambda progress: brote.load_model("none such")):
            job.start(work)
            while job.running():
                await asyncio.sleep(0.01)
        assert job.result() == 7
        assert "neither a file nor a shipped model" in job.error()

    with reactive.isolate():
        asyncio.run(use())
