"""A model's numbers: its parameters, its curves at their knots, and its initial state.

Each function works on numbers, on arrays of draws, and on the symbols that a gradient is traced with.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from brote.errors import InputError
from brote.model.expression import Expression
from brote.model.groups import aligned, axes_of, flat, grouped, listed, plain, size_of, spread, summed
from brote.model.parts import MAX_KNOTS, Parameter, Scaling
from brote.model.priors import Prior
from brote.model.selection import bare
from brote.model.shapes import initial_order
from brote.model.source import Entry
from brote.model.structure import Structure
from brote.text import Text

# A parameter's name -> its values [draw, *groups]; a curve's name -> its values [draw, *groups, knot].
Draws = Mapping[str, Any]


def evaluate(model: Structure, entry: Entry, formula: Expression, values: Mapping[str, Any]) -> Any:
    try:
        return formula.evaluate(values, model.start)
    except InputError as error:
        entry.fail(*error.args)


def prior_quantile(model: Structure, entry: Entry, prior: Prior, p: Any, values: Mapping[str, Any]) -> Any:
    arguments = [evaluate(model, entry, argument, values) for argument in prior.arguments]
    if axes := {axis: groups for value in (p, *arguments) for axis, groups in axes_of(value).items()}:
        p, arguments = aligned(p, axes), [aligned(argument, axes) for argument in arguments]
    if fault := prior.fault(arguments):
        entry.fail(fault)
    quantile = prior.quantile(p, arguments)
    return grouped(axes, spread(grouped(axes, quantile), axes)) if axes else quantile


def with_group(model: Structure, key: str, value: Any, others: Any) -> Any:
    """`value` in the groups that `key` names, such as "severe[60+]", and `others` in the rest."""
    chosen = model.select(key)
    return grouped(
        chosen.axes, np.where(chosen.mask, aligned(value, chosen.axes), aligned(others, chosen.axes))
    )


def in_full(model: Structure, name: str, value: Any) -> Any:
    """A value on all the axes of a name, in their order."""
    return grouped(axes, spread(value, axes)) if (axes := model.axes(name)) else value


def _stated(
    model: Structure, key: str, parameter: Parameter, values: Mapping[str, Any], p: Any = None
) -> Any:
    """The value in the file, or the prior's quantile `p`."""
    entry = model.source["parameters"][key]
    if parameter.value and (p is None or not parameter.prior):
        return evaluate(model, entry, parameter.value, values)
    assert parameter.prior
    return prior_quantile(model, entry, parameter.prior, 0.5 if p is None else p, values)


def constant_values(
    model: Structure, draws: Draws, factors: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """Every parameter and constant definition: as drawn, or else as the file says; times any factor.

    One with dimensions is a `Grouped`. A group that has been pinned keeps its value whatever is drawn.
    """
    values: dict[str, Any] = {}
    for name in model.constants:
        if name in model.definitions:
            value = evaluate(model, model.source["define"][name], model.definitions[name], values)
        else:
            parameter = model.parameters[name]
            value = (
                _drawn(model, name, draws[name]) if name in draws else _stated(model, name, parameter, values)
            )
            for key, own in parameter.groups.items():
                drawn = _drawn(model, name, draws[name]) if own.prior and name in draws else None
                value = with_group(
                    model, key, _stated(model, key, own, values) if drawn is None else drawn, value
                )
        values[name] = in_full(model, name, value * factors[name] if factors and name in factors else value)
    return values


def _drawn(model: Structure, name: str, draws: Any) -> Any:
    axes = model.axes(name)
    if not axes or not np.ndim(draws):
        return draws
    if np.ndim(draws) > len(axes) + 1 or np.shape(draws)[-len(axes) :] != model.shape(name):
        raise InputError(
            Text(
                'The draws of "{name}" need a value for each of its groups, by {axes}.',
                name=name,
                axes=listed(axes),
            )
        )
    return grouped(axes, draws)


def scale_factors(model: Structure, scalings: Iterable[Scaling]) -> dict[str, Any]:
    """What these scalings together multiply each parameter, curve or definition by."""
    factors: dict[str, Any] = {}
    for scaling in scalings:
        name = bare(scaling.name)
        by = scaling.by if name == scaling.name else with_group(model, scaling.name, scaling.by, 1.0)
        factors[name] = factors.get(name, 1) * by
    return factors


def initial_values(model: Structure, constants: Mapping[str, Any]) -> dict[str, Any]:
    """Each compartment on day 0. The first holds the rest of the population, wherever it is not given."""
    known = dict(constants)
    for key in initial_order(model):
        value, name = evaluate(model, model.source["initial"][key], model.initial[key], known), bare(key)
        known[name] = (
            in_full(model, name, value)
            if key == name
            else with_group(model, key, value, known.get(name, 0.0))
        )
    state = {name: in_full(model, name, known.get(name, 0.0)) for name in model.compartments}
    if (first := model.compartments[0]) not in model.initial:
        given, axes = state[first], model.axes(first)
        people = summed(constants["population"], model.dimensions.keys() - axes.keys())
        others = sum(_share_of(state[name], people) for name in model.compartments[1:])
        state[first] = in_full(model, first, people - others)
        for key in model.initial:
            if bare(key) == first:
                state[first] = with_group(model, key, given, state[first])
    return state


def _share_of(held: Any, people: Any) -> Any:
    """A compartment's people by the population's groups: in proportion, where it lacks a dimension."""
    if not (axes_of(held) or axes_of(people)):
        return held
    held = summed(held, axes_of(held).keys() - axes_of(people).keys())
    lacking = axes_of(people).keys() - axes_of(held).keys()
    return held * (people / (summed(people, lacking) + 1e-100)) if lacking else held


def knot_days(model: Structure, name: str, horizon: float) -> np.ndarray:
    """A curve's knots in days. Those that a fit takes from the calendar are here spaced by two weeks."""
    curve, entry = model.curves[name], model.source["curves"][name]["knots"]
    if curve.knots is None:
        step = curve.every or 14.0
        count = max(int(np.ceil(horizon / step)) + 1, len(curve.values))
        if count > 10 * MAX_KNOTS:
            entry.fail(
                Text("this gives {count} knots.", count=count),
                Text("Space them more widely, or simulate fewer days."),
            )
        return step * np.arange(count)
    try:
        days = np.array([model.day(knot) for knot in curve.knots])
    except InputError as error:
        entry.fail(*error.args)
    if np.any(np.diff(days) <= 0):
        entry.fail(
            Text(
                "knot {knot} is out of order.", knot=str(curve.knots[int(np.argmax(np.diff(days) <= 0)) + 1])
            ),
            Text("Sort the knots."),
        )
    return days


def curve_values(model: Structure, name: str, count: int, constants: Mapping[str, Any]) -> np.ndarray:
    """The file's values at `count` knots, with the knots on the last axis."""
    curve, entry = model.curves[name], model.source["curves"][name]
    distinct = {value: index for index, value in enumerate(dict.fromkeys(curve.values[:count]))}
    values = [evaluate(model, entry["values"], value, constants) for value in distinct]
    if not values:
        assert curve.prior
        values = [prior_quantile(model, entry["prior"], curve.prior, 0.5, constants)]
    order = [distinct[value] for value in curve.values[:count]] or [0]
    if axes := model.axes(name):
        values = [spread(value, axes) for value in values]
    found = np.stack(np.broadcast_arrays(*values), axis=-1)[..., (order + order[-1:] * count)[:count]]
    return with_fixed(model, name, found, constants)


def with_fixed(model: Structure, name: str, values: np.ndarray, constants: Mapping[str, Any]) -> np.ndarray:
    """A curve's values [..., *groups, knot], with the groups that are held at one value put in."""
    for key, formula in model.curves[name].fixed.items():
        held = aligned(evaluate(model, model.source["curves"][name], formula, constants), model.axes(name))
        values = np.where(model.select(key).mask[..., None], held[..., None], values)
    return values


def walk_from(first: Any, steps: np.ndarray, scale: str) -> np.ndarray:
    """A random walk's values at its knots, from the first and the steps between them (last axis)."""
    level = np.log(first) if scale == "log" else np.log(first / (1 - first))
    path = np.cumsum(np.concatenate([np.asarray(level)[..., None], steps], axis=-1), axis=-1)
    return np.exp(path) if scale == "log" else 1 / (1 + np.exp(-path))


def prior_dimensions(model: Structure, horizon: float) -> dict[str, int]:
    """How many uniform numbers `prior_draws` takes for each fitted parameter and curve, in order."""
    sizes = {name: 1 for name in model.order if name in model.parameters and model.parameters[name].fitted}
    sizes |= {name: len(knot_days(model, name, horizon)) for name, c in model.curves.items() if c.prior}
    return {name: size * size_of(model.axes(name)) for name, size in sizes.items()}


def prior_draws(model: Structure, uniforms: np.ndarray, horizon: float) -> dict[str, np.ndarray]:
    """Draws from the priors, one for each row of numbers between 0 and 1."""
    from scipy.special import ndtri, stdtrit

    draws: dict[str, np.ndarray] = {}
    used = 0
    for name, size in prior_dimensions(model, horizon).items():
        axes = model.axes(name)
        p, used = uniforms[:, used : used + size].reshape(len(uniforms), *model.shape(name), -1), used + size
        levels = [grouped(axes, p[..., knot]) for knot in range(p.shape[-1])]
        known = constant_values(model, draws) if name in model.curves or model.reads[name] else {}
        if parameter := model.parameters.get(name):
            value = _stated(model, name, parameter, known, levels[0])
            for key, own in parameter.groups.items():
                value = with_group(model, key, _stated(model, key, own, known, levels[0]), value)
            draws[name] = plain(in_full(model, name, value))
            continue
        curve, entry = model.curves[name], model.source["curves"][name]
        assert curve.prior
        columns = [spread(prior_quantile(model, entry, curve.prior, level, known), axes) for level in levels]
        if curve.walk:
            gaps = np.diff(knot_days(model, name, horizon))
            sd = aligned(curve.walk.evaluate(known), axes)[..., None] * np.sqrt(gaps)
            steps = stdtrit(curve.tails, p[..., 1:]) if curve.tails else ndtri(p[..., 1:])
            values = walk_from(columns[0], sd * steps, curve.scale)
        else:
            values = np.stack(columns, axis=-1)
        draws[name] = with_fixed(model, name, values, known)
    return draws


def check_values(model: Structure, draws: Draws) -> None:
    """Refuse values that no trajectory can start from, naming the entry."""
    root, constants = model.source, constant_values(model, draws)
    for name, value in constants.items():
        entry = root["parameters" if name in model.parameters else "define"][name]
        if not np.all(np.isfinite(plain(value))):
            entry.fail(
                Text('"{name}" is not a finite number.', name=name),
                Text("Look for a division by 0 or a huge power."),
            )
        if name in model.parameters and (prior := model.parameters[name].prior) and name not in draws:
            prior_quantile(model, entry, prior, 0.5, constants)
    state = initial_values(model, constants)
    for name in reversed(state):
        if not np.all(np.isfinite(people := plain(state[name])) & (people >= 0)):
            people = flat(state[name], model.axes(name))
            group = np.argwhere(~(np.isfinite(people) & (people >= 0)))[0, -1]
            keys = [key for key in model.initial if bare(key) == name and model.select(key).mask.flat[group]]
            remedy = Text("Make it 0 or more.") if keys else Text("The others hold more than the population.")
            root["initial"][keys[-1] if keys else name].fail(
                Text(
                    '"{name}" starts at {value}.',
                    name=model.columns(name)[group],
                    value=format(np.min(people[..., group]), "g"),
                ),
                remedy,
            )
    for name, sd in model.noise.items():
        if not np.all(plain(evaluate(model, entry := root["chance"][name]["sd"], sd, constants)) >= 0):
            entry.fail(
                Text('the noise on "{name}" has a negative sd ({text}).', name=name, text=sd.text),
                Text("Make it 0 or more."),
            )
    for name, event in model.events.items():
        for key, amount, high in [("share", event.share, 1), ("people", event.people, np.inf)]:
            if amount and all(other in constants for other in amount.names):
                values = np.ravel(plain(evaluate(model, root["events"][name][key], amount, constants)))
                if len(wrong := values[~((values >= 0) & (values <= high))]):
                    named = f" ({amount.text})" if amount.names else ""
                    root["events"][name][key].fail(
                        Text(
                            'event "{name}" has {key}{named} = {value}. It must be from 0 to {high}.',
                            name=name,
                            key=key,
                            named=named,
                            value=format(wrong[0], "g"),
                            high=format(high, "g"),
                        )
                    )
