"""The first stage of a forecast, done once for a file: everything that needs all its regions."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from brote.data import Counts
from brote.errors import InputError
from brote.forecasting.correlation import measure_correlation
from brote.forecasting.cutoff import Cutoff
from brote.forecasting.forecaster import Forecaster
from brote.forecasting.members import uses_model
from brote.forecasting.periods import WEEK, period_of
from brote.forecasting.settings import Settings
from brote.forecasting.skill import LOOK_BACK, Skill, learn_skill
from brote.forecasting.snapshot import SHORTEST, Snapshot, first_date
from brote.forecasting.trajectories import Correlation
from brote.text import Text


@dataclass(frozen=True, eq=False)
class Origin:
    """The forecasts at one origin and at the look-back origins before it, for all regions or for one."""

    now: Cutoff
    past: tuple[Cutoff, ...]
    skill: Mapping[str, Skill]  # by series, over all regions
    pending: tuple[str, ...]  # the members that wait for each region's fit
    correlation: Mapping[str, Correlation]  # by series, over all regions

    @property
    def region(self) -> str:
        (name,) = self.now.known.regions
        return name


@dataclass(eq=False)
class RollingOrigin:
    """A file's forecasts at any origin. Each depends on its origin alone; what two share is done once.

    `counts` hold all the file's regions and releases, uncut. With a `horizon` of 0 there is no forecast, only
    the counts to fit and the nowcast.
    """

    counts: Counts
    settings: Settings
    members: Sequence[Forecaster]
    horizon: int
    _cutoffs: dict[dt.date, Cutoff] = field(default_factory=dict)
    _regional: dict[tuple[Cutoff, str], Cutoff] = field(default_factory=dict)
    _sources: dict[str, Counts] = field(default_factory=dict)

    def at(self, until: dt.date | None = None) -> Origin:
        """The origin of all regions, from the counts and the releases up to `until`."""
        first, until = first_date(self.counts), until or self.counts.table["date"].max().date()
        if until < first:
            raise InputError(
                Text(
                    "There are no counts up to {until}: the first is on {first}.",
                    until=str(until),
                    first=str(first),
                )
            )
        for series, releases in self.counts.releases.items():
            if until < min(releases):
                raise InputError(
                    Text(
                        "No release of {series} is as early as {until}: the first ends on {first}.",
                        series=series,
                        until=str(until),
                        first=str(min(releases)),
                    ),
                    Text("Choose a later date, or give one release alone."),
                )
        now = self._cutoff(until)
        period = now.known.panel.period
        days = [period.shift(now.known.origin, -back).item() for back in reversed(LOOK_BACK) if self.horizon]
        past = [self._cutoff(day) for day in days if (day - first).days >= SHORTEST]
        past = [then for then in past[::-1] if then.known.period == period.name]
        skill = {series: learn_skill(series, now, past) for series in now.forecasts}
        correlation = {series: measure_correlation(series, now, past) for series in now.forecasts}
        pending = tuple(one.name for one in self.members if uses_model(one))
        return Origin(now, tuple(past), skill, pending, correlation)

    def only(self, origin: Origin, region: str, keep: bool = True) -> Origin:
        """One region's part of an origin: small, picklable, and all that its worker needs.

        With `keep`, its cutoffs are the same objects at every origin, so that a backtest fits each once.
        """
        if region not in origin.now.known.regions:
            raise InputError(
                Text(
                    "{region} has no counts up to {origin}.",
                    region=region,
                    origin=str(origin.now.known.origin),
                ),
                Text("Choose a later date."),
            )
        past = tuple(self._only(then, region) for then in origin.past if region in then.known.regions)
        own = replace(origin, now=self._only(origin.now, region), past=past)
        if not keep:
            self._regional.clear()
            self._sources.clear()
        return own

    def _cutoff(self, day: dt.date) -> Cutoff:
        if day not in self._cutoffs:
            counts, fit = self.counts.as_of(day), self.settings.fit
            period = period_of(counts) if self.horizon else WEEK
            known = Snapshot.take(counts, period, replace(self.settings, fit=fit and fit.quick()))
            cutoff = Cutoff.begin(known, self.horizon).asking(m for m in self.members if not uses_model(m))
            # A backtest keeps hundreds of these, so those of one release share their counts.
            source = counts.with_releases({}) if self.counts.releases else self.counts
            rhythms = known.rhythms if self.horizon else {}  # a fit alone then depends on no other region
            known = known.having(source=source, settings=self.settings, rhythms=rhythms)
            self._cutoffs[day] = replace(cutoff, known=known)
        return self._cutoffs[day]

    def _only(self, cutoff: Cutoff, region: str) -> Cutoff:
        if (cutoff, region) not in self._regional:
            sources = self._sources if cutoff.known.source is self.counts else {}
            if region not in sources:
                sources[region] = cutoff.known.source.only(region)
            self._regional[cutoff, region] = cutoff.only(region, sources[region])
        return self._regional[cutoff, region]
