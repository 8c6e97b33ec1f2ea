"""The first stage of a forecast, done once for a file: everything that needs all its regions."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from brote.calendars import Calendar
from brote.data import Counts
from brote.errors import InputError
from brote.forecasting.ensemble import LOOK_BACK, learn_lessons
from brote.forecasting.hub import DAY
from brote.forecasting.members.pooled import Pooled, train_pooled
from brote.forecasting.piece import Lessons, Piece, Round, derive_seed
from brote.forecasting.signals import Signals, read_signals
from brote.forecasting.snapshot import Snapshot, take_snapshot
from brote.forecasting.statistical import STALEST, Sheet, forecast_series
from brote.forecasting.vintages import Releases, as_known, last_date
from brote.text import Text

MOST_WEEKS = 26
RETRAIN = 4  # weeks between the pooled model's trainings, on a grid fixed in the calendar
SHORTEST = 14  # days of data at a look-back origin
NOWCAST_DAYS = 28


@dataclass(frozen=True, eq=False)
class _Stand:
    """All regions at one origin."""

    origin: dt.date
    reference: dt.date
    rows: Mapping[str, int]
    sheets: Mapping[str, Sheet]
    completeness: Mapping[str, tuple[pd.DatetimeIndex, np.ndarray]]
    source: Counts
    rounds: dict[str, Round] = field(default_factory=dict)


class Groundwork:
    """A file's forecasts at any origin. Each depends on its origin alone; what two origins share is done once.

    `counts` hold all the file's regions. Where there are `releases`, leave `counts` uncut, and give the origin
    to `at`: a file that runs past the origin is then a later release, and is not used.
    """

    def __init__(
        self,
        counts: Counts,
        *,
        calendar: Calendar,
        weeks: int = 4,
        seed: int = 1,
        releases: Releases | None = None,
    ) -> None:
        if not 1 <= weeks <= MOST_WEEKS:
            raise InputError(f"--weeks must be from 1 to {MOST_WEEKS}, not {weeks}.")
        self.counts, self.calendar, self.weeks, self.seed = counts, calendar, weeks, seed
        self.releases = releases or {}
        counted = counts.table["date"][counts.table["kind"] != "opening"]
        if counted.empty:
            raise InputError("The data hold one running total and no counts. Give at least two dates.")
        self._first = counted.min().date()
        self._stands: dict[dt.date, _Stand] = {}
        self._trained: dict[dt.date, dict[str, Pooled | None]] = {}
        self._sources: dict[tuple[int, str], Counts] = {}
        self._latest: tuple[dt.date, Counts, Snapshot, dict[str, Signals]] | None = None

    def at(self, until: dt.date | None = None) -> "Origin":
        """The groundwork from the counts, and the releases, up to `until`."""
        until = until or last_date(self.counts)
        if until < self._first:
            raise InputError(f"There are no counts up to {until}: the first is on {self._first}.")
        for series, releases in self.releases.items():
            if until < min(releases):
                raise InputError(
                    f"No release of {series} is as early as {until}: the first ends on {min(releases)}. "
                    "Choose a later date, or leave out --vintages."
                )
        snapshot = self._view(until)[1]
        now = self._stand(until)
        days = [now.origin - 7 * back * DAY for back in LOOK_BACK]
        # Oldest first, so that a training and the origin that falls on its date share one snapshot.
        past = [self._stand(day) for day in reversed(days) if (day - self._first).days >= SHORTEST - 7]
        return Origin(self, snapshot, now, past)

    def _view(self, until: dt.date) -> tuple[Counts, Snapshot, dict[str, Signals]]:
        if self._latest is None or self._latest[0] != until:
            source = as_known(self.counts, self.releases, until) if self.releases else self.counts
            released = {
                series: {date: release for date, release in dated.items() if date <= until}
                for series, dated in self.releases.items()
            }
            snapshot = take_snapshot(source.between(until=until), released, self.calendar, self.weeks)
            self._latest = until, source, snapshot, read_signals(snapshot.panel, snapshot.rhythms)
        return self._latest[1:]

    def _stand(self, until: dt.date) -> _Stand:
        if until not in self._stands:
            source, snapshot, signals = self._view(until)
            panel = snapshot.panel
            pooled = self._pooled(panel.end - 7 * (panel.end.toordinal() // 7 % RETRAIN) * DAY)
            sheets = {}
            for name, own in signals.items():
                model = pooled.get(name)
                usable = model if model and set(model.features) <= set(own.features) else None
                sheets[name] = forecast_series(snapshot, name, own, usable, self.weeks)
            completeness = {
                name: (pd.date_range(end=panel.date(end), periods=now.reported.shape[1]), now.completeness)
                for name, (end, now) in snapshot.nowcasts.items()
            }
            rows = {region: row for row, region in enumerate(panel.regions)}
            self._stands[until] = _Stand(panel.end, snapshot.reference, rows, sheets, completeness, source)
        return self._stands[until]

    def _pooled(self, day: dt.date) -> dict[str, Pooled | None]:
        if day not in self._trained:
            signals = self._view(day)[2] if (day - self._first).days >= SHORTEST else {}
            self._trained[day] = {name: train_pooled(own) for name, own in signals.items()}
        return self._trained[day]

    def _round(self, stand: _Stand, region: str) -> Round:
        if region not in stand.rounds:
            row = stand.rows[region]
            sheets = {name: sheet for name, sheet in stand.sheets.items() if row in sheet.targets}
            members: dict[str, dict[str, np.ndarray]] = {}
            for name, sheet in sheets.items():
                for member, quantiles in sheet.members.items():
                    members.setdefault(member, {})[name] = quantiles[row]
            if (id(stand.source), region) not in self._sources:
                self._sources[id(stand.source), region] = stand.source.only(region)
            stand.rounds[region] = Round(
                stand.origin,
                stand.reference,
                derive_seed(self.seed, region, stand.origin),
                {name: sheet.targets[row] for name, sheet in sheets.items()},
                members,
                {name: sheet.baseline[row] for name, sheet in sheets.items()},
                {name: pd.Series(share[row], dates) for name, (dates, share) in stand.completeness.items()}
                or None,
                {name: sheet.ends[row] for name, sheet in stand.sheets.items()},
                self._sources[id(stand.source), region],
            )
        return stand.rounds[region]


class Origin:
    """The groundwork at one origin, from which each region takes its piece."""

    def __init__(self, groundwork: Groundwork, snapshot: Snapshot, now: _Stand, past: list[_Stand]) -> None:
        self._groundwork, self._snapshot, self._now, self._past = groundwork, snapshot, now, past
        self.origin, self.reference, self.regions = now.origin, now.reference, tuple(now.rows)
        self.notes = snapshot.notes
        panel, weeks = snapshot.panel, 7 * np.arange(groundwork.weeks)
        self._observed = [
            {name: series.weeks(panel.day(stand.reference) + weeks) for name, series in panel.series.items()}
            for stand in past
        ]
        self._previous = {
            name: series.weeks(panel.day(now.reference) - 7 - weeks).sum(axis=1)
            for name, series in panel.series.items()
        }
        self._lessons = {name: self._learn(name) for name in panel.series}

    def piece(self, region: str) -> Piece:
        if region not in self._now.rows:
            raise InputError(f"{region} has no counts up to {self.origin}. Choose a later date.")
        row, now = self._now.rows[region], self._groundwork._round(self._now, region)
        past = tuple(
            (self._groundwork._round(stand, region), {name: weeks[row] for name, weeks in observed.items()})
            for stand, observed in zip(self._past, self._observed, strict=True)
            if region in stand.rows
        )
        notes = list(self.notes)
        for name in now.ends:
            if name not in now.targets:
                notes.append(
                    Text(
                        "{series}: no forecast, with no count in the last {days} days.",
                        series=name,
                        days=STALEST,
                    )
                )
            elif name not in now.members.get("pooled", {}):
                notes.append(
                    Text("{series}: too few past weeks in this file for the pooled member.", series=name)
                )
        previous = {
            name: target.now if target.level else float(self._previous[name][row])
            for name, target in now.targets.items()
        }
        calendar = self._groundwork.calendar
        return Piece(
            region, calendar, now, past, self._lessons, previous, self._nowcast(region), tuple(notes)
        )

    def _learn(self, name: str) -> Lessons:
        names, parts = list(self._now.sheets[name].members), self._snapshot.panel.parts
        quantiles, counts, regions = [], [], set()
        for stand, observed in zip(self._past, self._observed, strict=True):
            sheet = stand.sheets.get(name)
            if sheet is None or not set(names) <= set(sheet.members):
                continue
            rows = {
                self._now.rows.get(region): row for region, row in stand.rows.items() if row in sheet.targets
            }
            rows = {now: then for now, then in rows.items() if now is not None and parts[now]}
            weeks = observed[name][list(rows)]
            known = np.isfinite(weeks)
            quantiles.append([sheet.members[member][list(rows.values())][known] for member in names])
            counts.append(weeks[known])
            regions |= set(rows)
        members = {
            member: np.concatenate(past) for member, *past in zip(names, *quantiles, strict=True) if past
        }
        return learn_lessons(members, np.concatenate(counts or [[]]), len(regions))

    def _nowcast(self, region: str) -> pd.DataFrame | None:
        row, tables = self._now.rows[region], []
        for name, (_, now) in self._snapshot.nowcasts.items():
            low, high = now.interval(row)
            table = pd.DataFrame(
                {
                    "region": region,
                    "series": name,
                    "date": self._now.completeness[name][0].as_unit("ns"),
                    "reported": now.reported[row],
                    "expected": now.expected[row],
                    "low": low,
                    "high": high,
                }
            )
            tables.append(table[-NOWCAST_DAYS:].dropna().round(dict.fromkeys(table.columns[3:], 2)))
        return pd.concat(tables, ignore_index=True) if tables else None
