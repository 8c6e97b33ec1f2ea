"""Why: a model's R0, its stability, and what it is sensitive to."""

import datetime as dt
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from brote.analysis.by_group import ENTRIES_AT_ONCE, affordable
from brote.api.answers import Answer, as_json
from brote.api.arguments import whole
from brote.api.results import Run
from brote.api.subject import DrawSource, ModelOrRun, open_model_or_run, open_subject
from brote.data import parse_date
from brote.errors import InputError
from brote.model import Model
from brote.model.model import Value
from brote.model.parts import MAX_DAYS
from brote.reporting import Page
from brote.text import Text
from brote.whatif.findings import Findings
from brote.whatif.outcomes import choose_measures


class Analysis(Answer):
    """A model's R0, stability and sensitivity, as `brote.analyze` gives them.

    Over many draws each number is the median, and `intervals` has its 95% interval. Each part is worked out
    when it is first read.
    """

    def __init__(self, findings: Findings) -> None:
        self._findings, self._subject = findings, findings.subject

    @property
    def R0(self) -> float:
        """The basic reproduction number: how many people one case infects where nobody has been infected.

        It is the spectral radius of the next-generation matrix, at the disease-free equilibrium.
        """
        return float(self._findings.number[0])

    @property
    def R0_formula(self) -> str | None:
        """The formula of R0 in the model's own names, or None where there is no short one."""
        from brote.analysis.symbolic import as_text

        return as_text(algebra.number) if (algebra := self._findings.algebra) else None

    @property
    def R0_latex(self) -> str | None:
        """`R0_formula` in LaTeX."""
        from brote.analysis.symbolic import as_latex

        return as_latex(algebra.number) if (algebra := self._findings.algebra) else None

    @property
    def R0_by_group(self) -> dict[str, dict[str, float]]:
        """Each strain's R0, as {"strain": {"old": 1.8, "new": 2.7}}; `R0` is the highest.

        It covers every dimension whose groups do not keep each other's infections going.
        """
        return {
            one.dimension: dict(zip(one.labels, np.median(one.alone, axis=1).tolist(), strict=True))
            for one in self._findings.drivers
            if one.apart
        }

    @property
    def groups(self) -> pd.DataFrame:
        """How much each group drives R0.

        The columns are `dimension, group, R0_alone, low, high, share_of_R0, share_infected`.
        """
        return self._flagged(self._findings.groups.copy())

    @property
    def routes(self) -> dict[str, float]:
        """The share of R0 that each infectious compartment causes: the mean over the draws."""
        return {name: float(shares.mean()) for name, shares in self._findings.threshold.routes.items()}

    @property
    def equilibrium(self) -> dict[str, float]:
        """The people in each compartment, and then in each of its groups, when there is no disease."""
        model, values, found = self._subject.model, self._findings.threshold.values, {}
        for name in model.compartments:
            people = values[name].reshape(len(values[name]), -1)
            found[name] = float(np.median(people.sum(axis=1)))
            found |= dict(zip(model.columns(name), np.median(people, axis=0).tolist(), strict=True))
        return found

    @property
    def stable(self) -> bool:
        """Whether a few infections die out."""
        return self.growth_rate < 0

    @property
    def growth_rate(self) -> float:
        """The rate per day at which a few infections grow; negative if they die out."""
        return float(self._findings.growth[0])

    @property
    def doubling_time(self) -> float | None:
        """The days in which a few infections double, or None unless they grow."""
        return math.log(2) / self.growth_rate if self.growth_rate > 0 else None

    @property
    def elasticities(self) -> dict[str, float]:
        """The percentage change in R0 for a 1% rise in each parameter, curve and defined rate."""
        return {name: float(values[0]) for name, values in self._findings.elasticities.items()}

    @property
    def intervals(self) -> dict[str, Any]:
        """The 95% interval, as (low, high), of `R0`, `growth_rate` and each of `elasticities`."""
        found = self._findings
        return {
            "R0": tuple(found.number[1:].tolist()),
            "growth_rate": tuple(found.growth[1:].tolist()),
            "elasticities": {name: tuple(values[1:].tolist()) for name, values in found.elasticities.items()},
        }

    @property
    def reproduction(self) -> pd.DataFrame:
        """The reproduction numbers over time, in the columns `name, day, date, median, low, high`.

        `R_d` is R0 at that day's rates. `R_e`, the effective number, also allows for who is immune by then.
        """
        return self._flagged(self._findings.over_time.copy())

    @property
    def sobol(self) -> pd.DataFrame:
        """The share of the variance of R0, and of each outcome, that is due to each parameter.

        These Sobol indices are over a model's priors, so the table is empty for a run or a file of draws.
        """
        return self._findings.sobol.copy()

    @property
    def notes(self) -> tuple[str, ...]:
        """Sentences on what was assumed or left out."""
        return self._findings.notes

    def to_json(self) -> str:
        """The numbers as JSON text, as `brote analyze --json` prints them."""
        return as_json(self._content())

    def _content(self) -> dict[str, Any]:
        found, subject = self._findings, self._subject
        coefficients, determinants = found.typical.routh_hurwitz()
        names = "R0 R0_formula R0_latex routes equilibrium stable growth_rate doubling_time elasticities"
        content = {"model": subject.model.name, "day": found.day, "draws": len(subject)}
        content |= {name: getattr(self, name) for name in names.split()}
        content["routh_hurwitz"] = {"coefficients": coefficients, "determinants": determinants}
        if subject.model.dimensions:
            content |= {"R0_by_group": self.R0_by_group, "groups": found.groups.to_dict("records")}
        content["sobol"] = found.sobol.to_dict("records")
        if len(subject) > 1:
            content |= {"intervals": self.intervals, "chance_stable": np.mean(found.threshold.growth < 0)}
        if subject.source == "fit":
            for name, rows in found.over_time.groupby("name"):
                content[str(name)] = rows[["day", "median", "low", "high"]].to_dict("list")
        return content | {"converged": self.converged, "warnings": subject.warnings, "notes": self.notes}

    def _page(self) -> Page:
        from brote.reporting.analysis import analysis_page

        return analysis_page(self._findings)

    def _brief(self) -> Page:
        from brote.reporting.analysis import brief_page

        return brief_page(self._findings)

    def _files(self) -> dict[str, Any]:
        from brote.analysis.equations import equations_latex

        files = {"analysis.json": self._content(), "reproduction.csv": self.reproduction}
        files["equations.tex"] = equations_latex(self._subject.model)
        files |= {"groups.csv": self.groups} if len(self.groups) else {}
        return files | ({"sobol.csv": self.sobol} if len(self.sobol) else {})


def analyze(
    subject: ModelOrRun,
    *,
    day: int | str | dt.date = 0,
    days: int = 365,
    quantities: Sequence[str] | None = None,
    draws: DrawSource = "values",
    samples: int | None = None,
    set: Mapping[str, Value] | None = None,
    country: str | None = None,
    population: float | None = None,
    seed: int = 1,
) -> Analysis:
    """R0 with its formula, and the stability and sensitivity of a model or a run.

    ```python
    brote.analyze("sir").R0
    ```

    Args:
        subject: A model, as `load_model` takes it; or a `Run`, or its folder.
        day: The day whose rates R0 is worked out from: a date, or a number of days from the model's start.
        days: How many days a model runs for, to find its outcomes' sensitivity.
        quantities: The compartments, flows or observations whose sensitivity is wanted.
        draws: The values that a model runs over: "values" for its own, "prior" for draws from its priors, or
            a file or DataFrame with a column for each parameter. A run always uses its posterior.
        samples: How many draws to use. From priors or a fit, 1,000 by default.
        set: New values for parameters, such as `{"beta": 0.3}`.
        country: An ISO code, such as "MX", which applies the model's values for that country.
        population: The number of people, in place of the model's.
        seed: The same seed gives the same numbers.
    """
    found = open_model_or_run(subject)
    at = _day(found.model if isinstance(found, Run) else found, day)
    days = 1 if isinstance(found, Run) else max(whole(days, "--days", 1, MAX_DAYS), at)
    opened = open_subject(
        found,
        days=days,
        draws=draws,
        samples=samples,
        set=set,
        country=country,
        population=population,
        seed=seed,
    )
    if len(opened) > (most := int(min(len(opened), max(1, affordable(opened.model, ENTRIES_AT_ONCE * 5))))):
        note = Text("With so many groups, R0 was found for {count} of the draws.", count=most)
        opened = replace(opened.thinned(most), notes=(*opened.notes, note))
    featured = choose_measures(opened.model, quantities).featured
    findings = Findings(opened, at, choose_measures(opened.model, featured), seed)
    findings.threshold  # noqa: B018 (a model that has no R0 is refused here, not at the first use)
    return Analysis(findings)


def _day(model: Model, given: Any) -> int:
    if isinstance(given, str) and re.fullmatch(r"\s*-?\d{1,6}\s*", given):
        given = int(given)
    elif isinstance(given, str | dt.date):
        date, start = parse_date(given, "--day"), model.start or model.simulate_from
        if not start or date < start:
            raise InputError(
                Text(
                    "--day {date}: {model} starts on {start}.",
                    date=str(date),
                    model=model.name,
                    start=str(start),
                )
                if start
                else Text("--day {date}: {model} has no start date.", date=str(date), model=model.name),
                Text("Give a day number, from 0."),
            )
        given = (date - start).days
    return whole(given, "--day", 0, MAX_DAYS)
