"""A line list, with a row for each person. It is counted piece by piece, so that memory does not grow with it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from brote.data import limits, places
from brote.data import vocabulary as v
from brote.data.columns import count_columns
from brote.data.dates import NO_DATE
from brote.data.entries import Entries, check_days, last_day
from brote.data.labels import UNNAMED, Label, combine, first_rows, is_text
from brote.data.layouts.ministries import Ministry, recognise
from brote.data.options import Options
from brote.data.places import fold
from brote.data.sheet import Cells, Sheet
from brote.data.timeline import dated_columns, from_texts, is_no_date
from brote.errors import InputError, suggest
from brote.text import Text

MOST_UNREADABLE = 0.01  # of the dates; ministries' lists of millions hold a few slips


@dataclass(frozen=True)
class _Rule:
    date: int
    only: tuple[tuple[int, tuple[str, ...]], ...] = ()


def matches(sheet: Sheet, series: Sequence[str], options: Options) -> bool:
    if recognise(sheet):
        return True
    dates = dated_columns(sheet)
    if any(fold(sheet.header[c]) == fold(str(name)) for c in dates for name in options.column.values()):
        return True
    if not dates or options.column:
        return False
    named = [
        sheet.find(name, flag)
        for name, flag in ((options.date_column, "--date-column"), (options.region_column, "--region-column"))
        if name
    ]
    placed = [
        c
        for c, heading in enumerate(sheet.header)
        if v.place_level(heading) is not None or v.is_code(heading)
    ]
    key = named if len(named) == 2 else [*(named if options.date_column else dates[:1] + named), *placed]
    times = Counter(tuple(row[c] for c in key) for row in sheet.sample)
    repeats = len(times) < len(sheet.sample)
    personal = any(
        v.words(heading) & {"id", "uuid", "folio"} and not v.is_code(heading) for heading in sheet.header
    )
    numbers = [
        sheet.header[c]
        for c in count_columns(sheet, {*dates, *named}, options)
        if any(row[c] for row in sheet.sample)
    ]
    counting = (v.COUNT | v.NEW | v.CUMULATIVE | v.LEVEL).union(*map(v.aliases, series))
    if any(v.words(heading) & counting for heading in numbers):
        return False
    if not numbers:
        return repeats or personal or bool(named)
    # A table by sex or age repeats each date equally often, and a list of people does not.
    uneven = repeats and len(set(list(times.values())[:-1] or [0])) + (len(times) < 3) > 1
    return (uneven and (personal or bool(options.date_column))) or (personal and len(dates) > 1)


def read(sheet: Sheet, series: Sequence[str], options: Options) -> list[Entries]:
    ministry = recognise(sheet)
    rules = {name: _rule(sheet, name, ministry, options) for name in series}
    for rule, times in Counter(rules.values()).items():
        if times > 1 and not ministry:
            raise InputError(
                f'{sheet.name}: {" and ".join(rules)} would count the same people by "{sheet.header[rule.date]}". '
                "Give each its column of dates with --column SERIES=NAME."
            )
    where = _place_columns(sheet, ministry, options)
    tallies, spots, texts = _tally(sheet, rules, where, options)
    timelines = {
        c: from_texts(list(held), f'{sheet.name}, column "{sheet.header[c]}"', options)
        for c, held in texts.items()
    }
    dated = all(when.dated for when in timelines.values())
    labels, belongs = _regions(sheet, spots, where, ministry, options)
    notes = {}
    for name, rule in rules.items():
        tally = tallies[name].assign(day=timelines[rule.date].days[tallies[name]["date"]])
        notes[name] = timelines[rule.date].notes + _undated(
            sheet, name, rule.date, tally, list(texts[rule.date])
        )
        tallies[name] = tally[tally["day"] != NO_DATE]
    counted = np.concatenate([tally["day"] for tally in tallies.values()])
    known = np.concatenate([when.days[when.days != NO_DATE] for when in timelines.values()])
    check_days(sheet.name, counted if len(counted) else known, dated, options)
    step = max(when.period or 1 for when in timelines.values())
    first, last = (counted if len(counted) else known).min(), min(known.max(), last_day(options, dated))
    days = np.arange(first, min(last, first + limits.DAYS) + 1, step)
    limits.check(sheet.name, len(days) * len(labels), limits.COUNTS, "counts")
    found = []
    for name, tally in tallies.items():
        tally = tally[tally["day"] <= days[-1]].merge(belongs, on="spot")
        cell = tally["region"] * len(days) + (tally["day"] - first) // step
        value = np.bincount(cell, tally["people"], len(labels) * len(days)).astype(
            float
        )  # an absent date is 0
        table = pd.DataFrame(
            {
                "region": np.repeat(np.arange(len(labels)), len(days)),
                "day": np.tile(days, len(labels)),
                "value": value,
            }
        )
        column = sheet.header[rules[name].date]
        layout = Text("a row for each person, counted by {column}", column=column)
        if rules[name].only:
            layout = Text("a row for each person, confirmed cases counted by {column}", column=column)
        found.append(
            Entries(
                name, sheet.name, layout, labels, table, notes[name], dated=dated, kind="new", period=step
            )
        )
    return found


def _rule(sheet: Sheet, series: str, ministry: Ministry | None, options: Options) -> _Rule:
    meaning = next((name for name, known in v.SERIES.items() if known == v.aliases(series)), series)
    asked = options.column.get(series)
    if ministry:
        event = ministry.events.get(meaning)
        asked = asked or (options.date_column if meaning != "deaths" else None)
        if not event and not asked:
            raise InputError(
                f'{sheet.name} is a {ministry.name} list, which gives {", ".join(ministry.events)} but not "{series}". '
                f"Use one of those, or name a column of dates with --column {series}=NAME."
            )
        event = event or next(iter(ministry.events.values()))
        only = tuple((sheet.find(name, series), values) for name, values in event.only.items())
        return _Rule(sheet.find(asked or event.date, "--column" if asked else series), only)
    if asked or options.date_column:
        return _Rule(sheet.find(str(asked or options.date_column), "--column" if asked else "--date-column"))
    dates = [c for c in dated_columns(sheet) if not v.words(sheet.header[c]) & v.RELEASE]
    named = [c for c in dates if v.words(sheet.header[c]) & v.aliases(series)]
    if not named and meaning == "cases":
        named = [c for c in dates if not v.words(sheet.header[c]) & v.SERIES["deaths"]]
    elif not named and len(dates) == 1 and not v.names_a_series(sheet.header[dates[0]]):
        named = dates
    if len(named) != 1:
        raise InputError(
            f'{sheet.name} has a row for each person. Which date counts for "{series}"? It has '
            f"{sheet.listed(named or dates or range(len(sheet.header)))}. Choose with --column {series}=NAME."
        )
    return _Rule(named[0])


def _place_columns(sheet: Sheet, ministry: Ministry | None, options: Options) -> list[int]:
    """The column of regions, after that of the larger places which tell namesakes apart."""
    levels = {c: level for c, name in enumerate(sheet.header) if (level := v.place_level(name)) is not None}
    if ministry and ministry.town:
        state = sheet.find(ministry.state, "the region")
        by_town = options.region_column and fold(options.region_column) == fold(ministry.town)
        if by_town or (not options.region_column and any(map(_is_town_code, options.wanted))):
            return [state, sheet.find(ministry.town, "the municipality")]
    if options.region_column:
        chosen = sheet.find(options.region_column, "--region-column")
        above = [c for c in levels if v.STATE <= levels[c] < levels.get(chosen, 0)]
        return [*sorted(above, key=levels.__getitem__), chosen]
    if ministry:
        return [sheet.find(ministry.state, "the region")]
    # In a list of people, "name" is a person's and must never become a region.
    named = [c for c in levels if not v.words(sheet.header[c]) <= {"name", "nombre"}]
    ranked = sorted(named, key=lambda c: (levels[c] == v.COUNTRY, levels[c], not is_text(sheet, c)))
    return ranked[:1]


def _is_town_code(word: str) -> bool:
    return bool(re.fullmatch(r"\d{4,5}", word.strip()))


def _tally(
    sheet: Sheet, rules: dict[str, _Rule], where: list[int], options: Options
) -> tuple[dict[str, pd.DataFrame], list[tuple[str, ...]], dict[int, dict[str, int]]]:
    """For each series, the `people` at each `spot` and `date`; with the spots and the dates' texts, which those number."""
    spots: dict[tuple[str, ...], int] = {}
    # The other dates of a ministry's list tell how far it goes, when the last deaths are days old.
    ends = [c for c, name in enumerate(sheet.header) if fold(name) == "fechaingreso"]
    texts: dict[int, dict[str, int]] = {c: {} for c in [*(rule.date for rule in rules.values()), *ends]}
    parts: dict[str, list[pd.Series]] = {name: [] for name in rules}
    tests = {test for rule in rules.values() for test in rule.only}
    for cells in sheet.filtered({0, *where, *texts, *(column for column, _ in tests)}, options.where.items()):
        cells = cells.rows(_is_person(sheet, cells, list(texts), where))
        columns = [cells.column(c) for c in where]
        local = combine([ids for ids, _ in columns], len(cells))
        names = [tuple(held[ids[row]] for ids, held in columns) for row in first_rows(local)]
        spot = np.array([spots.setdefault(name, len(spots)) for name in names], np.int64)[local]
        limits.check(sheet.name, len(spots), limits.REGIONS, "regions")
        dates = {}
        for column, index in texts.items():
            ids, held = cells.column(column)
            days = [re.sub(r"[T ]\d\d?:\d\d.*", "", text) for text in held]
            dates[column] = np.array([index.setdefault(day, len(index)) for day in days], np.int64)[ids]
            limits.check(
                sheet.name, len(index), 10 * limits.DAYS, f'different cells in "{sheet.header[column]}"'
            )
        passes = {
            (c, allowed): cells.where(c, lambda t, a=allowed: fold(t.removesuffix(".0")) in a)
            for c, allowed in tests
        }  # type: ignore[misc]
        for name, rule in rules.items():
            chosen = np.logical_and.reduce([np.ones(len(cells), bool), *(passes[test] for test in rule.only)])
            parts[name].append(pd.Series(((spot << 32) + dates[rule.date])[chosen]).value_counts(sort=False))
            if sum(map(len, parts[name][1:])) > max(len(parts[name][0]), 200_000):
                parts[name] = [_summed(parts[name])]
    if not spots:
        raise InputError(f"{sheet.name} has a header but no people under it.")
    totals = {name: _summed(found) for name, found in parts.items()}
    tallies = {
        name: pd.DataFrame(
            {
                "spot": (key := total.index.to_numpy()) >> 32,
                "date": key & 0xFFFFFFFF,
                "people": total.to_numpy(),
            }
        )
        for name, total in totals.items()
    }
    return tallies, list(spots), texts


def _summed(parts: list[pd.Series]) -> pd.Series:
    return pd.concat(parts).groupby(level=0, sort=False).sum()


def _is_person(sheet: Sheet, cells: Cells, dates: list[int], where: list[int]) -> np.ndarray:
    """False for empty rows, totals, footnotes and repeats of the header."""
    keep = np.logical_or.reduce([cells.where(c, lambda text: re.search(r"\d", text)) for c in dates])
    for row in np.flatnonzero(~keep | cells.where(dates[0], lambda text: len(text) > 30)):
        texts = cells.texts[cells.codes[row]]
        remark = v.is_remark(texts[0]) or places.is_aggregate(texts[0]) or texts[0] == sheet.header[0]
        keep[row] = not remark and (bool(cells.text(row, where[-1])) if where else any(texts))
    return keep


def _undated(sheet: Sheet, series: str, column: int, tally: pd.DataFrame, texts: list[str]) -> list[Text]:
    lost = tally[tally["day"] == NO_DATE]
    unreadable = lost[np.array([not is_no_date(texts[date]) for date in lost["date"]], bool)]
    if unreadable["people"].sum() > MOST_UNREADABLE * tally["people"].sum():
        raise InputError(
            f'{sheet.name}, column "{sheet.header[column]}": "{texts[unreadable["date"].iloc[0]][:60]}" is not a date '
            "like the others. Correct it, or empty the cell."
        )
    # No date of death means alive.
    people = int((unreadable if v.aliases(series) == v.SERIES["deaths"] else lost)["people"].sum())
    return [Text("People with no date that can be read ({n}) are left out.", n=people)] if people else []


def _regions(
    sheet: Sheet, spots: list[tuple[str, ...]], where: list[int], ministry: Ministry | None, options: Options
) -> tuple[list[Label], pd.DataFrame]:
    """The regions, and which each spot counts toward: its own, and the nation or its municipality if asked for."""
    country = ministry.country if ministry else None
    level = (v.place_level(sheet.header[where[-1]]) if where else None) or v.PLACE
    towns = {fold(word) for word in options.wanted if _is_town_code(word)}
    nation = [word for word in options.named_regions if places.is_aggregate(word)] if where else []
    index: dict[tuple[str, ...], int] = {}
    labels, pairs = [], []

    def add(spot: int, label: Label) -> None:
        place = places.find(label.name or "", country or options.country) if label.level <= v.STATE else None
        key = (fold(place.name if place else label.name or ""), fold(label.parent or ""))
        if key not in index:
            index[key] = len(labels)
            labels.append(label)
        pairs.append((spot, index[key]))

    for spot, names in sorted(
        enumerate(spots), key=lambda item: [fold(name).zfill(6 * name.isdigit()) for name in item[1]]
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
            add(spot, Label("Nacional" if ministry else "Total", country=country))
    if ministry and ministry.town and not options.region_column:
        for word in options.named_regions:
            if not (places.find(word, country) or fold(word).isdigit() or word in nation):
                raise InputError(
                    f'There is no state "{word}".{suggest(word, places.names(ministry.country))} For a municipality, '
                    "give --region its five-digit code, as in 26030 for Hermosillo."
                )
    return labels, pd.DataFrame(pairs, columns=["spot", "region"])
