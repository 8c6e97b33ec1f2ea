"""Dates across the top, and a row for each region or series: CONACYT, JHU CSSE."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from brote.data import places, timeline
from brote.data import vocabulary as v
from brote.data.arithmetic.stage import Grid, read_grid
from brote.data.columns import choose_value
from brote.data.dates import DAY_ZERO, NO_DATE, is_written_date, month_number, week_number
from brote.data.entries import Entries, same_counts
from brote.data.header import date_columns
from brote.data.label_columns import LabelColumns, is_text, label_columns
from brote.data.labels import combine, read_labels
from brote.data.layouts.apart import first_reading, with_other_columns
from brote.data.layouts.years import within_years
from brote.data.notes import unused_columns
from brote.data.numbers import is_hidden, is_missing, is_number, whole_number
from brote.data.options import Options
from brote.data.sheet import Cells, Sheet
from brote.data.timeline import Timeline, from_texts, mend_slips, read_timeline, slip_note
from brote.errors import InputError
from brote.text import Text


def matches(sheet: Sheet, series: Sequence[str], options: Options) -> bool:
    dates = date_columns(sheet.header)
    if options.date_column or not dates:
        return False
    # A header such as "fecha,01,02,03" names regions by their codes.
    by_row = v.is_time(sheet.header[0]) and not is_text(sheet, 0) and not v.words(sheet.header[0]) <= v.YEAR
    by_row |= not v.is_time(sheet.header[0]) and sheet.mostly(0, is_written_date, is_missing)
    return not (is_number(sheet.header[dates[0]]) and by_row)


def read(sheet: Sheet, series: Sequence[str], options: Options) -> list[Entries]:
    numbers, monthly = _within_year(sheet)
    year = _year_column(sheet, numbers) if numbers else None
    if monthly and year is None:
        raise InputError(
            Text("{file} has a column for each month, and no year.", file=sheet.name),
            Text('Add a column "year".'),
        )
    undated = timeline.weeks(DAY_ZERO.toordinal() + 7 * np.array([*numbers.values()], int), dated=False)
    columns, when = (list(numbers), undated) if numbers else _dates(sheet, options)
    side = _dates_down(sheet, columns, when, options)
    free = sorted(set(range(len(sheet.header))) - {*columns, year, side})
    kinds = [c for c in free if _names_series(sheet, c, series, options)][:1]
    if len(series) > 1 and not kinds:
        yearly = when.spans is not None and when.spans.min() >= 365
        raise same_counts(sheet, series, bool(yearly))
    labels = label_columns(sheet, [c for c in free if c not in kinds], options, across=True)
    used = [*columns, *kinds, *(c for c in (year, side) if c is not None)]
    cells = sheet.load([*used, *labels.all, 0], options.where.items())
    cells = cells.rows(_is_data(cells, columns, year if side is None else side))
    if not len(cells):
        raise InputError(Text("{file} has dates across the top but no counts under them.", file=sheet.name))
    kind = "cumulative" if "country/region" in map(places.fold, sheet.header) else None  # JHU CSSE
    conacyt = [*map(places.fold, sheet.header[:3])] == ["cveent", "poblacion", "nombre"]

    def entries(own: Cells, name: str, heading: str, labels: LabelColumns) -> Entries:
        who, unit = read_labels(sheet, own, labels, options)
        rows, index = np.repeat(np.arange(len(own)), len(columns)), np.tile(np.arange(len(columns)), len(own))
        grid = Grid(own, rows, np.array(columns)[index], unit[rows], who, when.take(index))
        if year is not None:
            grid = _by_year(sheet, grid, year, np.array([*numbers.values()])[index], monthly, options)
        elif side is not None:
            grid = _triangle(sheet, grid, side, options)
        return read_grid(sheet, grid, name, Text("dates across"), options, heading=heading, kind=kind)

    found = []
    for name in series:
        own, heading = cells, ""
        if kinds:
            heading = choose_value(sheet, kinds[0], cells.names(kinds[0])[1], name, options)
            own = cells.named(kinds[0], heading)
        elif name in options.column:
            raise InputError(
                Text(
                    "{file} has a column for each date, so --column {name}=… does not apply.",
                    file=sheet.name,
                    name=name,
                ),
                Text("Leave it out."),
            )
        key = (
            [read_labels(sheet, own, labels, options)[1]]
            if set(free) - {*labels.all, *kinds}
            else [np.arange(len(own))]
        )
        key += [own.column(c)[0] for c in (year, side) if c is not None]
        spare = [c for c in free if c not in kinds and not _is_measure(sheet, c)]
        own, more, _ = with_other_columns(
            sheet, own, labels, combine(key, len(own)), spare, options, recurring=False
        )
        read = first_reading(sheet, more, own, partial(entries, own, name, heading))
        notes = read.notes + unused_columns(sheet.header, {*used, *more.all}, options.where)
        found.append(replace(read, notes=notes, disease="covid-19" if conacyt or kind else read.disease))
    return found


def _is_measure(sheet: Sheet, column: int) -> bool:
    """Return whether a column holds a measure of each row, such as its total or latitude, and not a label."""
    return not is_text(sheet, column) and len(sheet.held(column)) > len(sheet.sample) / 2


def _within_year(sheet: Sheet) -> tuple[dict[int, int], bool]:
    """Return each column's week or month, where headings are "SE 1" or "Jan", and whether they are months.

    Bare numbers up to 53 are so beside a column of years, or a heading such as "semana".
    """
    headings = {column: sheet.header[column] for column in date_columns(sheet.header)}
    if headings and all(map(month_number, headings.values())):
        return {column: month_number(heading) or 0 for column, heading in headings.items()}, True
    weeks = {column: week_number(heading) or 0 for column, heading in headings.items()}
    beside = frozenset().union(*(v.words(name) for c, name in enumerate(sheet.header) if c not in headings))
    if not all(weeks.values()) or (beside & v.YEAR and beside & v.MONTH and len(weeks) > 12):
        return {}, False
    named = not any(map(is_number, headings.values())) or beside & v.WEEK
    if not named and _year_column(sheet, weeks) is None:
        return {}, False
    return weeks, not named and [*weeks.values()] == [*range(1, 13)]


def _year_column(sheet: Sheet, taken: Collection[int]) -> int | None:
    others = [c for c in range(len(sheet.header)) if c not in taken]
    named = [c for c in others if v.words(sheet.header[c]) & v.YEAR]
    held = [c for c in others if sheet.mostly(c, lambda text: re.fullmatch(r"(19|20)\d\d", text), is_missing)]
    return next(iter(named + [c for c in held if not v.is_code(sheet.header[c])]), None)


def _by_year(
    sheet: Sheet, grid: Grid, column: int, number: np.ndarray, monthly: bool, options: Options
) -> Grid:
    """Return the grid with its periods, where each row is a year."""
    ids, texts = grid.cells.column(column)
    year = np.array([whole_number(text) or 0 for text in texts])[ids][grid.rows]
    at = grid.rows, grid.columns
    when, real = within_years(
        sheet,
        cells=grid.cells,
        places=at,
        time=(year, number),
        monthly=monthly,
        heading=sheet.header[at[1][0]],
        options=options,
    )
    return replace(grid, rows=at[0][real], columns=at[1][real], unit=grid.unit[real], when=when)


def _dates_down(sheet: Sheet, columns: list[int], when: Timeline, options: Options) -> int | None:
    """Return a column of dates beside the dates across, as in a table of onset by report."""
    others = [c for c in range(min(columns[0], 10)) if sheet.mostly(c, is_written_date, is_missing)]
    named = any(is_text(sheet, c) and len(sheet.held(c)) == len(sheet.sample) for c in range(columns[0]))
    return next((c for c in others if when.dated and not named and len(sheet.held(c)) > 2), None)


def _triangle(sheet: Sheet, grid: Grid, column: int, options: Options) -> Grid:
    """Return the grid of a table of dates by dates, whose counts all lie where the report is the later."""
    down = read_timeline(sheet, grid.cells, {"date": column}, options).take(grid.rows)
    if not down.days.all():
        raise timeline.not_a_date(sheet, grid.cells, {"date": column}, grid.rows[down.days.argmin()])
    counted = np.array([(bool(whole_number(text)), not is_missing(text)) for text in grid.cells.texts])
    codes = grid.cells.codes[grid.rows, pd.Index(grid.cells.columns).get_indexer(grid.columns)]
    filled, written = counted[codes].T
    later = (filled & (grid.when.days > down.days)).sum() >= (filled & (grid.when.days < down.days)).sum()
    when, reported = (down, grid.when.days) if later else (grid.when, down.days)
    due = np.flatnonzero(filled | (written & (reported >= when.days)))
    parts = {name: getattr(grid, name)[due] for name in ("rows", "columns", "unit")}
    return replace(grid, when=when.take(due), reported=reported[due], **parts)


def _dates(sheet: Sheet, options: Options) -> tuple[list[int], Timeline]:
    found = date_columns(sheet.header)
    if not found:
        raise InputError(
            Text("{file} has no dates in its header, which --layout across needs.", file=sheet.name)
        )
    first, last = found[0], found[-1]
    # A mistyped date at either end is still one of the dates.
    while first > 0 and _looks_dated(sheet.header[first - 1]):
        first -= 1
    while last + 1 < len(sheet.header) and _looks_dated(sheet.header[last + 1]):
        last += 1
    columns = [c for c in range(first, last + 1) if not _is_spacer(sheet, c)]
    when = from_texts([sheet.header[c] for c in columns], f"{sheet.name}, header", options)
    days, slips = mend_slips(when.days, np.zeros(len(columns), int))
    if when.spans is not None and len(slips):
        when = replace(when, spans=np.full(len(days), np.median(when.spans), int))
    if (days == NO_DATE).any():
        column = columns[int(np.argmax(days == NO_DATE))]
        raise InputError(
            Text(
                '{file}: the heading of column {number:d}, "{column}", is not a date.',
                file=sheet.name,
                number=column + 1,
                column=sheet.header[column],
            ),
            Text("Correct it."),
        )
    notes = [slip_note(sheet.header[columns[i]], days[i], when.dated, len(slips)) for i in slips[:1]]
    return columns, replace(when, days=days, notes=when.notes + notes)


def _looks_dated(heading: str) -> bool:
    return heading[:1].isdigit() and sum(map(str.isdigit, heading)) >= 4 and not is_number(heading)


def _is_spacer(sheet: Sheet, column: int) -> bool:
    heading = sheet.header[column]
    return (
        bool(v.words(heading) & {"subtotal", *places.TOTALS})
        if heading
        else not any(row[column] for row in sheet.sample)
    )


def _names_series(sheet: Sheet, column: int, series: Sequence[str], options: Options) -> bool:
    heading = sheet.header[column]
    if heading in (options.region_column, *options.add_up) or not is_text(sheet, column):
        return False
    entries = {row[column] for row in sheet.sample if row[column] and not v.is_remark(row[column])}
    named = sum(v.names_a_series(entry) or entry in series for entry in entries)
    return bool(v.words(heading) & v.SERIES_COLUMN) or 2 * named >= max(len(entries), 1)


def _is_data(cells: Cells, columns: list[int], timed: int | None) -> np.ndarray:
    """Return False for headings, footnotes that spill over the dates, and totals of a `timed` column."""
    numeric = np.array([is_number(text) or is_hidden(text) for text in cells.texts], bool)
    numbers = numeric[cells.codes[:, np.isin(cells.columns, columns)]].sum(axis=1)
    if timed is not None:
        numbers *= cells.where(timed, lambda text: not text or re.search(r"\d", text))
    return (numbers > 0) & ~(cells.where(0, v.is_remark) & (2 * numbers < len(columns)))
