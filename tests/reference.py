"""An independent solver for model files: Python's own arithmetic and SciPy, restarted at every break.

It reads the TOML itself and shares no code with brote. It is given only the tests' own models.
"""

import datetime as dt
import math
import re
import tomllib
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import PchipInterpolator


@cache
def _code(formula):
    return compile(formula.strip(), "<formula>", "eval")


def reference(text, days, breaks=()):
    """Compartments and daily flows by name. `breaks` are the edges of after, during and ramp."""
    file = tomllib.loads(text)
    names, flows = file["compartments"], file["flows"]

    def day(value):
        return (value - file["start"]).days if isinstance(value, dt.date) else value

    known = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "pi")}

    def value(formula, scope):
        formula = formula["value"] if isinstance(formula, dict) else formula
        return eval(_code(formula), scope) if isinstance(formula, str) else day(formula)

    for name, formula in file["parameters"].items():
        known[name] = value(formula, known)

    def curve(spec):
        x, y = np.array([day(knot) for knot in spec["knots"]]), np.array(spec["values"])
        pchip = cache(lambda: PchipInterpolator(x, y))
        return {
            "pchip": lambda t, _: float(pchip()(min(max(t, x[0]), x[-1]))),
            "linear": lambda t, _: np.interp(t, x, y),
            "step": lambda _, inside: y[max(np.searchsorted(x, inside, "right") - 1, 0)],
        }[spec.get("interpolate", "pchip")]

    curves = {name: curve(spec) for name, spec in file.get("curves", {}).items()}
    moves = [re.match(r"\s*(\w*)\s*->\s*(\w*)\s*:(.*)", flow).groups() for flow in flows.values()]

    def rates(t, y, inside):
        scope = known | dict(zip(names, y, strict=False)) | {n: f(t, inside) for n, f in curves.items()}
        scope |= {
            "t": t,
            "after": lambda a: float(inside >= a),
            "during": lambda a, b: float(a <= inside < b),
            "ramp": lambda a, b: min(max((t - a) / (b - a), 0), 1),
        }
        for name, formula in file.get("define", {}).items():
            scope[name] = value(formula, scope)
        change = np.zeros(len(y))
        for i, (source, target, formula) in enumerate(moves):
            change[len(names) + i] = rate = value(formula.strip(), scope)
            for name, sign in [(source, -1), (target, 1)]:
                if name:
                    change[names.index(name)] += sign * rate
        return change

    y = np.zeros(len(names) + len(flows))
    for name, formula in file.get("initial", {}).items():
        y[names.index(name)] = value(formula, known)
    if names[0] not in file.get("initial", {}):
        y[0] = known["population"] - y.sum()
    events = [(value(event["at"], known), event) for _, event in sorted(file.get("events", {}).items())]
    knots = [day(knot) for spec in file.get("curves", {}).values() for knot in spec["knots"]]
    stops = sorted(
        {*range(days + 1), *(s for s in [*breaks, *knots, *(at for at, _ in events)] if 0 < s < days)}
    )
    rows = []
    for before, now in zip([0, *stops], stops, strict=False):
        if now > before:
            solved = solve_ivp(
                rates, (before, now), y, "DOP853", rtol=1e-10, atol=1e-12, args=[(before + now) / 2]
            )
            y = solved.y[:, -1]
        for event in (event for at, event in events if at == now):
            pairs = [[names.index(side.strip()) for side in move.split("->")] for move in event["move"]]
            held = [y[source] for source, _ in pairs]
            share = (
                value(event["share"], known)
                if "share" in event
                else min(1, value(event["people"], known) / sum(held))
            )
            for (source, target), people in zip(pairs, held, strict=True):
                y[source] -= share * people
                y[target] += share * people
        if now == int(now):
            rows.append(y.copy())
            y[len(names) :] = 0
    return dict(zip([*names, *flows], np.transpose(rows), strict=True))


TOWN = """
name = "town"
start = 2020-03-01
compartments = ["S", "P", "E", "I", "R"]
infected = ["E", "I"]

[parameters]
population = 250_000
lockdown = { value = 22.35, prior = "uniform(10, 40)" }
confined = { value = 0.7, prior = "beta(7, 3)" }
gamma = "1 / 5.1"
eta = { value = 0.14, prior = "lognormal(0.14, 0.3)", about = "Recoveries per day" }
seeds = { value = 4, prior = "uniform(0, 10)" }
party = { value = 60.3, prior = "normal(60, 2)" }
length = 0.2
boost = { value = 400, prior = "gamma(4, 100)" }

[curves.beta]
knots = [0, 30.5, 2020-04-30, 90, 120]
values = [0.5, 0.6, 0.3, 0.35, 0.2]
prior = "uniform(0, 5)"

[define]
force = "beta * (1 - 0.3 * ramp(40.2, party + 20)) * I / population"

[flows]
infection = "S -> E: force * S"
fatigue = "P -> S: 0.005 * (1 + boost * during(party, party + length)) * P"
onset = "E -> I: gamma * E"
recovery = "I -> R: eta * I"

[initial]
I = "seeds"

[events.confinement]
at = "lockdown"
move = ["S -> P"]
share = "confined"

[observe.cases]
rate = "0.2 * onset"
weekday = true

[observe.sick]
level = "I"
noise = "normal"

[scenarios.late]
set = { lockdown = 2020-04-06 }

[scenarios.festival]
scale = [{ name = "beta", by = 1.5, from = 2020-05-01, to = 2020-05-11 }]
"""
TOWN_BREAKS = [40.2, 80.3, 60.3, 60.5]
