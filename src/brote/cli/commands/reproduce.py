from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import brote
from brote.cli import options
from brote.cli.console import progress_bar

NAMES = "hermosillo, seiard, superspreading, behaviour or key-dates."


def reproduce(
    study: Annotated[str, Argument(metavar="STUDY", help=NAMES)],
    output: options.Output,
    data: Annotated[Path, Option("--data", metavar="DIR", help="The folder that brote data fills.")] = Path(
        "data"
    ),
    seed: options.Seed = 1,
    lang: options.Lang = "en",
    figures: options.Figures = None,
) -> None:
    """Make a published study again from its public data, and check its claims."""
    from brote.folders import check_output
    from brote.reporting import check_options

    check_options(lang, figures)
    check_output(output)
    with progress_bar() as progress:
        result = brote.reproduce(study, data=data, seed=seed, progress=progress)
        result.save(output, lang=lang, figures=figures)
    print(f"{result.summary(lang)}\n{output / 'report.html'}")


COMMANDS = {"reproduce": reproduce}
