"""The main job and a new model's first use, timed as whole commands; and how time grows with size."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import STATE_FILES, command, seconds, show

import brote
from brote.engine import solve

FIRST_GRADIENT = """
import sys, time
began = time.perf_counter()
import brote, numpy
from brote.calendars import NONE
from brote.inference.posterior import Posterior
from brote.inference.problem import prepare
from brote.data import Counts
import pandas
dates = pandas.date_range("2021-01-01", periods=99)
counts = Counts(pandas.DataFrame({"region": "A", "series": "cases", "date": dates, "count": 5}))
posterior = Posterior(prepare(brote.load_model(sys.argv[1]).with_values({"population": 1e6}), counts, NONE))
posterior(numpy.array(posterior.unknowns.start))
print(time.perf_counter() - began)
"""

with tempfile.TemporaryDirectory() as scratch:
    folder = Path(scratch)
    job = "forecast", *STATE_FILES, "--region", "Sonora", "--until", "2021-10-30", "-o", folder / "sonora"
    cache = {"BROTE_CACHE": str(folder / "cache")}
    show("Sonora to 2021-10-30, with an empty cache", command(*job, environment=cache)[0], "s", most=60)
    times, peaks = zip(*(command(*job, environment=cache) for _ in range(3)), strict=True)
    assert brote.open_run(folder / "sonora").diagnostics["converged"]
    show("  with kernels cached, converged; median of 3", statistics.median(times), "s", most=15)
    show("  peak memory", max(peaks), "GB", most=1)
    show("  its report", (folder / "sonora" / "report.html").stat().st_size / 1e6, "MB", most=2)
    show("brote --help", statistics.median(command("--help")[0] for _ in range(7)), "s", most=0.3)

    firsts = [
        command("simulate", "key-dates", "--days", 700, environment={"BROTE_CACHE": str(folder / str(n))})[0]
        for n in range(3)
    ]
    show(
        "First simulation of key-dates, from an empty cache; median of 3",
        statistics.median(firsts),
        "s",
        most=5,
    )
    # One kernel of a fit serves all models, so only the very first model waits for it.
    for what, cache_name, before in [("from an empty cache", "empty", []), ("after sir's", "used", ["sir"])]:
        for name in (*before, "key-dates"):
            line = [sys.executable, "-c", FIRST_GRADIENT, name]
            taken = subprocess.check_output(line, env={**os.environ, "BROTE_CACHE": str(folder / cache_name)})
        show(f"First gradient of key-dates, {what}", float(taken), "s", most=10)

model = brote.load_model("key-dates").with_layout(brote.load_model("key-dates").simulate_from, {})


def batch(draws: int, days: int) -> float:
    return seconds(lambda: solve(model, days, {"seeds": np.linspace(1, 9, draws)}, quantities=["cases"]))


show("Ten times the draws (2,000 to 20,000)", batch(20_000, 200) / batch(2000, 200), "x", most=12)
show("Ten times the days (200 to 2,000)", batch(2000, 2000) / batch(2000, 200), "x", most=12)
