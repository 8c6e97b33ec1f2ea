"""What the benchmarks share: the public data, timing, and a figure printed beside its target."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from pathlib import Path

DATA = Path(os.environ.get("BROTE_BENCHMARK_DATA") or Path(__file__).resolve().parents[2] / "shared" / "data")
STATES = {
    series: DATA / "mexico-states" / f"Casos_Diarios_Estado_Nacional_{name}_20230625.csv"
    for series, name in [("cases", "Confirmados"), ("deaths", "Defunciones")]
}
TOWNS = DATA / "mexico-municipalities" / "Casos_Diarios_Municipio_Confirmados_20220402.csv"
STATE_FILES = [f"{series}={path}" for series, path in STATES.items()]


def seconds(function: Callable[[], object], runs: int = 7) -> float:
    """The median time of a call, after one to warm up. Quick calls are timed in groups."""
    function()
    began = time.perf_counter()
    function()
    repeats = max(1, int(0.05 / (time.perf_counter() - began)))
    times = []
    for _ in range(runs):
        began = time.perf_counter()
        for _ in range(repeats):
            function()
        times.append((time.perf_counter() - began) / repeats)
    return statistics.median(times)


def ratio(slow: Callable[[], object], quick: Callable[[], object], rounds: int = 9) -> float:
    """The median ratio of times taken in turn, which holds while a shared machine's speed drifts."""
    return statistics.median(seconds(slow, 1) / seconds(quick, 1) for _ in range(rounds))


def command(
    *arguments: object, environment: Mapping[str, str] | None = None, python: str = sys.executable
) -> tuple[float, float]:
    """Run `brote` as a user does. Give its seconds, and the peak GB of it and its workers together."""
    import psutil

    with tempfile.TemporaryFile() as log:
        began, peak = time.perf_counter(), 0
        line = [python, "-m", "brote", *map(str, arguments)]
        process = psutil.Popen(line, stdout=log, stderr=log, env={**os.environ, **(environment or {})})
        while True:
            try:
                peak = max(peak, sum(one.memory_info().rss for one in [process, *process.children()]))
                process.wait(0.02 if time.perf_counter() - began < 2 else 0.1)
                break
            except (psutil.TimeoutExpired, psutil.NoSuchProcess, subprocess.TimeoutExpired):
                continue
        elapsed = time.perf_counter() - began
        if process.returncode:
            log.seek(0)
            raise SystemExit(log.read().decode())
    return elapsed, peak / 1e9


def show(
    what: str, value: float, unit: str = "", *, most: float | None = None, least: float | None = None
) -> None:
    limits = [f"{sign} {limit:g}" for sign, limit in [(">=", least), ("<=", most)] if limit is not None]
    met = (least is None or value >= least) and (most is None or value <= most)
    verdict = f"  target {', '.join(limits)}: {'met' if met else 'MISSED'}" if limits else ""
    print(
        f"{what:66}{value:12,.{0 if abs(value) >= 100 else 3 if abs(value) < 10 else 1}f} {unit:4}{verdict}",
        flush=True,
    )
