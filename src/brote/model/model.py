"""A validated model, and the ways to get a changed one."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from graphlib import TopologicalSorter
from numbers import Real
from typing import Any

from brote.errors import InputError, suggest
from brote.model.expression import Expression, day_number
from brote.model.parts import Constraint, Curve, Event, Flow, Observation, Parameter, Scenario, When
from brote.model.source import Entry

FORMAT = 1

Value = float | dt.date | str


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """A compartmental model, from `brote.load_model`.

    Public: `name`, `about`, `start`, `compartments`, `with_values` and `to_toml`.
    """

    name: str
    about: str
    start: dt.date | None
    simulate_from: dt.date | None  # day 0 of a simulation, where there is no `start`
    lead: int  # without `start`, a fit begins this many days before the first count above 0
    compartments: tuple[str, ...]
    infected: tuple[str, ...]
    parameters: Mapping[str, Parameter]
    curves: Mapping[str, Curve]
    definitions: Mapping[str, Expression]
    flows: Mapping[str, Flow]
    initial: Mapping[str, Expression]
    events: Mapping[str, Event]  # by name, which is their order at one instant
    observations: Mapping[str, Observation]
    constraints: Mapping[str, Constraint]
    scenarios: Mapping[str, Scenario]
    countries: Mapping[str, Mapping[str, Parameter]]
    key_dates: Mapping[str, tuple[dt.date, ...]]  # by country: they stand for its calendar while they last
    source: Entry  # the file, with `extends` resolved and every change applied
    # What the file fits. Pinning leaves this alone, so that it never changes a kernel.
    varying: frozenset[str] = frozenset()
    pinned: frozenset[str] = frozenset()  # given by the user, and so not taken from the data

    def __repr__(self) -> str:
        return f"<brote.Model {self.name}: {' '.join(self.compartments)}>"

    @cached_property
    def reads(self) -> dict[str, tuple[str, ...]]:
        """The names that each parameter, definition and flow is computed from."""
        found = {name: formula.names for name, formula in self.formulas.items()}
        for name, parameter in self.parameters.items():
            found[name] = sum((part.names for part in (parameter.value, parameter.prior) if part), ())
        return found

    @cached_property
    def formulas(self) -> dict[str, Expression]:
        """Definitions and flows' rates."""
        return {**self.definitions, **{name: flow.rate for name, flow in self.flows.items()}}

    @cached_property
    def order(self) -> tuple[str, ...]:
        """Parameters, definitions and flows, each after all that it reads."""
        return tuple(name for name in TopologicalSorter(self.reads).static_order() if name in self.reads)

    @cached_property
    def constants(self) -> tuple[str, ...]:
        """Parameters, and the definitions that read nothing else, in `order`."""
        found: dict[str, None] = {}
        for name in self.order:
            if name not in self.flows and all(other in found for other in self.reads[name]):
                found[name] = None
        return tuple(found)

    def infects(self, flow: Flow) -> bool:
        return flow.target in self.infected and flow.source not in self.infected

    def day(self, when: When) -> float:
        return day_number(when, self.start)

    def with_values(self, values: Mapping[str, Value], *, pin: bool = True) -> "Model":
        """A copy with new values of parameters, or of curves at every knot.

        A value is a number, a date, or text as in a model file. A fit no longer estimates it, unless
        `pin` is false.
        """
        document = self._document()
        for name, given in values.items():
            value = float(given) if isinstance(given, Real) else given
            if name in self.curves:
                document["curves"][name]["values"] = value
                if pin:
                    document["curves"][name] |= {"prior": False, "walk": False}
            elif name in self.parameters:
                old = document["parameters"][name]
                kept = {"about": self.parameters[name].about} if self.parameters[name].about else {}
                if (prior := self.parameters[name].prior) and not pin:
                    kept["prior"] = prior.text
                stated = Entry(value, (name,), {(): f"{name}={value}"}).expression_or_prior()
                key = "value" if isinstance(stated, Expression) else "prior"
                document["parameters"][name] = {key: value} | kept if isinstance(old, dict) or kept else value
            else:
                known = [*self.parameters, *self.curves]
                raise InputError(f'{self.name} has no parameter "{name}".{suggest(name, known)}')
            for country in (document.get("country") or {}).values():
                if country:
                    country.pop(name, None)
        places = {
            (table, name, *key): f"{name}={value}"
            for name, value in values.items()
            for table, key in [("parameters", ()), ("curves", ("values",))]
        }
        return replace(self._rebuilt(document, places), pinned=self.pinned.union(values if pin else ()))

    def for_country(self, country: str | None) -> "Model":
        """A copy with `[country.CC]` applied and the other countries gone."""
        document = self._document()
        for code, table in (document.pop("country", None) or {}).items():
            if table and code.upper() == (country or "").upper():
                for name, value in table.items():
                    about = {"about": self.parameters[name].about} if isinstance(value, dict) else {}
                    document["parameters"][name] = about | value if about else value
        listed = document.pop("key_dates", None) or {}
        if kept := {code: dates for code, dates in listed.items() if code.upper() == (country or "").upper()}:
            document["key_dates"] = kept
        return self._rebuilt(document)

    def with_layout(
        self, start: dt.date | None, knots: Mapping[str, Collection[float]], *, key_dates: bool = True
    ) -> "Model":
        """A copy with its day 0, with these curves' knots written out, and perhaps without `[key_dates]`."""
        document, curves = self._document(), dict(self.curves)
        if not key_dates:
            document.pop("key_dates", None)
        if start:
            document["start"] = start
        source = Entry(document, (), self.source.places)
        for name, days in knots.items():
            curve = document["curves"][name]
            curve["knots"] = [
                start + dt.timedelta(float(day)) if start and day == int(day) else float(day) for day in days
            ]
            if isinstance(values := curve.get("values"), list) and values:
                curve["values"] = (values + values[-1:] * len(days))[: len(days)]
            for key in ("gap", "recent"):
                curve.pop(key, None)
            curves[name] = Curve.read(source["curves"][name])
        listed = self.key_dates if key_dates else {}
        return replace(self, start=start or self.start, curves=curves, key_dates=listed, source=source)

    def to_toml(self) -> str:
        """The text of a model file that needs no other."""
        import tomli_w

        return tomli_w.dumps({"format": FORMAT} | self.source.value)

    def _document(self) -> dict[str, Any]:
        """A copy down to the keys of each entry, which is as deep as changes go."""

        def copied(value: Any, depth: int) -> Any:
            nested = depth and isinstance(value, dict)
            return {key: copied(item, depth - 1) for key, item in value.items()} if nested else value

        return copied(self.source.value, 3)

    def _rebuilt(self, document: dict[str, Any], places: Mapping[Any, str] | None = None) -> "Model":
        from brote.model.check import build

        model = build(Entry(document, (), {**self.source.places, **(places or {})}))
        return replace(model, varying=model.varying | self.varying, pinned=self.pinned)
