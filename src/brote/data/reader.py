"""`read`: open each file, find its layout, and join all series into one `Counts`."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import replace
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from brote.data import limits
from brote.data import vocabulary as v
from brote.data.arithmetic.outcome import check_populations
from brote.data.containers import Source
from brote.data.counts import Counts
from brote.data.entries import Entries, last_day, show_day
from brote.data.files import UNNAMED, join_files, read_files
from brote.data.gazetteer import read_places
from brote.data.groups import is_age, youngest_first
from brote.data.notes import caution
from brote.data.options import Options
from brote.data.periods import WEEK, as_dates, usual_gap
from brote.data.places import Region, country_code
from brote.data.questions import with_given
from brote.data.regions import find_country, unify, with_populations
from brote.data.reports import from_changes
from brote.data.series import in_order, settle_kinds, tidy_rows
from brote.data.sources import Sources
from brote.data.table import ALL
from brote.errors import InputError, suggest
from brote.text import Text, flag


def read(
    sources: Mapping[str, Sources] | Sources | None = None,
    /,
    *,
    region: str | Sequence[str] | None = None,
    country: str | None = None,
    population: float | Mapping[str, float] | None = None,
    since: dt.date | str | int | None = None,
    until: dt.date | str | int | None = None,
    column: Mapping[str, str] | None = None,
    kind: Mapping[str, str] | None = None,
    where: Mapping[str, str] | None = None,
    add_up: str | Sequence[str] | None = None,
    sheet: str | Mapping[str, str] | None = None,
    layout: str | None = None,
    date_column: str | None = None,
    region_column: str | None = None,
    date_order: str | None = None,
    date_marks: str | None = None,
    week_system: str | None = None,
    period: int | str | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    absent: str | None = None,
    last_counts: str | None = None,
    reported_column: str | None = None,
    by: Mapping[str, str | None] | str | Sequence[str] | None = None,
    groups: Mapping[str, Sequence[str] | str] | None = None,
    places: Source | None = None,
    **series: Sources,
) -> Counts:
    """Read surveillance files as they are published, into one tidy table of counts.

    ```python
    counts = brote.read(cases="cases.csv", deaths="deaths.csv")
    ```

    Most files need no option. The result's `notes` say what was understood. Where two readings are possible,
    `InputError` names both and the option that chooses.

    Args:
        sources: A file that `brote read` wrote, or a mapping of series whose names cannot be keywords.
        region: Keep only these regions; also picks a municipality from a line list, by its code.
        country: An ISO code, for aliases, populations and the calendar.
        population: The people in the one region, or a number for each region.
        since: Leave out the counts before this date.
        until: Leave out those after this date, which then have no effect at all.
        column: For each series, its column, as in `{"cases": "casos"}`; in a line list, its column of dates.
        kind: For each series, whether it is "new" counts, "cumulative" ones, or a "level" such as beds.
        where: Keep the rows with these values, such as `{"disease": "dengue"}`; commas separate alternatives.
        add_up: Columns whose rows are parts of one count, such as age group.
        sheet: The sheet of a workbook or the file in a zip, for all series or by series.
        layout: Dates "across" or "down", or "people" for a row per person.
        date_column: The column of dates, where brote does not find it.
        region_column: The column of places, likewise.
        date_order: The order of day, month and year: "dmy", "mdy" or "ymd".
        date_marks: Whether a date is the "end" or the "start" of its week.
        week_system: How weeks are numbered: "epi" (Sunday to Saturday) or "iso".
        period: The days that a count covers, "month", or "gap" for all since the row before.
        decimal: The decimal mark, "point" or "comma".
        separator: The character between the cells of a text file.
        encoding: The encoding of a text file, such as "cp1252".
        absent: Whether a date with no row is "missing" or "zero".
        last_counts: "complete" if no late reports are to come, or "incomplete" if some are. By default brote
            judges by how the counts end. Releases, where there are any, settle it instead.
        reported_column: The date on which each row became known, which gives the counts their releases.
        by: Dimensions to keep, each with its column, such as `{"age": "grupo_edad"}`; or only their names.
        groups: By dimension, the groups to put its values into, such as `{"age": ["0-19", "20-59", "60+"]}`.
        places: A table of `name` and any of `code`, `alias` and `population`.
        **series: Each series by its name: a path, "-" for standard input, an open file or a DataFrame; or
            several, as a list, a folder or a pattern.
    """
    named = dict(sources) if isinstance(sources, Mapping) else {} if sources is None else {UNNAMED: sources}
    if twice := named.keys() & series.keys():
        raise InputError(Text('The series "{name}" is given twice.', name=min(twice)), Text("Give it once."))
    options = Options(
        wanted=_several(region),
        country=country,
        population=population,
        since=since,
        until=until,
        column=column or {},
        kind=kind or {},
        where=where or {},
        add_up=_several(add_up),
        sheet=sheet,
        layout=layout,
        date_column=date_column,
        region_column=region_column,
        date_order=date_order,
        date_marks=date_marks,
        week_system=week_system,
        period=period,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        absent=absent,
        last_counts=last_counts,
        reported_column=reported_column,
        by=by if isinstance(by, Mapping) else dict.fromkeys(_several(by)),
        groups=groups or {},
        places=places,
    )
    try:
        counts = read_counts(named | series, options)
    except InputError as question:
        question.choices = [with_given(choice, options) for choice in question.choices]
        raise
    return counts.only(*options.wanted) if options.wanted else counts


def _several(names: str | Sequence[str] | None) -> tuple[str, ...]:
    return () if names is None else (str(names),) if isinstance(names, str | int) else tuple(map(str, names))


def read_counts(sources: Mapping[str, Sources], options: Options) -> Counts:
    """Return every region in the files, whichever are wanted."""
    options = _checked(sources, options)
    own = {} if options.places is None else read_places(options.places)
    found, inputs = read_files(sources, options)
    if len({entries.dated for entries in found}) > 1:
        undated = next(entries.file for entries in found if not entries.dated)
        raise InputError(
            Text("{file} has day numbers and another file has dates.", file=undated),
            Text("Give dates in both."),
        )
    _check_until(found, options)
    labels = [entries.labels for entries in found]
    country = options.country or (None if own else find_country(labels, options))
    regions, region_of, notes = unify(labels, country, own, options)
    by, groups, strata = _strata(found, region_of, options)
    each = [region for region in regions for _ in groups]  # the region of each region and group
    series, tables = _by_series(found, strata, each, options)
    kinds = settle_kinds(series, tables, options)
    tidied = [tidy_rows(*of, each, options) for of in zip(series, tables, kinds, strict=True)]
    notes = [note for _, said in tidied for note in said] + notes
    if country and not options.country:
        notes.append(Text("The country is taken to be {country}; --country changes that.", country=country))
    if options.last_counts == "complete":
        notes.append(Text("No late reports are expected, because of --last-counts complete."))
    rows = {entries.series: table for entries, (table, _) in zip(series, tidied, strict=True)}
    counts = Counts(
        _joined(rows, regions, by, groups),
        {region.name: region for region in regions},
        country,
        tuple(notes),
        inputs,
        found[0].dated,
        by=by,
        disease=_disease(found),
        dated_by={entries.series: entries.dated_by for entries in series if entries.dated_by},
        last_counts=options.last_counts,
        reading=options,
    )
    counts = with_populations(_cut(_with_releases(counts, series, rows), options), options)
    warnings = check_populations(counts.table, counts.regions)
    return counts.with_regions(counts.regions, [*counts.notes, *warnings]) if warnings else counts


def _checked(sources: Mapping[str, Sources], options: Options) -> Options:
    if not sources:
        raise InputError(Text('Name a series and its file, as in read(cases="cases.csv").'))
    sheets = options.sheet if isinstance(options.sheet, Mapping) else {}
    for option, given in (("column", options.column), ("kind", options.kind), ("sheet", sheets)):
        for name in given.keys() - sources.keys() - ({"cases"} if UNNAMED in sources else set()):
            raise InputError(
                Text(
                    '{option} names the series "{name}", which is not being read.',
                    option=flag(option),
                    name=name,
                ),
                suggest(str(name), sources),
            )
    return (
        options if options.country is None else replace(options, country=country_code(str(options.country)))
    )


def _strata(
    found: list[Entries], region_of: list[np.ndarray], options: Options
) -> tuple[tuple[str, ...], list[tuple[str, ...]], list[np.ndarray]]:
    """Return the dimensions, their combinations of groups, and a number for each label's region and group."""
    by = tuple(dict.fromkeys([*options.by, *(name for entries in found for name in entries.by or ())]))
    held = []
    for entries in found:
        named = (dict(zip(entries.by or options.by, label.group, strict=False)) for label in entries.labels)
        held.append([tuple(of.get(name, ALL) for name in by) for of in named])
    listed = list(dict.fromkeys(group for own in held for group in own))
    for place, name in reversed(list(enumerate(by))):
        order = options.groups.get(name) or list(dict.fromkeys(group[place] for group in listed))
        rank = {
            group: n for n, group in enumerate(sorted(order, key=youngest_first) if is_age(name) else order)
        }
        listed = [
            group for _, group in sorted(((rank.get(g[place], -1), g) for g in listed), key=itemgetter(0))
        ]
    index = {group: number for number, group in enumerate(listed)}
    numbers = [[index[group] for group in own] for own in held]
    for place, name in enumerate(by):
        if all(group[place] == ALL for group in index):
            raise InputError(
                Text("{file} has no column or headings for --by {name}.", file=found[0].file, name=name),
                Text("Name the column with --by {name}=COLUMN.", name=name),
            )
    return by, list(index), [ids * len(index) + own for ids, own in zip(region_of, numbers, strict=True)]


def _by_series(
    found: list[Entries], strata: list[np.ndarray], regions: list[Region], options: Options
) -> tuple[list[Entries], list[pd.DataFrame]]:
    """Return each series' entries, and their table in order, with its files joined."""
    names = [region.name for region in regions]
    files: dict[str, tuple[list[Entries], list[pd.DataFrame]]] = {}
    for entries, ids in zip(found, strata, strict=True):
        own, tables = files.setdefault(entries.series, ([], []))
        tables.append(in_order(entries, ids, names))
        beside = {"reports": entries.reports, "empty": entries.empty}
        moved: dict[str, Any] = {
            n: t.assign(region=ids[t["region"]]) for n, t in beside.items() if t is not None
        }
        own.append(replace(entries, **moved))
    joined = [join_files(own, tables, options) for own, tables in files.values()]
    return [entries for entries, _ in joined], [table for _, table in joined]


def _disease(found: list[Entries]) -> str | None:
    """Return the one disease that the files name. A file's own name counts only for the default, COVID-19."""
    named = {e.disease or ("covid-19" if v.disease_of(e.file) == "covid-19" else None) for e in found} - {
        None
    }
    return named.pop() if len(named) == 1 else None


def _with_releases(counts: Counts, series: list[Entries], rows: Mapping[str, pd.DataFrame]) -> Counts:
    releases = {}
    for entries in series:
        if (reports := entries.reports) is None or reports["reported"].nunique() < 2:
            continue
        own = rows[entries.series]
        region, day, written = (own[name].to_numpy() for name in ("region", "day", "written"))
        if len(absent := np.flatnonzero(written == 0)):  # --absent zero: each was known to be 0 on its day
            written = np.where(written == 0, -day, written)
            zeros = {"region": region[absent], "day": written[absent], "reported": day[absent], "change": 0.0}
            reports = pd.concat([reports, pd.DataFrame(zeros)])
        keys = (reports["region"].to_numpy() << 24) + reports["day"].to_numpy()
        row = pd.Index((region << 24) + written).get_indexer(keys)
        reported, change = (reports[name].to_numpy()[row >= 0] for name in ("reported", "change"))
        table = counts.table[counts.table["series"] == entries.series]
        releases[entries.series] = from_changes(
            table, row[row >= 0], reported, change, counts.by, counts.builder()
        )
    return counts.with_releases(releases)


def _check_until(found: list[Entries], options: Options) -> None:
    """A date well past the data is a slip, and a forecast from the last count would pass for one from it."""
    latest = max(found, key=lambda entries: entries.last)
    late = last_day(options, latest.dated) - latest.last
    if options.until is not None and late > max(WEEK, usual_gap(np.diff(np.unique(latest.table["day"])))):
        raise InputError(
            Text(
                "--until {until} is past the data, which end on {day}.",
                until=str(options.until),
                day=show_day(latest.last, latest.dated),
            ),
            Text("Give a date up to that one, or leave it out."),
        )


def _joined(
    rows: Mapping[str, pd.DataFrame], regions: list[Region], by: Sequence[str], groups: list[tuple[str, ...]]
) -> pd.DataFrame:
    """Return the tidy table, in which each series keeps the order of its rows."""
    limits.check(Text("The data"), sum(map(len, rows.values())), limits.COUNTS, Text("counts"))
    names = ("region", "day", "days", "value")
    table = {name: np.concatenate([own[name].to_numpy() for own in rows.values()]) for name in names}
    table["series"] = np.repeat(np.arange(len(rows)), [len(own) for own in rows.values()])
    kind = pd.concat([own["kind"] for own in rows.values()], ignore_index=True).astype(str)
    if len(rows) > 1:
        order = np.argsort(table["region"] // len(groups), kind="stable")
        table = {name: values[order] for name, values in table.items()}
        kind = kind.take(order)
    region, group = np.divmod(table["region"], len(groups))
    columns = {
        "region": pd.Index([place.name for place in regions]).take(region),
        "series": pd.Index(list(rows)).take(table["series"]),
        **{name: pd.Index([of[place] for of in groups]).take(group) for place, name in enumerate(by)},
        "date": as_dates(table["day"]),
        "days": table["days"],
        "count": table["value"] + 0.0,  # so that -0 is 0
        "kind": kind.array,
    }
    return pd.DataFrame(columns)


def _cut(counts: Counts, options: Options) -> Counts:
    """Return the counts from --since, and as they were known on --until where there are releases."""
    notes: list[Text] = []
    if options.until is not None:
        for series, releases in counts.releases.items():
            if min(releases).toordinal() > last_day(options, counts.dated):
                note = Text(
                    "{series}: the first release ends on {date}, after --until, so these counts include "
                    "later reports.",
                    series=series,
                    date=min(releases),
                )
                notes.append(caution(note))
        past = counts.table["date"].max().toordinal() > last_day(options, counts.dated)
        counts = counts.as_of(options.until) if past else counts
    if options.since is not None:
        cut = counts.between(since=options.since)
        if lost := [name for name in counts.series if name not in cut.series]:
            raise InputError(
                Text('--since {since} leaves no counts of "{name}".', since=str(options.since), name=lost[0]),
                Text("Give an earlier date."),
            )
        counts, notes = cut, [*notes, Text("Counts before {since} are left out.", since=str(options.since))]
    return counts.with_regions(counts.regions, [*counts.notes, *notes]) if notes else counts
