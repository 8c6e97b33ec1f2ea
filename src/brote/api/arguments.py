"""Checks of arguments that several functions take."""

from numbers import Integral
from typing import Any

from brote.errors import InputError
from brote.text import Text, flag


def whole(value: Any, option: str, low: int, high: int) -> int:
    if not (isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())):
        raise InputError(
            Text("{option} must be a whole number, not {value}.", option=flag(option), value=repr(value))
        )
    if not low <= int(value) <= high:
        raise InputError(
            Text(
                "{option} must be from {low} to {high}, not {value}.",
                option=flag(option),
                low=low,
                high=high,
                value=int(value),
            )
        )
    return int(value)


def check_chance(stochastic: bool, **options: Any) -> None:
    """Refuse options that mean something only in whole people."""
    for name, value in options.items():
        if value is not None and not stochastic:
            raise InputError(
                Text("{option} applies to a run in whole people.", option=flag(name)),
                Text("Add --stochastic, or leave it out."),
            )
