"""A whole country in one command.

python benchmarks/regions.py [laplace] [nuts] [municipalities]
"""

import json
import sys
import tempfile
from pathlib import Path

from measure import STATE_FILES, TOWNS, command, show


def forecast(what: str, *arguments: object, most: float | None = None, memory: float | None = None) -> float:
    with tempfile.TemporaryDirectory() as scratch:
        elapsed, peak = command("forecast", *arguments, "-o", Path(scratch) / "run")
        run = json.loads((Path(scratch) / "run" / "run.json").read_bytes())
    stuck = run["not_converged"]
    show(what, elapsed, "s", most=most)
    show("  peak memory of all processes", peak, "GB", most=memory)
    print(f"  {len(run['regions'])} fitted; {len(stuck)} not converged: {stuck[:9]}")
    if run["failed"]:
        empty = sum("no count above 0" in reason for reason in run["failed"].values())
        others = [reason for reason in run["failed"].values() if "no count above 0" not in reason]
        print(f"  {empty} have no cases; {len(others)} failed otherwise: {others[:3]}")
    return elapsed


wanted = sys.argv[1:] or ["laplace", "nuts", "municipalities"]
with tempfile.TemporaryDirectory() as warm:
    command("demo", "--method", "laplace", "-o", warm)
if "laplace" in wanted:
    quick = *STATE_FILES, "--method", "laplace"
    both = forecast("32 states, the whole file, laplace", *quick, "--region", "all", most=45)
    one = forecast("  on one core", *quick, "--region", "all", "--jobs", 1)
    show("One core over two", one / both, "x", least=1.7)
    three, thirty = ([f"--region={code:02}" for code in range(1, count + 1)] for count in (3, 30))
    show(
        "Ten times the regions",
        forecast("30 states", *quick, *thirty) / forecast("3 states", *quick, *three),
        "x",
        most=12,
    )
if "nuts" in wanted:
    forecast("32 states, the whole file, NUTS", *STATE_FILES, "--region", "all", most=360)
if "municipalities" in wanted:
    forecast(
        "2,457 municipalities, laplace",
        f"cases={TOWNS}",
        "--region",
        "all",
        "--method",
        "laplace",
        most=1200,
        memory=2,
    )
