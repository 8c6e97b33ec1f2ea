"""Indicators straight from counts: Rt, the Richards growth curve, and case fatality."""

import datetime as dt
import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from html import escape
from itertools import pairwise
from numbers import Integral
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from brote.api.calendar import resolve_calendar
from brote.api.plotting import Plottable
from brote.data import Counts, parse_date, with_vintages
from brote.data.notes import Caution, caution, concerning
from brote.diseases import load_disease
from brote.errors import InputError
from brote.indicators.daily import choose_series, daily_counts, usable_days
from brote.indicators.fatality import fatality_ratio
from brote.indicators.rt import FEWEST_CASES, reproduction_number
from brote.nowcasting import LateReports, explained, incomplete_warning, late_notes, late_reports
from brote.reporting import Page, Section
from brote.text import Text, flag

if TYPE_CHECKING:
    from brote.indicators.richards import Growth

Regions = str | Sequence[str] | None
LONGEST = 3650  # days of a serial interval, a window, a lag or a projection
LEVELS = {"median": 0.5, "low": 0.025, "high": 0.975}


def rt(
    counts: Counts,
    *,
    si_mean: float | None = None,
    si_sd: float | None = None,
    window: int = 7,
    region: Regions = None,
    series: str | None = None,
    disease: str | os.PathLike[str] | None = None,
    vintages: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """The reproduction number over a sliding window, straight from the counts, as EpiEstim computes it.

    ```python
    brote.rt(brote.example(), si_mean=4.7, si_sd=2.9)
    ```

    Args:
        counts: What `brote.read` gives.
        si_mean: The mean of the serial interval: the days from one case's onset to that of a case it causes.
        si_sd: Its standard deviation, in days.
        window: The days over which Rt is taken as constant.
        region: A name, a code, "all" or a list of them. It may be left out where there is one region.
        series: The name of the series, where the counts have several.
        disease: A disease's name or file, which gives `si_mean` and `si_sd` where they are left out.
        vintages: A folder of earlier releases of the files. With releases, the last windows allow for late
            reports and their uncertainty.

    Returns:
        The columns `region, date, mean, low, median, high, few_cases`, which `brote.plot` draws. `date` ends
            the window, and `few_cases` is true where the counts are too few to outweigh the prior. Days that
            are too incomplete to use have no row. `table.attrs["notes"]` has the notes.
    """
    counts = with_vintages(_checked(counts), vintages) if vintages else _checked(counts)
    si_mean, si_sd, notes = _serial_interval(si_mean, si_sd, disease or counts.disease)
    if not 1 < si_mean <= LONGEST:
        raise InputError(
            Text(
                "--si-mean must be above 1 day and at most {most}, not {si_mean}.",
                most=LONGEST,
                si_mean=format(si_mean, "g"),
            )
        )
    if not 1e-6 <= si_sd <= LONGEST:
        raise InputError(
            Text(
                "--si-sd must be above 0 days and at most {most}, not {si_sd}.",
                most=LONGEST,
                si_sd=format(si_sd, "g"),
            )
        )
    _check_days("--window", window, 1)
    name, tables = choose_series(counts, series), {}
    found = late_reports(counts.totals(), resolve_calendar(None, counts.country))
    late = found[name]
    notes += late_notes({name: late})
    for place, own in _regions(counts, region):
        row, more = late.regions.index(place), None
        if daily := daily_counts(own, name):
            daily, more = usable_days(daily, late, row)
        if warning := incomplete_warning(late, row):
            notes.insert(
                0,
                caution(
                    warning if late.unusable.all() else Text("{series}: {note}", series=place, note=warning)
                ),
            )
        if daily and len(daily.counts) > window:
            tables[place] = reproduction_number(daily, si_mean, si_sd, window, more)
            notes += daily.notes
        else:
            notes.append(Text("{region} was left out: it has too few days.", region=place))
    if not tables:
        raise InputError(
            Text("Rt needs more days of {name} than the window's {window}.", name=name, window=window),
            Text("Lower --window."),
        )
    if flagged := sum(int(table["few_cases"].sum()) for table in tables.values()):
        notes.append(
            Text(
                "Windows marked few_cases ({count}) have under {fewest} cases, or almost none before them: "
                "there Rt shows the prior more than the counts.",
                count=flagged,
                fewest=FEWEST_CASES,
            )
        )
    return _stacked(tables, _ordered(counts, region, notes, found))


def _serial_interval(
    mean: float | None, sd: float | None, disease: str | os.PathLike[str] | None
) -> tuple[float, float, list[str]]:
    if mean is not None and sd is not None:
        return mean, sd, []
    if not (usual := load_disease(disease).generation_interval if disease else None):
        raise InputError(
            Text("Rt needs the serial interval."), Text("Give --si-mean and --si-sd, or --disease.")
        )
    mean, sd = usual[0] if mean is None else mean, usual[1] if sd is None else sd
    return (
        mean,
        sd,
        [Text("The serial interval was taken as {mean} days, with an sd of {sd}.", mean=mean, sd=sd)],
    )


def fatality(
    counts: Counts,
    *,
    lag: int | Sequence[int],
    region: Regions = None,
    cases: str = "cases",
    deaths: str = "deaths",
) -> pd.DataFrame:
    """The case fatality ratio: the deaths up to each date, over the cases up to some days earlier.

    Args:
        counts: What `brote.read` gives.
        lag: Those days, from a case's report to a death. A list gives a ratio for each.
        region: A name, a code, "all" or a list of them. It may be left out where there is one region.
        cases: The name of the series of cases.
        deaths: The name of the series of deaths.

    Returns:
        The columns `region, date, lag, deaths, cases, ratio, low, high`, which `brote.plot` draws. `low` and
            `high` bound a 95% interval. `table.attrs["notes"]` has the notes.
    """
    lags = list(dict.fromkeys(np.atleast_1d(lag).tolist()))
    for days in lags or [None]:
        _check_days("--lag", days, 0)
    names = [choose_series(_checked(counts), name) for name in (cases, deaths)]
    tables, notes = {}, _as_reported(counts, names)
    for place, own in _regions(counts, region):
        ill, dead = (daily_counts(own, name) for name in names)
        if ill and dead and len(table := pd.concat([fatality_ratio(ill, dead, days) for days in lags])):
            tables[place] = table
            notes += [*ill.notes, *dead.notes]
        else:
            notes.append(Text("{region} was left out: it has too few days.", region=place))
    if not tables:
        raise InputError(
            Text(
                "No date has both {deaths} and {cases} {lag} days before it.",
                deaths=deaths,
                cases=cases,
                lag=min(lags),
            ),
            Text("Lower --lag."),
        )
    if any(table["ratio"].isna().any() for table in tables.values()):
        notes.append(Text("There is no ratio on dates when deaths outnumber the earlier cases."))
    return _stacked(tables, _ordered(counts, region, notes))


@dataclass(frozen=True, eq=False, repr=False)
class Richards(Plottable):
    """Richards growth curves, one for each region and period, as `brote.richards` gives them."""

    table: pd.DataFrame
    """The estimates, in the columns `region, first, last, name, median, low, high, converged`."""
    draws: pd.DataFrame
    """The posterior: `region, first`, and a column for each name in `table`."""
    notes: tuple[str, ...]
    """Sentences on what was repaired, and on which fits did not converge."""
    _periods: Sequence[tuple[str, "Growth"]]
    _counts: Counts

    def curve(self, days: int = 0) -> pd.DataFrame:
        """Expected daily counts, to `days` past each period: `region, first, date, median, low, high`."""
        _check_days("days", days, 0)
        tables = []
        for place, fit in self._periods:
            dates = pd.date_range(fit.start, fit.end + dt.timedelta(days), unit="ns")
            bands = np.quantile(np.diff(fit.cumulative(np.arange(len(dates)))), [*LEVELS.values()], axis=0)
            labels = {"region": place, "first": dates[1], "date": dates[1:]}
            tables.append(pd.DataFrame(labels | dict(zip(LEVELS, bands, strict=True))))
        return pd.concat(tables, ignore_index=True)

    def _page(self) -> Page:
        from brote.reporting.plain import of_richards

        counts = self._counts.table[self._counts.table["kind"] == "new"]
        figures = list(of_richards(self.curve(), counts, self._counts.dated))
        warnings = [note for note in self.notes if isinstance(note, Caution)]
        return Page("", warnings=warnings, sections=[Section("", figures)])

    def __repr__(self) -> str:
        return "\n".join([self.table.to_string(index=False), *self.notes])

    def _repr_html_(self) -> str:
        return "".join(f"<p>{escape(note)}</p>" for note in self.notes) + self.table.to_html(index=False)


def richards(
    counts: Counts,
    *,
    region: Regions = None,
    series: str | None = None,
    split: str | dt.date | Sequence[str | dt.date] = (),
    final_size: tuple[float, float] | None = None,
    seed: int = 1,
    progress: Callable[[str, int, int], None] | None = None,
) -> Richards:
    """Fit a Richards curve, the S-shaped growth of one wave, to new counts.

    The total C grows as C' = r C (1 - (C / K)^a), where K is the final size. The noise is negative-binomial.

    Args:
        counts: What `brote.read` gives.
        region: A name, a code, "all" or a list of them. It may be left out where there is one region.
        series: The name of the series, where the counts have several.
        split: Dates that each start a new period, whose curve goes on from the cases before it.
        final_size: The least and the most that K can be. By default its uniform prior runs up to the
            population.
        seed: The same seed gives the same numbers.
        progress: A function that is called with a step's name, the parts done and their total. An exception
            raised in it cancels the job.
    """
    from brote.indicators.richards import fit_growth
    from brote.inference.method import silent

    if final_size is not None and not (
        len(final_size) == 2 and 0 <= final_size[0] < final_size[1] < math.inf
    ):
        raise InputError(Text("--final-size needs two numbers, LOW:HIGH, with LOW from 0 and below HIGH."))
    name = choose_series(_checked(counts), series)
    given = [split] if isinstance(split, str | dt.date) else split
    dates = sorted({pd.Timestamp(parse_date(date, "--split", dated=counts.dated)) for date in given})
    periods, tables, draws, used = [], [], [], []
    notes = _as_reported(counts, [name])
    for place, own in _regions(counts, region):
        rows = own.totals().table.query("series == @name")
        opening, repaired = rows["count"][rows["kind"] == "opening"].sum(), Counts(rows).repaired()
        used.append(rows := repaired.table)
        notes += repaired.notes
        for first, after in pairwise([pd.Timestamp.min, *dates, pd.Timestamp.max]):
            before = opening + rows["count"][rows["date"] < first].sum()
            period = rows[rows["date"].between(first, after, inclusive="left")]
            fit = fit_growth(period, before, own.regions[place], final_size, seed, progress or silent)
            periods.append((place, fit))
            first, last, values = pd.Timestamp(fit.start + dt.timedelta(1)), fit.end, fit.quantities()
            labels = {"region": place, "first": first}
            draws.append(pd.DataFrame(labels | dict(values.items())))
            tables.append(
                pd.DataFrame(
                    labels
                    | {"last": pd.Timestamp(last), "name": values.columns}
                    | {column: values.quantile(level).to_numpy() for column, level in LEVELS.items()}
                    | {"converged": fit.diagnostics.converged}
                )
            )
            if reason := fit.diagnostics.reason:
                notes.append(
                    caution(
                        Text(
                            "The fit for {region} up to {date} did not converge: {reason}.",
                            region=place,
                            date=last,
                            reason=reason,
                        )
                    )
                )
    table, drawn = (pd.concat(parts, ignore_index=True) for parts in (tables, draws))
    return Richards(
        table, drawn, _ordered(counts, region, notes), periods, Counts(pd.concat(used), dated=counts.dated)
    )


def _as_reported(counts: Counts, names: Sequence[str]) -> list[str]:
    """A warning for each of these series whose last counts are incomplete in every region."""
    found = late_reports(counts.totals(), resolve_calendar(None, counts.country))
    return [
        caution(
            Text(
                "{series}: the counts after {date} look incomplete, and are used as they are. "
                "End the data there with --until.",
                series=name,
                date=found[name].last_usable(0),
            )
        )
        for name in names
        if found[name].unusable.all()
    ]


def _checked(counts: Counts) -> Counts:
    if not isinstance(counts, Counts):
        raise InputError(Text('Give counts from brote.read, such as brote.read(cases="cases.csv").'))
    return counts


def _check_days(option: str, days: object, least: int) -> None:
    if not (isinstance(days, Integral) and least <= int(days) <= LONGEST):
        raise InputError(
            Text(
                "{option} must be a whole number of days from {least} to {most}, not {days}.",
                option=flag(option),
                least=least,
                most=LONGEST,
                days=str(days),
            )
        )


def _regions(counts: Counts, region: Regions) -> Iterator[tuple[str, Counts]]:
    return ((name, counts.only(name)) for name in counts.select(region))


def _ordered(
    counts: Counts, region: Regions, notes: Sequence[str], late: Mapping[str, LateReports] | None = None
) -> tuple[str, ...]:
    """The notes with the counts' own warnings, each once and warnings first."""
    ordered = sorted(
        dict.fromkeys([*notes, *concerning(counts.warnings, counts.select(region))]),
        key=lambda note: not isinstance(note, Caution),
    )
    return tuple(note for note in ordered if not (late and explained(note, late)))


def _stacked(tables: dict[str, pd.DataFrame], notes: tuple[str, ...]) -> pd.DataFrame:
    table = pd.concat(tables, names=["region", None]).reset_index(0).reset_index(drop=True)
    table.attrs["notes"] = notes
    return table
