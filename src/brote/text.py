"""Sentences for readers, in English or Spanish, with their numbers and dates.

Write `Text("{count} days were left out.", count=3)`. It is a `str` in English, and it remembers its
template, which is the key in the catalogues `locale/LANG/*.toml`.

A template names an option as the command line does: "Give --absent zero." A `Language` can name it as
Python or the app does. Fields and options are looked for in templates alone, never in their values.
"""

import datetime as dt
import math
import os
import re
import tomllib
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from numbers import Integral, Real
from typing import Any, Self

from brote.mentions import MENTION, Mention

LANGUAGES = ("en", "es")

# Deliberately less than str.format: templates come back from run folders, and must not reach attributes.
FIELD = re.compile(r"\{(\w+)(?::(\+?\.\d[fg%]|d))?\}")


def own_language() -> str:
    """Return the language that the variable BROTE_LANG asks for, or English."""
    asked = os.environ.get("BROTE_LANG", "")[:2].lower()
    return asked if asked in LANGUAGES else "en"


@cache
def catalogue(lang: str) -> dict[str, str]:
    """English template -> translated template."""
    folder = files("brote") / "locale" / lang
    entries: dict[str, str] = {}
    for file in sorted(folder.iterdir(), key=lambda file: file.name) if folder.is_dir() else ():
        entries |= tomllib.loads(file.read_text(encoding="utf-8"))
    return entries


@cache
def _locale(lang: str, country: str | None) -> Any:
    from babel import Locale, UnknownLocaleError

    try:
        return Locale(lang, country or "419") if lang != "en" else Locale("en")  # 419 is Latin America
    except UnknownLocaleError:
        return Locale(lang, "419")


@dataclass(frozen=True)
class Language:
    """Renders `Text`. The country picks the separators: 1,234.5 in Mexico and Peru, 1.234,5 in Spain.

    `naming` words each option that a sentence mentions. Without it they stay flags.
    """

    lang: str = "en"
    country: str | None = None
    naming: Callable[[Mention], str] | None = None

    def __call__(self, text: str) -> str:
        """A `Text` in this language. Any other string is the user's own, and stays as it is."""
        if not isinstance(text, Text):
            return text
        return self.fill(catalogue(self.lang).get(text.template, text.template), text.values)

    def fill(self, template: str, values: Mapping[str, Any]) -> str:
        def fields(part: str) -> str:
            return FIELD.sub(lambda field: self._show(values.get(field[1], field[0]), field[2]), part)

        said, done = "", 0
        if self.naming:
            for found in MENTION.finditer(template):
                named = self.naming(Mention.of(found, fields, values.get("keyword")))
                said += fields(template[done : found.start()]) + Language(self.lang, self.country)(named)
                done = found.end()
        return said + fields(template[done:])

    @property
    def locale(self) -> Any:
        """The Babel locale."""
        return _locale(self.lang, self.country)

    def number(self, value: float, spec: str | None = None) -> str:
        """`spec` is `.1f`, `+.0%`, `.3g`, or `d` for a bare integer such as a year."""
        if not math.isfinite(value):
            return "–"
        if spec == "d":
            return str(int(value))
        if spec is None:
            spec = ".0f" if value == int(value) or abs(value) >= 100 else ".3g"
        plain = format(value, f"+,{spec[1:]}" if spec[0] == "+" else f",{spec}")
        if self.lang == "en":
            return plain
        symbols = self.locale.number_symbols["latn"]
        return plain.translate({ord(","): symbols["group"], ord("."): symbols["decimal"]})

    def date(self, day: dt.date) -> str:
        if self.lang == "en":
            month = "JanFebMarAprMayJunJulAugSepOctNovDec"[3 * day.month - 3 : 3 * day.month]
        else:
            month = self.locale.months["format"]["abbreviated"][day.month]
        return f"{day.day} {month} {day.year}"

    def _show(self, value: Any, spec: str | None) -> str:
        if isinstance(value, dt.date):
            return self.date(value)
        if isinstance(value, Integral) and spec is None and abs(int(value)) > 2**53:  # past a float's digits
            return f"{int(value):,}"
        if isinstance(value, Real):
            return self.number(float(value), spec)
        return self(value) if isinstance(value, str) else str(value)


class Text(str):
    """An English sentence that can be translated later. The template must be a string literal."""

    template: str
    values: dict[str, Any]

    def __new__(cls, template: str, /, **values: Any) -> Self:
        text = super().__new__(cls, Language().fill(template, values))
        text.template, text.values = template, values
        return text

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), self.values


def joined(parts: Iterable[str], between: str = " ") -> str:
    """Return the parts that are not empty as one text, which can still be translated."""
    kept = {f"p{place}": part for place, part in enumerate(parts) if part}
    if len(kept) < 2:
        return next(iter(kept.values()), "")
    return Text(between.join(f"{{{name}}}" for name in kept), **kept)


def together(names: Iterable[str]) -> str:
    """Return a few names with "and" between them."""
    first, *rest = names
    return Text("{first} and {second}", first=first, second=together(rest)) if rest else first


def flag(name: str, value: object = None, keyword: str | None = None) -> Text:
    """Return an option as the value of a field: `flag("date_order")`, or `flag("until", day)`.

    `keyword` is Python's name for it, where that differs. A `Text` is taken as worded already.
    """
    if isinstance(name, Text):
        return name
    written = "--" + name.lstrip("-").replace("_", "-")
    values = {"keyword": keyword} if keyword else {}
    if value is None:
        return Text(written, **values)
    return Text(written + " {value}", value=str(value), **values)


def to_json(value: Any) -> Any:
    """A `Text`, or one of its values, as JSON data from which `from_json` rebuilds it."""
    if isinstance(value, Text):
        values = {name: to_json(item) for name, item in value.values.items()}
        return {"text": str(value), "template": value.template, "values": values}
    if isinstance(value, dt.date):
        return {"date": value.isoformat()[:10]}
    if isinstance(value, Integral):
        return int(value)
    if isinstance(value, Real):
        return float(value) if math.isfinite(value) else "–"
    return str(value)


def from_json(data: Any) -> Any:
    if not isinstance(data, dict):
        return data
    if "date" in data:
        return dt.date.fromisoformat(data["date"])
    return Text(data["template"], **{name: from_json(item) for name, item in data["values"].items()})
