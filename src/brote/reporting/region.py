"""The little that a report on many regions needs of each, as plain JSON data."""

import math
from typing import Any, NotRequired, TypedDict

import numpy as np

from brote.data.periods import ONE_DAY
from brote.reporting.charts.style import listed
from brote.reporting.run.trust import poorly_fitted
from brote.reporting.run.view import View, rows_of
from brote.runs.record import Record

SHOWN = 12  # periods before the forecast
COMPARED = 4  # periods, where there is no forecast
QUIET = 4  # periods with no count, after which one in the next two is a new appearance


class SeriesSummary(TypedDict):
    """A forecast has a `verdict`. A fit alone has `median`, its last four periods, against `previous`."""

    name: str
    level: bool
    first: str
    last: str
    median: float | None
    low: float | None
    high: float | None
    previous: float | None
    weeks: list[str]  # last days of the periods in `reported`
    reported: list[float | None]
    ahead: list[str]  # and of those in `line`: the forecast, or else the fit
    line: dict[str, list[float | None]]  # median, and for a forecast low and high
    # Older run folders lack the rest.
    verdict: NotRequired[str]
    chance: NotRequired[float | None]
    whole: NotRequired[bool]
    appeared: NotRequired[bool]  # it has just been counted, after some periods with none
    completed: NotRequired[list[float | None]]  # beside `reported`, where there is a nowcast


class RegionSummary(TypedDict):
    region: str
    link: str
    converged: bool
    approximate: bool
    simulated: bool
    dated: bool
    forecast: bool
    reproduction: list[float | None] | None  # median, low, high
    series: list[SeriesSummary]
    monthly: NotRequired[bool]
    incomplete: NotRequired[bool]  # its last counts are, or may be, with nothing to complete them
    warned: NotRequired[bool]  # its own report opens with some other warning


def summarise(record: Record, link: str) -> RegionSummary:
    """`link` is the path of the region's report from the national one, such as regions/NAME/report.html."""
    view = View(record)
    outlook = {row.series: row for row in rows_of(record.outlook)}
    late = [warning for warning in record.warnings if "remedy" in getattr(warning, "values", ())]
    return {
        "region": record.region,
        "link": link,
        "converged": record.diagnostics.get("converged") is not False,
        "approximate": bool(record.diagnostics.get("approximate")),
        "simulated": bool(record.simulated),
        "dated": bool(record.dated),
        "forecast": record.forecast is not None,
        "monthly": view.monthly,
        "incomplete": bool(late),
        "warned": len(record.warnings) > len(late) or bool(poorly_fitted(record)),
        "reproduction": [*map(_number, view.quoted_reproduction)] if view.quoted_reproduction else None,
        "series": [
            _series(view, name, outlook.get(name))
            for name in view.fitted
            if record.forecast is None or (name in outlook and name in view.fans)
        ],
    }


def _number(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _series(view: View, name: str, outlook: Any) -> SeriesSummary:
    ends, level = view.recent_periods(name, SHOWN), name in view.levels
    if outlook is not None:
        fan = view.fans[name]
        ahead, period = fan.ends, (outlook.first.date(), outlook.last.date())
        line = {"median": fan.quantiles[0.5], "low": fan.quantiles[0.025], "high": fan.quantiles[0.975]}
        totals = outlook.median, outlook.low, outlook.high, outlook.previous
    else:
        back = view.period.shift(ends[-1], -np.arange(2 * COMPARED))
        ahead, period = ends, (back[COMPARED] + ONE_DAY, ends[-1])
        line = {"median": view.totals(name, ends, "expected")}
        periods = view.totals(name, back, "expected").reshape(2, -1)
        now, before = periods[:, 0] if level else periods.sum(axis=1)
        totals = now, math.nan, math.nan, before
    median, low, high, previous = map(_number, totals)
    reported, rows = view.totals(name, ends), view.fitted[name]
    quiet = len(ends) >= QUIET + 2 and np.all(reported[-QUIET - 2 : -2] == 0)
    summary: SeriesSummary = {
        "name": name,
        "level": level,
        "first": str(period[0]),
        "last": str(period[1]),
        "median": median,
        "low": low,
        "high": high,
        "previous": previous,
        "weeks": ends.astype(str).tolist(),
        "reported": listed(reported),
        "ahead": ahead.astype(str).tolist(),
        "line": {key: listed(values) for key, values in line.items()},
        "whole": view.whole(name),
        "appeared": bool(quiet and np.any(rows["observed"][rows["date"] > ends[-3]] > 0)),
    }
    if name in view.nowcast:
        summary["completed"] = listed(view.completed(name, ends))
    if row := view.direction.get(name):
        summary["verdict"], summary["chance"] = row.verdict, _number(row.chance_growing)
    return summary
