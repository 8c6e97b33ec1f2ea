"""Forecast from many past origins, exactly as the main job would have, and set them beside what came."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from brote.engine.threads import thread_count, use_threads
from brote.errors import InputError, reason_of
from brote.forecasting import Origin, RollingOrigin, Snapshot
from brote.forecasting.cutoff import Cutoff
from brote.forecasting.direction import COMPARED, draw_paths, verdict
from brote.forecasting.forecaster import ask
from brote.forecasting.hub import DAY, LEVELS, target_name
from brote.forecasting.members import choose_members
from brote.forecasting.panel import Panel
from brote.forecasting.periods import period_of
from brote.forecasting.publish import ensembles, looked_back
from brote.forecasting.scoreboard import Scoreboard
from brote.inference import Progress
from brote.runs.workers import map_tasks
from brote.text import Text, flag, joined

MOST_FORECASTS = 200_000  # regions × origins × series × periods: seven times Mexico's states over two years
SHORTEST_TASK = 24  # origins; a task may also have to fit the 12 weeks before its first


@dataclass(frozen=True, eq=False)
class BacktestRecord:
    board: Scoreboard
    series: tuple[str, ...]  # one for each of the board's targets
    truth: Panel
    fits: pd.DataFrame  # location, reference_date, origin, fitted, converged
    failed: Mapping[str, str]  # region -> reason
    model_name: str
    country: str | None
    dated: bool
    simulated: bool
    notes: tuple[str, ...]
    provenance: Mapping[str, Any]
    directions: pd.DataFrame  # region, series, reference_date, chance_growing, verdict, grew
    incomplete: bool  # the counts end in an incomplete tail, and had no releases to forecast from


@dataclass(frozen=True)
class Issued:
    """Every forecast of one region at one origin, and how its fit went."""

    forecasts: Mapping[str, Mapping[str, np.ndarray]]  # by series, then model
    fitted: bool = False
    converged: bool = False
    refusal: str = ""  # why there was no fit
    chances: Mapping[str, float] = field(default_factory=dict)  # of growth, by series


def forecast_origins(origins: Sequence[Origin]) -> list[Issued]:
    """The forecasts from some origins of one region. A fit also serves the later ones that look back."""
    pending, wanted = origins[0].pending, origins[0].now.known.settings.fit

    @cache
    def fitted(cutoff: Cutoff, quick: bool) -> tuple[Cutoff, Issued]:
        if not (pending and wanted):
            return cutoff, Issued({})
        known = cutoff.known.having(
            settings=replace(cutoff.known.settings, fit=wanted.quick() if quick else wanted)
        )
        try:
            converged = known.fit().diagnostics.converged
        except InputError as error:
            return cutoff, Issued({}, refusal=error.text)
        return cutoff.asking(choose_members(pending, model=True), known), Issued({}, True, converged)

    results = []
    for origin in origins:
        now, outcome = fitted(origin.now, bool(wanted and wanted.method == "laplace" and not wanted.samples))
        refit = outcome.fitted and looked_back(origin)
        past = tuple(fitted(then, True)[0] for then in origin.past) if refit else origin.past
        forecasts = {
            series: {
                "ensemble": ask(one, now.known.of(series), now.horizon),
                "baseline": now.baseline[series],
            }
            | dict(one.members)
            for series, one in ensembles(replace(origin, now=now, past=past)).items()
        }
        chances = {
            name: draw_paths(now.known.of(name), made["ensemble"][0], origin.correlation[name]).chance_growing
            for name, made in forecasts.items()
        }
        results.append(replace(outcome, forecasts=forecasts, chances=chances))
    return results


def run_backtest(
    rolling: RollingOrigin,
    regions: Sequence[str],
    days: Sequence[dt.date],
    *,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress,
) -> BacktestRecord:
    counts, horizon, fit = rolling.counts, rolling.horizon, rolling.settings.fit
    if len(regions) * len(days) * len(counts.series) * horizon > MOST_FORECASTS:
        raise InputError(
            Text(
                "{count} regions at {origins} origins make more than {most} forecasts.",
                count=len(regions),
                origins=len(days),
                most=MOST_FORECASTS,
            ),
            Text("Choose fewer regions, a shorter period or a larger --every."),
        )
    final = Snapshot.take(counts.with_releases({}), period_of(counts), rolling.settings)
    with use_threads(jobs):
        panel, origins = final.panel, _origins(rolling, regions, days, progress)
    references = sorted({reference for own in origins.values() for reference in own})
    ends = panel.shift(np.array([panel.day(day) for day in references], int)[:, None], np.arange(horizon))
    rows, series = pd.Index(panel.regions).get_indexer(regions), tuple(panel.series)
    observed = np.stack([panel.totals(name, ends)[rows] for name in series], axis=2)
    if not np.isfinite(observed).any():
        raise InputError(
            Text(
                "No whole month of counts follows the origins, so nothing can be scored: the data end "
                "on {end}.",
                end=str(panel.end),
            )
            if final.period == "month"
            else Text(
                "No whole week of counts follows the origins, so nothing can be scored: the data end on "
                "{end}.",
                end=str(panel.end),
            ),
            Text("Choose an earlier --from."),
        )

    tasks = _tasks(origins, jobs)
    names = ("ensemble", "baseline", *(member.name for member in rolling.members))
    quantiles = {name: np.full((*observed.shape, len(LEVELS)), np.nan) for name in names}
    failed = {region: Text("No recent counts at any origin.") for region in regions if not origins[region]}
    fits, errors, chances = [], {}, np.full(observed.shape[:3], np.nan)
    progress(Text("Forecasting from each origin"), 0, len(tasks))
    workers = (
        jobs if tasks[0][0].pending else 1
    )  # with nothing to fit, starting them costs more than it saves
    for done, (index, result) in enumerate(
        map_tasks(forecast_origins, tasks, jobs=workers, scheduler=scheduler), 1
    ):
        progress(Text("Forecasting from each origin"), done, len(tasks))
        region = tasks[index][0].region
        if isinstance(result, Exception):
            errors[region] = result
            continue
        for origin, issued in zip(tasks[index], result, strict=True):
            known = origin.now.known
            place = regions.index(region), references.index(known.reference)
            fits.append(
                (
                    place,
                    region,
                    known.reference,
                    known.origin,
                    issued.fitted,
                    issued.converged,
                    issued.refusal,
                )
            )
            for one, forecasts in issued.forecasts.items():
                chances[(*place, series.index(one))] = issued.chances[one]
                for name, values in forecasts.items():
                    quantiles[name][(*place, series.index(one))] = values[0]
    if not fits:
        raise next(iter(errors.values()))
    _, *columns, reasons = zip(*sorted(fits), strict=True)
    table = pd.DataFrame(
        dict(zip(["location", "reference_date", "origin", "fitted", "converged"], columns, strict=True))
    )
    notes, refusals = [*counts.notes], list(filter(None, reasons))
    if len(refusals) == len(table) and not tasks[0][0].now.known.can_do_without_fit:
        raise InputError(refusals[-1])
    notes += _dropouts(tasks[0])
    if not np.isfinite(quantiles["ensemble"]).any():
        raise InputError(
            Text("No member could forecast. {reasons}", reasons=joined(_dropouts(tasks[0]))),
            Text("Add to --members."),
        )
    if refusals:
        notes.append(
            Text(
                "At {count} of {total} origins the model could not be fitted, and the other members forecast "
                "alone. The last reason: {reason}",
                count=len(refusals),
                total=len(table),
                reason=refusals[-1],
            )
        )
    made = {name: values for name, values in quantiles.items() if np.isfinite(values).any()}
    targets = tuple(target_name(name, one.level, panel.period) for name, one in panel.series.items())
    return BacktestRecord(
        board=Scoreboard(tuple(regions), tuple(references), targets, made, observed, panel.period),
        series=series,
        truth=panel,
        fits=table.astype(dict.fromkeys(["reference_date", "origin"], "datetime64[ns]")),
        failed={**failed, **{region: reason_of(error) for region, error in errors.items()}},
        model_name=fit.model.name if fit else "none",
        country=counts.country,
        dated=counts.dated,
        simulated=counts.simulated,
        notes=tuple(notes),
        provenance={},
        directions=_directions(panel, regions, references, chances, quantiles["ensemble"]),
        incomplete=any(
            late.unusable.all() and name not in counts.releases for name, late in final.delays.items()
        ),
    )


def _directions(
    truth: Panel, regions: Sequence[str], references: Sequence[dt.date], chances: np.ndarray, made: np.ndarray
) -> pd.DataFrame:
    """Each stated chance of growth, by region, reference date and series, beside what came."""
    periods, rows = min(COMPARED, made.shape[3]), pd.Index(truth.regions).get_indexer(regions)
    ends = truth.shift(
        np.array([truth.day(day) for day in references])[:, None], np.arange(-periods, periods)
    )
    totals = np.stack([truth.totals(name, ends)[rows] for name in truth.series], axis=2)
    change = (totals[..., periods:].sum(axis=-1) - totals[..., :periods].sum(axis=-1)).round(6)
    region, reference, series = found = np.nonzero(np.isfinite(made[..., 0, 0]))
    return pd.DataFrame(
        {
            "region": np.array(regions, object)[region],
            "series": np.array(list(truth.series), object)[series],
            "reference_date": np.array(references, "datetime64[ns]")[reference],
            "chance_growing": chances[found],
            "verdict": list(map(verdict, chances[found])),
            "grew": pd.arrays.BooleanArray(change[found] > 0, np.isnan(change[found])),
        }
    )


def _origins(
    rolling: RollingOrigin, regions: Sequence[str], days: Sequence[dt.date], progress: Progress
) -> dict[str, dict[dt.date, Origin]]:
    """By region and reference date. Where no new count comes between two origins, they are one forecast."""
    origins: dict[str, dict[dt.date, Origin]] = {region: {} for region in regions}
    for done, day in enumerate(days):
        progress(Text("Learning from all regions"), done, len(days))
        origin = rolling.at(day)
        for region in set(regions) & set(origin.now.known.regions):
            if (own := rolling.only(origin, region)).now.forecasts:
                origins[region][origin.now.known.reference] = own
    return origins


def _tasks(origins: Mapping[str, Mapping[dt.date, Origin]], jobs: int | None) -> list[list[Origin]]:
    """A task for each region; with fewer regions than cores, for each stretch of its origins."""
    stretches = max((jobs or thread_count()) // len(origins), 1)
    tasks = []
    for own in map(list, (by_date.values() for by_date in origins.values())):
        size = max(-(-len(own) // stretches), SHORTEST_TASK)
        tasks += [own[first : first + size] for first in range(0, len(own), size)]
    return tasks


def _dropouts(origins: Sequence[Origin]) -> list[Text]:
    """What the members that see all regions had to note at any of these origins."""
    notes = dict.fromkeys(note for origin in origins for note in origin.now.notes)
    return [Text("At one or more origins: {note}", note=note) for note in notes]


def origins_between(first: dt.date, last: dt.date, every: int, monthly: bool = False) -> list[dt.date]:
    """The origins of a backtest. By month they are months' ends, with `every` rounded to whole months."""
    if every < 7:
        raise InputError(
            Text(
                "--every must be 7 days or more, not {every}: a hub's table holds one forecast a week.",
                every=str(every),
            )
        )
    if last < first:
        raise InputError(
            Text("--from {first} is after {option}.", first=str(first), option=flag("to", last, "last")),
            Text("Swap them."),
        )
    days = [first + day * DAY for day in range((last - first).days + 1)]
    if monthly:
        return [day for day in days if (day + DAY).day == 1][:: max(round(every / 30.44), 1)] or [first]
    return days[::every]
