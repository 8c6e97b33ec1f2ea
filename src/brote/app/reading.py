"""From the Data screen's form to `brote.read`, and the guesses that fill the form in."""

import re
import shutil
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import brote
from brote.app.options import from_text, lines_of
from brote.app.uploads import Uploads
from brote.data import Counts, vocabulary, with_vintages
from brote.errors import InputError
from brote.text import Text, flag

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


def with_upload(rows: Sequence[Row], name: str, path: Path, together: Collection[str] = ()) -> list[Row]:
    """The rows once a file has arrived. It takes over the series that it is named for, but shares it with
    the files that came `together` with it."""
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
    others = [row for row in rows if row.file != name]
    alike = {row.file for row in others if row.file in together and row.series == found[0]}
    elsewhere = {row.series for row in others if row.file not in alike}
    new = [series for series in found if series == found[0] or series not in elsewhere]
    kept = [row for row in others if row.series not in new or row.file in alike]
    order = {series: place for place, series in enumerate(GUESSED)}
    return sorted([*kept, *(Row(series, name) for series in new)], key=lambda row: order.get(row.series, 99))


def by_series(rows: Sequence[Row], part: str) -> dict[str, str]:
    """Each series' column or kind, which any one of its rows may give."""
    found: dict[str, str] = {}
    for row in rows:
        if (value := getattr(row, part)) and found.setdefault(row.series, value) != value:
            raise InputError(
                Text('The rows of "{series}" differ in {option}.', series=row.series, option=flag(part)),
                Text("Make them agree, or give each series its own name."),
            )
    return found


def sources(rows: Sequence[Row], paths: Mapping[str, Path]) -> dict[str, Any]:
    """Each series' file, or its files where several rows name it."""
    found: dict[str, list[Path]] = {}
    for series, file in dict.fromkeys((row.series, row.file) for row in rows):
        found.setdefault(series, []).append(paths[file])
    return {series: own if len(own) > 1 else own[0] for series, own in found.items()}


def read(rows: Sequence[Row], paths: Mapping[str, Path], options: Mapping[str, str]) -> Counts:
    """The counts. `paths` has the rows' files, and that of the option `places`."""
    given: dict[str, Any] = {
        name: paths[text] if name == "places" else from_text(name, text) for name, text in options.items()
    }
    return brote.read(
        sources(rows, paths), column=by_series(rows, "column"), kind=by_series(rows, "kind"), **given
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
    found = list(dict.fromkeys(f"{row.series}={row.file}" for row in rows))
    for part in "column", "kind":
        for series, value in by_series(rows, part).items():
            found += [flag(part), f"{series}={value}"]
    for name, text in options.items():
        for line in lines_of(text):
            found += [flag(name), line]
    return tuple(found)
