"""The error for input that the user can correct."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Input that the user can correct. The message names the file, the place and the remedy."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence to append to an error: the nearest known word, or else the choices."""
    choices = {choice.casefold(): choice for choice in known}
    nearest = get_close_matches(word.casefold()[:100], choices, n=1)
    if nearest:
        return f' Did you mean "{choices[nearest[0]]}"?'
    if not choices:
        return ""
    listed = list(choices.values())
    return f" Choose from: {', '.join(listed[:12])}{', …' if len(listed) > 12 else '.'}"
