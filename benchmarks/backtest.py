"""Forecast skill: Mexico's 32 states at 109 origins, then Peru, then one state alone in its file.

Run: python benchmarks/backtest.py [states] [peru] [alone]
"""

import sys
import threading
import time
from pathlib import Path

import psutil

import brote
from brote.forecasting.scoreboard import summarise

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"
FIRST, TUNED_TO, LAST = "2021-04-03", "2022-03-26", "2023-04-29"
TARGETS = """Targets on all origins, for cases and deaths:
  ensemble: relative WIS ≤ 0.78, 0.58; relative log WIS ≤ 0.52, 0.58; 95% coverage 0.90 to 0.98
  mechanistic: relative WIS < 1, 0.8
  at most 20 minutes and 2 GB
On later origins, in Peru and alone: the ensemble's relative WIS < 1."""


def mexico():
    name = "mexico-states/Casos_Diarios_Estado_Nacional_{}_20230625.csv"
    return brote.read(cases=DATA / name.format("Confirmados"), deaths=DATA / name.format("Defunciones"))


def show(title, scores):
    columns = ["target", "model_id", "wis", "relative_wis", "relative_log_wis", "coverage_50", "coverage_95"]
    table = scores.sort_values("target", kind="stable")[[*columns, "forecasts"]]
    print(f"\n{title}\n{table.round(3).to_string(index=False)}", flush=True)


def overall(result):
    return result.scores[result.scores["horizon"] == "all"]


def states():
    """Memory is that of this process and its workers together, sampled twice a second."""
    peak, finished, me = [0], threading.Event(), psutil.Process()

    def watch():
        while not finished.wait(0.5):
            try:
                peak[0] = max(
                    peak[0], sum(one.memory_info().rss for one in [me, *me.children(recursive=True)])
                )
            except psutil.NoSuchProcess:
                continue

    threading.Thread(target=watch, daemon=True).start()
    began = time.perf_counter()
    result = brote.backtest(mexico(), first=FIRST, last=LAST)
    each = result._record.board.each
    finished.set()
    minutes = (time.perf_counter() - began) / 60
    later = each["reference_date"] > "2022-04-02"  # a week after the origin
    show("32 states, all 109 origins", overall(result))
    show(
        f"Origins to {TUNED_TO}, on which constants were chosen",
        summarise(each[~later], ["model_id", "target"]),
    )
    show("Later origins", summarise(each[later], ["model_id", "target"]))
    print(
        f"\n{minutes:.1f} minutes, {peak[0] / 1e9:.2f} GB; "
        f"{result.fits['converged'].mean():.1%} of fits converged"
    )
    return result


def peru():
    file = DATA / "peru" / "DP1_covid19-peru_x_semanaEpi.csv"
    counts = brote.read(cases=file, deaths=file)
    departments = [name for name in counts.select("all") if counts.regions[name].population]
    result = brote.backtest(counts, first="2021-01-02", last="2022-02-05", region=departments)
    show(
        f"Peru, weekly counts: {len(departments)} regions, origins 2021-01-02 to 2022-02-05", overall(result)
    )


def alone():
    show(
        "Sonora alone in its file, 109 origins",
        overall(brote.backtest(mexico().only("Sonora"), first=FIRST, last=LAST)),
    )


if __name__ == "__main__":
    print(TARGETS)
    for part in sys.argv[1:] or ["states", "peru", "alone"]:
        {"states": states, "peru": peru, "alone": alone}[part]()
