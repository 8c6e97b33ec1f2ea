"""A record's tables as arrays by series: thousands of reports leave no time to filter DataFrames."""

from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

from brote.data.periods import ONE_DAY
from brote.forecasting.periods import MONTH, WEEK
from brote.reporting.names import timeline
from brote.runs.record import Record

Columns = dict[str, np.ndarray]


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

    ends: np.ndarray  # the periods' last days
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
        self.direction = {row.series: row for row in rows_of(record.direction)}
        self.horizon = max((len(fan.ends) for fan in self.fans.values()), default=0)
        spans = record.data["days"].to_numpy()
        self.monthly = record.period == "month" or (not self.fans and bool(28 <= np.median(spans) <= 31))
        self.period = MONTH if self.monthly else WEEK

    def whole(self, series: str) -> bool:
        """Whether a series' counts are whole numbers."""
        observed = self.fitted[series]["observed"] if series in self.fitted else np.zeros(1)
        return bool(np.mean(observed[observed > 0] % 1 > 0) < 0.5) if np.any(observed > 0) else True

    def last_used(self, series: str) -> np.datetime64:
        """The last day whose count was complete enough to use."""
        return np.datetime64(self.record.last_used.get(series, self.last), "D")

    @cached_property
    def last_fitted(self) -> np.datetime64:
        """The last day that has both a count and a reproduction number."""
        curve = self.curves["R_e"]
        return curve["date"][(curve["date"] <= self.last) & np.isfinite(curve["median"])].max(
            initial=self.first
        )

    @cached_property
    def reproduction(self) -> tuple[float, float, float] | None:
        """R_e on that day: median, low, high."""
        if not (curve := self.curves.get("R_e")):
            return None
        day = np.flatnonzero((curve["date"] == self.last_fitted) & np.isfinite(curve["median"]))
        if not len(day):
            return None
        median, low, high = (float(curve[column][day[0]]) for column in ("median", "low", "high"))
        return median, low, high

    @cached_property
    def quoted_reproduction(self) -> tuple[float, float, float] | None:
        """The same, unless it would contradict a verdict: the model is only one voice in the forecast."""
        if self.reproduction is None:
            return None
        median, low, high = self.reproduction
        agrees = {
            "growing": median > 1,
            "shrinking": median < 1,
            "unclear": low <= 1 <= high,
            "unknown": False,
        }
        verdicts = (row.verdict.removeprefix("likely ") for row in self.direction.values())
        return self.reproduction if all(agrees[verdict] for verdict in verdicts) else None

    def totals(self, series: str, ends: np.ndarray, column: str = "observed") -> np.ndarray:
        """A fitted column's totals over the periods that end on these days; NaN where one has a gap.

        A count over several days is spread evenly over them. A level is read on the period's last day.
        """
        rows = self.fitted[series]
        seen = np.isfinite(rows["observed"])
        day, values = (rows["date"][seen] - ends[0]) / ONE_DAY, rows[column][seen]
        end, lengths = (ends - ends[0]) / ONE_DAY, self.period.lengths(ends)
        if not seen.any():
            return np.full(len(ends), np.nan)
        if series in self.levels:
            return np.interp(end, day, values, left=np.nan, right=np.nan)
        days = np.maximum(rows["days"][seen], 1)
        shared = np.minimum(day, end[:, None]) - np.maximum(day - days, (end - lengths)[:, None])
        shared = shared.clip(0)
        return np.where(shared.sum(axis=1) >= lengths, shared @ np.nan_to_num(values / days), np.nan)

    def completed(self, series: str, ends: np.ndarray) -> np.ndarray:
        """The same periods' counts once late reports are in; NaN before the nowcast."""
        rows = self.nowcast[series]
        age = (ends[:, None] - rows["date"]) / ONE_DAY
        inside = (age >= 0) & (age < (1 if series in self.levels else self.period.lengths(ends)[:, None]))
        whole = self.totals(series, ends) + inside @ (rows["expected"] - rows["reported"])
        return np.where(inside.any(axis=1), whole, np.nan)

    def recent_periods(self, series: str, count: int) -> np.ndarray:
        """The last days of the periods before the forecast, or before the end of the counts."""
        fan = self.fans.get(series)
        last = self.period.shift(fan.ends[0], -1) if fan else self.last.astype("datetime64[D]")
        ends = self.period.shift(last, -np.arange(count)[::-1])
        return ends[(ends >= self.first) | (ends == last)]

    def timeline(self, days: Any) -> np.ndarray:
        """Values for the time axis of a chart of counts."""
        return timeline(days, self.record.dated, self.monthly)
