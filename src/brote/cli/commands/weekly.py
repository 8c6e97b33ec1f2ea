"""The weekly routine's commands: weekly, channel and export."""

import inspect
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import brote
from brote.cli import options, reading
from brote.cli.console import print_notes, progress_bar
from brote.cli.shared import FLAGS
from brote.text import Language, Text, own_language

Rule = Annotated[
    str | None, Option("--rule", metavar="RULE", help="quartiles (the default), geometric or farrington.")
]
Years = Annotated[int | None, Option("--years", metavar="N", help="Past years in the channel. Default: 5.")]
SkipYear = Annotated[
    list[int] | None, Option("--skip-year", metavar="YEAR", help="An epidemic year to leave out; repeatable.")
]
# What `weekly` passes on to reading and forecasting. None has a default here, since the folder has those.
FOR_READING = {name: kind for name, kind in reading.OPTIONS.items() if name not in ("by", "groups")}
FOR_FORECASTING = {name: kind for name, kind in FLAGS.items() if name != "figures"}
FOR_FORECASTING["model"] = Annotated[
    str | None, Option("--model", metavar="MODEL", help="A model to fit in each place. Default: none.")
]


def weekly(
    folder: Annotated[Path, Argument(metavar="FOLDER", help="Where the releases and bulletins are kept.")],
    files: Annotated[
        list[str] | None,
        Argument(metavar="SERIES=FILE...", help="This week's files, such as cases=dengue.csv."),
    ] = None,
    title: Annotated[
        str | None, Option("--title", metavar="TEXT", help="Of the bulletin. Default: the disease.")
    ] = None,
    rule: Rule = None,
    years: Years = None,
    skip_year: SkipYear = None,
    threshold: Annotated[
        float | None,
        Option("--threshold", metavar="RATE", help="Give the chance of passing this, per 100,000."),
    ] = None,
    map: Annotated[Path | None, Option("--map", metavar="FILE", help="A GeoJSON file of the places.")] = None,
    accept: Annotated[
        bool, Option("--accept", help="Take files that look cut short, or unlike the last.")
    ] = False,
    **given: Any,
) -> None:
    """Add this week's files to a folder, and write the bulletin. The folder remembers the options."""
    chosen = reading._options(dict.fromkeys(reading.OPTIONS) | given)
    given |= {name: getattr(chosen, name) for name in FOR_READING if given[name]}
    given |= {"set": options.pairs(given["set"], "--set NAME=VALUE"), "skip_year": skip_year}
    given = {name: value for name, value in given.items() if value not in ([], {})}
    sources: Any = reading._sources(files) if files else None
    sources = sources[""] if sources and "" in sources else sources
    own: dict[str, Any] = {"title": title, "rule": rule, "years": years, "threshold": threshold, "map": map}
    stored = _language_of(folder)
    say = Language(given["lang"] or stored or own_language())
    if not stored:
        given["lang"] = say.lang
    with progress_bar() as show:
        bulletin = brote.weekly(
            folder,
            sources,
            accept=accept,
            progress=lambda step, *parts: show(say(step), *parts),
            **own,
            **given,
        )
    if bulletin.changed:
        print_notes(bulletin.notes, say.lang)
    else:
        print_notes(
            [Text("The folder already has these counts and options, so nothing was changed.")], say.lang
        )
    print(bulletin.summary())
    print(say(Text("Bulletin: {path}", path=str(folder / "bulletin.html"))))


def _language_of(folder: Path) -> str | None:
    from brote.routine import WeeklyFolder
    from brote.routine.folder import SETTINGS

    settings = WeeklyFolder(folder).settings() if (folder / SETTINGS).exists() else None
    return settings.lang if settings else None


weekly.__signature__ = inspect.Signature(  # type: ignore[attr-defined]
    [
        *list(inspect.signature(weekly).parameters.values())[:-1],
        *(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in (FOR_FORECASTING | FOR_READING).items()
        ),
    ]
)


@reading.reads_counts
def channel(
    counts: Any,
    year: Annotated[
        int | None, Option("--year", metavar="YEAR", help="Default: that of the last count.")
    ] = None,
    years: Years = 5,
    skip_year: SkipYear = None,
    rule: Rule = "quartiles",
    region: options.Region = None,
    until: options.Until = None,
    vintages: options.Vintages = None,
    output: Annotated[
        Path | None, Option("-o", "--output", metavar="DIR", help="A folder for the CSV and charts.")
    ] = None,
    lang: options.Lang = "en",
    figures: options.Figures = None,
) -> None:
    """Print, as CSV, the endemic channel: each week of a year against the years before."""
    given = {name: value for name, value in locals().items() if name != "counts"}
    from brote.data import to_csv

    given |= {"skip_year": skip_year or (), "until": until if vintages else None}
    table = brote.channel(counts, **given)
    print_notes(table.attrs["notes"], lang)
    sys.stdout.write(to_csv(table))
    if output:
        print_notes([Text("Report: {path}", path=str(output / "report.html"))], lang)


def export(
    run: Annotated[
        Path, Argument(metavar="RUN", help="A run folder, or a weekly folder for its latest run.")
    ],
    to: Annotated[
        str, Option("--to", metavar="xlsx|samples|hub", help="A workbook, trajectories, or a submission.")
    ],
    output: Annotated[
        Path, Option("-o", "--output", metavar="PATH", help="The file; for a hub, the folder.")
    ],
    tasks: Annotated[Path | None, Option("--tasks", metavar="FILE", help="The hub's tasks.json.")] = None,
    target: Annotated[
        str | None, Option("--target", metavar="NAME", help="The hub's name for the series.")
    ] = None,
    model_id: Annotated[
        str | None, Option("--model-id", metavar="TEAM-MODEL", help="Your name at the hub.")
    ] = None,
    series: Annotated[
        str | None, Option("--series", metavar="NAME", help="The one to submit, of several.")
    ] = None,
    samples: Annotated[int | None, Option("--samples", metavar="N", help="How many trajectories.")] = None,
    lang: options.Lang = "en",
) -> None:
    """Write a run as an Excel workbook, as trajectories, or as a forecast hub's submission."""
    given = {name: value for name, value in locals().items() if name != "run"}
    print(brote.export(run, **given, note=lambda note: print_notes([note], given["lang"])))


COMMANDS = {"weekly": weekly, "channel": channel, "export": export}
