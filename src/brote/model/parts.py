"""The parts of a model, each with the function that reads it from its entry in the file."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

from brote.model.expression import Expression
from brote.model.priors import Prior
from brote.model.source import Entry

When = float | dt.date  # a day number or a date
Move = tuple[str | None, str | None]  # source and target; None is outside the system

MAX_DAYS = 36_500
MAX_KNOTS = 1000


@dataclass(frozen=True)
class Parameter:
    value: Expression | None  # None: the prior's median
    prior: Prior | None = None  # None: not fitted
    about: str = ""
    placeholder: bool = False  # the value serves simulations only, and a fit must be given one
    hindsight: bool = False  # a date that a fit ignores until its counts reach it
    first: str = ""  # a fit sets it to this series' daily mean over its first two weeks, or to 0 without it

    @classmethod
    def read(cls, entry: Entry) -> Self:
        if not isinstance(entry.value, dict):
            stated = entry.expression_or_prior()
            return cls(None, stated) if isinstance(stated, Prior) else cls(stated)
        entry.table(optional=("value", "prior", "about", "placeholder", "hindsight", "first"))
        if "value" not in entry and "prior" not in entry:
            entry.fail(f'"{entry.key}" needs a value or a prior.')
        return cls(
            entry.get("value", Entry.expression),
            entry.get("prior", Entry.prior),
            entry.get("about", Entry.text, ""),
            entry.get("placeholder", Entry.flag, False),
            entry.get("hindsight", Entry.flag, False),
            entry.get("first", Entry.text, ""),
        )


@dataclass(frozen=True)
class Curve:
    knots: tuple[When, ...] | None  # None: laid out over the days at hand, by `every` or the calendar
    every: float | None
    interpolate: str
    values: tuple[Expression, ...]  # the last serves any further knots; none: the prior's median
    prior: Prior | None
    walk: Expression | None
    scale: str
    tails: float | None  # the degrees of freedom of Student's t for the walk's steps; None for normal ones
    gap: float | None  # the most days between laid-out knots
    recent: tuple[float, ...]  # extra knots, in days before the last count
    needs: str  # without counts of this observation, a fit leaves the curve at its values
    about: str

    @classmethod
    def read(cls, entry: Entry) -> Self:
        optional = (
            "interpolate",
            "values",
            "prior",
            "walk",
            "scale",
            "tails",
            "gap",
            "recent",
            "needs",
            "about",
        )
        entry.table(["knots"], optional)
        knots, every = _read_knots(entry["knots"])
        values = tuple(item.expression() for item in entry["values"].items())
        if not values and "prior" not in entry:
            entry.fail(f'curve "{entry.key}" needs values or a prior.')
        if "walk" in entry and "prior" not in entry:
            entry["walk"].fail("a walk needs a prior for its first knot. Add prior = ...")
        if knots and len(values) not in (0, 1, len(knots)):
            entry["values"].fail(f"there are {len(knots)} knots but {len(values)} values. Give one for each.")
        return cls(
            knots,
            every,
            entry.get("interpolate", lambda key: key.choice("pchip", "linear", "step"), "pchip"),
            values,
            entry.get("prior", Entry.prior),
            entry.get("walk", Entry.expression),
            entry.get("scale", lambda key: key.choice("log", "logit"), "log"),
            entry.get("tails", lambda key: key.number(1, 1000)),
            entry.get("gap", lambda key: key.number(1, MAX_DAYS)),
            tuple(item.number(0, MAX_DAYS) for item in entry["recent"].items()),
            entry.get("needs", Entry.text, ""),
            entry.get("about", Entry.text, ""),
        )


def _read_knots(entry: Entry) -> tuple[tuple[When, ...] | None, float | None]:
    if isinstance(entry.value, list):
        if not 0 < len(entry.value) <= MAX_KNOTS:
            entry.fail(f"a curve takes from 1 to {MAX_KNOTS} knots.")
        return tuple(item.when() for item in entry.items()), None
    if entry.value == "calendar":
        return None, None
    found = re.fullmatch(r"every ([1-9]\d{0,4}) days?", str(entry.value).strip())
    if not found:
        entry.fail('knots must be a list of days or dates, "calendar", or such as "every 14 days".')
    return None, float(found[1])


def _read_move(entry: Entry, text: str) -> Move:
    sides = [side.strip() or None for side in text.replace("→", "->").split("->")]
    if len(sides) != 2 or sides[0] == sides[1]:
        entry.fail(
            f'"{text.strip()[:80]}" is no move between two compartments. Write "S -> E", "-> S" or "S ->".'
        )
    return sides[0], sides[1]


@dataclass(frozen=True)
class Flow:
    source: str | None
    target: str | None
    rate: Expression  # people per day

    @classmethod
    def read(cls, entry: Entry) -> Self:
        move, colon, rate = entry.text().partition(":")
        if not colon:
            entry.fail('a flow is a move, a colon and people per day, such as "S -> E: beta * S * I / N".')
        return cls(*_read_move(entry, move), Entry(rate.strip(), entry.path, entry.places).expression())


@dataclass(frozen=True)
class Event:
    at: Expression
    moves: tuple[Move, ...]
    share: Expression | None
    people: Expression | None  # in all, taken from the sources in proportion to their sizes

    @classmethod
    def read(cls, entry: Entry) -> Self:
        entry.table(["at", "move"], ["share", "people", "about"])
        if ("share" in entry) == ("people" in entry):
            entry.fail(f'event "{entry.key}" needs either share or people.')
        moves = tuple(_read_move(item, item.text()) for item in entry["move"].items())
        sources = [source for source, _ in moves]
        if not moves or len(set(sources)) < len(sources):
            entry["move"].fail("an event needs moves that each leave a different compartment.")
        if None in sources and (len(moves) > 1 or "share" in entry):
            entry["move"].fail("arrivals from outside need an event of their own, with people = N.")
        share, people = (entry.get(key, Entry.expression) for key in ("share", "people"))
        return cls(entry["at"].expression(), moves, share, people)


@dataclass(frozen=True)
class Observation:
    mean: Expression
    level: bool  # read at the end of a count's period; otherwise a rate, summed over it
    noise: str
    spread: Expression | Prior | None  # the negative binomial's dispersion, or the normal's sd
    weekday: bool
    holidays: bool
    weight: float
    about: str

    @classmethod
    def read(cls, entry: Entry) -> Self:
        optional = ("rate", "level", "noise", "dispersion", "sd", "weekday", "holidays", "weight", "about")
        entry.table(optional=optional)
        if ("rate" in entry) == ("level" in entry):
            entry.fail(f'observation "{entry.key}" needs either rate or level.')
        noises = ("negative-binomial", "poisson", "normal")
        noise = entry.get("noise", lambda key: key.choice(*noises), noises[0])
        return cls(
            entry["level" if "level" in entry else "rate"].expression(),
            "level" in entry,
            noise,
            entry.get(SPREADS[noise], Entry.expression_or_prior) if noise in SPREADS else None,
            entry.get("weekday", Entry.flag, False),
            entry.get("holidays", Entry.flag, False),
            entry.get("weight", lambda key: key.number(0), 1.0),
            entry.get("about", Entry.text, ""),
        )


SPREADS = {"negative-binomial": "dispersion", "normal": "sd"}


@dataclass(frozen=True)
class Constraint:
    day: When
    holds: Expression

    @classmethod
    def read(cls, entry: Entry) -> Self:
        entry.table(["day", "holds"], ["about"])
        return cls(entry["day"].when(), entry["holds"].expression(condition=True))


@dataclass(frozen=True)
class Scaling:
    """Multiplies a parameter, curve or definition for `begin` <= t < `end`."""

    name: str
    by: float
    begin: When | None = None
    end: When | None = None

    @classmethod
    def read(cls, entry: Entry) -> Self:
        entry.table(["name", "by"], ["from", "to"])
        return cls(
            entry["name"].text(),
            entry["by"].number(0),
            entry.get("from", Entry.when),
            entry.get("to", Entry.when),
        )


@dataclass(frozen=True)
class Scenario:
    set: Mapping[str, Expression]
    scale: tuple[Scaling, ...] = ()
    about: str = ""

    @classmethod
    def read(cls, entry: Entry) -> Self:
        entry.table(optional=("set", "scale", "about"))
        if entry.key == "baseline":
            entry.fail('"baseline" names the run with no change. Give this scenario another name.')
        return cls(
            {item.key: item.expression() for item in entry["set"].entries()},
            tuple(Scaling.read(item) for item in entry["scale"].items()),
            entry.get("about", Entry.text, ""),
        )
