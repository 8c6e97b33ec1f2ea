"""The files on which the manual's examples run: simulated counts, saved as a health office saves them."""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import pandas as pd

from brote.data import Counts
from brote.engine import solve
from brote.model import load_model
from brote.text import LANGUAGES, Language, Text

SIMULATED = Text("brote simulated every count in these files. None is of a real place or person.")
CONTENTS = {
    "school.xlsx": Text("An outbreak in a boarding school of 600 pupils, by day"),
    "dengue-32.csv, dengue-33.csv": Text("Dengue in six districts, as known in weeks 32 and 33 of 2025"),
    "earlier": Text("The same file, as known in each of the six weeks before"),
    "map.geojson, tasks.json": Text("The districts' outlines, and what a forecast hub might ask for"),
    "patients.csv": Text("A line list of suspected dengue, with a row for each person"),
    "cases.csv, deaths.csv": Text("Daily COVID-19 in Ejemplo, a state of three million people"),
    "wave.csv, sequences.csv": Text("Daily cases while a new variant takes over, and weekly sequences"),
}

# The manual's smallest model, and the values that its fit should find.
SCHOOL = """
compartments = ["S", "I", "R"]
parameters = { population = 600, beta = 0.75, gamma = 0.25 }
flows = { infection = "S -> I: beta * S * I / population", recovery = "I -> R: gamma * I" }
initial = { I = 2 }
"""
SCHOOL_START, SCHOOL_DAYS = dt.date(2025, 3, 2), 28

# People; the contact rate in 2025 over the usual one; and the corners of the outline.
DISTRICTS = {
    "Norte": (420_000, 0.93, [(0, 6), (1, 9), (5, 10), (9, 9), (8, 7), (4, 7)]),
    "Costa": (650_000, 1.22, [(0, 6), (4, 7), (3, 4), (4, 2), (2, 0), (1, 3)]),
    "Centro": (1_200_000, 1.0, [(4, 7), (6, 7), (7, 4), (3, 4)]),
    "Sierra": (180_000, 0.8, [(6, 7), (8, 7), (9, 9), (11, 6), (10, 4), (7, 4)]),
    "Valle": (310_000, 1.06, [(3, 4), (7, 4), (7, 1), (4, 2)]),
    "Selva": (240_000, 1.15, [(7, 4), (10, 4), (12, 2), (10, 0), (7, 1)]),
}
WEEK_33 = dt.date(2025, 8, 16)  # its Saturday
KNOWN = np.array([0.6, 0.85, 0.95, 0.99])  # the share of a week's cases that is in, after 0, 1, 2 and 3 weeks
DISPERSION = 60


def write_practice(folder: Path, state: Counts) -> None:
    """Write the files of `CONTENTS`, and a README.txt that lists them in each language."""
    for series, table in state.table.groupby("series"):
        (region,) = state.regions.values()
        table = table[["region", "date"]].assign(**{series: table["count"]}, population=region.population)
        _save(table, folder / f"{series}.csv")
    _school(folder)
    _dengue(folder)
    _map_and_hub(folder)
    _variant(folder)
    (folder / "README.txt").write_text("\n\n".join(map(contents, LANGUAGES)) + "\n", encoding="utf-8")


def contents(lang: str) -> str:
    """A line for each of the files, under one that says that they are simulated."""
    say = Language(lang)
    return "\n".join([say(SIMULATED), *(f"  {name:30}{say(about)}" for name, about in CONTENTS.items())])


def _save(table: pd.DataFrame, path: Path) -> None:
    table.to_csv(path, index=False, float_format="%.0f", lineterminator="\n")


def _noisy(mean: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return random.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + mean))


def _school(folder: Path) -> None:
    """A sheet as people keep one: under a title, in Spanish, with the day first and a total at the foot."""
    import xlsxwriter

    means = solve(load_model(SCHOOL), SCHOOL_DAYS, quantities=["infection"])["infection"][0, 1:]
    cases = np.random.default_rng(1).poisson(means).tolist()
    dates = pd.date_range(SCHOOL_START + dt.timedelta(1), periods=SCHOOL_DAYS).strftime("%d/%m/%Y")
    rows = [["Internado Ejemplo (simulado)"], [], ["Fecha", "Casos nuevos"], *zip(dates, cases, strict=True)]
    with xlsxwriter.Workbook(folder / "school.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.set_column(0, 1, 14)
        for number, row in enumerate([*rows, ["Total", sum(cases)]]):
            sheet.write_row(number, 0, row)


def _dengue(folder: Path) -> None:
    """Eight releases of a weekly file whose last weeks fill in late, and a line list of one district."""
    from epiweeks import Week

    random, weeks, kept = np.random.default_rng(2025), 700, 294  # the first years only settle the immunity
    people, this_year, _ = map(list, zip(*DISTRICTS.values(), strict=True))
    knots = [*range(7 * weeks - 230 - 365 * 12, 7 * weeks - 229, 365), 7 * weeks - 170]
    contact = 0.31 * np.exp(random.normal(0, 0.03, (len(people), len(knots))))
    contact[:, -1] = 0.31 * np.array(this_year)
    model = load_model("dengue").with_layout(WEEK_33 - dt.timedelta(weeks=weeks), {"beta": knots})
    values = {"population": np.array(people), "imports": np.array(people) / 1e6, "beta": contact}
    daily = solve(model, 7 * weeks, values | {"january": -0.8, "april": 0.3}, quantities=["cases"])["cases"]
    final = _noisy(daily[:, 1:].reshape(len(people), weeks, 7).sum(axis=2)[:, -kept:], random)
    by_delay = random.multinomial(final, np.diff([0, *KNOWN, 1])).cumsum(axis=2)
    named = [Week.fromdate(WEEK_33 - dt.timedelta(weeks=ago)).weektuple() for ago in reversed(range(kept))]
    (folder / "earlier").mkdir()
    for ago in range(8):
        rows = [
            (name, *named[week], by_delay[n, week, min(kept - 1 - ago - week, len(KNOWN))], people[n])
            for n, name in enumerate(DISTRICTS)
            for week in range(kept - ago)
        ]
        table = pd.DataFrame(rows, columns=["district", "year", "week", "cases", "population"])
        _save(table, folder / ("earlier" if ago > 1 else "") / f"dengue-{33 - ago}.csv")
    _patients(folder, daily[0, -120:], random)


def _patients(folder: Path, means: np.ndarray, random: np.random.Generator) -> None:
    """Confirmed cases at these daily means, and as many again who test negative."""
    onset = pd.date_range(end=WEEK_33, periods=len(means)).repeat(random.poisson(2 * means))
    people = pd.DataFrame(
        {
            "onset": onset,
            "reported": onset + pd.to_timedelta(random.poisson(random.gamma(2, 2.5, len(onset))), "D"),
            "age": random.triangular(0, 18, 90, len(onset)).astype(int),
            "result": random.choice(["positive", "negative"], len(onset)),
        }
    )
    people = people[people["reported"] <= pd.Timestamp(WEEK_33)].sort_values("reported", kind="stable")
    people.insert(0, "id", [f"SIM-{number:04}" for number in range(1, len(people) + 1)])
    _save(people, folder / "patients.csv")


def _map_and_hub(folder: Path) -> None:
    features = [
        {
            "type": "Feature",
            "properties": {"name": name},
            "geometry": {
                "type": "Polygon",
                "coordinates": [(np.array([*corners, corners[0]]) / 10).tolist()],
            },
        }
        for name, (_, _, corners) in DISTRICTS.items()
    ]
    ids: dict[str, list] = {
        "reference_date": [str(WEEK_33 + dt.timedelta(weeks=ahead)) for ahead in (0, 1)],
        "target": ["wk inc dengue"],
        "horizon": [0, 1, 2, 3],
        "location": list(DISTRICTS),
    }
    quantiles = {"output_type_id": {"required": [0.025, 0.25, 0.5, 0.75, 0.975]}, "is_required": True}
    task = {
        "task_ids": {name: {"required": None, "optional": values} for name, values in ids.items()},
        "output_type": {"quantile": quantiles | {"value": {"type": "double", "minimum": 0}}},
        "target_metadata": [{"target_id": "wk inc dengue", "target_type": "continuous", "time_unit": "week"}],
    }
    files = {
        "map.geojson": {"type": "FeatureCollection", "features": features},
        "tasks.json": {"rounds": [{"round_id": "reference_date", "model_tasks": [task]}]},
    }
    for name, content in files.items():
        (folder / name).write_text(json.dumps(content, indent=1), encoding="utf-8")


def _variant(folder: Path) -> None:
    """Ten weeks of the model `strains`, whose new strain is 1.6 times as infectious as the old."""
    random, dates = np.random.default_rng(3), pd.date_range("2025-01-05", periods=70)
    values = {"advantage": 1.6, "odds": 2e-3, "beta": 0.46}
    means = solve(load_model("strains").with_values(values), 70, quantities=["cases", "onset[strain]"])
    wave = {"region": "Ejemplo", "date": dates, "cases": _noisy(means["cases"][0, 1:], random)}
    _save(pd.DataFrame(wave | {"population": 1_000_000}), folder / "wave.csv")
    weekly = means["onset[strain]"][0, 1:].reshape(10, 7, 2).sum(axis=1)
    sequences = random.multinomial(120, weekly / weekly.sum(axis=1, keepdims=True))
    rows = {"date": dates[6::7].repeat(2), "variant": ["old", "new"] * 10, "sequences": sequences.ravel()}
    _save(pd.DataFrame({"region": "Ejemplo"} | rows), folder / "sequences.csv")
