"""The main job: fit a model to counts and forecast, for one region or many."""

import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from brote.api.options import (
    FitArguments,
    ForecastArguments,
    ForecastOptions,
    JobOptions,
    ModelOptions,
    RunOptions,
    takes,
)
from brote.api.plan import make_plan
from brote.api.results import Run, Runs, describe_regions
from brote.data import DAY_ZERO, Counts, parse_date
from brote.engine import use_threads
from brote.errors import InputError
from brote.folders import check_output, publish
from brote.inference import Progress, silent
from brote.nowcasting import late_notes
from brote.reporting import check_options
from brote.runs.job import Job, run_job
from brote.runs.regions import folder_names, run_regions
from brote.runs.workers import map_tasks
from brote.text import Text

MOST_PAGES = 100  # of regions with no model; more are packed, and `brote report` draws the page of any one


@takes(ModelOptions, ForecastOptions, JobOptions, RunOptions)
def forecast(counts: Counts, **options: Unpack[ForecastArguments]) -> Any:
    """Forecast the next weeks or months. Gives a `Run`; for "all" or several regions, `Runs`."""
    return _run(counts, options, forecasting=True)


@takes(ModelOptions, JobOptions, RunOptions)
def fit(counts: Counts, **options: Unpack[FitArguments]) -> Any:
    """Fit a model to some counts: the same as `forecast`, without the forecast."""
    return _run(counts, options, forecasting=False)


def _run(counts: Counts, options: Mapping[str, Any], forecasting: bool) -> Run | Runs:
    began, progress = time.perf_counter(), options["progress"] or silent
    region, output, lang, figures, jobs, scheduler = (
        options[name] for name in ("region", "output", "lang", "figures", "jobs", "scheduler")
    )
    check_options(lang, figures)
    target = check_output(output) if output is not None else None
    plan = make_plan(counts, options, forecasting)
    rolling, counts = plan.rolling, plan.rolling.counts
    regions = counts.select(region)
    last = None if options["until"] is None else parse_date(options["until"], "--until", dated=counts.dated)
    if rolling.settings.fit and (start := rolling.settings.fit.model.start) and not counts.dated:
        shift = start - DAY_ZERO  # day numbers then count from the model's day 0
        counts = replace(counts, table=counts.table.assign(date=counts.table["date"] + shift), dated=True)
        rolling, last = replace(rolling, counts=counts), last and last + shift

    progress(Text("Learning from past weeks"), 0, 0)
    origin = rolling.at(last)
    recorded = {**plan.recorded, "until": origin.now.known.origin.isoformat()}

    def job_of(name: str) -> Job:
        return Job(rolling.only(origin, name, keep=False), recorded)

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
    packed = len(regions) > MOST_PAGES and not rolling.settings.fit and not figures
    try:
        summaries, failed = run_regions(
            _region_files, lambda name: (job_of(name), names[name], lang, figures, packed), names,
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
        draft,
        names,
        summaries,
        failed,
        inputs=inputs,
        seconds=seconds,
        notes=(*counts.notes, *late_notes(origin.now.known.delays)),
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


def _region_files(task: tuple[Job, str, str, str | None, bool]) -> tuple[dict[str, bytes], Any]:
    return Run._of(run_job(task[0]))._as_region(*task[1:])
