"""What if: scenarios beside the baseline."""

import os
import re
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from brote.api.answers import Answer
from brote.api.subject import DrawSource, ModelOrRun, chosen_takeoff, open_subject
from brote.errors import InputError
from brote.inference.method import Progress, silent
from brote.model import Model, parse_scenarios
from brote.model.check import check_scenarios
from brote.model.model import Value
from brote.model.parts import Scenario
from brote.model.source import Entry, read_text
from brote.reporting import Page
from brote.reporting.scenarios import scenarios_page
from brote.text import Text
from brote.whatif.comparison import Comparison, compare
from brote.whatif.outcomes import choose_measures

ScenarioSource = str | os.PathLike[str] | Mapping[str, Any]


class Scenarios(Answer):
    """The outcomes of scenarios and of their baseline, as `brote.scenarios` gives them.

    The baseline is the model with no change. Start from `summary()`, `outcomes` or `plot()`.
    """

    def __init__(self, comparison: Comparison) -> None:
        self._comparison, self._subject = comparison, comparison.subject

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        """Each outcome's median and 95% interval, and those of its change from the baseline: outcomes.csv."""
        return self._flagged(self._comparison.outcomes.copy())

    @cached_property
    def curves(self) -> pd.DataFrame:
        """What the report draws, as in curves.csv: `scenario, quantity, day, date, median, low, high`."""
        return self._flagged(self._comparison.curves())

    @cached_property
    def by_draw(self) -> pd.DataFrame:
        """The outcomes of every draw: `scenario, quantity, draw`, then a column for each outcome."""
        return self._flagged(self._comparison.by_draw())

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what was assumed or left out."""
        return self._comparison.notes

    def _page(self) -> Page:
        return scenarios_page(self._comparison)

    def _files(self) -> dict[str, pd.DataFrame]:
        return {"outcomes.csv": self.outcomes, "curves.csv": self.curves}


def scenarios(
    subject: ModelOrRun,
    scenarios: ScenarioSource | None = None,
    *,
    days: int,
    capacity: Mapping[str, float | str] | None = None,
    quantities: Sequence[str] | None = None,
    draws: DrawSource = "values",
    samples: int | None = None,
    set: Mapping[str, Value] | None = None,
    country: str | None = None,
    population: float | None = None,
    stochastic: bool = False,
    step: float | str | None = None,
    takeoff: int | None = None,
    seed: int = 1,
    progress: Progress | None = None,
) -> Scenarios:
    """Run scenarios beside the baseline, all on the same draws, and compare their outcomes.

    ```python
    brote.scenarios("sir", {"masks": {"set": {"beta": 0.25}}}, days=200).outcomes
    ```

    Args:
        subject: A model, as `load_model` takes it; or a `Run`, or its folder.
        scenarios: A scenario file, its text, or a dictionary with its keys. By default, the model's own.
        days: How many days to run: from a model's start, or past a run's last count. A run's outcomes are
            about those days only.
        capacity: Thresholds such as `{"H": 300}`, for the chance and the day of passing them.
        quantities: What to measure. By default, the observations, the flows that infect, and the
            compartments. With dimensions, "H[60+]" is one group and "H[age]" each age, here and in
            `capacity`.
        draws: The values that a model runs over: "values" for its own, "prior" for draws from its priors, or
            a file or DataFrame with a column for each parameter. A run always uses its posterior.
        samples: How many draws to use. From priors or a fit, 1,000 by default.
        set: New values for parameters, such as `{"beta": 0.3}`.
        country: An ISO code, such as "MX", which applies the model's values for that country.
        population: The number of people, in place of the model's.
        stochastic: Run in whole people, by chance, on `samples` paths.
        step: With `stochastic`, the days of a fixed time step. By default brote chooses the steps.
        takeoff: With `stochastic`, the number of people that an outbreak must infect to count as taking off.
        seed: The same seed gives the same numbers.
        progress: A function that is called with a step's name, the parts done and their total. An exception
            raised in it cancels the job.
    """
    opened = open_subject(
        subject,
        days=days,
        draws=draws,
        samples=samples,
        set=set,
        country=country,
        population=population,
        seed=seed,
        stochastic=stochastic,
        step=step,
    )
    chosen = opened.model.scenarios if scenarios is None else _read(scenarios, opened.model)
    if not chosen and not opened.stochastic and (scenarios is not None or not capacity):
        where = (
            scenarios
            if isinstance(scenarios, os.PathLike)
            else Text("the file given")
            if scenarios
            else opened.model.name
        )
        raise InputError(
            Text("There are no scenarios in {where}.", where=where),
            Text(
                'Give a file with such lines as:\n  [scenarios.lockdown]\n  scale = [{ name = "beta", by '
                "= 0.7, from = 30, to = 60 }]"
            ),
        )
    measures = choose_measures(
        opened.model, quantities, capacity, by_group=True, outbreak=chosen_takeoff(opened, takeoff)
    )
    return Scenarios(compare(opened, chosen, measures, progress or silent))


def _read(source: ScenarioSource, model: Model) -> Mapping[str, Scenario]:
    if isinstance(source, Mapping):
        given = source["scenarios"] if list(source) == ["scenarios"] else source
        table = Entry({str(name): one for name, one in given.items()}, ("scenarios",), {(): "scenarios"})
        found = {
            e.key: e.value if isinstance(e.value, Scenario) else Scenario.read(e) for e in table.entries()
        }
        check_scenarios(model, table, found)
        return found
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            Text("Give scenarios as a file, its text or a dict, not a {type}.", type=type(source).__name__)
        )
    if isinstance(source, str) and re.search(r"\n|^\s*\[?scenarios\b.*[]=]", source):
        return parse_scenarios(source, "scenarios", model)
    return parse_scenarios(read_text(source), str(source), model)
