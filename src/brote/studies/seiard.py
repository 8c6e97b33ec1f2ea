"""Ávila-Ponce de León et al. (2020): least squares for Mexico and six states, projected to November."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import pandas as pd

import brote
from brote.reporting import Bars, Code, Figure, Interval, Line, Plot, Points, Section, Table, Threshold
from brote.reporting.page import Block
from brote.studies import seiard_procedure as procedure
from brote.studies.checks import AUTHORS, OURS, Check, based_on, between, during, near
from brote.studies.drawing import as_in, band, over_draws, panels, rows
from brote.studies.study import Setting, Study, from_fit, model_from
from brote.text import Text

NAMES = {"confirmed": "Infected", "deaths": "Death", "recovered": "Recuperated"}
FILES = tuple(f"mexico-national-2020/Confirmed_{name}_National.csv" for name in NAMES.values())
NATION, END = "Nacional", pd.Timestamp("2020-11-01")
WEIGHTS = {"confirmed": 10, "deaths": 10, "recovered": 1, "asymptomatic": 1}
DRAWS = 1000  # for the bands
TABLE_1 = {
    "beta0": (0.4646, 0.4192, 0.5100),
    "beta1": (0.2514, 0.2403, 0.2625),
    "tau_beta": (29.0893, 27.2078, 30.9709),
    "gamma0": (0.0895, 0.0222, 0.1567),
    "gamma1": (0.1539, 0.0937, 0.2140),
    "tau_gamma": (7.7042, 5.4516, 9.9568),
    "delta0": (0.0097, 0.0051, 0.0144),
    "delta1": (0.0355, 0.0329, 0.0381),
    "tau_delta": (6.4256, 4.6097, 8.2415),
    "w": (0.2805, 0.2676, 0.2934),
    "p": (0.1185, 0.1112, 0.1258),
}
# Section 4.2: the first contact rate, the bounds of R_d on 2 July, and the peak where there is one.
STATES = {
    "Ciudad de México": (0.6, (None, 1), ("2020-07-01", "2020-07-10")),
    "Estado de México": (0.9, (None, 1), ("2020-07-01", "2020-07-10")),
    "Morelos": (1.2, (None, 1), ("2020-05-11", "2020-05-20")),
    "Campeche": (0.72, (None, 1), ("2020-06-11", "2020-06-20")),
    "Quintana Roo": (1.1, (1, 2), None),
    "Yucatán": (0.71, (1, 2), None),
}
LEVELS = {
    "confirmed": (Text("How many cases are confirmed in all?"), "5, 13, 21"),
    "deaths": (Text("How many die in all?"), "6, 14, 22"),
    "recovered": (Text("How many recover in all?"), "7, 15, 23"),
    "I": (Text("How many have symptoms at once?"), "2, 8, 10, 16, 18, 24"),
    "asymptomatic": (Text("How many are infectious without symptoms at once?"), "9, 17, 25"),
}
EARLY = Text(
    "The authors' searches stop early, at a point that they do not publish, and their walk stays near it."
)
START = Text(
    "The authors do not publish a state's initial values or first guess, and their searches stay near it."
)
ALGEBRA = Text("The paper's own formulas give another result.")


@dataclass(frozen=True)
class Estimate:
    values: dict[str, float]
    path: pd.DataFrame  # by date, with R_d

    @property
    def peak(self) -> pd.Timestamp:
        """Of active cases; NaT if they still rise at the end."""
        date = self.path["I"].idxmax()
        return date if date < END else pd.NaT


@dataclass(frozen=True)
class Place:
    run: "brote.Run"
    seen: pd.DataFrame  # by date, as fitted, with the active cases as I
    best: Estimate  # the optimum
    paths: pd.DataFrame  # over the draws
    reproduction: pd.DataFrame
    theirs: Estimate  # by the authors' procedure: the mean of `walks`
    walks: pd.DataFrame  # each run's mean after its burn-in
    settled: bool  # those walks converged


def run(setting: Setting) -> Study:
    files = {series: setting.data / file for series, file in zip(NAMES, FILES, strict=True)}
    counts = brote.read(files, kind=dict.fromkeys(NAMES, "level"), since="2020-03-13")
    places = {name: _fit(setting, counts.only(name)) for name in (NATION, *STATES)}
    nation = places[NATION]
    threshold, checks = _threshold()

    def error(path: pd.DataFrame) -> float:
        return sum(weight * ((path[name] - nation.seen[name]) ** 2).sum() for name, weight in WEIGHTS.items())

    published = error(brote.simulate("seiard", days=111).set_index("date"))
    claim = Text("Weighted squared error, no larger than at Table 1's values")
    checks.append(Check(claim, published, error(nation.best.path), 0, published, EARLY, basis=OURS))
    beside: list[tuple[Check, Check]] = []
    for name, place in places.items():
        own = based_on(AUTHORS, from_fit(place.settled, _claims(name, place.theirs)))
        checks += own
        beside += zip(own, _claims(name, place.best), strict=True)
    if unsettled := [name for name, place in places.items() if not place.settled]:
        setting.warnings.append(
            Text(
                "The authors' random walk, which the claims are checked by, does not converge for {places}. "
                "Its values are not estimates to rely on.",
                places=", ".join(unsettled),
            )
        )

    tables = [
        place.run.parameters.assign(
            region=name,
            best=place.run.parameters["name"].map(place.best.values),
            converged=place.run.diagnostics["converged"],
            procedure=place.run.parameters["name"].map(place.theirs.values),
        )
        for name, place in places.items()
    ]
    columns = ["region", "name", "best", "median", "low", "high", "converged", "procedure"]
    both = Table(
        [Text("Claim"), Text("Published"), Text("By the authors' procedure"), Text("Our optimum")],
        [
            [one.claim, one.tolerance if one.published is None else one.published, one.ours, other.ours]
            for one, other in beside
        ],
    )
    return Study(
        Text("An SEIARD model for Mexico and six states"),
        "Ávila-Ponce de León, Pérez & Ávila-Vales (2020), Chaos, Solitons & Fractals",
        setting.warnings,
        {
            "parameters": pd.concat(tables)[columns],
            "optimum": pd.DataFrame([check.row() for _, check in beside]).drop(columns=["note", "basis"]),
        },
        checks,
        [threshold, *_sections(places), Section(Text("The claims at the optimum"), [both])],
    )


def _claims(place: str, estimate: Estimate) -> list[Check]:
    path, july = estimate.path, pd.Timestamp("2020-07-02")
    peak = Text("{fit}: date of the peak in active cases", fit=place)
    if place == NATION:
        return [
            *(
                Check(Text("Table 1: {name}", name=name), value, estimate.values[name], low, high, EARLY)
                for name, (value, low, high) in TABLE_1.items()
            ),
            near(Text("Contact rate on day 70"), 0.3, path["beta"].iloc[70], EARLY),
            between(Text("Contact rate on day 200"), 0.2, 0.25, path["beta"].iloc[200], EARLY),
            near(Text("Death rate on 2 July"), 0.04, path["delta"][july], EARLY),
            during(peak, "2020-07-01", "2020-09-30", estimate.peak, EARLY),
            *(
                near(
                    Text("{fit}: R_d on {date}", fit=place, date=pd.Timestamp(date)),
                    value,
                    path["R_d"][date],
                    EARLY,
                )
                for date, value in {"2020-03-31": 2, "2020-07-02": 1, "2020-10-01": 1}.items()
            ),
        ]
    contact, bounds, dates = STATES[place]
    checks = [
        near(Text("{fit}: first contact rate", fit=place), contact, path["beta"].iloc[0], START),
        between(Text("{fit}: R_d on {date}", fit=place, date=july), *bounds, path["R_d"][july], START),
        *([during(peak, *dates, estimate.peak, START)] if dates else []),
    ]
    if place == "Campeche":
        final = path["confirmed"].iloc[-1]
        checks.append(between(Text("Campeche: confirmed cases by November"), 4000, 9000, final, START))
    return checks


def _fit(setting: Setting, counts: "brote.Counts") -> Place:
    (name,) = counts.regions
    seen = counts.table.pivot(index="date", columns="series", values="count")
    seen["I"] = seen["confirmed"] - seen["deaths"] - seen["recovered"]
    seen = seen[(seen["I"] > 0).cummax()].assign(asymptomatic=8 * seen["I"])
    first, start = seen.iloc[0], seen.index[0]
    # The walk takes every day from the first with a death and a recovery.
    every_day = seen[list(WEIGHTS)].where(((seen["deaths"] > 0) & (seen["recovered"] > 0)).cummax(), axis=0)
    # Recoveries were reported in batches, so the squares count them only on the days when they rose.
    rose = seen["recovered"].ffill().diff() > 0
    seen = seen.assign(recovered=seen["recovered"].where(rose), asymptomatic=seen["asymptomatic"].where(rose))
    table = seen[list(WEIGHTS)].reset_index().melt("date", var_name="series", value_name="count")
    values = {"active0": first["I"], "recovered0": first["recovered"], "dead0": first["deaths"]}
    fit = setting.fit(
        name,
        brote.Counts(table.assign(region=name, kind="level"), {} if name == NATION else counts.regions),
        model=model_from(f'extends = "seiard"\nstart = {start:%Y-%m-%d}'),
        set=values,
        method="least-squares",
    )
    assert fit.best is not None  # its method was least squares
    days, draws = (END - start).days, fit.draws[list(TABLE_1)].iloc[:: len(fit.draws) // DRAWS]
    simulate = partial(brote.simulate, fit.model, days=days, quantities=[*LEVELS, "beta", "gamma", "delta"])

    def reproduction(draws: pd.DataFrame) -> pd.DataFrame:
        found = brote.analyze(fit.model, draws=draws, days=days).reproduction
        return rows(found, name="R_d").set_index("date", drop=False)

    def estimate(values: Mapping[str, float]) -> Estimate:
        own = {name: values[name] for name in TABLE_1}
        path = simulate(set=own).set_index("date")
        return Estimate(own, path.assign(R_d=reproduction(pd.DataFrame([own]))["median"]))

    walks, settled = procedure.follow(setting, fit.model, seen[list(WEIGHTS)], WEIGHTS, every_day)
    return Place(
        run=fit,
        seen=seen,
        best=estimate(fit.best),
        paths=simulate(draws=draws),
        reproduction=reproduction(draws),
        theirs=estimate(walks.mean().to_dict()),
        walks=walks,
        settled=settled,
    )


def _threshold() -> tuple[Section, list[Check]]:
    """Section 2, at Table 1's values on day 0."""
    analysis, p = brote.analyze("seiard"), TABLE_1["p"][0]
    rates = brote.simulate("seiard", days=0, quantities=["beta", "gamma", "delta"]).iloc[0]
    beta, gamma, delta = rates["beta"], rates["gamma"], rates["delta"]
    number = beta * p / (delta + gamma) + beta * (1 - p) / gamma
    indices = {
        "beta": 1,
        "p": -beta * delta * p / ((delta + gamma) * gamma * number),
        "delta": -beta * delta * p / ((delta + gamma) ** 2 * number),
        "gamma": -beta / number * (gamma * p / (delta + gamma) ** 2 + (1 - p) / gamma),
    }
    ours = {name: analysis.elasticities[name] for name in indices}
    evaluated = [
        near(Text("R0 by the printed formula"), number, analysis.R0, ALGEBRA),
        *(
            near(Text("Sensitivity index of {name}", name=name), indices[name], ours[name], ALGEBRA)
            for name in ours
        ),
    ]
    checks = [
        *based_on(OURS, evaluated),
        between(
            Text("With R0 above 1 the equilibrium is unstable: growth a day"),
            0,
            None,
            analysis.growth_rate,
            ALGEBRA,
        ),
        between(
            Text("The largest indices are those of beta and p: p's over gamma's"),
            1,
            None,
            ours["p"] / ours["gamma"],
            ALGEBRA,
        ),
    ]
    chart = Bars(list(ours), list(ours.values()), x_title=Text("Sensitivity index"))
    blocks: list[Block] = [
        Code(f"R0 = {analysis.R0_formula}"),
        Figure("indices", Text("What is R0 most sensitive to?"), chart),
    ]
    return Section("R0", blocks), checks


def _sections(places: dict[str, Place]) -> list[Section]:
    nation = places[NATION]
    walks = nation.walks.agg(["mean", "min", "max"])
    ours = nation.run.parameters.set_index("name")[["median", "low", "high"]]
    table = Table(
        [
            Text("Parameter"),
            Text("Published"),
            Text("By the authors' procedure"),
            Text("Our optimum"),
            Text("Our draws"),
        ],
        [
            [
                name,
                Interval(*TABLE_1[name]),
                Interval(*walks[name]),
                nation.best.values[name],
                Interval(*ours.loc[name]),
            ]
            for name in TABLE_1
        ],
        caption=Text(
            "The brackets of the authors' procedure span {runs} runs of their walk.", runs=procedure.RUNS
        ),
    )
    rates = {
        name: Plot(
            [Line(place.best.path.index, place.best.path[rate], rate) for rate in ("beta", "gamma", "delta")]
        )
        for name, place in places.items()
    }
    numbers = {
        name: Plot([band(place.reproduction, "R_d")], thresholds=[Threshold(1)], y_max=8)
        for name, place in places.items()
    }
    fits: list[Block] = [
        Text(
            "A state starts on its first day with an active case, with its population from the state files. "
            "Intervals take the errors of running totals as independent, which makes them too narrow."
        ),
        Text(
            "The claims are checked by the authors' procedure: local searches, then the mean of a short "
            "random walk. The figures show brote's own least squares, whose optimum is searched for from "
            "many starts."
        ),
        table,
        *(
            Text(
                "{fit}: the counts fix only {combination}, not each value in it.",
                fit=name,
                combination=ridge["combination"],
            )
            for name, place in places.items()
            for ridge in place.run.diagnostics["ridges"]
        ),
        panels(
            "rates",
            Text("How do the rates of contact, recovery and death change?"),
            rates,
            as_in("3, 11, 19"),
            3,
        ),
        panels(
            "reproduction", Text("How did the reproduction number change?"), numbers, as_in("4, 12, 20"), 3
        ),
    ]
    projections = []
    for level, (title, figures) in LEVELS.items():
        charts = {
            name: Plot(
                [
                    Points(place.seen.index, place.seen[level], Text("Reported")),
                    band(over_draws(place.paths, level), Text("Model")),
                ]
            )
            for name, place in places.items()
        }
        projections.append(panels(level, title, charts, as_in(figures), 3))
    return [Section(Text("The fit"), fits), Section(Text("Projections"), projections)]
