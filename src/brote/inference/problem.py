"""A model and one region's counts, put on the same days."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from brote.calendars import NONE, Calendar
from brote.data import Counts, caution
from brote.data.periods import ONE_DAY
from brote.errors import InputError, suggest
from brote.inference.knots import fitted_knots
from brote.inference.matching import Group, match_groups
from brote.inference.series import Series, added
from brote.model import Model
from brote.model.groups import size_of
from brote.model.parts import MAX_DAYS, Observation
from brote.model.selection import bare
from brote.model.values import check_values, constant_values, curve_values
from brote.text import Text

FEWEST_COUNTS = 5
NEVER = 1e6  # a day number
SMALL_MODEL = 20  # compartments; the methods' budgets of work were set for models up to this size


@dataclass(frozen=True)
class Problem:
    model: Model  # with its start, population, country and knots written out
    series: Mapping[str, Series]  # what is fitted: by observation, or by its groups, as in "cases[0-19]"
    last_day: int
    calendar: Calendar
    notes: tuple[str, ...]
    totals: Mapping[str, Series]  # by observation, with its groups added up; shares have none

    def observation(self, series: str) -> Observation:
        return self.model.observations[bare(series)]

    @property
    def observed(self) -> list[str]:
        """The observations that have counts."""
        return list(dict.fromkeys(map(bare, self.series)))

    @property
    def cost(self) -> float:
        """The work of a day, where that of a small model is 1."""
        size = sum(size_of(self.model.axes(name)) for name in self.model.compartments)
        return max(1.0, size / SMALL_MODEL) if self.model.dimensions else 1.0


def match_kinds(model: Model, counts: Counts) -> Counts:
    """Check each series against its observation. A cumulative file becomes a level if the model's is one."""
    table = counts.table
    for name in counts.series:
        if name not in model.observations:
            raise InputError(
                Text('{model} has no observation "{name}".', model=model.name, name=name),
                suggest(name, model.observations),
            )
        rows = table["series"] == name
        kinds = set(table["kind"][rows].unique())
        if not model.observations[name].level and "level" in kinds:
            raise InputError(
                Text(
                    '"{name}" was read as a level, but {model} counts new {name}.',
                    name=name,
                    model=model.name,
                ),
                Text(
                    "Use --kind {name}=new or --kind {name}=cumulative, or an observation that is a level.",
                    name=name,
                ),
            )
        if model.observations[name].level and kinds != {"level"}:
            if "opening" not in kinds:
                raise InputError(
                    Text(
                        '"{name}" was read as new counts, but in {model} it is a level.',
                        name=name,
                        model=model.name,
                    ),
                    Text("Add --kind {name}=level.", name=name),
                )
            table = table.copy()
            table.loc[rows, "count"] = (
                table[rows].groupby(["region", *counts.by], sort=False)["count"].cumsum()
            )
            table.loc[rows, ["days", "kind"]] = 1, "level"
    return counts if table is counts.table else replace(counts, table=table)


def prepare(
    model: Model,
    counts: Counts,
    calendar: Calendar,
    completeness: Mapping[str, pd.Series | pd.DataFrame] | None = None,
    *,
    repaired: bool = False,
) -> Problem:
    (region,) = counts.regions.values()
    if model.start and not counts.dated:
        raise InputError(
            Text("The counts have day numbers, but {model} starts on a date.", model=model.name),
            Text("Give the file dates, or remove start."),
        )
    matched = match_kinds(model, counts)
    table = (matched if repaired else matched.repaired()).table
    names, values = table["series"].to_numpy(), table["count"].to_numpy()
    level = np.isin(names, [name for name, seen in model.observations.items() if seen.level])
    dates = table["date"].to_numpy().astype("datetime64[D]")
    spans = np.where(level, 1, table["days"].to_numpy())
    if not np.any(values > 0):
        raise InputError(
            Text(
                "{region} has no count above 0 in these dates, so there is no outbreak to fit.",
                region=region.name,
            )
        )

    start: dt.date = model.start or (dates - (spans - 1 + model.lead) * ONE_DAY)[values > 0].min().item()
    ends = (dates - np.datetime64(start)).astype(np.int64)
    usable = np.where(level, ends >= 0, ends >= spans)
    if usable.sum() < FEWEST_COUNTS:
        raise InputError(
            Text(
                "{region} has only {count} counts after {start}, where {model} starts, and a fit needs "
                "{fewest}.",
                region=region.name,
                count=usable.sum(),
                start=str(start),
                model=model.name,
                fewest=FEWEST_COUNTS,
            ),
            Text("Wait for more days, or move its start.") if model.start else Text("Wait for more days."),
        )
    last_day = int(ends.max())
    if last_day > MAX_DAYS // 2:
        raise InputError(
            Text("The counts end {last_day} days after the model's start.", last_day=last_day),
            Text("Use --since, or a later start."),
        )

    notes = list(model.notes)
    if left_out := int(np.sum(~usable & (values > 0))):
        notes.append(
            Text(
                "{count} counts from before the model's start, {start}, were left out.",
                count=left_out,
                start=start,
            )
        )
    series: dict[str, Series] = {}
    totals: dict[str, Series] = {}
    for name, seen in model.observations.items():
        if np.any(rows := usable & (names == name)):
            known = np.array([np.ones(last_day + 1), np.zeros(last_day + 1)])
            if completeness and name in completeness:
                given = pd.DataFrame(completeness[name]).reindex(pd.date_range(start, periods=last_day + 1))
                own = known[: given.shape[1]]
                own[:] = np.where(given.isna().T, own, given.T)
            parts = {
                group: Series(ends[own], spans[own], values[own], *known)
                for group, own in _rows_by_group(table, counts.by, np.flatnonzero(rows)).items()
            }
            series |= match_groups(model, name, counts.by, parts, notes)
            if not seen.shares and len((whole := added(list(parts.values()))).counts):
                totals[name] = whole
    if not series:
        raise InputError(
            Text("The groups of {region} have no date in common.", region=region.name),
            Text("Add --absent zero, or fit one."),
        )

    calendar = calendar if counts.dated else NONE
    model = model.for_country(counts.country if counts.dated else None).with_layout(start, {})
    if made_up := _made_up(model):
        warning = Text(
            "The values of {names} in {model} are made up, and so is the split of its population. Extend the "
            "model with your own; `brote data contacts` has those by age for some countries.",
            names=", ".join(made_up),
            model=model.name,
        )
        notes.append(caution(warning))
    model = model.with_values(_given_values(model, region.name, region.population, series, totals, last_day))
    model = model.with_layout(
        start, {name: fitted_knots(model, name, calendar, last_day) for name in model.curves}
    )
    check_values(model, {})
    return Problem(model, series, last_day, calendar, tuple(notes), totals)


def _rows_by_group(table: pd.DataFrame, by: Sequence[str], rows: np.ndarray) -> dict[Group, np.ndarray]:
    if not by:
        return {(): rows}
    codes, groups = pd.MultiIndex.from_frame(table[list(by)].iloc[rows]).factorize()
    edges = np.cumsum(np.bincount(codes))[:-1]
    return dict(zip(groups, np.split(rows[np.argsort(codes, kind="stable")], edges), strict=True))


def _first_mean(model: Model, series: Series) -> float:
    early = series.ends - series.spans < model.lead + 14
    early &= series.ends >= model.lead
    return float(series.counts[early].sum() / max(series.spans[early].sum(), 1))


def _made_up(model: Model) -> list[str]:
    """Placeholders by group, such as a contact matrix. They are too long for --set, so a fit only warns."""
    parameters = model.parameters.items()
    return [name for name, one in parameters if one.placeholder and one.axes and name != "population"]


def _given_values(
    model: Model,
    region: str,
    population: float | None,
    series: Mapping[str, Series],
    totals: Mapping[str, Series],
    last_day: int,
) -> dict[str, Any]:
    """What the data settle: the population, the first counts, dates not yet reached, curves not seen."""
    wanted = population and "population" in model.parameters.keys() - model.pinned
    given: dict[str, Any] = {"population": population} if wanted else {}
    constants = (
        constant_values(model.with_values(given), {}) if model.dimensions else constant_values(model, given)
    )
    for name, parameter in model.parameters.items():
        if parameter.hindsight and constants[name] > last_day:
            given[name] = NEVER
        if parameter.first:
            given[name] = _first_mean(model, totals[parameter.first]) if parameter.first in totals else 0.0
        if parameter.last_count:
            given[name] = float(last_day)
        if parameter.placeholder and name not in given and name not in _made_up(model):
            if name == "population":
                raise InputError(
                    Text(
                        "{model} needs the population of {region}, and the data do not give it.",
                        model=model.name,
                        region=region,
                    ),
                    Text("Add --population N."),
                )
            raise InputError(
                Text(
                    "{model} needs the {name} of {region}, and the data do not give it.",
                    model=model.name,
                    name=name,
                    region=region,
                ),
                Text("Add --set {name}=VALUE.", name=name),
            )
    for name, curve in model.curves.items():
        if curve.needs and curve.needs not in map(bare, series):
            given[name] = curve_values(model, name, len(curve.values) or 1, constants).tolist()
    return given
