"""The first seeds of benchmarks/fuzz.py, and the kinds of fault that it found."""

import json
import random
from contextlib import suppress
from unittest.mock import patch

import pytest
import tomli_w

import brote
from benchmarks import fuzz
from brote.model.source import parse_toml
from brote.routine.settings import WeeklySettings, parse_settings
from tests.seasons import QUICK

SEEDS = {"model": 100, "weekly": 40, "disease": 20, "tasks": 30, "map": 200}


@pytest.mark.parametrize("kind", fuzz.KINDS)
def test_a_damaged_file_gives_a_result_or_a_clear_error(kind):
    outcomes = [fuzz.attempt(kind, seed) for seed in range(SEEDS[kind])]  # any other error is raised
    assert 0 < sum(outcomes) < len(outcomes)


def use(kind, content, folder):
    with patch.object(fuzz, "damaged", return_value=content), suppress(fuzz.Started):
        fuzz.KINDS[kind](random.Random(5), folder)


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("weekly", "700000", str(10**400), "no es un número de habitantes"),
        ("weekly", 'cases = "new"', "cases = [1]", 'weekly.toml:\\d+: "cases" must be text'),
        ("tasks", "[0.25, 0.5]", '["0.25"]', "tasks.json: required cannot be '0.25'"),
        ("tasks", '"minimum": 0', '"minimum": NaN', "minimum cannot be nan"),
        ("tasks", '"min_samples_per_task": 10', '"min_samples_per_task": -1', "cannot be -1"),
        ("tasks", '"model_tasks": [', '"model_tasks": [], "x": [', "is not a hub's tasks.json"),
        ("map", "-104", str(10**400), "is not GeoJSON"),
        ("tasks", "[0.25, 0.5]", "[0.25,\n0.5,]", "tasks.json:2: the JSON is broken"),
        ("tasks", '"max_samples_per_task": 50', '"max_samples_per_task": 5.0', "takes 10 to 5 samples"),
        ("weekly", "format = 1", "", '"format = 1" is missing'),
        ("map", "-104", "-104,", "map.geojson:1: the JSON is broken"),
        ("map", "-104", "1e300", "is not GeoJSON"),
    ],
    ids=lambda value: value[:20],
)
def test_a_value_of_the_wrong_kind_or_size_is_named(kind, old, new, message, tmp_path):
    sample = fuzz.sample({"weekly": "weekly.toml", "tasks": "tasks.json", "map": "map.geojson"}[kind])
    text = tomli_w.dumps(sample) if kind == "weekly" else json.dumps(sample)
    use(kind, text.encode("utf-16"), tmp_path)  # whole, and as Notepad can save it
    with pytest.raises(brote.InputError, match=message):
        use(kind, text.replace(old, new).encode(), tmp_path)


def test_an_option_that_could_not_be_read_back_is_not_kept(tmp_path):
    with pytest.raises(brote.InputError, match='"seed" must be a whole number'):
        brote.weekly(tmp_path, cases=fuzz.cases(), seed="2", **QUICK)
    assert not (tmp_path / "weekly.toml").exists()
    settings = WeeklySettings(["cases"], skip_year=[2020], reading={"add_up": ["a"], "population": 1e6})
    assert parse_settings(settings.to_toml().encode(), "weekly.toml") == settings


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a = 1\na = 2", "aparece dos veces"),
        ('a = "b\n', "comillas de cierre"),
        ("a = 'b\n", "comillas de cierre"),
        ("a = [1 2]", "falta una coma"),
        ('a = "C:\\Users"', "escriba / en las rutas"),
        ("a = b", "no es un número"),
        ("a: 1", "clave = valor"),
    ],
)
def test_a_slip_in_toml_is_explained_in_spanish_too(text, words):
    with pytest.raises(brote.InputError) as raised:
        parse_toml(text, "a.toml")
    assert words in raised.value.message("es")
