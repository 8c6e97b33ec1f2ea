import datetime as dt
import tomllib

import numpy as np
import pandas as pd
import pytest

import brote
from brote.model.load import shipped_names, shipped_text

SIR = {
    "compartments": ("S", "I", "R"),
    "parameters": {"population": 1000, "beta": np.float32(0.5), "gamma": 0.25},
    "flows": {"infection": "S -> I: beta * S * I / population", "recovery": "I -> R: gamma * I"},
    "initial": {"I": np.int64(1)},
    "infected": ["I"],
    "start": pd.Timestamp("2021-03-01"),
    "about": None,
}


@pytest.mark.parametrize("name", shipped_names())
def test_a_models_text_and_its_dictionary_give_the_model_of_its_file(name):
    model, text = brote.load_model(name), shipped_text(name)
    for other in brote.Model.from_toml(text), brote.load_model(tomllib.loads(text)):
        assert other.to_toml() == model.to_toml()
    assert brote.Model.from_dict(model.to_dict()).to_toml() == model.to_toml()


def test_functions_take_a_dictionary_or_text_for_a_model():
    model = brote.Model.from_dict(SIR)
    assert (model.name, model.start) == ("model", dt.date(2021, 3, 1))
    for given in SIR, model.to_toml():
        assert pytest.approx(0.5 / 0.25) == brote.analyze(given).R0


def test_arrays_and_tables_are_lists_and_nothing_is_shared_with_the_caller():
    content = brote.load_model("ages").to_dict()
    size = len(content["dimensions"]["age"])
    content["parameters"]["contacts"] = {"dims": ("age", "age"), "value": pd.DataFrame(np.eye(size))}
    model = brote.Model.from_dict(content)
    content["parameters"].clear()
    model.to_dict()["parameters"]["contacts"]["value"][0][0] = 9
    assert model.to_dict()["parameters"]["contacts"]["value"] == np.eye(size).tolist()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"flows": {"infection": "S -> I: betta * S"}},
            r'model\["flows"\]\["infection"\].*Did you mean "beta"',
        ),
        ({"initial": {"I": len}}, r'model\["initial"\]\["I"\]: a model cannot hold'),
        ({"compartments": {"S", "I", "R"}}, "cannot hold a set"),
        ({"start": pd.NaT}, "start"),
        ({"parameters": {"population": {"file": "people.csv"}}}, 'cannot read "people.csv"'),
    ],
)
def test_a_fault_in_a_dictionary_is_named_by_its_keys(change, message):
    with pytest.raises(brote.InputError, match=message):
        brote.load_model(SIR | change)
