"""Whether a series holds new counts, running totals or levels."""

import numpy as np
import pandas as pd

from brote.data import vocabulary as v
from brote.data.entries import Entries
from brote.data.options import KINDS
from brote.errors import InputError
from brote.text import Text

# Real new counts hardly ever go so long without a fall: two weeks by day, half a year by week.
RISES_BY_DAY, RISES_BY_WEEK = 14, 26
BIG_FALL = 0.1  # of the value before; corrections to a running total are seldom so large


def guess_kind(entries: Entries, table: pd.DataFrame) -> str | None:
    """None where both new and cumulative are possible. `table` is in order of region and day."""
    words = v.words(entries.heading)
    if entries.kind:
        return entries.kind
    if words & v.NEW:
        return "new"
    if words & v.LEVEL:
        return "level"
    shape = by_shape(table)
    if words & v.CUMULATIVE:
        return None if shape == "new" else "cumulative"
    in_name = v.words(entries.file)
    if (
        shape != "cumulative"
        and in_name & v.LEVEL
        and not v.names_a_series(entries.heading)
        and _is_wave(table)
    ):
        return "level"
    if shape == "either":
        return "new"
    if shape is None and bool(in_name & v.NEW) != bool(in_name & v.CUMULATIVE):
        return "new" if in_name & v.NEW else "cumulative"
    return shape


def by_shape(table: pd.DataFrame) -> str | None:
    """Return "new", "cumulative", None if in doubt, or "either" if nothing tells, as with all zeros."""
    value, day = table["value"].to_numpy(), table["day"].to_numpy()
    same = np.diff(table["region"].to_numpy()) == 0
    before, change = value[:-1], np.diff(value)
    rise, fall = same & (change > 0), same & (change < 0)
    steps = rise | fall | (same & (before > 0))
    if not (rise | fall).any() or not (same & (before != 0)).any():
        return "either"
    if (value < 0).any():
        return "new"
    big, falls = (fall & (-change > BIG_FALL * before)).sum() / steps.sum(), fall.sum() / steps.sum()
    declines = (fall[2:] & fall[1:-1] & fall[:-2]).sum()
    if big > 0.1 or falls >= 0.25 or (declines >= 2 and 4 * declines >= fall.sum()):
        return "new"
    dates = len(np.unique(day[1:][steps]))
    needed = RISES_BY_DAY if np.median(np.diff(day)[same]) < 5 else RISES_BY_WEEK
    if not fall.any():
        many_regions = rise.sum() >= 4 * needed and dates >= 5
        return "cumulative" if (dates >= needed and rise.sum() >= 2) or many_regions else None
    rare = falls <= (0.1 if dates >= 4 * needed else 0.05) and big <= 0.05
    past_a_peak = fall[-2:].all()
    return "cumulative" if rare and dates >= needed and not past_a_peak else None


def _is_wave(table: pd.DataFrame) -> bool:
    """Return whether values keep their direction from one date to the next, as a stock does."""
    steps = np.diff(table["value"].to_numpy())[np.diff(table["region"].to_numpy()) == 0]
    return bool(np.dot(steps[1:], steps[:-1]) > 0)


def doubt(entries: Entries, table: pd.DataFrame) -> InputError:
    """The error that names both readings, as the totals that they would give."""
    totals = table.groupby("region")["value"].agg(["sum", "last"]).max()
    name = entries.series
    return InputError(
        Text(
            '{file}: "{name}" can be read as new counts, {added:.0f} in all, or as cumulative counts that '
            "end at {last:.0f}.",
            file=entries.file,
            name=name,
            added=totals["sum"],
            last=totals["last"],
        ),
        Text(
            "Choose with --kind {name}=new or --kind {name}=cumulative; for a stock such as occupied beds, "
            "--kind {name}=level.",
            name=name,
        ),
        choices=[{"kind": {name: kind}} for kind in KINDS],
    )
