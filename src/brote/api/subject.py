"""From the arguments that analyze, scenarios and sweep share, to a model with its draws."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from brote.api.arguments import check_chance, whole
from brote.api.results import Run, Runs, open_run
from brote.chance import PAST, STREAM, streams, whole_people
from brote.chance.past import Past, by_the_equations
from brote.data import DAY_ZERO, Counts
from brote.data.places import country_code
from brote.errors import InputError
from brote.model import Model, ModelSource, load_model
from brote.model.groups import total
from brote.model.load import shipped_names
from brote.model.model import Value
from brote.model.parts import MAX_DAYS
from brote.model.selection import bare
from brote.model.values import check_values, knot_days, prior_dimensions, prior_draws
from brote.reporting.run.trust import cautions
from brote.text import Text
from brote.whatif.changes import changes_past, check_change, with_numbers, without
from brote.whatif.draws import MOST_DRAWS, read_draws
from brote.whatif.outbreak import Outbreak, outbreak_of
from brote.whatif.subject import Subject

ModelOrRun: TypeAlias = ModelSource | Run
DrawSource: TypeAlias = str | os.PathLike[str] | pd.DataFrame

SAMPLES = 1000  # from priors or a fit: puts 25 draws beyond each end of a 95% interval
MOST_VALUES = 50_000_000  # in the draws from the priors


def open_model_or_run(given: ModelOrRun) -> Model | Run:
    """A shipped model's name comes before a folder of that name, unless the folder holds a run."""
    found: Any = load_model(given) if isinstance(given, Mapping) and not isinstance(given, Runs) else given
    if not isinstance(found, str | os.PathLike | Model | Run | Runs):
        raise InputError(
            Text("Give a model's name or path, a Model, or a run, not a {type}.", type=type(given).__name__)
        )
    if isinstance(given, str | os.PathLike):
        is_model = given in shipped_names() and not os.path.isfile(os.path.join(given, "run.json"))
        found = open_run(given) if os.path.isdir(given) and not is_model else load_model(given)
    if isinstance(found, Runs):
        example = os.path.join(given, "regions", "NAME") if found is not given else 'runs["NAME"]'  # type: ignore[arg-type]
        raise InputError(
            Text("This run has {count} regions.", count=len(found)),
            Text("Choose one of them, as in {example}.", example=example),
        )
    return found


def open_subject(
    given: ModelOrRun,
    *,
    days: int,
    draws: DrawSource,
    samples: int | None,
    set: Mapping[str, Value] | None,
    country: str | None,
    population: float | None,
    seed: int,
    stochastic: bool = False,
    step: float | str | None = None,
) -> Subject:
    """A run that was fitted in whole people is always asked in them."""
    days, seed = whole(days, "--days", 1, MAX_DAYS), whole(seed, "--seed", 0, 2**63)
    samples = None if samples is None else whole(samples, "--samples", 1, MOST_DRAWS)
    found = open_model_or_run(given)
    stochastic = stochastic or (isinstance(found, Run) and found._fitted.past is not None)
    check_chance(stochastic, step=step)
    how = draws if isinstance(draws, str) and draws in ("values", "prior") else "file"
    if isinstance(found, Run):
        if how != "values" or country or population is not None:
            raise InputError(
                Text("A run has its own draws, country and population."), Text("Leave out those options.")
            )
        subject = _of_run(found, days).thinned(samples or SAMPLES)
        if stochastic:
            subject = _in_whole_people(_with_past(subject, seed), samples or SAMPLES, step, seed)
        return _pinned(subject, set or {})

    country = country and (country.upper() if country.upper() in found.countries else country_code(country))
    model = found.for_country(country) if country else found
    model = model.with_layout(model.simulate_from, {}) if model.simulate_from and not model.start else model
    knots = {name: knot_days(model, name, days) for name in model.curves}
    subject = Subject(model, {}, knots, days, country=country, dated=bool(model.start), notes=model.notes)
    if how == "file":
        table, notes = read_draws(draws, model, knots)
        by_group = {name: table.pop(name) for name in list(table) if model.axes(bare(name))}
        subject = replace(subject, draws=table, source="file", notes=(*subject.notes, *notes))
        subject = with_numbers(subject, by_group, follow=False).thinned(samples or MOST_DRAWS)
    subject = _pinned(subject, {**({} if population is None else {"population": population}), **(set or {})})
    if how == "prior":
        subject = _from_priors(subject, samples or SAMPLES, seed)
    elif how == "values" and samples and samples > 1 and not stochastic:
        subject = _noted(
            subject, Text("The model ran once, at its values. For many draws, add --draws prior.")
        )
    check_values(subject.model, subject.draws)
    if stochastic:
        subject = _in_whole_people(subject, samples or max(SAMPLES, len(subject)), step, seed)
    if (people := subject.model.parameters.get("population")) and people.placeholder and people.value:
        count = total(people.value.evaluate({})) if not people.value.names else np.nan
        subject = _noted(
            subject,
            Text("The population, {count}, is a placeholder. Give yours with --population.", count=count),
        )
    return subject


def _in_whole_people(subject: Subject, count: int, step: float | str | None, seed: int) -> Subject:
    """With so many paths, which take its draws in turn."""
    taken, model = subject.take(np.arange(count) % len(subject)), subject.model.with_step(step)
    notes = [] if PAST in subject.draws else whole_people(model, subject.draws)
    if not model.infected:
        notes.append(Text('For the chance of dying out, give the model such a line as infected = ["I"].'))
    draws = {**taken.draws, STREAM: streams(seed, count)}
    return replace(taken, model=model, draws=draws, notes=(*subject.notes, *notes))


def _with_past(subject: Subject, seed: int) -> Subject:
    """A fit's subject whose paths start on the day of the last count."""
    if PAST in subject.draws:
        return _noted(subject, Text("Each path starts on the day of the last count, from a filtered state."))
    random = np.random.default_rng(seed)
    states = by_the_equations(subject.model, subject.last_count, subject.draws, subject.knots, random)
    started = replace(subject, draws={**subject.draws, PAST: Past.of(states)})
    note = Text("Each path starts on the day of the last count, from the fitted equations' state, rounded.")
    return _noted(started.take(np.flatnonzero(np.isfinite(states[:, -1, 0]))), note)


def chosen_takeoff(subject: Subject, takeoff: int | None) -> Outbreak | None:
    check_chance(subject.stochastic, takeoff=takeoff)
    return outbreak_of(subject, None if takeoff is None else whole(takeoff, "--takeoff", 1, 10**12))


def _noted(subject: Subject, note: str) -> Subject:
    return replace(subject, notes=(*subject.notes, note))


def _of_run(run: Run, days: int) -> Subject:
    fit = run._fitted
    model, horizon = fit.model, fit.last_day + whole(days, "--days", 1, MAX_DAYS - fit.last_day)
    subject = Subject(
        model,
        {
            name: values
            for name, values in fit.draws.items()
            if name in model.parameters or name in model.curves
        }
        | ({} if fit.past is None else {PAST: Past.of(fit.past)}),
        {name: fit.knots(name) for name in model.curves},
        horizon,
        source="fit",
        last_count=fit.last_day,
        region=run.region,
        country=run.country,
        dated=run.dated,
        counts=_counts(run),
        converged=bool(run.diagnostics.get("converged")),
        warnings=tuple(cautions(run)),
    )
    if run.diagnostics.get("approximate"):
        subject = _noted(subject, Text("The fit's method gives only approximate intervals."))
    if not run.dated and (offset := (fit.start - DAY_ZERO).days):
        subject = _noted(
            subject,
            Text("Days count from the model's start, which is day {day:d} of the counts.", day=offset),
        )
    return subject


def _counts(run: Run) -> pd.DataFrame:
    """The totals, and then the groups as they were fitted, under such names as "cases[0-19]"."""
    totals = Counts(run.data, by=run.by).totals().table if run.by else run.data
    if run.fitted_by_group is None:
        return totals
    groups = run.fitted_by_group[run.fitted_by_group["out_of"].isna()].rename(columns={"observed": "count"})
    level = groups["series"].map(lambda name: run.model.observations[bare(name)].level)
    return pd.concat([totals, groups.assign(kind=np.where(level, "level", "new"))[totals.columns]])


def _pinned(subject: Subject, values: Mapping[str, Value]) -> Subject:
    """With these values in every draw, and without the draws of what follows from them."""
    if not values:
        return subject
    model = subject.model.with_values(values)
    pinned = replace(subject, model=model, draws=without(subject, values))
    check_change(subject, pinned)
    if subject.source == "fit" and changes_past(subject, pinned):
        return _noted(
            pinned, Text("--set replaces fitted values from day 0, so the past no longer follows the counts.")
        )
    return pinned


def _from_priors(subject: Subject, count: int, seed: int) -> Subject:
    model = subject.model
    size = sum(prior_dimensions(model, subject.horizon).values())
    if not size:
        raise InputError(
            Text("{model} has no prior to draw from.", model=model.name),
            Text('Give a parameter one, such as "uniform(0, 1)".'),
        )
    if count * size > MOST_VALUES:
        raise InputError(
            Text("{count} draws of {size} values do not fit in memory.", count=count, size=size),
            Text("Lower --samples or --days."),
        )
    uniforms = np.random.default_rng(seed).random((count, size))
    return replace(subject, draws=prior_draws(model, uniforms, subject.horizon), source="prior")
