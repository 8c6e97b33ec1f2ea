"""From the cells of a table, in any layout, to one count for each region, group and period."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from brote.data import limits, periods
from brote.data import vocabulary as v
from brote.data.arithmetic.labelling import labelled
from brote.data.arithmetic.repeats import latest_reports, without_repeats
from brote.data.arithmetic.splits import reduce_splits
from brote.data.arithmetic.values import codes_among
from brote.data.entries import Entries, check_days, last_day
from brote.data.kinds import doubt, guess_kind
from brote.data.labels import Labelled
from brote.data.numbers import parse_numbers
from brote.data.options import Options
from brote.data.sheet import Cells, Sheet, quoted
from brote.data.timeline import Timeline
from brote.text import Text


@dataclass(frozen=True)
class Grid:
    """What a layout finds: for each count, its row and column in `cells`, its unit in `who` and its time."""

    cells: Cells
    rows: np.ndarray
    columns: np.ndarray
    unit: np.ndarray
    who: Labelled
    when: Timeline
    reported: np.ndarray | None = None  # the day on which each became known
    reported_in: str = ""  # the heading of those days


def read_grid(
    sheet: Sheet,
    grid: Grid,
    series: str,
    layout: Text,
    options: Options,
    *,
    heading: str = "",
    kind: str | None = None,
) -> Entries:
    """Return a series' entries. `heading` may hint at its kind, and `kind` is set if the layout knows it."""
    when = grid.when
    check_days(sheet.name, when.days, when.dated, options)
    limits.check(sheet.name, len(grid.rows), limits.COUNTS, Text("counts"))
    table, notes = _values(sheet, grid, options, stated=kind == "stated")
    entries = Entries(
        series=series,
        file=sheet.name,
        layout=layout,
        labels=[],
        table=table,
        last=int(when.days.max()),
        notes=[],
        heading=heading,
        dated=when.dated,
        kind=kind,
    )
    table, said = without_repeats(
        sheet,
        cells=grid.cells,
        places=(grid.rows, grid.columns),
        table=table,
        asked=grid.who.asked_for(options),
        entries=entries,
        options=options,
    )
    changes = None
    if grid.reported is not None:
        table, changes, more = latest_reports(table, grid.reported_in, heading, options)
        said += more
    running = bool(grid.who.splits) and _is_running(entries, table, options)
    state = reduce_splits(sheet.name, table, grid.who, options, running=running)
    table, labels, more = labelled(state, grid.who, options, fill=not running and kind != "level")
    notes = when.notes + notes + said + state.notes + more
    if missing := int(table["value"].isna().sum()):
        notes.append(Text("Counts that are missing ({n}) are left out, not taken as zero.", n=missing))
    reports = None
    if changes is not None and (row := state.row[changes["row"]]).max(initial=-1) >= 0:
        reports = changes[row >= 0].assign(
            **{c: table[c].to_numpy()[row[row >= 0]] for c in ("region", "day")}
        )
    empty = table[table["value"].isna()][["region", "day"]] if missing else None
    table = table.dropna(subset="value") if missing else table
    if when.spans is None:
        table = table.drop(columns="days")
    else:
        table, more = _tiled(table)
        notes += more
    found = replace(entries, labels=labels, table=table, notes=notes, reports=reports, marks=when.marks)
    found = replace(found, empty=empty)
    return replace(found, kind="cumulative" if running else kind, disease=v.disease_of(heading))


def _values(sheet: Sheet, grid: Grid, options: Options, *, stated: bool) -> tuple[pd.DataFrame, list[Text]]:
    """Return the counts up to --until, with NaN for those that are missing or hidden."""
    cells, when = grid.cells, grid.when
    until = last_day(options, when.dated) if grid.reported is None else when.days.max()
    kept = np.flatnonzero(when.days <= until)
    rows, columns, day, unit = grid.rows[kept], grid.columns[kept], when.days[kept], grid.unit[kept]
    position = np.zeros(max(cells.columns) + 1, np.int64)
    position[list(cells.columns)] = np.arange(len(cells.columns))

    def place(at: int) -> str:
        return sheet.place(cells.lines[rows[at]], columns[at])

    codes = cells.codes[rows, position[columns]]
    value, marks = parse_numbers(codes, cells.texts, unit, place, options.decimal, sheet.separator)
    notes = []
    coded = [] if stated else codes_among(value)
    if coded or marks:
        hidden = np.isin(value, coded)
        notes.append(
            Text(
                "Cells that hold {codes} ({n}) stand for a hidden or unknown count, and are taken as "
                "missing.",
                codes=quoted([*marks, *(f"{code:.15g}" for code in coded)]),
                n=int(hidden.sum()) + sum(marks.values()),
            )
        )
        value[hidden] = np.nan
    days = np.ones(len(day), np.int64) if when.spans is None else when.spans[kept]
    period = day - day.min() if when.spans is None else np.unique(day << 16 | days, return_inverse=True)[1]
    table = {"unit": unit, "period": period, "day": day, "days": days, "value": value, "at": kept}
    return pd.DataFrame(
        table | ({} if grid.reported is None else {"reported": grid.reported[kept]}), copy=False
    ), notes


def _is_running(entries: Entries, table: pd.DataFrame, options: Options) -> bool:
    """Return whether the parts are running totals, which must be known before they are added."""
    kind = options.kind.get(entries.series) or options.likely_kind or entries.kind
    if kind is None:
        parts = (
            table.dropna(subset="value").rename(columns={"unit": "region"}).sort_values(["region", "period"])
        )
        kind = guess_kind(entries, parts) if len(parts) else "new"
        lives = parts.groupby("region")["period"].agg(["min", "size"])
        dates = np.unique(parts["period"])
        if kind is None and (lives["size"] < len(dates) - np.searchsorted(dates, lives["min"])).any():
            raise doubt(entries, parts)
    return kind == "cumulative"


def _tiled(table: pd.DataFrame) -> tuple[pd.DataFrame, list[Text]]:
    table = table.take(
        np.argsort((table["region"].to_numpy() << 24) + table["day"].to_numpy(), kind="stable")
    )
    if (kept := periods.tiled(table)).all():
        return table, []
    note = Text(
        "Counts whose days are also in shorter or later periods ({n}) are left out.", n=int((~kept).sum())
    )
    return table[kept], [note]
