"""The main job for one region, step by step: fit, forecast, summarise."""

import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any

import numpy as np
import pandas as pd

import brote
from brote.engine.threads import one_blas_thread
from brote.forecasting import Piece, fit_round, publish
from brote.forecasting.future import DRAWS, contact_curve
from brote.inference import Fit, Progress, silent
from brote.model import Model
from brote.runs import tables
from brote.runs.record import Record
from brote.text import Text


@dataclass(frozen=True)
class Job:
    """All that a worker needs, with no reference to any file."""

    model: Model
    piece: Piece
    options: Mapping[str, Any]  # as run.json records them: method, samples, seed, and weeks for a forecast


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "nutpie", "lightgbm")}
    return {"brote": brote.__version__, "python": python_version()} | libraries


def run_job(job: Job, progress: Progress = silent, since: float | None = None) -> Record:
    """`since` is the `time.perf_counter()` at which the user asked, if that was earlier."""
    began = since or time.perf_counter()
    piece, options = job.piece, job.options
    with one_blas_thread:
        fit = fit_round(
            job.model,
            piece.now,
            piece.calendar,
            method=options["method"],
            samples=options["samples"],
            progress=progress,
        )
        record = _describe(piece, fit)
        if options["weeks"]:
            record = _with_forecast(record, job, progress)
    provenance = {
        "seed": options["seed"],
        "versions": _versions(),
        "inputs": [source._asdict() for source in piece.now.as_read.inputs],
        "options": dict(options),
        "seconds": round(time.perf_counter() - began, 2),
    }
    return replace(record, provenance=provenance)


def _describe(piece: Piece, fit: Fit) -> Record:
    counts, model, few = piece.now.as_read, fit.model, fit.thinned(tables.PREDICTIVE_DRAWS)
    shown = [*model.curves, *(name for name in model.definitions if name == "fatality")]
    daily = few.simulate(fit.last_day, [*fit.series, *shown])
    shown = [name for name in shown if name in fit.draws or np.ptp(daily[name]) > 0]
    fitted = tables.fitted_table(few, piece.region, daily, piece.now.seed)
    reproduction, contact = tables.reproduction_draws(fit), contact_curve(model)
    described: dict[str, Any] = {**model.parameters, **model.curves}
    return Record(
        region=piece.region,
        country=counts.country,
        model_name=model.name,
        simulated=counts.simulated,
        dated=counts.dated,
        data=counts.table,
        parameters=tables.parameter_table(fit, reproduction),
        fitted=fitted,
        curves=tables.curve_table(fit, {name: daily[name] for name in shown}, reproduction),
        labels={name: part.about for name, part in described.items() if part.about},
        key_dates=tables.key_date_table(few, daily[contact] if contact else None),
        quality=tables.quality_table(fit, fitted),
        forecast=None,
        members={},
        outlook=None,
        weights=None,
        track_record=None,
        nowcast=piece.nowcast,
        diagnostics=asdict(fit.diagnostics) | {"draws": len(fit)},
        notes=tuple(dict.fromkeys([*piece.now.counts.notes, *fit.notes, *piece.notes])),
        provenance={},
        _fit=fit,
    )


def _with_forecast(record: Record, job: Job, progress: Progress) -> Record:
    piece, done = job.piece, iter(range(len(job.piece.past)))

    def refit(earlier: Any) -> Fit:
        progress(Text("Checking the forecast on past weeks"), next(done, 0), len(piece.past))
        return fit_round(job.model, earlier, piece.calendar, method="laplace", samples=DRAWS)

    published = publish(piece, record._fit, refit)
    keys = ["series", "date", "days"]
    reported = record.data[[*keys, "count"]].rename(columns={"count": "observed"})
    ahead = published.fitted.merge(reported, on=keys, how="left")
    fitted = pd.concat([record.fitted, ahead]).sort_values(
        ["series", "date"], kind="stable", ignore_index=True
    )
    return replace(
        record,
        fitted=fitted,
        forecast=published.forecast,
        members=published.members,
        outlook=published.outlook,
        weights=published.weights,
        track_record=published.track_record,
        notes=tuple(dict.fromkeys([*record.notes, *published.notes])),
    )
