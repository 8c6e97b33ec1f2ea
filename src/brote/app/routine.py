"""From the Bulletin screen's form to `brote.weekly`."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from brote.app import options, reading
from brote.diseases import disease_names
from brote.errors import InputError
from brote.routine import WeeklyFolder, WeeklySettings, settings
from brote.routine.folder import SETTINGS
from brote.text import Text

READING = ("column", "kind", *(name for name in options.READING if name in settings.READING))


def folder_names(root: Path) -> list[str]:
    """The weekly folders under `root`, the one last updated first."""
    found = [file for file in root.glob(f"*/{SETTINGS}") if _is_plain(file.parent.name)]
    return [file.parent.name for file in sorted(found, key=lambda file: -file.stat().st_mtime)]


def folder_named(root: Path, name: str) -> Path:
    """A name from the browser is never taken as a path."""
    if not _is_plain(name):
        raise InputError(Text("Give the new folder a name of letters and digits, such as dengue."))
    return root / name


def _is_plain(name: str) -> bool:
    return bool(re.fullmatch(r"(?i)(?!(con|prn|aux|nul|com\d|lpt\d)$)\w([\w -]{0,58}\w)?", name))


def form_of(folder: Path | None) -> dict[str, str]:
    """What the form shows for a folder's stored options, or for a new folder."""
    stored = WeeklySettings(series=["cases"])
    with suppress(InputError):  # opening the folder says what is wrong with it
        stored = (folder and WeeklyFolder(folder).settings()) or stored
    values: dict[str, Any] = {name: stored.reading.get(name) for name in READING}
    values |= {name: getattr(stored, name) for name in ("title", "rule", "years", "threshold")}
    values |= {name: ", ".join(map(str, getattr(stored, name))) for name in ("series", "skip_year")}
    values["disease"] = stored.forecast.get("disease")
    kinds = {stored.reading.get("kind", {}).get(name) for name in stored.series}
    values["kind"] = kinds.pop() if len(kinds) == 1 else values["kind"]
    return {name: options.as_text(value) for name, value in values.items()}


def options_of(form: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The keywords for what the form changes. An empty text takes an option away."""
    stored = form_of(folder)
    given: dict[str, Any] = {name: str(form.get(name, value)).strip() for name, value in stored.items()}
    given = {name: value for name, value in given.items() if value != stored[name] and name != "series"}
    if given.get("disease") not in (None, "", *disease_names()):  # never a path
        raise InputError(Text("Choose a disease from the list."))
    for name, kind in (("years", int), ("threshold", float)):
        with suppress(ValueError, KeyError):  # the library words the refusal
            given[name] = kind(given[name])
    if given.get("skip_year"):
        words = given["skip_year"].replace(",", " ").split()
        given["skip_year"] = [int(word) if word.isdecimal() else word for word in words]
    given |= {name: options.from_text(name, given[name]) for name in READING if given.get(name)}
    for name, series in ("column", series_of(form)[:1]), ("kind", series_of(form)):
        if given.get(name) and isinstance(given[name], str):
            given[name] = dict.fromkeys(series, given[name])
    return given


def series_of(form: Mapping[str, Any]) -> list[str]:
    """The series that the form names."""
    return [name.strip() for name in str(form.get("series", "")).split(",") if name.strip()] or ["cases"]


def sources_of(series: list[str], files: Mapping[str, Path]) -> dict[str, Any]:
    """Each series' files. Several series come from one file, or each from the files that are named for it."""
    paths = list(files.values())
    if len(series) == 1 or len(paths) == 1:
        return dict.fromkeys(series, paths if len(paths) > 1 else paths[0])
    rows: list[reading.Row] = []
    for name, path in files.items():
        rows = reading.with_upload(rows, name, path, together=files)
    found = reading.sources([row for row in rows if row.series in series], files)
    if lacking := [name for name in series if name not in found]:
        raise InputError(
            Text("No file is named for {series}. Put that word in its file's name.", series=lacking[0])
        )
    return found
