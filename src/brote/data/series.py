"""From a series as its file gives it to rows of the tidy table, with notes on what was understood."""

import datetime as dt
from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd

from brote.data import periods
from brote.data import vocabulary as v
from brote.data.arithmetic.outcome import check_outcome
from brote.data.dates import DAY_ZERO
from brote.data.entries import Entries, last_day, show_day
from brote.data.kinds import doubt, guess_kind
from brote.data.notes import about, caution
from brote.data.options import Options
from brote.data.places import Region
from brote.data.zeros import with_zeros
from brote.errors import InputError
from brote.text import Text


def in_order(entries: Entries, region_of: np.ndarray, names: list[str]) -> pd.DataFrame:
    """The entries by final region and day. Two spellings of a region may not both count the same day."""
    label = entries.table["region"].to_numpy()
    table = entries.table.assign(region=region_of[label])
    if table.empty:
        raise InputError(
            Text(
                '{file} has no counts of "{series}": every cell is empty.',
                file=entries.file,
                series=entries.series,
            )
        )
    key = (table["region"].to_numpy() << 24) + table["day"].to_numpy()
    if (np.diff(key) > 0).all():
        return table
    order = np.argsort(key, kind="stable")
    table, label = table.take(order).reset_index(drop=True), label[order]
    again = np.flatnonzero(np.diff(key[order]) == 0)
    if entries.people:  # people are simply counted
        keys = [name for name in ("region", "day", "days") if name in table]
        return table.groupby(keys, as_index=False)["value"].sum() if len(again) else table
    for row in again[np.diff(table["value"].to_numpy())[again] != 0][:1]:
        one, other = (entries.labels[label[at]].name for at in (row, row + 1))
        raise InputError(
            Text(
                '{file}: "{one}" and "{other}" are both {region}, and both have a count for {day}.',
                file=entries.file,
                one=one,
                other=other,
                region=names[table["region"][row]],
                day=show_day(table["day"][row], entries.dated),
            ),
            Text("Remove one, or give them different names."),
        )
    return table.drop(index=again)


def settle_kinds(found: list[Entries], tables: list[pd.DataFrame], options: Options) -> list[str]:
    """A series too short to tell is of the kind of the others in its file, if they agree."""
    kinds = [
        "stated"
        if "kind" in table
        else options.kind.get(entries.series) or options.likely_kind or guess_kind(entries, table)
        for entries, table in zip(found, tables, strict=True)
    ]
    settled = []
    for entries, table, kind in zip(found, tables, kinds, strict=True):
        beside = {
            other_kind
            for other, rows, other_kind in zip(found, tables, kinds, strict=True)
            if other.file == entries.file and other_kind and rows["value"].nunique() > 2
        }
        if kind is None and (beside not in ({"new"}, {"cumulative"}) or table["value"].max() >= 100):
            raise doubt(entries, table)
        settled.append(kind or beside.pop())
    return settled


def tidy_rows(
    entries: Entries, table: pd.DataFrame, kind: str, regions: Sequence[Region], options: Options
) -> tuple[pd.DataFrame, list[Text]]:
    """`region, day, days, value, kind`, and the notes on this series."""
    notes = list(entries.notes)
    table = table.assign(written=table["day"])
    if kind == "stated":
        if entries.series in options.kind:
            raise InputError(
                Text("{file} states the kind of each row.", file=entries.file),
                Text("Leave out --kind {series}=….", series=entries.series),
            )
    elif kind == "level":
        table = table.assign(days=1, kind="level")
    else:
        table, said = _with_periods(entries, table, kind, options)
        if entries.reports is None:
            table = table[table["day"] <= last_day(options, entries.dated)]
        if table.empty:
            raise InputError(
                Text(
                    "--until {until} leaves no whole period of {file}.",
                    until=str(options.until),
                    file=entries.file,
                ),
                Text("Give a later date."),
            )
        notes += said
        if kind == "new" and options.absent == "zero":
            table, filled = with_zeros(table, entries.empty)
            notes += [Text("Periods with no row ({n}) are taken as zero.", n=filled)] if filled else []
        notes += _gaps(table, kind, 0 if entries.empty is None else len(entries.empty), options)
    guessed = not (entries.kind or entries.series in options.kind or v.words(entries.heading) & v.NEW)
    notes += check_outcome(entries.series, table, kind, regions, guessed=guessed and kind == "new")
    if falls := int((table["value"] < 0).sum()):
        notes.append(
            Text(
                "Negative counts or falls in the total ({n}) are kept; a fit takes them as corrections.",
                n=falls,
            )
        )
    return table, [
        _summary(entries, table, kind, regions),
        *(about(entries.series, n) for n in notes),
    ]


def _with_periods(
    entries: Entries, table: pd.DataFrame, kind: str, options: Options
) -> tuple[pd.DataFrame, list[Text]]:
    """Return new counts, each dated by the last of the days that it covers."""
    notes: list[Text] = []
    if "days" not in table:
        marks, day = options.date_marks or entries.marks, table["day"].to_numpy()
        unit = "M" if options.period == "month" else None if options.period else periods.calendar_unit(table)
        step = periods.usual_gap(periods.gaps(table))
        if unit and (kind == "new" or marks == "start"):
            first, last = periods.bounds(day, unit)
            if options.date_marks != "end" or (day == last).all():
                notes += [] if (day == last).all() else [_marks_note("start", day)]
                table = table.assign(day=last, days=last - first + 1)
        if "days" not in table:
            if kind == "cumulative":
                table = table.assign(day=day + (marks == "start") * (step - 1))
            elif (
                options.absent == "zero" and not options.period
            ):  # long gaps are then no sign of long periods
                step = periods.WEEK if step > 1 and not (periods.gaps(table) % periods.WEEK).any() else 1
                table = _new_counts(table, step, marks == "start")
            else:
                table = _new_counts(table, options.period, marks == "start")
            if step > 1 and (kind == "cumulative" or table["days"].max() > 1):
                notes.append(_marks_note(marks, day if entries.dated and kind == "new" else day[:0]))
    elif options.period not in (None, "month") and kind == "new":
        table = _new_counts(table, options.period, starts=False)
    if kind == "cumulative":
        table, more = periods.difference(table)
        return table, notes + more
    return table.assign(kind="new"), notes


def _marks_note(marks: str | None, days: np.ndarray) -> Text:
    if marks == "start":
        return Text("Each date is taken as the first day of its period, and moved to the last.")
    if marks is None and set(pd.unique(days % periods.WEEK).tolist()) in ({0}, {1}):
        return caution(
            Text(
                "Each date is taken as the last day of its week, but all are Sundays or all Mondays, which "
                "often start one. If they do, give --date-marks start: the counts are now six days early."
            )
        )
    return Text("Each date is taken as the last day of its period; --date-marks start changes that.")


def _gaps(table: pd.DataFrame, kind: str, empty: int, options: Options) -> list[Text]:
    """Return notes on counts that cover several days, and on days that none covers."""
    notes, days = [], table["days"].to_numpy()
    if periods.usual_gap(days) == 1 and (longer := int((days > 1).sum())):
        notes.append(Text("Some counts ({n}) cover several days, since the report before.", n=longer))
    if absent := int(np.maximum(periods.gaps(table) - days, 0).sum()):
        value = table["value"].to_numpy()
        if kind == "new" and not options.absent and value.all() and absent > empty * days.max():
            note = Text(
                "Days that no count covers ({n}) are missing, not zero, though no count in the file is 0. If "
                "it lists only the dates that had cases, give --absent zero.",
                n=absent,
            )
            notes.append(caution(note) if value.min() <= 2 else note)
        else:
            notes.append(
                Text(
                    "Days that no count covers ({n}) are missing, not zero; --period gap changes that.",
                    n=absent,
                )
            )
    return notes


def _usual(days: int) -> int:
    """Return one length for all months, and one for all years."""
    return 31 if 28 <= days <= 31 else 366 if 364 <= days <= 371 else days


def _new_counts(table: pd.DataFrame, period: int | str | None, starts: bool) -> pd.DataFrame:
    if not starts:
        return table.assign(days=periods.spans(table, period), kind="new")
    # A period that starts on its date ends before the next one: the same rule, with time reversed.
    mirrored = table[::-1].assign(day=-table["day"], region=table["region"].max() - table["region"])
    days = periods.spans(mirrored, period)[::-1]
    return table.assign(day=table["day"] + days - 1, days=days, kind="new")


def _summary(entries: Entries, table: pd.DataFrame, kind: str, regions: Sequence[Region]) -> Text:
    what = {
        "new": Text("new counts"),
        "cumulative": Text("cumulative counts (differenced)"),
        "level": Text("levels"),
        "stated": Text("counts"),
    }[kind]
    step = periods.usual_gap(periods.gaps(table) if kind == "level" else table["days"].to_numpy())
    names = {1: Text("daily"), 7: Text("weekly"), 31: Text("monthly"), 366: Text("yearly")}
    often = names.get(_usual(step), Text("every {n} days", n=step))
    if "days" in entries.table and kind == "new":
        held = [names[n] for n in sorted({*map(_usual, pd.unique(table["days"]))}) if n in names]
        if len(held) > 1:
            listed = reduce(lambda one, other: Text("{one}, {other}", one=one, other=other), held[:-1])
            often = Text("{one} and {other}", one=listed, other=held[-1])
    places = len({regions[number].name for number in pd.unique(table["region"])})
    first, last = (
        dt.date.fromordinal(day) if entries.dated else Text("day {n:d}", n=day - DAY_ZERO.toordinal())
        for day in (int(table["day"].min()), int(table["day"].max()))
    )
    return Text(
        "{series}: {file}, {layout}: {what}, {often}, from {first} to {last}, in {where}.",
        series=entries.series,
        file=entries.file,
        layout=entries.layout,
        what=what,
        often=often,
        first=first,
        last=last,
        where=Text("one region") if places == 1 else Text("{n} regions", n=places),
    )
