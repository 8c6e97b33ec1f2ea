"""Weeks or months down the side and a column for each year, as an endemic channel is drawn up."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brote.data import timeline
from brote.data import vocabulary as v
from brote.data.arithmetic.stage import Grid, read_grid
from brote.data.dates import NO_DATE, month_end, month_number, week_end, week_number
from brote.data.entries import Entries, same_counts
from brote.data.label_columns import label_columns
from brote.data.labels import read_labels
from brote.data.notes import unused_columns
from brote.data.numbers import is_missing, is_number, whole_number
from brote.data.options import Options
from brote.data.sheet import Cells, Sheet
from brote.errors import InputError
from brote.text import Text


def matches(sheet: Sheet, series: Sequence[str], options: Options) -> bool:
    return len(_years(sheet, series[0] if series else "")) >= 2 and _side(sheet) is not None


def _years(sheet: Sheet, series: str) -> dict[int, int]:
    """Return the year of each column headed by one, alone or with the same words, as in "casos 2023"."""
    found: dict[str, dict[int, int]] = {}
    for column, heading in enumerate(sheet.header):
        if year := re.fullmatch(r"(\D*)((?:19|20)\d\d)(?:\.0)?(\D*)", heading):
            found.setdefault((year[1] + year[3]).strip("*† "), {})[column] = int(year[2])
    named = [words for words in found if v.words(words) & v.aliases(series)]
    plain = [
        words
        for words in found
        if not v.words(words) & (v.DERIVED | v.POPULATION) and not v.names_a_series(words)
    ]
    return max((found[words] for words in named or plain), key=len, default={})


def _side(sheet: Sheet) -> tuple[int, bool] | None:
    """Return the column that numbers weeks or months, and whether they are months."""
    for column, heading in enumerate(sheet.header[:10]):
        if re.search(r"\d{4}", heading) or v.is_code(heading) or v.place_level(heading) is not None:
            continue
        if sheet.mostly(column, month_number, is_missing):
            return column, True
        numbers = sorted({n for text in sheet.held(column) if (n := _number(text, heading))})
        if v.words(heading) & (v.WEEK | v.MONTH) and numbers:
            return column, bool(v.words(heading) & v.MONTH)
        # A column of text with as many values would be the names of numbered places.
        alone = all(
            len(sheet.held(c)) < len(numbers)
            for c in range(len(sheet.header))
            if not sheet.mostly(c, is_number, is_missing) and c != column
        )
        if alone and numbers and numbers == list(range(1, len(numbers) + 1)) and numbers[-1] >= 12:
            return column, numbers[-1] == 12
    return None


def _number(text: str, heading: str) -> int | None:
    """Return a week's or a month's number, after any word if the heading says that it is one."""
    text = text.removesuffix(".0")
    return week_number(re.sub(r"^\D+", "", text) if v.words(heading) & (v.WEEK | v.MONTH) else text)


def read(sheet: Sheet, series: Sequence[str], options: Options) -> list[Entries]:
    years = {name: _years(sheet, name) for name in series}
    if len({tuple(of) for of in years.values()}) < len(series) or not all(years.values()):
        raise same_counts(sheet, series)
    side, monthly = _side(sheet) or (0, False)
    counts = {column for of in years.values() for column in of}
    free = [
        c for c, name in enumerate(sheet.header) if c not in {*counts, side} and not re.search(r"\d{4}", name)
    ]
    labels = label_columns(sheet, free, options)
    cells = sheet.load({0, side, *counts, *labels.all}, options.where.items())
    ids, texts = cells.column(side)
    number = np.array([month_number(text) or _number(text, sheet.header[side]) or 0 for text in texts])[ids]
    for row in np.flatnonzero((number == 0) & cells.where(side, is_number))[:1]:
        raise timeline.not_a_date(sheet, cells, {"month" if monthly else "week": side}, row)
    notes = unused_columns(sheet.header, {side, *counts, *labels.all}, options.where)
    if len(undated := cells.lines[number == 0]):
        notes.append(
            Text(
                "Totals and remarks with no date ({n}, from line {line:d}) were left out.",
                n=len(undated),
                line=undated[0],
            )
        )
    cells, number = cells.rows(number > 0), number[number > 0]
    who, unit = read_labels(sheet, cells, labels, options)
    found = []
    for name, of in years.items():
        rows, columns = np.tile(np.arange(len(cells)), len(of)), np.repeat(list(of), len(cells))
        year = np.repeat(list(of.values()), len(cells))
        when, real = within_years(
            sheet,
            cells=cells,
            places=(rows, columns),
            time=(year, number[rows]),
            monthly=monthly,
            heading=sheet.header[side],
            options=options,
        )
        grid = Grid(cells, rows[real], columns[real], unit[rows[real]], who, when)
        entries = read_grid(
            sheet, grid, name, Text("a column for each year"), options, heading=sheet.header[columns[0]]
        )
        found.append(replace(entries, notes=entries.notes + notes))
    return found


def within_years(
    sheet: Sheet,
    *,
    cells: Cells,
    places: tuple[np.ndarray, np.ndarray],
    time: tuple[np.ndarray, np.ndarray],
    monthly: bool,
    heading: str,
    options: Options,
) -> tuple[timeline.Timeline, np.ndarray]:
    """Return the periods of cells that have a year and a number, and which cells those are.

    A year of 52 weeks leaves the 53rd empty or 0.
    """
    system = timeline.week_system(heading, options)
    days = timeline.each(month_end if monthly else lambda year, week: week_end(year, week, system), *time)
    for at in np.flatnonzero(days == NO_DATE).tolist():
        row, column = places[0][at], places[1][at]
        if whole_number(cells.text(row, column)):
            place, year = sheet.place(cells.lines[row], column), str(time[0][at])
            if monthly:
                raise InputError(
                    Text('{place}: the year "{year}" has no such month.', place=place, year=year),
                    Text("Correct it."),
                )
            raise InputError(
                Text('{place}: the year "{year}" has no such week.', place=place, year=year),
                Text("Correct it, or choose --week-system epi or --week-system iso."),
                choices=[{"week_system": "iso" if system == "epi" else "epi"}],
            )
    real = np.flatnonzero(days != NO_DATE)
    return (timeline.months if monthly else timeline.weeks)(days[real]), real
