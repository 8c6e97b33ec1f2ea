"""A validated model, the ways to make one, and the ways to get a changed one."""

import datetime as dt
import re
from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from numbers import Real
from pathlib import Path
from typing import Any

from brote.errors import InputError, suggest
from brote.model.check import build
from brote.model.expression import Expression
from brote.model.extends import resolve, with_dims
from brote.model.files import fill_values
from brote.model.groups import dimension_of, plain
from brote.model.mapping import parse_mapping
from brote.model.parts import Curve
from brote.model.selection import bare, split_name
from brote.model.source import Entry, parse_toml
from brote.model.structure import Structure
from brote.model.values import check_values, constant_values, knot_days
from brote.text import Text

_NUMBERS = re.compile(r"\[\n((?: +[-+.\de]+,\n)+) *\]")  # a list that is written a number to a line

Value = float | dt.date | str | Sequence[Any]


@dataclass(frozen=True, eq=False, repr=False)
class Model(Structure):
    """A compartmental model that has been checked, and that never changes.

    Make one with `brote.load_model`, `Model.from_dict` or `Model.from_toml`. Its public members are `name`,
    `about`, `start`, `compartments`, `dimensions`, `with_values`, `to_dict` and `to_toml`.
    """

    @staticmethod
    def from_dict(content: Mapping[str, Any]) -> "Model":
        """A model from a dictionary with the keys of a model file.

        ```python
        sir = brote.Model.from_dict(
            {
                "compartments": ["S", "I", "R"],
                "parameters": {"population": 1000, "beta": 0.4},
                "flows": {"infection": "S -> I: beta * S * I / population", "recovery": "I -> R: I / 5"},
                "initial": {"I": 1},
            }
        )
        ```

        A list may also be a tuple, a NumPy array or a pandas table. The model may extend a shipped one. It
        can read no `file`, so give those numbers as `value`.
        """
        return from_source(parse_mapping(content, "model"))

    @staticmethod
    def from_toml(text: str) -> "Model":
        """A model from the text of a model file. It may extend a shipped model, and can read no `file`."""
        if not isinstance(text, str):
            raise InputError(
                Text("Model.from_toml takes a model's text."), Text("For a file, use brote.load_model.")
            )
        return from_source(parse_toml(text, "model"))

    def __repr__(self) -> str:
        return f"<brote.Model {self.name}: {' '.join(self.compartments)}>"

    def with_values(self, values: Mapping[str, Value], *, pin: bool = True) -> "Model":
        """A copy of the model with new values, as in `model.with_values({"beta": 0.3})`.

        A name is a parameter's, or a curve's, which then takes the value at every knot.
        A value is a number, a date, or text as in a model file. A fit no longer estimates it, unless
        `pin` is false. With dimensions, a name may be "severe[60+]", a value may be a list by group, and
        one number for `population` is the total, which its groups share as before.
        """
        document = self._document()
        for name, given in sorted(values.items(), key=lambda item: "[" in item[0]):
            value: Any = float(given) if isinstance(given, Real) else given
            value = value.tolist() if hasattr(value, "tolist") else value
            if bare(name) != name and (bare(name) in self.parameters or bare(name) in self.curves):
                self._set_group(document, name, value, pin)
            elif name in self.curves:
                document["curves"][name]["values"] = value
                document["curves"][name].pop("fixed", None)
                if self.axes(name):
                    document["curves"][name]["dims"] = list(map(dimension_of, self.axes(name)))
                if pin:
                    document["curves"][name] |= {"prior": False, "walk": False}
            elif name in self.parameters:
                old = document["parameters"][name]
                kept: dict[str, Any] = {"about": about} if (about := self.parameters[name].about) else {}
                if (prior := self.parameters[name].prior) and not pin:
                    kept["prior"] = prior.text
                if self.axes(name):
                    kept["dims"] = list(map(dimension_of, self.axes(name)))
                    value = self._shared_out(value) if name == "population" else value
                    for key in self.parameters[name].groups:
                        del document["parameters"][key]
                key = "value" if self.axes(name) and isinstance(value, list) else _key_for(name, value)
                document["parameters"][name] = {key: value} | kept if isinstance(old, dict) or kept else value
            else:
                known = [*self.parameters, *self.curves]
                raise InputError(
                    Text('{model} has no parameter "{name}".', model=self.name, name=name),
                    suggest(bare(name), known),
                )
            for country in (document.get("country") or {}).values():
                if country:
                    country.pop(name, None)
        places = {
            (table, name, *key): f"{name}={value}"[:200]
            for name, value in values.items()
            for table, key in [("parameters", ()), ("curves", ("values",))]
        }
        return replace(self._rebuilt(document, places), pinned=self.pinned.union(values if pin else ()))

    def _set_group(self, document: dict[str, Any], key: str, value: Any, pin: bool) -> None:
        """A later entry overrides an earlier one, so this one goes last."""
        self.select(key)
        name, labels = split_name(key)
        if name in self.curves:
            fixed = document["curves"][name].get("fixed") or {}
            document["curves"][name]["fixed"] = {**fixed, ",".join(labels): value}
            return
        stated = {_key_for(key, value): value}
        if (prior := self.parameters[name].groups.get(key, self.parameters[name]).prior) and not pin:
            stated["prior"] = prior.text
        document["parameters"].pop(key, None)
        document["parameters"][key] = stated

    def _shared_out(self, population: Any) -> Any:
        if isinstance(population, list) or _key_for("population", population) == "prior":
            return population
        total = Entry(population, ("population",), {(): f"population={population}"}).expression()
        if total.names:
            return population
        people = plain(constant_values(self, {})["population"])
        return (people * (total.evaluate({}, self.start) / (people.sum() or 1.0))).tolist()

    def for_country(self, country: str | None) -> "Model":
        """A copy with `[country.CC]` applied and the other countries gone."""
        document = self._document()
        for code, table in (document.pop("country", None) or {}).items():
            if table and code.upper() == (country or "").upper():
                for name, value in table.items():
                    about = {"about": self.parameters[name].about} if isinstance(value, dict) else {}
                    document["parameters"][name] = about | value if about else value
                    if axes := self.parameters[name].axes:
                        dims = list(map(dimension_of, axes))
                        document["parameters"][name] = with_dims(document["parameters"][name], dims)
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
                curve["values"] = _padded(values, len(days))
            for key in ("gap", "recent"):
                curve.pop(key, None)
            curves[name] = Curve.read(source["curves"][name], self.dimensions)
        listed = self.key_dates if key_dates else {}
        return replace(self, start=start or self.start, curves=curves, key_dates=listed, source=source)

    def with_step(self, step: float | str | None) -> "Model":
        """A copy that moves whole people in fixed steps of so many days. None leaves it as it is."""
        if step is None:
            return self
        document = self._document()
        document["chance"] = {
            **(document.get("chance") or {}),
            "step": float(step) if isinstance(step, Real) else step,
        }
        return self._rebuilt(document, {("chance", "step"): f"--step {step}"[:200]})

    def to_toml(self) -> str:
        """The model as the text of a model file, which needs no other file."""
        import tomli_w

        text = tomli_w.dumps({"format": 0} | self.source.value | {"format": self.format})
        if not self.dimensions:
            return text
        return _NUMBERS.sub(lambda row: f"[{' '.join(row[1].split()).removesuffix(',')}]", text)

    def to_dict(self) -> dict[str, Any]:
        """The model as nested dictionaries, which you can change and give to `Model.from_dict`."""
        return deepcopy(self.source.value)

    def _document(self) -> dict[str, Any]:
        """A copy down to the keys of each entry, which is as deep as changes go."""

        def copied(value: Any, depth: int) -> Any:
            nested = depth and isinstance(value, dict)
            return {key: copied(item, depth - 1) for key, item in value.items()} if nested else value

        return copied(self.source.value, 3)

    def _rebuilt(self, document: dict[str, Any], places: Mapping[Any, str] | None = None) -> "Model":
        model = build(Entry(document, (), {**self.source.places, **(places or {})}), Model)
        return replace(model, varying=model.varying | self.varying, pinned=self.pinned, notes=self.notes)


def _key_for(name: str, value: Any) -> str:
    stated = Entry(value, (name,), {(): f"{name}={value}"}).expression_or_prior()
    return "value" if isinstance(stated, Expression) else "prior"


def _padded(values: list[Any], count: int) -> list[Any]:
    """A curve's values, or each group's, for so many knots."""
    if isinstance(values[0], list):
        return [_padded(inner, count) for inner in values]
    return (values + values[-1:] * count)[:count]


def from_source(source: Entry, path: Path | None = None) -> Model:
    """The checked model of a parsed file. Without the file's `path` it can reach no other file."""
    root = resolve(source, path)
    notes = fill_values(root)
    model = replace(build(root, Model), notes=notes)
    if model.start or model.simulate_from:  # otherwise its dates have no numbers until a fit gives day 0
        placed = replace(model, start=model.start or model.simulate_from)
        check_values(placed, {})
        for name in model.curves:
            knot_days(placed, name, 1)
    return model
