"""Which columns of a table name its regions and groups."""

import re
from dataclasses import dataclass, field

from brote.data import groups, places
from brote.data import vocabulary as v
from brote.data.dates import is_date, is_written_date
from brote.data.numbers import is_missing, is_number
from brote.data.options import Options
from brote.data.places import fold
from brote.data.sheet import Sheet


@dataclass(frozen=True)
class LabelColumns:
    """`names` go from the largest places to the smallest, and `parts`, such as sex, are added up.

    `others` tell rows apart, with nothing to say what they are. `guessed` marks a column of names that was
    one of those. `added` are the parts that --add-up names, and `by` the columns that --by keeps.
    """

    names: list[int]
    codes: list[int] = field(default_factory=list)
    population: int | None = None
    parts: list[int] = field(default_factory=list)
    others: list[int] = field(default_factory=list)
    added: list[int] = field(default_factory=list)
    by: dict[int, str] = field(default_factory=dict)
    guessed: bool = False

    @property
    def all(self) -> list[int]:
        people = [] if self.population is None else [self.population]
        return [*self.names, *self.codes, *self.parts, *self.others, *self.by, *people]


def is_text(sheet: Sheet, column: int) -> bool:
    return sheet.mostly(column, lambda cell: not is_number(cell) and not is_date(cell), is_missing)


def level_of(sheet: Sheet, column: int) -> int:
    """Return how small a column's places are, by its heading."""
    level = v.place_level(sheet.header[column])
    return v.PLACE if level is None else level


def are_strata(names: list[str]) -> bool:
    """Return whether names are ages or sexes."""
    return groups.are_sexes(names) or groups.are_ages(names)


def by_column(sheet: Sheet, dimension: str, options: Options) -> int | None:
    """Return the column that --by names, or else the one that is headed or filled as that dimension."""
    if heading := options.by[dimension]:
        if options.beside and fold(str(heading)) not in map(fold, sheet.header):
            return None
        return sheet.find(heading, "--by")
    known = next((words for words in (v.AGE, v.SEX) if v.words(dimension) & words), v.words(dimension))
    looks = groups.are_ages if known == v.AGE else groups.are_sexes if known == v.SEX else None
    columns = [c for c, name in enumerate(sheet.header[:200]) if not re.search(r"\d", name)]
    found = [c for c in columns if v.words(sheet.header[c]) & known]
    found = [c for c in columns if looks and looks(list(sheet.held(c)))] or found
    return min(found, key=lambda c: len(v.words(sheet.header[c])), default=None)


def label_columns(sheet: Sheet, free: list[int], options: Options, *, across: bool = False) -> LabelColumns:
    """Sort the `free` columns, which hold neither time nor counts."""
    header = sheet.header
    by = {c: name for name in options.by if (c := by_column(sheet, name, options)) is not None}
    added = [c for name in options.add_up if (c := sheet.find(name, "--add-up")) in free]
    free = [c for c in free if not any(c == kept or _go_together(sheet, c, kept) for kept in by)]
    strata = [c for c in free if v.words(header[c]) & v.STRATA]
    codes = [c for c in free if v.is_code(header[c]) and c not in added + strata]
    names = [c for c in free if v.place_level(header[c]) is not None and c not in codes + added]
    # Beside names, a column of numbers is their code, as in location and location_name.
    if any(is_text(sheet, c) for c in names):
        numbered = [c for c in names if sheet.mostly(c, is_number, is_missing)]
        names, codes = [c for c in names if c not in numbered], codes + numbered
    if options.region_column:
        chosen = sheet.find(options.region_column, "--region-column")
        names, codes = [*(c for c in names if c != chosen), chosen], [c for c in codes if c != chosen]
    texts = [c for c in free if c not in added + names + codes and is_text(sheet, c)]
    parts = [c for c in texts if c in strata or are_strata(list(sheet.held(c)))]
    parts += [c for c in strata if c not in added + names + parts and v.words(header[c]) <= v.AGE | v.SEX]
    guessed = False
    if not names:
        texts = [c for c in texts if c not in parts and not v.is_subject(header[c])]
        rows = len(sheet.sample)
        names = [c for c in texts if places.infer_country(filter(None, sheet.held(c)))][:1]
        full = [c for c in texts if across or all(row[c] for row in sheet.sample[:-5])]
        varied = [c for c in full if across or (1 < len(sheet.held(c)) <= rows / 2 and _repeats_dates(sheet))]
        if guessed := bool(varied and not names):
            names = varied[:1]
    if not names and codes:
        names = [max(codes, key=lambda c: level_of(sheet, c))]
        codes = [c for c in codes if c not in names]
    people = next((c for c in free if v.is_population(header[c])), None)
    names.sort(key=lambda c: level_of(sheet, c))
    return LabelColumns(
        names=names,
        codes=codes,
        population=people,
        parts=added + parts,
        others=[],
        added=added,
        by=by,
        guessed=guessed,
    )


def _go_together(sheet: Sheet, column: int, other: int) -> bool:
    """Return whether a column is only the code of another's values."""
    pairs = {(row[column], row[other]) for row in sheet.sample}
    return v.is_code(sheet.header[column]) and len(pairs) == len(sheet.held(column)) == len(sheet.held(other))


def _repeats_dates(sheet: Sheet) -> bool:
    """Return whether something must tell rows apart. If not, a column of text is a weekday or a remark."""
    timed = [c for c, name in enumerate(sheet.header) if v.is_time(name)]
    timed = (
        timed or [c for c in range(len(sheet.header)) if sheet.mostly(c, is_written_date, is_missing)] or [0]
    )
    return len({tuple(row[c] for c in timed) for row in sheet.sample}) < 0.9 * len(sheet.sample)
