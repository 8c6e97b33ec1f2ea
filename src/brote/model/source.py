"""TOML text -> entries that know their file and line, so that every error can name them."""

import codecs
import datetime as dt
import json
import math
import os
import re
import reprlib
import tomllib
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from brote.errors import InputError, suggest, system_reason
from brote.model.expression import Expression, literal, parse
from brote.model.priors import Prior, parse_prior
from brote.text import Text

MAX_BYTES = 500_000
MAX_BYTES_BY_GROUP = 50_000_000  # a model with dimensions, which holds its matrices; or one of those

T = TypeVar("T")
KeyPath = tuple[str, ...]

_KEY = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_LINE = re.compile(rf"\s*(\[{{1,2}})?\s*({_KEY}(?:\s*\.\s*{_KEY})*)\s*[=\]]")
_ROW = re.compile(r"\s*\[+[\d._e-]+\]")  # of a matrix with one column, which looks like a table's name
_KINDS = {
    str: Text("text in quotes"),
    int: Text("a whole number, without quotes"),
    float: Text("a number, without quotes"),
    list: Text("a list in brackets"),
    dict: Text("a table of keys and values"),
}


@dataclass(frozen=True, slots=True)
class Entry:
    """A value in a model file. Each method gives it as one type, or fails with its place."""

    value: Any
    path: KeyPath
    places: Mapping[KeyPath, str]  # "town.toml:24"; the empty path has the file's name

    @property
    def key(self) -> str:
        return self.path[-1]

    @property
    def place(self) -> str:
        prefixes = (self.path[:length] for length in range(len(self.path), -1, -1))
        return next(self.places[prefix] for prefix in prefixes if prefix in self.places)

    def fail(self, cause: str, *remedy: str) -> NoReturn:
        """Raise an `InputError` at this entry's file and line."""
        if found := re.fullmatch(r"(.*):([1-9]\d{0,8})", self.place):
            raise InputError(
                Text("{file}:{line:d}: {cause}", file=found[1], line=int(found[2]), cause=cause), *remedy
            )
        raise InputError(Text("{file}: {cause}", file=self.place, cause=cause), *remedy)

    def __contains__(self, key: str) -> bool:
        """`key = false` removes a key, which is how a model drops one that it inherits."""
        return isinstance(self.value, dict) and self.value.get(key, False) is not False

    def __getitem__(self, key: str) -> "Entry":
        value = self.value.get(key) if isinstance(self.value, dict) else None
        return Entry(None if value is False else value, (*self.path, key), self.places)

    def get(self, key: str, read: Callable[["Entry"], T], default: Any = None) -> Any:
        return read(self[key]) if key in self else default

    def table(self, required: Collection[str] = (), optional: Collection[str] = ()) -> "Entry":
        known = [*required, *optional]
        for entry in self.entries():
            if entry.key not in known:
                entry.fail(Text('unknown key "{key}".', key=entry.key), suggest(entry.key, known))
        for key in required:
            if key not in self:
                table = ".".join(self.path) or Text("the model")
                self.fail(
                    Text('{table} needs "{key}".', table=table, key=key), Text("Add {key} = ...", key=key)
                )
        return self

    def entries(self) -> Iterator["Entry"]:
        if self.value is not None and not isinstance(self.value, dict):
            self.fail(
                Text('"{key}" must be a table, such as [{names}].', key=self.key, names=".".join(self.path))
            )
        return (self[key] for key, value in (self.value or {}).items() if value is not False)

    def items(self) -> list["Entry"]:
        """A list's items; one value counts as a list of one."""
        values = self.value if isinstance(self.value, list) else [self.value]
        return [Entry(value, self.path, self.places) for value in values if value is not None]

    def text(self) -> str:
        if not isinstance(self.value, str):
            self.fail(Text('"{key}" must be text in quotes.', key=self.key))
        return self.value

    def choice(self, *choices: str) -> str:
        if self.text() not in choices:
            self.fail(
                Text('unknown {key} "{value}".', key=self.key, value=self.value), suggest(self.value, choices)
            )
        return self.value

    def flag(self) -> bool:
        if not isinstance(self.value, bool):
            self.fail(Text('"{key}" must be true or false, without quotes.', key=self.key))
        return self.value

    def number(self, low: float = -math.inf, high: float = math.inf) -> float:
        value = self.value
        if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e308:
            self.fail(Text('"{key}" must be a finite number, without quotes.', key=self.key))
        if not low <= value <= high:
            self.fail(
                Text(
                    '"{key}" must be between {low} and {high}, not {value}.',
                    key=self.key,
                    low=format(low, "g"),
                    high=format(high, "g"),
                    value=format(value, "g"),
                )
            )
        return float(value)

    def when(self) -> float | dt.date:
        """A day number or a date."""
        if type(self.value) is dt.date:
            return self.value
        tree = self.expression().tree
        if tree[0] == "neg" and tree[1][0] == "number":
            return -tree[1][1]
        if tree[0] not in ("number", "date"):
            self.fail(Text('"{key}" takes day numbers or dates such as 2020-03-23.', key=self.key))
        return tree[1]

    def date(self) -> dt.date:
        if isinstance(self.value, int | float) or not isinstance(when := self.when(), dt.date):
            self.fail(Text('"{key}" must be a date such as 2020-03-23.', key=self.key))
        return when

    def expression(self, *, condition: bool = False) -> Expression:
        value = self.value
        if isinstance(value, str) or condition:
            return self.located(lambda text: parse(text, condition=condition))
        if isinstance(value, dt.datetime):
            if value.time() != dt.time():
                self.fail(
                    Text('"{key}" has a time of day.', key=self.key),
                    Text('Write a date, or add a fraction: "2020-03-23 + 0.5".'),
                )
            return literal(value.date())
        if isinstance(value, dt.date):
            return literal(value)
        if not isinstance(value, int | float):
            self.fail(Text('"{key}" must be a number, a date or an expression in quotes.', key=self.key))
        return literal(self.number())

    def prior(self) -> Prior:
        return self.located(parse_prior) or self.fail(
            Text('"{key}" must be a prior, such as "uniform(0, 1)".', key=self.key)
        )

    def expression_or_prior(self) -> Expression | Prior:
        return (isinstance(self.value, str) and self.located(parse_prior)) or self.expression()

    def conform(self, form: Any, *remedy: str) -> None:
        """Fail at the first value that is not of this form.

        A form is a type, a function that tests a value, a list of its items' form, a table of its keys' forms
        in which "*" stands for any other key, or a tuple of alternatives.
        """
        value, forms = self.value, form if isinstance(form, tuple) else (form,)
        for one in forms:
            if isinstance(one, list) and isinstance(value, list):
                for item in value:
                    Entry(item, self.path, self.places).conform(one[0], *remedy)
                return
            if isinstance(one, dict) and isinstance(value, dict):
                for key, item in value.items():
                    Entry(item, (*self.path, key), self.places).conform(
                        one.get(key, one.get("*", object)), *remedy
                    )
                return
            if isinstance(value, one) if isinstance(one, type) else callable(one) and one(value):
                return
        shown = str(value) if isinstance(value, dt.date | dt.time) else reprlib.repr(value)
        kinds = (type(one) if isinstance(one, list | dict) else one for one in forms)
        if wanted := next((_KINDS[kind] for kind in kinds if kind in _KINDS), None):
            cause = Text('"{key}" must be {kind}, not {value}.', key=self.key, kind=wanted, value=shown)
            self.fail(cause, *remedy)
        self.fail(Text("{name} cannot be {value}.", name=self.key, value=shown), *remedy)

    def located(self, read: Callable[[str], T]) -> T:
        text = self.text()
        try:
            return read(text)
        except InputError as error:
            self.fail(*error.args)


def read_text(path: str | os.PathLike[str], *, table: bool = False) -> str:
    try:
        with Path(path).open("rb") as file:
            return decode(file.read(MAX_BYTES_BY_GROUP + 1), str(path), table=table)
    except OSError as error:
        raise InputError(
            Text("{file}: cannot read it ({reason}).", file=path, reason=system_reason(error)),
            Text("Check the path."),
        ) from None


def _check_size(size: int, name: str, by_group: bool) -> None:
    if size > (most := MAX_BYTES_BY_GROUP if by_group else MAX_BYTES):
        raise InputError(
            Text(
                "{file}: is over {most} bytes, too large for a model or scenario file.", file=name, most=most
            )
        )


def decode(content: bytes, name: str, *, table: bool = False) -> str:
    """Text as editors save it: UTF-8 or UTF-16, with or without a mark, or the Windows code page."""
    _check_size(len(content), name, table or b"dimensions" in content.replace(b"\0", b""))
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32", "replace")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    if b"\0" in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le", "replace")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", "replace")


def parse_json(text: str, name: str) -> Any:
    """Return the data, with 10.0 as 10. Text that does not even start as JSON raises a plain `ValueError`."""

    def number(written: str) -> float:
        return int(value) if (value := float(written)).is_integer() else value

    try:
        return json.loads(text := text.lstrip("\ufeff"), parse_float=number)
    except json.JSONDecodeError as error:
        if not text.lstrip().startswith("{"):
            raise
        raise InputError(
            Text("{file}:{line:d}: the JSON is broken or cut short here.", file=name, line=error.lineno),
            Text("Download it again, or look for a stray comma or a comment."),
        ) from None


def _syntax_fault(error: tomllib.TOMLDecodeError) -> str:
    """Return what tomllib found, in words that can be translated."""
    said = str(error)
    if said.startswith(("Cannot", "Duplicate")):
        return Text("a key or a table is given twice")
    if said.startswith(("Unterminated", "Illegal character '\\n'", "Expected \"'")):
        return Text("a quote is not closed")
    if said.startswith(("Unclosed", "Expected ']")):
        return Text("a bracket is not closed, or a comma is missing")
    if said.startswith(("Unescaped", "Invalid hex", "Escaped")):
        return Text("a \\ cannot stand in double quotes, so write / in a path")
    if said.startswith(("Invalid value", "Invalid date")):
        return Text("this value is not a number, a date or text in quotes")
    return Text("this line is not of the form key = value")


def parse_toml(text: str, name: str) -> Entry:
    _check_size(len(text), name, "dimensions" in text)
    text = re.sub(r"\r+\n|\r", "\n", text.lstrip("\ufeff").rstrip("\x1a")).replace("\xa0", " ")
    lines = text.split("\n")
    try:
        if any(len(line.partition("=")[0].split(".")) > 50 and _LINE.match(line) for line in lines):
            raise RecursionError  # tomllib's memory is quadratic in a dotted key's length
        document = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r" \(at line (\d+).*\)$", str(error))
        number = int(found[1]) if found else len(lines)
        raise InputError(
            Text("{file}:{line:d}: {reason}.", file=name, line=number, reason=_syntax_fault(error)),
            Text(
                'Text, expressions and keys with accents go in straight quotes ("), and a key appears once.'
            ),
        ) from None
    except (RecursionError, ValueError):
        raise InputError(
            Text("{file}: is nested too deeply, or holds a huge number.", file=name), Text("Simplify it.")
        ) from None
    places: dict[KeyPath, str] = {(): name}
    table: KeyPath = ()
    for number, line in enumerate(lines, 1):
        if (found := _LINE.match(line)) and not _ROW.match(line):
            keys = tuple(key.strip("\"'") for key in re.findall(_KEY, found[2]))
            table, path = (keys, keys) if found[1] else (table, table + keys)
            for length in range(1, len(path) + 1):
                places.setdefault(path[:length], f"{name}:{number}")
    return Entry(document, (), places)
