import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated

from typer import Option

import brote
from brote.cli import options
from brote.cli.console import print_notes, progress_bar
from brote.cli.reading import reads_counts
from brote.errors import InputError
from brote.text import Text

if TYPE_CHECKING:
    from pandas import DataFrame

    from brote.data import Counts


def _print(table: "DataFrame", notes: Iterable[str], counts: "Counts") -> None:
    import pandas as pd

    from brote.data import DAY_ZERO, to_csv

    if not counts.dated:
        dates = table.select_dtypes("datetime")
        table = table.assign(**{name: (dates[name] - pd.Timestamp(DAY_ZERO)).dt.days for name in dates})
    flags = {name: table[name].map({True: "yes", False: "no"}) for name in table.select_dtypes(bool)}
    print_notes(notes)
    sys.stdout.write(to_csv(table.assign(**flags)))


@reads_counts
def rt(
    counts: "Counts",
    si_mean: Annotated[
        float | None, Option("--si-mean", metavar="DAYS", help="The serial interval's mean.")
    ] = None,
    si_sd: Annotated[float | None, Option("--si-sd", metavar="DAYS", help="Its standard deviation.")] = None,
    disease: Annotated[
        str | None, Option("--disease", metavar="NAME", help="Take both from this disease.")
    ] = None,
    vintages: options.Vintages = None,
    window: Annotated[int, Option("--window", metavar="DAYS", help="Days that share one estimate.")] = 7,
    region: options.Region = None,
) -> None:
    """Print, as CSV, the reproduction number Rt from counts alone."""
    table = brote.rt(
        counts, si_mean=si_mean, si_sd=si_sd, window=window, region=region, disease=disease, vintages=vintages
    )
    _print(table, table.attrs["notes"], counts)


@reads_counts
def richards(
    counts: "Counts",
    region: options.Region = None,
    split: Annotated[
        list[str] | None, Option("--split", metavar="DATE", help="Start a new period here; repeatable.")
    ] = None,
    final_size: Annotated[
        str | None, Option("--final-size", metavar="LOW:HIGH", help="Bounds on the outbreak's final size.")
    ] = None,
    seed: options.Seed = 1,
) -> None:
    """Print, as CSV, the growth rate and doubling time of a Richards curve."""
    low, _, high = (final_size or "").partition(":")
    try:
        bounds = (float(low), float(high)) if final_size else None
    except ValueError:
        raise InputError(
            Text('--final-size "{final_size}" is not LOW:HIGH, such as 1000:450000.', final_size=final_size)
        ) from None
    with progress_bar() as progress:
        curves = brote.richards(
            counts, region=region, split=split or (), final_size=bounds, seed=seed, progress=progress
        )
    _print(curves.table, curves.notes, counts)


@reads_counts
def fatality(
    counts: "Counts",
    lag: Annotated[list[int], Option("--lag", metavar="DAYS", help="From a case to its death; repeatable.")],
    region: options.Region = None,
) -> None:
    """Print, as CSV, case fatality with a delay, from cases=FILE and deaths=FILE."""
    table = brote.fatality(counts, lag=lag, region=region)
    _print(table, table.attrs["notes"], counts)


COMMANDS = {"rt": rt, "richards": richards, "fatality": fatality}
