"""Whole commands, timed in turn with those of an earlier commit.

    git worktree add ../earlier 9c4360b && python -m venv ../earlier/.venv
    ../earlier/.venv/bin/pip install ../earlier
    python benchmarks/commands.py --against ../earlier [--quick] [JOB ...]

In full it takes over an hour, nearly all of it the earlier commit's. `--quick` gives the three longest jobs
files of fewer regions, and says so in their rows. Start-up then weighs more, which lowers their ratios.
"""

import argparse
import json
import statistics
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd
from measure import STATES, TOWNS, command, show

JOBS = ("first", "state", "laplace", "nuts", "towns", "none", "backtest")


@dataclass(frozen=True)
class Commit:
    name: str
    python: str
    source: Path
    folder: Path  # for its cache and its output

    def run(self, arguments, cache="cache"):
        """The seconds that a command takes, and the folder that it wrote."""
        output = Path(tempfile.mkdtemp(dir=self.folder)) / "run"
        environment = {
            "PYTHONPATH": str(self.source),
            "BROTE_CACHE": str(self.folder / cache),
            "PYTHONDONTWRITEBYTECODE": "",
        }
        return command(*arguments, "-o", output, environment=environment, python=self.python)[0], output


def outcome(folder):
    """What shows that the time bought the same: fits that converged, or a backtest's scores."""
    if (folder / "scores.csv").exists():
        rows = pd.read_csv(folder / "scores.csv").query("model_id == 'ensemble' and horizon == 'all'")
        return "; ".join(
            f"{row.target}: relative WIS {row.relative_wis:.3f}, log {row.relative_log_wis:.3f}, "
            f"95% coverage {row.coverage_95:.3f}"
            for row in rows.itertuples()
        )
    run = json.loads((folder / "run.json").read_bytes())
    if "regions" not in run:
        return "converged: {converged}; R-hat {max_rhat:.3f}, ESS {min_ess:.0f}".format(**run["diagnostics"])
    return ", ".join(f"{len(run[key])} {key}" for key in ("regions", "not_converged", "failed"))


def compare(what, commits, arguments, *, least, runs=1, empty=False):
    times, folders = {commit: [] for commit in commits}, {}
    for turn in range(runs):
        for commit in commits:
            cache = f"empty-{turn}" if empty and turn else "cache"
            elapsed, folders[commit] = commit.run(arguments, cache)
            times[commit].append(elapsed)
    earlier, now = (statistics.median(times[commit]) for commit in commits)
    show(what + (f"; median of {runs}" if runs > 1 else ""), earlier / now, "x", least=least)
    for commit, elapsed in zip(commits, (earlier, now), strict=True):
        print(f"    {commit.name:8}{elapsed:7.1f} s  {outcome(folders[commit])}", flush=True)


def thinned(file, every, folder):
    """A file of every so many of the regions, which are its rows."""
    if every == 1:
        return file
    heading, *rows = file.read_bytes().splitlines(keepends=True)
    (folder / file.name).write_bytes(b"".join([heading, *rows[every // 2 :: every]]))
    return folder / file.name


def main(given, scratch):
    python = given.python or next(map(str, given.against.glob(".venv/bin/python")), sys.executable)
    commits = (
        Commit("earlier", python, given.against.resolve() / "src", scratch / "earlier"),
        Commit("now", sys.executable, Path(__file__).resolve().parents[1] / "src", scratch / "now"),
    )
    wanted, now = given.jobs or JOBS, commits[1]
    states = [f"{series}={file}" for series, file in STATES.items()]
    sonora = "forecast", *states, "--region", "Sonora", "--until", "2021-10-30"
    for commit in commits:
        commit.folder.mkdir()
        # Python's own bytecode is no part of brote's cache. Where the first run is not timed, this is it.
        commit.run(sonora, "other" if "first" in wanted else "cache")
    if "first" in wanted:
        compare(
            "One state by NUTS, from an empty cache",
            commits,
            sonora,
            least=2,
            runs=1 if given.quick else 3,
            empty=True,
        )
    if "state" in wanted:
        compare("One state by NUTS, to the report", commits, sonora, least=2, runs=3)
    everywhere, laplace = ("--region", "all"), ("--method", "laplace")
    if "laplace" in wanted:
        job = "forecast", *states, *everywhere, *laplace, "--until", "2022-01-31"
        compare("32 states by laplace, to January 2022", commits, job, least=2)

    label = "SUBSET, 4 of the 32" if given.quick else "32"
    states = [
        f"{series}={thinned(file, 8 if given.quick else 1, scratch)}" for series, file in STATES.items()
    ]
    if "nuts" in wanted:
        compare(
            f"{label} states by NUTS, the whole file", commits, ["forecast", *states, *everywhere], least=3
        )
    if "towns" in wanted:
        job = "forecast", f"cases={thinned(TOWNS, 20 if given.quick else 1, scratch)}", *everywhere, *laplace
        towns = "SUBSET, 123 of the 2,457" if given.quick else "2,457"
        compare(f"{towns} municipalities by laplace", commits, job, least=3)
    if "none" in wanted:
        elapsed, folder = now.run(["forecast", f"cases={TOWNS}", *everywhere, "--model", "none"])
        show("2,457 municipalities, --model none", elapsed, "s", most=90)
        show(
            "  on disk", sum(path.stat().st_blocks for path in folder.rglob("*")) * 512 / 1e6, "MB", most=200
        )
    if "backtest" in wanted:
        job = "backtest", *states, "--from", "2021-04-03", "--to", "2023-04-29"
        compare(f"Backtest of {label} states at 109 origins", commits, job, least=2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"by default all: {', '.join(JOBS)}")
    parser.add_argument("--against", type=Path, required=True, metavar="DIR", help="the earlier checkout")
    parser.add_argument(
        "--python", help="one with its dependencies; by default that of its .venv, or this one"
    )
    parser.add_argument("--quick", action="store_true")
    arguments = parser.parse_args()
    if unknown := set(arguments.jobs) - set(JOBS):
        parser.error(f"there is no job {unknown.pop()}")
    with tempfile.TemporaryDirectory() as folder:
        main(arguments, Path(folder))
