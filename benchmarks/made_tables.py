"""Tables built at random from known counts, to see that the reader gives those counts or asks.

python benchmarks/made_tables.py [--tables N] [--first SEED] [--jobs N].

Each table may have totals, subtotals, smaller places, strata, absent rows, codes, running totals and
meaningless headings. Where the reader asks, the answer that is true of the table is taken from its message,
and must then give the known counts.
"""

import argparse
import io
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

import brote

HEADINGS = {"date": "date", "year": "year", "week": "week", "region": "state", "town": "municipio"}
HEADINGS |= {"group": "age_group", "count": "cases"}
STRATA = [["0-14", "15-44", "45-64", "65+"], ["F", "M"], ["Hombres", "Mujeres", "Sin dato"], None]


@dataclass
class Made:
    """A table, its regions' new counts by date, and the options that are true of it."""

    text: str
    truth: pd.DataFrame
    totals: set[str]  # regions that hold others
    answers: list[dict]
    options: dict
    traits: list[str] = field(default_factory=list)


def word(random: np.random.Generator) -> str:
    return "".join(random.choice(list("bdfgjklmnprtvz")) + random.choice(list("aeiou")) for _ in range(4))


def make(seed: int) -> Made:
    random = np.random.default_rng(seed)
    traits: list[str] = []

    def has(trait: str, chance: float) -> bool:
        traits.extend([trait] * (found := bool(random.random() < chance)))
        return found

    def names(number: int) -> list[str]:
        return [word(random).title() for _ in range(number)]

    def total_name() -> str:
        return str(random.choice(["Total", "", word(random).title(), word(random).title()]))

    meaningless, running = has("meaningless headings", 0.6), has("running totals", 0.3)
    heading = {role: word(random) if meaningless else name for role, name in HEADINGS.items()}
    step = str(random.choice(["D", "W-SAT", "ME"], p=[0.4, 0.45, 0.15]))
    dates = pd.date_range("2021-01-04", periods=int(random.integers(30 if running else 14, 60)), freq=step)
    regions = names(int(random.integers(1, 8)))
    towns = {name: names(int(random.integers(2, 5))) for name in regions} if has("towns", 0.3) else None
    groups = (STRATA[random.integers(4)] or names(int(random.integers(2, 5)))) if has("strata", 0.5) else [""]

    # Counts with a wave, a size for each place and group, and more scatter than Poisson's.
    size, rows = 10 ** random.uniform(0.7, 3.3), []
    wave = 0.3 + np.exp(-(((np.arange(len(dates)) / len(dates) - random.random()) / 0.3) ** 2))
    shares = random.dirichlet([3] * len(groups))
    for region in regions:
        for town in towns[region] if towns else [""]:
            level = size * random.lognormal(0, 0.7)
            for group, share in zip(groups, shares, strict=True):
                count = random.poisson(level * share * wave * random.gamma(20, 1 / 20, len(dates)))
                rows.append(
                    pd.DataFrame(
                        {"date": dates, "region": region, "town": town, "group": group, "count": count}
                    )
                )
    table = pd.concat(rows, ignore_index=True)
    keys = ["date", "region", "town", "group"]

    def summed(part: pd.DataFrame, over: str, name: str | pd.Series) -> pd.DataFrame:
        return part.assign(**{over: name}).groupby(keys, as_index=False, sort=False)["count"].sum()

    leaves, parts_only, everyone = table, True, total_name()
    if len(groups) > 1 and has("total of strata", 0.85 if groups not in STRATA else 0.5):
        extra, parts_only = [summed(table, "group", everyone)], False
        if len(groups) > 3 and has("subtotal of strata", 0.4):
            extra.append(summed(table[table["group"].isin(groups[:2])], "group", word(random).title()))
        if len(groups) > 1 and has("unlisted part", 0.2):  # people of unknown age, who are only in the total
            extra[0]["count"] += random.poisson(0.03 * extra[0]["count"])
            leaves = extra[0]
        table = pd.concat([table, *extra])
    if towns and has("total of towns", 0.6):
        table = pd.concat(
            [table, summed(table, "town", table["region"] if random.random() < 0.3 else total_name())]
        )
    truth = leaves.pivot_table("count", "date", "region", aggfunc="sum")
    totals = set()
    if len(regions) > 1 and not towns:
        whole = table
        if len(regions) > 3 and has("subtotal of regions", 0.4):
            totals.add(name := word(random).title())
            table = pd.concat([table, summed(whole[whole["region"].isin(regions[:2])], "region", name)])
            truth[name] = truth[regions[:2]].sum(axis=1)
        if has("total of regions", 0.5):
            totals.add(name := total_name() or "Total")
            table = pd.concat([table, summed(whole, "region", name)])
            truth[name] = truth[regions].sum(axis=1)
    table = table.sort_values("date", kind="stable", ignore_index=True)
    options: dict = {"region": regions} if towns else {}
    if running:
        table["count"] = table.groupby(keys[1:])["count"].cumsum()
        if len(groups) > 1 and parts_only and not towns and has("absent parts", 0.5):
            # A part is not listed on a date when its total has not moved.
            still = table.groupby(keys[1:])["count"].diff() == 0
            table = table[~still | (table["group"] == groups[0])]
    elif (len(groups) > 1 or towns) and has("absent parts", 0.3):
        table = table[table["count"] > 0]
    if not running and has("codes", 0.25):
        code = random.choice(["-99", "-999", "<5", "*", "NA", "-999999"])
        table = table.assign(count=table["count"].astype(str).mask(random.random(len(table)) < 0.03, code))

    labels = [
        c
        for c, used in (("region", len(regions) > 1 or towns), ("town", towns), ("group", len(groups) > 1))
        if used
    ]
    layout = str(random.choice(["long", "across", "wide"], p=[0.6, 0.2, 0.2]))
    layout = "long" if (layout == "wide" and labels != ["region"]) or not labels else layout
    table = table.assign(date=table["date"].dt.strftime("%Y-%m" if step == "ME" else "%Y-%m-%d"))
    if layout == "long":
        time = ["date"]
        if step == "W-SAT" and has("year and week", 0.4):
            middle = pd.to_datetime(table["date"]) - pd.Timedelta(days=3)
            table, time = (
                table.assign(year=middle.dt.year, week=(middle.dt.day_of_year - 1) // 7 + 1),
                ["year", "week"],
            )
        table = table.sort_values(labels, kind="stable") if has("by place", 0.5) else table
        table = table[
            list(
                random.permutation([*time, *labels, "count"])
                if has("any order", 0.3)
                else [*time, *labels, "count"]
            )
        ]
    elif layout == "across":
        table = table.pivot(index=labels, columns="date", values="count").reset_index()
        table = table.astype(object).fillna(0) if not running else table.ffill(axis=1)
    else:
        table = table.pivot(index="date", columns="region", values="count").reset_index()
    if "region" not in labels:
        truth.columns = ["Total"]
    elif not towns and len(groups) > 1 and meaningless and groups not in STRATA[:3]:
        options["region"] = list(truth)  # nothing else can tell the regions from the strata
    answers: list[dict] = [{"kind": {"cases": "cumulative" if running else "new"}}, {"period": 7}]
    answers += [{"column": {"cases": heading["count"]}}, {"region_column": heading["region"]}]
    if len(groups) > 1:
        answers.append(
            {"add_up": heading["group"]} if parts_only else {"where": {heading["group"]: everyone}}
        )
    if towns and "total of towns" not in traits:
        answers.append({"add_up": heading["town"]})
    if "region" not in labels and len(groups) > 1 and meaningless and groups not in STRATA[:3]:
        options["add_up"] = heading["group"]  # else they are as good as regions
    text = table.rename(columns=heading).to_csv(index=False)
    return Made(text, truth, totals, answers, options, [layout, *traits])


def _names_it(message: str, answer: dict) -> bool:
    """Return whether a message offers this answer."""
    ((option, value),) = answer.items()
    value = "=".join(*value.items()) if isinstance(value, dict) else str(value)
    value = re.sub("^cases=.*", "cases=", value) if option == "column" else value
    return bool(re.search(rf'--{option.replace("_", "-")} "?{re.escape(value)}', message))


def attempt(seed: int) -> str:
    """Return "right", "right after a question", "refused", or what was wrong."""
    made, asked = make(seed), 0
    options = dict(made.options)
    while True:
        try:
            counts = brote.read(cases=io.StringIO(made.text), **options)
            break
        except brote.InputError as error:
            answer = next(
                (answer for answer in made.answers if _names_it(error.message(flags=True), answer)), None
            )
            if answer is None:
                return "refused"
            made.answers.remove(answer)
            if "add_up" in answer and "add_up" in options:
                answer = {"add_up": [options["add_up"], answer["add_up"]]}
            options, asked = options | answer, asked + 1
    got = counts.table.pivot(index="date", columns="region", values="count")
    if any("are taken for groups" in note for note in counts.notes):  # a few nameless rows and their total
        whole = made.truth[list(made.totals)].sum().idxmax() if made.totals else None
        made.truth = made.truth[[whole]].set_axis(["Total"], axis=1) if whole else made.truth
    if set(got) - set(made.truth) or not got.index.isin(made.truth.index).all():
        return "wrong regions or dates"
    got = got.reindex_like(made.truth)
    if ((got != made.truth) & got.notna()).any(axis=None):
        return "wrong count"
    # Only a hidden count, or a date with no case and so no row, may be missing.
    lost = (got.isna() & (made.truth > 0)).mean(axis=None)
    if lost > (0.5 if "codes" in made.traits else 0.1 if "absent parts" in made.traits else 0):
        return "counts lost"
    marked = {name for name, region in counts.regions.items() if region.aggregate}
    if len(made.truth.columns) > 1 and "towns" not in made.traits and marked != made.totals:
        return "totals among the regions misjudged"
    return "right after a question" if asked else "right"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=10_000)
    parser.add_argument("--first", type=int, default=100_000)
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    outcomes: Counter[str] = Counter()
    seeds = range(given.first, given.first + given.tables)
    with ProcessPoolExecutor(given.jobs) as pool:
        for seed, outcome in zip(seeds, pool.map(attempt, seeds, chunksize=20), strict=True):
            outcomes[outcome] += 1
            if not outcome.startswith("right"):
                print(f"seed {seed}: {outcome} ({', '.join(make(seed).traits)})", flush=True)
            if not outcomes.total() % 250:
                print(f"{outcomes.total():,} tables: {dict(outcomes)}", file=sys.stderr, flush=True)
    for outcome, number in outcomes.most_common():
        print(f"{outcome}: {number:,} ({number / given.tables:.2%})")
    sys.exit(any(not outcome.startswith(("right", "refused")) for outcome in outcomes))


if __name__ == "__main__":
    main()
