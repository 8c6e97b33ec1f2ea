"""What a type checker sees of the public API. `make lint` checks this file, and nothing runs it."""

import datetime as dt
from pathlib import Path
from typing import assert_type

import altair as alt
import numpy as np
import pandas as pd

import brote

Chart = alt.LayerChart | alt.ConcatChart


class Flat:
    name = "flat"

    def forecast(self, known: brote.Snapshot, horizon: int) -> brote.Quantiles:
        if not assert_type(known.regions, tuple[str, ...]):
            raise brote.CannotForecast("There are no regions.")
        return brote.Quantiles.from_samples(np.ones((9, len(known.regions), horizon)))


counts = assert_type(brote.read(cases="cases.csv", until=dt.date(2021, 1, 1)), brote.Counts)
assert_type(brote.example(), brote.Counts)
assert_type(brote.download("mexico"), Path)
assert_type(brote.calendar("MX", 2021), pd.DataFrame)

model = assert_type(brote.load_model({"extends": "sir"}), brote.Model)
assert_type(brote.Model.from_toml('extends = "sir"').with_values({"beta": 1}), brote.Model)
assert_type(brote.simulate(model, days=9), pd.DataFrame)
assert_type(brote.likelihood(counts, model)["log_likelihood"], float | None)

own: brote.Forecaster = Flat()
run = assert_type(brote.forecast(counts, members=[own, "trend"], horizon=2), brote.Run)
assert_type(brote.fit(counts, region="Sonora", model=model), brote.Run)
assert_type(brote.fit(counts, region=["Sonora", "Sinaloa"]), brote.Run | brote.Runs)
assert_type(brote.forecast(counts, region="all")["Sonora"].model, brote.Model)
assert_type(brote.open_run("run"), brote.Run | brote.Runs)
assert_type(brote.backtest(counts, first="2021-01-02", last="2021-02-06", region="all"), brote.Backtest)
assert_type(run.plot("fit"), Chart)
assert_type(counts.plot(), Chart)
assert_type(brote.plot(run), Chart)

assert_type(brote.weekly("dengue", cases="week.csv", years=4), brote.Bulletin)
assert_type(brote.weekly("dengue").date, dt.date)
assert_type(brote.channel(counts), pd.DataFrame)
assert_type(brote.export(run, to="xlsx", output="run.xlsx"), Path)

assert_type(brote.analyze(run), brote.Analysis)
assert_type(brote.scenarios("sir", days=9), brote.Scenarios)
assert_type(brote.sweep("sir", {"beta": (0, 1, 3)}, days=9), brote.Sweep)
assert_type(brote.rt(counts), pd.DataFrame)
assert_type(brote.fatality(counts, lag=7), pd.DataFrame)
assert_type(brote.richards(counts), brote.Richards)
assert_type(brote.reproduce("seiard"), brote.Study)
assert_type(brote.InputError("Wrong.").remedy, str)

# Each of these is a mistake, and an `ignore` that is not needed fails the check.
brote.forcast(counts)  # type: ignore[attr-defined]
brote.forecast(counts, horizn=2)  # type: ignore[call-overload]
brote.forecast(counts, horizon="2")  # type: ignore[call-overload]
brote.fit(counts, horizon=2)  # type: ignore[call-overload]
brote.simulate("sir")  # type: ignore[call-arg]
brote.weekly("dengue", threshold="high")  # type: ignore[arg-type]
