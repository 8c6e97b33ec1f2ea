"""The keyword arguments that `fit`, `forecast` and `backtest` share, by subject, with their defaults.

Each is declared here alone, and described in the docstring of `forecast`. The functions and the commands take
them from here, so this file imports little.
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
    """What is fitted, and how."""

    disease: Location | None
    model: "ModelSource | None"
    set: Mapping[str, Any] | None
    method: str
    samples: int | None
    step: float | str | None
    calendar: "Location | pd.DataFrame | None"
    vintages: Location | None


class ForecastOptions(TypedDict, total=False):
    """What is forecast, and by whom."""

    horizon: int | None
    weeks: int | None
    members: "str | Sequence[str | Forecaster] | None"


class WorkOptions(TypedDict, total=False):
    """How the work is done."""

    seed: int
    jobs: int | None
    scheduler: str | None
    progress: Callable[[str, int, int], None] | None


class JobOptions(WorkOptions, total=False):
    """Which regions it is done for, and how."""

    region: str | Sequence[str] | None


class RunOptions(TypedDict, total=False):
    """The origin of a run, and its folder."""

    until: dt.date | str | None
    output: Location | None
    lang: str
    figures: str | None


# Without `region`, on which the type of the result depends.
class FitArguments(ModelOptions, WorkOptions, RunOptions, total=False): ...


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
        return call

    return decorate
