"""A model's numbers: its parameters, its curves at their knots, and its initial state.

Each function works on numbers, on arrays of draws, and on the symbols that a gradient is traced with.
"""

from collections.abc import Mapping
from graphlib import TopologicalSorter
from typing import Any

import numpy as np

from brote.errors import InputError
from brote.model.expression import Expression
from brote.model.model import Model
from brote.model.parts import MAX_KNOTS
from brote.model.priors import Prior
from brote.model.source import Entry

# A parameter's name -> its value in each draw; a curve's name -> its values by draw and knot.
Draws = Mapping[str, Any]


def evaluate(model: Model, entry: Entry, formula: Expression, values: Mapping[str, Any]) -> Any:
    try:
        return formula.evaluate(values, model.start)
    except InputError as error:
        entry.fail(str(error))


def prior_quantile(model: Model, entry: Entry, prior: Prior, p: Any, values: Mapping[str, Any]) -> Any:
    arguments = [evaluate(model, entry, argument, values) for argument in prior.arguments]
    if fault := prior.fault(arguments):
        entry.fail(fault)
    return prior.quantile(p, arguments)


def constant_values(model: Model, draws: Draws, factors: Mapping[str, float] | None = None) -> dict[str, Any]:
    """Every parameter and constant definition: as drawn, or else as the file says; times any factor."""
    values: dict[str, Any] = {}
    for name in model.constants:
        if name in model.definitions:
            value = evaluate(model, model.source["define"][name], model.definitions[name], values)
        elif name in draws:
            value = draws[name]
        elif (parameter := model.parameters[name]).value:
            value = evaluate(model, model.source["parameters"][name], parameter.value, values)
        else:
            assert parameter.prior
            value = prior_quantile(model, model.source["parameters"][name], parameter.prior, 0.5, values)
        values[name] = value * factors[name] if factors and name in factors else value
    return values


def initial_values(model: Model, constants: Mapping[str, Any]) -> dict[str, Any]:
    known = dict(constants)
    for name in TopologicalSorter({key: value.names for key, value in model.initial.items()}).static_order():
        if name in model.initial:
            known[name] = evaluate(model, model.source["initial"][name], model.initial[name], known)
    state = {name: known.get(name, 0.0) for name in model.compartments}
    if (first := model.compartments[0]) not in model.initial:
        state[first] = constants["population"] - sum(state.values())
    return state


def knot_days(model: Model, name: str, horizon: float) -> np.ndarray:
    """A curve's knots in days. Those that a fit takes from the calendar are here spaced by two weeks."""
    curve, entry = model.curves[name], model.source["curves"][name]["knots"]
    if curve.knots is None:
        step = curve.every or 14.0
        count = max(int(np.ceil(horizon / step)) + 1, len(curve.values))
        if count > 10 * MAX_KNOTS:
            entry.fail(f"this gives {count:,} knots. Space them more widely, or simulate fewer days.")
        return step * np.arange(count)
    try:
        days = np.array([model.day(knot) for knot in curve.knots])
    except InputError as error:
        entry.fail(str(error))
    if np.any(np.diff(days) <= 0):
        entry.fail(
            f"knot {curve.knots[int(np.argmax(np.diff(days) <= 0)) + 1]} is out of order. Sort the knots."
        )
    return days


def curve_values(model: Model, name: str, count: int, constants: Mapping[str, Any]) -> np.ndarray:
    """The file's values at `count` knots, with the knots on the last axis."""
    curve, entry = model.curves[name], model.source["curves"][name]
    distinct = {value: index for index, value in enumerate(dict.fromkeys(curve.values[:count]))}
    values = [evaluate(model, entry["values"], value, constants) for value in distinct]
    if not values:
        assert curve.prior
        values = [prior_quantile(model, entry["prior"], curve.prior, 0.5, constants)]
    order = [distinct[value] for value in curve.values[:count]] or [0]
    return np.stack(np.broadcast_arrays(*values), axis=-1)[..., (order + order[-1:] * count)[:count]]


def walk_from(first: Any, steps: np.ndarray, scale: str) -> np.ndarray:
    """A random walk's values at its knots, from the first and the steps between them (last axis)."""
    level = np.log(first) if scale == "log" else np.log(first / (1 - first))
    path = np.cumsum(np.concatenate([np.asarray(level)[..., None], steps], axis=-1), axis=-1)
    return np.exp(path) if scale == "log" else 1 / (1 + np.exp(-path))


def prior_dimensions(model: Model, horizon: float) -> dict[str, int]:
    """How many uniform numbers `prior_draws` takes for each fitted parameter and curve, in order."""
    sizes = {name: 1 for name in model.order if name in model.parameters and model.parameters[name].prior}
    return sizes | {name: len(knot_days(model, name, horizon)) for name, c in model.curves.items() if c.prior}


def prior_draws(model: Model, uniforms: np.ndarray, horizon: float) -> dict[str, np.ndarray]:
    """Draws from the priors, one for each row of numbers between 0 and 1."""
    from scipy.special import ndtri, stdtrit

    draws: dict[str, np.ndarray] = {}
    used = 0
    for name, size in prior_dimensions(model, horizon).items():
        p, used = uniforms[:, used : used + size], used + size
        part = model.parameters.get(name) or model.curves[name]
        assert part.prior
        known = constant_values(model, draws) if part.prior.names or name in model.curves else {}
        entry = model.source["curves" if name in model.curves else "parameters"][name]
        columns = [prior_quantile(model, entry, part.prior, column, known) for column in p.T]
        if name in model.parameters:
            draws[name] = columns[0]
        elif (curve := model.curves[name]).walk:
            sd = np.reshape(curve.walk.evaluate(known), (-1, 1)) * np.sqrt(
                np.diff(knot_days(model, name, horizon))
            )
            steps = stdtrit(curve.tails, p[:, 1:]) if curve.tails else ndtri(p[:, 1:])
            draws[name] = walk_from(columns[0], sd * steps, curve.scale)
        else:
            draws[name] = np.stack(columns, axis=-1)
    return draws


def check_values(model: Model, draws: Draws) -> None:
    """Refuse values that no trajectory can start from, naming the entry."""
    root, constants = model.source, constant_values(model, draws)
    for name, value in constants.items():
        entry = root["parameters" if name in model.parameters else "define"][name]
        if not np.all(np.isfinite(value)):
            entry.fail(f'"{name}" is not a finite number. Look for a division by 0 or a huge power.')
        if name in model.parameters and (prior := model.parameters[name].prior) and name not in draws:
            prior_quantile(model, entry, prior, 0.5, constants)
    state = initial_values(model, constants)
    for name in reversed(state):
        if not np.all(np.isfinite(state[name]) & (state[name] >= 0)):
            remedy = (
                "Make it 0 or more" if name in model.initial else "The others hold more than the population"
            )
            root["initial"][name].fail(f'"{name}" starts at {np.min(state[name]):g}. {remedy}.')
    for name, event in model.events.items():
        for key, amount, high in [("share", event.share, 1), ("people", event.people, np.inf)]:
            if amount and all(other in constants for other in amount.names):
                values = np.atleast_1d(evaluate(model, root["events"][name][key], amount, constants))
                if len(wrong := values[~((values >= 0) & (values <= high))]):
                    named = f" ({amount.text})" if amount.names else ""
                    root["events"][name][key].fail(
                        f'event "{name}" has {key}{named} = {wrong[0]:g}. It must be from 0 to {high:g}.'
                    )
