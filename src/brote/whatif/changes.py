"""A subject with other values, and the check that a change makes sense."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from brote.analysis.conditions import completed, conditions, scale_factors
from brote.chance import PAST
from brote.engine import solve
from brote.errors import InputError
from brote.model import Model
from brote.model.expression import Expression
from brote.model.groups import aligned, axes_of, plain, total
from brote.model.parts import Curve, Parameter, Scaling
from brote.model.selection import bare
from brote.model.values import (
    check_values,
    constant_values,
    curve_values,
    in_full,
    initial_values,
    with_fixed,
)
from brote.text import Text
from brote.whatif.subject import Subject

CHECKED_DRAWS, CHECKED_DAYS = 32, 400  # a change that is wrong is nearly always wrong in every draw
PAST_DRAWS = 4
CHECKED_VALUES = 1_500_000  # draws times days times compartments


def without(subject: Subject, names: Collection[str]) -> dict[str, Any]:
    """The draws, less these names and the parameters that are derived from them.

    A name such as "severe[60+]" keeps its draws, which its other groups need.
    """
    model, moved = subject.model, set(map(bare, names))
    kept = moved - set(names)
    for name in model.constants:
        parameter = model.parameters.get(name)
        if parameter and not (parameter.fitted and name in subject.draws) and moved & set(model.reads[name]):
            moved.add(name)
    return {name: values for name, values in subject.draws.items() if name in kept or name not in moved}


def with_numbers(subject: Subject, numbers: Mapping[str, Any], *, follow: bool = True) -> Subject:
    """Parameters and curves, or groups of them, take these numbers, arrays [draw] or values by group.

    What is derived from them follows, or else keeps any draws of its own.
    """
    model, draws = subject.model, without(subject, numbers if follow else ())
    order = [*model.constants, *model.curves]
    for key in sorted(numbers, key=lambda key: (order.index(bare(key)), "[" in key)):
        name, value = bare(key), numbers[key]
        if model.axes(name) or axes_of(value):
            draws[name] = _by_group(replace(subject, model=model, draws=draws), key, value)
            model = _as_drawn(model, name)
        elif name in model.curves:
            draws[name] = np.multiply.outer(value, np.ones(len(subject.knots[name])))
        else:
            draws[name] = value
    return replace(subject, model=model, draws=draws)


def _by_group(subject: Subject, key: str, value: Any) -> np.ndarray:
    """A parameter's or curve's draws, with `value` in the groups that `key` names."""
    model, chosen = subject.model, subject.model.select(key)
    name, known = chosen.name, constant_values(model, subject.draws)
    if extra := [axis for axis in axes_of(value) if axis not in chosen.axes]:
        raise InputError(
            Text(
                'the new value of "{key}" varies by "{axis}", and "{name}" does not.',
                key=key,
                axis=extra[0],
                name=name,
            ),
            Text("Add it up with sum(), or pick one group."),
        )
    if key == "population" and not axes_of(value):
        value = known[name] * (value / total(known[name]))
    if name in model.parameters:
        return np.where(chosen.mask, aligned(value, chosen.axes), plain(known[name]))
    if name in subject.draws:
        before = with_fixed(model, name, subject.draws[name], known)
    else:
        before = curve_values(model, name, len(subject.knots[name]), known)
    return np.where(chosen.mask[..., None], aligned(value, chosen.axes)[..., None], before)


def _as_drawn(model: Model, name: str) -> Model:
    """Without the groups that the file states apart for this name, which would override its draws."""
    if (parameter := model.parameters.get(name)) and parameter.groups:
        return replace(model, parameters={**model.parameters, name: replace(parameter, groups={})})
    if (curve := model.curves.get(name)) and curve.fixed:
        return replace(model, curves={**model.curves, name: replace(curve, fixed={})})
    return model


def with_formulas(subject: Subject, formulas: Mapping[str, Expression]) -> Subject:
    """The same for a scenario's `set`, whose formulas may name other parameters."""
    model, known = subject.model, {}
    if any(formula.names for formula in formulas.values()):
        rewritten = model.with_values({name: formula.text for name, formula in formulas.items()})
        known = constant_values(rewritten, without(subject, formulas))
    return with_numbers(subject, {name: f.evaluate(known, model.start) for name, f in formulas.items()})


def check_change(before: Subject, after: Subject, scale: Sequence[Scaling] = ()) -> None:
    """Refuse a share outside 0 to 1 or a negative rate, without solving anything."""
    model = after.model
    check_values(model, after.draws)
    edges = [model.day(edge) for one in scale for edge in (one.begin, one.end) if edge is not None]
    days = np.linspace(0, after.horizon, min(after.horizon + 1, CHECKED_DAYS)).round()
    at = np.union1d(days, np.clip(edges, 0, after.horizon))
    old, new = _everyone_everywhere(before, at, ()), _everyone_everywhere(after, at, scale)
    parts: dict[str, Parameter | Curve] = {**before.model.parameters, **before.model.curves}
    for name, part in parts.items():
        if part.prior and part.prior.family == "beta":
            _check_share(f'"{name}"', new[name])
    for name, event in model.events.items():
        if event.share and set(event.share.names) <= set(model.constants):
            then = np.abs(at - event.at.evaluate(new, model.start)) < 1
            share = event.share.evaluate(new, model.start) * then
            _check_share(
                Text('the share of event "{name}" ({text})', name=name, text=event.share.text), share
            )
    for name, flow in model.flows.items():
        if np.any(plain(new[name]) < -1e-9) and not np.any(plain(old[name]) < -1e-9):
            raise InputError(
                Text('flow "{name}" ({text}) would be negative.', name=name, text=flow.rate.text),
                Text("Keep each share from 0 to 1, and each rate at 0 or more."),
            )


def changes_past(before: Subject, after: Subject, scale: Sequence[Scaling] = ()) -> bool:
    """Whether a fit's own days come out differently, in a few of its draws."""
    if PAST in before.draws:
        return False
    model = before.model
    names = [*model.compartments, *model.observations]
    old, new = (
        solve(
            one.model,
            one.last_count,
            one.thinned(PAST_DRAWS).draws,
            quantities=names,
            knots=one.knots,
            scale=own,
            strict=False,
        )
        for one, own in ((before, ()), (after, scale))
    )
    return not all(np.allclose(new[name], old[name], rtol=1e-6, equal_nan=True) for name in names)


def _check_share(what: str, values: Any) -> None:
    values = np.ravel(plain(values))
    if len(wrong := values[(values < 0) | (values > 1)]):
        raise InputError(
            Text(
                "{what} would be {value}. It is a share, and must be from 0 to 1.",
                what=what,
                value=format(wrong[0], "g"),
            )
        )


def _everyone_everywhere(subject: Subject, at: np.ndarray, scale: Sequence[Scaling]) -> dict[str, Any]:
    """All values by draw and day, at a state that has some people in every compartment."""
    model, factors = subject.model, scale_factors(subject.model, scale, at)
    draws = subject.thinned(max(1, min(CHECKED_DRAWS, CHECKED_VALUES // (len(at) * subject.states)))).draws
    values = conditions(model, draws, at, horizon=subject.horizon, knots=subject.knots, factors=factors)
    some = sum(map(total, initial_values(model, values).values())) / (2 * subject.states)
    return completed(model, values | {name: in_full(model, name, some) for name in model.compartments})
