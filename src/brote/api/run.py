"""The main job: fit a model to counts and forecast, for one region or many."""

import datetime as dt
import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from brote.api.calendar import resolve_calendar
from brote.api.results import Folder, Run, Runs, describe_regions
from brote.data import DAY_ZERO, Counts, parse_date
from brote.engine import use_threads
from brote.errors import InputError
from brote.folders import check_output, publish
from brote.forecasting import Groundwork, read_releases
from brote.inference import Progress, check_method, match_kinds, silent
from brote.model import Model, load_model
from brote.model.model import Value
from brote.reporting import check_options
from brote.runs.job import Job, run_job
from brote.runs.regions import folder_names, run_regions
from brote.runs.workers import map_tasks
from brote.text import Text


def forecast(
    counts: Counts,
    *,
    region: str | Sequence[str] | None = None,
    weeks: int = 4,
    model: Folder | Model = "key-dates",
    set: Mapping[str, Value] | None = None,
    method: str = "nuts",
    samples: int | None = None,
    calendar: Folder | pd.DataFrame | None = None,
    until: dt.date | str | None = None,
    vintages: Folder | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    output: Folder | None = None,
    lang: str = "en",
    figures: str | None = None,
    progress: Progress | None = None,
) -> Any:
    """Fit a model to counts and forecast `weeks` ahead. Gives a `Run`; for "all" or several regions, `Runs`.

    region: a name, a code, "all", or a list. The other regions in `counts` teach the pooled forecaster.
    model: a shipped model's name, a file, or a `Model`. `set` pins its parameters.
    method: "nuts", "laplace", "twalk", "rejection" or "least-squares"; `samples` is the draws to keep.
    calendar: a file or table of key dates, or "none". By default, the country's.
    until: the forecast's origin. With `vintages`, a folder of other releases, give it here and not to `read`.
    jobs, scheduler: cores to use, or the address of a Dask cluster. Neither changes the result.
    output: a folder to save to, with `lang` and `figures`. A run of many regions resumes from it.
    progress: called with a step's name, the parts done and their total; an exception from it cancels.
    """
    return run(**locals())


def fit(
    counts: Counts,
    *,
    region: str | Sequence[str] | None = None,
    model: Folder | Model = "key-dates",
    set: Mapping[str, Value] | None = None,
    method: str = "nuts",
    samples: int | None = None,
    calendar: Folder | pd.DataFrame | None = None,
    until: dt.date | str | None = None,
    vintages: Folder | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    output: Folder | None = None,
    lang: str = "en",
    figures: str | None = None,
    progress: Progress | None = None,
) -> Any:
    """The same as `forecast`, without the forecast."""
    return run(**locals(), weeks=None)


def run(
    counts: Counts,
    *,
    region: Any,
    model: Any,
    set: Any,
    calendar: Any,
    until: Any,
    vintages: Any,
    jobs: int | None,
    scheduler: str | None,
    output: Any,
    lang: str,
    figures: str | None,
    progress: Progress | None,
    reading: Mapping[str, Any] | None = None,
    **options: Any,
) -> Run | Runs:
    """`options` are weeks, method, samples and seed; `reading` says how to read the vintages."""
    began, progress = time.perf_counter(), progress or silent
    if not isinstance(counts, Counts):
        raise InputError("The first argument must be counts, such as brote.read(cases=file_or_dataframe).")
    check_options(lang, figures)
    check_method(options["method"], options["samples"])
    target = check_output(output) if output is not None else None
    regions = counts.select(region)
    loaded = load_model(model).with_values(set) if set else load_model(model)
    dates = resolve_calendar(calendar, counts.country)
    if calendar is not None:
        loaded = loaded.with_layout(None, {}, key_dates=False)
    releases = read_releases(vintages, counts, **(reading or {})) if vintages else None
    last = None if until is None else parse_date(until, "--until", dated=counts.dated)
    counts = match_kinds(loaded, counts)
    if loaded.start and not counts.dated:  # day numbers then count from the model's day 0
        shift = loaded.start - DAY_ZERO
        counts = replace(counts, table=counts.table.assign(date=counts.table["date"] + shift), dated=True)
        last = last and last + shift

    progress(Text("Learning from past weeks"), 0, 0)
    groundwork = Groundwork(
        counts, calendar=dates, weeks=options["weeks"], seed=options["seed"], releases=releases
    )
    origin = groundwork.at(last)
    options |= {
        "model": loaded.name,
        "set": {name: str(value) for name, value in (set or {}).items()},
        "calendar": "table" if isinstance(calendar, pd.DataFrame) else calendar and Path(calendar).name,
        "until": origin.origin.isoformat(),
        "vintages": bool(vintages),
    }

    def job_of(name: str) -> Job:
        return Job(loaded, origin.piece(name), options)

    if len(regions) == 1 and not _asks_for_all(region, counts):
        with use_threads(jobs):
            result = Run._of(_alone(job_of(regions[0]), scheduler, progress, began))
        if output is not None:
            progress(Text("Writing the report"), 0, 0)
            result.save(output, lang=lang, figures=figures)
        return result

    keep = None if target else tempfile.TemporaryDirectory(prefix="brote-")
    target = target or Path(keep.name if keep else "") / "run"
    draft, names = target.with_name(f".{target.name}.brote-unfinished"), folder_names(regions)
    try:
        summaries, failed = run_regions(
            _region_files, lambda name: (job_of(name), names[name], lang, figures), names,
            draft / "regions", target / "regions", jobs=jobs, scheduler=scheduler, progress=progress,
        )  # fmt: skip
        if not summaries:
            raise InputError(f"No region could be fitted. The first reason: {next(iter(failed.values()))}")
    finally:
        if not any(draft.glob("regions/*")):  # else it is kept, for the next run to go on from
            shutil.rmtree(draft, ignore_errors=True)
    progress(Text("Writing the report"), 0, 0)
    inputs, seconds = [source._asdict() for source in counts.inputs], round(time.perf_counter() - began, 2)
    describe_regions(
        draft, names, summaries, failed, inputs=inputs, seconds=seconds, notes=(*counts.notes, *origin.notes)
    )
    Runs(draft)._complete(lang, figures)
    publish(draft, target)
    return Runs(target, keep)


def _asks_for_all(region: Any, counts: Counts) -> bool:
    """So that a script which asks for "all" gets the same kind of result however many there are."""
    words = [region] if isinstance(region, str) else region if isinstance(region, Sequence) else ()
    return any(str(word).lower() == "all" and word not in counts.regions for word in words)


def _alone(job: Job, scheduler: str | None, progress: Progress, began: float) -> Any:
    if not scheduler:
        return run_job(job, progress, began)
    ((_, result),) = map_tasks(run_job, [job], scheduler=scheduler)
    if isinstance(result, Exception):
        raise result
    return result


def _region_files(task: tuple[Job, str, str, str | None]) -> tuple[dict[str, bytes], Any]:
    job, name, lang, figures = task
    return Run._of(run_job(job))._as_region(name, lang, figures)
