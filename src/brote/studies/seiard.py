"""Ávila-Ponce de León et al. (2020): least squares for Mexico and six states, projected to November."""

from dataclasses import dataclass
from functools import partial

import pandas as pd

import brote
from brote.reporting import Bars, Code, Figure, Interval, Line, Plot, Points, Section, Table, Threshold
from brote.reporting.page import Block
from brote.studies.checks import OURS, Check, based_on, between, during, near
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
BETTER = Text(
    "Table 1 is not the least squared error. Ours is another optimum, and the counts fix few of the values."
)
START = Text(
    "The authors do not publish a state's initial values or fit, and the counts fix few of the values."
)
ALGEBRA = Text("The paper's own formulas give another result.")


@dataclass(frozen=True)
class Place:
    run: "brote.Run"
    seen: pd.DataFrame  # by date, as fitted, with the active cases as I
    best: pd.DataFrame  # the trajectory at the optimum, by date
    paths: pd.DataFrame  # over the draws
    reproduction: pd.DataFrame

    @property
    def peak(self) -> pd.Timestamp:
        """Of active cases; NaT if they still rise at the end."""
        date = self.best["I"].idxmax()
        return date if date < END else pd.NaT


def run(setting: Setting) -> Study:
    files = {series: setting.data / file for series, file in zip(NAMES, FILES, strict=True)}
    counts = brote.read(files, kind=dict.fromkeys(NAMES, "level"), since="2020-03-13")
    places = {name: _fit(setting, counts.only(name)) for name in (NATION, *STATES)}
    nation = places[NATION]
    threshold, checks = _threshold()

    def error(path: pd.DataFrame) -> float:
        return sum(weight * ((path[name] - nation.seen[name]) ** 2).sum() for name, weight in WEIGHTS.items())

    published = error(brote.simulate("seiard", days=111).set_index("date"))
    checks.append(
        Check(
            Text("Weighted squared error, no larger than at Table 1's values"),
            published,
            error(nation.best),
            0,
            published,
            BETTER,
            basis=OURS,
        )
    )
    best, number = nation.best, nation.reproduction["median"]
    checks += [
        Check(Text("Table 1: {name}", name=name), value, _best(nation.run)[name], low, high, BETTER)
        for name, (value, low, high) in TABLE_1.items()
    ]
    checks += [
        near(Text("Contact rate on day 70"), 0.3, best["beta"].iloc[70], BETTER),
        between(Text("Contact rate on day 200"), 0.2, 0.25, best["beta"].iloc[200], BETTER),
        near(Text("Death rate on 2 July"), 0.04, best["delta"]["2020-07-02"], BETTER),
        during(
            Text("{fit}: date of the peak in active cases", fit=NATION),
            "2020-07-01",
            "2020-09-30",
            nation.peak,
            BETTER,
        ),
    ]
    for date, value in {"2020-03-31": 2, "2020-07-02": 1, "2020-10-01": 1}.items():
        check = near(
            Text("{fit}: R_d on {date}", fit=NATION, date=pd.Timestamp(date)), value, number[date], BETTER
        )
        checks += from_fit(nation.run.diagnostics["converged"], [check])
    for name, (contact, (low, high), peak) in STATES.items():
        place, july = places[name], pd.Timestamp("2020-07-02")
        checks.append(
            near(Text("{fit}: first contact rate", fit=name), contact, place.best["beta"].iloc[0], START)
        )
        check = between(
            Text("{fit}: R_d on {date}", fit=name, date=july),
            low,
            high,
            place.reproduction["median"][july],
            START,
        )
        checks += from_fit(place.run.diagnostics["converged"], [check])
        if peak:
            checks.append(
                during(
                    Text("{fit}: date of the peak in active cases", fit=name),
                    *peak,
                    place.peak,
                    START,
                )
            )
    final = places["Campeche"].best["confirmed"].iloc[-1]
    checks.append(between(Text("Campeche: confirmed cases by November"), 4000, 9000, final, START))

    tables = [
        place.run.parameters.assign(
            region=name,
            best=place.run.parameters["name"].map(place.run.best),
            converged=place.run.diagnostics["converged"],
        )
        for name, place in places.items()
    ]
    return Study(
        Text("An SEIARD model for Mexico and six states"),
        "Ávila-Ponce de León, Pérez & Ávila-Vales (2020), Chaos, Solitons & Fractals",
        setting.warnings,
        {"parameters": pd.concat(tables)[["region", "name", "best", "median", "low", "high", "converged"]]},
        checks,
        [threshold, *_sections(places)],
    )


def _fit(setting: Setting, counts: "brote.Counts") -> Place:
    (name,) = counts.regions
    seen = counts.table.pivot(index="date", columns="series", values="count")
    seen["I"] = seen["confirmed"] - seen["deaths"] - seen["recovered"]
    seen = seen[(seen["I"] > 0).cummax()]
    first, start = seen.iloc[0], seen.index[0]
    # Recoveries were reported in batches, so they count only on the days when they rose.
    rose = seen["recovered"].ffill().diff() > 0
    seen = seen.assign(recovered=seen["recovered"].where(rose), asymptomatic=8 * seen["I"].where(rose))
    table = seen[list(WEIGHTS)].reset_index().melt("date", var_name="series", value_name="count")
    values = {"active0": first["I"], "recovered0": first["recovered"], "dead0": first["deaths"]}
    fit = setting.fit(
        name,
        brote.Counts(table.assign(region=name, kind="level"), {} if name == NATION else counts.regions),
        model=model_from(f'extends = "seiard"\nstart = {start:%Y-%m-%d}'),
        set=values,
        method="least-squares",
    )
    days, draws = (END - start).days, fit.draws[list(TABLE_1)].iloc[:: len(fit.draws) // DRAWS]
    simulate = partial(brote.simulate, fit.model, days=days, quantities=[*LEVELS, "beta", "gamma", "delta"])
    best = simulate(set={name: _best(fit)[name] for name in TABLE_1}).set_index("date")
    reproduction = rows(brote.analyze(fit.model, draws=draws, days=days).reproduction, name="R_d")
    return Place(fit, seen, best, simulate(draws=draws), reproduction.set_index("date", drop=False))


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
    fit = places[NATION].run
    ours = fit.parameters.set_index("name")[["median", "low", "high"]]
    table = Table(
        [Text("Parameter"), Text("Published"), Text("Our optimum"), Text("Our draws")],
        [[name, Interval(*TABLE_1[name]), _best(fit)[name], Interval(*ours.loc[name])] for name in TABLE_1],
    )
    rates = {
        name: Plot([Line(place.best.index, place.best[rate], rate) for rate in ("beta", "gamma", "delta")])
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
            "Where the chains did not converge, the intervals are in doubt. "
            "The optimum does not rest on them."
        ),
        table,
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


def _best(run: "brote.Run") -> dict[str, float]:
    assert run.best is not None  # its method was least squares
    return run.best
