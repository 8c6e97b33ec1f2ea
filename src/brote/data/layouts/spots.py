"""The region and the group of each person in a line list."""

import re
from dataclasses import replace

import pandas as pd

from brote.data import groups, places
from brote.data import vocabulary as v
from brote.data.label_columns import by_column, is_text
from brote.data.labels import Label
from brote.data.layouts.ministries import Ministry
from brote.data.layouts.tally import Plan, Spot, Tally
from brote.data.numbers import is_missing
from brote.data.options import Options
from brote.data.places import UNNAMED, fold
from brote.data.sheet import Sheet
from brote.errors import InputError, suggest
from brote.text import Text

_UNITS = {"m": 12, "d": 365, "h": 8760}  # in a year, where a column gives the unit of each age


def place_columns(sheet: Sheet, ministry: Ministry | None, options: Options) -> list[int]:
    """Return the column of regions, after those of the larger places which tell namesakes apart."""
    levels = {c: level for c, name in enumerate(sheet.header) if (level := v.place_level(name)) is not None}
    if ministry and ministry.town:
        state = sheet.find(ministry.state, Text("the region"))
        by_town = options.region_column and fold(options.region_column) == fold(ministry.town)
        if by_town or (not options.region_column and any(map(_is_town_code, options.wanted))):
            return [state, sheet.find(ministry.town, Text("the municipality"))]
    # In a list of people, "name" is a person's and must never become a region.
    named = [c for c in levels if not v.words(sheet.header[c]) <= {"name", "nombre"}]
    ranked = sorted(named, key=lambda c: (levels[c] == v.COUNTRY, levels[c], not is_text(sheet, c)))
    if ministry:
        ranked = [sheet.find(ministry.state, Text("the region")), *([] if ministry.town else ranked)]
    if options.region_column:
        chosen = sheet.find(options.region_column, "--region-column")
    elif (holder := _holder(sheet, ranked, ministry, options)) is not None:
        chosen = holder
    else:
        return ranked[:1]
    above = [c for c in levels if v.STATE <= levels[c] < levels.get(chosen, 0)]
    return [*sorted(above, key=levels.__getitem__), chosen]


def _holder(sheet: Sheet, ranked: list[int], ministry: Ministry | None, options: Options) -> int | None:
    """Return the column of the largest places that holds the regions asked for, or else known states."""
    asked = {fold(name) for name in options.named_regions if not places.is_aggregate(name)}
    country = ministry.country if ministry else options.country
    if ranked and (not asked or (ministry and ministry.town) or all(places.find(n, country) for n in asked)):
        return None
    texts = [c for c in range(len(sheet.header)) if c not in ranked and is_text(sheet, c)]
    if not asked:
        return next((c for c in texts if places.infer_country(sheet.held(c))), None)
    columns = list(dict.fromkeys(ranked + [c for c in texts if len(sheet.held(c)) <= len(sheet.sample) / 2]))
    held: dict[int, set[str]] = {c: asked & {*map(fold, sheet.held(c))} for c in columns}
    if columns and held[columns[0]] != asked and len(columns) > 1:
        for cells in sheet.pieces(sorted(columns)):
            held = {c: found | asked & {*map(fold, cells.column(c)[1])} for c, found in held.items()}
    return next((c for c in columns if held[c] == asked), None)


def by_columns(sheet: Sheet, options: Options) -> list[int]:
    """Return the column of each --by, and last that of the unit of ages if there is one."""
    columns = []
    for name in options.by:
        if (column := by_column(sheet, name, options)) is None:
            raise InputError(
                Text("{file} has no column for --by {name}.", file=sheet.name, name=name),
                Text("Name it with --by {name}=COLUMN.", name=name),
                choices=[{"by": {name: heading}} for heading in sheet.header if heading],
            )
        columns.append(column)
    units = [c for c, name in enumerate(sheet.header) if fold(name) in ("tipoedad", "ageunit", "unidadedad")]
    return columns + units[: any(map(groups.is_age, options.by))]


def regions_and_groups(
    sheet: Sheet, counted: Tally, plan: Plan, ministry: Ministry | None, options: Options
) -> tuple[list[Label], pd.DataFrame, list[Text]]:
    """Return a label for each region and group, the one that each spot and group counts toward, and notes."""
    regions, belongs = _regions(sheet, counted, plan.where, ministry, options)
    named = _groups(sheet, counted.groups, options)
    given = [
        options.groups.get(name) or sorted({g[i] for g in named if g}, key=groups.youngest_first)
        for i, name in enumerate(options.by)
    ]
    every: list[Spot] = list(pd.MultiIndex.from_product(given)) if given else [()]
    labels = [replace(label, group=group) for label in regions for group in every]
    kept = [(number, every.index(group)) for number, group in enumerate(named) if group is not None]
    belongs = belongs.merge(pd.DataFrame(kept, columns=["group", "place"], dtype=int), how="cross")
    belongs["region"] = belongs["region"] * len(every) + belongs.pop("place")
    outside = [number for number, group in enumerate(named) if group is None]
    lost = max(int(table["people"][table["group"].isin(outside)].sum()) for table in counted.tables.values())
    return labels, belongs, [Text("People in none of the groups ({n}) are left out.", n=lost)] if lost else []


def _groups(sheet: Sheet, written: list[Spot], options: Options) -> list[Spot | None]:
    """Return the group of each combination of cells, or None if it lies outside --groups."""
    columns = []
    for index, dimension in enumerate(options.by):
        names = ["" if is_missing(texts[index]) else texts[index] for texts in written]
        if groups.is_age(dimension):
            for row, texts in enumerate(written):
                if names[row].lstrip("-").isdecimal():
                    unit = _UNITS.get(fold(texts[-1])[:1], 1) if len(texts) > len(options.by) else 1
                    age = int(names[row]) // unit
                    names[row] = str(age) if 0 <= age < groups.OLDEST else ""
            names = groups.age_names(names)
        found: list[str | None] = [name or groups.UNKNOWN for name in names]
        if wanted := options.groups.get(dimension):
            groups.check_uncut(sheet.name, dimension, names, wanted)
            found = groups.assign(names, wanted)
        columns.append(found)
    rows = zip(*columns, strict=True) if columns else [()]
    return [None if None in row else tuple(map(str, row)) for row in rows]


def _is_town_code(word: str) -> bool:
    return bool(re.fullmatch(r"\d{4,5}", word.strip()))


def _regions(
    sheet: Sheet, counted: Tally, where: list[int], ministry: Ministry | None, options: Options
) -> tuple[list[Label], pd.DataFrame]:
    """Return the regions, and those that each spot counts toward: nation and municipalities, if asked for."""
    country = ministry.country if ministry else None
    level = (v.place_level(sheet.header[where[-1]]) if where else None) or v.PLACE
    towns = {fold(word) for word in options.wanted if _is_town_code(word)}
    nation = [word for word in options.named_regions if places.is_aggregate(word)] if where else []
    peopled = {spot for table in counted.tables.values() for spot in table["spot"].unique()}
    index: dict[tuple[str, ...], int] = {}
    labels: list[Label] = []
    pairs = []

    def add(spot: int, label: Label) -> None:
        place = places.find(label.name or "", country or options.country) if label.level <= v.STATE else None
        if ministry and ministry.town and label.level == v.STATE and not place and spot not in peopled:
            return  # a code for abroad or unknown, with nobody who counts
        key = (fold(place.name if place else label.name or ""), fold(label.parent or ""))
        if key not in index:
            index[key] = len(labels)
            labels.append(label)
        pairs.append((spot, index[key]))

    for spot, names in sorted(
        enumerate(counted.spots), key=lambda item: [fold(name).zfill(6 * name.isdigit()) for name in item[1]]
    ):
        if ministry and ministry.town and len(names) == 2:
            code = names[0].zfill(2) + names[1].zfill(3)
            if options.region_column or fold(code) in towns:
                add(spot, Label(code, code, level=v.TOWN, country=country))
            if not options.region_column:
                add(spot, Label(names[0] or UNNAMED, level=v.STATE, country=country))
        elif names:
            name = (ministry.same_state if ministry else {}).get(fold(names[-1]), names[-1]) or UNNAMED
            add(spot, Label(name, parent=", ".join(names[-2::-1]) or None, level=level, country=country))
        else:
            add(spot, Label(None))
        if nation:
            add(spot, Label("Nacional" if ministry else "Total", country=country, total=True))
    if ministry and ministry.town and not options.region_column:
        for word in options.named_regions:
            if not (places.find(word, country) or fold(word).isdigit() or word in nation):
                raise InputError(
                    Text('There is no state "{word}".', word=word),
                    suggest(word, places.names(ministry.country)),
                    Text(
                        "For a municipality, give --region its five-digit code, as in 26030 for Hermosillo."
                    ),
                )
    return labels, pd.DataFrame(pairs, columns=["spot", "region"], dtype=int)
