"""Make the pretrained member's weights and the ensemble's weighting, and print how they did in the trials.

Run: python training/train.py [--data DIR]     It needs `pip install torch`.

Each step is kept in training/output/, and is not made again while it is there.
"""

import argparse
import json
import os
import pickle
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the steps run side by side

import numpy as np
from corpus import CUT, Source, corpus
from examples import Examples, draw_examples
from hindcasts import Cases, cases_of, run_trial
from simulations import simulations
from validation import FOLDS, TRIALS
from weighting import learn_weighting, report

from brote.forecasting import ensemble
from brote.forecasting.members.pretrained.network import Network, Seen

ROOT = Path(__file__).resolve().parents[1]
PACKAGE, OUTPUT = ROOT / "src/brote/forecasting", ROOT / "training/output"
BATCHES, EXAMPLES, COUNTRIES = 2, 900_000, 700  # batches of examples, each with simulations of its own
SIMULATED = 0.7  # their share, against about 0.77 for the real counts
FAMILIES, FAMILIES_IN_A_FOLD = 4, 2


def kept(name: str, make: Callable[[], Any]) -> Any:
    path = OUTPUT / f"{name}.pickle"
    if not path.exists():
        began = time.process_time()
        path.with_suffix(".part").write_bytes(pickle.dumps(make()))
        path.with_suffix(".part").rename(path)
        print(f"{name}: {time.process_time() - began:.0f} s", flush=True)
    return pickle.loads(path.read_bytes())


@cache
def sources(data: Path) -> list[Source]:
    return kept("corpus", lambda: corpus(data))


def examples(data: Path, batch: int) -> Examples:
    def draw() -> Examples:
        random = np.random.default_rng(batch)
        return draw_examples([*sources(data), *simulations(COUNTRIES, SIMULATED, random)], EXAMPLES, random)

    return kept(f"examples-{batch}", draw)


def family(data: Path, fold: int | None, seed: int) -> dict[str | None, Any]:
    """A generalist and its specialists, trained on everything or on what a fold keeps."""

    def train() -> dict[str | None, Any]:
        from learn import DIETS, Recipe, learn, specialise

        batches = (vars(examples(data, batch)).values() for batch in range(BATCHES))
        found = Examples(*map(np.concatenate, zip(*batches, strict=True)))
        rows = np.arange(len(found.end))
        rows = rows if fold is None else rows[FOLDS[fold].keeps(found.country, found.end)]
        general = learn(found, rows, Recipe(), seed)
        return {None: general} | {name: specialise(found, rows, general, name, seed) for name in DIETS}

    return kept(f"network-{'all' if fold is None else fold}-{seed}", train)


def network(data: Path, fold: int | None) -> Network:
    families = [family(data, fold, seed) for seed in range(FAMILIES if fold is None else FAMILIES_IN_A_FOLD)]
    diseases, nets = zip(*((name, one[name]) for name in families[0] for one in families), strict=True)
    stacked = tuple(tuple(map(np.stack, zip(*layer, strict=True))) for layer in zip(*nets, strict=True))
    spans: dict[tuple[str, str], list] = {}
    for source in (
        sources(data) if fold is None else ()
    ):  # a fold's networks forecast only what they never saw
        spans.setdefault((source.disease, source.country), []).extend(
            source.table.dropna(how="all").index[[0, -1]].date
        )
    return Network(
        stacked,
        diseases,
        tuple(Seen(*key, min(days), max(days)) for key, days in sorted(spans.items())),
        CUT.date(),
    )


def cases(data: Path, number: int) -> list[Cases]:
    """A trial's cases; for COVID-19 and every third trial, also those without `pretrained`."""

    def gather() -> list[Cases]:
        found = kept(f"hindcasts-{number}", lambda: run_trial(TRIALS[number], sources(data)))
        bare = cases_of(found, None) if found.final.disease == "covid-19" or number % 3 == 1 else ()
        return [*cases_of(found, network(data, TRIALS[number].fold)), *bare]

    return kept(f"cases-{number}", gather)


def _discarding(step: Callable[..., Any], *arguments: Any) -> None:
    step(*arguments)


def main(data: Path, jobs: int) -> None:
    began = time.perf_counter()
    OUTPUT.mkdir(exist_ok=True)
    sources(data)
    nets = [(None, seed) for seed in range(FAMILIES)]
    nets += [(fold, seed) for fold in range(len(FOLDS)) for seed in range(FAMILIES_IN_A_FOLD)]
    with ProcessPoolExecutor(jobs) as pool:
        list(pool.map(partial(_discarding, examples, data), range(BATCHES)))
        list(pool.map(partial(family, data), *zip(*nets, strict=True)))
        network(data, None).save(PACKAGE / "members/pretrained/weights.npz")
        trials = [one for found in pool.map(partial(cases, data), range(len(TRIALS))) for one in found]
    weighting = kept("weighting", lambda: learn_weighting(trials))
    stored = {"format": ensemble.FORMAT, "situations": ensemble.SITUATIONS, **asdict(weighting)}
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in stored.items())
    (PACKAGE / "weighting.json").write_text("{\n" + lines + "\n}\n", encoding="utf-8")
    print(report(weighting, [one for one in trials if one.facts[:, -1].any()]).round(3).to_string())
    print(f"{(time.perf_counter() - began) / 60:.1f} minutes")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data")
    parser.add_argument("--jobs", type=int, default=2)
    main(**vars(parser.parse_args()))
