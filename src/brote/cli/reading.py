"""The arguments and options of every command that reads counts."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from brote.cli import options
from brote.cli.console import print_notes
from brote.errors import InputError

if TYPE_CHECKING:
    from brote.data import Counts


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
    "period": _option("--period", "N|gap", "The days that a count covers, or all since the row before."),
    "decimal": _option("--decimal", "point|comma", "The decimal mark."),
    "separator": _option("--separator", "C", "The character between cells, or tab, or space."),
    "encoding": _option("--encoding", "NAME", "Of a text file, such as cp1252."),
}


def _read(files: list[str], wanted: str | list[str] | None, given: dict[str, Any]) -> "Counts":
    from brote.data.options import Options
    from brote.data.reader import UNNAMED, read_counts

    alone = len(files) == 1 and ("=" not in files[0] or Path(files[0]).is_file())
    sheets = given["sheet"] or []
    by_series = len(sheets) != 1 or "=" in sheets[0]
    given |= {
        "column": options.pairs(given["column"], "--column SERIES=NAME"),
        "kind": options.pairs(given["kind"], "--kind SERIES=KIND"),
        "where": options.pairs(given["where"], "--where COLUMN=VALUE"),
        "sheet": options.pairs(sheets, "--sheet SERIES=NAME") if by_series else sheets[0],
        "add_up": tuple(given["add_up"] or ()),
        "wanted": (wanted,) if isinstance(wanted, str) else tuple(wanted or ()),
    }
    if alone and not (files[0] == "-" or Path(files[0]).exists()):
        raise InputError(
            f'"{files[0]}" is not a file, nor of the form SERIES=FILE, such as cases=Confirmados.csv.'
        )
    return read_counts(
        {UNNAMED: files[0]} if alone else options.pairs(files, "SERIES=FILE"), Options(**given)
    )


def reads_counts(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, `counts`, by SERIES=FILE... and the options for reading.

    The command gets every region. Its own `region`, if it has one, tells the reader which are wanted, and
    an option for reading that it declares too goes to both.
    """
    keyword = inspect.Parameter.KEYWORD_ONLY
    _, *own = inspect.signature(command).parameters.values()
    shared = {parameter.name for parameter in own} & OPTIONS.keys()
    parameters = [
        inspect.Parameter("files", keyword, annotation=options.Files),
        *(parameter.replace(kind=keyword) for parameter in own),
        *(
            inspect.Parameter(name, keyword, default=None, annotation=kind)
            for name, kind in OPTIONS.items()
            if name not in shared
        ),
    ]

    @functools.wraps(command)
    def run(files: list[str], **given: Any) -> None:
        counts = _read(
            files,
            given.get("region"),
            {name: given[name] if name in shared else given.pop(name) for name in OPTIONS},
        )
        print_notes(counts.notes, "es" if given.get("lang") == "es" else "en")
        command(counts, **given)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
