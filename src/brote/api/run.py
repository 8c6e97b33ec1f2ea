"""The main job: fit a model to counts and forecast, for one region or many."""

import shutil
import tempfile
import time
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, Unpack, overload

from brote.api.ahead import working_ahead
from brote.api.options import (
    FitArguments,
    ForecastArguments,
    ForecastOptions,
    JobOptions,
    ModelOptions,
    RunOptions,
    takes,
)
from brote.api.plan import Plan, make_plan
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


@overload
def forecast(counts: Counts, *, region: Literal["all"], **options: Unpack[ForecastArguments]) -> Runs: ...  # type: ignore[overload-overlap]
@overload
def forecast(counts: Counts, *, region: str | None = None, **options: Unpack[ForecastArguments]) -> Run: ...
@overload
def forecast(
    counts: Counts, *, region: Sequence[str], **options: Unpack[ForecastArguments]
) -> Run | Runs: ...
@takes(ModelOptions, ForecastOptions, JobOptions, RunOptions)
def forecast(counts: Counts, **options: Any) -> Run | Runs:
    """Forecast the next weeks or months, with a fit of the disease's model if it has one.

    ```python
    run = brote.forecast(brote.example(), method="laplace")
    run.plot()
    ```

    Args:
        counts: What `brote.read` gives.

    Keyword Args:
        region: A name, a code, "all", or a list. It may be left out where there is one region. The other
            regions in `counts` still teach the forecasters.
        disease: "covid-19", "influenza", "rsv", "dengue", "measles", "other", or a disease file.
        horizon: How many periods to forecast. By default 4 weeks, or 3 months for monthly counts.
        weeks: The horizon, in weeks.
        until: The date to forecast from, as if nothing later were known. Where there are releases, give it
            here and not to `read`.
        vintages: A folder of other releases of the files, from which late reports are learnt.
        members: The forecasters to combine, as names or your own `Forecaster`s. By default, all that apply.
        model: A model as `load_model` takes it, or "none" to forecast from the counts alone. By default, the
            disease's.
        set: Values for the model's parameters, which are then not estimated.
        method: How the model is fitted: "nuts", "laplace" (quick and approximate), "twalk", "rejection",
            "least-squares" or "particle" (in whole people).
        samples: How many draws of the fit to keep.
        step: With "particle", the days of a fixed time step.
        calendar: A file or table of key dates, such as holidays, or "none". By default, the country's.
        output: A folder to save the run in. An interrupted run of many regions goes on from there.
        lang: The language of its report, "en" or "es".
        figures: "svg" or "png", to save each figure as a picture too.
        seed: The same seed gives the same numbers.
        jobs: How many cores to use; by default, all. It does not change the result.
        scheduler: The address of a Dask cluster to use. It does not change the result.
        progress: A function that is called with a step's name, the parts done and their total. An exception
            raised in it cancels the job.

    Returns:
        A `Run`; or `Runs`, for "all" or several regions.
    """
    return _run(counts, options, forecasting=True)


@overload
def fit(counts: Counts, *, region: Literal["all"], **options: Unpack[FitArguments]) -> Runs: ...  # type: ignore[overload-overlap]
@overload
def fit(counts: Counts, *, region: str | None = None, **options: Unpack[FitArguments]) -> Run: ...
@overload
def fit(counts: Counts, *, region: Sequence[str], **options: Unpack[FitArguments]) -> Run | Runs: ...
@takes(ModelOptions, JobOptions, RunOptions)
def fit(counts: Counts, **options: Any) -> Run | Runs:
    """Estimate a model's parameters from counts, without a forecast.

    ```python
    brote.fit(brote.example(), method="laplace").parameters
    ```

    Args:
        counts: What `brote.read` gives.
        **options: Those of `brote.forecast`, but for `horizon`, `weeks` and `members`.

    Returns:
        A `Run`; or `Runs`, for "all" or several regions.
    """
    return _run(counts, options, forecasting=False)


def _run(counts: Counts, options: Mapping[str, Any], forecasting: bool) -> Run | Runs:
    began = time.perf_counter()
    check_options(options["lang"], options["figures"])
    target = check_output(options["output"]) if options["output"] is not None else None
    plan = make_plan(counts, options, forecasting)
    with use_threads(options["jobs"]), working_ahead(plan, options):
        return _carry_out(plan, options, target, began)


def _carry_out(plan: Plan, options: Mapping[str, Any], target: Path | None, began: float) -> Run | Runs:
    progress = options["progress"] or silent
    region, output, lang, figures, jobs, scheduler = (
        options[name] for name in ("region", "output", "lang", "figures", "jobs", "scheduler")
    )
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
            _region_files,
            lambda name: (job_of(name), names[name], lang, figures, packed),
            names,
            draft=draft / "regions",
            earlier=target / "regions",
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
        if not summaries:
            raise InputError(
                Text(
                    "No region could be fitted. The first reason: {reason}",
                    reason=next(iter(failed.values())),
                )
            )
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
