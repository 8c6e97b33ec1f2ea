"""Diseases: for each, the model, the generation interval and the report's words, with their sources.

A shipped disease is one TOML file in this folder, and a user's own is a file of the same form.
"""

import os
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path

from brote.errors import InputError, suggest
from brote.model.load import shipped_names
from brote.model.source import Entry, parse_toml, read_text
from brote.text import Text

FORMAT = 1
KEYS = [
    "format",
    "name",
    "title",
    "about",
    "model",
    "fit_days",
    "skip_look_back",
    "key_dates",
    "generation_interval",
    "sources",
]


@dataclass(frozen=True)
class Disease:
    """What brote takes as known about a disease."""

    name: str
    title: str = ""  # for the middle of a sentence in a report
    about: str = ""
    model: str | None = None  # a shipped model's name, or a path; without one, forecasts use the counts alone
    fit_days: int | None = None  # the model is fitted to this many last days, where not to all
    skip_look_back: bool = False  # the model is not fitted at past origins, to be weighed by its errors
    key_dates: bool = False  # whether contact bends on the country's key dates
    generation_interval: tuple[float, float] | None = None  # mean and sd, in days
    sources: tuple[str, ...] = ()


def disease_names() -> list[str]:
    found = (file.name for file in files(__name__).iterdir())
    return sorted(name.removesuffix(".toml") for name in found if name.endswith(".toml"))


def disease_text(name: str) -> str:
    if name not in disease_names():
        raise InputError(
            Text('There is no shipped disease "{name}".', name=name), suggest(name, disease_names())
        )
    return (files(__name__) / f"{name}.toml").read_text(encoding="utf-8")


def load_disease(disease: str | os.PathLike[str]) -> Disease:
    """A shipped disease by its name, or a disease file by its path."""
    if isinstance(disease, str) and (name := disease.strip().casefold()) in disease_names():
        return _read(parse_toml(disease_text(name), f"{name}.toml"), Path(name))
    if not os.path.isfile(disease):
        raise InputError(
            Text("--disease {disease} is neither a file nor a shipped disease.", disease=str(disease)),
            suggest(str(disease), disease_names()),
            Text("For any disease that is not listed, give other."),
        )
    return _read(parse_toml(read_text(Path(disease)), str(disease)), Path(disease))


def _read(root: Entry, path: Path) -> Disease:
    root.table([], KEYS)
    if "format" in root and root["format"].number() != FORMAT:
        root["format"].fail(
            Text("this brote reads disease files of format {format}.", format=FORMAT), Text("Upgrade brote.")
        )
    name = root.get("name", Entry.text, path.stem)
    model = root.get("model", Entry.text)
    if model and model not in shipped_names():
        if not os.path.isfile(path.parent / model):
            root["model"].fail(
                Text('"{model}" is neither a file beside this one nor a shipped model.', model=model),
                suggest(model, shipped_names()),
            )
        model = str(path.parent / model)
    interval = None
    if "generation_interval" in root:
        (entry := root["generation_interval"]).table(["mean", "sd"], [])
        interval = entry["mean"].number(0.5, 365), entry["sd"].number(0.1, 365)
    return Disease(
        name=name,
        title=root.get("title", Entry.text, "" if name == "other" else name),
        about=root.get("about", Entry.text, ""),
        model=model,
        fit_days=root.get("fit_days", lambda entry: round(entry.number(28, 18_000))),
        skip_look_back=root.get("skip_look_back", Entry.flag, False),
        key_dates=root.get("key_dates", Entry.flag, False),
        generation_interval=interval,
        sources=root.get("sources", lambda entry: tuple(item.text() for item in entry.items()), ()),
    )
