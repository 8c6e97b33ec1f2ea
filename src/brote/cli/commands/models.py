"""Commands on a model alone: simulate and models."""

import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brote.cli import options
from brote.cli.console import print_notes
from brote.errors import InputError
from brote.text import Text

File = Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="A new file to write.")]


def _deliver(text: str | Iterable[str], output: Path | None) -> None:
    from brote.folders import write_file

    if output is None:
        sys.stdout.writelines([text] if isinstance(text, str) else text)
    elif output.exists() or not output.parent.is_dir():
        raise InputError(
            Text("{output} already exists, or its folder does not.", output=output),
            Text("Give -o the name of a new file."),
        )
    else:
        write_file(output, text)


def simulate(
    model: Annotated[str, Argument(metavar="MODEL", help="A shipped model's name, or a file.")],
    days: options.Days,
    scenario: Annotated[str | None, Option(metavar="NAME", help="One of the model's scenarios.")] = None,
    set: options.Set = None,
    country: options.Country = None,
    population: options.Population = None,
    stochastic: options.Stochastic = False,
    samples: options.Samples = None,
    step: options.Step = None,
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    output: File = None,
) -> None:
    """Print a model's daily trajectory as CSV."""
    import brote
    from brote.data.csvfiles import csv_blocks
    from brote.engine import use_threads

    values = options.pairs(set, "--set NAME=VALUE")
    with use_threads(jobs):
        table = brote.simulate(
            model, days=days, scenario=scenario, set=values, country=country, population=population,
            stochastic=stochastic, samples=samples, step=step, seed=seed,
        )  # fmt: skip
    print_notes(table.attrs.pop("notes", ()))
    _deliver(csv_blocks(table), output)


def models(
    model: Annotated[str | None, Argument(metavar="[MODEL]", help="Print this model's file.")] = None,
    output: File = None,
    kernel: Annotated[bool, Option("--kernel", help="Print the model's generated source instead.")] = False,
) -> None:
    """List the shipped models, or copy one to start your own."""
    from brote.model.load import load_model, shipped_names, shipped_text

    if model is None:
        _deliver("".join(f"{name:16}{load_model(name).about}\n" for name in shipped_names()), output)
    elif kernel:
        from brote.engine import kernel_source

        _deliver(kernel_source(load_model(model)), output)
    else:
        text = shipped_text(model) if model in shipped_names() else None
        _deliver(text if text and "\nextends" not in f"\n{text}" else load_model(model).to_toml(), output)


COMMANDS = {"simulate": simulate, "models": models}
