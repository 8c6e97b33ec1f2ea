"""Which region and group each row belongs to, as the file names them."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from brote.data import limits, places
from brote.data import vocabulary as v
from brote.data.label_columns import LabelColumns, level_of
from brote.data.numbers import is_missing, population
from brote.data.options import Options
from brote.data.places import fold
from brote.data.sheet import Cells, Sheet
from brote.text import Text

_NULLS = {"na", "n/a", "nan", "null", "none", "<na>", "\\n", "-"}  # an empty cell, as programs write it
Column = tuple[np.ndarray, list[str]]  # a number for each row, and the name that each number stands for


@dataclass(frozen=True)
class Label:
    """A region as written. `name` is None where the file has no regions; `parent` tells namesakes apart."""

    name: str | None
    code: str | None = None
    parent: str | None = None
    population: float | None = None
    level: int = v.PLACE
    country: str | None = None
    total: bool | None = None  # whether it holds other regions, where the counts show it
    group: tuple[str, ...] = ()  # a value for each --by


@dataclass(frozen=True)
class Split:
    """A column that tells a region's rows apart. `ids` gives each unit's place in `names`."""

    heading: str
    ids: np.ndarray
    names: list[str]
    known: bool = True  # to hold parts of one count, such as ages or towns
    ordered: bool = False  # to be added up, by --add-up
    depth: int = 0  # above 0 for places, and larger for smaller ones
    by: str | None = None  # the dimension that it is kept as


@dataclass(frozen=True)
class Labelled:
    """The units of a table, the least that it tells apart, each with its `region` among `labels`."""

    labels: list[Label]
    region: np.ndarray
    splits: list[Split] = field(default_factory=list)
    people: np.ndarray | None = None

    def asked_for(self, options: Options) -> np.ndarray:
        """Return the units of the regions that are named, or all if none of those is here."""
        named = {fold(name) for name in options.named_regions}
        for country in places.COUNTRIES:
            named |= {
                fold(place.name) for name in options.named_regions if (place := places.find(name, country))
            }
        asked = np.array(
            [bool({fold(label.name or ""), fold(label.code or "")} & named) for label in self.labels]
        )
        whole = len(options.wanted) != len(options.named_regions) or asked.sum() < len(options.wanted)
        return (asked | (whole or not asked.any()))[self.region]

    def repeated(self, times: int) -> "Labelled":
        """Return the same units once for each of several columns of counts."""
        splits = [replace(split, ids=np.tile(split.ids, times)) for split in self.splits]
        people = None if self.people is None else np.tile(self.people, times)
        return Labelled(self.labels, np.tile(self.region, times), splits, people)


def combine(ids: list[np.ndarray], rows: int) -> np.ndarray:
    """Return one number for each distinct combination, in order of appearance."""
    combined = np.zeros(rows, np.int64)
    for part in ids:
        combined = pd.factorize(combined * (part.max(initial=0) + 1) + part)[0]
    return combined


def first_rows(ids: np.ndarray) -> np.ndarray:
    """Return the first row that has each of the numbers that `combine` gave."""
    return np.flatnonzero(np.diff(np.maximum.accumulate(ids), prepend=-1))


def is_within(inner: np.ndarray, outer: np.ndarray) -> bool:
    """Return whether most values of one column occur under a single value of another, as towns in states."""
    under = np.bincount(inner[first_rows(combine([inner, outer], len(inner)))])
    return bool(outer.any() and len(under) > outer.max() and np.mean(under == 1) >= 0.6)


def read_labels(
    sheet: Sheet, cells: Cells, columns: LabelColumns, options: Options, *, fill: bool = False
) -> tuple[Labelled, np.ndarray]:
    """Return the units, and that of each row. `fill` carries a name down over empty cells, as if merged."""
    read = {c: cells.names(c) for c in columns.all if c != columns.population}
    for column in [*columns.names[1:], *columns.others, *columns.parts]:
        read[column] = _with_blanks(read[column])
    chosen = _region_column(sheet, read, columns, options)
    if fill and chosen is not None and "" in read[chosen][1]:
        ids, texts = read[chosen]
        last_named = np.maximum.accumulate(np.where(ids != texts.index(""), np.arange(len(ids)), 0))
        read[chosen] = ids[last_named], texts
    parents = [
        c for c in columns.names + columns.others if chosen is not None and _is_above(sheet, read, c, chosen)
    ]
    named = combine([read[c][0] for c in ([] if chosen is None else [chosen, *parents])], len(cells))

    def parts_of(column: int) -> int:
        return int(combine([named, read[column][0]], len(cells)).max() - named.max())

    finer = [c for c in columns.names + columns.others if c != chosen and c not in parents and parts_of(c)]
    # A code tells namesakes apart, unless it belongs to smaller places or cuts across the regions.
    across = [c for c in columns.codes if parts_of(c) > named.max() > 0 and not is_within(read[c][0], named)]
    codes = [
        c
        for c in columns.codes
        if not ((finer or columns.parts) and c in across) and not (finer and parts_of(c))
    ]
    codes = [c for c in codes if c not in across]
    region = unit = combine([named, *(read[c][0] for c in codes)], len(cells))
    limits.check(sheet.name, region.max() + 1, limits.REGIONS, Text("regions"))
    splitting: list[int] = []
    for column in dict.fromkeys(
        [*columns.by, *finer, *columns.parts, *(c for c in columns.codes if c not in codes)]
    ):
        apart = combine([unit, read[column][0]], len(cells))
        if apart.max() > unit.max() or column in columns.by:
            unit, splitting = apart, [*splitting, column]
    first = first_rows(unit)
    splits = []
    for column in splitting:
        ids, names = read[column]
        place = (column in columns.names and not columns.guessed) or (
            column not in columns.parts and is_within(ids, region)
        )
        coded = column in columns.codes and column not in across
        split = Split(
            sheet.header[column] or f"column {column + 1}", ids[first], names, by=columns.by.get(column)
        )
        known = place or coded or column in columns.parts or column in columns.by
        depth = (level_of(sheet, column) + 1 if column in columns.names else v.VILLAGE + 2) * (place or coded)
        splits.append(replace(split, known=known, ordered=column in columns.added, depth=depth))
    labels = _labels(sheet, cells, read, (chosen, parents, codes), first_rows(region))
    return Labelled(labels, region[first], splits, _people(cells, columns.population, unit)), unit


def _with_blanks(column: Column) -> Column:
    """Return a column in which NA and the like are empty, as for a state's own row among its towns."""
    ids, names = column
    written = ["" if name.lower() in _NULLS and "" not in names else name for name in names]
    merged, texts = pd.factorize(np.array(written, object))
    return merged[ids], list(texts)


def _is_above(sheet: Sheet, read: dict[int, Column], column: int, chosen: int) -> bool:
    """Return whether a column holds the larger places in which the regions lie."""
    levels = level_of(sheet, column), level_of(sheet, chosen)
    if column == chosen or v.PLACE not in levels:
        return levels[0] < levels[1]
    if levels[0] == v.COUNTRY and len(read[column][1]) <= len(read[chosen][1]):
        return True
    return len(read[column][1]) < len(read[chosen][1]) and is_within(read[chosen][0], read[column][0])


def _people(cells: Cells, column: int | None, unit: np.ndarray) -> np.ndarray | None:
    if column is None:
        return None
    ids, texts = cells.column(column)
    return (
        pd.Series(np.array([population(text) for text in texts], float)[ids]).groupby(unit).first().to_numpy()
    )


def _labels(
    sheet: Sheet,
    cells: Cells,
    read: dict[int, Column],
    roles: tuple[int | None, list[int], list[int]],
    rows: np.ndarray,
) -> list[Label]:
    """Return the label of the region that starts on each of the rows."""
    chosen, parents, codes = roles
    mexican = any(v.words(name) >= {"cve", "ent"} or v.words(name) & {"entidad"} for name in sheet.header)
    country = "MX" if mexican else places.infer_country(name for c in parents for name in read[c][1])
    country = country or ("BR" if any("uf" in v.words(sheet.header[c]) for c in read) else None)
    codes = sorted(codes, key=lambda c: len(read[c][1]))
    levels = {c: level_of(sheet, c) for c in read}
    labels = []
    for row in rows.tolist():
        text = {c: names[ids[row]] for c, (ids, names) in read.items()}
        name = None if chosen is None else text[chosen] or _blank_name(cells, row)
        code = _code({levels[c]: text[c] for c in codes}, mexican) if codes else None
        parent = ", ".join(text[c] for c in parents[::-1] if len(read[c][1]) > 1 and text[c]) or None
        labels.append(Label(name, code, parent, None, v.PLACE if chosen is None else levels[chosen], country))
    return labels


def _blank_name(cells: Cells, row: int) -> str:
    """Return "Total" for a nameless row that says so in its first cell, whatever that column holds."""
    return "Total" if places.is_aggregate(cells.text(row, 0)) else ""


def _code(by_level: dict[int, str], mexican: bool) -> str | None:
    """Return the most particular code. INEGI numbers municipalities within their state, in five digits."""
    code, state = [*by_level.values()][-1].removesuffix(".0"), by_level.get(v.STATE, "")
    town = by_level.get(v.TOWN, "")
    if places.is_aggregate(code) or (is_missing(code) and code != "NA"):
        return None
    if mexican and state.isdecimal() and town.isdecimal() and len(town) <= 3:
        return state.zfill(2) + town.zfill(3)
    return code.zfill(5) if mexican and len(code) == 4 and code.isdecimal() else code


def holds_regions(sheet: Sheet, column: int, names: list[str], options: Options) -> bool:
    """Return whether a column holds every region that is asked for."""
    spellings = {fold(name) for name in names}
    states = level_of(sheet, column) in (v.STATE, v.PLACE)

    def holds(asked: str) -> bool:
        known = [(code, place) for code in places.COUNTRIES if states and (place := places.find(asked, code))]
        return fold(asked) in spellings or any(
            places.find(name, code) == place
            and (level_of(sheet, column) == v.STATE or places.infer_country(names))
            for code, place in known
            for name in names
        )

    return bool(options.named_regions) and all(map(holds, options.named_regions))


def _region_column(
    sheet: Sheet, read: dict[int, Column], columns: LabelColumns, options: Options
) -> int | None:
    """Return the smallest places that every row names, unless the regions asked for are in another column."""
    if options.region_column:
        return sheet.find(options.region_column, "--region-column")
    size = {c: len(read[c][1]) for c in columns.names + columns.others}
    full = [c for c in columns.names if "" not in read[c][1]] or columns.names
    # A "region" may lie within a country, or hold several.
    ranked = sorted(full, key=lambda c: (max(level_of(sheet, c), v.PLACE), size[c], level_of(sheet, c)))[::-1]
    ranked += columns.names
    # JHU CSSE lists some countries whole and others by province.
    ranked = [c for c in full if fold(sheet.header[c]) == "country/region"] + ranked
    if asked := [c for c in ranked + columns.others if holds_regions(sheet, c, read[c][1], options)]:
        # Puebla is a state and a municipality in it: a name means the larger place.
        return min(
            asked, key=lambda c: (c in columns.others and not columns.guessed, level_of(sheet, c), size[c])
        )
    chosen = next(iter(ranked), None)
    for column in sorted(columns.others, key=size.__getitem__):
        if chosen is not None and "" not in read[column][1] and is_within(read[column][0], read[chosen][0]):
            chosen = column if size[column] > size[chosen] else chosen
    return chosen
