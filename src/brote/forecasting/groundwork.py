"""The first stage of a forecast, done once for a file: everything that needs all its regions."""

import datetime as dt

from brote.calendars import Calendar
from brote.data import Counts
from brote.errors import InputError
from brote.forecasting.ensemble import LOOK_BACK
from brote.forecasting.hub import DAY
from brote.forecasting.members.pooled import Pooled, train_pooled
from brote.forecasting.origin import Origin, Stand
from brote.forecasting.snapshot import Snapshot, take_snapshot
from brote.forecasting.statistical import forecast_series
from brote.forecasting.vintages import Releases, as_known, last_date

MOST_WEEKS = 26
RETRAIN = 6  # weeks between the pooled model's trainings, on a grid fixed in the calendar
SHORTEST = 7  # days of counts before an origin that is looked back at, or trained on


class Groundwork:
    """A file's forecasts at any origin. Each depends on its origin alone; what two share is done once.

    `counts` hold all the file's regions. Where there are `releases`, leave `counts` uncut and give the origin
    to `at`: a file that runs past the origin is then a later release, and is not used. With `weeks` None
    there is no forecast, only the counts to fit and the nowcast.
    """

    def __init__(
        self,
        counts: Counts,
        *,
        calendar: Calendar,
        weeks: int | None = 4,
        seed: int = 1,
        releases: Releases | None = None,
    ) -> None:
        if weeks is not None and not 1 <= weeks <= MOST_WEEKS:
            raise InputError(f"--weeks must be from 1 to {MOST_WEEKS}, not {weeks}.")
        self.counts, self.calendar, self.weeks, self.seed = counts, calendar, weeks, seed
        self.releases = releases or {}
        for series in counts.table["series"][counts.table["kind"] == "level"].unique():
            if series in self.releases:
                raise InputError(f'--vintages completes new counts, and "{series}" is a level. Leave it out.')
        counted = counts.table["date"][counts.table["kind"] != "opening"]
        if counted.empty:
            raise InputError("The data hold one running total and no counts. Give at least two dates.")
        self._first = counted.min().date()
        self._stands: dict[dt.date, Stand] = {}
        self._trained: dict[dt.date, dict[str, Pooled | None]] = {}
        self._regions: dict[str, Counts] = {}
        self._latest: tuple[dt.date, Counts, Snapshot] | None = None

    def at(self, until: dt.date | None = None) -> Origin:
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
        days = [now.origin - 7 * back * DAY for back in LOOK_BACK if self.weeks]
        # Oldest first, so that a training and the origin that falls on its date share one snapshot.
        past = [self._stand(day) for day in reversed(days) if (day - self._first).days >= SHORTEST]
        return Origin(snapshot, now, past, self.calendar, self.weeks or 0)

    def _view(self, until: dt.date) -> tuple[Counts, Snapshot]:
        if self._latest is None or self._latest[0] != until:
            source = as_known(self.counts, self.releases, until) if self.releases else self.counts
            released = {
                series: {date: release for date, release in dated.items() if date <= until}
                for series, dated in self.releases.items()
            }
            snapshot = take_snapshot(source.between(until=until), released, self.calendar, self.weeks or 0)
            self._latest = until, source, snapshot
        return self._latest[1:]

    def _stand(self, until: dt.date) -> Stand:
        if until not in self._stands:
            source, snapshot = self._view(until)
            sheets = {}
            if self.weeks:
                end = snapshot.panel.end
                trained = self._pooled(end - 7 * (end.toordinal() // 7 % RETRAIN) * DAY)
                sheets = {
                    name: forecast_series(snapshot, name, trained.get(name), self.weeks)
                    for name in snapshot.signals
                }
            cut = self._regions if source is self.counts else {}
            self._stands[until] = Stand.of(snapshot, sheets, self.seed, source, cut)
        return self._stands[until]

    def _pooled(self, day: dt.date) -> dict[str, Pooled | None]:
        if day not in self._trained:
            signals = self._view(day)[1].signals if (day - self._first).days >= SHORTEST else {}
            self._trained[day] = {name: train_pooled(own) for name, own in signals.items()}
        return self._trained[day]
