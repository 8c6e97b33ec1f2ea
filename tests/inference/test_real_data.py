import numpy as np
import pytest

import brote
from brote.calendars import for_country
from brote.inference import guess
from brote.inference.posterior import Posterior
from brote.inference.problem import prepare


@pytest.fixture(scope="module")
def states(shared_data):
    files = sorted((shared_data / "mexico-states").iterdir())
    return brote.read(cases=files[0], deaths=files[1])


def test_the_default_model_converges_and_fits_sonora(states):
    run = brote.fit(states, region="Sonora", until="2022-01-31")
    assert run.diagnostics["converged"]
    assert (run.quality["wape"] <= [0.10, 0.16]).all()
    assert run.quality["coverage_95"].between(0.90, 0.99).all()


def test_a_guess_shares_work_with_a_later_origins_and_is_the_same_without_it(states, monkeypatch):
    def guessed(until):
        counts, calls = states.only("Sonora").between(until=until), []
        posterior = Posterior(prepare(brote.load_model("key-dates"), counts, for_country("MX")))
        monkeypatch.setattr(guess, "slopes", lambda *given: calls.append(1) or slopes(*given))
        return guess.first_guess(posterior, np.array(posterior.unknowns.start)), len(calls)

    slopes = guess.slopes
    monkeypatch.setattr(guess, "_SOLVED", {})
    alone, work = guessed("2021-10-02")
    guess._SOLVED.clear()
    guessed("2021-10-30")
    after, less = guessed("2021-10-02")
    np.testing.assert_array_equal(after, alone)
    assert less < 0.7 * work


def test_the_published_model_fits_mexico_city(states):
    run = brote.fit(states, region="CDMX", until="2022-01-31", model="key-dates-2022", method="laplace")
    assert len(run.draws.columns) == 53
    assert (run.quality["wape"] <= [0.10, 0.16]).all()


def test_omicron_does_not_exhaust_the_state_with_most_cases_a_head(states):
    run = brote.fit(states, region="Baja California Sur", method="laplace")
    assert run.diagnostics["converged"]
    assert run.quality["wape"][0] <= 0.10


def test_perus_weekly_file_converges(shared_data):
    file = next((shared_data / "peru").glob("DP1*"))
    run = brote.forecast(brote.read(cases=file, deaths=file), region="Cusco")
    assert run.diagnostics["converged"]
    assert run.quality["wape"][0] <= 0.15


def test_seir_forecasts_weekly_zika(shared_data):
    counts = brote.read(
        cases=shared_data / "other-diseases" / "zika_yap_2007.csv", column={"cases": "value"}, population=7391
    )
    run = brote.forecast(counts, model="seir")
    assert run.diagnostics["converged"]
    assert run.fitted["expected"].sum() == pytest.approx(108, rel=0.2)  # the outbreak's total
    assert run.quality["coverage_95"][0] >= 0.9
    assert run.outlook["median"][0] <= 2


def test_sir_fits_boys_in_bed_as_a_level(shared_data):
    file = shared_data / "other-diseases" / "influenza_england_1978_school.csv"
    counts = brote.read(sick=file, column={"sick": "in_bed"}, kind={"sick": "level"}, population=763)
    run = brote.forecast(counts, model="sir")
    assert run.diagnostics["converged"]
    assert run.quality["wape"][0] < 0.15
    assert run.outlook["median"][0] < 14
