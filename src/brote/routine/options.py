"""One call's options, merged into those that the folder keeps."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from brote.routine.copies import copy_of
from brote.routine.settings import FORECAST, OWN, READING, WeeklySettings
from brote.runs.folder import write_files

KEPT = (*OWN, *FORECAST, *READING)


def with_options(stored: WeeklySettings, options: Mapping[str, Any], copies: Path) -> WeeklySettings:
    """The stored settings with this call's in their place. Files that those name go to `copies`."""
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
