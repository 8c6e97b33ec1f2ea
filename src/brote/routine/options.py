"""One call's options, merged into those that the folder keeps."""

import inspect
from collections.abc import Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

from brote.data import read
from brote.errors import InputError, suggest
from brote.routine.copies import copy_of
from brote.routine.folder import SETTINGS
from brote.routine.settings import WeeklySettings
from brote.runs.folder import write_files
from brote.text import Text

OWN = [item.name for item in fields(WeeklySettings) if item.name not in ("series", "reading", "forecast")]
FORECAST = ["disease", "model", "set", "method", "samples", "calendar", "horizon", "weeks", "members", "seed"]
READING = [
    name
    for name, one in inspect.signature(read).parameters.items()
    if one.kind == one.KEYWORD_ONLY and name not in ("until", "by", "groups")
]
KEPT = (*OWN, *FORECAST, *READING)


def with_options(stored: WeeklySettings, options: Mapping[str, Any], copies: Path) -> WeeklySettings:
    """The stored settings with this call's in their place. Files that those name go to `copies`."""
    for table, known in ((stored.reading, READING), (stored.forecast, FORECAST)):
        for name in table.keys() - known:
            raise InputError(
                Text('{settings} has no option "{name}" there.', settings=SETTINGS, name=name),
                suggest(name, known),
            )
    given = {}
    for name, value in options.items():
        given[name], files = copy_of(name, value)
        write_files(files, copies)
    if isinstance(given.get("skip_year"), int):
        given["skip_year"] = [given["skip_year"]]
    if given.keys() & {"weeks", "horizon"}:  # two ways to say one thing
        given = {"weeks": "", "horizon": ""} | given

    def merged(kept: Mapping[str, Any], names: list[str]) -> dict[str, Any]:
        values = {**kept, **{name: given[name] for name in names if name in given}}
        return {name: value for name, value in values.items() if value != ""}

    return WeeklySettings(
        stored.series,
        reading=merged(stored.reading, READING),
        forecast={"model": "none"} | merged(stored.forecast, FORECAST),
        **merged({name: getattr(stored, name) for name in OWN}, OWN),
    )
