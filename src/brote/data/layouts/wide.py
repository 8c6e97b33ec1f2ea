"""Several columns of one series, with dates down the side: one for each region, group or delay."""

import re
from dataclasses import replace

import numpy as np

from brote.data import periods, places
from brote.data import vocabulary as v
from brote.data.arithmetic.stage import Grid, read_grid
from brote.data.columns import Holding
from brote.data.entries import Entries
from brote.data.kinds import by_shape
from brote.data.labels import Label, Split
from brote.data.numbers import is_missing
from brote.data.options import Options
from brote.data.questions import holding_columns
from brote.data.sheet import Sheet, quoted
from brote.errors import InputError
from brote.text import Text


def read(sheet: Sheet, grid: Grid, holding: Holding, series: str, heading: str, options: Options) -> Entries:
    """Return the entries of all the columns, from the grid of the first."""
    names, units, rows = holding.names or [], len(grid.who.region), np.tile(grid.rows, len(holding.columns))
    index = np.repeat(np.arange(len(names)), len(grid.rows))
    own, who = np.repeat(np.arange(len(names)), units), grid.who.repeated(len(names))
    reported = None if grid.reported is None else grid.reported[rows]
    whole = Grid(
        cells=grid.cells,
        rows=rows,
        columns=np.array(holding.columns)[index],
        unit=index * units + grid.unit[rows],
        who=who,
        when=grid.when.take(rows),
        reported=reported,
        reported_in=grid.reported_in,
    )
    if (delays := _delays(grid, holding)) is not None:
        whole = replace(whole, unit=grid.unit[rows], who=grid.who, reported=whole.when.days + delays[index])
        return read_grid(
            sheet, _known(whole), series, Text("a column for each delay"), options, heading=heading
        )
    if holding.dimension:
        split = Split(
            holding.dimension, own, names, by=holding.dimension if holding.dimension in options.by else None
        )
        # The same file may have other columns for each state, as in LIMA_cas.
        stems = {name.rpartition("_")[0] for name in sheet.header if not re.search(r"\d", name)} - {""}
        labels = [
            replace(label, country=label.country or places.infer_country(stems)) for label in who.labels[:1]
        ]
        whole = replace(whole, who=replace(who, labels=labels + who.labels[1:], splits=[*who.splits, split]))
        return read_grid(sheet, whole, series, Text("a column for each group"), options, heading=heading)
    whole = replace(whole, who=replace(who, labels=[Label(name) for name in names], region=own, people=None))
    entries = read_grid(sheet, whole, series, Text("a column for each region"), options, heading=heading)
    if not (heading or options.wanted or places.infer_country(names)) and (reason := _unlike(entries)):
        raise InputError(
            Text(
                '{file}: which column holds "{series}"? It has {names}, which do not look like one measure '
                "of different places: {reason}.",
                file=sheet.name,
                series=series,
                names=quoted(names),
                reason=reason,
            ),
            Text(
                "Choose with --column {series}=NAME, or give --region all if they are regions.", series=series
            ),
            choices=[*holding_columns(series, names), {"region": "all"}],
        )
    return entries


def _unlike(entries: Entries) -> str | None:
    """Return why some columns cannot be one measure, if they cannot."""
    headings = [label.name or "" for label in entries.labels]
    if any(label.total for label in entries.labels):
        return None
    if 2 * sum(
        bool((re.fullmatch(r"[^\W\d_]+[_.]\S+", n) and n.islower()) or v.disease_of(n)) for n in headings
    ) > len(headings):
        return Text("their headings are not like names")
    tables = dict(list(entries.table.sort_values("day").groupby("region"))[:60])
    name = {region: f'"{entries.labels[region].name}"' for region in tables}
    values = {region: table["value"].to_numpy() for region, table in tables.items()}
    running = [region for region, table in tables.items() if by_shape(table) == "cumulative"]
    new = [
        r for r, table in tables.items() if by_shape(table) == "new" and (np.diff(values[r]) < 0).sum() >= 4
    ]
    if running and new and 5 * min(len(running), len(new)) >= len(tables):
        return Text(
            "{name} only rises, and {other} rises and falls", name=name[running[0]], other=name[new[0]]
        )
    steps = {np.diff(value).tobytes(): r for r, value in values.items() if len(set(np.diff(value))) > 2}
    for region, value in values.items():
        if (total := steps.get(value[1:].tobytes())) is not None:
            return Text("{name} is the running total of {other}", name=name[total], other=name[region])
    fractions = {
        region: np.mean(value[value != 0] % 1 != 0) for region, value in values.items() if value.any()
    }
    if fractions and max(fractions.values()) > 0.5 and not min(fractions.values()):
        return Text(
            "only some have fractions, such as {name}", name=name[max(fractions, key=fractions.__getitem__)]
        )
    return None


def _delays(grid: Grid, holding: Holding) -> np.ndarray | None:
    """Return each column's delay in days, if they are numbered and the last dates lack the later ones."""
    numbers = [re.search(r"\d+", name) for name in holding.names or []]
    if holding.dimension or len(numbers) < 3 or grid.reported is not None or not all(numbers):
        return None
    days, last = grid.when.days, []
    for column in holding.columns[:3]:
        last.append(days[~grid.cells.where(column, is_missing)].max(initial=0))
    step = periods.usual_gap(np.diff(np.unique(days)))
    return step * np.arange(len(numbers)) if (np.diff(last) == -step).all() else None


def _known(grid: Grid) -> Grid:
    """Return the grid without the reports that are not yet due."""
    assert grid.reported is not None
    due = np.flatnonzero(grid.reported <= grid.when.days.max())
    parts = {name: getattr(grid, name)[due] for name in ("rows", "columns", "unit", "reported")}
    return replace(grid, when=grid.when.take(due), **parts)
