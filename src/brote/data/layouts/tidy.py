"""What `brote read` prints, which states everything and leaves nothing to guess."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from brote.data.arithmetic.stage import Grid, read_grid
from brote.data.columns import choose_value
from brote.data.entries import Entries
from brote.data.labels import Label, Labelled, combine, first_rows
from brote.data.numbers import whole_number
from brote.data.options import Options
from brote.data.sheet import Cells, Sheet
from brote.data.table import COLUMNS, KINDS
from brote.data.timeline import read_timeline
from brote.errors import InputError
from brote.text import Text


def matches(sheet: Sheet, series: Sequence[str], options: Options) -> bool:
    return set(COLUMNS) <= {heading.lower() for heading in sheet.header}


def read(sheet: Sheet, series: Sequence[str], options: Options) -> list[Entries]:
    """With no series named, all that the file has."""
    at = {name: sheet.find(name, Text("brote's own layout")) for name in COLUMNS}
    cells = sheet.load([*at.values(), *dimensions(sheet).values()], options.where.items())
    cells = cells.rows(
        cells.where(at["date"], lambda text: any(map(str.isdigit, text)))
        | cells.where(at["kind"], KINDS.__contains__)
    )
    held = cells.names(at["series"])[1]
    if not held or "" in held:
        raise InputError(
            Text('{file} lacks the "series" of its counts.', file=sheet.name),
            Text("Fill that column in every row."),
        )
    found = []
    for name in series or held:
        exact = name in held and name not in options.column
        entry = name if exact else choose_value(sheet, at["series"], held, name, options)
        found.append(_entries(sheet, cells.named(at["series"], entry), at, name, options))
    return found


def _entries(sheet: Sheet, cells: Cells, at: dict[str, int], series: str, options: Options) -> Entries:
    when = read_timeline(sheet, cells, {"date": at["date"]}, options)
    region, names = cells.column(at["region"])
    kind, kinds = cells.column(at["kind"])
    span, spans = cells.column(at["days"])
    days = np.array([-1 if (n := whole_number(text)) is None else n for text in spans])[span]
    checks = [
        ("date", when.days == 0, Text("a date")),
        ("region", cells.where(at["region"], "".__eq__), Text("a name")),
        ("kind", ~np.isin(kinds, KINDS)[kind], Text("new, opening or level")),
        ("days", (days < cells.where(at["kind"], "new".__eq__)) | (days > 40_000), Text("a number of days")),
    ]
    for name, wrong, expected in checks:
        if wrong.any():
            row = int(wrong.argmax())
            raise InputError(
                Text(
                    '{place}: "{text}" is not {expected}.',
                    place=sheet.place(cells.lines[row], at[name]),
                    text=cells.text(row, at[name]),
                    expected=expected,
                )
            )
    by = dimensions(sheet)
    read = [cells.column(column) for column in by.values()]
    unit = combine([region, *(ids for ids, _ in read)], len(cells))
    who = Labelled([Label(name) for name in names], region[first_rows(unit)])
    if by:  # each region's groups are as the file states them, so nothing is added or judged
        groups = [tuple(texts[ids[row]] for ids, texts in read) for row in first_rows(unit)]
        who = Labelled([Label(f"{n}") for n in range(len(groups))], np.arange(len(groups)))
    grid = Grid(
        cells, np.arange(len(cells)), np.full(len(cells), at["count"]), unit, who, replace(when, spans=None)
    )
    entries = read_grid(
        sheet, grid, series, Text("brote's own layout"), replace(options, by={}), kind="stated"
    )
    row = entries.table["at"]
    table = entries.table.assign(days=days[row], kind=np.array(kinds, object)[kind[row]])
    if not by:
        return replace(entries, table=table)
    labels = [Label(names[n], group=group) for n, group in zip(region[first_rows(unit)], groups, strict=True)]
    return replace(entries, table=table, labels=labels, by=tuple(by), notes=[])


def dimensions(sheet: Sheet) -> dict[str, int]:
    """Return the columns of groups, which come between the series and the date."""
    first, last = (sheet.find(name, Text("brote's own layout")) for name in ("series", "date"))
    return {sheet.header[c]: c for c in range(first + 1, last) if sheet.header[c].lower() not in COLUMNS}
