"""The arguments and options of every command that reads counts."""

import dataclasses
import functools
import inspect
import os
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from brote.cli import options
from brote.cli.console import print_notes
from brote.text import LANGUAGES

if TYPE_CHECKING:
    from brote.data.options import Options


def _option(flag: str, metavar: str, about: str, kind: Any = str) -> Any:
    return Annotated[kind | None, Option(flag, metavar=metavar, help=about)]


OPTIONS = {
    "country": options.Country,
    "population": options.Population,
    "since": options.Since,
    "until": options.Until,
    "column": _option(
        "--column", "SERIES=NAME", "The column that holds a series; in a line list, its dates.", list[str]
    ),
    "kind": _option("--kind", "SERIES=KIND", "What a series counts: new, cumulative or level.", list[str]),
    "where": _option("--where", "COLUMN=VALUE", "Keep only these rows; repeatable.", list[str]),
    "add_up": _option(
        "--add-up", "COLUMN", "Add rows that differ only in this column; repeatable.", list[str]
    ),
    "sheet": _option("--sheet", "[SERIES=]NAME", "The sheet of a workbook, or the file in a zip.", list[str]),
    "layout": _option("--layout", "across|down|people", "Where the dates run, or a row per person."),
    "date_column": _option("--date-column", "NAME", "The column of dates."),
    "region_column": _option("--region-column", "NAME", "The column of regions."),
    "date_order": _option("--date-order", "dmy|mdy|ymd", "Day, month or year first."),
    "date_marks": _option("--date-marks", "end|start", "Whether a date ends or starts its week."),
    "week_system": _option("--week-system", "epi|iso", "Weeks from Sunday, or from Monday."),
    "period": _option(
        "--period", "N|month|gap", "The days that a count covers, or all since the row before."
    ),
    "decimal": _option("--decimal", "point|comma", "The decimal mark."),
    "separator": _option("--separator", "C", "The character between cells, or tab, or space."),
    "absent": _option("--absent", "zero|missing", "What a date with no row means."),
    "last_counts": _option(
        "--last-counts", "complete|incomplete", "Whether late reports are to come. Default: brote judges."
    ),
    "reported_column": _option("--reported-column", "NAME", "The date on which each row became known."),
    "by": _option(
        "--by", "NAME[=COLUMN]", "Keep a column, such as age, as a dimension; repeatable.", list[str]
    ),
    "groups": _option(
        "--groups", "NAME=A,B", "The groups of a dimension, such as age=0-19,20-59,60+.", list[str]
    ),
    "places": _option("--places", "FILE", "Your own places: name, and any of code, alias and population."),
    "encoding": _option("--encoding", "NAME", "Of a text file, such as cp1252."),
}


def _sources(files: list[str]) -> dict[str, str | list[str]]:
    """Return each series' file, or a list where it has several. A file may be given with no series."""
    from brote.data.files import UNNAMED

    found: dict[str, list[str]] = {}
    name = UNNAMED
    for item in files:
        if item != "-" and not os.path.exists(item) and ("=" in item or not re.search(r"[*?]", item)):
            ((name, item),) = options.pairs([item], "SERIES=FILE, such as cases=Confirmados.csv").items()
        elif name != UNNAMED:
            options.pairs([item], "SERIES=FILE, such as cases=Confirmados.csv")
        found.setdefault(name, []).append(item)
    return {name: own[0] if len(own) == 1 else own for name, own in found.items()}


def _options(given: dict[str, Any]) -> "Options":
    from brote.data.options import Options

    wanted, sheets = given.get("region") or (), given["sheet"] or []
    by_series = len(sheets) != 1 or "=" in sheets[0]
    parsed: dict[str, Any] = {
        "column": options.pairs(given["column"], "--column SERIES=NAME"),
        "kind": options.pairs(given["kind"], "--kind SERIES=KIND"),
        "where": options.pairs(given["where"], "--where COLUMN=VALUE"),
        "sheet": options.pairs(sheets, "--sheet SERIES=NAME") if by_series else sheets[0],
        "by": {
            name.strip(): column.strip() or None
            for name, _, column in (by.partition("=") for by in given["by"] or ())
        },
        "groups": options.pairs(given["groups"], "--groups NAME=A,B"),
        "add_up": tuple(given["add_up"] or ()),
        "wanted": (wanted,) if isinstance(wanted, str) else tuple(wanted),
    }
    return Options(**({name: given[name] for name in OPTIONS} | parsed))


def reads_counts(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, `counts`, by SERIES=FILE... and the options for reading.

    The command gets every region; its `region`, if it has one, tells the reader which are wanted. An option
    for reading that it declares too goes to both. Its `reading`, if it has one, gets --column and --kind.
    """
    keyword = inspect.Parameter.KEYWORD_ONLY
    own = dict(list(inspect.signature(command).parameters.items())[1:])
    added = {name: kind for name, kind in OPTIONS.items() if name not in own}
    parameters = [
        inspect.Parameter("files", keyword, annotation=options.Files),
        *(parameter.replace(kind=keyword) for name, parameter in own.items() if name != "reading"),
        *(inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in added.items()),
    ]

    @functools.wraps(command)
    def run(files: list[str], **given: Any) -> None:
        from brote.data.reader import read_counts

        chosen = _options(given)
        if "until" in own and given.get("vintages"):
            # Cut at that date, a later release would pass for the release of that date.
            chosen = dataclasses.replace(chosen, until=None)
        counts = read_counts(_sources(files), chosen)
        print_notes(counts.notes, given["lang"] if given.get("lang") in LANGUAGES else None)
        given["reading"] = {"column": chosen.column, "kind": chosen.kind}
        command(counts, **{name: given[name] for name in own})

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
