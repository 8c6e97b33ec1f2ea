"""Which columns hold a series, in a table whose dates go down."""

import re
from dataclasses import dataclass
from string import ascii_uppercase

from brote.data import groups, places
from brote.data import vocabulary as v
from brote.data.label_columns import LabelColumns, are_strata, is_text
from brote.data.measures import measures, one_count
from brote.data.numbers import has_no_count, is_number
from brote.data.options import Options
from brote.data.places import fold
from brote.data.questions import holding_columns
from brote.data.sheet import Sheet, quoted
from brote.errors import InputError
from brote.text import Text

_PLAIN = v.NEW | v.CUMULATIVE | v.COUNT | v.FILLER | v.DISEASE_WORDS


@dataclass(frozen=True)
class Holding:
    """The columns of a series, with the name that each stands for if they are regions or groups."""

    columns: list[int]
    names: list[str] | None = None
    series_column: int | None = None  # names each row's series, where one column holds them all
    dimension: str | None = None  # of the groups, such as age


def count_columns(sheet: Sheet, taken: set[int], options: Options) -> list[int]:
    """The columns that could hold counts."""
    found = []
    for column, heading in enumerate(sheet.header):
        words = v.words(heading)
        labels = v.is_population(heading) or v.is_code(heading) or v.place_level(heading) is not None
        if column in taken or not heading or labels or v.is_time(heading) or words & v.NOT_COUNTS:
            continue
        if words <= v.AGE | v.SEX | {"no"} or heading in (options.region_column, *options.by.values()):
            continue
        if heading in options.add_up and not _is_last_number(sheet, column, taken):
            continue
        if v.names_a_series(heading) and words <= v.KNOWN:  # its bad cells are then named one by one
            found.append(column)
            continue
        empty = all(map(has_no_count, sheet.held(column)))
        if sheet.mostly(column, is_number, has_no_count) or (
            empty and not words & {"notes", "notas", "observaciones"}
        ):
            found.append(column)
    return found


def _is_last_number(sheet: Sheet, column: int, taken: set[int]) -> bool:
    """Return whether a column that --add-up names is the counts themselves, and not a code such as sex."""
    numbers = [
        c for c in range(len(sheet.header)) if c not in taken and sheet.mostly(c, is_number, has_no_count)
    ]
    counting = v.words(sheet.header[column]) & (v.COUNT | v.NEW) or v.names_a_series(sheet.header[column])
    return column in numbers and bool(counting or column in measures(sheet, numbers, list(taken)))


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


def find_holding(
    sheet: Sheet, series: str, free: list[int], labels: LabelColumns, time: list[int], options: Options
) -> Holding:
    """Return the columns among `free` that hold a series. `time` are the columns that date the rows."""
    header, asked = sheet.header, options.column.get(series)
    wanted = {fold(name) for name in options.named_regions}
    has_regions = bool(labels.names) and not (labels.guessed and wanted & {fold(header[c]) for c in free})
    for dimension in [name for name in options.by if name not in labels.by.values()][:1]:
        if found := _by_headings(sheet, series, measures(sheet, free, time), dimension):
            return found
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
    if named and (split := _strata(sheet, series, named)):
        return split
    unnamed = [c for c in free if not v.names_a_series(header[c]) and not v.words(header[c]) & v.DERIVED]
    if not named and unnamed and not any(v.names_a_series(header[c]) for c in free):
        unnamed = measures(sheet, unnamed, time)
        if split := _strata(sheet, series, unnamed):
            return split
        names = [header[c] for c in unnamed]
        known = [
            n for n in names if v.words(n) & (v.KNOWN - v.FILLER | {"column"}) and not places.is_aggregate(n)
        ]
        several = len(names) > 1 and not known and not _are_symbols(names)
        if (not has_regions and several) or (
            (labels.guessed or not has_regions) and places.infer_country(names)
        ):
            return Holding(unnamed, names)
        if len(only := [c for c in plain_counts if c in unnamed] or one_count(sheet, unnamed)) == 1:
            return Holding(only)
    if not free:
        raise InputError(
            Text(
                "{file} has no column of counts among {names}.",
                file=sheet.name,
                names=sheet.listed(range(len(header))),
            ),
            Text(
                "Name one with --column {series}=NAME, or give --layout people if each row is one person.",
                series=series,
            ),
            choices=[*holding_columns(series, header), {"layout": "people"}],
        )
    raise InputError(
        Text(
            '{file}: which column holds "{series}"? It has {names}.',
            file=sheet.name,
            series=series,
            names=sheet.listed(named or free),
        ),
        Text("Choose with --column {series}=NAME.", series=series),
        choices=holding_columns(series, [header[c] for c in named or free]),
    )


def _are_symbols(names: list[str]) -> bool:
    """Return whether headings are letters that stand for measures, as S and I do, and A, B and C do not."""
    letters = "".join(sorted(name for name in names if len(name) == 1 and name.isascii())).upper()
    listed = ascii_uppercase.startswith(letters) or letters in ("XY", "XYZ") or set(letters) <= set("NSEWO")
    return len(letters) > 1 and not listed


def _without_series(heading: str, series: str) -> str:
    """Return what is left of a heading such as 0_17_cas or "casos hombres"."""
    parts = re.findall(r"[^_ ]+", heading)
    return (
        " ".join(part for part in parts if not v.words(part) or not v.words(part) <= v.aliases(series))
        or heading
    )


def _strata(sheet: Sheet, series: str, columns: list[int]) -> Holding | None:
    """Return columns that are each one age or sex of a series, to be added up."""
    names = [_without_series(sheet.header[c], series) for c in columns]
    others = [
        n for n, band in zip(names, groups.bands(names), strict=True) if not band and not groups.is_sex(n)
    ]
    if not are_strata(names) or len(others) > 2 or any(v.words(name) & v.KNOWN - v.COUNT for name in others):
        return None
    return Holding(columns, names, dimension="age" if groups.are_ages(names) else "sex")


def _by_headings(sheet: Sheet, series: str, free: list[int], dimension: str) -> Holding | None:
    """Return the columns of a series whose headings are the groups of a --by."""
    plain = [c for c in free if not v.words(sheet.header[c]) & v.DERIVED]
    own = [c for c in plain if v.words(sheet.header[c]) & v.aliases(series)]
    for columns in (own, [c for c in plain if not v.names_a_series(sheet.header[c])]):
        names = {c: _without_series(sheet.header[c], series) for c in columns}
        if groups.is_age(dimension):
            ages = zip(names.items(), groups.bands(list(names.values())), strict=True)
            names = {
                c: name
                for (c, name), band in ages
                if (band and band[1] - band[0] != 1) or (band and not band[0])
            }
        elif v.words(dimension) & v.SEX:
            names = {c: name for c, name in names.items() if groups.is_sex(name)}
        else:  # ages beside other groups count the same people again
            ages = zip(names.items(), groups.bands(list(names.values())), strict=True)
            names = {c: name for (c, name), band in ages if not band or band[1] - band[0] == 1}
        if len(names) > 1:
            return Holding(list(names), list(names.values()), dimension=dimension)
    return None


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
            Text(
                '{file}: which entry of the column "{column}" is "{series}"? It has {names}.',
                file=sheet.name,
                column=sheet.header[column],
                series=series,
                names=quoted(values),
            ),
            Text(
                'Choose with --column {series}=ENTRY, or add them with --add-up "{column}".',
                series=series,
                column=sheet.header[column],
            ),
            choices=[*holding_columns(series, values), {"add_up": sheet.header[column]}],
        )
    return found[0]
