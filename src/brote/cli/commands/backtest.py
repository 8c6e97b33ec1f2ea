"""brote backtest"""

from typing import Annotated, Any

from typer import Option

from brote.cli import options
from brote.cli.console import progress_bar
from brote.cli.reading import reads_counts


@reads_counts
def backtest(
    counts: Any,
    first: Annotated[
        str, Option("--from", metavar="DATE", help="The first origin: the last day that it sees.")
    ],
    last: Annotated[str, Option("--to", metavar="DATE", help="The last origin.")],
    output: options.Output,
    every: Annotated[int, Option("--every", metavar="N", help="Days between origins.")] = 7,
    region: options.Region = None,
    model: options.ModelName = "key-dates",
    weeks: options.Weeks = 4,
    method: options.Method = "laplace",
    samples: options.Samples = None,
    calendar: options.Calendar = None,
    vintages: options.Vintages = None,
    set: options.Set = None,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    lang: options.Lang = "en",
    figures: options.Figures = None,
    reading: Any = None,
) -> None:
    """Forecast from past dates, and score against what came."""
    import brote
    from brote.folders import check_output
    from brote.forecasting import read_releases
    from brote.reporting import check_options
    from brote.text import Language, Text

    check_options(lang, figures)
    check_output(output)
    say = Language(lang)
    with progress_bar() as show:
        result = brote.backtest(
            counts,
            first=first,
            last=last,
            every=every,
            region=region,
            model=model,
            weeks=weeks,
            method=method,
            samples=samples,
            calendar=calendar,
            vintages=read_releases(vintages, counts, **reading) if vintages else None,
            set=options.pairs(set, "--set NAME=VALUE"),
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=lambda step, *parts: show(say(step), *parts),
        )
    result.save(output, lang=lang, figures=figures)
    print(result.summary(lang))
    print(say(Text("Report: {path}", path=str(output / "report.html"))))


COMMANDS = {"backtest": backtest}
