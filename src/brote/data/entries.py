"""`Entries`, which every layout gives."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from brote.data import limits
from brote.data.dates import DAY_ZERO, parse_date
from brote.data.labels import Label
from brote.data.options import Options
from brote.data.sheet import Sheet
from brote.errors import InputError
from brote.text import Text, together


@dataclass(frozen=True)
class Entries:
    """One series as its file gives it, up to --until.

    `table` has `region` (a place in `labels`), `day` (an ordinal) and `value`; and `days` and `kind`, where
    the file states them. `heading` may hint at the kind; `kind` is set if the layout knows.
    """

    series: str
    file: str
    layout: Text
    labels: list[Label]
    table: pd.DataFrame
    last: int  # the file's last day, whatever --until is
    notes: list[Text] = field(default_factory=list)
    heading: str = ""
    dated: bool = True
    kind: str | None = None
    marks: str | None = None
    people: bool = False  # whether they were counted from a line list
    disease: str | None = None
    dated_by: str | None = None
    by: tuple[str, ...] | None = None  # the dimensions of the labels' groups, if not those of --by
    empty: pd.DataFrame | None = None  # the `region` and `day` of each count that is missing or hidden
    reports: pd.DataFrame | None = None  # `region, day, reported, change`


class TooEarly(InputError):
    """--until comes before a file's first count."""


def last_day(options: Options, dated: bool) -> int:
    until = dt.date.max if options.until is None else parse_date(options.until, "--until", dated=dated)
    return until.toordinal()


def show_day(day: int, dated: bool) -> str:
    return dt.date.fromordinal(day).isoformat() if dated else Text("day {n:d}", n=day - DAY_ZERO.toordinal())


def check_days(name: str, days: np.ndarray, dated: bool, options: Options) -> None:
    """Refuse an --until before the first count, and a span that only a mistyped year would give."""
    if not len(days):
        raise InputError(Text("{file} holds no counts.", file=name))
    first, last = (show_day(day, dated) for day in (days.min(), days.max()))
    if days.min() > last_day(options, dated):
        raise TooEarly(
            Text(
                "--until {until} leaves no counts: those of {file} run from {first} to {last}.",
                until=str(options.until),
                file=name,
                first=first,
                last=last,
            )
        )
    if np.ptp(days) > limits.DAYS:
        raise InputError(
            Text(
                "{file} runs from {first} to {last}, past brote's limit of {most} days.",
                file=name,
                first=first,
                last=last,
                most=limits.DAYS,
            ),
            Text("Check those dates."),
        )


def same_counts(sheet: Sheet, series: Sequence[str], yearly: bool = False) -> InputError:
    """Return the error for several series that one table cannot tell apart."""
    return InputError(
        Text(
            "{file} has a column for each year, and would give the same counts for {names}.",
            file=sheet.name,
            names=together(series),
        )
        if yearly
        else Text("{file} would give the same counts for {names}.", file=sheet.name, names=together(series)),
        Text("Give each series its own file, or its own column with --column SERIES=NAME."),
    )
