"""The parts of a model, each with the function that reads it from its entry in the file."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from brote.model.dimensions import is_nested, read_axes, read_by_group, read_by_knot
from brote.model.expression import Expression
from brote.model.groups import Axes
from brote.model.priors import Prior
from brote.model.selection import split_name
from brote.model.source import Entry
from brote.text import Text

When = float | dt.date  # a day number or a date
Move = tuple[str | None, str | None]  # source and target; None is outside the system
Brackets = tuple[tuple[str, ...], tuple[str, ...]]  # what follows each, as in "S[60+] -> V[60+]"

MAX_DAYS = 36_500
MAX_KNOTS = 1000
SHORTEST_STEP = 1e-4  # days


@dataclass(frozen=True)
class Parameter:
    value: Expression | None  # None: the prior's median
    prior: Prior | None = None  # None: not fitted
    about: str = ""
    placeholder: bool = False  # the value serves simulations only, and a fit must be given one
    hindsight: bool = False  # a date that a fit ignores until its counts reach it
    first: str = ""  # a fit sets it to this series' daily mean over its first two weeks, or to 0 without it
    axes: Axes = field(default_factory=dict)  # as declared; without any it has those of what it reads
    groups: Mapping[str, "Parameter"] = field(default_factory=dict)  # those stated apart: "severe[60+]"
    last_count: bool = False  # a fit sets it to the day of its last count, so that scenarios can start there

    @property
    def fitted(self) -> bool:
        """Whether it has a prior, for any group."""
        return any(part.prior for part in (self, *self.groups.values()))

    @property
    def parts(self) -> list[Expression | Prior]:
        """Its values and priors."""
        return [part for one in (self, *self.groups.values()) for part in (one.value, one.prior) if part]

    @classmethod
    def read(cls, entry: Entry, dimensions: Axes, axes: Axes | None = None) -> Self:
        """`axes` are its own unless it declares any."""
        axes = axes or {}
        if isinstance(entry.value, list) and axes:
            return cls(read_by_group(entry, axes), axes=axes)
        if isinstance(entry.value, list) and dimensions:
            read_by_group(entry, {})
        if not isinstance(entry.value, dict):
            stated = entry.expression_or_prior()
            return cls(None, stated, axes=axes) if isinstance(stated, Prior) else cls(stated, axes=axes)
        keys = "value", "prior", "about", "placeholder", "hindsight", "first", "dims", "file", "groups"
        entry.table(optional=(*keys, "last_count"))
        if "value" not in entry and "prior" not in entry:
            entry.fail(Text('"{key}" needs a value or a prior.', key=entry.key))
        axes = read_axes(entry["dims"], dimensions) or axes
        return cls(
            value=entry.get(
                "value", lambda key: read_by_group(key, axes) if dimensions else key.expression()
            ),
            prior=entry.get("prior", Entry.prior),
            about=entry.get("about", Entry.text, ""),
            placeholder=entry.get("placeholder", Entry.flag, False),
            hindsight=entry.get("hindsight", Entry.flag, False),
            first=entry.get("first", Entry.text, ""),
            axes=axes,
            last_count=entry.get("last_count", Entry.flag, False),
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
    axes: Axes = field(default_factory=dict)  # as declared; without any it has those of what it reads
    fixed: Mapping[str, Expression] = field(default_factory=dict)  # groups held at one value: "beta[60+]"

    @classmethod
    def read(cls, entry: Entry, dimensions: Axes) -> Self:
        optional = (
            "dims",
            "fixed",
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
        axes = read_axes(entry["dims"], dimensions)
        if dimensions and is_nested(entry["values"].value):
            values = read_by_knot(entry["values"], axes)
        else:
            values = tuple(item.expression() for item in entry["values"].items())
        if not values and "prior" not in entry:
            entry.fail(Text('curve "{key}" needs values or a prior.', key=entry.key))
        if "walk" in entry and "prior" not in entry:
            entry["walk"].fail(Text("a walk needs a prior for its first knot."), Text("Add prior = ..."))
        if knots and len(values) not in (0, 1, len(knots)):
            entry["values"].fail(
                Text("there are {knots} knots but {values} values.", knots=len(knots), values=len(values)),
                Text("Give one for each."),
            )
        return cls(
            knots=knots,
            every=every,
            interpolate=entry.get("interpolate", lambda key: key.choice("pchip", "linear", "step"), "pchip"),
            values=values,
            prior=entry.get("prior", Entry.prior),
            walk=entry.get("walk", Entry.expression),
            scale=entry.get("scale", lambda key: key.choice("log", "logit"), "log"),
            tails=entry.get("tails", lambda key: key.number(1, 1000)),
            gap=entry.get("gap", lambda key: key.number(1, MAX_DAYS)),
            recent=tuple(item.number(0, MAX_DAYS) for item in entry["recent"].items()),
            needs=entry.get("needs", Entry.text, ""),
            about=entry.get("about", Entry.text, ""),
            axes=axes,
            fixed={f"{entry.key}[{item.key}]": item.expression() for item in entry["fixed"].entries()},
        )


def _read_knots(entry: Entry) -> tuple[tuple[When, ...] | None, float | None]:
    if isinstance(entry.value, list):
        if not 0 < len(entry.value) <= MAX_KNOTS:
            entry.fail(Text("a curve takes from 1 to {most} knots.", most=MAX_KNOTS))
        return tuple(item.when() for item in entry.items()), None
    if entry.value == "calendar":
        return None, None
    found = re.fullmatch(r"every ([1-9]\d{0,4}) days?", str(entry.value).strip())
    if not found:
        entry.fail(Text('knots must be a list of days or dates, "calendar", or such as "every 14 days".'))
    return None, float(found[1])


def _read_move(entry: Entry, text: str) -> tuple[Move, Brackets]:
    sides = [side.strip() or None for side in text.replace("→", "->").split("->")]
    if len(sides) != 2 or sides[0] == sides[1]:
        entry.fail(
            Text('"{text}" is no move between two compartments.', text=text.strip()[:80]),
            Text('Write "S -> E", "-> S" or "S ->".'),
        )
    (source, leaves), (target, enters) = (split_name(side) if side else (None, ()) for side in sides)
    return (source, target), (leaves, enters)


@dataclass(frozen=True)
class Flow:
    source: str | None
    target: str | None
    rate: Expression  # people per day
    brackets: Brackets = ((), ())

    @classmethod
    def read(cls, entry: Entry) -> Self:
        move, colon, rate = entry.text().partition(":")
        if not colon:
            entry.fail(
                Text('a flow is a move, a colon and people per day, such as "S -> E: beta * S * I / N".')
            )
        ends, brackets = _read_move(entry, move)
        return cls(*ends, Entry(rate.strip(), entry.path, entry.places).expression(), brackets)


@dataclass(frozen=True)
class Event:
    at: Expression
    moves: tuple[Move, ...]
    share: Expression | None
    people: Expression | None  # in all, taken from the sources in proportion to their sizes
    brackets: tuple[Brackets, ...]  # for each move

    @classmethod
    def read(cls, entry: Entry) -> Self:
        entry.table(["at", "move"], ["share", "people", "about"])
        if ("share" in entry) == ("people" in entry):
            entry.fail(Text('event "{key}" needs either share or people.', key=entry.key))
        read = [_read_move(item, item.text()) for item in entry["move"].items()]
        moves, brackets = tuple(move for move, _ in read), tuple(both for _, both in read)
        sources = [source for source, _ in moves]
        if not moves or len({(move[0], both[0]) for move, both in read}) < len(sources):
            entry["move"].fail(Text("an event needs moves that each leave a different compartment."))
        if None in sources and (len(moves) > 1 or "share" in entry):
            entry["move"].fail(Text("arrivals from outside need an event of their own, with people = N."))
        share, people = (entry.get(key, Entry.expression) for key in ("share", "people"))
        return cls(entry["at"].expression(), moves, share, people, brackets)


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
    shares: str = ""  # a dimension: only each of its groups' share of the counts is fitted

    @classmethod
    def read(cls, entry: Entry) -> Self:
        optional = ("rate", "level", "noise", "dispersion", "sd", "weekday", "holidays", "weight", "about")
        entry.table(optional=(*optional, "shares"))
        if ("rate" in entry) == ("level" in entry):
            entry.fail(Text('observation "{key}" needs either rate or level.', key=entry.key))
        noises = ("negative-binomial", "poisson", "normal")
        noise = entry.get("noise", lambda key: key.choice(*noises), noises[0])
        if "shares" in entry:
            noise = "dirichlet-multinomial"
            for key in {"noise", "sd", "weekday", "holidays"} & {key.key for key in entry.entries()}:
                entry[key].fail(
                    Text('shares take no "{key}".', key=key),
                    Text("Remove it; their noise is set by dispersion."),
                )
        return cls(
            mean=entry["level" if "level" in entry else "rate"].expression(),
            level="level" in entry,
            noise=noise,
            spread=entry.get(SPREADS[noise], Entry.expression_or_prior) if noise in SPREADS else None,
            weekday=entry.get("weekday", Entry.flag, False),
            holidays=entry.get("holidays", Entry.flag, False),
            weight=entry.get("weight", lambda key: key.number(0), 1.0),
            about=entry.get("about", Entry.text, ""),
            shares=entry.get("shares", Entry.text, ""),
        )


SPREADS = {"negative-binomial": "dispersion", "normal": "sd", "dirichlet-multinomial": "dispersion"}


def read_chance(table: Entry) -> tuple[dict[str, Expression], float | None]:
    """The sd of the noise on each flow that has any, and the days of a fixed step if there is one."""
    noise, step = {}, None
    for entry in table.entries():
        if entry.key == "step" and not isinstance(entry.value, dict):
            formula = entry.expression()
            step = 0.0 if formula.names or formula.date else float(formula.evaluate({}))
            if not SHORTEST_STEP <= step <= 1:
                entry.fail(
                    Text(
                        'a step takes from {least} to 1 days, such as 0.25 or "1/12".',
                        least=format(SHORTEST_STEP, "g"),
                    )
                )
        elif isinstance(entry.value, dict):
            noise[entry.key] = entry.table(["sd"], ["about"])["sd"].expression()
        else:
            entry.fail(
                Text(
                    "[chance] takes step, and a table for each flow: [chance.{key}] with sd = 0.1.",
                    key=entry.key,
                )
            )
    return noise, step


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

    name: str  # it may name groups, as in "force[0-19]"
    by: Any  # a number; from Python, also one for each draw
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
            entry.fail(
                Text('"baseline" names the run with no change.'), Text("Give this scenario another name.")
            )
        return cls(
            {item.key: item.expression() for item in entry["set"].entries()},
            tuple(Scaling.read(item) for item in entry["scale"].items()),
            entry.get("about", Entry.text, ""),
        )
