"""From the options of a fit, a forecast or a backtest to checked values, with a note on each assumption."""

import math
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from brote.api.calendar import resolve_calendar
from brote.api.places import join_places
from brote.data import Counts, with_vintages
from brote.diseases import Disease, load_disease
from brote.errors import InputError
from brote.forecasting import FitSettings, RollingOrigin, Settings
from brote.forecasting.members import choose_members
from brote.forecasting.periods import WEEK, Period, period_of
from brote.inference import check_method, match_kinds
from brote.model import Model, load_model, parse_model
from brote.reporting.names import known
from brote.text import Text, flag

HORIZONS = {"week": (4, 26), "month": (3, 12)}  # the default, and the most
GENERIC = "seirs"  # what `fit` fits where the disease has no model


@dataclass(frozen=True)
class Plan:
    """A job that is ready to run."""

    rolling: RollingOrigin
    recorded: Mapping[str, Any]  # the options, as run.json holds them


def make_plan(counts: Counts, options: Mapping[str, Any], forecasting: bool = True) -> Plan:
    """The plan for these counts. Its own counts have their releases, and a note on each assumption."""
    if not isinstance(counts, Counts):
        raise InputError(
            Text("The first argument must be counts, such as brote.read(cases=file_or_dataframe).")
        )
    check_method(options["method"], options["samples"])
    if options.get("step") is not None and options["method"] != "particle":
        raise InputError(
            Text("--step applies to a fit in whole people."), Text("Add --method particle, or leave it out.")
        )
    if isinstance(vintages := options["vintages"], Mapping):
        counts = counts.with_releases(vintages)
    elif vintages:
        counts = with_vintages(counts, vintages)
    period = period_of(counts) if forecasting else WEEK
    horizon = _horizon(options, period) if forecasting else 0
    disease, assumed = _disease(counts, options)
    fit, notes = _fit_settings(counts, disease, assumed, options, forecasting)
    if fit and options["region"] is None:
        counts, model = join_places(counts, fit.model)
        fit = replace(fit, model=model)
    if fit:
        counts = _matched(fit.model, counts)
    calendar = resolve_calendar(options["calendar"], counts.country)
    if options["calendar"] is None and not disease.key_dates and (fit is None or fit.default):
        calendar = replace(calendar, own=())
    members = (
        choose_members(options["members"], fit is not None, bool(counts.releases)) if forecasting else ()
    )
    settings = Settings(disease, assumed, calendar, fit, options["seed"])
    given = options["calendar"]
    recorded = {
        "disease": disease.name,
        "model": fit.model.name if fit else "none",
        "set": {name: str(value) for name, value in (options["set"] or {}).items()},
        "method": options["method"],
        "samples": options["samples"],
        "seed": options["seed"],
        "period": period.name if forecasting else None,
        "horizon": horizon or None,
        "weeks": None if period.monthly else horizon or None,
        "members": [member.name for member in members],
        "calendar": "table" if isinstance(given, pd.DataFrame) else given and Path(given).name,
        "vintages": bool(counts.releases),
    }
    counts = replace(counts, notes=(*counts.notes, *notes)) if notes else counts
    return Plan(RollingOrigin(counts, settings, members, horizon), recorded)


def _horizon(options: Mapping[str, Any], period: Period) -> int:
    (usual, most), horizon, weeks = HORIZONS[period.name], options["horizon"], options["weeks"]
    for option, value, limit in (("--weeks", weeks, HORIZONS["week"][1]), ("--horizon", horizon, most)):
        if value is not None and value not in range(1, limit + 1):
            raise InputError(
                Text(
                    "{option} must be from 1 to {limit}, not {value}.",
                    option=flag(option),
                    limit=limit,
                    value=str(value),
                )
            )
    if weeks and horizon not in (None, math.ceil(7 * weeks / period.days)):
        raise InputError(
            Text("--weeks {weeks} and --horizon {horizon} disagree.", weeks=str(weeks), horizon=str(horizon)),
            Text("Give one of them."),
        )
    return math.ceil(7 * weeks / period.days) if weeks else int(horizon or usual)


def _disease(counts: Counts, options: Mapping[str, Any]) -> tuple[Disease, bool]:
    """The disease, and whether it is only assumed."""
    if named := options["disease"] or counts.disease:
        return load_disease(named), False
    covid, new = load_disease("covid-19"), counts.table[counts.table["kind"] == "new"]
    familiar = set(counts.series) <= {"cases", "deaths"} and not new["days"].median() >= 28
    if options["model"] == covid.model or (options["model"] is None and familiar):
        return covid, True
    return load_disease("other"), False


def _fit_settings(
    counts: Counts, disease: Disease, assumed: bool, options: Mapping[str, Any], forecasting: bool
) -> tuple[FitSettings | None, list[Text]]:
    asked, notes = options["model"], []
    name = asked if asked is not None else disease.model or (None if forecasting else GENERIC)
    if name is None or (isinstance(name, str) and name.strip().lower() == "none"):
        if not forecasting:
            raise InputError(
                Text("--model none leaves nothing to fit."), Text("Name a model, or use brote forecast.")
            )
        if options["set"]:
            raise InputError(
                Text("--set pins a model's parameters, and there is no model."), Text("Give --model.")
            )
        if asked is None and options["disease"] is None:
            notes.append(Text("The disease is not known, so no model was fitted. Name it with --disease."))
        return None, notes
    model = load_model(name)
    if asked is None:
        model, notes = _observing(model, counts)
        if assumed:
            notes.append(
                Text("These counts were assumed to be of COVID-19. For any other disease, give --disease.")
            )
        elif disease.model is None:
            notes.append(
                Text("The general model {model} was fitted. Choose with --disease or --model.", model=name)
            )
        if not set(counts.series) & set(model.observations) and forecasting:
            return None, notes
        if (
            disease.fit_days
            and (counts.table["date"].max() - counts.table["date"].min()).days > disease.fit_days
        ):
            words = {"disease": known(disease.title), "days": disease.fit_days}
            notes.append(Text("The model of {disease} is fitted to the last {days} days of counts.", **words))
    else:
        match_kinds(model, counts)
    model = model.with_values(options["set"]) if options["set"] else model
    model = model.with_step(options.get("step"))
    if options["calendar"] is not None:
        model = model.with_layout(None, {}, key_dates=False)
    window = disease.fit_days if asked is None else None
    look_back = not disease.skip_look_back or asked is not None or bool(options["set"])
    fit = FitSettings(
        model=model,
        method=options["method"],
        samples=options["samples"],
        window=window,
        default=asked is None,
        look_back=look_back,
    )
    return fit, notes


def _observing(model: Model, counts: Counts) -> tuple[Model, list[Text]]:
    """A disease's model, for series of any name: the largest flow takes the place of `cases` if need be."""
    flows = counts.table[counts.table["kind"] == "new"].groupby("series", sort=False)["count"].sum()
    notes = []
    if len(flows) and "cases" in model.observations and not set(counts.series) & set(model.observations):
        series, document = str(flows.idxmax()), tomllib.loads(model.to_toml())
        document["observe"][series] = document["observe"].pop("cases")
        for parameter in document["parameters"].values():
            if isinstance(parameter, dict) and parameter.get("first") == "cases":
                parameter["first"] = series
        try:
            model = parse_model(tomli_w.dumps(document), f"{model.name}.toml")
            notes.append(Text("{series}: the model takes these as its cases.", series=series))
        except InputError:  # a name that no observation can have, such as one of the model's own
            pass
    notes += [
        Text("{series}: the model {model} does not describe this series.", series=name, model=model.name)
        for name in counts.series
        if name not in model.observations
    ]
    return model, notes


def _matched(model: Model, counts: Counts) -> Counts:
    """The counts with the kinds of the model's observations, where it has one for every series."""
    return match_kinds(model, counts) if set(counts.series) <= set(model.observations) else counts
