"""From the Bulletin screen's form to `brote.weekly`."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from brote.app import reading
from brote.diseases import disease_names
from brote.errors import InputError
from brote.routine import WeeklyFolder, WeeklySettings
from brote.routine.folder import SETTINGS
from brote.text import Text

# Those of the Data screen that are plain text, and so can be shown again as they were typed.
READING = (
    *("since", "country", "population", "absent", "date_order", "date_column", "region_column", "layout"),
    *("sheet", "where", "add_up", "date_marks", "week_system", "decimal", "separator", "encoding"),
    *("region", "period", "reported_column", "last_counts"),
)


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
    settings = WeeklySettings(series=["cases"])
    with suppress(InputError):  # opening the folder says what is wrong with it
        settings = (folder and WeeklyFolder(folder).settings()) or settings
    values: dict[str, Any] = {name: settings.reading.get(name) for name in READING}
    values |= {
        name: getattr(settings, name)
        for name in ("series", "title", "rule", "years", "skip_year", "threshold")
    }
    values["disease"] = settings.forecast.get("disease")
    values |= {name: next(iter(settings.reading.get(name, {}).values()), None) for name in ("column", "kind")}
    return {name: _written(value) for name, value in values.items()}


def _written(value: Any) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{name}={item}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return "" if value is None else str(value).removesuffix(".0")


def options_of(form: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The keywords for what the form changes. An empty text takes an option away."""
    stored = form_of(folder)
    given: dict[str, Any] = {name: str(form.get(name, value)).strip() for name, value in stored.items()}
    given = {name: value for name, value in given.items() if value != stored[name] and name != "series"}
    if given.get("disease") not in (None, "", *disease_names()):  # never a path
        raise InputError(Text("Choose a disease from the list."))
    for name, kind in (("years", int), ("threshold", float), ("population", float)):
        with suppress(ValueError, KeyError):  # the library words the refusal
            given[name] = kind(given[name])
    if given.get("skip_year"):
        words = given["skip_year"].replace(",", " ").split()
        given["skip_year"] = [int(word) if word.isdecimal() else word for word in words]
    if given.get("column"):
        given["column"] = {series_of(form)[0]: given["column"]}
    if given.get("kind"):
        given["kind"] = dict.fromkeys(series_of(form), given["kind"])
    if given.get("where"):
        column, _, value = given["where"].partition("=")
        given["where"] = {column.strip(): value.strip()}
    return given


def series_of(form: Mapping[str, Any]) -> list[str]:
    """The series that the form names."""
    return [name.strip() for name in str(form.get("series", "")).split(",") if name.strip()] or ["cases"]


def sources_of(series: list[str], files: Mapping[str, Path]) -> dict[str, Any]:
    """Each series' files. Several series come from one file, or each from the file that is named for it."""
    paths = list(files.values())
    if len(series) == 1 or len(paths) == 1:
        return dict.fromkeys(series, paths if len(paths) > 1 else paths[0])
    rows: list[reading.Row] = []
    for name, path in files.items():
        rows = reading.with_upload(rows, name, path)
    found = {row.series: files[row.file] for row in rows if row.series in series}
    if lacking := [name for name in series if name not in found]:
        raise InputError(
            Text("No file is named for {series}. Put that word in its file's name.", series=lacking[0])
        )
    return found
