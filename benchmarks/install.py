"""Install brote as a user does, and run the demo and a weekly update outside the checkout, with no network.

    python benchmarks/install.py [--uv PATH]

One environment gets a wheel. Another gets the last commit by its git URL, beside the latest PyMC. The network
is taken away with Linux's `unshare`.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
COMMANDS = [
    "demo -o demo",
    "example -o practice",
    "weekly dengue cases=practice/dengue-32.csv --disease dengue --map practice/map.geojson --lang es",
    "weekly dengue cases=practice/dengue-33.csv",
]
CHECK = """
import brote, importlib.metadata as installed, importlib.util
run = brote.open_run("demo")
assert run.diagnostics["converged"] and "pretrained" in run.members
assert "pretrained" in brote.open_run("dengue/runs/2025-08-16")["Costa"].members
if importlib.util.find_spec("pymc"):
    import arviz, pymc
    print("beside PyMC", installed.version("pymc"), "and ArviZ", installed.version("arviz"))
    assert float(arviz.rhat(run.to_arviz())["beta"].max()) < 1.05
"""


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--uv", default="uv")
    uv = parser.parse_args().uv
    with tempfile.TemporaryDirectory() as scratch:
        clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        clean["BROTE_CACHE"] = f"{scratch}/cache"

        def run(*line, cwd=scratch):
            subprocess.run(line, cwd=cwd, env=clean, check=True, stdout=subprocess.DEVNULL)

        run(uv, "build", "--quiet", ROOT, "--out-dir", "dist")  # by way of the source distribution
        ways = {
            "wheel": [*Path(scratch).glob("dist/*.whl")],
            "git": [f"brote @ git+{ROOT.as_uri()}@{head()}", "pymc"],
        }
        for way, wanted in ways.items():
            (folder := Path(scratch, way)).mkdir()
            run(uv, "venv", "--quiet", "--python", sys.executable, folder / "env")
            run(uv, "pip", "install", "--quiet", "--python", folder / "env", *wanted)
            offline = ["unshare", "--net", "--map-root-user"]
            for command in COMMANDS:
                run(*offline, folder / "env/bin/brote", *command.split(), cwd=folder)
            subprocess.run(
                [*offline, folder / "env/bin/python", "-c", CHECK], cwd=folder, env=clean, check=True
            )
            print(f"From {way}: the demo and two weekly updates ran offline, with the pretrained member.")


def head():
    return subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()


if __name__ == "__main__":
    main()
