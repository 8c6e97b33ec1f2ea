"""One trajectory of a model over the counts, with R0, the peak and the error."""

import datetime as dt
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import brote
from brote.calendars import NONE
from brote.data import DAY_ZERO, Counts
from brote.data.periods import ONE_DAY
from brote.engine import solve
from brote.errors import InputError
from brote.inference.problem import prepare
from brote.model import Model
from brote.model.selection import bare, split_name
from brote.reporting import (
    Figure,
    KeyFigure,
    Line,
    Number,
    Page,
    Panel,
    Panels,
    Plot,
    Points,
    Section,
    outbreak,
)
from brote.reporting.charts.layers import Layer
from brote.reporting.names import series_name, series_title, time_title, timeline, when
from brote.reporting.run.trust import SIMULATED, cautions
from brote.reporting.scenario_charts import many_paths
from brote.text import Text
from brote.whatif.comparison import Comparison
from brote.whatif.outcomes import MOST_GROUPS, split_total

MOST_CHARTS = 4
USUAL_DAYS, MOST_DAYS = 200, 3650
PATH_WORK = 500_000  # paths times days times compartments
HEADROOM = 3  # the axis stops at this multiple of the largest count, so that the counts stay in sight


@dataclass(frozen=True)
class Stage:
    """A model set in a region: with its country's values, its population and a day 0."""

    model: Model
    counts: Counts | None  # of that region, and only if the model observes one of its series
    days: int
    warnings: tuple[str, ...] = ()
    groups: pd.DataFrame | None = None  # series, date, days, count: those by group, as in "cases[0-19]"


def stage(model: Model, counts: Counts | None, region: str) -> Stage:
    if (
        counts is None
        or (model.start and not counts.dated)
        or not set(counts.series) & set(model.observations)
    ):
        return Stage(model.with_layout(model.start or model.simulate_from, {}), None, USUAL_DAYS)
    counts = counts.only(region).repaired()
    table = counts.table[counts.table["series"].isin(list(model.observations))]
    begun = table["date"][table["count"] > 0]
    first = (begun if len(begun) else table["date"]).min().date()
    start = model.start or first - dt.timedelta(model.lead)
    model = model.with_layout(start, {}).for_country(counts.country)
    people, own = counts.regions[region].population, model.parameters.get("population")
    if people and own and own.placeholder:
        model = model.with_values({"population": people}, pin=False)
    days = (table["date"].max().date() - start).days
    days = days if 0 < days <= MOST_DAYS else USUAL_DAYS
    return Stage(model, counts.totals(), days, (SIMULATED,) * counts.simulated, _by_group(model, counts))


def _by_group(model: Model, counts: Counts) -> pd.DataFrame | None:
    """The counts in the groups that a fit would put them in."""
    if not (counts.by and model.dimensions):
        return None
    try:
        known = replace(counts, table=counts.table[counts.table["series"].isin(list(model.observations))])
        problem = prepare(
            model.with_values({"population": 1e9} if "population" in model.parameters else {}), known, NONE
        )
    except InputError:
        return None
    zero = np.datetime64(problem.model.start)
    tables = [
        pd.DataFrame({"series": name, "date": zero + one.ends, "days": one.spans, "count": one.counts})
        for name, one in problem.series.items()
        if name != bare(name) and not one.whole
    ]
    return pd.concat(tables) if tables else None


def stage_of_run(run: Any) -> Stage:
    """A run's model at its most typical draw, over the counts that it was fitted to."""
    model, draws = run.model, run.draws
    # Each value's own median would not do: together they need not be a trajectory that fits.
    typical = int((((draws - draws.median()) / draws.std()) ** 2).sum(axis=1).argmin())
    best = run.best or {name: values[typical].tolist() for name, values in run._fitted.draws.items()}
    own = {name: value for name, value in best.items() if name in model.parameters or name in model.curves}
    counts = Counts(run.data, country=run.country, dated=run.dated, simulated=run.simulated, by=run.by)
    groups, model = _by_group(model, counts), model.with_values(own, pin=False)
    return Stage(model, counts.repaired().totals(), run._fitted.last_day, tuple(cautions(run)), groups)


def explore(stage: Stage, log: bool, stochastic: bool = False) -> Page:
    model, counts, days = stage.model, stage.counts, stage.days
    table = brote.simulate(model, days=days)
    dated = model.start is not None and (counts is None or counts.dated)
    zero = np.datetime64(model.start or DAY_ZERO, "D")
    counted = [name for name, seen in model.observations.items() if not seen.shares]
    observed = [name for name in counted if counts and name in counts.series]
    names = (observed or counted or list(model.infected or model.compartments))[:MOST_CHARTS]

    def axis(day: np.ndarray) -> np.ndarray:
        return timeline(zero + day, dated) if counts or dated else day

    chance = _by_chance(stage, names) if stochastic else None
    plots, errors = [], []
    for name in names:
        curve = table[name].to_numpy()
        level = name not in model.observations or model.observations[name].level
        layers: list[Layer] = [Line(axis(np.arange(days + 1))[1:], curve[1:], Text("Model"))]
        if chance:
            paths = chance.singles[0, chance.measures.featured.index(name), 1:]
            layers.insert(0, many_paths(axis(np.arange(1, days + 1)), paths, 1))
        top = None
        if counts and observed:
            day, span, count = _counted(counts.table, name, zero, days, level)
            layers.insert(0, Points(axis(day), count / span, Text("Reported")))
            top = HEADROOM * (count / span).max(initial=1)
            error = weekly_error(curve, day, span, count, level)
            errors.append(
                KeyFigure(
                    Text("Error in {series}", series=series_name(name)), Number(error, ".0%"), Text("by week")
                )
            )
        units = Text("People") if level else Text("Per day")
        plot = Plot(
            layers,
            x_title=time_title(dated),
            y_title=units,
            y_max=top,
            log=log,
            height=280 if len(names) < 2 else 190,
        )
        plots.append((series_title(name), plot))
    figures = [Figure(name, title, plot) for name, (title, plot) in zip(names, plots, strict=True)]
    if len(figures) > 2:  # side by side, so that a slider's effect on all is in sight
        figures = [Figure("curves", "", Panels([Panel(title, plot) for title, plot in plots]))]
    figures += _group_figures(stage, names[0], axis, zero, log)

    curve = table[names[0]].to_numpy()
    peak = int(np.argmax(curve))
    place = when(zero + peak * ONE_DAY, dated) if counts or dated else Text("day {day:d}", day=peak)
    note = Text("not yet reached") if peak == days else Text("on {day}", day=place)
    key_figures = [
        KeyFigure(Text("Peak of {series}", series=series_name(names[0])), Number(curve[peak], ".0f"), note),
        *errors,
    ]
    if chance and chance.measures.outbreak:
        key_figures += outbreak.key_figures(chance)
        figures += [block for block in outbreak.blocks(chance) if isinstance(block, Figure)]
    with suppress(InputError):  # not every model has an R0
        key_figures.insert(
            0, KeyFigure("R0", Number(brote.analyze(model).R0, ".2f"), Text("at the rates of day 0"))
        )
    return Page("", warnings=stage.warnings, key_figures=key_figures, sections=[Section("", figures)])


def _by_chance(stage: Stage, names: list[str]) -> Comparison:
    """Paths in whole people: as many as keep a slider quick."""
    size = sum(len(stage.model.columns(name)) for name in stage.model.compartments) * stage.days
    count = int(np.clip(PATH_WORK // size, 32, 1000))
    found = brote.scenarios(
        stage.model, {}, days=stage.days, quantities=names, stochastic=True, samples=count
    )
    return found._comparison


def _group_figures(
    stage: Stage, name: str, axis: Callable[[np.ndarray], np.ndarray], zero: np.datetime64, log: bool
) -> Iterator[Figure]:
    """Small charts of one quantity: by the groups of its counts, or else along each dimension."""
    model, counts, days = stage.model, stage.groups, np.arange(stage.days + 1)
    counted = [] if counts is None else [one for one in counts["series"].unique() if bare(one) == name]
    level = name not in model.observations or model.observations[name].level
    for place, parts in enumerate([counted[:MOST_GROUPS]] if counted else split_total(model, name).values()):
        curves, panels = solve(model, stage.days, quantities=parts), []
        for part in parts:
            layers: list[Layer] = [Line(axis(days)[1:], curves[part][0, 1:], Text("Model"))]
            if counts is not None and counted:
                day, span, count = _counted(counts, part, zero, stage.days, level)
                layers.insert(0, Points(axis(day), count / span, Text("Reported")))
            panels.append(Panel(", ".join(split_name(part)[1]), Plot(layers, log=log, height=120)))
        title = Text("{name}, by group", name=series_title(name))
        yield Figure(f"groups-{place}", title, Panels(panels, 3), Text("Each chart has its own scale."))


def weekly_error(
    curve: np.ndarray, day: np.ndarray, span: np.ndarray, count: np.ndarray, level: bool
) -> float:
    """WAPE over seven-day blocks from day 0, with the model summed over each count's own days."""
    total = np.cumsum(curve)
    expected = curve[day] if level else total[day] - total[day - span]
    misses = np.bincount(day // 7, expected - count)
    return float(np.abs(misses).sum() / count.sum()) if count.sum() > 0 else float("nan")


def _counted(
    table: pd.DataFrame, name: str, zero: np.datetime64, days: int, level: bool
) -> tuple[np.ndarray, ...]:
    """The day, the days covered and the value of each count that the trajectory spans."""
    rows = table[table["series"] == name]
    day = (rows["date"].to_numpy().astype("datetime64[D]") - zero).astype(int)
    span = np.ones_like(day) if level else rows["days"].to_numpy()
    inside = (day <= days) & (day >= (0 if level else span))
    return day[inside], span[inside], rows["count"].to_numpy()[inside]
