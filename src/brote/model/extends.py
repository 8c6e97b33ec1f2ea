"""The shipped models, and a model's entries laid over those of the model that it extends."""

import os
from importlib.resources import files
from pathlib import Path
from typing import Any

from brote.errors import InputError, suggest
from brote.model.check import check_format
from brote.model.files import read_files
from brote.model.priors import parse_prior
from brote.model.selection import bare
from brote.model.source import Entry, KeyPath, parse_toml, read_text
from brote.text import Text

MAX_EXTENDS = 10

# An entry of these tables is itself a table, and is overridden key by key.
_NESTED = ("curves", "events", "observe", "constraints", "chance", "country")
_RIVALS = {"share": "people", "people": "share", "rate": "level", "level": "rate"}


def shipped_names() -> list[str]:
    found = (file.name for file in (files("brote") / "models").iterdir())
    return sorted(name.removesuffix(".toml") for name in found if name.endswith(".toml"))


def shipped_text(name: str) -> str:
    if name not in shipped_names():
        raise InputError(
            Text('There is no shipped model "{name}".', name=name), suggest(name, shipped_names())
        )
    return (files("brote") / "models" / f"{name}.toml").read_text(encoding="utf-8")


def resolve(child: Entry, path: Path | None, chain: tuple[Path | None, ...] = ()) -> Entry:
    """The entries with `extends` and each `file` replaced by what they name. `chain` extends this file."""
    check_format(child)
    read_files(child, path.parent if path else None)
    if "extends" not in child:
        return child
    entry = child["extends"]
    name = entry.text()
    if path and path in chain:
        entry.fail(Text('"{name}" leads back to this file.', name=name), Text("Remove one of the extends."))
    if len(chain) >= MAX_EXTENDS:
        entry.fail(
            Text("models extend each other more than {most} deep.", most=MAX_EXTENDS),
            Text("Merge some of them."),
        )
    if name in shipped_names():
        parent, above = parse_toml(shipped_text(name), f"{name}.toml"), None
    elif path and (
        found := [f for f in (path.parent / name, path.parent / f"{name}.toml") if os.path.isfile(f)]
    ):
        parent, above = parse_toml(read_text(found[0]), found[0].name), found[0].resolve()
    else:
        entry.fail(
            Text('"{name}" is neither a file beside this one nor a shipped model.', name=name)
            if path
            else Text('"{name}" is not a shipped model.', name=name),
            suggest(name, shipped_names()),
        )
    parent = resolve(parent, above, (*chain, path))
    places = dict(parent.places)
    inherited = {key: value for key, value in parent.value.items() if key not in ("name", "about")}
    own = {key: value for key, value in child.value.items() if key != "extends"}
    return Entry(_merge(inherited, own, (), places), (), places | dict(child.places))


def _merge(
    old: dict[str, Any], new: dict[str, Any], path: KeyPath, places: dict[KeyPath, str]
) -> dict[str, Any]:
    merged = dict(old)
    for key, value in new.items():
        here = (*path, key)
        deeper = len(here) == 1 or (len(here) == 2 and here[0] in _NESTED)
        if deeper and isinstance(value, dict) and isinstance(old.get(key), dict):
            merged[key] = _merge(old[key], value, here, places)
            continue
        merged[key] = value
        if path == ("parameters",) and "[" not in key:
            merged = {name: kept for name, kept in merged.items() if name in new or bare(name) != key}
            if isinstance(old.get(key), dict) and "dims" in old[key] and value is not False:
                merged[key] = with_dims(value, old[key]["dims"])
        for stale in [place for place in places if place[: len(here)] == here]:
            del places[stale]
        if len(here) == 3 and here[0] != "country" and key in _RIVALS and _RIVALS[key] not in new:
            merged.pop(_RIVALS[key], None)
    return merged


def with_dims(stated: Any, dims: Any) -> dict[str, Any]:
    """A parameter's entry, keeping the dimensions of the one that it replaces unless it has its own."""
    if isinstance(stated, dict):
        return {"dims": dims} | stated
    try:
        is_prior = isinstance(stated, str) and parse_prior(stated)
    except InputError:
        is_prior = False  # reading it as a value gives the error, with its place
    return {"dims": dims, "prior" if is_prior else "value": stated}
