"""Damage brote's TOML and JSON files at random: each must give a result or a clear error.

python benchmarks/fuzz.py [ATTEMPTS] [FIRST_SEED] [KIND...], where a KIND is model, weekly, disease, tasks or
map. Each attempt has 5 s of CPU, and the process 4 GB. The tests run the first seeds of each kind.

A kind of file is a function that damages a sample and then uses it as a command would.
"""

import copy
import datetime as dt
import json
import random
import signal
import sys
import tempfile
import time
import tomllib
import traceback
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import Any
from unittest.mock import patch

import tomli_w

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

import brote
from brote.chance import STREAM, streams
from brote.chance.paths import prepare_paths
from brote.data import Region
from brote.diseases import disease_names, disease_text
from brote.engine.generate import gradient_source
from brote.engine.program import program_for
from brote.engine.solve import prepare
from brote.model import parse_model
from brote.model.load import shipped_names, shipped_text
from brote.reporting.bulletin.maps import Mark, Shade, outline_map
from brote.routine import read_outlines
from brote.runs.folder import read_record
from brote.text import Language
from tests.seasons import QUICK, seasons

SECONDS, BYTES = 5, 4 << 30
SAMPLES = Path(__file__).with_name("fuzz_samples")
STATES = {"Jalisco": 400, "Colima": 60}
VALUES: list[Any] = [
    *(0, 1, -1, 7, 0.5, 1e-300, 1e300, 10**9, 10**30, 10**400, float("nan"), float("inf"), True, False, None),
    *("", " ", "x", "7", "none", "a\0b", "ñ\n", "{file}", "--set", "../up.csv", ".", "x" * 5000, "1/0", "t"),
    *(
        "uniform(0, 1)",
        "S -> E",
        "age",
        "2020-03-01",
        [],
        [1],
        ["S"],
        [[1]],
        [None],
        ["age", "age"],
        [0, "x"],
    ),
    *({}, {"a": 1}, [{}], {"cases": []}, list(range(3000)), dt.date.min, dt.date.max, dt.time(12)),
    dt.datetime(2020, 3, 1, 5, tzinfo=dt.UTC),
]
PIECES = [*"()+-*/,.[]{}=\"'\n#<:0\0ñ", "**", "->", "1e308", "sum(", "mix(", "[age]", " + 1", "[" * 3000]
SAVED_AS = ["utf-8"] * 7 + ["utf-8-sig", "utf-16", "cp1252"]


def places_in(tree: Any) -> Iterator[tuple[Any, Any]]:
    """Yield each table or list with each of its keys, and only the first few of a list."""
    for key in list(tree) if isinstance(tree, dict) else range(min(len(tree), 3)):
        yield tree, key
        if isinstance(tree[key], dict | list):
            yield from places_in(tree[key])


def spliced(text: str, chance: random.Random) -> str:
    at = chance.randrange(len(text) + 1)
    return text[:at] + chance.choice(PIECES) + text[at + chance.choice([0, 0, 1, 3, 40]) :]


def damaged(sample: Any, dump: Callable[[Any], str], chance: random.Random, keys: str = "") -> bytes:
    """Return a document with a value or two changed, or else a piece of its text. `keys` may be added."""
    tree = copy.deepcopy(sample)
    if chance.random() < 0.1:
        return spliced(dump(tree), chance).encode(chance.choice(SAVED_AS), "replace")
    for _ in range(chance.choice([1, 1, 1, 2])):
        if not (places := list(places_in(tree))):
            break
        (holder, key), (other, its) = chance.choice(places), chance.choice(places)
        action = chance.choice(["value"] * 5 + ["remove", "copy", "wrap", "add", "add", "splice", "splice"])
        if action == "remove":
            del holder[key]
        elif action == "copy":
            holder[key] = copy.deepcopy(other[its])
        elif action == "wrap":
            holder[key] = [holder[key]] * chance.choice([1, 2])
        elif action == "splice" and isinstance(holder[key], str):
            holder[key] = spliced(holder[key], chance)
        else:
            if action == "add" and isinstance(holder, dict):
                key = chance.choice([*keys.split(), str(its), spliced(key, chance)])
            old = holder.get(key) if isinstance(holder, dict) else holder[key]
            alike = [value for value in VALUES if type(value) is type(old)]  # these get past the first check
            holder[key] = copy.deepcopy(chance.choice(chance.choice([VALUES, alike or VALUES])))
    try:
        return dump(tree).encode(chance.choice(SAVED_AS), "replace")
    except TypeError:  # TOML has no null, and JSON no dates
        return damaged(sample, dump, chance, keys)


@cache
def sample(name: str) -> Any:
    text = (SAMPLES / name).read_text(encoding="utf-8")
    return json.loads(text) if name.endswith("json") else tomllib.loads(text)


@cache
def cases() -> Any:
    return seasons(states=STATES).groupby("state").tail(12)


class Started(Exception):
    """Raised once all input has been accepted, in place of the long step."""


def stop_at_the_work(step: str, done: int, total: int) -> None:
    if not step.startswith("Reading"):
        raise Started


def model(chance: random.Random, folder: Path) -> None:
    """Everything up to the compiler, which would take seconds for each model."""
    whole = chance.choice(
        [sample("model.toml")] * 3 + [tomllib.loads(shipped_text(chance.choice(shipped_names())))]
    )
    text, table = tomli_w.dumps(whole).encode(), (SAMPLES / "contacts.csv").read_text(encoding="utf-8")
    if whole is sample("model.toml") and chance.random() < 0.2:
        table = spliced(table, chance)
    else:
        text = damaged(
            whole, tomli_w.dumps, chance, "dims file groups contact chance dimensions shares step sd"
        )
    (folder / "contacts.csv").write_text(table, encoding=chance.choice(SAVED_AS), errors="replace")
    (folder / "model.toml").write_bytes(text)
    read = brote.load_model(folder / "model.toml").for_country("MX")
    read = parse_model(read.with_layout(read.start or read.simulate_from, {}).to_toml(), name="model.toml")
    prepare(read, 30, {}, quantities=None, checked=True)
    prepare_paths(read, 30, {STREAM: streams(1, 2)}, read.compartments)
    if read.observations and not read.dimensions:
        compile(gradient_source(program_for(read)), "kernel", "exec")


def weekly(chance: random.Random, folder: Path) -> None:
    """A first week, of which one in ten goes on to its bulletin."""
    keys = "weeks samples calendar set map places sheet add_up period since layout encoding date_column"
    (folder / "weekly.toml").write_bytes(damaged(sample("weekly.toml"), tomli_w.dumps, chance, keys))
    progress = None if chance.random() < 0.1 else stop_at_the_work
    brote.weekly(folder, cases=cases(), jobs=1, progress=progress)


def disease(chance: random.Random, folder: Path) -> None:
    """A first week with a disease of the user's own, which the folder copies and reads again."""
    whole = tomllib.loads(disease_text(chance.choice(disease_names())))
    (file := folder / "disease.toml").write_bytes(
        damaged(whole, tomli_w.dumps, chance, "key_dates fit_days skip_look_back")
    )
    brote.weekly(folder / "week", cases=cases(), disease=file, progress=stop_at_the_work, **QUICK)


read_once = cache(read_record)


@cache
def forecast() -> Any:
    counts = brote.read(cases=cases())
    return brote.forecast(counts, region="all", model="none", **QUICK)


def tasks(chance: random.Random, folder: Path) -> None:
    (file := folder / "tasks.json").write_bytes(damaged(sample("tasks.json"), json.dumps, chance))
    samples = chance.choice([None, None, 20])
    with patch("brote.api.results.read_record", read_once):  # or the run's files would take most of the time
        brote.export(forecast(), to="hub", output=folder, tasks=file, model_id="a-b", samples=samples)


def geojson(chance: random.Random, folder: Path) -> None:
    regions = {name: Region(name) for name in STATES}
    outlines = read_outlines(damaged(sample("map.geojson"), json.dumps, chance), "map.geojson", regions, "MX")
    marks = {name: Mark(Shade("a", "#000"), "↑", name) for name in regions}
    drawing = outline_map(outlines, marks, []).drawn(Language())
    assert "nan" not in drawing and len(drawing) < 10**5


KINDS = {"model": model, "weekly": weekly, "disease": disease, "tasks": tasks, "map": geojson}


def attempt(kind: str, seed: int) -> bool:
    """Return whether the file was accepted. Any warning, and any error but a clear one, is raised."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="error"):
        try:
            with suppress(Started):
                KINDS[kind](random.Random(seed), Path(folder))
        except brote.InputError as error:
            assert error.file or kind in ("weekly", "tasks"), f"no file: {error}"
            assert all(Language("es")(part) != part for part in error.args if part), f"no Spanish: {error}"
            return False
    return True


def run(name: str, attempt: Callable[[int], bool], seeds: range) -> int:
    """Try each seed under the caps, print the first of each kind of fault, and return how many there are."""
    import resource

    def too_slow(*_: Any) -> None:
        raise SystemError(f"over {SECONDS} s")

    resource.setrlimit(resource.RLIMIT_DATA, (BYTES, BYTES))  # not addresses: V8 reserves far more
    signal.signal(signal.SIGPROF, too_slow)
    accepted, faults, slowest = 0, Counter[str](), 0.0
    start = time.process_time()
    for seed in seeds:
        began = time.process_time()
        signal.setitimer(signal.ITIMER_PROF, SECONDS)
        try:
            accepted += attempt(seed)
        except Exception as error:
            frames = traceback.extract_tb(
                (
                    error.__context__ if type(error) is AssertionError and error.__context__ else error
                ).__traceback__
            )
            frame = [
                frame for frame in frames if "brote" in Path(frame.filename).parts or frame is frames[0]
            ][-1]
            faults[place := f"{Path(frame.filename).name}:{frame.lineno} {type(error).__name__}"] += 1
            if faults[place] == 1:
                print(f"{name}, seed {seed}: {place} {error!s:.150}", flush=True)
        signal.setitimer(signal.ITIMER_PROF, 0)
        slowest = max(slowest, time.process_time() - began)
    refused = len(seeds) - accepted - faults.total()
    print(
        f"{name}: {accepted:,} accepted, {refused:,} refused, {faults.total()} faults (target 0); "
        f"{time.process_time() - start:.0f} s of CPU, and {slowest:.1f} s for the slowest"
    )
    return faults.total()


def main(attempts: str = "1000", first: str = "0", *kinds: str) -> None:
    seeds = range(int(first), int(first) + int(attempts))
    sys.exit(sum(run(kind, partial(attempt, kind), seeds) for kind in kinds or KINDS) > 0)


if __name__ == "__main__":
    main(*sys.argv[1:])
