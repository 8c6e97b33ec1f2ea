"""Turn counts as reported into counts that a likelihood can take, keeping their total."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from brote.data.last_values import question_last_counts, without_false_ends
from brote.data.table import runs
from brote.text import Text

RECENT = 14  # rows that give a series' usual level: two whole weeks of daily counts
SPREAD = 28  # a correction is spread over at least this many earlier rows,
MOST_TAKEN = 0.2  # and over more where it would take more than this share of them
SURPRISE = 15  # zeros are a gap in reporting if this many cases were due: e^-15 by chance, for Poisson counts
LONG_WEEKEND = 3  # days


def repair(table: pd.DataFrame, by: Sequence[str] = ()) -> tuple[pd.DataFrame, tuple[Text, ...]]:
    """Return the repaired table, and notes. `table` is in order of region, series, group and date."""
    table, notes = without_false_ends(table, by)
    if (opening := (table["kind"] == "opening").to_numpy()).any():
        table = table[~opening]
    if table.empty:
        return table, tuple(notes)
    rows = _Rows(table, by)
    negative = np.flatnonzero(rows.new & (rows.count < 0))
    for row in negative.tolist():
        rows.correct(row)
    backlogs, unreported = rows.merge_backlogs()

    def described(found: np.ndarray) -> list[dict]:
        chosen = table.iloc[found].sort_values("date", kind="stable").groupby("series", sort=False)
        return [{"series": name, "n": len(of), "date": of["date"].iloc[-1].date()} for name, of in chosen]

    for values in described(negative) if len(negative) else ():
        notes.append(
            Text(
                "{series}: negative counts ({n}, the last on {date}) were taken as corrections to earlier "
                "days, keeping the total.",
                **values,
            )
        )
    for values in described(backlogs) if len(backlogs) else ():
        notes.append(
            Text(
                "{series}: each backlog after a run of zeros ({n}, the last on {date}) was taken as one "
                "count over those days.",
                **values,
            )
        )
    for values in described(unreported) if len(unreported) else ():
        notes.append(
            Text("{series}: the last zeros ({n}, up to {date}) were left out as not yet reported.", **values)
        )
    if len(negative) or not rows.keep.all():
        table = table.assign(count=rows.count, days=rows.days)[rows.keep]
    return table, (*notes, *question_last_counts(table, by))


class _Rows:
    """The table as arrays, repaired in place."""

    def __init__(self, table: pd.DataFrame, by: Sequence[str]) -> None:
        self.count = table["count"].to_numpy(copy=True)
        self.days = table["days"].to_numpy(copy=True)
        self.new = (table["kind"] == "new").to_numpy()
        self.keep = np.ones(len(table), bool)
        starts = np.r_[True, np.diff(runs(table, by)) != 0]
        self.first = np.maximum.accumulate(np.where(starts, np.arange(len(table)), 0))
        self.ends = np.r_[starts[1:], True]
        day = table["date"].to_numpy().astype("datetime64[D]").astype(np.int64)
        follows = ~starts & (np.diff(day, prepend=0) == self.days) & self.new
        self.followed = np.r_[follows[1:], False]  # the next row starts where this one ends

    def correct(self, row: int) -> None:
        """Take a negative count out of the counts before it."""
        count, first = self.count, self.first[row]
        owed = -count[row]
        if owed <= 0:
            return
        recent = count[max(first, row - 7) : row]
        usual = float(np.median(recent)) if len(recent) else 0.0
        # A slip in a running total is a spike beside an equal dip, and says nothing of other days.
        for other in (row - 1, row + 1):
            beside = other >= first and self.followed[min(row, other)]
            if beside and owed > 2 * usual and 0 <= count[other] - owed <= 4 * usual + 0.2 * owed:
                pair = [min(row, other), max(row, other)]
                count[pair] = _shared(count[other] - owed, self.days[pair].astype(float))
                return
        held = np.cumsum(count[first:row][::-1])
        start = max(first, row - max(SPREAD, int(np.searchsorted(held, owed / MOST_TAKEN)) + 1))
        # The day's own cases are hidden by the correction: it gets a usual day's share, not a false zero.
        weights = np.r_[count[start:row], usual]
        count[start : row + 1] = _shared(max(count[start:row].sum() - owed, 0), weights)

    def merge_backlogs(self) -> tuple[np.ndarray, np.ndarray]:
        """Give the rows that hold a backlog, and the final zeros that were dropped."""
        count, zero = self.count, self.new & (self.count == 0)
        goes_on = zero & self.followed & np.r_[zero[1:], False]
        start, last = np.flatnonzero(zero & ~np.r_[False, goes_on[:-1]]), np.flatnonzero(zero & ~goes_on)
        cases, days = np.r_[0, np.cumsum(count)], np.r_[0, np.cumsum(self.days)]
        span = days[last + 1] - days[start]
        before = np.maximum(self.first[start], start - RECENT)
        rate = (cases[start] - cases[before]) / np.maximum(days[start] - days[before], 1)
        due = rate * span
        # A few days are judged by the same weekdays of the last two weeks, so that weekend zeros pass.
        for lag in (7, 14):
            then = np.maximum(start - lag, 0)
            same = np.where(start - lag >= self.first[start], cases[then + last + 1 - start] - cases[then], 0)
            due = np.where(span <= LONG_WEEKEND, np.minimum(due, same), due)
        after = np.minimum(last + 1, len(count) - 1)
        backlog, own = np.where(self.followed[last], count[after], 0), rate * self.days[after]
        gap = (due >= SURPRISE) & (rate >= 2)
        made_up = backlog >= np.where(span <= LONG_WEEKEND, 1.25 * own + 0.5 * due, own + 0.3 * due)
        merged = gap & made_up & (backlog >= SURPRISE)

        # Three reports in a row, each after six zeros, are weekly reporting even where counts are small.
        weekly = (last - start == 5) & (span % 7 == 6) & (backlog >= 3)
        chained = np.r_[start[1:] == last[:-1] + 2, False]  # one report lies between this run and the next
        triple = weekly[:-2] & weekly[1:-1] & weekly[2:] & chained[:-2] & chained[1:-1]
        for offset in range(3):
            merged[offset : offset + len(triple)] |= triple
        for run in np.flatnonzero(merged & chained & (span == 6)):  # and it stays weekly as counts dwindle
            while chained[run] and not merged[run + 1] and span[run + 1] % 7 == 6 and backlog[run + 1] > 0:
                run += 1
                merged[run] = True

        batches = merged & chained & (span > LONG_WEEKEND)
        waiting = np.r_[False, batches[:-1] & np.r_[False, batches[:-2]] & (span[1:] < 2 * span[:-1] + 2)]
        sudden = gap & (rate >= 10) & (span >= LONG_WEEKEND) & (count[start - 1] >= 0.5 * rate)
        dropped = self.ends[last] & (waiting[: len(last)] | sudden)

        self.days[after[merged]] += span[merged]
        self.keep[_ranges(start[merged | dropped], last[merged | dropped])] = False
        return after[merged], _ranges(start[dropped], last[dropped])


def _shared(total: float, weights: np.ndarray) -> np.ndarray:
    """`total` split in proportion to `weights`; in whole numbers if it is one."""
    running = np.cumsum(weights) * (total / (weights.sum() or 1))
    return np.diff(np.round(running) if total == round(total) else running, prepend=0)


def _ranges(start: np.ndarray, last: np.ndarray) -> np.ndarray:
    lengths = last - start + 1
    return np.arange(lengths.sum()) + np.repeat(start - np.cumsum(lengths) + lengths, lengths)
