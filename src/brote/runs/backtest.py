"""Forecast from many past origins, exactly as the main job would have, and set them beside what came."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from brote.engine.threads import thread_count
from brote.errors import InputError
from brote.forecasting import Groundwork, Piece, Round, fit_round
from brote.forecasting.future import DRAWS
from brote.forecasting.hub import DAY, LEVELS, target_name
from brote.forecasting.panel import Panel
from brote.forecasting.projection import project
from brote.forecasting.publish import Members, blend
from brote.forecasting.scoreboard import Scoreboard
from brote.forecasting.snapshot import take_snapshot
from brote.inference import Progress
from brote.model import Model
from brote.runs.workers import map_tasks
from brote.text import Text

MOST_FORECASTS = 200_000  # regions × origins × series × weeks: seven times Mexico's states over two years
SHORTEST_TASK = 24  # origins; a task must also fit the 12 weeks before its first
MODELS = ("ensemble", "baseline", "mechanistic", "replay", "trend", "pooled")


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


@dataclass(frozen=True)
class Task:
    model: Model
    method: str
    samples: int | None
    pieces: Sequence[Piece]  # of one region, in order


@dataclass(frozen=True)
class Projected:
    """The model's members at one origin."""

    members: Members
    converged: bool = False
    refusal: str = ""  # why there was no fit


def forecast_pieces(task: Task) -> list[tuple[Members, Projected]]:
    """Every model's forecast from each piece. A fit serves its origin and later ones that look back."""
    done: dict[tuple[Round, str, int | None], Projected] = {}

    def projected(now: Round, method: str = "laplace", samples: int | None = None) -> Projected:
        if method == "laplace" and samples is None:
            samples = DRAWS  # a projection uses no more, and the first draws do not depend on their number
        if (now, method, samples) not in done:
            try:
                fit = fit_round(task.model, now, task.pieces[0].calendar, method=method, samples=samples)
                found = Projected(project(fit, now)[0], fit.diagnostics.converged)
            except InputError as error:
                found = Projected({}, refusal=str(error))
            done[now, method, samples] = found
        return done[now, method, samples]

    results: list[tuple[Members, Projected]] = []
    for piece in task.pieces:
        own = projected(piece.now, task.method, task.samples)
        members = {**own.members, **piece.now.members}
        past = [
            {**(projected(then).members if own.members else {}), **then.members} for then, _ in piece.past
        ]
        results.append(
            ({"ensemble": blend(piece, members, past)[0], "baseline": piece.now.baseline, **members}, own)
        )
    return results


def run_backtest(
    groundwork: Groundwork,
    model: Model,
    regions: Sequence[str],
    origins: Sequence[dt.date],
    *,
    method: str,
    samples: int | None,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress,
) -> BacktestRecord:
    counts, weeks = groundwork.counts, groundwork.weeks or 0
    if len(regions) * len(origins) * len(counts.series) * weeks > MOST_FORECASTS:
        raise InputError(
            f"{len(regions):,} regions at {len(origins):,} origins make more than {MOST_FORECASTS:,} weekly "
            "forecasts. Choose fewer regions, a shorter period or a larger --every."
        )
    final = take_snapshot(counts, {}, groundwork.calendar, weeks)
    pieces = _pieces(groundwork, regions, origins, progress)
    references = sorted({reference for own in pieces.values() for reference in own})
    ends = np.array([final.panel.day(day) for day in references], int)[:, None] + 7 * np.arange(weeks)
    rows = pd.Index(final.panel.regions).get_indexer(regions)
    observed = np.stack([series.weeks(ends)[rows] for series in final.panel.series.values()], axis=2)
    if not np.isfinite(observed).any():
        raise InputError(
            f"No whole week of counts follows the origins, so nothing can be scored: the data end on "
            f"{final.panel.end}. Choose an earlier --from."
        )

    tasks = _tasks(pieces, model, method, samples, jobs)
    series = tuple(final.panel.series)
    quantiles = {name: np.full((*observed.shape, len(LEVELS)), np.nan) for name in MODELS}
    failed = {region: Text("No recent counts at any origin.") for region in regions if not pieces[region]}
    fits, errors = [], {}
    progress(Text("Forecasting from each origin"), 0, len(tasks))
    for done, (index, result) in enumerate(
        map_tasks(forecast_pieces, tasks, jobs=jobs, scheduler=scheduler), 1
    ):
        progress(Text("Forecasting from each origin"), done, len(tasks))
        region = tasks[index].pieces[0].region
        if isinstance(result, Exception):
            errors[region] = result
            continue
        for piece, (forecasts, own) in zip(tasks[index].pieces, result, strict=True):
            place = regions.index(region), references.index(piece.now.reference)
            fits.append((place, region, piece.now.reference, piece.now.origin, own.refusal, own.converged))
            for name, forecast in forecasts.items():
                for one, values in forecast.items():
                    quantiles[name][(*place, series.index(one))] = values
    if not fits:
        raise next(iter(errors.values()))
    _, *columns = zip(*sorted(fits), strict=True)
    table = pd.DataFrame(
        dict(zip(["location", "reference_date", "origin", "fitted", "converged"], columns, strict=True))
    )
    refusals = table["fitted"][table["fitted"] != ""]
    if len(refusals) == len(table):
        raise InputError(refusals.iloc[-1])

    notes = [*counts.notes, *final.notes]
    if len(refusals):
        notes.append(
            Text(
                "At {count} of {total} origins the model could not be fitted, and the other members forecast "
                "alone. The last reason: {reason}",
                count=len(refusals),
                total=len(table),
                reason=refusals.iloc[-1],
            )
        )
    made = {name: values for name, values in quantiles.items() if np.isfinite(values).any()}
    targets = tuple(target_name(name, one.level) for name, one in final.panel.series.items())
    dates = dict.fromkeys(["reference_date", "origin"], "datetime64[ns]")
    return BacktestRecord(
        Scoreboard(tuple(regions), tuple(references), targets, made, observed),
        series,
        final.panel,
        table.assign(fitted=table["fitted"] == "").astype(dates),
        {**failed, **{region: str(error) for region, error in errors.items()}},
        model.name,
        counts.country,
        counts.dated,
        counts.simulated,
        tuple(notes),
        {},
    )


def _pieces(
    groundwork: Groundwork, regions: Sequence[str], origins: Sequence[dt.date], progress: Progress
) -> dict[str, dict[dt.date, Piece]]:
    """By region and reference date. Where no new count comes between two origins, they are one forecast."""
    pieces: dict[str, dict[dt.date, Piece]] = {region: {} for region in regions}
    for done, day in enumerate(origins):
        progress(Text("Learning from all regions"), done, len(origins))
        origin = groundwork.at(day)
        for region in set(regions) & set(origin.regions):
            if (piece := origin.piece(region)).now.targets:
                pieces[region][origin.reference] = piece
    return pieces


def _tasks(
    pieces: Mapping[str, Mapping[dt.date, Piece]],
    model: Model,
    method: str,
    samples: int | None,
    jobs: int | None,
) -> list[Task]:
    """A task for each region; with fewer regions than cores, for each stretch of its origins."""
    stretches = max((jobs or thread_count()) // len(pieces), 1)
    tasks = []
    for own in map(list, (by_date.values() for by_date in pieces.values())):
        size = max(-(-len(own) // stretches), SHORTEST_TASK)
        tasks += [
            Task(model, method, samples, own[first : first + size]) for first in range(0, len(own), size)
        ]
    return tasks


def origins_between(first: dt.date, last: dt.date, every: int) -> list[dt.date]:
    if every < 7:
        raise InputError(
            f"--every must be 7 days or more, not {every}: a hub's table holds one forecast a week."
        )
    if last < first:
        raise InputError(f"--from {first} is after --to {last}. Swap them.")
    return [first + day * DAY for day in range(0, (last - first).days + 1, every)]
