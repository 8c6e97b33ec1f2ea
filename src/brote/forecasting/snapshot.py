"""All that was known at one origin, which is all that a forecaster ever sees."""

import datetime as dt
import hashlib
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd

from brote.calendars import Calendar
from brote.data import Counts
from brote.errors import InputError
from brote.forecasting.delays import completed, completeness, completeness_to_fit, level_error
from brote.forecasting.hub import DAY
from brote.forecasting.panel import Panel
from brote.forecasting.periods import Period
from brote.forecasting.rhythm import Rhythm, learn_rhythm
from brote.forecasting.settings import FitSettings, Settings
from brote.forecasting.signals import Signals, latest_counts, read_signals
from brote.inference import Fit, Progress, fit_model, silent
from brote.nowcasting import LateReports, late_reports
from brote.text import Text

STALEST = 8  # periods since a series' last count, past which it is not forecast
SHORTEST = 7  # days of counts before an origin that is looked back at
T = TypeVar("T")


@dataclass(frozen=True, eq=False, repr=False)
class Snapshot:
    """What a `Forecaster` is given: all that was known on the date of the last count, its `origin`.

    It asks for a forecast of one `series` in all its `regions`. `history()` has the counts, and
    `dates(horizon)` the periods to forecast. `of(name)` gives the same for another series.
    """

    series: str
    panel: Panel  # repaired and completed; it ends on the origin, and days that can't be used are missing
    rhythms: Mapping[str, Rhythm]
    delays: Mapping[str, LateReports]
    fractional: frozenset[str]  # the series whose counts are not whole numbers
    settings: Settings
    source: Counts  # only in a copy for one region, which shares it with later origins, does it run on
    _memo: dict[Hashable, Any] = field(default_factory=dict, compare=False)

    @classmethod
    def take(cls, counts: Counts, period: Period, settings: Settings) -> Self:
        """The snapshot of counts that hold nothing later than the origin, not even as a release."""
        totals, origin = _without_shares(counts, settings).totals(), counts.table["date"].max().date()
        repaired = totals.repaired()
        panel = Panel.of(repaired if len(repaired.table) else totals, origin, tuple(counts.regions), period)
        delays = late_reports(totals, settings.calendar)
        panel = completed(panel, delays)
        rhythms = {name: learn_rhythm(panel, name, settings.calendar) for name in panel.series}
        fractional = frozenset(counts.table["series"][counts.table["count"] % 1 != 0].unique())
        return cls(
            series=next(iter(panel.series)),
            panel=panel,
            rhythms=rhythms,
            delays=delays,
            fractional=fractional,
            settings=settings,
            source=counts,
        )

    @property
    def origin(self) -> dt.date:
        """The last date with a count."""
        return self.panel.end

    @property
    def regions(self) -> tuple[str, ...]:
        """The names of the regions, in the order that a forecast must keep."""
        return self.panel.regions

    @property
    def period(self) -> str:
        """What is forecast: each "week" or each "month"."""
        return self.panel.period.name

    @property
    def disease(self) -> str:
        """The name of the disease, such as "dengue"."""
        return self.settings.disease.name

    @property
    def calendar(self) -> Calendar:
        """The country's `key_dates(first, last)` and `days_off(first, last)`."""
        return self.settings.calendar

    @property
    def counts(self) -> Counts:
        """Every series as it was reported at the origin, before any repair."""
        return self.once("counts", lambda: self.source.between(until=self.origin))

    @property
    def populations(self) -> pd.Series:
        """The people in each region; NaN where unknown."""
        return pd.Series({name: self.source.regions[name].population for name in self.regions}, dtype=float)

    def history(self) -> pd.DataFrame:
        """The repaired and completed counts: a row for each whole period, and a column for each region."""
        panel = self.panel
        ends = panel.shift(
            panel.day(self.reference), -np.arange(int(panel.days / panel.period.days) + 1, 0, -1)
        )
        ends = ends[ends >= 0]
        dates = pd.DatetimeIndex(np.datetime64(panel.start) + ends, name="date")
        return pd.DataFrame(panel.totals(self.series, ends).T, dates, list(self.regions))

    def completeness(self) -> pd.DataFrame:
        """The share of each recent day's count that had been reported, by region; no rows if unknown."""
        return completeness(self.panel, self.delays[self.series])

    def dates(self, horizon: int) -> pd.DatetimeIndex:
        """The last day of each period to forecast. The first may be partly counted already."""
        return pd.DatetimeIndex(self.panel.period.shift(self.reference, np.arange(horizon)))

    def of(self, series: str) -> Self:
        """The same snapshot, turned to another series."""
        return self if series == self.series else replace(self, series=series)

    def fit(self, region: str | None = None, progress: Progress = silent) -> Fit:
        """The model fitted to one region's counts, made when first asked for."""
        if (wanted := self.settings.fit) is None:
            raise InputError(Text("There is no model to fit."), Text("Give one with --model."))
        if len(self.regions) > 1:
            (name,) = self.counts.select(region)
            return self.once(("fit", name), lambda: self.only(name).fit())

        def fitted() -> Fit | InputError:
            shares = {
                name: completeness_to_fit(self.panel, late)
                for name, late in self.delays.items()
                if late.nowcast
            }
            try:
                return fit_model(
                    wanted.model,
                    self.usable(wanted),
                    calendar=self.calendar,
                    method=wanted.method,
                    seed=self.seed_of(self.regions[0]),
                    samples=wanted.samples,
                    completeness=shares,
                    repaired=True,
                    progress=progress,
                )
            except InputError as error:
                return error

        if isinstance(found := self.once("fit", fitted), InputError):
            raise found
        return found

    # What follows is not public.

    @property
    def reference(self) -> dt.date:
        """The last day of horizon 0."""
        return self.panel.period.after(self.origin)

    @property
    def level(self) -> bool:
        return self.panel.series[self.series].level

    @property
    def whole(self) -> bool:
        return self.series not in self.fractional

    @property
    def current(self) -> np.ndarray:
        """Whether each region has a count that is recent enough to forecast from."""
        oldest = self.panel.days - 1 - STALEST * self.panel.period.days
        return self.panel.series[self.series].last >= max(oldest, 0)

    @property
    def signals(self) -> Signals:
        return self.once("signals", lambda: read_signals(self.panel, self.rhythms))[self.series]

    @property
    def latest(self) -> np.ndarray:
        """Each region's count in the period to its last usable day, as if no day were off."""

        def work() -> np.ndarray:
            count = latest_counts(self.panel, self.panel.series[self.series], self.rhythms[self.series])
            return (
                count
                if np.isfinite(count).all()
                else np.where(np.isnan(count), self.signals.anchor[:, -1], count)
            )

        return self.once(("latest", self.series), work)

    @property
    def delay_error(self) -> np.ndarray:
        """Each region's sd of the log of `latest`, from the reports that are still to come."""
        return level_error(self.delays[self.series])

    @property
    def can_do_without_fit(self) -> bool:
        """Whether one region's forecast goes on if its fit fails: where nobody asked for that model.

        Counts that are only assumed to be of COVID-19 go on for want of a population, and for nothing else.
        """
        fit = self.settings.fit
        return not fit or (fit.default and (not self.settings.assumed or self.populations.isna().all()))

    def edges(self, horizon: int) -> np.ndarray:
        """The panel's day before horizon 0, then the last of each period."""
        return self.panel.shift(self.panel.day(self.reference), np.arange(-1, horizon))

    def leads(self, horizon: int) -> np.ndarray:
        """The periods from each region's last usable day to the end of each horizon."""
        leads = (
            self.edges(horizon)[1:] - self.panel.series[self.series].last[:, None]
        ) / self.panel.period.days
        return np.maximum(leads.round(), 1) if self.panel.period.monthly else leads

    def counted(self, horizon: int) -> np.ndarray:
        """The part of each period that is in the counts already, by region and horizon."""
        counted = np.zeros((len(self.regions), horizon))
        if not self.level:
            daily = self.panel.series[self.series].daily
            counted[:, 0] = np.nansum(daily[:, max(self.edges(1)[0] + 1, 0) :], axis=1)
        return counted

    def exposure(self, horizon: int) -> np.ndarray:
        """The reporting due in each period, by region and horizon, where an average one has 1."""
        edges, shape = self.edges(horizon), (len(self.regions), horizon)
        if self.panel.period.monthly:
            return np.broadcast_to(1.0 if self.level else np.diff(edges) / self.panel.period.days, shape)
        days = np.broadcast_to(edges[1:, None] - np.arange(7), (*shape, 7))
        return self.rhythms[self.series].exposure(days).mean(axis=-1)

    def usable(self, fit: FitSettings | None = None) -> Counts:
        """One region's counts as a fit takes them: repaired, and without an incomplete tail."""
        counts, panel = self.once("repaired", self.counts.repaired), self.panel
        dates, (codes, names) = counts.table["date"].to_numpy(), pd.factorize(counts.table["series"])
        ends = [
            panel.date(panel.series[name].last[0]) if name in panel.series else self.origin for name in names
        ]
        keep = dates <= np.array(ends, "datetime64[D]")[codes]
        if fit:
            keep &= np.array([name in fit.model.observations for name in names], bool)[codes]
        if fit and fit.window:
            keep &= dates > np.datetime64(self.origin - fit.window * DAY)
        if fit and not keep.any():
            raise InputError(
                Text(
                    "{region} has no recent counts that {model} describes.",
                    region=self.regions[0],
                    model=fit.model.name,
                )
            )
        return counts if keep.all() else counts._with(counts.table[keep])

    def each_series(self) -> Iterator[Self]:
        return map(self.of, self.panel.series)

    def earlier(self, day: dt.date) -> Self | None:
        """The snapshot of an earlier day, or None if there were hardly any counts then."""
        if day >= self.origin:
            return self
        if (day - first_date(self.source)).days < SHORTEST:
            return None
        return self.take(self.source.as_of(day), self.panel.period, self.settings)

    @property
    def rows(self) -> Mapping[str, int]:
        return self.once("rows", lambda: {name: row for row, name in enumerate(self.regions)})

    def row(self, region: str) -> int:
        return self.rows[region]

    def only(self, region: str, source: Counts | None = None) -> Self:
        """One region's part: small enough to send to a worker. `source` has its counts, if at hand."""
        row = self.row(region)
        return replace(
            self,
            panel=self.panel.only(row),
            rhythms={name: rhythm.only(row) for name, rhythm in self.rhythms.items()},
            delays={name: delays.only(row) for name, delays in self.delays.items()},
            source=source or self.source.only(region),
            _memo={},
        )

    def having(self, **changes: Any) -> Self:
        """A copy with other fields, which keeps nothing that was worked out from this one."""
        return replace(self, **changes, _memo={})

    def once(self, key: Hashable, work: Callable[[], T]) -> T:
        """The result of `work`, kept for every series of this snapshot."""
        if key not in self._memo:
            self._memo[key] = work()
        return self._memo[key]

    def seed_of(self, region: str) -> int:
        """A seed that is the same for a region and origin, whatever else is in the job."""
        words = f"{self.settings.seed} {self.origin} {region}"
        return int.from_bytes(hashlib.sha256(words.encode()).digest()[:4]) >> 1

    def __repr__(self) -> str:
        return f"Snapshot of {self.series} in {len(self.regions):,} regions at {self.origin}"


def _without_shares(counts: Counts, settings: Settings) -> Counts:
    """How many sequences there are says nothing of the epidemic, so only the fit sees them."""
    seen = settings.fit.model.observations if settings.fit else {}
    shares = [name for name in counts.series if name in seen and seen[name].shares]
    if len(shares) in (0, len(counts.series)):
        return counts
    releases = {name: own for name, own in counts.releases.items() if name not in shares}
    return replace(counts, table=counts.table[~counts.table["series"].isin(shares)], releases=releases)


def first_date(counts: Counts) -> dt.date:
    """The date of the first count that is not an opening total."""
    dates = counts.table["date"][counts.table["kind"] != "opening"]
    if dates.empty:
        raise InputError(
            Text("The data hold one running total and no counts."), Text("Give at least two dates.")
        )
    return dates.min().date()
