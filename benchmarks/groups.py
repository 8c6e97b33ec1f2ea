"""Real fits by age and by variant, run as the manual's pages give them.

python benchmarks/groups.py [peru] [germany] [omicron] [countries] [forecasts]

The first three are the default. Each is timed twice: from an empty cache, compiling included, and again.
`countries` repeats Omicron elsewhere, and `forecasts` scores Peru's forecasts by age.
"""

import re
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import DATA, command, show
from scipy.optimize import minimize
from scipy.special import expit

import brote

DOCS = Path(__file__).resolve().parents[1] / "docs"
PERU = DATA / "peru" / "DP1_covid19-peru_x_semanaEpi.csv"
CASES, SEQUENCES = (DATA / "variants" / f"{name}_counts_truth.tsv" for name in ("case", "seq"))
BEDS = 25_000
# A country's population, and ten weeks around Omicron's rise.
COUNTRIES = {
    "United Kingdom": (67e6, "2021-11-01", "2022-01-10"),
    "USA": (332e6, "2021-11-08", "2022-01-17"),
    "Brazil": (214e6, "2021-11-15", "2022-01-24"),
    "Australia": (26e6, "2021-11-15", "2022-01-24"),
    "Japan": (125e6, "2021-11-29", "2022-02-07"),
    "South Africa": (59e6, "2021-10-11", "2021-12-20"),
}


def set_up(folder: Path) -> None:
    """The contacts as `brote data` leaves them, and the model files of the manual."""
    shutil.copytree(DATA / "contacts", folder / "data" / "contacts", copy_function=shutil.copyfile)
    for path in (folder / "data").rglob("*/"):
        path.chmod(0o755)
    brote.download("contacts", folder / "data")  # the files are there, so this only adds their models
    page = (DOCS / "groups.md").read_text(encoding="utf-8")
    for text, name in re.findall(r"```toml\n(# (\S+\.toml)\n.*?)```", page, re.S):
        (folder / name).write_text(text, encoding="utf-8")


def fitted(title: str, output: Path, *arguments: object) -> brote.Run:
    with tempfile.TemporaryDirectory() as cache:
        line, environment = ("fit", *arguments, "-o", output), {"BROTE_CACHE": cache}
        first, again = (command(*line, environment=environment)[0] for _ in range(2))
    run = brote.open_run(output)
    print(f"{title}: {verdict(run)}")
    show("  the first time, with compiling", first, "s")
    show("  again", again, "s", most=60)
    for row in run.quality.itertuples():
        show(f"  {row.series}: weekly WAPE of the total", row.wape)
    for series, rows in run.fitted_by_group.groupby(run.fitted_by_group["series"].str.split("[").str[0]):
        inside = rows["observed"].between(rows["low"], rows["high"]).mean()
        show(f"  {series}: share of the groups' counts in the 95% band", inside)
    return run


def verdict(run: brote.Run) -> str:
    found = run.diagnostics
    state = "converged" if found["converged"] else "NOT CONVERGED"
    return f"{state}, R-hat {found['max_rhat']:.3f}, ESS {found['min_ess']:.0f}"


def peru(folder: Path) -> None:
    files = f"cases={PERU}", f"deaths={PERU}", "--by", "age", "--until", "2021-01-09"
    model = "--model", folder / "data" / "contacts" / "Peru" / "ages.toml", "--set", "schools=0"
    run = fitted("Peru's cases and deaths by age", folder / "peru", *files, *model)
    line = (
        "scenarios",
        folder / "peru",
        "--days",
        180,
        "--capacity",
        f"beds={BEDS}",
        "-o",
        folder / "vaccines",
    )
    command(*line)
    show("  comparing the ways to vaccinate", command(*line)[0], "s")
    result = brote.scenarios(run, days=180, capacity={"beds": BEDS}, quantities=["deaths", "dosing"])
    print(result.summary())
    doses = result.outcomes.query("quantity == 'dosing' and outcome == 'total'").set_index("scenario")
    for name in ("oldest-first", "everyone-alike"):
        show(f"  doses in {name}", doses.loc[name, "median"])


def germany(folder: Path) -> None:
    file = f"cases={DATA / 'by-age' / 'IfSG_Influenzafaelle.tsv'}", "--by", "age", "--region", "Deutschland"
    season = "--since", "2024-10-01", "--until", "2025-05-18"
    model = "--model", folder / "influenza-ages.toml"
    fitted("Germany's influenza by age, 2024-25", folder / "germany", *file, *season, *model)


def regression(country: str, since: str, until: str) -> tuple[float, float]:
    """The slope of a binomial regression of Omicron against Delta, and its quasi-binomial standard error."""
    table = pd.read_csv(SEQUENCES, sep="\t").query("location == @country and @since <= date <= @until")
    table = table.pivot(index="date", columns="variant", values="sequences").fillna(0)
    table = table[table["Delta"] + table["Omicron 21K"] > 0]
    new, both = table["Omicron 21K"].to_numpy(), (table["Delta"] + table["Omicron 21K"]).to_numpy()
    days = (pd.to_datetime(table.index) - pd.Timestamp(since)).days.to_numpy()
    x = np.c_[np.ones(len(days)), days - days.mean()]
    best = minimize(
        lambda b: (both @ np.logaddexp(0, x @ b) - new @ x @ b) / both.sum(), np.zeros(2), tol=1e-12
    ).x
    share = expit(x @ best)
    weights = both * share * (1 - share)
    spread = np.sum((new - both * share) ** 2 / weights) / (len(days) - 2)
    return best[1], np.sqrt(max(spread, 1) * np.linalg.inv(x.T * weights @ x)[1, 1])


def beside_regression(run: brote.Run, country: str) -> None:
    found = run.parameters.set_index("name")
    median, low, high = found.loc["sequences.growth[Omicron 21K,Delta]"]
    slope, error = regression(country, *COUNTRIES[country][1:])
    print(f"  growth advantage a day: {median:.3f} ({low:.3f} to {high:.3f})")
    print(f"  logistic regression:    {slope:.3f} ({slope - 1.96 * error:.3f} to {slope + 1.96 * error:.3f})")
    print("  infectiousness over Delta's: {:.2f} ({:.2f} to {:.2f})".format(*found.loc["advantage"]))
    show("  the fit's growth advantage over the regression's", median / slope, least=0.9, most=1.1)


def omicron(folder: Path, country: str = "United Kingdom") -> None:
    people, since, until = COUNTRIES[country]
    files = f"cases={CASES}", f"sequences={SEQUENCES}", "--by", "strain=variant", "--region", country
    rest = "--since", since, "--until", until, "--population", people, "--model", folder / "omicron.toml"
    beside_regression(fitted(f"Omicron over Delta, {country}", folder / "omicron", *files, *rest), country)


def countries(folder: Path) -> None:
    for country, (people, since, until) in COUNTRIES.items():
        options = {"region": country, "since": since, "until": until, "population": people}
        counts = brote.read(cases=CASES, sequences=SEQUENCES, by={"strain": "variant"}, **options)
        run = brote.fit(counts, model=folder / "omicron.toml")
        print(f"{country}: {verdict(run)}")
        beside_regression(run, country)


def forecasts(folder: Path) -> None:
    """From every sixth week, on final counts. The rule that shares a forecast out was not tuned on any."""
    counts, rows = (
        brote.read(cases=PERU, deaths=PERU, by="age", groups={"age": "0-17,18-39,40-59,60-79,80+"}),
        [],
    )
    options = {"model": folder / "data" / "contacts" / "Peru" / "ages.toml", "set": {"schools": 0}}
    came = counts.table.assign(target="wk inc " + counts.table["series"])
    came = came.set_index(["target", "age", "date"])["count"]
    for origin in pd.date_range("2020-06-06", "2022-02-12", freq="42D"):
        table = brote.forecast(counts, until=origin.date(), method="laplace", **options).forecast_by_group
        table = table.pivot(
            index=["target", "group", "target_end_date"], columns="output_type_id", values="value"
        )
        rows.append(table.assign(came=came.reindex(table.index).to_numpy()))
    print(f"Peru's forecasts by age, from {len(rows)} origins")
    for target, table in pd.concat(rows).groupby("target"):
        for share, low, high in ((50, 0.25, 0.75), (95, 0.025, 0.975)):
            inside = table["came"].between(table[low], table[high]).mean()
            show(f"  {target}: share inside the {share}% interval", inside)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peru, germany, omicron, countries, forecasts)}
    with tempfile.TemporaryDirectory() as scratch:
        set_up(Path(scratch))
        for name in sys.argv[1:] or list(parts)[:3]:
            parts[name](Path(scratch))
