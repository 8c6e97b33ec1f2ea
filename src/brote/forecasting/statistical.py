"""The statistical members of all regions at one origin, in the hub's weeks."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from brote.forecasting.members.baseline import baseline
from brote.forecasting.members.pooled import Pooled
from brote.forecasting.members.trend import trend
from brote.forecasting.panel import Series
from brote.forecasting.piece import Target
from brote.forecasting.snapshot import Snapshot
from brote.forecasting.spread import at_leads, blurred

TAIL_ERROR = 0.03  # for each day of a tail left out: the longer it is, the less complete the days before
STALEST = 56  # days since a series' last count, past which it is not forecast


@dataclass(frozen=True, eq=False)
class Sheet:
    """One series. Arrays run by region, horizon and level; `targets` has the regions that are forecast."""

    targets: Mapping[int, Target]
    members: Mapping[str, np.ndarray]
    baseline: np.ndarray


def forecast_series(snapshot: Snapshot, name: str, pooled: Pooled | None, weeks: int) -> Sheet:
    panel, rhythm = snapshot.panel, snapshot.rhythms[name]
    series, signals = panel.series[name], snapshot.signals[name]
    week_ends = panel.day(snapshot.reference) + 7 * np.arange(weeks)
    leads = (week_ends - series.last[:, None]) / 7
    days = np.broadcast_to(week_ends[:, None] - np.arange(7), (*leads.shape, 7))
    now = np.where(np.isfinite(signals.count[:, -1]), signals.count[:, -1], signals.anchor[:, -1])
    members = {"trend": trend(signals)}
    if pooled and set(pooled.features) <= set(signals.features):  # which series leads may have changed
        members["pooled"] = pooled(signals)
    for member, quantiles in members.items():
        quantiles = at_leads(quantiles, now, leads) * rhythm.exposure(days).mean(axis=-1)[..., None]
        members[member] = blurred(quantiles, _delay_error(snapshot, name)[:, None])

    counted = np.zeros(leads.shape)
    if not series.level:
        counted[:, 0] = np.nansum(series.daily[:, max(week_ends[0] - 6, 0) :], axis=1)
    first = panel.days - STALEST - 1
    exposure = rhythm.exposure(
        np.broadcast_to(np.arange(first, week_ends[-1] + 1), (len(now), week_ends[-1] + 1 - first))
    )
    targets, flat = {}, np.zeros_like(members["trend"])
    for row in np.flatnonzero(series.last >= max(first, 0)).tolist():
        ahead = exposure[row, series.last[row] + 1 - first :]
        targets[row] = Target(
            series.level, name in snapshot.whole, panel.date(series.last[row]), now[row], counted[row], ahead
        )
        own = Series(series.daily[row : row + 1], series.level)
        flat[row] = np.maximum(baseline(own, leads[row]), counted[row, :, None]).round(3)
        for quantiles in members.values():
            quantiles[row] = targets[row].tidy(quantiles[row])
    return Sheet(targets, members, flat)


def _delay_error(snapshot: Snapshot, name: str) -> np.ndarray:
    """By region, the sd of the log of the last usable week's count."""
    series = snapshot.panel.series[name]
    if name not in snapshot.nowcasts:
        return np.full(len(series.daily), min(TAIL_ERROR * snapshot.left_out[name], 0.3))
    end, now = snapshot.nowcasts[name]
    usable = now.completeness[:, : now.completeness.shape[1] - (end - series.last.max())]
    return now.error * (1 - usable[:, -7:].mean(axis=1))
