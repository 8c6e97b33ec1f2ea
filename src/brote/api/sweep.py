"""Outcomes over a range of one or two parameters, and the best value."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from brote.api.answers import Answer
from brote.api.subject import DrawSource, ModelOrRun, chosen_takeoff, open_subject
from brote.errors import InputError
from brote.inference.method import Progress, silent
from brote.model.model import Value
from brote.reporting import Page
from brote.reporting.sweep import sweep_page
from brote.text import Text
from brote.whatif.grid import Grid, read_axes, run_grid
from brote.whatif.optimum import Optimum, find_optimum, read_objective
from brote.whatif.outcomes import choose_measures, quantiles


class Sweep(Answer):
    """A model's outcomes at each value of one or two parameters, as `brote.sweep` gives them."""

    def __init__(self, grid: Grid, optimum: Optimum | None) -> None:
        self._grid, self._optimum, self._subject = grid, optimum, grid.subject

    @cached_property
    def table(self) -> pd.DataFrame:
        """The outcomes at each point, as in sweep.csv: the parameters, then `quantity, outcome, median, low,
        high`.
        """
        return self._flagged(self._grid.table())

    @property
    def optimum(self) -> dict[str, Any] | None:
        """The best values found, as in optimum.json; None without `minimize`.

        `parameters` are where the median outcome is least, and `value`, `low` and `high` are the outcome
        there. `spread` has the median and 95% interval of each draw's own optimum.
        """
        if not (best := self._optimum):
            return None
        parameters, spread = {}, {}
        for axis, value, own in zip(self._grid.axes, best.point, best.by_draw.T, strict=True):
            parameters[axis.name], *summary = axis.shown(self._subject, [value, *quantiles(own)]).tolist()
            spread[axis.name] = dict(zip(("median", "low", "high"), summary, strict=True))
        return {
            "minimize": "{1}({0})".format(*best.objective),
            "parameters": parameters,
            **dict(zip(("value", "low", "high"), best.value.tolist(), strict=True)),
            "spread": spread,
            "on_edge": list(best.on_edge),
            "flat": best.flat,
            "converged": self.converged,
        }

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what was assumed or left out."""
        return self._grid.notes

    def _page(self) -> Page:
        return sweep_page(self._grid, self._optimum)

    def _files(self) -> dict[str, Any]:
        return {"sweep.csv": self.table} | ({"optimum.json": self.optimum} if self._optimum else {})


def sweep(
    subject: ModelOrRun,
    ranges: Mapping[str, str | Sequence[Any]],
    *,
    days: int,
    minimize: str | None = None,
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
) -> Sweep:
    """The outcomes over a range of one or two parameters, with the same draws at every point.

    ```python
    brote.sweep("sir", {"beta": (0.2, 0.6, 9)}, days=200).table
    ```

    Args:
        subject: A model, as `load_model` takes it; or a `Run`, or its folder.
        ranges: For each parameter or curve, (low, high, how many values), in numbers or dates.
        minimize: An outcome of a quantity, such as "peak(cases)". `optimum` then says where its median is
            least, which may be between the points.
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
    objective = None if minimize is None else read_objective(minimize)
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
    axes = read_axes(opened, ranges)
    for axis in axes:
        if axis.name in (set or ()):
            raise InputError(
                Text('"{axis}" is both swept and given by --set.', axis=axis.name),
                Text("Leave out one of the two."),
            )
    measures = choose_measures(
        opened.model,
        quantities,
        capacity,
        first=objective[:1] if objective else (),
        outbreak=chosen_takeoff(opened, takeoff),
    )
    if objective and objective[0] != measures.featured[0]:
        raise InputError(
            Text(
                '--minimize "{minimize}": name one group, as in {example}.',
                minimize=minimize,
                example=measures.featured[0],
            )
        )
    grid = run_grid(opened, axes, measures, objective, progress or silent)
    return Sweep(grid, find_optimum(grid, objective, progress or silent) if objective else None)
