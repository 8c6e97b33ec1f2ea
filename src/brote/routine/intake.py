"""From this week's files to the week that the folder can take: read, checked, and joined to its history."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from brote.channels import periods_of
from brote.data import Counts, read, with_vintages
from brote.diseases import disease_names
from brote.errors import InputError
from brote.routine.folder import Week
from brote.routine.refusals import check_disease, check_follows
from brote.routine.release import first_dates, joined, narrowed, shape_to_assume
from brote.routine.settings import WeeklySettings
from brote.text import Text


def read_files(
    sources: Any,
    settings: WeeklySettings,
    reading: Mapping[str, Any],
    last: Week | None,
    until: Any,
    vintages: str | os.PathLike[str] | None,
) -> Counts:
    """This call's counts, with the releases that they bring. Groups are added up: none is a person."""
    if isinstance(sources, Counts):
        counts = sources
    else:
        if settings.series and not isinstance(sources, Mapping):
            sources = dict.fromkeys(settings.series, sources)
        if settings.series:
            _check_series(list(sources), settings)
            sources = {name: sources[name] for name in settings.series}
        counts = read(sources, **reading, until=None if vintages else until)
        again = isinstance(sources, Mapping) and not any(
            str(one) == "-" or hasattr(one, "read") for one in sources.values()
        )
        if last and again and (shape := shape_to_assume(counts, last.counts)).keys() - reading.keys():
            counts = read(sources, **shape | dict(reading), until=None if vintages else until)
    if settings.series:
        _check_series(counts.series, settings)
    if vintages:
        counts = with_vintages(counts, vintages)
    if until is not None and (vintages or isinstance(sources, Counts)):
        counts = counts.as_of(until)
    return counts.totals()


def _check_series(given: Sequence[str], settings: WeeklySettings) -> None:
    if set(given) != set(settings.series):
        raise InputError(
            Text(
                "This folder is for {own}, and these files are for {given}.",
                own=", ".join(settings.series),
                given=", ".join(given),
            ),
            Text("Give the same series every week, and another disease or measure a folder of its own."),
        )


def take_in(counts: Counts, last: Week | None, settings: WeeklySettings, accept: bool) -> Week:
    """The week of these counts, if they can follow the last."""
    last = last and narrowed(last, counts, settings.reading)
    periods, starts = periods_of(counts), first_dates(counts, last.counts if last else None)
    named = settings.forecast.get("disease")
    check_disease(counts, named if named in disease_names() else None)
    if last:
        check_disease(counts, last.counts.disease)
        check_follows(counts, starts, last, accept)
        # A ministry's list of cases, whose disease and dates brote knows, has no row for a place with none.
        absent = settings.reading.get("absent", "zero" if counts.disease and counts.dated_by else "missing")
        counts = joined(counts, last.counts, starts, absent == "zero")
    if settings.threshold is not None and not any(region.population for region in counts.regions.values()):
        raise InputError(
            Text("--threshold is a rate, and no population is known."),
            Text("Give --country, --places or --population."),
        )
    date = periods.end(periods.last_complete(counts.table["date"].max())).item()
    return Week(date, counts, starts, "")
