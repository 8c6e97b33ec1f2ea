"""Acuña-Zegarra et al. (2022): contact that bends on key dates, and last year replayed as a forecast."""

import numpy as np
import pandas as pd

import brote
from brote.reporting import Line, Number, Plot, Points, Section, Table, fan
from brote.studies.checks import OURS, based_on, between
from brote.studies.drawing import as_in, panels, rows
from brote.studies.study import Setting, Study, from_fit
from brote.text import Text

FILES = (
    "mexico-states/Casos_Diarios_Estado_Nacional_Confirmados_20230625.csv",
    "mexico-states/Casos_Diarios_Estado_Nacional_Defunciones_20230625.csv",
    "peru/DP1_covid19-peru_x_semanaEpi.csv",
)
MODEL, LAST = "key-dates-2022", "2022-01-31"
STATES = {"Quintana Roo": "6", "Ciudad de México": "7", "Querétaro": "8", "Sonora": "9"}  # -> its figure
DEPARTMENTS = ("Arequipa", "Cusco", "Lima", "Piura")
# The Saturday nearest to the start of each month from June to November 2021.
ORIGINS = ("2021-05-29", "2021-07-03", "2021-07-31", "2021-08-28", "2021-10-02", "2021-10-30")
SERIES = {"cases": Text("Cases"), "deaths": Text("Deaths")}
GOOD_FIT = 0.2  # weekly error. The paper says "a good fit", and gives no number
FEW_KNOTS = Text("Key dates are up to three months apart, and the curves cannot bend between them.")
OVERSHOOT = Text(
    "Contact cannot bend between key dates, last year did not repeat, and Poisson bands are too narrow."
)


def run(setting: Setting) -> Study:
    cases, deaths, peru = (setting.data / name for name in FILES)
    mexico = brote.read(cases=cases, deaths=deaths, region=list(STATES), until=LAST)
    countries = [
        (Text("Mexico"), mexico, ("2", "3")),
        (Text("Peru"), brote.read(cases=peru, deaths=peru, region=DEPARTMENTS, until=LAST), ("4", "5")),
    ]
    sections, checks, quality, walks = [], [], [], []
    for country, counts, numbers in countries:
        runs = {
            name: setting.fit(name, counts.only(name), model=MODEL, method="laplace")
            for name in counts.regions
        }
        walked = {
            name: setting.fit(
                Text("{fit}, by the t-walk", fit=name), counts.only(name), model=MODEL, method="twalk"
            )
            for name in runs
        }
        walks += [_compared(walked[name], fit) for name, fit in runs.items()]
        for name, fit in runs.items():
            converged = fit.diagnostics["converged"]
            quality.append(fit.quality.assign(region=name, converged=converged))
            for series, error in zip(fit.quality["series"], fit.quality["wape"], strict=True):
                claim = Text("{fit}, {series}: a good fit, as weekly error", fit=name, series=SERIES[series])
                checks += from_fit(converged, [between(claim, 0, GOOD_FIT, error, FEW_KNOTS)])
        figures = [
            panels(
                f"fit-{number}",
                Text("{series}: how well does the model fit?", series=label),
                {name: _fitted(series, fit, walked[name]) for name, fit in runs.items()},
                as_in(number),
            )
            for (series, label), number in zip(SERIES.items(), numbers, strict=True)
        ]
        sections.append(Section(country, figures))

    by_walk = pd.concat(walks)
    sections.append(_both_methods(by_walk))

    blocks, months = [], []
    for name, number in STATES.items():
        projected = {origin: _project(setting, mexico.only(name), origin) for origin in ORIGINS}
        charts = {
            Text("From {date}", date=pd.Timestamp(origin)): chart for origin, (chart, _) in projected.items()
        }
        title = Text("{region}: did last year's pattern foretell the weekly cases?", region=name)
        blocks.append(panels(f"projection-{number}", title, charts, as_in(number), 3))
        months += [month for _, month in projected.values()]
    table = pd.DataFrame(months)
    right = np.sign(table["projected"] - table["before"]) == np.sign(table["observed"] - table["before"])
    claims = [
        between(
            Text("Share of the projections that have the trend right"), 0.5, None, right.mean(), OVERSHOOT
        ),
        between(
            Text("Share of the weeks within the projection's 95% band"),
            0.5,
            None,
            table["covered"].mean(),
            OVERSHOOT,
        ),
        between(
            Text("Share of the projections that beat repeating the last week"),
            0.5,
            None,
            (table["error"] < table["flat_error"]).mean(),
            OVERSHOOT,
        ),
    ]
    columns = [
        Text("Region"),
        Text("Date"),
        Text("Projected cases"),
        Text("Reported cases"),
        Text("Weekly error"),
    ]
    scores = [
        [m.region, m.origin, round(m.projected), m.observed, Number(m.error, ".0%")]
        for m in table.itertuples()
    ]
    method = Text(
        "Projections use Laplace's approximation, not the paper's t-walk. "
        "A projection sees no count after its date, but the published vaccination rate is from February 2022."
    )
    return Study(
        Text("Key dates in Mexico and Peru"),
        "Acuña-Zegarra, Santana-Cibrian, Rodríguez Hernández-Vela, Mena & Velasco-Hernández (2022)",
        setting.warnings,
        {
            "quality": pd.concat(quality)[["region", "series", "wape", "coverage_95", "converged"]],
            "twalk": by_walk,
            "projections": table,
        },
        based_on(OURS, checks + from_fit(bool(table["converged"].all()), claims)),
        [*sections, Section(Text("Projections"), [method, *blocks, Table(columns, scores)])],
    )


def _compared(walked: "brote.Run", laplace: "brote.Run") -> pd.DataFrame:
    """The t-walk's fit of each series, and how far its expected counts are from those of Laplace's."""
    own, other = (fit.fitted.set_index(["series", "date"])["expected"] for fit in (walked, laplace))
    apart = (own - other).abs().groupby("series").sum() / other.groupby("series").sum()
    table = walked.quality.assign(region=walked.region, from_laplace=walked.quality["series"].map(apart))
    found = {name: walked.diagnostics[name] for name in ("converged", "max_rhat", "min_ess")}
    return table[["region", "series", "wape", "coverage_95", "from_laplace"]].assign(**found)


def _both_methods(table: pd.DataFrame) -> Section:
    columns = [Text("Region"), Text("Series"), Text("Weekly error"), Text("Difference from Laplace's fit")]
    cells = [
        [
            row.region,
            SERIES[row.series],
            Number(row.wape, ".1%"),
            Number(row.from_laplace, ".2%"),
            Number(row.max_rhat, ".2f"),
            Number(row.converged),
        ]
        for row in table.itertuples()
    ]
    method = Text(
        "The paper runs 4 chains of 1,000,000 steps. brote's are shorter, and start around the peak that "
        "Laplace's method uses. Peru's public counts are weekly."
    )
    return Section(Text("By the t-walk"), [method, Table([*columns, "R-hat", Text("Converged")], cells)])


def _fitted(series: str, laplace: "brote.Run", walked: "brote.Run") -> Plot:
    lines = []
    for label, fit in {"Laplace": laplace, "t-walk": walked}.items():
        table = rows(fit.fitted, series=series)
        daily = table[["observed", "expected", "low", "high"]].div(table["days"], axis=0)
        lines.append(Line(table["date"], daily["expected"], label, daily["low"], daily["high"]))
    return Plot(
        [Points(table["date"], daily["observed"], Text("Reported")), *lines],
        y_title=Text("People a day"),
        y_max=1.3 * daily["observed"].max(),
    )


def _project(setting: Setting, counts: "brote.Counts", origin: str) -> tuple[Plot, dict[str, object]]:
    """The paper's method is the `replay` member of brote's forecast."""
    (name,), date = counts.regions, pd.Timestamp(origin)
    forecast = brote.forecast(
        counts, until=origin, model=MODEL, method="laplace", seed=setting.seed, progress=setting.progress
    )
    setting.noted(Text("{region} up to {date}", region=name, date=date), forecast)
    replay = rows(forecast.members["replay"], target="wk inc cases").astype({"output_type_id": float})
    weeks = replay.pivot(index="target_end_date", columns="output_type_id", values="value")
    weekly = rows(counts.table, series="cases").resample("W-SAT", on="date")["count"].sum()
    came, shown = weekly[weeks.index], weekly[date - pd.Timedelta(weeks=8) : weeks.index[-1]]
    month = {
        "region": name,
        "origin": date,
        "before": weekly[date] * len(weeks),
        "projected": weeks[0.5].sum(),
        "observed": came.sum(),
        "error": (weeks[0.5] - came).abs().sum() / came.sum(),
        "flat_error": (weekly[date] - came).abs().sum() / came.sum(),
        "covered": came.between(weeks[0.025], weeks[0.975]).mean(),
        "converged": forecast.diagnostics["converged"],
    }
    layers = [Points(shown.index, shown, Text("Reported")), *fan(weeks.index, weeks, Text("Model"))]
    return Plot(layers, y_max=3 * shown.max()), month
