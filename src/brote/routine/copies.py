"""Options that name a file. The folder keeps a copy, so that it needs nothing outside itself."""

import hashlib
import json
import os
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from brote.data import to_csv
from brote.diseases import disease_names, load_disease
from brote.errors import InputError, system_reason
from brote.model import Model, load_model
from brote.model.load import shipped_names
from brote.model.source import decode, parse_toml
from brote.routine.settings import COPIES, WeeklySettings
from brote.text import Text, flag

FILE_OPTIONS = ("map", "places", "calendar", "model", "disease")


def copy_of(option: str, value: Any) -> tuple[Any, dict[str, bytes]]:
    """What weekly.toml holds for an option, and the files to keep for it, by their names in the folder."""
    if option not in FILE_OPTIONS or _is_a_name(option, value):
        return value, {}
    if option == "model":
        model = value if isinstance(value, Model) else load_model(value)
        return f"{COPIES}/model.toml", {f"{COPIES}/model.toml": model.to_toml().encode()}
    if isinstance(value, pd.DataFrame):
        return f"{COPIES}/{option}.csv", {f"{COPIES}/{option}.csv": to_csv(value).encode()}
    disease = load_disease(value) if option == "disease" else None
    try:
        content = Path(value).read_bytes()
    except OSError as error:
        raise InputError(
            Text(
                "{option} cannot be opened: {reason}.",
                option=flag(option, value),
                reason=system_reason(error),
            )
        ) from None
    name = f"{COPIES}/{option}{Path(value).suffix.lower()}"
    if disease is None:
        return name, {name: content}
    document, files = parse_toml(decode(content, name), name).value | {"name": disease.name}, {}
    if disease.model and disease.model not in shipped_names():
        document["model"] = "disease-model.toml"
        files[f"{COPIES}/disease-model.toml"] = load_model(disease.model).to_toml().encode()
    return name, files | {name: tomli_w.dumps(document).encode()}


def _is_a_name(option: str, value: Any) -> bool:
    names = {"calendar": ["none"], "model": ["none", *shipped_names()], "disease": disease_names()}
    return isinstance(value, str) and value.strip().lower() in ("", *names.get(option, ()))


def located(options: Mapping[str, Any], *folders: Path) -> dict[str, Any]:
    """The options with each file's path, in the first of these folders that has it."""
    found = dict(options)
    for option, value in options.items():
        if option in FILE_OPTIONS and value is not None and not _is_a_name(option, value):
            paths = [folder / str(value) for folder in folders]
            if os.path.dirname(str(value)) != COPIES or not any(path.is_file() for path in paths):
                raise InputError(
                    Text(
                        '{file} has {key} = "{value}", which is not a file in its {copies} folder.',
                        file=folders[-1] / "weekly.toml",
                        key=option,
                        value=str(value),
                        copies=COPIES,
                    ),
                    Text("Give {option} again.", option=flag(option)),
                )
            found[option] = next(path for path in paths if path.is_file())
    return found


def digest(settings: WeeklySettings, *folders: Path) -> str:
    """A digest of the settings and the files that they name, which tells whether a bulletin is up to date."""
    named = located({"map": settings.map, **settings.reading, **settings.forecast}, *folders)
    files = b"".join(value.read_bytes() for _, value in sorted(named.items()) if isinstance(value, Path))
    text = json.dumps(tomllib.loads(settings.to_toml()), sort_keys=True, default=str)
    return hashlib.sha256(text.encode() + files).hexdigest()
