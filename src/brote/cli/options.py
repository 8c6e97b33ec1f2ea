"""Options that mean the same wherever they appear."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from brote.errors import InputError
from brote.text import Text

Files = Annotated[list[str], Argument(metavar="SERIES=FILE...", help="Such as cases=Confirmados.csv.")]
Output = Annotated[Path, Option("-o", "--output", metavar="DIR", help="The folder to write.")]
ModelName = Annotated[str, Option("--model", metavar="MODEL", help="A shipped model's name, or a file.")]
Region = Annotated[
    list[str] | None, Option("--region", metavar="R", help="A name, a code or 'all'; repeatable.")
]
Country = Annotated[str | None, Option("--country", metavar="CC", help="ISO code, such as MX or PE.")]
Population = Annotated[
    float | None, Option("--population", metavar="N", help="Where neither file nor country gives it.")
]
Since = Annotated[str | None, Option("--since", metavar="DATE", help="Use only counts from this date.")]
Until = Annotated[str | None, Option("--until", metavar="DATE", help="Use only counts up to this date.")]
Days = Annotated[
    int, Option("--days", metavar="N", help="Days from a model's start, or past a run's last count.")
]
Weeks = Annotated[int, Option("--weeks", metavar="N", help="Weeks to forecast.")]
Draws = Annotated[
    str, Option("--draws", metavar="values|prior|FILE", help="What a model runs over. A run uses its fit.")
]
Samples = Annotated[int | None, Option("--samples", metavar="N", help="How many draws.")]
Capacity = Annotated[
    list[str] | None, Option("--capacity", metavar="NAME=N", help="A threshold, such as beds; repeatable.")
]
Set = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Pin a parameter; repeatable.")]
Method = Annotated[
    str, Option("--method", metavar="M", help="nuts, laplace, twalk, rejection, least-squares or particle.")
]
Calendar = Annotated[
    str | None, Option("--calendar", metavar="FILE|none", help="Your own key dates, or none.")
]
Vintages = Annotated[
    Path | None, Option("--vintages", metavar="DIR", help="Other releases of the files, for the nowcast.")
]
Seed = Annotated[int, Option("--seed", metavar="N", min=0, help="Same seed, same numbers.")]
Jobs = Annotated[int | None, Option("--jobs", metavar="N", min=1, help="Cores to use. Default: all.")]
Stochastic = Annotated[bool, Option("--stochastic", help="Run in whole people, by chance.")]
Step = Annotated[
    str | None, Option("--step", metavar="DAYS", help="In whole people: a fixed step, such as 0.25 or 1/12.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run regions on this Dask cluster.")
]
Lang = Annotated[str, Option("--lang", metavar="en|es", help="Language of the report.")]
Figures = Annotated[
    str | None, Option("--figures", metavar="svg|png", help="Also save each figure as a file.")
]


def pairs(items: Iterable[str] | None, form: str) -> dict[str, str]:
    """Split arguments written `NAME=VALUE`; `form` shows the user how, such as "--set NAME=VALUE"."""
    found: dict[str, str] = {}
    for item in items or ():
        name, equals, value = (part.strip() for part in item.partition("="))
        if not (name and equals and value):
            raise InputError(Text('"{item}" is not of the form {form}.', item=item, form=form))
        if name in found:
            raise InputError(
                Text('"{name}" is given twice in {form}.', name=name, form=form), Text("Give it once.")
            )
        found[name] = value
    return found
