"""The days that each count covers. Every function takes rows in order of region and day."""

import numpy as np
import pandas as pd

from brote.text import Text

WEEK = 7
ONE_DAY = np.timedelta64(1, "D")  # NumPy is ceasing to add a bare number to a date
_EPOCH = 719_163  # the ordinal of 1 January 1970


def as_dates(days: pd.Series | np.ndarray, unit: str = "ns") -> np.ndarray:
    """Return ordinals as NumPy dates."""
    return (np.asarray(days) - _EPOCH).astype("datetime64[D]").astype(f"datetime64[{unit}]")


def bounds(days: np.ndarray, unit: str) -> tuple[np.ndarray, np.ndarray]:
    """Return the first and last ordinals of the month ("M") or year ("Y") that holds each day."""
    period = as_dates(days, unit)
    starts = period, period + np.timedelta64(1, unit)  # type: ignore[call-overload]
    first, after = (start.astype("datetime64[D]").astype(np.int64) + _EPOCH for start in starts)
    return first, after - 1


def month_ends(dates: np.ndarray | np.datetime64, later: np.ndarray) -> np.ndarray:
    """Return the last day of the month that is so many after each date's."""
    following = dates.astype("datetime64[M]") + (later + 1).astype("timedelta64[M]")
    return np.asarray(following.astype("datetime64[D]") - ONE_DAY)


def month_lengths(days: np.ndarray) -> np.ndarray:
    return 1 - np.subtract(*bounds(days, "M"))


def year_lengths(days: np.ndarray) -> np.ndarray:
    return 1 - np.subtract(*bounds(days, "Y"))


def calendar_unit(table: pd.DataFrame) -> str | None:
    """Return "M" or "Y" if the dates are one in each month or year: its first day, its last, or the 15th."""
    gap, days = gaps(table), pd.unique(table["day"])
    step = usual_gap(gap)
    unit = "M" if 28 <= step <= 31 else "Y" if 365 <= step <= 366 else None
    if unit is None:
        return None
    first, last = bounds(days, unit)
    return unit if any((days == mark).all() for mark in (first, last, first + 14)) else None


def grid(first: int, last: int, size: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the last day and the length of every period of about `size` days, between two days."""
    if 28 <= size <= 31 or size >= 364:
        start, end = (np.unique(days) for days in bounds(np.arange(first, last + 1), "MY"[size > 31]))
        return end, end - start + 1
    ends = np.arange(first, last + size, size)
    return ends, np.full(len(ends), size)


def tiled(table: pd.DataFrame) -> np.ndarray:
    """Return which rows to keep, so that no period holds another or shares most of its days with one.

    The shorter period is kept, and of two as long the later. Rows are in order of region and day.
    """
    end = (table["region"].to_numpy().astype(np.int64) << 24) + table["day"].to_numpy()
    days = table["days"].to_numpy()
    keep = np.ones(len(table), bool)
    if not (np.diff(end) < days[1:]).any():
        return keep
    for size in np.unique(days).tolist():
        own, shorter = np.flatnonzero(days == size), keep & (days < size)
        middles = np.sort(end[shorter] - days[shorter] // 2)
        inner = np.searchsorted(middles, end[own] - 3 * (size > 31), "right")
        keep[own] = inner == np.searchsorted(middles, end[own] - size + 1 + 3 * (size > 31))
        own = own[keep[own]]
        if (2 * np.diff(end[own]) < size).any():  # a moving sum
            start = np.inf
            for row in own[::-1].tolist():
                keep[row] = end[row] < start
                start = end[row] - size + 1 if keep[row] else start
    return keep


def gaps(table: pd.DataFrame) -> np.ndarray:
    """Days since the region's row before; 0 for its first."""
    starts = np.diff(table["region"].to_numpy(), prepend=-1) != 0
    return np.where(starts, 0, np.diff(table["day"].to_numpy(), prepend=0))


def usual_gap(gap: np.ndarray) -> int:
    return int(np.bincount(gap[gap > 0]).argmax()) if gap.any() else 1


def difference(table: pd.DataFrame) -> tuple[pd.DataFrame, list[Text]]:
    """Running totals as an opening row and new counts, each over the days since the total before it."""
    gap, total = gaps(table), table["value"].to_numpy()
    count = np.where(gap == 0, total, np.round(np.diff(total, prepend=0), 9))
    # Weekly bulletins start their totals again each year.
    date, before = pd.DatetimeIndex(as_dates(table["day"])), np.r_[0, total[:-1]]
    stays_low = np.where(np.r_[gap[1:], 0] > 0, np.r_[total[1:], 0], 0) < 0.5 * before
    restarts = (
        (gap > 0) & (total < 0.25 * before) & stays_low & (date.day_of_year <= np.maximum(gap, 1) + WEEK)
    )
    notes = [Text("The total starts again in January, and is read so.")] if restarts.any() else []
    kind = np.array(["new", "opening"], object)[(gap == 0).astype(int)]
    return table.assign(value=np.where(restarts, total, count), days=gap, kind=kind), notes


def spans(table: pd.DataFrame, period: int | str | None) -> np.ndarray:
    """The days that each new count covers. An absent date is missing, unless reports come less often."""
    gap = gaps(table)
    step = usual_gap(gap)
    following = np.r_[gap[1:], 0]
    if period == "gap":
        return np.where(gap > 0, gap, step)
    if period not in (None, "month"):
        return np.where(gap > 0, np.minimum(gap, int(period or 0)), int(period or 0))
    daily = gap == 1
    if step > 1 and daily.sum() <= 0.1 * (gap > 0).sum() and not (daily[2:] & daily[1:-1] & daily[:-2]).any():
        times = np.bincount(gap)
        habitual = (times[gap] >= 0.2 * times[1:].sum()) & (gap <= WEEK)  # such as Tuesdays and Thursdays
        return np.where((gap > 0) & ((gap < 1.75 * step) | habitual), gap, step)

    # Daily reports, which may turn weekly, or come from regions that report only weekly.
    is_week = (gap > 0) & (gap % WEEK == 0)
    run = np.cumsum(~is_week)
    weekly = is_week & (np.bincount(run, gap == WEEK)[run] >= 3)
    weekly |= (gap == 0) & np.r_[weekly[1:], False]
    days = np.where(weekly, WEEK, 1)
    # The first reports after the change are told by their size.
    value = table["value"].to_numpy()
    first = np.maximum.accumulate(np.where(gap == 0, np.arange(len(gap)), 0))
    for row in np.flatnonzero(~weekly & (gap > 1) & (gap <= WEEK) & ((gap == WEEK) | (following == WEEK))):
        recent = slice(max(first[row], row - WEEK), row)
        rate = value[recent].sum() / days[recent].sum()
        if rate >= 2 and value[row] >= rate * (1 + gap[row]) / 2:
            days[row] = gap[row]
    return days
