"""From the Data screen's form to `brote.read`, and the guesses that fill the form in."""

import re
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import brote
from brote.app.uploads import Uploads
from brote.data import Counts, vocabulary, with_vintages
from brote.errors import InputError
from brote.text import Text, flag

# Every option that a reader's message may name, so that each remedy can be followed in the app.
OPTIONS = {
    "since": Text("First date"),
    "until": Text("Last date"),
    "country": Text("Country code"),
    "population": Text("Population"),
    "region": Text("Only this region"),
    "date_order": Text("Order in dates"),
    "date_column": Text("Column of dates"),
    "region_column": Text("Column of regions"),
    "reported_column": Text("Column of dates of report"),
    "absent": Text("A date with no row is"),
    "last_counts": Text("The last counts are"),
    "layout": Text("Layout"),
    "sheet": Text("Sheet"),
    "where": Text("Only rows with COLUMN=VALUE"),
    "by": Text("Keep groups: NAME or NAME=COLUMN"),
    "groups": Text("The groups: NAME=A,B"),
    "add_up": Text("Add up over column"),
    "date_marks": Text("Day that dates a week"),
    "week_system": Text("Kind of week"),
    "period": Text("Days in a count"),
    "decimal": Text("Decimal mark"),
    "separator": Text("Separator"),
    "encoding": Text("Encoding"),
}
RELEASES = "releases"  # the folder that the commands on screen take for --vintages
GUESSED = ("cases", "deaths", "onsets", "admissions", "ambulatory", "recovered")
LARGE = (
    5_000_000  # bytes; each guess reads the file again, so a larger one is tried for cases and deaths only
)


@dataclass(frozen=True)
class Row:
    series: str = ""
    file: str = ""
    column: str = ""
    kind: str = ""


def rows_of(form: Mapping[str, Any]) -> list[Row]:
    """The complete rows of the form, whose controls are named series_0, file_0 and so on."""
    count = sum(name.startswith("series_") for name in form)
    rows = [Row(*(str(form[f"{part}_{i}"]).strip() for part in vars(Row()))) for i in range(count)]
    return [row for row in rows if row.series and row.file]


def with_upload(rows: Sequence[Row], name: str, path: Path) -> list[Row]:
    """The rows once a file has arrived. It takes over the series that it is named for."""
    words = vocabulary.words(Path(name).stem)
    named = [series for series in GUESSED if words & vocabulary.SERIES[series]]
    first = next((series for series in named if series != "cases"), "cases")  # as in Casos_…_Defunciones.csv
    tried = dict.fromkeys([first, *(GUESSED if path.stat().st_size < LARGE else GUESSED[:2])])
    totals: dict[tuple[int, float], str] = {}
    for series in tried:
        with suppress(InputError):
            counts = brote.read({series: path}).table["count"]
            if totals.setdefault((len(counts), counts.sum()), series) != series:
                break  # a file of one series answers to any name
    found = list(totals.values()) or [first]
    elsewhere = {row.series for row in rows if row.file != name}
    new = [series for series in found if series == found[0] or series not in elsewhere]
    kept = [row for row in rows if row.series not in new and row.file != name]
    order = {series: place for place, series in enumerate(GUESSED)}
    return sorted([*kept, *(Row(series, name) for series in new)], key=lambda row: order.get(row.series, 99))


def read(rows: Sequence[Row], paths: Mapping[str, Path], options: Mapping[str, str]) -> Counts:
    given: dict[str, Any] = dict(options)
    if len({row.series for row in rows}) < len(rows):
        raise InputError(Text("Two rows name the same series."), Text("Give each its own name."))
    if "population" in given:
        with suppress(ValueError):  # the reader words the refusal
            given["population"] = float(given["population"])
    for option, form in ("where", "COLUMN=VALUE"), ("groups", "NAME=A,B"), ("by", ""):
        if option in given:
            name, equals, value = given[option].partition("=")
            if form and not equals:
                raise InputError(
                    Text('"{name}" is not of the form {form}.', name=name, form=flag(option, form))
                )
            given[option] = {name.strip(): value.strip() if equals else None}
    return brote.read(
        {row.series: paths[row.file] for row in rows},
        column={row.series: row.column for row in rows if row.column},
        kind={row.series: row.kind for row in rows if row.kind},
        **given,
    )


def with_releases(counts: Counts, sent: Mapping[str, float], uploads: Uploads) -> Counts:
    """The counts with their uploaded releases, which are named SERIES/FILE and come with their sizes."""
    with uploads.scratch() as folder:
        for name, size in sent.items():
            series = name.partition("/")[0]
            if series in counts.series and re.fullmatch(r"\w[\w -]*", series):
                path = uploads.path(name, size)
                (folder / series).mkdir(exist_ok=True)
                shutil.copy(path, folder / series / path.name.removeprefix(f"{series}_").lstrip("."))
        return with_vintages(counts, folder) if any(folder.iterdir()) else counts


def arguments(rows: Sequence[Row], options: Mapping[str, str]) -> tuple[str, ...]:
    found = [f"{row.series}={row.file}" for row in rows]
    for row in rows:
        found += ["--column", f"{row.series}={row.column}"] if row.column else []
        found += ["--kind", f"{row.series}={row.kind}"] if row.kind else []
    for name, value in options.items():
        found += ["--" + name.replace("_", "-"), value]
    return tuple(found)
