"""The whole file as it could be used on one day: cut, repaired, and with its incomplete tail dealt with."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from brote.calendars import Calendar
from brote.data import Counts
from brote.forecasting.hub import DAY, reference_date
from brote.forecasting.nowcast import Nowcast, nowcast
from brote.forecasting.panel import Panel, Series, week_end
from brote.forecasting.rhythm import Rhythm, learn_rhythm
from brote.forecasting.signals import Signals, read_signals
from brote.forecasting.tail import incomplete_days
from brote.forecasting.vintages import Releases, last_date
from brote.text import Text

USABLE = 0.35  # a day less complete than this says more about delays than about the epidemic
RELEASES = 12  # the newest ones teach the delays


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`panel` ends on the origin, the last date with a count; days that can't be used are missing from it."""

    panel: Panel
    reference: dt.date
    rhythms: Mapping[str, Rhythm]
    nowcasts: Mapping[str, tuple[int, Nowcast]]  # with the panel's day on which each ends
    left_out: Mapping[str, int]  # the days of an incomplete tail that no nowcast made up for
    whole: frozenset[str]  # the series whose counts are whole numbers
    notes: tuple[str, ...]

    @cached_property
    def signals(self) -> dict[str, Signals]:
        return read_signals(self.panel, self.rhythms)


def take_snapshot(counts: Counts, releases: Releases, calendar: Calendar, weeks: int) -> Snapshot:
    """`counts` are cut at the origin already, and `releases` hold none later than it."""
    repaired = counts.repaired()
    panel = Panel.of(repaired if len(repaired.table) else counts, last_date(counts), tuple(counts.regions))
    ahead = 7 * weeks + 7
    series, nowcasts, left_out, notes = dict(panel.series), {}, {}, []
    for name, one in panel.series.items():
        daily = one.daily.copy()
        usable = [(date, release) for date, release in releases.get(name, {}).items() if date >= panel.start]
        if not one.level and len(usable) > 1:
            end, now = nowcasts[name] = _nowcast(panel, name, usable[-RELEASES:])
            days = np.arange(end + 1 - now.reported.shape[1], end + 1)
            daily[:, days] += now.to_come
            complete = np.median(now.completeness[panel.parts], axis=0) >= USABLE
            dropped = int(complete[::-1].argmax())
            notes.append(
                Text(
                    "{series}: recent counts were completed from earlier releases, which show that the last "
                    "14 days are about {share:.0%} reported.",
                    series=name,
                    share=float(np.median(now.completeness[panel.parts, -14:].mean(axis=1))),
                )
            )
        else:
            if name in releases:
                notes.append(
                    Text("{series}: no nowcast, which needs an earlier release of new counts.", series=name)
                )
            end = int(one.last.max())
            dropped = left_out[name] = incomplete_days(
                one, panel.parts, learn_rhythm(panel, name, calendar, ahead)
            )
            if dropped:
                notes.append(
                    Text(
                        "{series}: counts from {date} on collapse everywhere at once, so they were left out "
                        "as incomplete. With earlier releases (--vintages) they can be completed.",
                        series=name,
                        date=panel.date(end + 1 - dropped),
                    )
                )
        daily[:, end + 1 - _whole_counts(repaired, name, dropped) :] = np.nan
        series[name] = Series(daily, one.level)
    panel = replace(panel, series=series)
    rhythms = {name: learn_rhythm(panel, name, calendar, ahead) for name in series}
    whole = frozenset(series) - set(counts.table["series"][counts.table["count"] % 1 != 0].unique())
    return Snapshot(
        panel, reference_date(panel.end, week_end(counts)), rhythms, nowcasts, left_out, whole, tuple(notes)
    )


def _nowcast(panel: Panel, series: str, releases: list[tuple[dt.date, Counts]]) -> tuple[int, Nowcast]:
    arrays = []
    for date, counts in releases:
        release = Panel.of(counts, date, panel.regions)
        daily, early = release.series[series].daily, panel.day(release.start)
        arrays.append(
            np.pad(daily, ((0, 0), (max(early, 0), 0)), constant_values=np.nan)[:, max(-early, 0) :]
        )
    return arrays[-1].shape[1] - 1, nowcast(arrays, panel.parts)


def _whole_counts(counts: Counts, series: str, days: int) -> int:
    """At least `days` last days, so as not to split a count over several."""
    if not days:
        return 0
    dates = counts.table["date"][counts.table["series"] == series].drop_duplicates().dt.date
    kept = dates[dates <= dates.max() - days * DAY]
    return (dates.max() - kept.max()).days if len(kept) else 0
