"""A slider or a date for each of a model's free numbers, with a range taken from its file."""

import datetime as dt
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from brote.data import parse_date
from brote.errors import InputError
from brote.model import Model
from brote.model.groups import Grouped, flat, plain
from brote.model.priors import Prior
from brote.model.values import constant_values, curve_values
from brote.text import Text

MOST_KNOTS = 12  # a curve with more gets one slider, which scales them all
MOST_GROUPS = 6  # the same for a parameter's groups
WIDE = 100  # a range of this ratio or more is crossed by ratios


@dataclass(frozen=True)
class Knob:
    key: str
    name: str  # of the parameter or curve
    about: str
    value: float | dt.date
    low: float = 0
    high: float = 1
    step: float | None = None  # None moves by ratios
    knot: int | None = None  # the one knot that it sets
    scales: bool = False  # it multiplies every knot or group
    group: bool = False  # it sets the one group that `key` names


def knobs(model: Model) -> list[Knob]:
    """Curves first, then what a fit would estimate. A parameter computed from others follows them."""
    values, found = constant_values(model, {}), []
    for name, curve in model.curves.items():
        count = len(curve.knots or ()) if len(curve.values) > 1 and curve.knots else max(len(curve.values), 1)
        heights = curve_values(model, name, count, values).ravel().tolist()
        if count > MOST_KNOTS or (count > 1 and not curve.knots) or model.axes(name):
            most = min(2, 1 / max(*heights, 0.5)) if curve.scale == "logit" else 2  # a share stays under 1
            found.append(Knob(f"{name} ×", name, curve.about, 1.0, 0, most, 0.002, scales=True))
            continue
        for knot, height in enumerate(heights):
            key = f"{name}({curve.knots[knot]})".replace(".0)", ")") if count > 1 and curve.knots else name
            low, high, step = _range(height, curve.prior, values, model)
            found.append(Knob(key, name, curve.about, height, low, high, step, knot if count > 1 else None))
    for name, parameter in sorted(model.parameters.items(), key=lambda item: item[1].prior is None):
        if parameter.value and parameter.value.date:
            found.append(Knob(name, name, parameter.about, parameter.value.date))
        elif parameter.value and parameter.value.names:
            continue
        elif model.axes(name):
            found += _by_group(model, name, values)
        else:
            value = float(values[name])
            found.append(
                Knob(name, name, parameter.about, value, *_range(value, parameter.prior, values, model))
            )
    return found


def _by_group(model: Model, name: str, values: Mapping[str, Any]) -> list[Knob]:
    parameter, axes = model.parameters[name], model.axes(name)
    numbers = flat(values[name], axes).tolist()
    if len(numbers) > MOST_GROUPS:
        most = min(2, 1 / max(*numbers, 0.5)) if parameter.prior and parameter.prior.family == "beta" else 2
        return [Knob(f"{name} ×", name, parameter.about, 1.0, 0, most, 0.002, scales=True)]
    found = []
    for key, place, value in zip(model.columns(name), np.ndindex(model.shape(name)), numbers, strict=True):
        own, picks = parameter.groups.get(key, parameter), dict(zip(axes, place, strict=True))
        known = {other: v.take(picks) if isinstance(v, Grouped) else v for other, v in values.items()}
        mixes = own.prior and any(argument.uses_groups for argument in own.prior.arguments)
        limits = _range(value, None if mixes else own.prior, known, model)
        found.append(Knob(key, name, parameter.about, value, *limits, group=True))
    return found


def turned(model: Model, knobs: list[Knob], form: Mapping[str, Any]) -> Model:
    """The model with the form's values. What was not moved keeps its exact value, and priors stay."""
    changes: dict[str, Any] = {}
    for knob in knobs:
        if (typed := form.get(knob.key)) is None:
            continue
        if isinstance(knob.value, dt.date):
            if (date := parse_date(typed, knob.key)) != knob.value:
                changes[knob.name] = date
        elif (value := number(typed, knob.key)) != float(written(knob.value)):
            if knob.knot is None and not knob.scales:
                changes[knob.key if knob.group else knob.name] = value
                continue
            if knob.name in model.parameters:
                changes[knob.name] = (value * plain(constant_values(model, {})[knob.name])).tolist()
                continue
            count = max(len(model.curves[knob.name].values), 1)
            heights = np.array(
                changes.get(knob.name) or curve_values(model, knob.name, count, constant_values(model, {}))
            )
            heights[slice(None) if knob.scales else knob.knot] = value * heights if knob.scales else value
            changes[knob.name] = heights.tolist()
    return model.with_values(changes, pin=False) if changes else model


def written(value: float) -> str:
    """Short enough for a slider's box."""
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def number(typed: Any, name: str) -> float:
    try:
        value = float(typed)
    except (TypeError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise InputError(Text('"{name}" needs a number.', name=name))
    return value


def _range(
    value: float, prior: Prior | None, values: Mapping[str, Any], model: Model
) -> tuple[float, float, float | None]:
    if prior and prior.family in ("uniform", "beta"):
        low, high = prior.evaluate(values, model.start) if prior.family == "uniform" else (0, 1)
    elif prior:
        low, high = prior.quantile(np.array([0.005, 0.995]), prior.evaluate(values, model.start))
    elif value >= 1000:
        low, high = value / 10, value * 10
    elif 0 <= value < 1:
        low, high = 0, min(1, 4 * value) or 1  # it may be a share
    else:
        low, high = sorted([0, 3 * value])
    low, high = min(float(low), value), max(float(high), value)
    if low > 0 and high / low >= WIDE * 0.999:
        return low, high, None
    step = 10.0 ** math.floor(math.log10((high - low) / 100))
    return math.ceil(low / step - 1e-6) * step, math.floor(high / step + 1e-6) * step, step
