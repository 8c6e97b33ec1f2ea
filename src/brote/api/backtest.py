"""Forecast from past dates, and score against what came."""

import datetime as dt
import json
import os
import time
from dataclasses import dataclass, replace
from functools import cached_property
from html import escape
from typing import Unpack

import pandas as pd

from brote.api.options import (
    BACKTEST_DEFAULTS,
    BacktestArguments,
    ForecastOptions,
    JobOptions,
    ModelOptions,
    takes,
)
from brote.api.plan import make_plan
from brote.api.plotting import Plottable
from brote.data import Counts, parse_date, to_csv
from brote.data.entries import show_day
from brote.errors import InputError
from brote.folders import output_folder
from brote.inference import silent
from brote.reporting import Page, check_options, write_report
from brote.reporting.backtest import backtest_page, backtest_summary
from brote.runs.backtest import BacktestRecord, origins_between, run_backtest
from brote.text import Language, Text, flag


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Plottable):
    """Past forecasts and their scores, as `brote.backtest` gives them.

    A table of scores has `model_id, target`, what it is grouped by, and `wis, relative_wis, relative_log_wis,
    coverage_50, coverage_95, bias, forecasts, quantile_bias`. WIS, the weighted interval score, is the error
    of a whole forecast; a relative one under 1 beats repeating the last count. `quantile_bias` is what
    scoringutils calls `bias`.
    """

    _record: BacktestRecord

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """The forecasts of the ensemble, baseline and members: `model_id` and the hubverse columns."""
        return pd.concat(self._record.board.tables(), ignore_index=True).astype({"target": str})

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The mean scores for each `horizon`: "0", "1", … and "all"."""
        return self._record.board.by_horizon()

    @cached_property
    def scores_by_region(self) -> pd.DataFrame:
        """The mean scores for each `location`."""
        return self._record.board.scores("location")

    @cached_property
    def scores_by_date(self) -> pd.DataFrame:
        """The mean scores for each `reference_date`."""
        return self._record.board.scores("reference_date")

    @cached_property
    def scores_by_forecast(self) -> pd.DataFrame:
        """Each forecast's own scores: `model_id, location, target, reference_date, horizon, observed, wis,
        log_wis`.
        """
        return self._record.board.by_forecast()

    @property
    def directions(self) -> pd.DataFrame:
        """What was said of growth, and what came: `region, series, reference_date, chance_growing, verdict,
        grew`.

        `grew` is NA until it is known.
        """
        return self._record.directions

    @property
    def fits(self) -> pd.DataFrame:
        """The fit behind each forecast: `location, reference_date, origin, fitted, converged`."""
        return self._record.fits

    def summary(self, lang: str = "en") -> str:
        """The plain words that open the report, warnings first, in "en" or "es"."""
        check_options(lang)
        return "\n".join(map(self._language(lang), backtest_summary(self._record)))

    def save(self, folder: str | os.PathLike[str], *, lang: str = "en", figures: str | None = None) -> None:
        """Write the tables and report.html in a folder, which appears whole or not at all.

        Args:
            folder: A new folder, or one that brote wrote before.
            lang: The report's language, "en" or "es".
            figures: "svg" or "png", to save each figure as a picture too.
        """
        check_options(lang, figures)
        record = self._record
        with output_folder(folder) as draft:
            with open(draft / "forecasts.csv", "w", encoding="utf-8", newline="") as file:
                for index, table in enumerate(record.board.tables()):
                    file.write(to_csv(table).partition("\n")[2] if index else to_csv(table))
            for name in (
                "scores",
                "scores_by_region",
                "scores_by_date",
                "scores_by_forecast",
                "directions",
                "fits",
            ):
                (draft / f"{name}.csv").write_bytes(to_csv(getattr(self, name)).encode())
            about = {"format": 1, **record.provenance, "failed": record.failed}
            (draft / "backtest.json").write_bytes(json.dumps(about, indent=2, default=str).encode())
            write_report(self._page(), draft, lang=lang, country=record.country, figures=figures)

    def _page(self) -> Page:
        return backtest_page(self._record)

    def _language(self, lang: str) -> Language:
        return Language(lang, self._record.country)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        overall = self.scores[self.scores["horizon"] == "all"].drop(columns="horizon")
        words = "".join(f"<p>{escape(line)}</p>" for line in self.summary().splitlines())
        return words + overall.to_html(index=False, float_format="{:.3f}".format)


@takes(ModelOptions, ForecastOptions, JobOptions, **BACKTEST_DEFAULTS)
def backtest(
    counts: Counts,
    *,
    first: dt.date | str,
    last: dt.date | str,
    every: int = 7,
    **options: Unpack[BacktestArguments],
) -> Backtest:
    """Make forecasts as they would have been made on past dates, and score them against what came.

    Each is the forecast that `brote.forecast` gives with that date as `until`.

    Args:
        counts: What `brote.read` gives.
        first: The first date to forecast from.
        last: The last.
        every: The days between them. Monthly counts are forecast from the end of each month.
        **options: Those of `brote.forecast`, but for `until`, `output`, `lang` and `figures`. Here `region`
            is all of them by default, and `method` is "laplace".
    """
    began, plan = time.perf_counter(), make_plan(counts, options)
    counts = plan.rolling.counts
    first, last = (
        parse_date(day, option, dated=counts.dated)
        for day, option in ((first, "from"), (last, flag("to", keyword="last")))
    )
    monthly = plan.recorded["period"] == "month"
    origins = origins_between(first, last, every, monthly)
    begin, end = (day.date() for day in counts.table["date"].agg(["min", "max"]))
    for option, day in ((flag("from"), first), (flag("to", keyword="last"), last)):
        if not begin <= day <= end:
            asked, since, until = (show_day(one.toordinal(), counts.dated) for one in (day, begin, end))
            raise InputError(
                Text(
                    "{option} {day} is outside the data, which run from {first} to {last}.",
                    option=option,
                    day=asked,
                    first=since,
                    last=until,
                )
            )
    record = run_backtest(
        plan.rolling,
        counts.select(options["region"] or "all"),
        origins,
        jobs=options["jobs"],
        scheduler=options["scheduler"],
        progress=options["progress"] or silent,
    )
    provenance = {
        "seed": options["seed"],
        "inputs": [item._asdict() for item in counts.inputs],
        "options": {"from": first, "to": last, "every": every, **plan.recorded},
        "seconds": round(time.perf_counter() - began, 1),
    }
    return Backtest(replace(record, provenance=provenance))
