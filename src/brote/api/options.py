"""The keyword arguments that `fit`, `forecast` and `backtest` share, by subject, with their defaults.

Each is declared here alone. The functions and the commands take them from here, so this file imports little.
"""

import datetime as dt
import functools
import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ParamSpec, TypedDict, TypeVar

if TYPE_CHECKING:
    import pandas as pd

    from brote.forecasting import Forecaster
    from brote.model import ModelSource

Location = str | os.PathLike[str]


class ModelOptions(TypedDict, total=False):
    """disease: "covid-19", "influenza", "rsv", "dengue", "measles", "other", or a disease file.
    model: a shipped model's name, a file, a `Model`, or "none". By default, the disease's.
    set: values that pin the model's parameters.
    method: "nuts", "laplace", "twalk", "rejection", "least-squares" or "particle"; `samples` is the draws
        to keep. `step` is the days of a fixed step, for "particle".
    calendar: a file or table of key dates, or "none". By default, the country's.
    vintages: a folder of other releases of the files, from which late reports are learnt.
    """

    disease: Location | None
    model: "ModelSource | None"
    set: Mapping[str, Any] | None
    method: str
    samples: int | None
    step: float | str | None
    calendar: "Location | pd.DataFrame | None"
    vintages: Location | None


class ForecastOptions(TypedDict, total=False):
    """horizon: the periods to forecast: 4 weeks, or 3 months for monthly counts. `weeks` says it in weeks.
    members: the forecasters to combine, as names or your own `Forecaster`s. By default, all that apply.
    """

    horizon: int | None
    weeks: int | None
    members: "str | Sequence[str | Forecaster] | None"


class JobOptions(TypedDict, total=False):
    """region: a name, a code, "all", or a list. The other regions in `counts` still teach the forecasters.
    seed: the same seed gives the same numbers.
    jobs, scheduler: cores to use, or the address of a Dask cluster. Neither changes the result.
    progress: called with a step's name, the parts done and their total; an exception from it cancels.
    """

    region: str | Sequence[str] | None
    seed: int
    jobs: int | None
    scheduler: str | None
    progress: Callable[[str, int, int], None] | None


class RunOptions(TypedDict, total=False):
    """until: the origin. Where there are releases, give it here and not to `read`.
    output: a folder to save to, with `lang` and `figures`. A run of many regions resumes from it.
    """

    until: dt.date | str | None
    output: Location | None
    lang: str
    figures: str | None


class FitArguments(ModelOptions, JobOptions, RunOptions, total=False): ...


class ForecastArguments(FitArguments, ForecastOptions, total=False): ...


class BacktestArguments(ModelOptions, ForecastOptions, JobOptions, total=False): ...


DEFAULTS = {"method": "nuts", "seed": 1, "lang": "en"}  # the others are None
BACKTEST_DEFAULTS = {"method": "laplace"}

P = ParamSpec("P")
T = TypeVar("T")


def takes(*groups: type, **defaults: Any) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """A decorator for a function of `**options`: it gets each option of these groups, given or by default.

    `help` and `inspect` show them as keyword arguments, and any other keyword is refused.
    """
    kinds = {name: kind for group in groups for name, kind in group.__annotations__.items()}
    filled: dict[str, Any] = {name: (DEFAULTS | defaults).get(name) for name in kinds}

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        plain = inspect.signature(function)
        own = [one for one in plain.parameters.values() if one.kind != one.VAR_KEYWORD]
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=filled[name], annotation=kind)
            for name, kind in kinds.items()
        ]
        signature = plain.replace(parameters=[*own, *added])

        @functools.wraps(function)
        def call(*arguments: Any, **given: Any) -> T:
            signature.bind(*arguments, **given)
            return function(*arguments, **(filled | given))

        call.__signature__ = signature  # type: ignore[attr-defined]
        call.__doc__ = "\n".join(
            [f"{inspect.getdoc(function)}\n", *(inspect.getdoc(one) or "" for one in groups)]
        )
        return call

    return decorate
