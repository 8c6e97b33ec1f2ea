"""All regions at one origin, and the piece that each takes from it."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from brote.calendars import Calendar
from brote.data import Counts
from brote.errors import InputError
from brote.forecasting.ensemble import learn_lessons
from brote.forecasting.hub import DAY
from brote.forecasting.piece import Lessons, Piece, Round, Target, derive_seed
from brote.forecasting.snapshot import Snapshot
from brote.forecasting.statistical import STALEST, Sheet
from brote.text import Text

NOWCAST_DAYS = 28


@dataclass(frozen=True, eq=False)
class Stand:
    """What is kept of a snapshot, to be published or looked back at. Arrays run by region."""

    origin: dt.date
    reference: dt.date
    rows: Mapping[str, int]
    sheets: Mapping[str, Sheet]
    unusable: Mapping[str, np.ndarray]  # series -> days from its last usable one to the origin
    completeness: Mapping[str, tuple[pd.DatetimeIndex, np.ndarray]]
    seed: int
    source: Counts
    by_region: dict[str, Counts]  # the source's regions, as they are asked for
    rounds: dict[str, Round] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        snapshot: Snapshot,
        sheets: Mapping[str, Sheet],
        seed: int,
        source: Counts,
        by_region: dict[str, Counts],
    ) -> Self:
        panel = snapshot.panel
        rows = {region: row for row, region in enumerate(panel.regions)}
        unusable = {name: panel.days - 1 - series.last for name, series in panel.series.items()}
        completeness = {
            name: (pd.date_range(end=panel.date(end), periods=now.reported.shape[1]), now.completeness)
            for name, (end, now) in snapshot.nowcasts.items()
        }
        return cls(
            panel.end, snapshot.reference, rows, sheets, unusable, completeness, seed, source, by_region
        )

    def round(self, region: str) -> Round:
        """The same object each time, so that a backtest fits it once."""
        if region not in self.rounds:
            row = self.rows[region]
            sheets = {name: sheet for name, sheet in self.sheets.items() if row in sheet.targets}
            members: dict[str, dict[str, np.ndarray]] = {}
            for name, sheet in sheets.items():
                for member, quantiles in sheet.members.items():
                    members.setdefault(member, {})[name] = quantiles[row]
            if region not in self.by_region:
                self.by_region[region] = self.source.only(region)
            shares = {
                name: pd.Series(share[row], dates) for name, (dates, share) in self.completeness.items()
            }
            self.rounds[region] = Round(
                self.origin,
                self.reference,
                derive_seed(self.seed, region, self.origin),
                {name: sheet.targets[row] for name, sheet in sheets.items()},
                members,
                {name: sheet.baseline[row] for name, sheet in sheets.items()},
                shares or None,
                {name: self.origin - int(days[row]) * DAY for name, days in self.unusable.items()},
                self.by_region[region],
            )
        return self.rounds[region]


class Origin:
    """The groundwork at one origin, from which each region takes its piece."""

    def __init__(
        self, snapshot: Snapshot, now: Stand, past: list[Stand], calendar: Calendar, weeks: int
    ) -> None:
        self._calendar, self._snapshot, self._now, self._past = calendar, snapshot, now, past
        self.origin, self.reference, self.regions = now.origin, now.reference, tuple(now.rows)
        self.notes = snapshot.notes
        panel, ahead = snapshot.panel, 7 * np.arange(weeks)
        self._observed = [
            {name: series.weeks(panel.day(stand.reference) + ahead) for name, series in panel.series.items()}
            for stand in past
        ]
        self._lessons = {name: self._learn(name) for name in now.sheets}

    def piece(self, region: str) -> Piece:
        if region not in self._now.rows:
            raise InputError(f"{region} has no counts up to {self.origin}. Choose a later date.")
        row, now = self._now.rows[region], self._now.round(region)
        past = tuple(
            (stand.round(region), {name: weeks[row] for name, weeks in observed.items()})
            for stand, observed in zip(self._past, self._observed, strict=True)
            if region in stand.rows
        )
        notes = list(self.notes)
        for name in self._now.sheets:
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
        previous = {name: self._previous(name, row, target) for name, target in now.targets.items()}
        return Piece(
            region, self._calendar, now, past, self._lessons, previous, self._nowcast(region), tuple(notes)
        )

    def _previous(self, name: str, row: int, target: Target) -> float:
        """Days past the last usable one count at the latest rate, and gaps at the mean; NaN if many are."""
        if target.level:
            return target.now
        panel = self._snapshot.panel
        days = panel.day(self.reference) - 7 - np.arange(7 * len(target.counted))
        counts = np.where(days >= 0, panel.series[name].daily[row, days.clip(0)], np.nan)
        counts[days > panel.day(target.last)] = target.now / 7
        if np.isfinite(counts).mean() < 0.75:
            return np.nan
        return round(float(np.nanmean(counts)) * len(days), 0 if target.whole else 3)

    def _learn(self, name: str) -> Lessons:
        names, parts = list(self._now.sheets[name].members), self._snapshot.panel.parts
        quantiles, counts, regions = [], [], set()
        for stand, observed in zip(self._past, self._observed, strict=True):
            sheet = stand.sheets.get(name)
            if sheet is None or not set(names) <= set(sheet.members):
                continue
            rows = {
                self._now.rows[region]: row
                for region, row in stand.rows.items()
                if row in sheet.targets and region in self._now.rows and parts[self._now.rows[region]]
            }
            weeks = observed[name][list(rows)]
            known = np.isfinite(weeks)
            quantiles.append([sheet.members[member][list(rows.values())][known] for member in names])
            counts.append(weeks[known])
            regions |= set(rows)
        members = {
            member: np.concatenate(past) for member, *past in zip(names, *quantiles, strict=True) if past
        }
        return learn_lessons(
            members, np.concatenate(counts or [[]]), len(regions), self._snapshot.signals[name].led
        )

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
