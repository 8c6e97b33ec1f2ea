"""What a weekly folder remembers from one call to the next: its weekly.toml."""

import math
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

import tomli_w

from brote.channels import ChannelSettings
from brote.errors import InputError, suggest
from brote.text import LANGUAGES, Text

FORMAT = 1
HEADING = "# The options of `brote weekly` for this folder. Change or delete a line, and run it again.\n"
# An option that names a file keeps a copy in the folder, so that the folder works wherever it is moved.
COPIES = "settings"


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
            return HEADING + tomli_w.dumps({"format": FORMAT} | given)
        except TypeError as error:
            raise InputError(
                Text("An option cannot be kept in weekly.toml: {reason}.", reason=str(error)),
                Text("Give a name or a file."),
            ) from None


def parse_settings(content: bytes, file: str) -> WeeklySettings:
    """The settings in a weekly.toml."""
    try:
        given = tomllib.loads(content.decode("utf-8-sig"))
        newer = given.pop("format") > FORMAT
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            Text("{file} is damaged ({reason}).", file=file, reason=str(error)),
            Text("Correct it, or restore it from a copy."),
        ) from None
    if newer:
        raise InputError(
            Text(
                "{file} has a format newer than {format}, which this brote reads.", file=file, format=FORMAT
            ),
            Text("Upgrade brote."),
        )
    known = [item.name for item in fields(WeeklySettings)]
    for name in given.keys() - known:
        raise InputError(Text('{file} has no option "{name}".', file=file, name=name), suggest(name, known))
    try:
        return WeeklySettings(**given)
    except InputError as error:
        raise error.caused(Text("{file}: {cause}", file=file, cause=error.cause)) from None
