"""A subject with other values, and the check that a change makes sense."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from brote.analysis.conditions import completed, conditions, scale_factors
from brote.errors import InputError
from brote.model.expression import Expression
from brote.model.parts import Curve, Parameter, Scaling
from brote.model.values import check_values, constant_values, initial_values
from brote.whatif.subject import Subject

CHECKED_DRAWS, CHECKED_DAYS = 32, 400  # a change that is wrong is nearly always wrong in every draw


def without(subject: Subject, names: Iterable[str]) -> dict[str, Any]:
    """The draws, less these names and the parameters that are derived from them."""
    model, moved = subject.model, set(names)
    for name in model.constants:
        parameter = model.parameters.get(name)
        if parameter and not (parameter.prior and name in subject.draws) and moved & set(model.reads[name]):
            moved.add(name)
    return {name: values for name, values in subject.draws.items() if name not in moved}


def with_numbers(subject: Subject, numbers: Mapping[str, Any]) -> Subject:
    """Parameters and curves take these numbers, or arrays [draw]. What is derived from them follows."""
    model, draws = subject.model, without(subject, numbers)
    for name, value in numbers.items():
        draws[name] = (
            np.multiply.outer(value, np.ones(len(subject.knots[name]))) if name in model.curves else value
        )
    return replace(subject, draws=draws)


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
            share = np.where(then, event.share.evaluate(new, model.start), 0)
            _check_share(f'the share of event "{name}" ({event.share.text})', share)
    for name, flow in model.flows.items():
        if np.any(new[name] < -1e-9) and not np.any(old[name] < -1e-9):
            raise InputError(
                f'flow "{name}" ({flow.rate.text}) would be negative. '
                "Keep each share from 0 to 1, and each rate at 0 or more."
            )


def _check_share(what: str, values: Any) -> None:
    if len(wrong := np.ravel(values)[np.ravel((values < 0) | (values > 1))]):
        raise InputError(f"{what} would be {wrong[0]:g}. It is a share, and must be from 0 to 1.")


def _everyone_everywhere(subject: Subject, at: np.ndarray, scale: Sequence[Scaling]) -> dict[str, Any]:
    """All values by draw and day, at a state that has some people in every compartment."""
    model, factors = subject.model, scale_factors(subject.model, scale, at)
    draws = subject.thinned(CHECKED_DRAWS).draws
    values = conditions(model, draws, at, horizon=subject.horizon, knots=subject.knots, factors=factors)
    everyone = sum(initial_values(model, values).values())
    return completed(
        model, values | dict.fromkeys(model.compartments, everyone / (2 * len(model.compartments)))
    )
