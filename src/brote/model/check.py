"""Entries -> a model's structure, once every name is known, means one thing, and is used where it may be."""

import datetime as dt
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter
from pathlib import PurePath
from typing import TypeVar

from brote.errors import InputError, suggest
from brote.model.dimensions import axes_named, read_by_group, read_dimensions
from brote.model.expression import FUNCTIONS, Expression
from brote.model.groups import Axes
from brote.model.parts import (
    SPREADS,
    Constraint,
    Curve,
    Event,
    Flow,
    Observation,
    Parameter,
    Scenario,
    read_chance,
)
from brote.model.priors import Prior
from brote.model.selection import bare, split_name
from brote.model.shapes import infer_axes, initial_order
from brote.model.source import Entry
from brote.model.structure import FORMAT, Structure
from brote.text import Text

MAX_COMPARTMENTS = 100  # by name, each of which may have groups
MAX_ENTRIES = 400  # in each table

KEYS = ("format", "name", "about", "start", "simulate_from", "lead", "infected", "contact", "dimensions")
TABLES = ("parameters", "curves", "define", "flows", "initial", "events", "observe", "constraints", "chance")
RESERVED = {"t", "pi", "inf", "and", "day", "date", "chain", "draw", *FUNCTIONS}

S = TypeVar("S", bound=Structure)


def check_format(root: Entry) -> None:
    if root.get("format", lambda key: key.number(1), FORMAT) > FORMAT:
        root["format"].fail(
            Text(
                "this file has format {value}, and brote reads {format}.",
                value=str(root["format"].value),
                format=FORMAT,
            ),
            Text("Upgrade brote."),
        )


def build(root: Entry, kind: type[S]) -> S:
    """The checked parts of a model, as an instance of `kind`."""
    check_format(root)
    root.table(["compartments"], [*KEYS, *TABLES, "scenarios", "country", "key_dates", "extends"])
    for table in (*TABLES, "scenarios", "country"):
        if isinstance(root[table].value, dict) and len(root[table].value) > MAX_ENTRIES:
            root[table].fail(
                Text("[{table}] has more than {most} entries.", table=table, most=MAX_ENTRIES),
                Text("Use a smaller model."),
            )
    dimensions = read_dimensions(root["dimensions"])
    compartments = [_read_compartment(item, dimensions) for item in root["compartments"].items()]
    parameters = _read_parameters(root["parameters"], dimensions)
    declared = {name: parameter.axes for name, parameter in parameters.items()}
    countries = {
        country.key.upper(): {
            entry.key: Parameter.read(entry, dimensions, declared.get(entry.key))
            for entry in country.entries()
        }
        for country in root["country"].entries()
    }
    curves = {entry.key: Curve.read(entry, dimensions) for entry in root["curves"].entries()}
    varying = [name for name, curve in curves.items() if curve.prior]
    varying += [name for table in (parameters, *countries.values()) for name in table if table[name].fitted]
    noise, step = read_chance(root["chance"])
    model = kind(
        name=root.get("name", Entry.text, PurePath(root.place).stem),
        about=root.get("about", Entry.text, ""),
        start=root.get("start", Entry.date),
        simulate_from=root.get("simulate_from", Entry.date),
        lead=int(root.get("lead", lambda key: key.number(1, 365), 7)),
        compartments=tuple(name for name, _ in compartments),
        infected=tuple(dict.fromkeys(item.text() for item in root["infected"].items())),
        parameters=parameters,
        curves=curves,
        definitions={entry.key: entry.expression() for entry in root["define"].entries()},
        flows={entry.key: Flow.read(entry) for entry in root["flows"].entries()},
        initial={entry.key: _read_initial(entry, dict(compartments)) for entry in root["initial"].entries()},
        events=dict(sorted((entry.key, Event.read(entry)) for entry in root["events"].entries())),
        observations={entry.key: Observation.read(entry) for entry in root["observe"].entries()},
        constraints={entry.key: Constraint.read(entry) for entry in root["constraints"].entries()},
        scenarios={entry.key: Scenario.read(entry) for entry in root["scenarios"].entries()},
        countries=countries,
        key_dates={
            country.key.upper(): tuple(sorted(item.date() for item in country.items()))
            for country in root["key_dates"].entries()
        },
        source=root,
        varying=frozenset(varying),
        dimensions=dimensions,
        compartment_axes=dict(compartments),
        contact=root.get("contact", Entry.text),
        noise=noise,
        step=step,
    )
    _check_names(model)
    _check_compartments(model)
    _check_observations(model)
    _check_references(model)
    if dimensions:
        model = replace(model, axes_by_name=infer_axes(model))  # which checks that they fit together
    for name, seen in model.observations.items():
        if seen.shares and seen.shares not in (axes := model.axes(name)):
            remedy = suggest(seen.shares, axes) or Text("Give it a rate that varies by a dimension.")
            root["observe"][name]["shares"].fail(
                Text('"{name}" has no dimension "{dimension}".', name=name, dimension=seen.shares), remedy
            )
    check_scenarios(model, root["scenarios"], model.scenarios)
    return model


def _read_compartment(entry: Entry, dimensions: Axes) -> tuple[str, Axes]:
    name, dims = split_name(entry.text())
    if len(set(dims)) < len(dims):
        entry.fail(
            Text('"{value}" has a dimension twice.', value=entry.value),
            Text("Declare a second one, with a name of its own."),
        )
    return name, axes_named(entry, list(dims), dimensions)


def _read_parameters(table: Entry, dimensions: Axes) -> dict[str, Parameter]:
    """An entry such as "severe[60+]" states those groups apart from the others."""
    entries = [(bare(entry.key) if dimensions else entry.key, entry) for entry in table.entries()]
    parameters = {name: Parameter.read(entry, dimensions) for name, entry in entries if name == entry.key}
    for name, entry in entries:
        if name == entry.key:
            continue
        if name not in parameters:
            entry.fail(
                Text('"{key}" is a group of the unknown parameter "{name}".', key=entry.key, name=name),
                suggest(name, parameters),
            )
        if isinstance(entry.value, dict):
            entry.table(optional=("value", "prior", "about"))
        own = {entry.key: Parameter.read(entry, {})}
        parameters[name] = replace(parameters[name], groups={**parameters[name].groups, **own})
    return parameters


def _read_initial(entry: Entry, compartments: Mapping[str, Axes]) -> Expression:
    axes = compartments.get(entry.key)
    return read_by_group(entry, axes) if axes else entry.expression()


def _check_names(model: Structure) -> None:
    root = model.source
    if not 0 < len(model.compartments) <= MAX_COMPARTMENTS:
        root["compartments"].fail(Text("a model takes from 1 to {most} compartments.", most=MAX_COMPARTMENTS))
    named = [(name, root["compartments"]) for name in model.compartments]
    named += [(name, root["parameters"][name]) for name in model.parameters]
    for table in ("curves", "define", "flows", "observe", "dimensions"):
        named += [(entry.key, entry) for entry in root[table].entries()]
    seen: dict[str, Entry] = {}
    for name, entry in named:
        if not re.fullmatch(r"[^\W\d]\w{0,63}", name):
            entry.fail(
                Text('"{name}" cannot be a name.', name=name[:80]),
                Text("Use letters, digits and _, starting with a letter."),
            )
        if name in RESERVED:
            entry.fail(
                Text('"{name}" has a meaning of its own in model files.', name=name),
                Text("Choose another name."),
            )
        if name in seen:
            entry.fail(
                Text(
                    '"{name}" is already in {table}, at {place}.',
                    name=name,
                    table=seen[name].path[0],
                    place=seen[name].place,
                ),
                Text("Rename one."),
            )
        seen[name] = entry
    if model.contact is not None and model.contact not in (known := [*model.curves, *model.parameters]):
        root["contact"].fail(
            Text('"{contact}" is no curve or parameter.', contact=model.contact),
            suggest(model.contact, known),
        )


def _check_compartments(model: Structure) -> None:
    root = model.source
    uses: list[tuple[Entry, Iterable[str | None]]] = [(root["infected"], model.infected)]
    uses += [(root["flows"][name], (flow.source, flow.target)) for name, flow in model.flows.items()]
    uses += [(root["events"][name]["move"], sum(event.moves, ())) for name, event in model.events.items()]
    uses += [(root["initial"][name], [bare(name)]) for name in model.initial]
    for entry, names in uses:
        for name in filter(None, names):
            if name not in model.compartments:
                entry.fail(
                    Text('unknown compartment "{name}".', name=name), suggest(name, model.compartments)
                )
    if not model.dimensions:
        bracketed = [root["initial"][name] for name in model.initial if "[" in name]
        bracketed += [root["flows"][name] for name, flow in model.flows.items() if any(flow.brackets)]
        bracketed += [root["events"][n]["move"] for n, e in model.events.items() if any(map(any, e.brackets))]
        bracketed += [root["curves"][name]["fixed"] for name, curve in model.curves.items() if curve.fixed]
        for entry in bracketed:
            entry.fail(
                Text("this names a group, but the model has none."),
                Text("Add [dimensions], or remove the group."),
            )
    first = model.compartments[0]
    if first not in model.initial and "population" not in model.parameters:
        root["compartments"].fail(
            Text('"{first}" has no size.', first=first),
            Text("Add population to [parameters], or {first} to [initial].", first=first),
        )


def _allow(model: Structure, entry: Entry, part: Expression | Prior | None, allowed: Collection[str]) -> None:
    formulas = part.arguments if isinstance(part, Prior) else [part] if part else []
    if not model.dimensions and any(formula.uses_groups for formula in formulas):
        entry.fail(
            Text("sum(), mix() and brackets work on groups, and the model has none."),
            Text("Add [dimensions]."),
        )
    for name in part.names if part else ():
        if name in allowed:
            continue
        if name in model.dimensions:
            entry.fail(
                Text('"{name}" is a dimension, not a number.', name=name),
                Text('Give a parameter dims = "{name}" and use that.', name=name),
            )
        if name in ("t", *model.compartments, *model.curves, *model.formulas, *model.observations):
            entry.fail(
                Text('"{key}" cannot depend on "{name}".', key=entry.key, name=name), _instead(model, name)
            )
        entry.fail(Text('unknown name "{name}".', name=name), suggest(name, allowed))


def _instead(model: Structure, name: str) -> str:
    if name in model.observations:
        return Text("Move that observation's formula to [define] and use it in both places.")
    return Text("Use numbers and parameters here; what changes with time belongs in [define].")


def _no_cycle(root: Entry, reads: Mapping[str, Iterable[str]], tables: Iterable[str]) -> None:
    try:
        TopologicalSorter(reads).prepare()
    except CycleError as error:
        name = error.args[1][-1]
        _cycle(next(root[table][name] for table in tables if name in root[table]), error)


def _cycle(entry: Entry, error: CycleError) -> None:
    entry.fail(
        Text("these are defined by each other: {names}.", names=" -> ".join(error.args[1][::-1])),
        Text("Give one of them a number."),
    )


def _check_observations(model: Structure) -> None:
    uses = [(model.source["parameters"][name], part.first) for name, part in model.parameters.items()]
    uses += [(model.source["curves"][name]["needs"], curve.needs) for name, curve in model.curves.items()]
    for entry, name in uses:
        if name and name not in model.observations:
            entry.fail(Text('unknown observation "{name}".', name=name), suggest(name, model.observations))


def _check_references(model: Structure) -> None:
    root, parameters = model.source, model.parameters
    for name, parameter in parameters.items():
        for key, own in {name: parameter, **parameter.groups}.items():
            for part in own.value, own.prior:
                if part:
                    _allow(model, root["parameters"][key], part, parameters)
    for country in root["country"].entries():
        for entry in country.entries():
            if entry.key not in parameters:
                entry.fail(Text('unknown parameter "{key}".', key=entry.key), suggest(entry.key, parameters))
            parameter = model.countries[country.key.upper()][entry.key]
            for part in (parameter.value, parameter.prior):
                _allow(model, entry, part, parameters)
    for name, curve in model.curves.items():
        for key, part in [
            ("prior", curve.prior),
            ("walk", curve.walk),
            *(("values", v) for v in curve.values),
            *(("fixed", v) for v in curve.fixed.values()),
        ]:
            _allow(model, root["curves"][name][key], part, parameters)

    changing = [(root["define" if name in model.definitions else "flows"][name], formula)
                for name, formula in model.formulas.items()]  # fmt: skip
    for name, seen in model.observations.items():
        changing.append((root["observe"][name]["level" if seen.level else "rate"], seen.mean))
        _allow(model, root["observe"][name][SPREADS.get(seen.noise, "noise")], seen.spread, parameters)
    for name, event in model.events.items():
        amounts = {"share": event.share, "people": event.people}
        changing += [(root["events"][name][key], amount) for key, amount in amounts.items() if amount]
    anything = {"t", *model.compartments, *parameters, *model.curves, *model.formulas}
    for entry, formula in changing:
        _allow(model, entry, formula, anything)
    _no_cycle(root, model.reads, ("parameters", "define", "flows"))

    constants = set(model.constants)
    for entry, formula in changing:
        for time in formula.times:
            if not constants.issuperset(time.names):
                entry.fail(
                    Text("the times in {text}() must be numbers, dates or parameters.", text=time.text)
                )
    for name, event in model.events.items():
        _allow(model, root["events"][name]["at"], event.at, constants)
    for name, sd in model.noise.items():
        if name not in model.flows:
            root["chance"][name].fail(Text('unknown flow "{name}".', name=name), suggest(name, model.flows))
        _allow(model, root["chance"][name]["sd"], sd, constants)
    for name, formula in model.initial.items():
        _allow(model, root["initial"][name], formula, {*constants, *map(bare, model.initial)})
    try:
        initial_order(model)
    except CycleError as error:
        _cycle(next(root["initial"][key] for key in model.initial if bare(key) == error.args[1][-1]), error)
    for name, constraint in model.constraints.items():
        _allow(model, root["constraints"][name]["holds"], constraint.holds, {*anything, *model.observations})


def _check_groups(model: Structure, entry: Entry, name: str) -> None:
    try:
        model.select(name)
    except InputError as error:
        entry.fail(*error.args)


def check_scenarios(model: Structure, table: Entry, scenarios: Mapping[str, Scenario]) -> None:
    settable = [*model.parameters, *model.curves]
    for name, scenario in scenarios.items():
        for target, value in scenario.set.items():
            entry = table[name]["set"][target]
            if bare(target) not in settable:
                entry.fail(
                    Text('unknown parameter "{target}".', target=target), suggest(bare(target), settable)
                )
            _check_groups(model, entry, target)
            _allow(model, entry, value, [other for other in model.parameters if other != bare(target)])
        for scaling in scenario.scale:
            entry, scalable = table[name]["scale"], [*settable, *model.definitions]
            if bare(scaling.name) not in scalable:
                entry.fail(
                    Text('"{scaling}" is no parameter, curve or definition.', scaling=scaling.name),
                    suggest(scaling.name, scalable),
                )
            _check_groups(model, entry, scaling.name)
            begin, end = scaling.begin, scaling.end
            comparable = model.start or isinstance(begin, dt.date) == isinstance(end, dt.date)
            if begin is not None and end is not None and comparable:
                days = [when.toordinal() if isinstance(when, dt.date) else when for when in (begin, end)]
                days = [model.day(begin), model.day(end)] if model.start else days
                if days[1] <= days[0]:
                    entry.fail(Text('"to" ({end}) must come after "from" ({begin}).', end=end, begin=begin))
