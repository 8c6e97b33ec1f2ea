"""Several counts for one unit and period: copies, parts with no label, or successive reports."""

import numpy as np
import pandas as pd

from brote.data import vocabulary as v
from brote.data.entries import Entries, show_day
from brote.data.numbers import is_number
from brote.data.options import Options
from brote.data.places import fold
from brote.data.questions import ask_about_split
from brote.data.sheet import Cells, Sheet
from brote.errors import InputError
from brote.text import Text

FALLS = 0.1  # of the steps from one report to the next: revisions seldom take a fifth off a count so often


def is_added(heading: str, options: Options) -> bool:
    """Return whether --add-up names a column."""
    return fold(heading) in {fold(name) for name in options.add_up}


def _keys(table: pd.DataFrame) -> np.ndarray:
    return table["unit"].to_numpy() * (table["period"].max() + 1) + table["period"].to_numpy()


def without_repeats(
    sheet: Sheet,
    *,
    cells: Cells,
    places: tuple[np.ndarray, np.ndarray],
    table: pd.DataFrame,
    asked: np.ndarray,
    entries: Entries,
    options: Options,
) -> tuple[pd.DataFrame, list[Text]]:
    """Return the table with one count for each unit, period and report.

    `places` are the counts' rows and columns. Two counts that differ are refused in a unit that is `asked`
    for, and missing in any other.
    """
    key, value = _keys(table), table["value"].to_numpy()
    if "reported" in table:
        key = (key << 20) + table["reported"].to_numpy()
    order = np.argsort(key, kind="stable")
    if not len(again := np.flatnonzero(np.diff(key[order]) == 0)):
        return table, []
    one, other = order[again], order[again + 1]
    rows, columns = (part[table["at"].to_numpy()] for part in places)
    if any(is_added(sheet.header[column], options) for column in np.unique(columns)):
        _, first, cell = np.unique(key, return_index=True, return_inverse=True)
        note = Text("Rows that repeat a date and its labels ({n}) were added.", n=len(other))
        return table.take(first).assign(value=np.bincount(cell, value)), [note]
    differ = (value[one] != value[other]) & ~(np.isnan(value[one]) & np.isnan(value[other]))
    if (blocking := differ & asked[table["unit"].to_numpy()[one]]).any():
        pair = [one[blocking][0], other[blocking][0]]
        day = show_day(table["day"].iloc[pair[0]], entries.dated)
        # People share their date and traits often, and the rows of a table hardly ever.
        people = (
            len(other) > 0.2 * len(table)
            and not np.ptp(columns)
            and not v.words(sheet.header[columns[0]]) & v.KNOWN
        )
        raise _twice(sheet, cells.lines[rows[pair]], columns[pair], day, people)
    notes = [
        Text("Counts that were given twice ({n}) were used once.", n=n) for n in [int((~differ).sum())] if n
    ]
    if differ.any():
        table = table.assign(value=np.where(np.isin(key, key[one[differ]]), np.nan, value))
        notes.append(Text("Dates with two counts in other regions ({n}) are left out.", n=int(differ.sum())))
    return table.drop(index=other), notes


def _twice(sheet: Sheet, lines: np.ndarray, columns: np.ndarray, day: str, people: bool) -> InputError:
    if lines[0] == lines[1]:
        return InputError(
            Text(
                '{file}: columns {first:d} ("{column}") and {second:d} ("{other}") both give a count for '
                "{day}.",
                file=sheet.name,
                first=columns[0] + 1,
                column=sheet.header[columns[0]],
                second=columns[1] + 1,
                other=sheet.header[columns[1]],
                day=day,
            ),
            Text("Correct the heading, or remove one."),
        )
    pair = [
        piece.texts[piece.codes[row]]
        for piece in sheet.pieces(range(len(sheet.header)))
        for row in np.flatnonzero(np.isin(piece.lines, lines))
    ]
    twice = Text(
        "{file}: lines {line:d} and {other:d} give two counts for {day}",
        file=sheet.name,
        line=lines[0],
        other=lines[1],
        day=day,
    )
    for column, (heading, one, other) in enumerate(zip(sheet.header, *pair, strict=True)):
        if one != other and not is_number(one) and column not in columns and not people:
            return ask_about_split(
                InputError,
                Text('{fault}, and differ in "{column}".', fault=twice, column=heading),
                heading,
                [one, other],
            )
    dates, counts = [name for name in sheet.header if v.words(name) & v.DATE], sheet.header[columns[0]]
    return InputError(
        Text('{fault} in the column "{column}".', fault=twice, column=dates[0])
        if len(dates) == 1
        else Text("{fault}.", fault=twice),
        Text(
            'If both count, give --add-up "{column}". Otherwise correct the date, remove a row, or '
            "choose other regions with --region.",
            column=counts,
        ),
        Text('If each row is one person, and "{column}" is no count, give --layout people.', column=counts)
        if people
        else "",
        choices=[{"add_up": counts}, *[{"layout": "people"}] * bool(people)],
    )


def latest_reports(
    table: pd.DataFrame, column: str, heading: str, options: Options
) -> tuple[pd.DataFrame, pd.DataFrame, list[Text]]:
    """Return each count as last reported, and the `change` that each report made to that `row` of them."""
    table = table.take(np.lexsort((table["reported"].to_numpy(), _keys(table))))
    value, first = table["value"].to_numpy(), np.diff(_keys(table), prepend=-1) != 0
    row, known = np.cumsum(first) - 1, ~np.isnan(value)
    before, step = value[:-1][~first[1:]], np.diff(value)[~first[1:]]
    falls = (step < -0.2 * before).sum() / max(((before > 0) | (step > 0)).sum(), 1)
    restated = v.words(column) & v.RELEASE or falls <= (FALLS / 5 if v.words(heading) & v.NEW else FALLS)
    latest = table[np.r_[first[1:], True]].drop(columns="reported")
    change = value[known]
    if is_added(column, options) or not restated:
        latest["value"] = np.where(np.bincount(row, known), np.bincount(row, np.nan_to_num(value)), np.nan)
        note = Text("Each report of a date holds only its new counts, so they are added up.")
    else:
        change = np.where(np.diff(row[known], prepend=-1) != 0, change, np.diff(change, prepend=0))
        note = Text("Where a date was reported more than once, its latest report is used.")
    reported = table["reported"].to_numpy()[known]
    return latest, pd.DataFrame({"row": row[known], "reported": reported, "change": change}), [note]
