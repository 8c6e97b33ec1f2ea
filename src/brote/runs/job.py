"""The main job for one region, step by step: fit, forecast, summarise."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cache
from importlib.metadata import version
from platform import python_version
from typing import Any

import numpy as np
import pandas as pd

import brote
from brote.data.notes import Caution
from brote.engine.threads import one_blas_thread
from brote.errors import InputError
from brote.forecasting import Origin, Snapshot
from brote.forecasting.cutoff import Cutoff
from brote.forecasting.future import contact_curve
from brote.forecasting.publish import hindcast, publish, with_model
from brote.inference import Diagnostics, Fit, Progress, silent
from brote.nowcasting import explained, late_notes, late_warnings, nowcast_table
from brote.runs import tables
from brote.runs.groups import fitted_by_group, forecast_by_group, with_advantages
from brote.runs.record import Record
from brote.text import Text

NO_FIT = asdict(Diagnostics("none", False)) | {"converged": None, "draws": None}


@dataclass(frozen=True)
class Job:
    """All that a worker needs, with no reference to any file."""

    origin: Origin  # of one region
    options: Mapping[str, Any]  # as run.json records them


@cache
def _versions() -> dict[str, str]:
    libraries = {name: version(name) for name in ("numpy", "numba", "lightgbm")}
    return {"brote": brote.__version__, "python": python_version()} | libraries


def run_job(job: Job, progress: Progress = silent, since: float | None = None) -> Record:
    """`since` is the `time.perf_counter()` at which the user asked, if that was earlier."""
    began, origin = since or time.perf_counter(), job.origin
    known = origin.now.known.having()
    origin = replace(origin, now=replace(origin.now, known=known))
    with one_blas_thread:
        fit, notes = _fit(known, bool(origin.now.horizon), progress)
        record = _describe(known, fit, notes)
        if origin.now.horizon:
            record = _with_forecast(record, origin if fit else replace(origin, pending=()), known, progress)
    provenance = {
        "seed": job.options["seed"],
        "versions": _versions(),
        "inputs": [source._asdict() for source in known.counts.inputs],
        "options": dict(job.options),
        "seconds": round(time.perf_counter() - began, 2),
    }
    return replace(record, provenance=provenance)


def _fit(known: Snapshot, forecasting: bool, progress: Progress) -> tuple[Fit | None, tuple[str, ...]]:
    """The fit and its notes; or no fit, where a forecast can do without."""
    if known.settings.fit is None:
        return None, ()
    try:
        fit = known.fit(progress=progress)
    except InputError as error:
        if not (forecasting and known.can_do_without_fit):
            raise
        return None, (
            Text("This forecast is from the counts alone, with no model: {reason}", reason=error.text),
        )
    return fit, fit.notes


def _describe(known: Snapshot, fit: Fit | None, notes: tuple[str, ...]) -> Record:
    counts, used, settings = known.counts, known.usable(), known.settings
    (region,) = counts.regions.values()
    plain: dict[str, Any] = tables.without_fit(used.totals().table)
    described: dict[str, Any] = plain | {"model_name": "none", "labels": {}, "diagnostics": NO_FIT}
    if fit:
        described = _of_fit(fit, region.name, known.seed_of(region.name))
        if len(others := plain["fitted"][~plain["fitted"]["series"].isin(list(fit.model.observations))]):
            described["fitted"] = pd.concat([described["fitted"], others], ignore_index=True)
    remarks = dict.fromkeys([*used.notes, *notes, *late_notes(known.delays)])
    remarks = {note: None for note in remarks if not explained(note, known.delays)}
    return Record(
        region=region.name,
        code=region.code,
        population=region.population and float(region.population),
        country=counts.country,
        disease="" if settings.assumed else settings.disease.title,
        simulated=counts.simulated,
        dated=counts.dated,
        data=counts.table,
        forecast=None,
        members={},
        outlook=None,
        weights=None,
        track_record=None,
        nowcast=nowcast_table(known.delays, known.seed_of(region.name)),
        notes=tuple(note for note in remarks if not isinstance(note, Caution)),
        warnings=(*late_warnings(known.delays), *(note for note in remarks if isinstance(note, Caution))),
        last_used={name: str(late.last_usable(0)) for name, late in known.delays.items() if late.unusable[0]},
        provenance={},
        _fit=fit,
        **described,
    )


def _of_fit(fit: Fit, region: str, seed: int) -> dict[str, Any]:
    """The fields of a record that come from a fit."""
    model, few = fit.model, tables.predictive(fit)
    contact = contact_curve(model)
    daily = tables.solved(few, [contact] if contact else [])
    reproduction, fitted = (
        tables.reproduction_draws(few, daily),
        tables.fitted_table(few, region, daily, seed),
    )
    described: dict[str, Any] = {**model.parameters, **model.curves}
    return {
        "model_name": model.name,
        "parameters": with_advantages(tables.parameter_table(fit, reproduction), fit),
        "fitted": fitted,
        "curves": tables.curve_table(fit, tables.daily_curves(few, daily), reproduction),
        "fitted_by_group": fitted_by_group(fit, region, seed),
        "labels": {name: part.about for name, part in described.items() if part.about},
        "key_dates": tables.key_date_table(few, daily[contact] if contact else None),
        "quality": tables.quality_table(fit, fitted),
        "diagnostics": asdict(fit.diagnostics) | {"draws": len(fit)},
    }


def _with_forecast(record: Record, origin: Origin, fitted: Snapshot, progress: Progress) -> Record:
    def look_back(then: Cutoff, members: Sequence[str]) -> Cutoff:
        progress(Text("Checking the forecast on past weeks"), origin.past.index(then), len(origin.past))
        return hindcast(then, members)

    published = publish(with_model(origin, fitted, look_back))
    fit, seed = record._fit, fitted.seed_of(record.region)
    return replace(
        record,
        fitted=_continued(record.fitted, published.fitted, fitted.counts.totals().table),
        forecast=published.forecast,
        forecast_by_group=forecast_by_group(fit, published.forecast, seed) if fit else None,
        members=published.members,
        outlook=published.outlook,
        direction=published.direction,
        correlation={name: asdict(one) for name, one in origin.correlation.items()},
        warnings=(*published.warnings, *record.warnings),
        weights=published.weights,
        track_record=published.track_record,
        notes=tuple(dict.fromkeys([*record.notes, *published.notes])),
    )


def _continued(fitted: pd.DataFrame, ahead: pd.DataFrame, counts: pd.DataFrame) -> pd.DataFrame:
    """The table `fitted` with the forecast's days, beside any counts of them that were left out."""
    keys = ["series", "date", "days"]
    if (late := counts["date"].to_numpy() >= ahead["date"].to_numpy().min()).any():
        reported = counts.loc[late, [*keys, "count"]].rename(columns={"count": "observed"})
        ahead = ahead.merge(reported, on=keys, how="left")
    else:
        ahead = ahead.copy(deep=False)
        ahead.insert(fitted.columns.tolist().index("observed"), "observed", np.nan)
    table = pd.concat([fitted, ahead], ignore_index=True)
    order = np.lexsort((table["date"].to_numpy(), pd.factorize(table["series"], sort=True)[0]))
    return table if (np.diff(order) > 0).all() else table.take(order).reset_index(drop=True)
