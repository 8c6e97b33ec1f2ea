"""Numbers as people write them. The decimal mark is decided by a whole series, never cell by cell."""

import re
from collections.abc import Callable
from functools import lru_cache

import numpy as np
import pandas as pd

from brote.errors import InputError
from brote.text import Text

LARGEST = 1e12
_MISSING = {
    "",
    "na",
    "n/a",
    "n.a.",
    "n.a",
    "#n/a",
    "#n/d",
    "nan",
    "nat",
    "null",
    "none",
    "<na>",
    "\\n",
    "nil",
    "?",
}
_MISSING |= {
    "-",
    "--",
    "–",
    "—",
    ".",
    "..",
    "...",
    "…",
    "nd",
    "n/d",
    "n.d.",
    "n.d",
    "s/d",
    "sd",
    "s.d.",
    "s/i",
}
_MISSING |= {"sin dato", "sin datos", "no disponible", "missing", "no data", "unknown", "desconocido"}
_HIDDEN = re.compile(
    r"(?i)(?:[<≤]=?|less than|under|menos de|menor (?:a|de|que)) ?\d\d?\*?|[01] ?(?:-|–|to|a) ?(?:[2-9]|10)"
    r"|[*†‡§^~:x]{1,3}|\[[a-z]\]|sup+res+ed|suprimido"
)
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+{lakhs})(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d{1,3})?"
    )
    for mark, group, lakhs in ((".", ",", r"|[1-9]\d?(?:,\d\d)+,\d{3}"), (",", ".", ""))
}


def is_missing(text: str) -> bool:
    return text.lower() in _MISSING


def is_hidden(text: str) -> bool:
    """Return whether a cell stands for a small count that is withheld, such as <5, 1-4 or *."""
    return bool(_HIDDEN.fullmatch(text))


def has_no_count(text: str) -> bool:
    return is_missing(text) or is_hidden(text)


@lru_cache(maxsize=1 << 14)
def _values(text: str) -> tuple[float, float]:
    """A cell's value if the decimal mark is a point, and if it is a comma."""
    if text.isdecimal() and len(text) < 40:
        return float(text), float(text)
    text = re.sub(r"^\((.+)\)$", r"-\1", re.sub("^[−–] ?", "-", text[:60].rstrip("*† ")))
    point, comma = (
        float(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", ".")) if form.fullmatch(text) else np.nan
        for mark, form in _FORMS.items()
    )
    return point, comma


def is_number(text: str) -> bool:
    point, comma = _values(text)
    return point == point or comma == comma


def whole_number(text: str) -> int | None:
    """A year, a week or a day number; also as a spreadsheet writes it, 2020.0 or 2,020."""
    whole = [value for value in _values(text) if abs(value) < LARGEST and value == round(value)]
    return int(min(whole, key=abs)) if whole else None


def population(text: str) -> float | None:
    """Of 12.345 people and 12,345, the second."""
    people = [value for value in _values(text) if 1 <= value < LARGEST]
    return max(people) if people else None


def parse_numbers(
    codes: np.ndarray,
    texts: np.ndarray,
    runs: np.ndarray,
    place: Callable[[int], str],
    decimal: str | None,
    separator: str | None,
) -> tuple[np.ndarray, dict[str, int]]:
    """Return the values of `texts[codes]`, NaN where missing, and how often each mark hides a count.

    Cells of one region share a number in `runs`.
    """
    ids, used = pd.factorize(codes)
    cells = texts[used]
    values = np.array([_values(text) for text in cells]).reshape(-1, 2)
    missing = np.array([is_missing(text) for text in cells], bool)
    times, words = np.bincount(ids), np.isnan(values).all(axis=1) & ~missing
    hidden = {}
    for at in np.flatnonzero(words)[:100].tolist():
        # A word that recurs among the numbers is the file's own mark, in whatever language.
        recurs = times[at] > 1 and 2 * times[words].sum() < len(ids) and not re.search(r"[\d#]", cells[at])
        if is_hidden(cells[at]) or recurs:
            hidden[cells[at]], missing[at] = int(times[at]), True
    fails = ~(np.abs(values) < LARGEST) & ~missing[:, None]
    mark = ("point", "comma").index(decimal) if decimal else int(fails[:, 1].sum() < fails[:, 0].sum())
    if len(bad := np.flatnonzero(fails[:, mark])):
        where, text = place(int(np.argmax(ids == bad[0]))), cells[bad[0]][:60]
        raise InputError(
            Text('{place}: "{text}" is not a count.', place=where, text=text)
            if fails[bad[0]].all()
            else Text(
                '{place}: "{text}" does not have the decimal mark of the other counts.',
                place=where,
                text=text,
            ),
            Text("Correct it, or empty the cell if the count is missing."),
        )
    doubtful = (values[:, 0] != values[:, 1]) & ~missing
    if decimal or fails.any() or not doubtful.any():
        return values[ids, mark], hidden
    # Only cells such as 1.234 are left, which are thousands or a fraction.
    first = int(np.argmax(doubtful[ids]))
    mark = int("." in cells[ids[first]])
    thousands = values[ids, mark]
    if (mark, separator) == (0, ",") or _are_thousands(
        thousands, doubtful[ids], runs, (mark, separator) == (1, ";")
    ):
        return thousands, hidden
    raise InputError(
        Text(
            '{place}: "{text}" can be read as {whole} or as {fraction}.',
            place=place(first),
            text=cells[ids[first]],
            whole=format(thousands[first], ".0f"),
            fraction=format(thousands[first] / 1000, "g"),
        ),
        Text("Say which the decimal mark is, with --decimal comma or --decimal point."),
        choices=[{"decimal": "comma"}, {"decimal": "point"}],
    )


def _are_thousands(values: np.ndarray, doubtful: np.ndarray, runs: np.ndarray, customary: bool) -> bool:
    """1.012 beside 987 is a thousand; 12.143 beside 13 is not."""
    order = np.argsort(runs, kind="stable")
    values, doubtful, runs = np.abs(values[order]), doubtful[order], runs[order]
    pairs = (doubtful[1:] != doubtful[:-1]) & (runs[1:] == runs[:-1]) & (values[1:] > 0) & (values[:-1] > 0)
    if pairs.any():
        return bool(np.median(np.abs(np.log10(values[1:][pairs] / values[:-1][pairs]))) < 1.5)
    return customary or bool((values[~doubtful] > 0).any())
