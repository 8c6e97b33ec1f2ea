"""A run in other people's formats: a workbook, trajectories, or a submission to a forecast hub."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from brote.api.results import Folder, Run, Runs, open_run
from brote.data import places, to_csv
from brote.errors import InputError, suggest
from brote.exports.hub import check_model_id, submission
from brote.exports.run_sheets import run_sheets
from brote.exports.tasks import find_task
from brote.exports.workbook import workbook
from brote.folders import write_file
from brote.reporting import check_options
from brote.routine import WeeklyFolder
from brote.routine.folder import SETTINGS
from brote.text import Language, Text

FORMATS = ("xlsx", "samples", "hub")
SAMPLES, FOR_A_TOTAL = 1000, 2000  # trajectories


def export(
    run: Run | Runs | Folder,
    *,
    to: str,
    output: Folder,
    tasks: Folder | None = None,
    target: str | None = None,
    model_id: str | None = None,
    series: str | None = None,
    samples: int | None = None,
    lang: str = "en",
    note: Callable[[str], None] | None = None,
) -> Path:
    """Write a run in another format, and return the path of the file.

    Args:
        run: A run, its folder, or a weekly folder, whose latest run is taken.
        to: "xlsx" for a workbook, "samples" for trajectories in the hubverse's columns, or "hub" for a
            submission to a forecast hub.
        output: The file to write; for a hub, the folder to write under.
        tasks: The hub's tasks.json.
        target: The hub's name for what was forecast.
        model_id: Your name at the hub, as TEAM-MODEL.
        series: The series to submit, where the run has several.
        samples: How many trajectories. A hub that takes them but does not require them gets them only if this
            is given.
        lang: The language of the workbook's summary and of its sheets' names, "en" or "es".
        note: A function that is called with each sentence on what was left out or cannot be relied on.
    """
    if to not in FORMATS:
        raise InputError(Text('--to cannot be "{to}".', to=str(to)), suggest(str(to), FORMATS))
    check_options(lang)
    if not isinstance(run, Run | Runs):
        weeks = WeeklyFolder(Path(run))
        run = open_run(
            weeks.run(weeks.dates()[-1]) if (weeks.path / SETTINGS).exists() and weeks.dates() else run
        )
    runs = {run.region: run} if isinstance(run, Run) else dict(run)
    path, tell = Path(output), note or (lambda sentence: None)
    if doubtful := [name for name, one in runs.items() if one.diagnostics["converged"] is False]:
        tell(Text("The fit did not converge in: {names}.", names=", ".join(doubtful)))
    if to != "xlsx" and run.forecast is None:
        raise InputError(
            Text("This run is a fit, and has no forecast."), Text("Make it with brote forecast.")
        )
    content: str | bytes
    if to == "hub":
        if tasks is None or model_id is None:
            raise InputError(Text("--to hub needs --tasks, the hub's tasks.json, and --model-id TEAM-MODEL."))
        check_model_id(model_id)
        reference, table = _submission(
            run, runs=runs, tasks=tasks, target=target, series=series, samples=samples, tell=tell
        )
        path = (
            path if path.resolve().name == model_id else path / model_id
        ) / f"{reference:%Y-%m-%d}-{model_id}.csv"
        content = table.to_csv(index=False, lineterminator="\n", float_format="%.10g")
    elif to == "samples":
        _check_name(path, ".csv")
        content = to_csv(run.samples(SAMPLES if samples is None else samples))
    else:
        _check_name(path, ".xlsx")
        country = next(iter(runs.values())).country
        content = workbook(run_sheets(runs.values(), run.summary(lang).splitlines()), Language(lang, country))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
    except (FileExistsError, NotADirectoryError):
        raise InputError(
            Text("{folder} cannot be a folder, since a file is in its way.", folder=path.parent),
            Text("Choose another -o."),
        ) from None
    write_file(path, content)
    return path


def _check_name(path: Path, suffix: str) -> None:
    if path.is_dir() or path.suffix.lower() != suffix:
        raise InputError(Text("-o {file} must name a file that ends in {suffix}.", file=path, suffix=suffix))


def _submission(
    run: Run | Runs,
    *,
    runs: Mapping[str, Run],
    tasks: Folder,
    target: str | None,
    series: str | None,
    samples: int | None,
    tell: Callable[[str], None],
) -> tuple[pd.Timestamp, pd.DataFrame]:
    """The round's date, and the hub's table. The nation is the sum of its places, if all are there."""
    forecast = run.forecast
    assert forecast is not None
    own = {name.split(" ", 2)[2]: name for name in forecast["target"].unique()}
    if series not in own and (series is not None or len(own) > 1):
        raise InputError(
            Text("The run forecasts {names}.", names=", ".join(own)), Text("Choose one with --series.")
        )
    name = own[series] if series else next(iter(own.values()))
    forecast = forecast[
        (forecast["target"] == name) & (forecast["reference_date"] == forecast["reference_date"].max())
    ]
    task = find_task(tasks, target, reference := forecast["reference_date"].iloc[0])
    offered = task.allowed.get("location") or []
    country = next(iter(runs.values())).country
    codes = {
        region: code for region in forecast["location"].unique() if (code := _code(runs[region], offered))
    }
    if len(set(codes.values())) < len(codes) or (not offered and forecast["location"].nunique() > 1):
        raise InputError(
            Text("{file} does not tell this run's regions apart.", file=tasks),
            Text("Forecast the hub's places alone."),
        )
    codes = codes if offered else dict.fromkeys(forecast["location"], "")
    if left := [region for region in forecast["location"].unique() if region not in codes]:
        tell(
            Text("The hub has no code for these places, which are left out: {names}.", names=", ".join(left))
        )
    rest = [code for code in offered if code not in codes.values()]
    nation = rest[0] if len(rest) == 1 and _is_nation(str(rest[0]), country) and len(codes) > 1 else None
    keys = [column for column in forecast if column not in ("location", "value")]

    def paths(count: int) -> pd.DataFrame:
        table = run.samples(count)
        table = table[(table["target"] == name) & table["location"].isin(list(codes))]
        table = table.assign(location=table["location"].map(codes))
        if nation is None:
            return table
        return pd.concat(
            [table, table.groupby(keys, as_index=False, sort=False)["value"].sum().assign(location=nation)]
        )

    quantiles = forecast[forecast["location"].isin(list(codes))]
    quantiles = quantiles.assign(location=quantiles["location"].map(codes))
    if nation is not None:
        total = paths(FOR_A_TOTAL).query("location == @nation").groupby("horizon")["value"]
        rows = quantiles[quantiles["location"] == quantiles["location"].iloc[0]]
        values = [total.get_group(row.horizon).quantile(row.output_type_id) for row in rows.itertuples()]
        quantiles = pd.concat([quantiles, rows.assign(location=nation, value=values)])
        tell(Text("{nation} is the sum of the places' trajectories.", nation=str(nation)))
    elif rest:
        tell(Text("The run has no forecast for the hub's places {names}.", names=", ".join(map(str, rest))))
    if quantiles.empty:
        raise InputError(
            Text("{file} has none of this run's places.", file=tasks),
            Text("Its codes are such as {code}: give --places.", code=offered[0]),
        )
    return reference, submission(task, quantiles, paths, samples)


def _code(run: Run, offered: list[str]) -> str | None:
    """The hub's code for a run's region: the one that is its name or code, or names the same place."""
    place = places.find(run.region, run.country)
    words = [run.region, run.code, *re.findall(r"\((\w+)\)$", run.region)]
    for word in filter(None, words):
        for code in offered:
            if places.fold(str(code)) == places.fold(word):
                return code
    return next((code for code in offered if place and places.find(str(code), run.country) == place), None)


def _is_nation(code: str, country: str | None) -> bool:
    place = places.find(code, country)
    return code == country or places.is_aggregate(code) or bool(place and place.aggregate)
