"""Acuña-Zegarra et al. (2020): a t-walk fit of Mexico City's first weeks, and the best share to lock down."""

import pandas as pd

import brote
from brote.reporting import Figure, HeatMap, Histogram, Interval, Plot, Section, Table
from brote.reporting.page import Block
from brote.studies.checks import AUTHORS, OURS, Check, based_on, between, during, near
from brote.studies.drawing import as_in, band, panels, reported, rows, rt_figure
from brote.studies.study import Setting, Study, from_fit, model_from
from brote.text import Text

FILES = (
    "mexico-onset/cases/2020-05-17.csv",
    "mexico-onset/deaths/2020-05-17.csv",
    "cdmx-posterior/Poisson_samples_v5-5-1.csv",
)
MODEL = 'extends = "behaviour"\n[define]\nprevalence = "I_s + I_s_c"'
START, APRIL_30, AUGUST_31 = pd.Timestamp("2020-02-17"), 73, 196
LAGS, LAG = range(15), 7  # days from onset to death. The paper gives none, so the checks take the middle one
TABLE_1 = {
    "period_a": (5.97, 5.03, 11.58),
    "period_s": (10.81, 5.52, 23.13),
    "b_a": (0.50, 0.39, 0.70),
    "b_s": (0.40, 0.31, 0.53),
    "R0": (3.87, 2.95, 5.89),
}
FATALITY = {"2020-03-22": (0.02, 0.0, 0.04), "2020-04-25": (0.11, 0.10, 0.12)}
OTHER_DATA = Text(
    "The authors' counts are not published. Ours are a later release, which gives other periods."
)
READING = Text("The paper reads this off a figure, and its own draws give another value.")


def run(setting: Setting) -> Study:
    cases, deaths, authors = (setting.data / name for name in FILES)
    counts = brote.read(cases=cases, deaths=deaths, region="Ciudad de México", population=8_918_653)
    early = brote.read(cases=cases, region="Ciudad de México", population=8_918_653, until="2020-03-22")
    fit = setting.fit("behaviour", early, model="behaviour", method="twalk")
    draws = fit.draws[["period_a", "period_s", "b_a", "b_s"]]
    analysis = brote.analyze("behaviour", draws=draws)
    ours = {name: tuple(draws[name].quantile([0.5, 0.025, 0.975])) for name in draws}
    ours["R0"] = (analysis.R0, *analysis.intervals["R0"])
    checks = from_fit(
        fit.diagnostics["converged"],
        [
            Check(Text("Table 1: {name}", name=name), median, ours[name][0], low, high, OTHER_DATA)
            for name, (median, low, high) in TABLE_1.items()
        ],
    )
    checks.append(near(Text("Cases before 23 March"), 475, early.table["count"].sum(), OTHER_DATA))

    fatality = brote.fatality(counts, lag=LAGS)
    ratios = {date: rows(fatality, date=pd.Timestamp(date)) for date in FATALITY}
    for date, (median, low, high) in FATALITY.items():
        claim = Text("Case fatality by {date}, with a lag of {lag} days", date=pd.Timestamp(date), lag=LAG)
        cause = Text("The paper gives no lag, and the ratio depends on it.")
        checks.append(Check(claim, median, rows(ratios[date], lag=LAG)["ratio"].item(), low, high, cause))
    rt = brote.rt(counts.between(until="2020-04-10"), si_mean=4.7, si_sd=2.9)
    claim = Text("Mean Rt from 23 March to 10 April is slightly above 1")
    mean = rt["mean"][rt["date"] >= "2020-03-23"].mean()
    checks += based_on(OURS, [between(claim, 1, 1.5, mean, OTHER_DATA)])
    contact = brote.simulate("behaviour", days=AUGUST_31, quantities=["contact_c", "contact"]).set_index(
        "date"
    )
    for date, falls in {"2020-04-30": (0.23, 0.18), "2020-05-30": (0.41, 0.32)}.items():
        for name, fall in zip(("contact_c", "contact"), falls, strict=True):
            claim = Text("Fall in {name} by {date}", name=name, date=pd.Timestamp(date))
            checks.append(near(claim, fall, 1 - contact.loc[date, name], READING))

    by_lag = {
        Text("By {date}", date=pd.Timestamp(date)): Plot(
            [band(table, x="lag", y="ratio")], x_title=Text("Days from onset to death"), percent=True
        )
        for date, table in ratios.items()
    }
    curve = reported(early.between(START), "cases"), band(fit.fitted, Text("Model"), y="expected")
    fitting: list[Block] = [
        Figure(
            "fit", Text("How well does the model fit?"), Plot(curve, y_title=Text("Cases a day")), as_in("3")
        ),
        Table(
            [Text("Parameter"), Text("Published"), Text("Ours")],
            [[name, Interval(*TABLE_1[name]), Interval(*ours[name])] for name in ours],
        ),
        panels("fatality", Text("What share of cases die?"), by_lag, Text("Table 1, over a range of lags.")),
        rt_figure(rt, "11"),
    ]
    own, own_checks, own_table = _trade_off(setting, draws, "ours", Text("Our fit"), OTHER_DATA)
    theirs, their_checks, their_table = _trade_off(
        setting, pd.read_csv(authors), "authors", Text("The authors' draws"), READING
    )
    surface, surface_check = _surface()
    return Study(
        Text("Lockdown against compliance in Mexico City"),
        "Acuña-Zegarra, Santana-Cibrian & Velasco-Hernández (2020), Mathematical Biosciences 325: 108370",
        setting.warnings,
        {"parameters": fit.parameters, "sweep": own_table, "sweep-authors": their_table},
        [
            *checks,
            *from_fit(fit.diagnostics["converged"], own_checks),
            *based_on(AUTHORS, their_checks),
            surface_check,
        ],
        [Section(Text("The fit"), fitting), own, theirs, surface],
    )


def _trade_off(
    setting: Setting, draws: pd.DataFrame, key: str, label: str, cause: str
) -> tuple[Section, list[Check], pd.DataFrame]:
    """Figures 4 to 6 and 8 to 10, over one set of draws."""
    model, measured = (
        model_from(MODEL),
        {"cases": Text("Cases a day"), "prevalence": Text("People with symptoms")},
    )
    april, august = (
        brote.sweep(
            model,
            {"q": (0.3, 1, 15)},
            days=days,
            draws=draws,
            quantities=list(measured),
            progress=setting.progress,
        ).table.round({"q": 2})
        for days in (APRIL_30, AUGUST_31)
    )
    totals = [
        rows(table, quantity="cases", outcome="total").set_index("q", drop=False) for table in (april, august)
    ]
    sizes, dates = (
        {name: rows(august, quantity=name, outcome=outcome).set_index("q", drop=False) for name in measured}
        for outcome in ("peak", "peak_day")
    )
    peak_dates = START + pd.to_timedelta(dates["cases"]["median"].round(), "D")

    checks = [
        near(
            Text("{fit}: q with the fewest cases by 30 April", fit=label),
            0.55,
            totals[0]["median"].idxmin(),
            cause,
        ),
        near(
            Text("{fit}: q with the fewest cases by 31 August, lower band", fit=label),
            0.65,
            totals[1]["low"].idxmin(),
            cause,
        ),
        near(
            Text("{fit}: q with the fewest cases by 31 August, upper band", fit=label),
            0.7,
            totals[1]["high"].idxmin(),
            cause,
        ),
        near(Text("{fit}: q with the lowest peak", fit=label), 0.7, sizes["cases"]["median"].idxmin(), cause),
        near(
            Text("{fit}: q with the earliest peak", fit=label),
            0.7,
            dates["cases"]["median"].dropna().idxmin(),
            cause,
        ),
        between(
            Text("{fit}: the peak at q = 0.95, over that at q = 0.5", fit=label),
            1,
            None,
            sizes["cases"]["median"][0.95] / sizes["cases"]["median"][0.5],
            cause,
        ),
    ]
    # "Early" and "late" are a month's first and last ten days.
    for q, window in {0.5: ("08-01", "08-10"), 0.7: ("05-22", "06-10"), 0.95: ("06-01", "06-10")}.items():
        claim = Text("{fit}: date of the peak at q = {q}", fit=label, q=q)
        checks.append(during(claim, f"2020-{window[0]}", f"2020-{window[1]}", peak_dates[q], cause))

    changes = {f"q = {q}": {"set": {"q": q}} for q in (0.5, 0.7, 0.95)} | {
        "eta_s = eta_a": {"set": {"eta_s": "eta_a"}}
    }
    future = brote.scenarios(model, changes, days=AUGUST_31, draws=draws, quantities=["cases"])
    curves = {name: Plot([band(rows(future.curves, scenario=name))]) for name in ("q = 0.5", "q = 0.95")}
    days = {name: rows(future.by_draw, scenario=name)["peak_day"].dropna() for name in changes}
    spread = {name: Histogram({"": START + pd.to_timedelta(values, "D")}) for name, values in days.items()}

    def against_q(tables: dict[Text, pd.DataFrame]) -> dict[Text, Plot]:
        return {
            title: Plot([band(table, x="q")], x_title=Text("Share who comply, q"))
            for title, table in tables.items()
        }

    so_far = {
        Text("By {date}", date=START + pd.Timedelta(days=d)): t
        for d, t in zip((APRIL_30, AUGUST_31), totals, strict=True)
    }
    figures = [
        panels(
            f"{key}-peak-date",
            Text("When does the peak come?"),
            against_q({measured[n]: t for n, t in dates.items()}),
            Text("{text} Days from 17 February; a gap is a peak not reached by 31 August.", text=as_in("4")),
        ),
        panels(
            f"{key}-peak-size",
            Text("How high does the peak reach?"),
            against_q({measured[n]: t for n, t in sizes.items()}),
            as_in("5"),
        ),
        panels(f"{key}-total", Text("How many cases are there in all?"), against_q(so_far), as_in("6")),
        panels(f"{key}-incidence", Text("How many cases a day does each scenario give?"), curves, as_in("8")),
        panels(f"{key}-dates", Text("How uncertain is the peak's date?"), spread, as_in("9, 10")),
    ]
    return (
        Section(label, figures),
        checks,
        pd.concat([april.assign(days=APRIL_30), august.assign(days=AUGUST_31)]),
    )


def _surface() -> tuple[Section, Check]:
    grid = {"q": (0.3, 1, 36), "omega": (1 / 276, 1 / 151, 16)}
    table = brote.sweep("behaviour", grid, days=AUGUST_31, quantities=["cases"]).table
    peaks = rows(table, quantity="cases", outcome="peak").pivot(index="omega", columns="q", values="median")[
        ::-1
    ]
    chart = HeatMap(
        peaks.columns,
        1 / peaks.index,
        peaks.to_numpy(),
        log=True,
        x_title=Text("Share who comply, q"),
        y_title=Text("Days of compliance"),
        value_title=Text("Cases a day"),
    )
    claim = Text("The least of the best q, for compliance of 151 to 276 days")
    figure = Figure("surface", Text("How high does the peak reach?"), chart, as_in("7"))
    return Section(Text("The trade-off"), [figure]), between(
        claim, 0.5, None, peaks.idxmin(axis=1).min(), READING
    )
