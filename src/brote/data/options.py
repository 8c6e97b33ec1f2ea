"""The options that override the reader's guesses, checked once."""

import codecs
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

from brote.data.groups import check_groups
from brote.data.table import COLUMNS
from brote.errors import InputError, suggest
from brote.text import Text, flag

CHOICES = {
    "layout": ("across", "down", "people"),
    "date_order": ("dmy", "mdy", "ymd"),
    "date_marks": ("end", "start"),
    "week_system": ("epi", "iso"),
    "decimal": ("point", "comma"),
    "absent": ("zero", "missing"),
    "last_counts": ("complete", "incomplete"),
}
KINDS = ("new", "cumulative", "level")


@dataclass(frozen=True)
class Options:
    """See `brote.read`. `wanted` are the regions that will be asked for."""

    wanted: tuple[str, ...] = ()
    country: str | None = None
    population: float | Mapping[str, float] | None = None
    since: Any = None
    until: Any = None
    column: Mapping[str, str] = field(default_factory=dict)
    kind: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, str] = field(default_factory=dict)
    sheet: str | Mapping[str, str] | None = None
    add_up: tuple[str, ...] = ()
    layout: str | None = None
    date_column: str | None = None
    region_column: str | None = None
    date_order: str | None = None
    date_marks: str | None = None
    week_system: str | None = None
    period: int | str | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    absent: str | None = None
    last_counts: str | None = None
    reported_column: str | None = None
    by: Mapping[str, str | None] = field(default_factory=dict)
    groups: Mapping[str, Sequence[str]] = field(default_factory=dict)
    places: Any = None
    several: bool = False  # whether the file is one of several of its series
    beside: bool = False  # other series come from other files, which may be the only ones with a --by column
    likely_kind: str | None = None  # of a release, from the main file

    def __post_init__(self) -> None:
        for name in ("column", "kind", "where", "by", "groups"):
            if not isinstance(getattr(self, name), Mapping):
                raise InputError(
                    Text('{name} takes names and values, such as {name}={"cases": ...}.', name=name)
                )
        self._check_groups()
        if not all(name.strip() and name.isprintable() for name in self.wanted):
            raise InputError(
                Text("--region is empty, or is not plain text."), Text("Give a name, a code or all.")
            )
        chosen = [(name, getattr(self, name), choices) for name, choices in CHOICES.items()]
        for name, value, choices in chosen + [("kind", kind, KINDS) for kind in self.kind.values()]:
            if value is not None and value not in choices:
                raise InputError(
                    Text('{option} cannot be "{value}".', option=flag(name), value=str(value)),
                    suggest(str(value), choices),
                )
        given = self.population
        for people in given.values() if isinstance(given, Mapping) else [] if given is None else [given]:
            if not (isinstance(people, Real) and 1 <= people <= 1e11):
                raise InputError(
                    Text("--population {people} is not a number of people.", people=str(people)),
                    Text("Give one such as 250000."),
                )
        period = str(self.period)
        if self.period not in (None, "gap", "month") and not (
            period.isdecimal() and 1 <= int(period[:9]) <= 366
        ):
            raise InputError(
                Text('--period cannot be "{period}".', period=period),
                Text('Give the days that a count covers, "month" or "gap".'),
            )
        if self.separator not in (None, "tab", "space") and self.separator not in list(",;|:~^\t "):
            raise InputError(
                Text('--separator cannot be "{separator}".', separator=str(self.separator)),
                Text("Give one of , ; | : ~ ^ tab space."),
            )
        try:
            codecs.decode(b"", self.encoding or "utf-8").strip("")
        except (LookupError, TypeError, ValueError, AttributeError, OSError):
            raise InputError(
                Text('--encoding "{encoding}" is unknown.', encoding=str(self.encoding)),
                Text("Try utf-8, cp1252 or utf-16."),
            ) from None

    def _check_groups(self) -> None:
        """Put --groups into lists, each of a dimension that is kept, and refuse what cannot name a column."""
        groups = {
            name: [str(group).strip() for group in (given.split(",") if isinstance(given, str) else given)]
            for name, given in self.groups.items()
        }
        self.__dict__.update(groups=groups, by=dict.fromkeys(groups) | dict(self.by))
        for name in self.by:
            if not str(name).isidentifier() or name.lower() in COLUMNS:
                raise InputError(
                    Text('--by cannot keep a dimension called "{name}".', name=name),
                    Text("Give a name such as age."),
                )
        for name, given in groups.items():
            check_groups(name, given)

    @property
    def named_regions(self) -> list[str]:
        return [name for name in self.wanted if name.strip().casefold() not in ("all", "todos", "todas")]

    def sheet_of(self, series: str) -> str | None:
        return self.sheet.get(series) if isinstance(self.sheet, Mapping) else self.sheet
