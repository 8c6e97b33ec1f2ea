"""A line list, with a row for each person."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from brote.data import limits, places
from brote.data import vocabulary as v
from brote.data.columns import count_columns
from brote.data.dates import NO_DATE
from brote.data.entries import Entries, check_days, last_day
from brote.data.labels import Label, is_text
from brote.data.layouts.ministries import Ministry, recognise
from brote.data.layouts.tally import Rule, Spot, When, tally
from brote.data.options import Options
from brote.data.places import UNNAMED, fold
from brote.data.sheet import Sheet
from brote.data.timeline import dated_columns, from_texts, headed, is_no_date
from brote.errors import InputError, suggest
from brote.text import Text

MOST_SLIPS = 0.01  # of the dates; ministries' lists of millions hold a few
FAR = 366  # days from every other date, past which one is taken to have a mistyped year


def matches(sheet: Sheet, series: Sequence[str], options: Options) -> bool:
    dates = dated_columns(sheet)
    asked = {fold(str(name)) for name in options.column.values()}
    if recognise(sheet) or any(fold(sheet.header[column]) in asked for column in dates):
        return True
    when = [sheet.find(options.date_column, "--date-column")] if options.date_column else dates[:1]
    when = when or list(_year_and_week(sheet) or ())
    if not when or asked:
        return False
    if options.region_column:
        where = [sheet.find(options.region_column, "--region-column")]
    else:
        where = [
            c for c, name in enumerate(sheet.header) if v.place_level(name) is not None or v.is_code(name)
        ]
    times = list(Counter(tuple(row[c] for c in when + where) for row in sheet.sample).values())
    # A table by sex or age repeats each date equally often, and a list of people does not.
    repeats = len(times) <= 0.9 * len(sheet.sample)  # more than a mistyped date or two would give
    uneven = repeats and (len(times) < 3 or len(set(times[:-1])) > 1)
    numbers = count_columns(sheet, {*dates, *when, *where}, options)
    serials = [c for c in numbers if uneven and _numbers_the_rows(sheet, c)]
    numbers = [c for c in numbers if c not in serials]
    counting = (v.COUNT | v.NEW | v.CUMULATIVE | v.LEVEL).union(*map(v.aliases, series))
    if any(v.words(sheet.header[c]) & counting for c in numbers):
        return False
    personal = serials or any(v.words(name) & v.PERSON and not v.is_code(name) for name in sheet.header)
    if not any(row[c] for c in numbers for row in sheet.sample):
        return bool(repeats or personal or options.date_column)
    return bool((uneven and (personal or options.date_column)) or (personal and len(dates) > 1))


def _numbers_the_rows(sheet: Sheet, column: int) -> bool:
    numbers = [row[column] for row in sheet.sample if row[column]]
    return len(numbers) >= 5 and any(
        numbers == [str(n + first) for n in range(len(numbers))] for first in (0, 1)
    )


def _year_and_week(sheet: Sheet) -> When | None:
    year, week = headed(sheet, v.YEAR), headed(sheet, v.WEEK)
    return None if year is None or week is None or year == week else (year, week)


def read(sheet: Sheet, series: Sequence[str], options: Options) -> list[Entries]:
    ministry = recognise(sheet)
    rules = {name: _rule(sheet, name, ministry, options) for name in series}
    if not ministry and len(set(rules.values())) < len(rules):
        raise InputError(
            f"{sheet.name}: {' and '.join(rules)} would count the same people by the same date. "
            "Give each its column of dates with --column SERIES=NAME."
        )
    where = _place_columns(sheet, ministry, options)
    # Dates of admission tell how far a list goes, when its last deaths are days old.
    ends: list[When] = [(c,) for c, name in enumerate(sheet.header) if fold(name) == "fechaingreso"]
    counted = tally(sheet, rules, where, ends, options)
    if ministry and all(table.empty for table in counted.tables.values()):
        columns = sheet.listed(dict.fromkeys(c for rule in rules.values() for c, _ in rule.only))
        raise InputError(
            f"No row of {sheet.name} counts, by {columns}. Give the file with the ministry's codes."
        )
    timelines = {
        when: from_texts(texts, f"{sheet.name}, column {sheet.listed(when)}", options)
        for when, texts in counted.dates.items()
    }
    dated = all(timeline.dated for timeline in timelines.values())
    step = max(timeline.period or 1 for timeline in timelines.values())
    tables = {
        name: t.assign(day=timelines[rules[name].when].days[t["date"]]) for name, t in counted.tables.items()
    }
    known = np.concatenate([timeline.days for timeline in timelines.values()])
    first, last = _extent(pd.concat(tables.values()), known[known != NO_DATE], sheet, dated, options)
    days = np.arange(first, min(last, last_day(options, dated)) + 1, step)
    labels, belongs = _regions(sheet, counted.spots, where, ministry, options)
    limits.check(sheet.name, len(days) * len(labels), limits.COUNTS, "counts")
    grid = pd.DataFrame(
        {"region": np.repeat(np.arange(len(labels)), len(days)), "day": np.tile(days, len(labels))}
    )
    found = []
    for name, table in tables.items():
        when = rules[name].when
        lost = table[~table["day"].between(first, last)]
        notes = timelines[when].notes + _undated(sheet, name, when, lost, table, counted.dates[when])
        table = table[table["day"].between(first, days[-1])].merge(belongs, on="spot")
        cell = table["region"] * len(days) + (table["day"] - first) // step
        people = np.bincount(cell, table["people"], len(grid))  # an absent date is 0
        layout = (
            Text("a row for each person, confirmed cases counted by {column}", column=sheet.listed(when))
            if rules[name].only
            else Text("a row for each person, counted by {column}", column=sheet.listed(when))
        )
        table = grid.assign(value=people.astype(float))
        found.append(Entries(name, sheet.name, layout, labels, table, last, notes, "", dated, "new", step))
    return found


def _extent(
    table: pd.DataFrame, known: np.ndarray, sheet: Sheet, dated: bool, options: Options
) -> tuple[int, int]:
    """From the first person counted to the list's last date, without the few that lie years from the rest."""
    people = table[table["day"] != NO_DATE].groupby("day")["people"].sum()
    people = people.reindex(np.unique(known), fill_value=0)
    wave = np.cumsum(np.diff(people.index, prepend=people.index[:1]) > FAR)
    size = people.groupby(wave).transform("sum")
    if people.any():
        people = (
            people[size > MOST_SLIPS * people.sum()] if (size > MOST_SLIPS * people.sum()).any() else people
        )
        people = people[people.cumsum() > 0]
    check_days(sheet.name, people.index.to_numpy(), dated, options)
    return int(people.index[0]), int(people.index[-1])


def _rule(sheet: Sheet, series: str, ministry: Ministry | None, options: Options) -> Rule:
    meaning = next((name for name, known in v.SERIES.items() if known == v.aliases(series)), series)
    asked = options.column.get(series)
    if ministry:
        event = ministry.events.get(meaning)
        asked = asked or (options.date_column if meaning != "deaths" else None)
        if not event and not asked:
            raise InputError(
                f"{sheet.name} is a {ministry.name} list, "
                f'which gives {", ".join(ministry.events)} but not "{series}". '
                f"Use one of those, or name a column of dates with --column {series}=NAME."
            )
        event = event or next(iter(ministry.events.values()))
        only = tuple((sheet.find(name, series), values) for name, values in event.only.items())
        return Rule((sheet.find(asked or event.date, "--column" if asked else series),), only)
    weeks = _year_and_week(sheet)
    if heading := asked or options.date_column:
        column = sheet.find(heading, "--column" if asked else "--date-column")
        return Rule(
            weeks if weeks and column == weeks[1] and column not in dated_columns(sheet) else (column,)
        )
    dates = [c for c in dated_columns(sheet) if not v.words(sheet.header[c]) & v.RELEASE]
    if weeks and not dates:
        return Rule(weeks)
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
    return Rule((named[0],))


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


def _undated(
    sheet: Sheet, series: str, when: When, lost: pd.DataFrame, table: pd.DataFrame, texts: list[str]
) -> list[Text]:
    slips = lost[np.array([not is_no_date(texts[date]) for date in lost["date"]], bool)]
    if (
        len(unread := slips[slips["day"] == NO_DATE])
        and unread["people"].sum() > MOST_SLIPS * table["people"].sum()
    ):
        raise InputError(
            f"{sheet.name}, column {sheet.listed(when)}: "
            f'"{texts[unread["date"].iloc[0]][:60]}" is not a date '
            "like the others. Correct it, or empty the cell."
        )
    # No date of death means alive.
    people = int((slips if v.aliases(series) == v.SERIES["deaths"] else lost)["people"].sum())
    return [Text("People with no usable date ({n}) are left out.", n=people)] if people else []


def _regions(
    sheet: Sheet, spots: list[Spot], where: list[int], ministry: Ministry | None, options: Options
) -> tuple[list[Label], pd.DataFrame]:
    """The regions, and those that each spot counts toward: the nation and municipalities, if asked for."""
    country = ministry.country if ministry else None
    level = (v.place_level(sheet.header[where[-1]]) if where else None) or v.PLACE
    towns = {fold(word) for word in options.wanted if _is_town_code(word)}
    nation = [word for word in options.named_regions if places.is_aggregate(word)] if where else []
    index: dict[tuple[str, ...], int] = {}
    labels: list[Label] = []
    pairs = []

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
                    f'There is no state "{word}".{suggest(word, places.names(ministry.country))} For a '
                    "municipality, "
                    "give --region its five-digit code, as in 26030 for Hermosillo."
                )
    return labels, pd.DataFrame(pairs, columns=["spot", "region"])
