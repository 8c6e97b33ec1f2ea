"""A week's bulletin: from its counts and its run to its numbers, its page and its workbook."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from brote.api.calendar import resolve_calendar
from brote.api.plotting import Plottable
from brote.api.results import Runs
from brote.channels import completed, grid_of, periods_of
from brote.data import Counts, places, to_csv
from brote.diseases import load_disease
from brote.exports.workbook import workbook
from brote.nowcasting import LateReports, late_reports
from brote.reporting import Page, check_options, render
from brote.reporting.bulletin import bulletin_page, bulletin_summary
from brote.reporting.bulletin.sheets import bulletin_sheets
from brote.reporting.markup import fragment
from brote.reporting.names import known
from brote.routine import (
    Issue,
    Situation,
    Week,
    WeeklyFolder,
    WeeklySettings,
    changes_since,
    outlook_of,
    read_outlines,
    record_table,
    silent_places,
    situation_of,
)
from brote.routine.copies import located
from brote.routine.folder import PUBLISHED as PUBLISHED_FILE
from brote.routine.record import PUBLISHED
from brote.routine.situation import COLUMNS
from brote.text import Language, Text

DRAWS, VALUES = (
    2000,
    3_000_000,
)  # trajectories; fewer where there are so many places that they would pass this


class Bulletin(Plottable):
    """The latest bulletin of a weekly folder, as `brote.weekly` gives it."""

    def __init__(self, folder: Path, issue: Issue, changed: bool) -> None:
        self.folder: Path = folder
        """The weekly folder."""
        self.date: dt.date = issue.week.date
        """The last day of the latest period counted."""
        self.changed: bool = changed
        """False where the call found nothing new, and wrote nothing."""
        self._issue, self._lang = issue, issue.settings.lang

    @cached_property
    def regions(self) -> pd.DataFrame:
        """The bulletin's table, as in regions.csv: a row for the nation, then one for each place."""
        return self._issue.regions

    @property
    def record(self) -> pd.DataFrame:
        """The forecasts of earlier bulletins beside what came, as in record.csv."""
        return self._issue.record

    @property
    def notes(self) -> tuple[str, ...]:
        """What was understood of the files, and assumed in the forecast."""
        return tuple(self._issue.notes)

    def summary(self, lang: str | None = None) -> str:
        """The first page in plain words; by default, in the folder's language."""
        return "\n".join(map(self._language(lang), bulletin_summary(self._issue)))

    def _language(self, lang: str | None = None) -> Language:
        check_options(lang := lang or self._lang)
        return Language(lang, self._issue.week.counts.country)

    def _page(self) -> Page:
        return bulletin_page(self._issue)

    def _html(self, lang: str | None = None) -> str:
        return render(self._page(), self._language(lang))

    def _workbook(self, lang: str | None = None) -> bytes:
        return workbook(bulletin_sheets(self._issue), self._language(lang))

    def _files(self) -> dict[str, bytes]:
        """The files at the top of the folder."""
        return {
            "record.csv": to_csv(self.record).encode(),
            "regions.csv": to_csv(self.regions).encode(),
            "bulletin.xlsx": self._workbook(),
            "bulletin.html": self._html().encode(),
        }

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return fragment(Page("", answer=bulletin_summary(self._issue)), self._language())


def make_issue(
    folder: WeeklyFolder, week: Week, settings: WeeklySettings, runs: Runs, *copies: Path
) -> Issue:
    """What a week's bulletin says, given counts with their releases. `copies` hold newer settings' files."""
    counts, forecast, direction = week.counts, runs.forecast, runs.direction
    assert forecast is not None and direction is not None
    regions, horizon = counts.select("all"), int(forecast["horizon"].max()) + 1
    samples = runs.samples(
        int(np.clip(VALUES // (len(regions) * horizon * len(counts.series)), 200, DRAWS)),
    )
    earlier = [date for date in folder.dates() if date < week.date]
    last = folder.week(earlier[-1]) if earlier else None
    periods, situations, changes = periods_of(counts), {}, {}
    files = located({"map": settings.map, **settings.forecast}, *copies, folder.path)
    late = late_reports(counts, resolve_calendar(files.get("calendar"), counts.country))
    period = periods.last_complete(week.date)
    for series in counts.series:
        grid = grid_of(counts, series, periods).only(regions)
        ends = periods.end(period + 1 + np.arange(horizon))
        situations[series] = situation = situation_of(
            completed(grid, late[series]),
            outlook_of(series, regions, ends, forecast, samples, direction),
            period,
            silent_places(counts, grid, period),
            _nation(counts, regions),
            settings,
        )
        if last:
            table = folder.table(f"runs/{last.date}/regions.csv", COLUMNS)
            changes[series] = changes_since(situation, last.date, last.counts, table, settings.threshold)
    published = [folder.table(f"runs/{date}/{PUBLISHED_FILE}", PUBLISHED) for date in earlier]
    outlines = (
        read_outlines(files["map"].read_bytes(), settings.map, counts.regions, counts.country)
        if settings.map
        else []
    )
    disease = load_disease(files.get("disease") or counts.disease or "other").title
    warnings = [note for note in counts.only(*regions).repaired().warnings if not _explained(note, late)]
    notes = [*counts.notes, *runs._overview.notes, *_unassigned(counts, situations.values())]
    return Issue(
        week=week,
        settings=settings,
        disease=known(disease[0].upper() + disease[1:]) if disease else None,
        situations=situations,
        changes=changes,
        record=record_table(published, situations),
        outlines=outlines,
        failed=runs.failed,
        not_converged=runs._run["not_converged"],
        warnings=warnings,
        notes=[note for note in dict.fromkeys(notes) if note not in warnings],
    )


def _explained(warning: Any, late: Mapping[str, LateReports]) -> bool:
    """Whether a warning is only that a last count is low, in a series whose late reports are allowed for."""
    values = warning.values
    return (
        {"count", "low"} <= values.keys()
        and values["count"] < values["low"]
        and bool(late[values["series"]].nowcast)
    )


def _unassigned(counts: Counts, situations: Iterable[Situation]) -> Iterator[Text]:
    """A note for each series whose total in the file is not the sum of its places."""
    for one in situations:
        if one.parts and one.nation in counts.regions and not one.silent:
            (own,) = grid_of(counts, one.grid.series, one.grid.periods).only([one.nation]).at(one.period)
            if abs(own - (added := one.grid.at(one.period)[0])) >= 1:
                yield Text(
                    "{series}: the file's own total is {own}. The bulletin's is the sum of its places, "
                    "{added}.",
                    series=one.grid.series,
                    own=own,
                    added=added,
                )


def _nation(counts: Counts, regions: tuple[str, ...]) -> str:
    """What the sum of the places is called: as in the file, else as the nation if they are all of it."""
    names = [name for name, region in counts.regions.items() if region.aggregate and name not in regions]
    if len(names) == 1:
        return names[0]
    whole = set(places.names(counts.country or ""))
    name = "Nacional" if whole and whole <= set(regions) and counts.country in ("MX", "PE") else "Total"
    return name if name not in regions else f"{name} (*)"
