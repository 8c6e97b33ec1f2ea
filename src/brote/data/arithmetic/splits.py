"""From the units that a file tells apart to regions and groups, one column at a time."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from brote.data import groups
from brote.data.arithmetic.adding import add_up, held_by_a_total
from brote.data.arithmetic.hierarchy import Hierarchy, find_hierarchy
from brote.data.labels import Labelled, Split, combine, first_rows, is_within
from brote.data.options import Options
from brote.data.questions import ask_about_split
from brote.data.sheet import quoted
from brote.data.table import ALL
from brote.errors import InputError
from brote.text import Text


class UnknownSplit(InputError):
    """A column tells rows apart, and nothing shows that they are parts of one count."""


@dataclass(frozen=True)
class Reduction:
    """A table on its way to regions and groups. `unit` and `row` say where the file's went, or -1."""

    table: pd.DataFrame
    who: Labelled
    unit: np.ndarray
    row: np.ndarray
    notes: list[Text] = field(default_factory=list)


def reduce_splits(
    file: str, table: pd.DataFrame, who: Labelled, options: Options, *, running: bool
) -> Reduction:
    """Return the table with each column of parts added up, and each of --by put into its groups."""
    state = Reduction(table, who, np.arange(len(who.region)), np.arange(len(table)))
    for split in sorted(
        who.splits, key=lambda split: (split.by is not None, -split.depth, -len(split.names))
    ):
        own = next(other for other in state.who.splits if other.heading == split.heading)
        state = _reduce(file, state, own, options, running)
    return state


def _reduce(file: str, state: Reduction, split: Split, options: Options, running: bool) -> Reduction:
    table, who = state.table, state.who
    others = [other for other in who.splits if other is not split]
    slices = combine([who.region, *(other.ids for other in others)], len(who.region))
    counts = table["unit"].to_numpy(), table["period"].to_numpy(), table["value"].to_numpy()
    above = [o.ids for o in others if o.depth and is_within(split.ids, o.ids)]
    places = combine(
        [who.region, *(above if split.depth else [o.ids for o in others if o.depth])], len(slices)
    )
    nested = find_hierarchy(slices, split.ids, split.names, counts, places=places)
    notes = _explain(file, split, slices, replace(nested, doubtful=nested.doubtful & who.asked_for(options)))
    group, names, holder = np.zeros(len(slices), int), [ALL], nested.holder
    if split.by:
        group, names = _groups(file, split, slices, nested, options)
        holder = np.where(group[holder] == group, holder, -1)
        if outside := sorted({split.names[n] for n in split.ids[(group < 0) & ~nested.total]}):
            notes.append(Text("Rows in none of the groups are left out: {names}.", names=quoted(outside)))
    held = held_by_a_total(table, holder, nested, running=running) | (group < 0)[counts[0]]
    if held.all():
        raise InputError(
            Text(
                '{file}: no row is in any of --groups. "{column}" holds {names}.',
                file=file,
                column=split.heading,
                names=quoted(split.names),
            )
        )
    kept, dropped = (np.bincount(counts[0][rows], minlength=len(slices)) > 0 for rows in (~held, held))
    into = np.full(len(slices), -1)
    into[kept] = combine([slices[kept], group[kept]], kept.sum())
    steady = kept & ~np.isin(into, into[kept & dropped])
    added = add_up(table[~held], into, steady, running=running, zero=options.absent == "zero")
    if len(added.table) < (~held).sum():
        notes.append(Text("Rows were added up over {columns}.", columns=quoted([split.heading])))
    if added.lacking:
        notes.append(_lacking(split, added.lacking, running))
    first = np.flatnonzero(kept)[first_rows(into[kept])]
    splits = [replace(other, ids=other.ids[first]) for other in others]
    splits += [replace(split, ids=group[first], names=names)] if split.by else []
    row = np.full(len(table) + 1, -1)
    row[:-1][~held] = added.cell
    carried = running and added.lacking  # its earlier releases are then not the sums of their reports
    return Reduction(
        added.table,
        replace(who, region=who.region[first], splits=splits),
        np.r_[into, -1][state.unit],
        row[state.row] if not carried else np.full(len(state.row), -1),
        state.notes + notes,
    )


def _explain(file: str, split: Split, slices: np.ndarray, nested: Hierarchy) -> list[Text]:
    """Return a note on the totals found. Ask if there may be one, or if the rows may not be parts."""
    heading, several = split.heading, np.bincount(slices)[slices] > 1
    if nested.doubtful.any() and not split.ordered:
        name = split.names[split.ids[nested.doubtful.argmax()]]
        raise InputError(
            Text(
                '{file}: in "{column}", "{name}" is nearly the sum of the other rows, and may be their '
                "total.",
                file=file,
                column=heading,
                name=name,
            ),
            Text(
                'If it is, give --where "{column}={name}". If it is one more part, give --add-up "{column}".',
                column=heading,
                name=name,
            ),
            choices=[{"where": {heading: name}}, {"add_up": heading}],
        )
    if not split.known and 2 * np.isin(slices, slices[nested.whole])[several].sum() < several.sum():
        cause = Text(
            '{file} has several counts for a date, which differ in "{column}": {names}.',
            file=file,
            column=heading,
            names=quoted(split.names),
        )
        raise ask_about_split(UnknownSplit, cause, heading, split.names)
    totals = [split.names[n] for n in np.unique(split.ids[nested.total & several])]
    note = Text(
        'The rows whose "{column}" is {names} are totals of other rows, and nothing is counted twice.',
        column=heading,
        names=quoted(totals, 4),
    )
    return [note] if totals else []


def _groups(
    file: str, split: Split, slices: np.ndarray, nested: Hierarchy, options: Options
) -> tuple[np.ndarray, list[str]]:
    """Return each unit's group, -1 for none, and their names. A slice with a total alone is not split."""
    dimension = str(split.by)
    written = (
        groups.age_names(split.names)
        if groups.is_age(dimension)
        else [n or groups.UNKNOWN for n in split.names]
    )
    leaves = [written[n] for n in np.unique(split.ids[~nested.total])]
    if wanted := options.groups.get(dimension):
        groups.check_uncut(file, dimension, leaves, wanted)
        names, found = [*wanted, ALL], groups.assign(written, wanted)
    else:
        ordered = sorted(leaves, key=groups.youngest_first) if groups.is_age(dimension) else leaves
        names = [*dict.fromkeys(ordered), ALL]
        found = [name if name in leaves else None for name in written]
    group = np.array([-1 if name is None else names.index(name) for name in found])[split.ids]
    group[nested.whole & (group < 0) & ~np.isin(slices, slices[group >= 0])] = len(names) - 1
    return group, names


def _lacking(split: Split, sums: int, running: bool) -> Text:
    if running:
        return Text(
            'Where a part in "{column}" has no row ({n} sums), its last total is carried forward.',
            column=split.heading,
            n=sums,
        )
    return Text(
        'Sums that lack a large part in "{column}" ({n}) are left out; --absent zero takes it as zero.',
        column=split.heading,
        n=sums,
    )
