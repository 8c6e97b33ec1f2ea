"""A model's differential equations, for reading."""

from functools import lru_cache
from typing import Any

import sympy

from brote.analysis.symbolic import OPERATIONS, TooLong, as_latex, limited_effort, symbol
from brote.model import Model
from brote.model.expression import TIME_FUNCTIONS


@lru_cache(maxsize=4)
def equations(model: Model) -> list[tuple[Any, Any]]:
    """The two sides of each compartment's equation, then of each definition. Empty if they are too long."""
    operations = {
        **OPERATIONS,
        **{name: sympy.Function(name) for name in TIME_FUNCTIONS},
        "number": _as_written,
    }
    names = {name: symbol(name) for name in ("t", *model.compartments, *model.curves, *model.order)}
    try:
        with limited_effort():
            for name in model.order:
                if name in model.flows:
                    names[name] = model.flows[name].rate.evaluate(names, model.start, operations)
            found = []
            for name in model.compartments:
                gains = [names[key] for key, flow in model.flows.items() if flow.target == name]
                losses = [names[key] for key, flow in model.flows.items() if flow.source == name]
                found.append(
                    (sympy.Derivative(names[name], names["t"]), sympy.Add(*gains) - sympy.Add(*losses))
                )
            defined = model.definitions.items()
            return found + [
                (names[name], one.evaluate(names, model.start, operations)) for name, one in defined
            ]
    except TooLong:
        return []


def equations_latex(model: Model) -> str:
    lines = " \\\\\n".join(f"  {as_latex(left)} &= {as_latex(right)}" for left, right in equations(model))
    return f"\\begin{{align*}}\n{lines}\n\\end{{align*}}\n"


def _as_written(value: float) -> Any:
    exact = OPERATIONS["number"](value)
    return sympy.Float(value) if exact.is_Rational and not exact.is_Integer else exact
