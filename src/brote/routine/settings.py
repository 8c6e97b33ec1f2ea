"""What a weekly folder remembers from one call to the next: its weekly.toml."""

import datetime as dt
import inspect
import math
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import tomli_w

from brote.channels import ChannelSettings
from brote.data import read
from brote.errors import InputError, suggest
from brote.model.source import Entry, decode, parse_toml
from brote.text import LANGUAGES, Text

FORMAT = 1
HEADING = "# The options of `brote weekly` for this folder. Change or delete a line, and run it again.\n"
# An option that names a file keeps a copy in the folder, so that the folder works wherever it is moved.
COPIES = "settings"
FORECAST = ["disease", "model", "set", "method", "samples", "calendar", "horizon", "weeks", "members", "seed"]
READING = [
    name
    for name, one in inspect.signature(read).parameters.items()
    if one.kind == one.KEYWORD_ONLY and name not in ("until", "by", "groups")
]
TABLES = {"reading": READING, "forecast": FORECAST}
# What each option can be, in the terms of `Entry.conform`. Those that use an option check its value.
_PLAIN = (str, int, float, dt.date)
_TABLE = {"*": _PLAIN}
FORM = {
    **dict.fromkeys(["title", "lang", "rule", "map"], str),
    "series": [str],
    "years": int,
    "skip_year": [int],
    "threshold": (float, int),
    "reading": {
        **dict.fromkeys(["column", "kind", "where"], _TABLE),
        **dict.fromkeys(["region", "add_up"], (str, int, [_PLAIN])),
        **dict.fromkeys(["since", "period"], _PLAIN),
        "population": (float, int, {"*": (float, int)}),
        "sheet": (str, {"*": str}),
        "*": str,
    },
    "forecast": {
        **dict.fromkeys(["horizon", "weeks"], (int, float)),
        **dict.fromkeys(["samples", "seed"], int),
        "members": (str, [str]),
        "set": dict,
        "*": str,
    },
}


@dataclass(frozen=True)
class WeeklySettings:
    """The options of `brote.weekly`. `reading` has those of `brote.read`, and `forecast` the other ones of
    `brote.forecast`."""

    series: Sequence[str] = ()
    title: str | None = None
    lang: str = "en"
    rule: str = "quartiles"
    years: int = 5
    skip_year: Sequence[int] = ()
    threshold: float | None = None
    map: str | None = None
    reading: Mapping[str, Any] = field(default_factory=dict)
    forecast: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        kinds: dict[str, Any] = {"title": str | None, "map": str | None, "threshold": int | float | None}
        kinds |= {"series": list | tuple, "skip_year": list | tuple, "reading": Mapping, "forecast": Mapping}
        for name, kind in (kinds | {"lang": str, "rule": str}).items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(
                    Text("{name} cannot be {value}.", name=name, value=repr(getattr(self, name)))
                )
        if self.lang not in LANGUAGES:
            raise InputError(
                Text('There is no bulletin in the language "{lang}".', lang=self.lang),
                suggest(self.lang, LANGUAGES),
            )
        if self.threshold is not None and not 0 <= self.threshold < math.inf:
            raise InputError(
                Text("--threshold {threshold} is not a rate.", threshold=str(self.threshold)),
                Text("Give counts per 100,000 people, such as 5."),
            )
        self.channel  # noqa: B018

    @property
    def channel(self) -> ChannelSettings:
        """Those of the endemic channel."""
        return ChannelSettings(self.rule, self.years, self.skip_year)

    def to_toml(self) -> str:
        """The text of weekly.toml."""
        given = {name: value for name, value in asdict(self).items() if value is not None}
        try:
            text = HEADING + tomli_w.dumps({"format": FORMAT} | given)
        except TypeError as error:
            raise InputError(
                Text("An option cannot be kept in weekly.toml: {reason}.", reason=str(error)),
                Text("Give a name or a file."),
            ) from None
        # What could not be read back would lock the folder.
        Entry(tomllib.loads(text), (), {(): "weekly.toml"}).conform(FORM)
        return text


OWN = [item.name for item in fields(WeeklySettings) if item.name not in ("series", *TABLES)]


def _place_of(name: str, known: Sequence[str]) -> str:
    """Return the remedy for a line that is misspelt, or is under the wrong heading."""
    for table, names in TABLES.items():
        if name in names:
            return Text("Move it to just under [{table}].", table=table)
    return Text("Move it to the top, above [reading].") if name in OWN else suggest(name, known)


def parse_settings(content: bytes, file: str) -> WeeklySettings:
    """The settings in a weekly.toml."""
    remedy = Text("Correct it, or restore it from a copy.")
    try:
        root = parse_toml(decode(content, file), file)
        if "format" not in root:
            root.fail(Text('the line "format = {format}" is missing.', format=FORMAT))
        root["format"].conform(int)
    except InputError as error:
        raise InputError(error.cause, remedy) from None
    given = dict(root.value)
    if given.pop("format") > FORMAT:
        raise InputError(
            Text(
                "{file} has a format newer than {format}, which this brote reads.", file=file, format=FORMAT
            ),
            Text("Upgrade brote."),
        )
    root.conform(dict.fromkeys(TABLES, dict), remedy)
    tables = [(root[name], known) for name, known in TABLES.items()]
    for entry, known in [(root, ["format", "series", *OWN, *TABLES]), *tables]:
        for name in entry.value or ():
            if name not in known:
                entry[name].fail(Text('there is no option "{name}" here.', name=name), _place_of(name, known))
    root.conform(FORM, remedy)
    try:
        return WeeklySettings(**given)
    except InputError as error:
        raise error.caused(Text("{file}: {cause}", file=file, cause=error.cause)) from None
