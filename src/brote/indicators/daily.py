"""One series of one region, as a count for every day."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from brote.data import Counts, caution
from brote.data.periods import ONE_DAY
from brote.errors import InputError, suggest
from brote.nowcasting import LateReports
from brote.text import Text

MONTH = 28  # days, at least


class Daily(NamedTuple):
    dates: pd.DatetimeIndex
    counts: np.ndarray
    before: float  # a cumulative file's total before the first date
    notes: tuple[str, ...]


def choose_series(counts: Counts, name: str | None) -> str:
    """The series of new counts that is meant: the one named, the only one, or else `cases`."""
    if name is None:
        if len(counts.series) > 1 and "cases" not in counts.series:
            raise InputError(
                Text("Give one series, or call one cases. These are {names}.", names=", ".join(counts.series))
            )
        name = "cases" if "cases" in counts.series else counts.series[0]
    if name not in counts.series:
        raise InputError(
            Text('There is no series "{name}".', name=name),
            Text("Add {name}=FILE.", name=name),
            suggest(name, counts.series),
        )
    if (counts.table["kind"][counts.table["series"] == name] == "level").any():
        raise InputError(
            Text('"{name}" was read as a level, and this needs new counts.', name=name),
            Text(
                "Use --kind {name}=new or --kind {name}=cumulative if that is what the file holds.", name=name
            ),
        )
    return name


def daily_counts(counts: Counts, series: str) -> Daily | None:
    """Return a region's repaired counts spread over their days, or None if it has none of this series."""
    rows = counts.totals().table
    rows = rows[rows["series"] == series]
    before = float(rows["count"][rows["kind"] == "opening"].sum())
    repaired = Counts(rows).repaired()
    rows, notes = repaired.table, list(repaired.notes)
    rows = rows[rows["kind"] == "new"]
    if rows.empty:
        return None
    ends, spans = rows["date"].to_numpy().astype("datetime64[D]"), rows["days"].to_numpy()
    first = (ends - (spans - 1) * ONE_DAY).min()
    days = np.repeat((ends - first).astype(int) + 1 - np.cumsum(spans), spans) + np.arange(spans.sum())
    values = np.interp(np.arange(days.max() + 1), days, np.repeat(rows["count"].to_numpy() / spans, spans))
    if spans[-1] >= MONTH and np.median(spans) >= MONTH:
        note = Text(
            "{series}: counts by month or year were spread evenly over their days, so changes within one are "
            "not seen. Anything that rests on delays of days, such as Rt, does not hold.",
            series=series,
        )
        notes.append(caution(note))
    elif spans.max() > 1:
        notes.append(Text("{series}: counts over several days were spread evenly over them.", series=series))
    if len(values) > len(days):
        notes.append(
            Text("{series}: days with no count were filled in from their neighbours.", series=series)
        )
    return Daily(pd.date_range(first, periods=len(values), unit="ns"), values, before, tuple(notes))


def usable_days(daily: Daily, late: LateReports, row: int) -> tuple[Daily, np.ndarray | None]:
    """The days that are complete enough to use, and draws of what late reports will add to the last."""
    kept = daily.dates <= pd.Timestamp(late.last_usable(row))
    daily = daily._replace(dates=daily.dates[kept], counts=daily.counts[kept])
    if (now := late.nowcast) is None or not kept.any():
        return daily, None
    lengths = late.grid.lengths[-len(late.dates) :]
    more = np.repeat(np.nan_to_num(now.draws(row) - now.reported[row]) / lengths, lengths, axis=1)
    held = pd.date_range(end=late.dates[-1], periods=lengths.sum()).isin(daily.dates)
    return daily, more[:, held] if held.any() else None
