"""Find a model by its name or path, or take it as text or a dictionary."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from brote.errors import InputError, suggest
from brote.model.check import check_format, check_scenarios
from brote.model.extends import shipped_names, shipped_text
from brote.model.model import Model, from_source
from brote.model.parts import Scenario
from brote.model.source import decode, parse_toml, read_text
from brote.text import Text

__all__ = [
    "ModelSource",
    "load_model",
    "parse_model",
    "parse_scenarios",
    "shipped_names",
    "shipped_text",
]

ModelSource = str | os.PathLike[str] | Mapping[str, Any] | Model


def _is_text(model: object) -> bool:
    """Whether this is the text of a model file, and so neither a name nor a path."""
    return isinstance(model, str) and bool(re.search(r"\S\s*\n\s*\S|^\s*(compartments|extends)\s*=", model))


def load_model(model: ModelSource) -> Model:
    """A checked model, as in `load_model("sir")` or `load_model("town.toml")`.

    Args:
        model: The name of a shipped model, the path of a model file, the text of one, or a dictionary with
            its keys. Every function that takes a model takes any of these.
    """
    if isinstance(model, Model):
        return model
    if isinstance(model, Mapping):
        return Model.from_dict(model)
    if not isinstance(model, str | os.PathLike):
        raise InputError(
            Text("Give a model's name, path, text or dictionary, not a {type}.", type=type(model).__name__)
        )
    if isinstance(model, str) and model in shipped_names():
        return parse_model(shipped_text(model), f"{model}.toml")
    if _is_text(model):
        return Model.from_toml(str(model))
    path = Path(model)
    if not os.path.exists(path):
        raise InputError(
            Text("{file}: is neither a file nor a shipped model.", file=model),
            suggest(path.stem, shipped_names()),
        )
    return from_source(parse_toml(read_text(path), str(model)), path.resolve())


def parse_model(text: str | bytes, name: str) -> Model:
    """A model from text of any origin. It may extend a shipped model, and can reach no file."""
    text = decode(text, name) if isinstance(text, bytes) else text
    return from_source(parse_toml(text, name))


def parse_scenarios(text: str, name: str, model: Model) -> dict[str, Scenario]:
    """The `[scenarios.*]` of a scenario file, or of a whole model file, checked against a model."""
    root = parse_toml(text, name)
    check_format(root)
    if "compartments" not in root and "extends" not in root:
        root.table(["scenarios"], ["format", "name", "about"])
    scenarios = {entry.key: Scenario.read(entry) for entry in root["scenarios"].entries()}
    check_scenarios(model, root["scenarios"], scenarios)
    return scenarios
