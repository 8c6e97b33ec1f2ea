"""The answers that the reader offers where a file can be read in several ways."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from brote.data.options import Options
from brote.errors import InputError
from brote.text import Text


def holding_columns(series: str, headings: Iterable[str]) -> list[dict[str, Any]]:
    """Return an answer for each column that may hold a series."""
    return [{"column": {series: heading}} for heading in headings if heading]


def ask_about_split(kind: type[InputError], cause: Text, column: str, held: Sequence[str]) -> InputError:
    """Return the question about rows of one date that differ in a column, which holds these values."""
    remedy = Text(
        'Keep one kind of row with --where "{column}={value}", add them with --add-up "{column}", or take '
        'them as regions with --region-column "{column}".',
        column=column,
        value=held[0],
    )
    kept = [{"where": {column: value}} for value in held]
    return kind(cause, remedy, choices=[{"add_up": column}, {"region_column": column}, *kept])


def with_given(choice: Mapping[str, Any], options: Options) -> dict[str, Any]:
    """Return an answer that keeps what the call already gave for its keyword, and so can replace that."""
    found = dict(choice)
    for name, value in choice.items():
        if name == "add_up":
            found[name] = [*options.add_up, value]
        elif isinstance(value, Mapping) and isinstance(given := getattr(options, name), Mapping):
            found[name] = {**given, **value}
    return found
