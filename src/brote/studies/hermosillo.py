"""Tocto-Erazo et al. (2020): three sets of priors by rejection; a late lockdown; and its lifting."""

import pandas as pd

import brote
from brote.reporting import Histogram, Interval, Line, Number, Plot, Points, Section, Table
from brote.reporting.page import Block
from brote.studies.checks import Check, between, during, near, on
from brote.studies.drawing import as_in, band, panels, rows
from brote.studies.study import Setting, Study, from_fit
from brote.text import Text

FILES = ("hermosillo/DatosHillo200719.csv",)
COLUMNS = {
    "onsets": "INFEC_SINTO",
    "admissions": "HOSPITALIZADOS",
    "ambulatory": "AMBULATORIOS",
    "deaths": "MUERTES",
}
MODELS = {1: "hermosillo-1", 2: "hermosillo", 3: "hermosillo-3"}
START, MAY_31, DAYS = pd.Timestamp("2020-03-11"), 81, 300
PEAKS = {"cases": Text("Reported cases"), "admissions": Text("Admissions"), "deaths": Text("Deaths")}
SHARE_OF_INTERVAL = 0.1  # a median of Table 4 agrees within this share of its 95% interval's width

# Table 4: the 2.5%, 50% and 97.5% points in Scenarios 1, 2 and 3.
TABLE_4 = {
    "alpha_a": [(1.2251, 1.2458, 1.2657), (1.2991, 1.4573, 1.5577), (1.1102, 1.2041, 1.3017)],
    "alpha_s": [(1.1239, 1.2067, 1.2846), (0.8795, 0.9305, 0.9903), (0.5645, 0.6601, 0.7553)],
    "alpha_a_protected": [(0.0007, 0.0114, 0.0304), (0.0005, 0.0082, 0.0147), (0.0019, 0.0342, 0.1017)],
    "alpha_s_protected": [(1.1931, 1.2010, 1.2085), (0.2981, 0.4270, 0.5374), (0.0018, 0.0415, 0.1241)],
    "alpha_a_released": [(0.0557, 0.1517, 0.2445), (0.0018, 0.0342, 0.0752), (0.0018, 0.0371, 0.1129)],
    "alpha_s_released": [(0.4876, 0.5796, 0.6526), (0.7445, 0.8643, 0.9742), (0.0019, 0.0417, 0.1242)],
    "delta": [(0.2573, 0.2927, 0.3317), (0.1789, 0.2223, 0.2510), (0.1604, 0.2157, 0.3049)],
    "theta": [(0.0194, 0.1072, 0.1961), (0.2274, 0.2748, 0.3634), (0.1720, 0.2109, 0.2481)],
    "eta_a": [(0.1013, 0.1470, 0.1909), (0.0404, 0.0479, 0.0638), (0.0792, 0.0954, 0.1158)],
    "gamma_s": [(0.5447, 1.2334, 1.9548), (0.7298, 1.0890, 1.7143), (0.1294, 0.3300, 1.0376)],
    "beta": [(0.1424, 0.1877, 0.2458), (0.0751, 0.1049, 0.1295), (0.0769, 0.1386, 0.2293)],
    "tau": [(0.0050, 0.0885, 0.1933), (0.0304, 0.0636, 0.0969), (0.1057, 0.1972, 0.2945)],
    "psi": [(0.0207, 0.2466, 0.4889), (0.0532, 0.1065, 0.1573), (0.0610, 0.0797, 0.0990)],
    "mu": [(0.1141, 0.4374, 0.7810), (0.0648, 0.1067, 0.1382), (0.0512, 0.0744, 0.0985)],
    "nu": [(0.1435, 0.2067, 0.2926), (0.1048, 0.1632, 0.2314), (0.2058, 0.2944, 0.3941)],
    "w10": [(0.0484, 0.0590, 0.0738), (0.0755, 0.0786, 0.0854), (0.0519, 0.0631, 0.0776)],
    "w20": [(0.0033, 0.0089, 0.0147), (0.0007, 0.0121, 0.0302), (0.0076, 0.0191, 0.0294)],
}
PILOT = Text("The bounds on the error come from a random pilot of 1,000 draws, ours and the authors' alike.")


def run(setting: Setting) -> Study:
    counts = brote.read(dict.fromkeys(COLUMNS, setting.data / FILES[0]), column=COLUMNS, population=930_669)
    labels = {n: Text("Scenario {number}", number=n) for n in MODELS}
    runs = {
        n: setting.fit(labels[n], counts, model=model, method="rejection", until="2020-05-31")
        for n, model in MODELS.items()
    }
    draws = {n: fit.draws[list(TABLE_4)] for n, fit in runs.items()}
    # Scenario 2 gets the model file's own late lockdowns and liftings; the other two, the baseline alone.
    futures = {
        n: brote.scenarios(
            MODELS[n],
            None if n == 2 else {"same": {}},
            days=DAYS,
            draws=draws[n],
            quantities=[*PEAKS, "H", "D"] if n == 2 else list(PEAKS),
            progress=setting.progress,
        )
        for n in MODELS
    }
    peaks = {n: rows(future.by_draw, scenario="baseline") for n, future in futures.items()}
    peaks = {
        n: table.assign(date=START + pd.to_timedelta(table["peak_day"], "D")) for n, table in peaks.items()
    }

    checks, compared, summary = [], [], []
    for n, fit in runs.items():
        own, cases = [], rows(peaks[n], quantity="cases")
        date = cases["date"].median().round("D")
        summary.append([n, fit.diagnostics["acceptance"], cases["peak"].median(), date])
        claim = Text("{fit}: median date of the peak in reported cases", fit=labels[n])
        own.append(during(claim, "2020-07-18", "2020-08-06", date, PILOT))
        for name, published in TABLE_4.items():
            (low, median, high), ours = published[n - 1], draws[n][name].quantile([0.5, 0.025, 0.975])
            margin, claim = (
                SHARE_OF_INTERVAL * (high - low),
                Text("{fit}: median of {name}", fit=labels[n], name=name),
            )
            own.append(
                Check(claim, median, ours[0.5], round(median - margin, 6), round(median + margin, 6), PILOT)
            )
            compared.append(
                [
                    name,
                    n,
                    Interval(median, low, high, ".4f"),
                    Interval(ours[0.5], ours[0.025], ours[0.975], ".4f"),
                ]
            )
        checks += from_fit(fit.diagnostics["converged"], own)

    wide = counts.table.pivot(index="date", columns="series", values="count")
    wide["cases"] = wide["admissions"] + wide["ambulatory"]
    seen = Points(wide.index[: MAY_31 + 1], wide["cases"].iloc[: MAY_31 + 1], Text("Reported"))
    fitted = {
        labels[n]: Plot(
            [seen, band(rows(future.curves, scenario="baseline", quantity="cases"), Text("Model"))]
        )
        for n, future in futures.items()
    }

    def histograms(column: str) -> dict[str, Histogram]:
        return {
            title: Histogram({labels[n]: rows(peaks[n], quantity=name)[column].dropna() for n in MODELS})
            for name, title in PEAKS.items()
        }

    heads = [Text("Scenario"), Text("Draws accepted"), Text("Median peak of reported cases"), Text("Date")]
    spread = {name: Histogram({labels[n]: draws[n][name] for n in MODELS}) for name in TABLE_4}
    fits: list[Block] = [
        Table(heads, [[n, Number(share, ".1%"), peak, date] for n, share, peak, date in summary]),
        panels("cases", Text("How many cases a day does each scenario give?"), fitted, as_in("3"), 3),
        panels(
            "peak-sizes", Text("How high is the peak, in people a day?"), histograms("peak"), as_in("4"), 3
        ),
        panels("peak-dates", Text("When does the peak come?"), histograms("date"), as_in("5"), 3),
        panels("parameters", Text("Which values were accepted?"), spread, as_in("2"), 3),
        Table(
            [Text("Parameter"), Text("Scenario"), Text("Published"), Text("Ours")],
            compared,
            caption=Text("Table 4. A median agrees within a tenth of the published interval's width."),
        ),
    ]
    changes, more = _interventions(futures[2], wide)
    columns = ["scenario", "acceptance", "median_peak", "median_peak_date"]
    return Study(
        Text("Lockdown and its relaxation in Hermosillo"),
        "Tocto-Erazo et al. (2020), PLoS ONE 15(12): e0242957",
        setting.warnings,
        {"rejection": pd.DataFrame(summary, columns=columns), "outcomes": futures[2].outcomes},
        from_fit(runs[2].diagnostics["converged"], more) + checks,
        [Section(Text("The fit"), fits), changes],
    )


def _interventions(future: "brote.Scenarios", wide: pd.DataFrame) -> tuple[Section, list[Check]]:
    """The paper compares median curves, not the medians of each draw's outcomes."""
    medians = future.curves.pivot(index="date", columns=["quantity", "scenario"], values="median")
    dead, cases = medians["D"].iloc[MAY_31], medians["cases"].max()
    checks = [
        on(
            Text("Lockdown two weeks late: date of the peak in hospital"),
            "2020-05-09",
            medians["H", "late-14"].idxmax(),
            PILOT,
        ),
        near(
            Text("Lockdown two weeks late: deaths by 31 May, over the baseline's"),
            42,
            dead["late-14"] / dead["baseline"],
            PILOT,
        ),
    ]
    cause = Text(
        "The paper does not say how the release is modelled. Ours is instant, and theirs may be gradual."
    )
    for share in (16, 33, 66):
        claim = Text("{share}% released on 1 June: peak of cases, over the baseline's", share=share)
        checks.append(between(claim, 1.11, 1.35, cases[f"lift-{share}"] / cases["baseline"], cause))

    base = {"baseline": Text("Baseline")}
    late = base | {f"late-{days}": Text("{days} days late", days=days) for days in (7, 14)}
    lifted = base | {f"lift-{share}": Text("{share}% released", share=share) for share in (16, 33, 66)}

    def lines(quantity: str, scenarios: dict[str, Text]) -> list[Line]:
        return [Line(medians.index, medians[quantity, name], label) for name, label in scenarios.items()]

    delayed = {Text("In hospital"): Plot(lines("H", late)), Text("Deaths so far"): Plot(lines("D", late))}
    released = {
        title: Plot([Points(wide.index, wide[name], Text("Reported")), *lines(name, lifted)])
        for name, title in PEAKS.items()
    }
    caption = Text(
        "{text} Suspected cases, and counts released after 19 July, are not in the file.", text=as_in("7")
    )
    figures = [
        panels("late", Text("What would a later lockdown have done?"), delayed, as_in("6")),
        panels("lifting", Text("What does lifting on 1 June do to the daily counts?"), released, caption, 3),
    ]
    return Section(Text("Interventions"), figures), checks
