"""Open each series' files, and join what several of them say."""

import os
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pandas as pd

from brote.data import periods
from brote.data.containers import Source, open_source
from brote.data.counts import Input
from brote.data.entries import Entries, TooEarly, show_day
from brote.data.kinds import guess_kind
from brote.data.layouts import layout_of, people, read_sheet, tidy
from brote.data.options import Options
from brote.data.persons import once_each
from brote.data.sheet import Sheet
from brote.data.sources import Sources, expand
from brote.errors import InputError
from brote.text import Text

UNNAMED = ""  # the series of a file that is given alone
REVISED = 1.5  # the most by which two releases' counts of the same dates usually differ


def read_files(sources: Mapping[str, Sources], options: Options) -> tuple[list[Entries], tuple[Input, ...]]:
    """Return the entries of each series in each of its files. Shared files are gone through once."""
    files = {name: expand(name, given) for name, given in sources.items()}
    shared: dict[tuple[object, ...], list[str]] = {}
    for name, own in files.items():
        key = tuple(os.fspath(f) if isinstance(f, str | os.PathLike) else id(f) for f in own)
        shared.setdefault(key, []).append(name)
    found: list[Entries] = []
    inputs: list[Input] = []
    for names in shared.values():
        entries, read = _read_together(
            files[names[0]], names, replace(options, several=len(files[names[0]]) > 1, beside=len(shared) > 1)
        )
        if twice := {item.series for item in read} & {item.series for item in inputs}:
            raise InputError(
                Text('The series "{name}" is given twice.', name=min(twice)), Text("Name each: SERIES=FILE.")
            )
        found, inputs = found + entries, inputs + read
    order = {name: place for place, name in enumerate(sources)}
    found.sort(key=lambda entries: order.get(entries.series, -1))
    return found, tuple(sorted(inputs, key=lambda item: order.get(item.series, -1)))


def _read_together(
    files: Sequence[Source], names: list[str], options: Options
) -> tuple[list[Entries], list[Input]]:
    found: list[Entries] = []
    inputs, early = [], []
    lists: dict[tuple[str, ...], list[Sheet]] = {}

    def read(sheet: Sheet, series: Sequence[str]) -> list[str]:
        try:
            found.extend(entries := read_sheet(sheet, series, options))
        except TooEarly as error:  # a later file than --until, among others
            early.append(error)
            return []
        return [own.series for own in entries]

    with ExitStack() as still_open:
        for file in files:
            with ExitStack() as stack:
                opened = stack.enter_context(open_source(file, options))
                sheets = {name: opened.sheet(name or "cases") for name in names}
                for sheet in {id(sheet): sheet for sheet in sheets.values()}.values():
                    series = [name or "cases" for name in names if sheets[name] is sheet]
                    if options.several and layout_of(sheet, series, options) is people:
                        lists.setdefault(tuple(series), []).append(sheet)
                        still_open.enter_context(stack.pop_all())
                    else:
                        series = read(
                            sheet, () if names == [UNNAMED] and tidy.matches(sheet, (), options) else series
                        )
                    inputs += [Input(name, opened.name, opened.sha256) for name in series]
        for own, listed in lists.items():
            for left in filter(None, once_each(listed, own[0], options)):
                read(left, own)
    if not found:
        raise early[0]
    return found, inputs


def join_files(
    found: list[Entries], tables: list[pd.DataFrame], options: Options
) -> tuple[Entries, pd.DataFrame]:
    """Return one series from several files, whose `tables` and reports share their numbers for regions.

    Lists of different people are added. Where tables overlap, the one that ends later wins.
    """
    order = sorted(range(len(found)), key=lambda n: (found[n].last, n))
    found, tables = [found[n] for n in order], [tables[n] for n in order]
    if len(found) == 1:
        return found[0], tables[0]
    _check_alike(found, tables, options)
    table = pd.concat([own.assign(file=n) for n, own in enumerate(tables)], ignore_index=True)
    notes = list({str(note): note for entries in found for note in entries.notes}.values())
    reports = [e.reports.assign(file=n) for n, e in enumerate(found) if e.reports is not None]
    if found[0].people:
        grid = (
            table[["day", "days"]].drop_duplicates().merge(table[["region"]].drop_duplicates(), how="cross")
        )
        table = (
            pd.concat([table, grid.assign(value=0.0)])
            .groupby(["region", "day", "days"], as_index=False)["value"]
            .sum()
        )
        reports += [grid.assign(reported=grid["day"], change=0.0)] if reports else []
    else:
        table = table.sort_values(["region", "day", "file"], ignore_index=True)
        kept = ~table.duplicated(
            [c for c in ("region", "day", "days") if (c in table and "kind" not in table) or c != "days"],
            keep="last",
        )
        _check_overlap(found, table, np.flatnonzero(~kept))
        if "days" in table and "kind" not in table:
            kept[kept] = periods.tiled(table[kept])
        if not kept.all():
            notes.append(
                Text("Counts that a later file gives again ({n}) are taken from it.", n=int((~kept).sum()))
            )
        table = table[kept]
        reports = [own.merge(table[["region", "day", "file"]]) for own in reports]
    files = Text("{n} files, {first} to {last}", n=len(found), first=found[0].file, last=found[-1].file)
    blanks = [entries.empty for entries in found if entries.empty is not None]
    empty = pd.concat(blanks) if blanks else None
    every = pd.concat(reports) if len(reports) >= len(found) else None
    return replace(found[-1], file=files, notes=notes, reports=every, table=table, empty=empty), table


def _check_alike(found: list[Entries], tables: list[pd.DataFrame], options: Options) -> None:
    """Refuse files that cannot be one series: people beside counts, or new counts beside running totals."""

    def what(entries: Entries, table: pd.DataFrame) -> str | None:
        if entries.people or "kind" in table:
            return Text("a row for each person") if entries.people else Text("brote's own layout")
        kind = (
            None
            if entries.series in options.kind or table["day"].nunique() < 8
            else guess_kind(entries, table)
        )
        return (
            kind
            and {"new": Text("new counts"), "cumulative": Text("running totals"), "level": Text("levels")}[
                kind
            ]
        )

    held = {what(entries, table): entries.file for entries, table in zip(found, tables, strict=True)}
    if len(held.keys() - {None}) > 1 or (len(held) > 1 and any(entries.people for entries in found)):
        (one, first), (other, second) = [(kind or Text("counts"), file) for kind, file in held.items()][:2]
        raise InputError(
            Text(
                "{file} has {one} and {second} has {other}, so they are not one series.",
                file=first,
                one=one,
                second=second,
                other=other,
            ),
            Text("Give files of one kind."),
        )
    if len({"days" in table for table in tables}) > 1:
        for table in tables:
            table["days"] = table["days"] if "days" in table else periods.spans(table, options.period)


def _check_overlap(found: list[Entries], table: pd.DataFrame, replaced: np.ndarray) -> None:
    """Refuse files that end together and disagree throughout: they are different things, not two releases."""
    value, file = table["value"].to_numpy(), table["file"].to_numpy()
    last = np.array([entries.last for entries in found])
    rows = replaced[
        (last[file[replaced]] == last[file[replaced + 1]]) & (value[replaced] + value[replaced + 1] > 0)
    ]
    low, high = np.sort([value[rows], value[rows + 1]], axis=0)
    if (
        len(rows) >= 4
        and np.mean(low != high) > 0.7
        and (np.median(high / np.maximum(low, 1)) > REVISED or np.mean(value[rows] > value[rows + 1]) > 0.25)
    ):
        row = rows[np.argmax(high - low)]
        raise InputError(
            Text(
                "{file} and {second} cover the same dates with different counts, such as {one:.0f} and "
                "{other:.0f} for {day}.",
                file=found[file[row]].file,
                second=found[file[row + 1]].file,
                one=value[row],
                other=value[row + 1],
                day=show_day(table["day"][row], found[0].dated),
            ),
            Text(
                "If they are different places, give each a column of regions; otherwise give only the right "
                "one."
            ),
        )
