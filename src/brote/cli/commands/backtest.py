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
) -> None:
    """Forecast from past dates, and score against what came."""
    import brote
    from brote.folders import check_output
    from brote.reporting import check_options

    check_options(lang, figures)
    check_output(output)
    with progress_bar() as progress:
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
            vintages=vintages,
            set=options.pairs(set, "--set NAME=VALUE"),
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
    result.save(output, lang=lang, figures=figures)
    print(result.summary(lang))


COMMANDS = {"backtest": backtest}
