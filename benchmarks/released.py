"""Check that whatever an earlier release offered still works, and that its files open whole.

    python benchmarks/released.py PYTHON

PYTHON is the interpreter of an environment that has that release. It and this one each run `use`, a script of
every public name, keyword and flag of 0.1.0, and what they write is compared. With `--surface`, this prints
the installed release's names and flags, as kept in tests/api/released.json.
"""

import contextlib
import inspect
import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tempfile
import time
import urllib.request
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
import typer.main

import brote
import brote.cli

TABLES = "data parameters fitted curves quality key_dates forecast outlook weights track_record nowcast"
MODELS = (
    "behaviour hermosillo hermosillo-1 hermosillo-3 key-dates key-dates-2022 "
    "seiard seir seirs sir superspreading"
)
MEMBERS = {
    "Analysis": "R0 R0_formula R0_latex converged doubling_time elasticities equilibrium growth_rate "
    "intervals notes reproduction routes save sobol stable summary to_json",
    "Backtest": "fits forecasts save scores scores_by_date scores_by_region summary",
    "Counts": "between country inputs notes only regions repaired table to_csv",
    "Model": "about compartments name start to_toml with_values",
    "Richards": "curve draws notes table",
    "Run": f"best country diagnostics draws members model notes region save summary {TABLES}",
    "Runs": "failed forecast items save summary",
    "Scenarios": "by_draw converged curves notes outcomes save summary",
    "Study": "checks save source summary tables title warnings",
    "Sweep": "converged notes optimum save summary table",
}
READING = {
    "country": "MX",
    "population": 3e6,
    "since": "2020-04-05",
    "until": "2020-07-25",
    "column": {"cases": "n"},
    "kind": {"cases": "new"},
    "where": {"test": "pcr"},
    "add_up": ["ward"],
    "sheet": "counts.csv",
    "layout": "down",
    "date_column": "when",
    "region_column": "town",
    "date_order": "dmy",
    "date_marks": "end",
    "week_system": "epi",
    "period": 1,
    "decimal": "comma",
    "separator": "|",
    "encoding": "latin-1",
}
NO_CHANCE = re.compile(r"(printed|python)-(read|rt|fatality|simulate|calendar)\b")  # the same numbers are due
USED = defaultdict(set)


def surface():
    """Each function's arguments and each command's flags, with what they are by default."""

    def arguments(function):
        return {
            one.name: [one.kind.name, "required" if one.default is one.empty else repr(one.default)]
            for one in inspect.signature(function).parameters.values()
        }

    def flags(command):
        return {
            flag: [
                one.param_type_name + (", repeated" if one.multiple or one.nargs < 0 else ""),
                "required" if one.required else str(one.default),
            ]
            for one in command.params
            for flag in one.opts
        }

    found = {name: getattr(brote, name) for name in sorted(brote.__all__)}
    commands = typer.main.get_command(brote.cli.build()).commands
    return {name: arguments(one) if inspect.isfunction(one) else {} for name, one in found.items()} | {
        f"brote {name}": flags(command) for name, command in commands.items()
    }


def command(line):
    """Run a command, and keep what it prints."""
    words = shlex.split(line)
    name = f"printed-{words[0]}-{len(list(Path().glob(f'printed-{words[0]}-*')))}.txt"
    USED[f"brote {words[0]}"] |= set(words)
    with open(name, "w", encoding="utf-8") as file, contextlib.redirect_stdout(file):
        try:
            brote.cli.main(words)
        except SystemExit as stop:
            assert not stop.code, line


def call(name, *arguments, **keywords):
    """Call a public function, look at each member of its result, and save that."""
    result = getattr(brote, name)(*arguments, **keywords)
    USED[name] |= set(keywords)
    for kind, members in MEMBERS.items():
        if isinstance(result, getattr(brote, kind)):
            USED[kind] |= {member for member in members.split() if getattr(result, member) is not ...}
    place = f"python-{name}-{len(list(Path().glob(f'python-{name}-*')))}"
    if hasattr(result, "save"):
        assert result.summary("es")
        result.save(place, lang="es")
    elif isinstance(table := getattr(result, "table", result), pd.DataFrame):
        table.to_csv(f"{place}.csv", index=False)
    return result


def write_inputs():
    """Files that need every reading option, with earlier releases, a calendar and scenarios."""
    table = brote.example().table.pivot(index="date", columns="series", values="count").astype(int)
    table = table.iloc[30:230].set_axis(pd.date_range("2020-04-01", periods=200, name="date"))
    rows = pd.concat(
        pd.DataFrame({"when": table.index.strftime("%d/%m/%Y"), "n": table.cases, "deaths": table.deaths})
        .assign(town=town, ward=ward, test=test)
        for town in ("Álamos", "Ures")
        for ward in ("north", "south")
        for test in ("pcr", "antigen")
    )  # fmt: skip
    packing = {"method": "zip", "archive_name": "counts.csv"}
    rows.to_csv("odd.zip", sep="|", index=False, encoding="latin-1", compression=packing)
    towns = pd.concat(table[["cases"]].assign(region=name, population=3e6) for name in ("Norte", "Sur"))
    Path("releases").mkdir()
    for last in pd.date_range("2020-06-06", periods=9, freq="7D"):
        known = towns[towns.index <= last]
        late = 1 - 0.5 ** ((last - known.index).days + 1)
        known.assign(cases=(known.cases * late).round()).to_csv(f"releases/{last.date()}.csv")
    Path("dates.csv").write_text("date,name\n2020-05-10,Fair\n2020-06-20,Feast\n", encoding="utf-8")
    Path("plans.toml").write_text(
        '[scenarios.half]\nscale = [{ name = "beta", by = 0.5, from = 20 }]\n', encoding="utf-8"
    )


def use_commands(scheduler, data):
    def flag(name, value):
        value = "=".join(*value.items()) if isinstance(value, dict) else np.ravel(value)[0]
        return f"--{name.replace('_', '-')} '{value}'"

    odd = "cases=odd.zip --region alamos " + " ".join(flag(*option) for option in READING.items())
    page = "--seed 2 --jobs 1 --lang es --figures svg"
    job = f"--model seir --set gamma=0.2 --method laplace --samples 100 --calendar dates.csv {page}"
    draws = "--draws prior --samples 64 --set gamma=0.2 --country MX --population 1e6 --quantity I"
    late = "cases=releases/2020-08-01.csv --vintages releases --region all --country MX --model seir"
    command(f"demo -o demo --method laplace {page}")
    command(f"read {odd} --lang es")
    for name, more in [
        ("fit", ""),
        ("forecast", "--weeks 2"),
        ("backtest", "--weeks 1 --from 2020-07-04 --to 2020-07-18 --every 14"),
    ]:
        command(f"{name} {odd} {job} {more} -o {name}")
        command(f"{name} {late} --method laplace {more} --scheduler {scheduler} --output {name}-late")
    command("report forecast --lang en --figures png")
    command(f"scenarios seir plans.toml --days 60 --capacity I=500 {draws} {page} -o scenarios")
    command(
        f"sweep seir sigma=0.2:0.4:3 --days 60 --capacity I=500 --minimize peak(I) {draws} {page} -o sweep"
    )
    command(f"analyze seir --json --day 3 --days 60 {draws} {page} -o analyze")
    command("simulate hermosillo --days 99 --scenario late-7 --set lift=0.1 --country MX --population 9e5")
    command("simulate sir --days 9 -o sir.csv")
    command("calendar PE --year 2025 --days-off --lang es")
    command(f"rt {odd} --si-mean 4.7 --si-sd 2.9 --window 5")
    command(f"fatality deaths=odd.zip {odd} --lag 7")
    command(f"richards {odd} --split 2020-06-01 --final-size 1:1e6 --seed 2")
    command("models sir --kernel")
    for name in MODELS.split():
        command(f"models {name} -o model-{name}.toml")
    for folder in ("--data", "-o"):
        command(f"data hermosillo {folder} '{data}'")
    command(f"reproduce hermosillo --data '{data}' --seed 2 --lang es --figures svg -o study")


def use_app():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    words = f"app --port {port} --host 127.0.0.1 --no-browser --lang es --max-upload 5".split()
    USED["brote app"] |= set(words)
    address = f"http://127.0.0.1:{port}/"
    process = subprocess.Popen([sys.executable, "-m", "brote", *words])
    try:
        while process.poll() is None:
            with contextlib.suppress(OSError), urllib.request.urlopen(address):
                break
            time.sleep(0.2)
        assert urllib.request.urlopen(f"{address}brote.js").read()
    finally:
        process.terminate()


def use_python(scheduler, data):
    told = {"seed": 2, "progress": lambda step, done, total: None}
    odd = call("read", {"cases": "odd.zip"}, deaths="odd.zip", region="Ures", **READING)
    assert odd.only("Ures").between("2020-05-01", "2020-06-01").repaired().to_csv()
    counts = brote.read(cases="releases/2020-08-01.csv", country="MX")
    model = call("load_model", "seir").with_values({"sigma": 0.3})
    job = {"model": model, "set": {"gamma": 0.2}, "method": "laplace", "samples": 100, "jobs": 1, **told}
    job |= {"calendar": "dates.csv", "vintages": "releases"}
    page = {"until": "2020-07-25", "lang": "es", "figures": "svg"}
    call("fit", counts, region="all", scheduler=scheduler, output="many", **job, **page)
    call("forecast", counts, region="Sur", weeks=2, scheduler=None, output="one", **job, **page)
    dates = {"first": "2020-07-04", "last": "2020-07-18", "every": 14, "weeks": 1}
    call("backtest", counts, region="Sur", scheduler=None, **dates, **job)
    for method in ("nuts", "twalk", "least-squares"):
        call("fit", counts, region="Sur", model="seir", method=method, until="2020-05-15")
    assert call("example").regions
    call("open_run", "one")
    place = {"set": {"gamma": 0.2}, "country": "MX", "population": 1e6, "quantities": ["I"], "days": 60}
    draws = {"draws": "prior", "samples": 64, **place}
    call("simulate", "seir", scenario=None, draws=pd.DataFrame({"sigma": [0.2, 0.3]}), **place)
    call("analyze", "seir", day=3, seed=2, **draws)
    call("scenarios", "seir", scenarios="plans.toml", capacity={"I": 500}, **draws, **told)
    call("sweep", "seir", {"sigma": (0.2, 0.4, 3)}, minimize="peak(I)", capacity={"I": 500}, **draws, **told)
    call("rt", odd, si_mean=4.7, si_sd=2.9, window=5, region="Ures", series="cases")
    call("fatality", odd, lag=[7, 14], region="Ures", cases="cases", deaths="deaths")
    curve = {"split": ["2020-06-01"], "final_size": (1, 1e6), "region": "Ures", "series": "cases"}
    assert len(call("richards", odd, **curve, **told).curve(days=14))
    call("calendar", "MX", 2021, days_off=True, lang="es")
    call("download", "hermosillo", folder=data, progress=None)
    call("reproduce", "hermosillo", data=data, **told)
    with contextlib.suppress(brote.InputError):
        brote.load_model("none such")
    USED["InputError"] = set()


def use(data):
    """Use everything, in the working folder."""
    from distributed import LocalCluster

    os.environ["BROTE_DATA_URL"] = "http://127.0.0.1:9"  # the files are there, so none is fetched
    write_inputs()
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0", "processes": False}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        use_commands(cluster.scheduler_address, data)
        use_python(cluster.scheduler_address, data)
    use_app()


def unused(offered):
    """The names, keywords and flags that `use` left out. Arguments that go by position are in every call."""
    for name, arguments in offered.items():
        if name not in USED:
            yield name
        for key, (kind, default) in arguments.items():
            by_position = kind.startswith(("argument", "VAR", "POSITIONAL_ONLY")) or (
                kind.startswith("POSITIONAL") and default == "required"
            )
            if not by_position and not ({key, "-o"} if key == "--output" else {key}) & USED[name]:
                yield f"{name} {key}"


def keys(content, above=""):
    for key, value in content.items() if isinstance(content, dict) else ():
        yield above + key
        if key not in ("versions", "seconds"):
            yield from keys(value, f"{above}{key}.")


def losses(old, new):
    """The files, columns and keys of `old` that `new` lacks, and the numbers free of chance that differ."""
    for file in sorted(path for path in old.rglob("*") if path.is_file() and path.stat().st_size):
        name = file.relative_to(old)
        if not (new / name).exists():
            yield f"{name} is not written"
        elif NO_CHANCE.match(str(name)) or file.suffix == ".csv":
            before, now = pd.read_csv(file), pd.read_csv(new / name)
            if list(now)[: before.shape[1]] != list(before):
                yield f"{name} had the columns {list(before)}, and has {list(now)}"
            elif NO_CHANCE.match(str(name)):
                try:
                    pd.testing.assert_frame_equal(now[list(before)], before, rtol=1e-4, check_dtype=False)
                except AssertionError as error:
                    yield f"{name}: {str(error)[:300]}"
        elif file.suffix == ".json" and file.name != "summary.json":  # which is brote's own note
            before, now = (set(keys(json.loads(path.read_bytes()))) for path in (file, new / name))
            if before - now:
                yield f"{name} lacks {sorted(before - now)}"


def reopen(old):
    """Open each run folder and model file, hold the tables to the files, and put the runs to use."""
    import h5py

    folders = [file.parent for file in sorted(old.rglob("run.json"))]
    for folder in folders:
        run = brote.open_run(folder)
        if isinstance(run, brote.Run):
            tables = {file: getattr(run, file.stem) for file in folder.glob("*.csv")}
            tables |= {file: run.members[file.stem] for file in folder.glob("members/*.csv")}
            for file, table in tables.items():
                stored = pd.read_csv(file)
                numbers = stored.select_dtypes("number")
                assert set(stored) <= set(table) and len(stored) == len(table), file
                np.testing.assert_allclose(table[list(numbers)].astype(float), numbers, err_msg=str(file))
            with h5py.File(folder / "posterior.nc") as stored:
                np.testing.assert_array_equal(run.draws["seeds"], np.ravel(stored["posterior/seeds"]))
            assert brote.analyze(run, samples=20).R0 > 0
            lower = {"lower": {"scale": [{"name": "beta", "by": 0.5, "from": 20}]}}
            assert len(brote.scenarios(run, lower, days=9, samples=20).outcomes)
        else:
            assert {type(one) for one in run.values()} == {brote.Run}
        command(f"report '{folder}'")
    for file in old.glob("model-*.toml"):
        assert brote.load_model(file).compartments
    return len(folders)


def main(python):
    from measure import DATA, show

    with tempfile.TemporaryDirectory() as scratch:
        old, new = Path(scratch, "old"), Path(scratch, "new")
        data = shutil.copytree(DATA / "hermosillo", Path(scratch, "data", "hermosillo")).parent
        old.mkdir(), new.mkdir()
        line = [python, Path(__file__).resolve()]
        alone = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
        offered = json.loads(subprocess.check_output([*line, "--surface"], env=alone))
        subprocess.run([*line, "--use", data], cwd=old, env=alone, check=True)
        with contextlib.chdir(new):
            use(data)
            faults = [f"{name} is not tried" for name in unused(offered)] + list(losses(old, new))
            show("Run folders of the release that open whole", reopen(old))
    show("Names and commands", len(offered))
    show("Their arguments and flags", sum(map(len, offered.values())))
    show("Faults", len(faults), most=0)
    sys.exit("\n".join(faults) or 0)


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["--surface"]:
            lines = [f"{json.dumps(name)}: {json.dumps(content)}" for name, content in surface().items()]
            print("{\n" + ",\n".join(lines) + "\n}")
        case ["--use", data]:
            use(data)
        case [python] if not python.startswith("-"):
            main(os.path.abspath(python))
        case _:
            sys.exit(__doc__)
