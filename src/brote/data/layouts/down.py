"""Dates, weeks or day numbers down the side, with a column for each series, region or group, or long."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from brote.data import periods, places
from brote.data import vocabulary as v
from brote.data.arithmetic.stage import Grid, read_grid
from brote.data.columns import Holding, choose_value, count_columns, find_holding
from brote.data.dates import DAY_ZERO, NO_DATE
from brote.data.entries import Entries, same_counts
from brote.data.label_columns import LabelColumns, label_columns
from brote.data.labels import Label, combine, read_labels
from brote.data.layouts import wide
from brote.data.layouts.apart import first_reading, repeats, with_other_columns
from brote.data.notes import unused_columns
from brote.data.numbers import is_missing, is_number, population
from brote.data.options import Options
from brote.data.sheet import Cells, Sheet
from brote.data.time_columns import Roles, release_column, release_day, time_columns
from brote.data.timeline import Timeline, from_texts, mend_slips, not_a_date, read_timeline, slip_note
from brote.errors import InputError
from brote.text import Text


@dataclass(frozen=True)
class _Table:
    """One series' rows, with the columns that are used in them."""

    sheet: Sheet
    series: str
    heading: str
    cells: Cells
    when: Timeline
    roles: Roles
    holding: Holding
    reported: int | None


def matches(sheet: Sheet, series: Sequence[str], options: Options) -> bool:
    return True


def read(sheet: Sheet, series: Sequence[str], options: Options) -> list[Entries]:
    roles = time_columns(sheet, options)
    reported = _reported_column(sheet, roles, options)
    timed = {*roles.values(), *([] if reported is None else [reported])}
    counts = count_columns(sheet, timed, options)
    free = [c for c, name in enumerate(sheet.header) if c not in {*counts, *timed} and not v.is_time(name)]
    named = [
        c for c in free if not v.words(sheet.header[c]) & v.SERIES_COLUMN or sheet.header[c] in options.add_up
    ]
    labels = label_columns(sheet, named, options)
    holdings = {
        name: find_holding(sheet, name, counts, labels, list(roles.values()), options) for name in series
    }
    holdings = {
        name: replace(h, series_column=None) if h.series_column in labels.all else h
        for name, h in holdings.items()
    }
    needed = {c for held in holdings.values() for c in (*held.columns, held.series_column) if c is not None}
    cells = sheet.load({0, *needed, *timed, *labels.all}, options.where.items())
    found = []
    for name, holding in holdings.items():
        if (
            holding.series_column is None
            and name not in options.column
            and [*holdings.values()].count(holding) > 1
        ):
            raise same_counts(sheet, series)
        own, heading = cells, sheet.header[holding.columns[0]]
        if (column := holding.series_column) is not None:
            heading = choose_value(sheet, column, cells.names(column)[1], name, options)
            own = cells.named(column, heading)
        heading = "" if holding.names and not v.names_a_series(heading) else heading
        own, when = _dated_rows(sheet, own, roles, holding, options)
        table = _Table(
            sheet=sheet,
            series=name,
            heading=heading,
            cells=own,
            when=when,
            roles=roles,
            holding=holding,
            reported=reported,
        )
        found.append(_entries(table, labels, needed | timed, options))
    return found


def _reported_column(sheet: Sheet, roles: Roles, options: Options) -> int | None:
    if options.reported_column:
        return sheet.find(options.reported_column, "--reported-column")
    named = (c for c, name in enumerate(sheet.header) if v.words(name) == {"as", "of"})
    return next((c for c in named if c not in roles.values()), None)


def _entries(table: _Table, labels: LabelColumns, used: set[int], options: Options) -> Entries:
    sheet, cells, when, holding = table.sheet, table.cells, table.when, table.holding
    if holding.names and not holding.dimension and labels.names:  # the regions are in the headings
        labels = replace(labels, names=[], others=labels.names, guessed=False)
    unit, merged = read_labels(sheet, cells, labels, options)[1], False
    if labels.names and _is_merged(cells, labels.names[-1], unit, when.days):
        unit, merged = read_labels(sheet, cells, labels, options, fill=True)[1], True
    days = when.days
    if not days.all():  # a date that is written once for all its regions
        blank = cells.where(_time_column(table.roles), "".__eq__)
        filled = when.take(np.maximum.accumulate(np.where(blank, 0, np.arange(len(days)))))
        when = filled if unit.any() and not repeats(combine([unit, filled.days], len(days))) else when
    known = [when.days, *([] if when.spans is None else [when.spans])]
    known += [] if table.reported is None else [cells.column(table.reported)[0]]
    spare = [c for c in range(len(sheet.header)) if c not in used]
    asked = replace(options, wanted=()) if holding.names and not holding.dimension else options
    cells, more, reported = with_other_columns(
        sheet, cells, labels, combine([unit, *known], len(unit)), spare, asked
    )
    if holding.names and not holding.dimension:
        more = replace(more, names=[], others=more.names + more.others, guessed=False)
    table = replace(
        table, cells=cells, when=when, reported=reported if table.reported is None else table.reported
    )
    entries = first_reading(sheet, more, cells, partial(_read, table, options, merged))
    if more.guessed and not (more.others or options.wanted) and _are_groups(entries.labels):
        parts = replace(more, names=[], others=more.names, guessed=False)
        note = Text(
            'The rows of "{column}" are taken for groups; if they are regions, give --region all.',
            column=sheet.header[more.names[0]],
        )
        entries = _read(table, options, merged, parts)
        entries = replace(entries, notes=[*entries.notes, note])
    used = {*used, *more.all, *([] if reported is None else [reported])}
    dated_by = v.date_meaning(sheet.header[_time_column(table.roles)])
    return replace(
        entries, notes=entries.notes + unused_columns(sheet.header, used, options.where), dated_by=dated_by
    )


def _are_groups(labels: list[Label]) -> bool:
    """Return whether names of unknown meaning are a total and its few or numbered parts, as sexes are."""
    totals = [label.name or "" for label in labels if label.total]
    few = len(labels) <= 4 or all(is_number(label.name or "") for label in labels)
    return few and len(totals) == 1 and not places.is_aggregate(totals[0])


def _read(table: _Table, options: Options, merged: bool, labels: LabelColumns) -> Entries:
    sheet, cells, when, holding = table.sheet, table.cells, table.when, table.holding
    asked = replace(options, wanted=()) if holding.names and not holding.dimension else options
    who, unit = read_labels(sheet, cells, labels, asked, fill=merged)
    if table.reported is None and (when.spans is None or np.ptp(when.spans[when.days != NO_DATE]) == 0):
        days, slips = mend_slips(when.days, unit)
        said = [
            slip_note(cells.text(r, _time_column(table.roles)), days[r], when.dated, len(slips))
            for r in slips[:1]
        ]
        spans = None if when.spans is None else np.full(len(days), when.spans[when.days != NO_DATE][0])
        when = replace(when, days=days, spans=spans, notes=when.notes + said)
    if (when.days == NO_DATE).any():
        raise not_a_date(sheet, cells, table.roles, int(np.argmax(when.days == NO_DATE)))
    rows = np.arange(len(cells))
    grid = Grid(cells, rows, np.full(len(cells), holding.columns[0]), unit, who, when)
    if table.reported is not None:
        grid = replace(grid, reported=_report_days(table, options), reported_in=sheet.header[table.reported])
    if holding.names:
        return wide.read(sheet, grid, holding, table.series, table.heading, options)
    layout = Text('column "{name}"', name=sheet.header[holding.columns[0]])
    return read_grid(sheet, grid, table.series, layout, options, heading=table.heading)


def _report_days(table: _Table, options: Options) -> np.ndarray:
    """Return the day of each row's report, from a column of dates or of delays."""
    sheet, column = table.sheet, table.reported or 0
    ids, texts = table.cells.column(column)
    found = from_texts(texts, f'{sheet.name}, column "{sheet.header[column]}"', options, sheet.header[column])
    days = found.days[ids]
    if (days == NO_DATE).any():
        raise not_a_date(sheet, table.cells, {"date": column}, int(np.argmax(days == NO_DATE)))
    if table.when.dated and not found.dated:
        step = periods.usual_gap(np.diff(np.unique(table.when.days)))
        delay = days - DAY_ZERO.toordinal()
        return table.when.days + delay * (1 if not (delay % step).any() else step)
    return days


def _time_column(roles: Roles) -> int:
    return next(roles[role] for role in ("date", "week", "day", "month", "year") if role in roles)


def _dated_rows(
    sheet: Sheet, cells: Cells, roles: Roles, holding: Holding, options: Options
) -> tuple[Cells, Timeline]:
    """Return the rows that are no totals or remarks, and not later than the file, with their periods."""
    column, when = _time_column(roles), read_timeline(sheet, cells, roles, options)
    keep, notes = _data_rows(cells, when, column, holding)
    if not when.days[keep].any():
        if keep.any() and "date" not in roles:
            raise not_a_date(sheet, cells, roles, int(keep.argmax()))
        place, text = (
            sheet.column_place(column),
            cells.text(int(keep.argmax()), column)[:60] if keep.any() else None,
        )
        raise InputError(
            Text("{place} has no dates.", place=place)
            if text is None
            else Text('{place}: "{text}" is not a date.', place=place, text=text),
            Text("Write dates with their year, as in 2021-08-31, or name another column with --date-column."),
        )
    if when.dated and (released := release_day(sheet, roles.values())) is not None:
        step = periods.usual_gap(np.diff(np.unique(when.days[when.days != NO_DATE])))
        future = when.days - (step if when.spans is None else when.spans) >= released
        if 0 < future.sum() < 0.9 * len(future) and _is_constant(sheet, cells, roles):
            notes.append(Text("Rows dated after the file itself ({n}) are left out.", n=int(future.sum())))
            keep &= ~future
    return cells.rows(keep), replace(when.take(keep), notes=when.notes + notes)


def _is_constant(sheet: Sheet, cells: Cells, roles: Roles) -> bool:
    """Return whether the file's own date, seen in its first rows, is the same in the rest."""
    column = release_column(sheet, roles.values()) or 0
    if v.words(sheet.header[column]) & v.START or v.words(sheet.header[column]) & {"forecast", "origin"}:
        return False
    return len([text for text in sheet.extend(cells, [column]).column(column)[1] if text]) == 1


def _data_rows(cells: Cells, when: Timeline, column: int, holding: Holding) -> tuple[np.ndarray, list[Text]]:
    """Return the rows that are no totals or remarks. One with a count and a bad date stays, to be refused."""
    keep = when.days != NO_DATE
    last = np.flatnonzero(keep).max(initial=-1)
    left_out = []
    for row in np.flatnonzero(~keep).tolist():
        texts = cells.texts[cells.codes[row]]
        if not any(is_number(cells.text(row, c)) for c in holding.columns[:50]):
            continue
        written = cells.text(row, column)
        summary = any(v.words(text) & {"subtotal", *places.TOTALS} for text in (texts[0], written))
        wordy = not re.search(r"\d", written) and not is_missing(written) and last >= 0  # in any language
        unlabelled = (
            row > last >= 0
            and not re.match(r"\d", written)
            and (row == len(keep) - 1 or not is_missing(written))
        )
        if (
            (summary and not re.match(r"\d", written))
            or v.is_remark(texts[0])
            or unlabelled
            or (wordy and _adds_up(cells, keep, row, holding))
        ):
            left_out.append(cells.lines[row])
        else:
            keep[row] = True
    note = Text(
        "Totals and remarks with no date ({n}, from line {line:d}) were left out.",
        n=len(left_out),
        line=min(left_out, default=0),
    )
    return keep, [note] if left_out else []


def _adds_up(cells: Cells, dated: np.ndarray, row: int, holding: Holding) -> bool:
    """Return whether a row's count is the sum of the dated rows next to it, before or after."""
    ids, texts = cells.column(holding.columns[0])
    value = np.array([population(text) or 0 for text in texts])[ids]
    sums = (np.cumsum((value * dated)[side])[1:] for side in (slice(row + 1, None), slice(row, None, -1)))
    return any(value[row] in running for running in sums)


def _is_merged(cells: Cells, column: int, unit: np.ndarray, days: np.ndarray) -> bool:
    """Return whether each name is written once, over rows that leave it empty."""
    ids, names = cells.column(column)
    if "" not in names[1:]:
        return False
    named = np.delete(np.bincount(ids), names.index(""))
    return bool((named == 1).all()) or (
        named.sum() < len(ids) / 2 and repeats(combine([unit, days], len(days))) > 0
    )
