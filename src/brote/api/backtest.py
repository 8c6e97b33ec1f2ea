"""Forecast from past dates, and score against what came."""

import datetime as dt
import json
import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from typing import Any

import pandas as pd

from brote.api.calendar import resolve_calendar
from brote.data import Counts, parse_date, to_csv
from brote.errors import InputError
from brote.folders import output_folder
from brote.forecasting import Groundwork, read_releases
from brote.forecasting.vintages import Releases, last_date
from brote.inference import check_method, match_kinds, silent
from brote.model import Model, load_model
from brote.reporting import check_options, write_report
from brote.reporting.backtest import backtest_page, backtest_summary
from brote.reporting.names import when
from brote.runs.backtest import BacktestRecord, origins_between, run_backtest
from brote.text import Language


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """Past forecasts and their scores, from `brote.backtest`.

    A score table has `model_id, target`, what it is grouped by, and `wis, relative_wis, relative_log_wis,
    coverage_50, coverage_95, bias, forecasts`.
    """

    _record: BacktestRecord

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """`model_id` and the hubverse columns, for the ensemble, the baseline and each member."""
        return pd.concat(self._record.board.tables(), ignore_index=True).astype({"target": str})

    @cached_property
    def scores(self) -> pd.DataFrame:
        """By `horizon`: "0", "1", … and "all"."""
        return self._record.board.by_horizon()

    @cached_property
    def scores_by_region(self) -> pd.DataFrame:
        """By `location`."""
        return self._record.board.scores("location")

    @cached_property
    def scores_by_date(self) -> pd.DataFrame:
        """By `reference_date`."""
        return self._record.board.scores("reference_date")

    @property
    def fits(self) -> pd.DataFrame:
        """`location, reference_date, origin, fitted, converged`: the fit behind each forecast."""
        return self._record.fits

    def summary(self, lang: str = "en") -> str:
        """The result in plain words, warnings first."""
        check_options(lang)
        return "\n".join(map(Language(lang, self._record.country), backtest_summary(self._record)))

    def save(self, folder: str | os.PathLike[str], *, lang: str = "en", figures: str | None = None) -> None:
        """Write the tables and report.html; with `figures`, "svg" or "png", each figure too."""
        check_options(lang, figures)
        record = self._record
        with output_folder(folder) as draft:
            with open(draft / "forecasts.csv", "w", encoding="utf-8", newline="") as file:
                for index, table in enumerate(record.board.tables()):
                    file.write(to_csv(table).partition("\n")[2] if index else to_csv(table))
            for name in ("scores", "scores_by_region", "scores_by_date", "fits"):
                (draft / f"{name}.csv").write_bytes(to_csv(getattr(self, name)).encode())
            about = {"format": 1, **record.provenance, "failed": record.failed}
            (draft / "backtest.json").write_bytes(json.dumps(about, indent=2, default=str).encode())
            write_report(backtest_page(record), draft, lang=lang, country=record.country, figures=figures)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        overall = self.scores[self.scores["horizon"] == "all"].drop(columns="horizon")
        words = "".join(f"<p>{escape(line)}</p>" for line in self.summary().splitlines())
        return words + overall.to_html(index=False, float_format="{:.3f}".format)


def backtest(
    counts: Counts,
    *,
    first: dt.date | str,
    last: dt.date | str,
    every: int = 7,
    region: str | Sequence[str] | None = None,
    model: Model | str | os.PathLike[str] = "key-dates",
    weeks: int = 4,
    method: str = "laplace",
    samples: int | None = None,
    calendar: str | os.PathLike[str] | pd.DataFrame | None = None,
    vintages: str | os.PathLike[str] | Releases | None = None,
    set: Mapping[str, Any] | None = None,
    seed: int = 1,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str, int, int], None] | None = None,
) -> Backtest:
    """Forecast from `first` and then `every` so many days up to `last`, and score against what came.

    Each forecast is the one that `brote.forecast` gives with that date as `until` and the same other
    arguments. `region` is all of them by default. `set` pins parameters.
    """
    began = time.perf_counter()
    if not isinstance(counts, Counts):
        raise InputError('Read the files first: brote.backtest(brote.read(cases="cases.csv"), ...).')
    check_method(method, samples)
    first, last = (
        parse_date(day, flag, dated=counts.dated) for day, flag in ((first, "--from"), (last, "--to"))
    )
    origins = origins_between(first, last, every)
    begin, end = counts.table["date"].min().date(), last_date(counts)
    for flag, day in (("--from", first), ("--to", last)):
        if not begin <= day <= end:
            asked, since, until = (when(one, counts.dated) for one in (day, begin, end))
            raise InputError(f"{flag} {asked} is outside the data, which run from {since} to {until}.")
    regions = counts.select(region or "all")
    model = load_model(model).with_values(set) if set else load_model(model)
    if calendar is not None:
        model = model.with_layout(None, {}, key_dates=False)
    releases = (
        vintages if vintages is None or isinstance(vintages, Mapping) else read_releases(vintages, counts)
    )
    counts = match_kinds(model, counts)
    groundwork = Groundwork(
        counts, calendar=resolve_calendar(calendar, counts.country), weeks=weeks, seed=seed, releases=releases
    )
    record = run_backtest(
        groundwork, model, regions, origins,
        method=method, samples=samples, jobs=jobs, scheduler=scheduler, progress=progress or silent,
    )  # fmt: skip
    options = {
        "from": first,
        "to": last,
        "every": every,
        "model": model.name,
        "weeks": weeks,
        "method": method,
    }
    options |= {"samples": samples, "set": dict(set or {}), "vintages": bool(vintages)}
    provenance = {
        "seed": seed,
        "inputs": [item._asdict() for item in counts.inputs],
        "options": options,
        "seconds": round(time.perf_counter() - began, 1),
    }
    return Backtest(replace(record, provenance=provenance))
