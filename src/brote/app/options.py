"""The reader's options as the app's controls have them: their labels, and their values as text.

An option that the command line repeats has a line for each value.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from brote.errors import InputError
from brote.mentions import Mention
from brote.text import Text, flag, joined

READING = {
    "since": Text("First date"),
    "until": Text("Last date"),
    "country": Text("Country code"),
    "population": Text("Population"),
    "where": Text("Keep rows"),
    "add_up": Text("Add up over column"),
    "by": Text("Keep groups"),
    "groups": Text("Merge into groups"),
    "absent": Text("A date with no row is"),
    "last_counts": Text("The last counts are"),
    "region": Text("Only these regions"),
    "date_order": Text("Order in dates"),
    "date_column": Text("Column of dates"),
    "region_column": Text("Column of regions"),
    "reported_column": Text("Column of dates of report"),
    "layout": Text("Layout"),
    "sheet": Text("Sheet"),
    "date_marks": Text("Day that dates a week"),
    "week_system": Text("Kind of week"),
    "period": Text("Days in a count"),
    "decimal": Text("Decimal mark"),
    "separator": Text("Separator"),
    "encoding": Text("Encoding"),
}
LABELS = READING | {
    "column": Text("Column"),
    "kind": Text("What it counts"),
    "places": Text("Your own places"),
    "disease": Text("Disease"),
    "rule": Text("Rule of the endemic channel"),
    "years": Text("Past years in the channel"),
    "skip_year": Text("Epidemic years to leave out"),
    "threshold": Text("Threshold, per 100,000"),
    "accept": Text("Take the file as it is"),
}
LINES = {
    "where": Text("COLUMN=VALUE"),
    "add_up": Text("COLUMN"),
    "by": Text("NAME or NAME=COLUMN"),
    "groups": Text("NAME=A,B"),
    "region": Text("NAME"),
    "sheet": Text("NAME or SERIES=NAME"),
    "column": Text("NAME or SERIES=NAME"),
}
VALUES = {
    "kind": {"new": Text("New counts"), "cumulative": Text("Running total"), "level": Text("Level, as beds")},
    "layout": {
        "across": Text("Dates across"),
        "down": Text("Dates down"),
        "people": Text("A row per person"),
    },
    "date_order": {
        "dmy": Text("Day, month, year"),
        "mdy": Text("Month, day, year"),
        "ymd": Text("Year, month, day"),
    },
    "date_marks": {"end": Text("Its last day"), "start": Text("Its first day")},
    "week_system": {"epi": Text("Sunday to Saturday"), "iso": Text("Monday to Sunday")},
    "decimal": {"point": Text("Decimal point"), "comma": Text("Decimal comma")},
    "absent": {"zero": Text("A count of zero"), "missing": Text("A missing count")},
    "last_counts": {"complete": Text("Already complete"), "incomplete": Text("Still incomplete")},
}
ANSWERS = 12  # the most that are offered for one option; any other can be typed


def lines_of(text: str) -> list[str]:
    return [line.strip() for line in text.splitlines() if line.strip()]


def as_text(value: Any) -> str:
    """Return a keyword's value as its control shows it."""
    if isinstance(value, Mapping):
        return "\n".join(name if item is None else f"{name}={item}" for name, item in value.items())
    if isinstance(value, list | tuple):
        return "\n".join(map(str, value))
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return "" if value is None else str(value)


def from_text(name: str, text: str) -> Any:
    """Return a control's text as its keyword's value. One that names no series stays text."""
    lines = lines_of(text)
    if name == "population":
        with suppress(ValueError):  # the reader words the refusal
            return float(text)
    if name in ("add_up", "region"):
        return lines
    if name not in (*LINES, "kind") or (
        name in ("sheet", "column", "kind") and len(lines) < 2 and "=" not in text
    ):
        return text
    found: dict[str, str | None] = {}
    for line in lines:
        key, _, value = (part.strip() for part in line.partition("="))
        if not (key and (value or name == "by")):
            form = LINES.get(name, LINES["sheet"])
            raise InputError(Text('"{name}" is not of the form {form}.', name=line, form=form))
        if key in found:
            raise InputError(
                Text('"{name}" is given twice in {form}.', name=key, form=flag(name)), Text("Give it once.")
            )
        found[key] = value or None
    return found


def as_control(mention: Mention) -> str:
    """Return an option that a sentence mentions by its control's label, or as a flag if it has no control."""
    if (label := LABELS.get(mention.keyword)) is None:
        return mention.written
    if mention.value is None:
        return Text('"{label}"', label=label)
    value = mention.value if mention.key is None else f"{mention.key}={mention.value}"
    return Text('"{label}" ({value})', label=label, value=_shown(mention.keyword, value))


def _shown(name: str, line: str) -> str:
    if name not in (*VALUES, "column"):
        return line
    *series, value = line.split("=", 1)  # each series has a control of its own
    return joined([*series, VALUES.get(name, {}).get(value, value)], ": ")


def answers(
    choices: Sequence[Mapping[str, Any]], typed: Mapping[str, str]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yield a label for each choice that the controls, which hold `typed`, can take; and the choice."""
    offered = Counter[str]()
    for choice in choices:
        offered.update(choice.keys())
        if all(name in typed and offered[name] <= ANSWERS for name in choice):
            parts = [
                joined([LABELS[name], _shown(name, line)], ": ")
                for name, value in choice.items()
                for line in lines_of(as_text(value))
                if line not in lines_of(typed[name])
            ]
            if parts:
                yield joined(parts, "; "), dict(choice)
