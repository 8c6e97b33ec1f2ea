"""Which columns hold a series, in a table whose dates go down."""

import re
from dataclasses import dataclass

from brote.data import places
from brote.data import vocabulary as v
from brote.data.labels import is_text
from brote.data.numbers import is_missing, is_number
from brote.data.options import Options
from brote.data.places import fold
from brote.data.sheet import Sheet, quoted
from brote.errors import InputError

_PLAIN = v.NEW | v.CUMULATIVE | v.COUNT | v.FILLER


@dataclass(frozen=True)
class Holding:
    """The columns of a series, with the region that each stands for if they are regions."""

    columns: list[int]
    regions: list[str] | None = None
    series_column: int | None = None  # names each row's series, where one column holds them all


def count_columns(sheet: Sheet, taken: set[int], options: Options) -> list[int]:
    """The columns that could hold counts."""
    found = []
    for column, heading in enumerate(sheet.header):
        words = v.words(heading)
        labels = v.is_population(heading) or v.is_code(heading) or v.place_level(heading) is not None
        if column in taken or not heading or labels or v.is_time(heading) or words & v.NOT_COUNTS:
            continue
        if words <= {"sex", "sexo", "age", "edad", "no"} or heading in (
            options.region_column,
            *options.add_up,
        ):
            continue
        if v.names_a_series(heading) and words <= v.KNOWN:  # its bad cells are then named one by one
            found.append(column)
            continue
        empty = all(is_missing(row[column]) for row in sheet.sample)
        if sheet.mostly(column, is_number, is_missing) or (
            empty and not words & {"notes", "notas", "observaciones"}
        ):
            found.append(column)
    return found


def best_named(series: str, names: list[str]) -> list[int]:
    """The names that most surely mean a series: its own, then new_cases, total_cases and dengue_cases."""
    known = v.aliases(series)
    whole = known == v.words(series)  # a series that the vocabulary lacks must match word for word

    def rank(name: str) -> int | None:
        words = v.words(name)
        if fold(name) == fold(series):
            return 1
        if not (known <= words if whole else words & known) or (words - known) & (v.DERIVED | v.STRATA):
            return None
        if not words & {"by", "por"} and any(
            words & other - v.SERIES["cases"] for other in v.SERIES.values() if not other & known
        ):
            return None
        if words - known - _PLAIN:
            return 5 if words & v.LEVEL else 4
        return 0 if words & v.NEW else 3 if words & (v.CUMULATIVE | {"total", "totales"}) else 2

    ranks = {index: found for index, name in enumerate(names) if (found := rank(name)) is not None}
    exact = [index for index, found in ranks.items() if found == 1]
    return exact or [index for index, found in ranks.items() if found == min(ranks.values())]


def find_holding(sheet: Sheet, series: str, free: list[int], has_regions: bool, options: Options) -> Holding:
    header = sheet.header
    asked = options.column.get(series)
    kinds = [c for c, name in enumerate(header) if v.words(name) & v.SERIES_COLUMN and is_text(sheet, c)]
    kinds = [c for c in kinds if v.words(header[c]) <= v.SERIES_COLUMN | {"name", "nombre"}]
    if asked is not None and any(fold(name) == fold(str(asked)) for name in header):
        column = sheet.find(asked, "--column")
        place = re.split(r"_(?=[^_]*$)", header[column])[0]
        if not has_regions and places.infer_country([place]):
            return Holding([column], [place])
        return Holding(
            [column], series_column=kinds[0] if kinds and not v.names_a_series(header[column]) else None
        )
    named = [free[i] for i in best_named(series, [header[c] for c in free])] if asked is None else []
    if not has_regions and (
        by_region := _with_affix(sheet, free, v.words(str(asked)) if asked else v.aliases(series))
    ):
        plain = any(v.words(header[c]) <= v.aliases(series) for c in named)
        if not plain or places.infer_country(by_region.values()):
            return Holding(list(by_region), list(by_region.values()))
    plain_counts = [c for c in free if v.words(header[c]) <= _PLAIN]
    if kinds and not named and len(plain_counts or free) == 1:
        return Holding(plain_counts or free, series_column=kinds[0])
    if asked is not None:
        sheet.find(asked, "--column")
    if len(named) == 1:
        return Holding(named)
    unnamed = [c for c in free if not v.names_a_series(header[c]) and not v.words(header[c]) & v.DERIVED]
    if not named and unnamed and not any(v.names_a_series(header[c]) for c in free):
        names = [header[c] for c in unnamed]
        measures = [
            n for n in names if v.words(n) & (v.KNOWN - v.FILLER | {"column"}) and not places.is_aggregate(n)
        ]
        several = len(names) > 1 and not measures and not {"S", "I"} <= set(names)  # compartments
        if not has_regions and (several or places.infer_country(names)):
            return Holding(unnamed, names)
        if len(only := [c for c in plain_counts if c in unnamed] or unnamed) == 1:
            return Holding(only)
    if not free:
        raise InputError(
            f"{sheet.name} has no column of counts among {sheet.listed(range(len(header)))}. "
            f"Name one with --column {series}=NAME, or give --layout people if each row is one person."
        )
    raise InputError(
        f'{sheet.name}: which column holds "{series}"? It has {sheet.listed(named or free)}. '
        f"Choose with --column {series}=NAME."
    )


def _with_affix(sheet: Sheet, free: list[int], affixes: frozenset[str]) -> dict[int, str]:
    """Columns such as LIMA_cas or cases_Lima, with their regions."""
    found = {}
    for column in free:
        heading = sheet.header[column]
        for pattern in (
            r"(?P<region>.+?)[_ .:-]+(?P<affix>[^_ .:-]+)",
            r"(?P<affix>[^_ .:-]+)[_ .:-]+(?P<region>.+)",
        ):
            split = re.fullmatch(pattern, heading[:200])
            if split and v.words(split["affix"]) and v.words(split["affix"]) <= affixes:
                region = split["region"]
                if places.is_aggregate(region):
                    found[column] = region.capitalize()
                elif _could_be_a_place(region):
                    found[column] = region
    return found if sum(not places.is_aggregate(region) for region in found.values()) >= 2 else {}


def _could_be_a_place(name: str) -> bool:
    """A number can end a place's name, as in Zona 3. Elsewhere it marks a group, as in 0_17 or over 65."""
    words = v.words(name)
    if words & (v.KNOWN - v.FILLER):
        return False
    numbered = re.fullmatch(r"\D{3,} \d{1,3}", name) and not words & v.NUMBERED_GROUPS
    return bool(numbered) or not re.search(r"\d", name)


def choose_value(sheet: Sheet, column: int, values: list[str], series: str, options: Options) -> str:
    """The entry of a column such as "target" that means the series."""
    asked = options.column.get(series)
    values = [value for value in values if value]
    if asked is not None and not any(fold(name) == fold(str(asked)) for name in sheet.header):
        found = [value for value in values if fold(value) == fold(str(asked))]
    else:
        found = [values[index] for index in best_named(series, values)]
        if not found and len(values) == 1 and not (v.names_a_series(values[0]) and v.names_a_series(series)):
            found = values
    if len(found) != 1:
        raise InputError(
            f'{sheet.name}: which entry of the column "{sheet.header[column]}" is "{series}"? It has '
            f"{quoted(values)}. "
            f'Choose with --column {series}=ENTRY, or add them with --add-up "{sheet.header[column]}".'
        )
    return found[0]
