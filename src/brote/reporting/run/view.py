"""A record's tables as arrays by series: thousands of reports leave no time to filter DataFrames."""

from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from brote.runs.record import Record

Columns = dict[str, np.ndarray]
DAY = np.timedelta64(1, "D")


def split(table: pd.DataFrame | None, key: str) -> dict[str, Columns]:
    """A table's other columns for each value of `key`, in order of appearance."""
    if table is None or table.empty:
        return {}
    codes, names = pd.factorize(table[key])
    arrays = {str(name): table[name].to_numpy() for name in table if name not in (key, "region")}
    return {
        str(name): {column: values[codes == code] for column, values in arrays.items()}
        for code, name in enumerate(names)
    }


def rows_of(table: pd.DataFrame | None) -> list[Any]:
    """As `itertuples`, which would take a millisecond to build a class."""
    if table is None:
        return []
    names = table.columns.tolist()
    return [SimpleNamespace(**dict(zip(names, row, strict=True))) for row in table.to_numpy(object)]


@dataclass(frozen=True, eq=False)
class Fan:
    """One series' forecast."""

    weeks: np.ndarray  # their last days
    quantiles: dict[float, np.ndarray]


def fans(hub: pd.DataFrame | None) -> dict[str, Fan]:
    if hub is None:
        return {}
    targets, weeks, levels, values = (
        hub[name].to_numpy() for name in ("target", "target_end_date", "output_type_id", "value")
    )
    found, levels = {}, levels.astype(float).round(3)
    for target in dict.fromkeys(targets):
        rows = np.flatnonzero(targets == target)
        rows = rows[np.argsort(weeks[rows], kind="stable")]
        quantiles = {level: values[rows[levels[rows] == level]] for level in (0.025, 0.25, 0.5, 0.75, 0.975)}
        found[target.split(" ", 2)[2]] = Fan(np.unique(weeks[rows]).astype("datetime64[D]"), quantiles)
    return found


class View:
    def __init__(self, record: Record) -> None:
        self.record = record
        self.fitted = split(record.fitted, "series")
        self.curves = split(record.curves, "name")
        self.nowcast = split(record.nowcast, "series")
        self.fans = fans(record.forecast)
        self.levels = set(record.data["series"][record.data["kind"] == "level"].unique())
        seen = record.fitted["date"].to_numpy()[record.fitted["observed"].notna().to_numpy()]
        self.first, self.last = seen.min(), seen.max()

    @cached_property
    def reproduction(self) -> tuple[float, float, float] | None:
        """R_e on the last day with a count: median, low, high."""
        if not (curve := self.curves.get("R_e")):
            return None
        past = np.flatnonzero((curve["date"] <= self.last) & np.isfinite(curve["median"]))
        if not len(past):
            return None
        median, low, high = (float(curve[column][past[-1]]) for column in ("median", "low", "high"))
        return median, low, high

    def weekly(self, series: str, ends: np.ndarray, column: str = "observed") -> np.ndarray:
        """A fitted column's totals over the weeks that end on these days; NaN where one has a gap.

        A count over several days is spread evenly over them. A level is read on the week's last day.
        """
        rows = self.fitted[series]
        seen = np.isfinite(rows["observed"])
        day, values = (rows["date"][seen] - ends[0]) / DAY, rows[column][seen]
        end = (ends - ends[0]) / DAY
        if not seen.any():
            return np.full(len(ends), np.nan)
        if series in self.levels:
            return np.interp(end, day, values, left=np.nan, right=np.nan)
        days = np.maximum(rows["days"][seen], 1)
        shared = np.clip(np.minimum(day, end[:, None]) - np.maximum(day - days, end[:, None] - 7), 0, None)
        return np.where(shared.sum(axis=1) >= 7, shared @ (values / days), np.nan)

    def recent_weeks(self, series: str, count: int) -> np.ndarray:
        """The last days of the weeks before the forecast, or before the end of the counts."""
        fan = self.fans.get(series)
        last = fan.weeks[0] - 7 * DAY if fan else self.last.astype("datetime64[D]")
        ends = last - 7 * DAY * np.arange(count)[::-1]
        return ends[(ends >= self.first) | (ends == last)]
