"""The days that each count covers. Every function takes rows in order of region and day."""

import numpy as np
import pandas as pd

from brote.text import Text

WEEK = 7
_EPOCH = 719_163  # the ordinal of 1 January 1970


def as_dates(days: pd.Series) -> np.ndarray:
    return (days.to_numpy() - _EPOCH).astype("datetime64[D]").astype("datetime64[ns]")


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
    if period is not None:
        return np.where(gap > 0, np.minimum(gap, int(period)), int(period))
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
