"""The options that a sentence mentions, and how Python writes them."""

import json
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

# What follows a flag is its value if it is quoted, if it has a field, "=", a digit or a capital, or if it
# is one of these words. Anything else is the rest of the sentence.
_WORDS = (
    "across|all|comma|complete|dmy|down|end|epi|gap|gbk|hub|iso|laplace|mdy|missing|month|none|nuts|other"
    "|particle|people|point|prior|start|ymd|zero"
)
MENTION = re.compile(
    r"(?<![\w-])(?P<flag>--[a-z]+(?:-[a-z]+)*|-o\b)"
    rf"""(?: (?P<value>"[^"]*"|(?:{_WORDS})\b|(?=\S*[{{=\dA-Z])[\w{{]\S*?(?=[.,;:)]*(?:\s|$))))?"""
)
_BLANK = re.compile(r"[A-ZÁÉÍÓÚÑ][A-ZÁÉÍÓÚÑ,:-]*|…")  # such as NAME, for the user to fill in
_NUMBER = re.compile(r"-?(0|[1-9]\d*)(\.\d+)?(e[+-]\d+)?")
_KEYWORDS = {"-o": "output", "--quantity": "quantities", "--from": "first"}
_SWITCHES = ("accept", "stochastic")


class Bare(str):
    """A value that Python writes without quotes: a number, or a blank such as NAME."""


@dataclass(frozen=True)
class Mention:
    """An option in a sentence. `--kind cases=new` has the keyword kind, the key cases and the value new."""

    written: str  # for the command line
    keyword: str
    key: str | None = None
    value: str | None = None

    @classmethod
    def of(cls, found: re.Match[str], fill: Callable[[str], str], keyword: str | None = None) -> Self:
        """Return a match of `MENTION`. It is taken apart before `fill` puts the user's text into it."""
        keyword = keyword or _KEYWORDS.get(found["flag"], found["flag"][2:].replace("-", "_"))
        if not (given := found["value"]):
            return cls(found[0], keyword)

        def part(template: str) -> str:
            text = fill(template)
            bare = _BLANK.fullmatch(template) or (given[0] != '"' and _NUMBER.fullmatch(text))
            return Bare(text) if bare else text

        key, equals, value = given.strip('"').rpartition("=")
        return cls(fill(found[0]), keyword, part(key) if equals else None, part(value))


def as_keyword(mention: Mention) -> str:
    """Return the option as a Python call has it: `kind={"cases": "new"}`."""
    if mention.value is None:
        return f"{mention.keyword}=True" if mention.keyword in _SWITCHES else f"`{mention.keyword}`"
    value = _literal(mention.value)
    if mention.key is not None:
        value = f"{{{_literal(mention.key)}: {value}}}"
    return f"{mention.keyword}={value}"


def _literal(text: str) -> str:
    return text if isinstance(text, Bare) else json.dumps(text, ensure_ascii=False)
