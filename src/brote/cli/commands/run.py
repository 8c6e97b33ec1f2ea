"""The main job's commands: demo, forecast, fit and report."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument

from brote.cli import options
from brote.cli.console import print_notes, progress_bar
from brote.cli.reading import reads_counts


def _run(counts: Any, set: list[str] | None, **given: Any) -> None:
    from brote.api.run import run
    from brote.text import Language, Text

    say = Language(given["lang"])
    with progress_bar() as show:
        pinned = options.pairs(set, "--set NAME=VALUE")
        result = run(counts, set=pinned, progress=lambda step, *parts: show(say(step), *parts), **given)
    print_notes([note for note in getattr(result, "notes", ()) if note not in counts.notes], given["lang"])
    failed = getattr(result, "failed", {})
    for region in list(failed)[:20]:
        print(f"{region}: {failed[region]}", file=sys.stderr)
    print(result.summary(given["lang"]))
    print(say(Text("Report: {path}", path=str(given["output"] / "report.html"))))


def demo(
    output: options.Output = Path("demo"),
    method: options.Method = "nuts",
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    lang: options.Lang = "en",
    figures: options.Figures = None,
) -> None:
    """The main job on a simulated example. Needs no files or network."""
    given = dict(locals())
    from brote.api.example import example

    unused = dict.fromkeys(["region", "set", "samples", "calendar", "until", "vintages", "scheduler"])
    _run(example(), model="key-dates", weeks=4, **given, **unused)


@reads_counts
def forecast(
    counts: Any,
    output: options.Output,
    region: options.Region = None,
    weeks: options.Weeks = 4,
    model: options.ModelName = "key-dates",
    set: options.Set = None,
    method: options.Method = "nuts",
    samples: options.Samples = None,
    calendar: options.Calendar = None,
    until: options.Until = None,
    vintages: options.Vintages = None,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    lang: options.Lang = "en",
    figures: options.Figures = None,
    reading: Any = None,
) -> None:
    """Read the files, fit a model, forecast, and write a report."""
    _run(**locals())


@reads_counts
def fit(
    counts: Any,
    output: options.Output,
    region: options.Region = None,
    model: options.ModelName = "key-dates",
    set: options.Set = None,
    method: options.Method = "nuts",
    samples: options.Samples = None,
    calendar: options.Calendar = None,
    until: options.Until = None,
    vintages: options.Vintages = None,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    lang: options.Lang = "en",
    figures: options.Figures = None,
    reading: Any = None,
) -> None:
    """The same as forecast, without the forecast."""
    _run(**locals(), weeks=None)


def report(
    run: Annotated[Path, Argument(metavar="RUN", help="A run folder.")],
    lang: options.Lang = "en",
    figures: options.Figures = None,
) -> None:
    """Draw a run's report again, as one file that stands alone."""
    from brote.api.results import open_run
    from brote.folders import adding_to

    opened = open_run(run)
    with adding_to(run):
        opened._report(run, lang, figures)
    print(opened.summary(lang))
    print(run / "report.html")


COMMANDS = {"demo": demo, "forecast": forecast, "fit": fit, "report": report}
