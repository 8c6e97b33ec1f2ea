"""Prior distributions: their parameters, limits and quantiles."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from brote.errors import InputError, suggest
from brote.model.expression import FUNCTIONS, Expression, parse_call
from brote.text import Text, together

FAMILIES = {
    "uniform": "low, high",
    "normal": "mean, sd",
    "lognormal": "median, sigma",
    "gamma": "shape, scale",
    "inverse_gamma": "shape, scale",
    "beta": "a, b",
}
_INFINITY = {("name", "inf"): np.inf, ("neg", ("name", "inf")): -np.inf}


@dataclass(frozen=True)
class Prior:
    text: str
    family: str
    arguments: tuple[Expression, ...]  # a normal has four: its bounds are infinite unless given

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for argument in self.arguments for name in argument.names)

    def evaluate(self, values: Mapping[str, Any], start: dt.date | None) -> list[Any]:
        """Its arguments, given the parameters that they name."""
        return [argument.evaluate(values, start) for argument in self.arguments]

    def fault(self, arguments: list[Any]) -> str | None:
        """What is wrong with these arguments, if anything."""
        a, b, *bounds = arguments
        low, high = bounds or ((a, b) if self.family == "uniform" else (0, 1))
        if not np.all(np.less(low, high)):
            return Text("in {text}, low must be less than high.", text=self.text)
        positive = {"uniform": [], "normal": [b]}.get(self.family, [a, b])
        if not all(np.all(np.greater(argument, 0)) for argument in positive):
            which = "sd" if self.family == "normal" else together(FAMILIES[self.family].split(", "))
            return Text("in {text}, {which} must be above 0.", text=self.text, which=which)
        return None

    def quantile(self, p: Any, arguments: list[Any]) -> Any:
        a, b, *bounds = arguments
        if self.family == "uniform":
            return a + (b - a) * p
        if self.family == "lognormal" and np.isscalar(p) and p == 0.5:
            return a  # most models need nothing more of this function, and SciPy is slow to import
        from scipy import special

        if self.family == "normal":
            low, high = ((bound - a) / b for bound in bounds)
            # The distribution function is precise only in its lower tail, so reflect the upper one.
            sign = np.where(low > 0, -1.0, 1.0)
            below, above = special.log_ndtr(sign * low), special.log_ndtr(sign * high)
            with np.errstate(divide="ignore"):
                level = np.logaddexp(below + np.log1p(-p), above + np.log(p))
            return a + b * sign * special.ndtri_exp(level)
        if self.family == "lognormal":
            return a * np.exp(b * special.ndtri(p))
        if self.family == "gamma":
            return b * special.gammaincinv(a, p)
        if self.family == "inverse_gamma":
            return b / special.gammainccinv(a, p)
        return special.betaincinv(a, b, p)


def parse_prior(text: str) -> Prior | None:
    """The prior that the text states; None if it is an ordinary expression."""
    call = parse_call(text)
    if call is None:
        return None
    family, arguments = call
    if family not in FAMILIES:
        raise InputError(
            Text('unknown prior or function "{family}".', family=family),
            suggest(family, [*FAMILIES, *FUNCTIONS]),
        )
    if family == "normal" and len(arguments) in (2, 4):
        bounds = [bound.tree for bound in arguments[2:]] or list(_INFINITY)[::-1]
        trees = (("number", _INFINITY[tree]) if tree in _INFINITY else tree for tree in bounds)
        arguments = (*arguments[:2], *(Expression(text, tree) for tree in trees))
    elif len(arguments) != 2:
        form = f"{family}({FAMILIES[family]})"
        if family == "normal":
            raise InputError(Text("write this prior as {form} or normal(mean, sd, low, high).", form=form))
        raise InputError(Text("write this prior as {form}.", form=form))
    return Prior(text, family, arguments)
