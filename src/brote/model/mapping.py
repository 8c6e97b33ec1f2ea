"""A Python dictionary -> the entries that a model file with the same content would give."""

import datetime as dt
from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from brote.errors import InputError
from brote.model.source import Entry, KeyPath, parse_toml
from brote.text import Text

DEEPEST = 20  # of lists and tables; it also stops a dictionary that holds itself


def parse_mapping(content: Mapping[str, Any], name: str) -> Entry:
    """The entries of a dictionary, each placed as in `model["flows"]["infection"]`. None leaves a key out."""
    import tomli_w

    if not isinstance(content, Mapping):
        raise InputError(
            Text("{name}: must be a dictionary, not a {type}.", name=name, type=type(content).__name__)
        )
    places: dict[KeyPath, str] = {}

    def plain(value: Any, path: KeyPath, depth: int) -> Any:
        if path not in places:
            places[path] = name + "".join(f'["{key}"]' for key in path)
        if depth > DEEPEST:
            raise InputError(
                Text("{name}: is nested too deeply, or holds a huge number.", name=name), Text("Simplify it.")
            )
        if isinstance(value, Mapping):
            given = {str(key): item for key, item in value.items() if item is not None}
            return {key: plain(item, (*path, key), depth + 1) for key, item in given.items()}
        if hasattr(value, "__array__"):
            array = np.asarray(value)
            value = (array.astype("datetime64[s]") if array.dtype.kind == "M" else array).tolist()
        if isinstance(value, list | tuple | range):
            return [plain(item, path, depth + 1) for item in value]
        if isinstance(value, bool | str):
            return value
        if isinstance(value, dt.date) and value == value:  # pandas' NaT is no date
            return value.date() if isinstance(value, dt.datetime) and value.time() == dt.time() else value
        if isinstance(value, Real):
            return int(value) if isinstance(value, Integral) else float(value)
        raise InputError(
            Text("{places}: a model cannot hold a {type}.", places=places[path], type=type(value).__name__),
            Text("Give a number, a date, text, a list or a dictionary."),
        )

    # Through its text, so that it obeys the limits of a file and can always be saved as one.
    return Entry(parse_toml(tomli_w.dumps(plain(content, (), 0)), name).value, (), places)
