"""A model's parameters and curves on given days."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from brote.analysis.linearise import factor_name
from brote.engine.curves import coefficients
from brote.model import Model
from brote.model.parts import Scaling
from brote.model.values import Draws, constant_values, curve_values, knot_days


def conditions(
    model: Model,
    draws: Draws,
    at: np.ndarray,
    *,
    horizon: float,
    knots: Mapping[str, np.ndarray] | None = None,
    factors: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """Values that broadcast to [draw, day]. `factors` multiply parameters, curves and definitions."""
    factors = factors or {}
    columns = {name: np.reshape(draws[name], (-1, 1)) for name in model.parameters if name in draws}
    values = constant_values(model, columns, factors) | {"t": at}
    for name, curve in model.curves.items():
        days = knots[name] if knots and name in knots else knot_days(model, name, horizon)
        if name in draws:
            heights = np.reshape(draws[name], (-1, 1, len(days)))
        else:
            heights = curve_values(model, name, len(days), values)
        values[name] = _curve_at(days, heights, curve.interpolate, at) * factors.get(name, 1.0)
    return values | {factor_name(name): factors.get(name, 1.0) for name in model.definitions}


def completed(model: Model, values: Mapping[str, Any]) -> dict[str, Any]:
    """Conditions and a state, with every definition and flow added."""
    found = dict(values)
    for name in model.order:
        if name not in found:
            found[name] = model.formulas[name].evaluate(found, model.start) * found.get(factor_name(name), 1)
    return found


def _curve_at(days: np.ndarray, heights: np.ndarray, interpolate: str, at: np.ndarray) -> np.ndarray:
    """`heights` broadcasts to [draw, day, knot]."""
    heights = heights.reshape((1,) * (3 - heights.ndim) + heights.shape)
    if len(days) == 1:
        return heights[..., 0]
    piece = np.clip(np.searchsorted(days, at, "right") - 1, 0, len(days) - 2)
    since, row = np.maximum(at - days[piece], 0), np.arange(len(at)) % heights.shape[1]
    total: Any = 0.0
    for coefficient in reversed(coefficients(days, heights, interpolate)):
        total = total * since + coefficient[:, row, piece]
    return np.where(at >= days[-1], heights[..., -1], total)


def scale_factors(model: Model, scale: Sequence[Scaling], at: np.ndarray) -> dict[str, np.ndarray]:
    factors: dict[str, Any] = {}
    for scaling in scale:
        begin = -np.inf if scaling.begin is None else model.day(scaling.begin)
        end = np.inf if scaling.end is None else model.day(scaling.end)
        by = np.where((begin <= at) & (at < end), scaling.by, 1.0)
        factors[scaling.name] = factors.get(scaling.name, 1.0) * by
    return factors
