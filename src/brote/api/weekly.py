"""The weekly routine: take in this week's files, forecast, score earlier weeks, and write the bulletin."""

import datetime as dt
import tempfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from brote.api.bulletin import Bulletin, make_issue
from brote.api.results import Folder, Runs
from brote.api.run import forecast
from brote.data import Counts
from brote.data.containers import Source
from brote.errors import InputError, suggest
from brote.inference import silent
from brote.model import ModelSource
from brote.routine import Week, WeeklyFolder, WeeklySettings, read_outlines
from brote.routine.copies import digest, located
from brote.routine.folder import SETTINGS
from brote.routine.intake import read_files, take_in
from brote.routine.options import KEPT, with_options
from brote.routine.publishing import add_bulletin, add_releases
from brote.routine.refusals import errors_of_folder
from brote.routine.transaction import claimed, transaction
from brote.text import Text

Unset = Literal[""]  # takes a kept option away


def weekly(
    folder: Folder,
    files: Mapping[str, Source | list[Source]] | Source | Counts | None = None,
    /,
    *,
    title: str | None = None,
    lang: str | None = None,
    rule: str | None = None,
    years: int | Unset | None = None,
    skip_year: int | Sequence[int] | Unset | None = None,
    threshold: float | Unset | None = None,
    map: Folder | None = None,
    disease: Folder | None = None,
    model: ModelSource | None = None,
    horizon: int | Unset | None = None,
    accept: bool = False,
    until: dt.date | str | None = None,
    vintages: Folder | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str, int, int], None] | None = None,
    **options: Any,
) -> Bulletin:
    """Add this week's files to a folder, forecast, and write the bulletin there.

    ```python
    brote.weekly("dengue", cases="dengue-32.csv", disease="dengue")
    ```

    The folder keeps the options from `title` to `horizon`, and those among `options`, so later calls need
    only the files. The value "" takes one away.

    Args:
        folder: The weekly folder, which the first call makes.
        files: This week's files as `read` takes them, or `Counts`; or name each series as a keyword. With
            none, it gives the latest bulletin, made again if an option has changed.
        title: The bulletin's title.
        lang: Its language, "en" or "es".
        rule: The endemic channel's rule, as for `channel`.
        years: How many years the channel learns from.
        skip_year: Years to leave out of those.
        threshold: A rate per 100,000 in one period. `chance_over` is then the chance of passing it.
        map: A GeoJSON file of the places.
        disease: A disease's name or file, as for `forecast`.
        model: A model to fit. By default none is fitted.
        horizon: How many weeks or months to forecast.
        accept: Take files that look cut short, or unlike the last ones.
        until: Use only counts up to this date.
        vintages: A folder of earlier releases, to keep with this one.
        jobs: How many cores to use.
        scheduler: The address of a Dask cluster to use.
        progress: A function that is called with a step's name, the parts done and their total. An exception
            raised in it cancels the job.
        **options: Each series' files, such as `cases="dengue-32.csv"`; the options of `read`; and `set`,
            `method`, `samples`, `calendar`, `members` and `seed`, as for `forecast`.
    """
    path, tell = Path(folder), progress or silent
    options |= {"title": title, "lang": lang, "rule": rule, "years": years, "skip_year": skip_year}
    options |= {"threshold": threshold, "map": map, "disease": disease, "model": model, "horizon": horizon}
    options = {name: value for name, value in options.items() if value is not None}
    sources = _sources(files, {name: options.pop(name) for name in list(options) if name not in KEPT})
    if sources is None and not (path / SETTINGS).exists():
        raise InputError(
            Text("{file} has no bulletin yet.", file=path), Text("Give the first files, as in cases=FILE.")
        )
    if path.exists() and not path.is_dir():
        raise InputError(
            Text("{file} is a file.", file=path), Text("Give the folder first, and then SERIES=FILE.")
        )
    with (
        errors_of_folder(path, options),
        claimed(path, lambda: tell(Text("Waiting for another update of this folder"), 0, 0)),
        tempfile.TemporaryDirectory(prefix="brote-") as scratch,
    ):
        store, copies = WeeklyFolder(path), Path(scratch)
        settings = with_options(stored := store.settings() or WeeklySettings(), options, copies)
        week = last = store.week(dates[-1]) if (dates := store.dates()) else None
        if sources is not None:
            _check_same_disease(stored, settings)
            tell(Text("Reading the files"), 0, 0)
            counts = read_files(
                sources, settings, located(settings.reading, copies, path), last, until, vintages
            )
            settings = replace(settings, series=settings.series or counts.series)
            week = replace(
                take_in(counts, last, settings, accept), cut=until is not None and not counts.releases
            )
        elif settings.reading != stored.reading:
            raise InputError(
                Text("Options for reading act on files."), Text("Give this week's files again with them.")
            )
        if week is None:
            raise InputError(
                Text("{file} is empty.", file=path / "runs"), Text("Restore it, or give this week's files.")
            )
        week = replace(week, counts=store.with_releases(week), options=digest(settings, copies, path))
        if last and last.date == week.date:
            same = week.has_counts_of(last)
            if same and last.options == week.options and store.holds(week):
                last = replace(last, counts=store.with_releases(last) if sources is not None else week.counts)
                return Bulletin(path, make_issue(store, last, settings, Runs(store.run(last.date))), False)
            week = replace(week, corrected=last.corrected or not same)
        return _publish(store, week, settings, copies, jobs=jobs, scheduler=scheduler, progress=tell)


def _sources(files: Any, named: Mapping[str, Any]) -> Any:
    """The files of a call, or None. `named` are its keywords that are not options."""
    for name, value in named.items():
        if isinstance(value, int | float) or not isinstance(files, Mapping | None):
            raise InputError(Text('"{name}" is not an option of weekly.', name=name), suggest(name, KEPT))
    return ({**(files or {}), **named} or None) if isinstance(files, Mapping | None) else files


def _check_same_disease(stored: WeeklySettings, settings: WeeklySettings) -> None:
    old, new = (one.forecast.get("disease") for one in (stored, settings))
    if old not in (None, "other", new) and new is not None:
        raise InputError(
            Text(
                "This folder is for {old}, and these files are for another disease, {new}.", old=old, new=new
            ),
            Text(
                "Give that a folder of its own. To correct this folder's disease, give --disease with no "
                "files."
            ),
        )


def _publish(
    store: WeeklyFolder, week: Week, settings: WeeklySettings, copies: Path, **work: Any
) -> Bulletin:
    """Forecast, and put the week in the folder with its bulletin."""
    options = located({"map": settings.map, **settings.forecast}, copies, store.path)
    if outlines := options.pop("map"):  # a bad map is refused before the long step
        read_outlines(outlines.read_bytes(), str(settings.map), week.counts.regions, week.counts.country)
    with transaction(store.path) as changes:
        run = add_releases(store, changes, week)
        runs = forecast(week.counts, region="all", output=run, lang=settings.lang, **options, **work)
        work["progress"](Text("Writing the bulletin"), 0, 0)
        bulletin = Bulletin(store.path, issue := make_issue(store, week, settings, runs, copies), True)
        add_bulletin(changes, issue, bulletin._files(), run, copies)
    return bulletin
