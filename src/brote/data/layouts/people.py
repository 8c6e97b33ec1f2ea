"""A line list, with a row for each person."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from brote.data import limits, periods
from brote.data import vocabulary as v
from brote.data.dates import NO_DATE
from brote.data.entries import Entries, check_days, last_day
from brote.data.layouts.ministries import Ministry, recognise
from brote.data.layouts.rows import count_like, rows_are_people
from brote.data.layouts.rules import Rule, When, check_who_counts, find_rule, status_columns
from brote.data.layouts.spots import by_columns, place_columns, regions_and_groups
from brote.data.layouts.tally import Plan, Tally, tally
from brote.data.notes import caution, unused_columns
from brote.data.options import Options
from brote.data.places import fold
from brote.data.sheet import Sheet
from brote.data.time_columns import is_no_date, release_day
from brote.data.timeline import Timeline, from_texts
from brote.errors import InputError
from brote.text import Text, together

MOST_SLIPS = 0.01  # of the dates; ministries' lists of millions hold a few
FAR = 366  # days from every other date, past which one is taken to have a mistyped year


def matches(sheet: Sheet, series: Sequence[str], options: Options) -> bool:
    return bool(recognise(sheet)) or rows_are_people(sheet, series, options)


def read(sheet: Sheet, series: Sequence[str], options: Options) -> list[Entries]:
    ministry = recognise(sheet)
    plan = _plan(sheet, series, ministry, options)
    counted = tally(sheet, plan, options)
    for name, rule in plan.rules.items():
        check_who_counts(sheet, name, counted.values, rule)
    if ministry and not options.several and all(table.empty for table in counted.tables.values()):
        columns = sheet.listed(dict.fromkeys(c for rule in plan.rules.values() for c, _ in rule.only))
        raise InputError(
            Text("No row of {file} counts, by {columns}.", file=sheet.name, columns=columns),
            Text("Give the file with the ministry's codes."),
        )
    times = {
        when: from_texts(texts, f"{sheet.name}, column {sheet.listed(when)}", options, sheet.header[when[-1]])
        for when, texts in counted.dates.items()
    }
    dated = all(time.dated for time in times.values())
    tables = {n: t.assign(day=times[plan.rules[n].when].days[t["date"]]) for n, t in counted.tables.items()}
    people = pd.concat(tables.values())
    size = max(1 if (s := times[rule.when].spans) is None else int(s.max()) for rule in plan.rules.values())
    released = _released(sheet, plan, people, size, options)
    first, last = _extent(people, list(times.values()), released, sheet, dated, options)
    days, spans = periods.grid(first, last, size)
    if not plan.reported:
        days, spans = (
            part[: max(1, np.searchsorted(days, last_day(options, dated), "right"))] for part in (days, spans)
        )
    labels, belongs, said = regions_and_groups(sheet, counted, plan, ministry, options)
    limits.check(sheet.name, len(days) * len(labels), limits.COUNTS, Text("counts"))
    region = np.repeat(np.arange(len(labels)), len(days))
    grid = pd.DataFrame(
        {"region": region, "day": np.tile(days, len(labels)), "days": np.tile(spans, len(labels))}
    )
    found = []
    for name, table in tables.items():
        rule = plan.rules[name]
        notes = times[rule.when].notes + _left_out(sheet, name, rule, table, counted, (first, last, released))
        notes += said + _unused(sheet, name, plan, ministry, options)
        table = table[table["day"].between(first, days[-1])].merge(belongs, on=["spot", "group"])
        table["day"] = days[at := np.searchsorted(days, table["day"])]
        value = np.bincount(
            table["region"] * len(days) + at, table["people"], len(grid)
        )  # an absent date is 0
        layout = Text("a row for each person, counted by {column}", column=sheet.listed(rule.when))
        entries = Entries(
            series=name,
            file=sheet.name,
            layout=layout,
            labels=labels,
            table=grid.assign(value=value.astype(float)),
            last=last,
            notes=notes,
        )
        reports = _reports(grid, table, times[plan.reported].days, days) if plan.reported else None
        named = {v.disease_of(text) for held in counted.values.values() for text in held}
        disease = rule.disease or (named.pop() if len(named) == 1 else None)
        about = replace(
            entries, dated=dated, kind="new", people=True, dated_by=rule.dated_by, disease=disease
        )
        found.append(replace(about, reports=reports))
    return found


def _plan(sheet: Sheet, series: Sequence[str], ministry: Ministry | None, options: Options) -> Plan:
    rules = {name: find_rule(sheet, name, ministry, options) for name in series}
    where = place_columns(sheet, ministry, options)
    watched = [c for c in status_columns(sheet, rules, ministry, options) if c not in where]
    if not ministry and not watched and len({(rule.when, rule.only) for rule in rules.values()}) < len(rules):
        raise InputError(
            Text(
                "{file}: {names} would count the same people by the same date.",
                file=sheet.name,
                names=together(rules),
            ),
            Text("Give each its column of dates with --column SERIES=NAME."),
        )
    reported = (
        (sheet.find(options.reported_column, "--reported-column"),) if options.reported_column else None
    )
    # Dates of admission tell how far a list goes, when its last deaths are days old.
    also: list[When] = [(c,) for c, name in enumerate(sheet.header) if fold(name) == "fechaingreso"]
    return Plan(rules, where, by_columns(sheet, options), reported, also, watched)


def _released(sheet: Sheet, plan: Plan, people: pd.DataFrame, size: int, options: Options) -> int:
    """Return the last day that a count can have: the file's own date, if nearly everyone comes before it."""
    used = {column for rule in plan.rules.values() for column in rule.when}
    if (made := release_day(sheet, used)) is not None:
        day = made + size - 1
        if people["people"][people["day"] > day].sum() <= 0.1 * people["people"].sum():
            return day
    return dt.date.max.toordinal()


def _extent(
    table: pd.DataFrame, times: list[Timeline], released: int, sheet: Sheet, dated: bool, options: Options
) -> tuple[int, int]:
    """Return the first person's day and the list's last, without the few that lie years from the rest."""
    known = np.unique(np.concatenate([time.days for time in times]))
    people = (
        table.groupby("day")["people"]
        .sum()
        .reindex(known[(known != NO_DATE) & (known <= released)], fill_value=0)
    )
    wave = np.cumsum(np.diff(people.index, prepend=people.index[:1]) > FAR)
    size = people.groupby(wave).transform("sum")
    if people.any():
        people = (
            people[size > MOST_SLIPS * people.sum()] if (size > MOST_SLIPS * people.sum()).any() else people
        )
        people = people[people.cumsum() > 0]
    check_days(sheet.name, people.index.to_numpy(), dated, options)
    return int(people.index[0]), int(people.index[-1])


def _reports(grid: pd.DataFrame, table: pd.DataFrame, reported: np.ndarray, days: np.ndarray) -> pd.DataFrame:
    """Return what became known in each period. Someone with no date of report is known only in the last."""
    day = reported[table["reported"]]
    known = days[np.searchsorted(days, np.where(day == NO_DATE, days[-1], day).clip(table["day"], days[-1]))]
    people = table[["region", "day"]].assign(reported=known, change=table["people"].astype(float))
    return pd.concat([grid[["region", "day"]].assign(reported=grid["day"], change=0.0), people])


def _left_out(
    sheet: Sheet, series: str, rule: Rule, table: pd.DataFrame, counted: Tally, extent: tuple[int, int, int]
) -> list[Text]:
    """Return notes on the rows that are not counted."""
    (first, last, released), texts, notes = extent, counted.dates[rule.when], []
    if rule.only:
        tests = "; ".join(f"{sheet.header[column]} = {', '.join(values)}" for column, values in rule.only)
        people = int(table["people"].sum())
        notes.append(
            Text("Of {rows} rows, {n} count: those with {tests}.", rows=counted.rows, n=people, tests=tests)
        )
    ahead = table["day"].between(released + 1, released + FAR)
    if early := int(table["people"][ahead].sum()):
        notes.append(Text("People dated after the file itself ({n}) are left out.", n=early))
    lost = table[~table["day"].between(first, last) & ~ahead]
    slips = lost[np.array([not is_no_date(texts[date]) for date in lost["date"]], bool)]
    unread = slips[slips["day"] == NO_DATE]
    if unread["people"].sum() > MOST_SLIPS * table["people"].sum():
        raise InputError(
            Text(
                '{file}, column {names}: "{text}" is not a date like the others.',
                file=sheet.name,
                names=sheet.listed(rule.when),
                text=texts[unread["date"].iloc[0]][:60],
            ),
            Text("Correct it, or empty the cell."),
        )
    alive = v.aliases(series) == v.SERIES["deaths"] and rule.dated_by in (
        "death",
        None,
    )  # having no such date
    if people := int((slips if alive else lost)["people"].sum()):
        notes.append(Text("People with no usable date ({n}) are left out.", n=people))
    return notes


def _unused(sheet: Sheet, series: str, plan: Plan, ministry: Ministry | None, options: Options) -> list[Text]:
    """Return notes on the columns that had no say, with a warning if one of them may hold counts."""
    rule = plan.rules[series]
    used = {*rule.when, *plan.where, *plan.by, *(plan.reported or ()), *(column for column, _ in rule.only)}
    notes = unused_columns(sheet.header, used, options.where)
    for column in [] if ministry else count_like(sheet, [series], used, options)[:1]:
        warning = Text(
            'Each row is counted as one person, but "{column}" may hold counts. If it does, give --layout '
            'down and --column "{series}={column}".',
            column=sheet.header[column],
            series=series,
        )
        notes.append(caution(warning))
    return notes
