"""Santana-Cibrian et al. (2020): growth around the lockdown, holidays, and the lifting of measures."""

import pandas as pd

import brote
from brote.reporting import Figure, Interval, Line, Marker, Plot, Section, Table
from brote.reporting.page import Block
from brote.studies.checks import DAYS, OURS, Check, based_on, between, during, near
from brote.studies.drawing import as_in, band, panels, reported, rows, rt_figure
from brote.studies.study import Setting, Study, from_fit
from brote.text import Text

FILES = ("mexico-onset/cases/2020-07-19.csv", "mexico-onset/deaths/2020-07-19.csv")
PULSE, JULY_1, AUGUST_1, LAST = 67, 130, 161, 180  # days from 22 February
MOST_CASES = 0.05 * 9_000_000  # Appendix A says 5% of Mexico's people, but argues from the city's
TABLE_3 = {
    ("2020-02-22", "2020-03-22"): {
        "r": (0.76, 0.28, 1.91),
        "a": (0.05, 0.02, 0.38),
        "K": (26_156, 1186, 167_504),
    },
    ("2020-03-23", "2020-04-30"): {
        "r": (0.15, 0.10, 0.26),
        "a": (0.17, 0.12, 0.24),
        "K": (67_344, 31_737, 88_417),
    },
}
TABLE_2 = {
    "A": {"b": 0.887677, "rho": 0.698725, "delta_r": 1 / 12.070691},
    "B": {"b": 0.906658, "rho": 0.644263, "delta_r": 1 / 13.838454},
    "C": {"b": 0.911977, "rho": 0.660068, "delta_r": 1 / 12.263355},
}
STILL_FALLING = {"q21": 0.1, "q22": 0.2, "theta2": 113}
RIDGE = Text(
    "The counts fix only a combination of r, a and K, and the authors had the city's own records, "
    "not this release."
)
WORDS = Text("The paper gives this in words or roughly, and leaves some of its settings open.")


def run(setting: Setting) -> Study:
    cases, deaths = (setting.data / name for name in FILES)
    counts = brote.read(cases=cases, deaths=deaths, region="Ciudad de México", since="2020-02-22")
    growth, checks, table = _growth(setting, counts)
    pulses, more, peaks = _pulses(counts)
    lifting, last = _lifting(counts)

    values = brote.simulate("superspreading", days=0, quantities=["beta"])["beta"].item(), TABLE_2["A"]["rho"]
    printed = values[0] * (6 * values[1] + 7 * (1 - values[1]))
    cause = Text("The printed formula leaves out delta_s, the rate at which cases are reported and isolated.")
    number = near(Text("R0 by the printed formula"), printed, brote.analyze("superspreading").R0, cause)
    return Study(
        Text("Holidays and the lifting of measures in Mexico City"),
        "Santana-Cibrian, Acuña-Zegarra & Velasco-Hernández (2020), medRxiv 2020.07.23.20161026",
        setting.warnings,
        {"richards": table, "peaks": peaks},
        [*checks, *more, last, *based_on(OURS, [number])],
        [growth, pulses, lifting],
    )


def _growth(setting: Setting, counts: "brote.Counts") -> tuple[Section, list[Check], pd.DataFrame]:
    checks, compared, fits, medians = [], [], [], []
    for (first, last), published in TABLE_3.items():
        period = counts.between(first, last)
        total = rows(period.table, series="cases")["count"].sum()
        fit = brote.richards(
            period, final_size=(2 * total, MOST_CASES), seed=setting.seed, progress=setting.progress
        )
        ours, end = fit.table.set_index("name"), pd.Timestamp(last)
        if not ours["converged"].all():
            setting.warnings.append(fit.notes[-1])
        fits.append(fit)
        medians.append(ours["median"])
        for name, (median, low, high) in published.items():
            claim = Text("Richards curve up to {date}: {name}", date=end, name=name)
            checks.append(Check(claim, median, ours["median"][name], low, high, RIDGE))
            compared.append(
                [end, name, Interval(median, low, high), Interval(*ours.loc[name, ["median", "low", "high"]])]
            )
    curve = fits[1].curve(days=80)
    checks += [
        near(Text("Doubling time before 23 March, in days"), 1, medians[0]["doubling_time"], RIDGE),
        near(Text("Doubling time after 23 March, in days"), 6, medians[1]["doubling_time"], RIDGE),
        near(Text("Fall in the growth rate r"), 0.85, 1 - medians[1]["r"] / medians[0]["r"], RIDGE),
        during(
            Text("Date of the Richards curve's peak"),
            "2020-05-25", "2020-06-08", curve.set_index("date")["median"].idxmax(), RIDGE,
        ),
    ]  # fmt: skip
    table = pd.concat([fit.table for fit in fits], ignore_index=True)
    checks = from_fit(bool(table["converged"].all()), checks)

    rt = brote.rt(counts.between(until="2020-07-07"), si_mean=4.7, si_sd=2.9)
    means = rt.set_index("date")["mean"]
    claim = Text("Rt on 1 May, over that on 29 April")
    checks.append(between(claim, 1, None, means["2020-05-01"] / means["2020-04-29"], RIDGE))
    chart = Plot(
        [reported(counts.between("2020-03-23"), "cases"), band(curve, Text("Model"))],
        y_title=Text("Cases a day"),
        markers=[Marker(pd.Timestamp("2020-04-30"), Text("Last count fitted"))],
    )
    blocks: list[Block] = [
        Table([Text("Date"), Text("Parameter"), Text("Published"), Text("Ours")], compared),
        Text(
            "r is the growth of a vanishingly small outbreak. The fitted curves themselves grow by "
            "{before:.0%} a day at the end of the first period, and by {after:.0%} at the start of "
            "the second.",
            before=medians[0]["last_growth"],
            after=medians[1]["first_growth"],
        ),
        Figure("richards", Text("Where did growth up to 30 April point?"), chart, as_in("5")),
        rt_figure(rt, "6"),
    ]
    return Section(Text("Growth"), blocks), checks, table


def _pulses(counts: "brote.Counts") -> tuple[Section, list[Check], pd.DataFrame]:
    """Scenarios I to III of the model file, each with the holidays' leak times 1, 3, 5 and 7."""
    kappas = {"": 1, "a": 3, "b": 5, "c": 7}
    paths = {
        name: brote.simulate("superspreading", days=LAST, scenario=None if name == "I" else name)
        for name in (family + size for family in ("I", "II", "III") for size in kappas)
    }
    height = {name: path["cases"].max() for name, path in paths.items()}
    day = {name: path["cases"].idxmax() - PULSE for name, path in paths.items()}
    checks = [
        Check(
            Text("Scenario {name}: days from the holidays' start to the peak", name=name),
            published, day[name], published - DAYS, published + DAYS, WORDS,
        )
        for name, published in {"I": 26, "II": 23, "III": 28}.items()
    ]  # fmt: skip
    read = []  # claims in words, with thresholds of our choosing
    for name, family, low, high in [("IIa", "II", -DAYS, DAYS), ("IIc", "II", DAYS + 1, None)]:
        claim = Text("Scenario {name}: days by which the peak is later", name=name)
        read.append(between(claim, low, high, day[name] - day[family], WORDS))
    last = paths["Ic"]["cases"]
    claim = Text("Scenario Ic: cases keep growing, by this factor in the last week")
    checks.append(between(claim, 1, None, last[LAST] / last[LAST - 7], WORDS))
    for name in ("IIc", "IIIb", "IIIc"):
        claim = Text("Scenario {name}: the peak is higher, by this factor", name=name)
        read.append(between(claim, 1.1, None, height[name] / height[name[:-1]], WORDS))
    for name, weeks in {"IIb": 3, "IIIa": 8}.items():  # "several weeks" and "some months"
        claim = Text("Scenario {name}: a plateau, in days within 10% of the peak", name=name)
        read.append(between(claim, 7 * weeks, None, (paths[name]["cases"] > 0.9 * height[name]).sum(), WORDS))

    series = {"cases": Text("Cases a day"), "deaths": Text("Deaths a day")}
    charts: dict[str, Plot] = {
        Text("Scenario {name}: {series}", name=family, series=title): Plot(
            [
                Line(paths[family + size]["date"], paths[family + size][name], f"κ = {kappa}")
                for size, kappa in kappas.items()
            ]
        )
        for family in ("I", "II", "III")
        for name, title in series.items()
    }
    path, seen = paths["Ia"][: JULY_1 + 1], counts.between(until="2020-07-01")
    city = {
        title: Plot([reported(seen, name), Line(path["date"], path[name], Text("Model"))])
        for name, title in series.items()
    }
    figures = [
        panels("pulses", Text("What do holidays that multiply the leak by κ do?"), charts, as_in("2–4")),
        panels("city", Text("Does κ = 3 describe Mexico City?"), city, _by_onset("7")),
    ]
    peaks = pd.DataFrame({"scenario": list(paths), "peak": height.values(), "days_after_pulse": day.values()})
    peaks.loc[peaks["days_after_pulse"] == LAST - PULSE, ["peak", "days_after_pulse"]] = (
        None  # not yet reached
    )
    return Section(Text("Holidays"), figures), checks + based_on(OURS, read), peaks


def _lifting(counts: "brote.Counts") -> tuple[Section, Check]:
    figures, worst = [], []
    titles = (
        Text("What does lifting do if contact stays flat?"),
        Text("What does lifting do if contact keeps falling?"),
    )
    for number, title, contact in zip("89", titles, ({}, STILL_FALLING), strict=True):
        charts: dict[str, Plot] = {}
        for share in (0, 25, 50, 75):
            paths = {
                name: brote.simulate(
                    "superspreading", days=AUGUST_1, set={"kappa": 3, "lift": share / 100} | values | contact
                )
                for name, values in TABLE_2.items()
            }
            lines = [
                Line(path["date"], path["cases"], f"b = {TABLE_2[name]['b']:.3f}")
                for name, path in paths.items()
            ]
            charts[Text("{share}% released", share=share)] = Plot([reported(counts, "cases"), *lines])
        worst.append(paths["A"]["cases"].iloc[-1])
        figures.append(panels(f"lifting-{number}", title, charts, _by_onset(number)))
    claim = Text("75% released: the fall in cases on 1 August if contact keeps falling")
    return Section(Text("Interventions"), figures), near(claim, 0.5, 1 - worst[1] / worst[0], WORDS)


def _by_onset(number: str) -> str:
    return Text(
        "{text} Suspected cases are not public. Our counts are by date of onset or death, and the last weeks "
        "are incomplete.",
        text=as_in(number),
    )
