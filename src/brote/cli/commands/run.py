"""The main job's commands: demo, forecast, fit and report."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import brote
from brote.api.options import ForecastOptions, JobOptions, ModelOptions, RunOptions
from brote.cli import options
from brote.cli.commands.whatif import RunLang
from brote.cli.console import print_notes
from brote.cli.reading import reads_counts
from brote.cli.shared import call, offers
from brote.text import Language, Text


def _run(function: Any, counts: Any, **given: Any) -> None:
    lang = given["lang"]
    result = call(function, counts, lang, **given)
    said = {*counts.notes, *result.summary().splitlines()}
    print_notes([note for note in getattr(result, "notes", ()) if note not in said], lang)
    failed = getattr(result, "failed", {})
    print_notes(
        [Text("{place}: {reason}", place=name, reason=failed[name]) for name in list(failed)[:20]], lang
    )
    print(result.summary(lang))
    print(Language(lang)(Text("Report: {path}", path=str(given["output"] / "report.html"))))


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
    _run(brote.forecast, brote.example(), model="key-dates", **given)


@reads_counts
@offers(ModelOptions, ForecastOptions, JobOptions, RunOptions)
def forecast(counts: Any, output: options.Output, **given: Any) -> None:
    """Read the files, forecast, and write a report."""
    _run(brote.forecast, counts, output=output, **given)


@reads_counts
@offers(ModelOptions, JobOptions, RunOptions)
def fit(counts: Any, output: options.Output, **given: Any) -> None:
    """Fit a model to the files: the same as forecast, without the forecast."""
    _run(brote.fit, counts, output=output, **given)


def report(
    run: Annotated[Path, Argument(metavar="RUN", help="A run folder.")],
    lang: RunLang = None,
    figures: options.Figures = None,
    region: Annotated[
        str | None, Option(metavar="NAME", help="Draw the page of this one of its regions.")
    ] = None,
) -> None:
    """Draw a run's report again, as one file that stands alone."""
    from brote.api.results import open_run, region_folder
    from brote.folders import adding_to
    from brote.reporting.files import language_of

    if lang is None:  # a region that has no page yet speaks the language of its run
        within = run.resolve().parent.name == "regions" and not (run / "report.html").exists()
        lang = language_of(run.resolve().parent.parent if within else run)
    run = run if region is None else region_folder(run, region)
    opened = open_run(run)
    with adding_to(run):
        opened._report(run, lang, figures)
    print(opened.summary(lang))
    print(run / "report.html")


COMMANDS = {"demo": demo, "forecast": forecast, "fit": fit, "report": report}
