"""A paper's claims, and the tolerances that all five studies share."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from brote.text import Text

RELATIVE = 0.1  # of a published amount
DAYS = 3  # either side of a published date
NEW_YEAR = pd.Timestamp("2019-12-31")  # checks.csv has a date as its day of 2020, so that columns are numbers

# What an agreement rests on. Only the first two count as reproduced.
PAPER = "paper"  # it prints the value, the range or the direction
AUTHORS = (
    "authors' code"  # the paper prints it, and ours follows draws or steps that only their repository has
)
OURS = "ours"  # we set the threshold, or evaluated the "published" value ourselves
BASES = {PAPER: Text("The paper"), AUTHORS: Text("The authors' code"), OURS: Text("Our own reference")}

RULES = Text(
    "An amount agrees within 10% of the published one, and a date within 3 days. Where the paper gives a "
    "range or a 95% interval, ours must lie in it. A claim made in words has no published value, and its "
    "bounds say how it was read."
)


@dataclass(frozen=True)
class Check:
    """It agrees if `ours` is from `low` to `high`, where None is open; if not, `cause` is shown."""

    claim: str
    published: Any
    ours: Any
    low: Any
    high: Any
    cause: str
    converged: bool = True  # the fit that `ours` comes from
    basis: str = PAPER

    @property
    def agrees(self) -> bool:
        if pd.isna(self.ours):
            return False
        return bool(
            (self.low is None or self.low <= self.ours) and (self.high is None or self.ours <= self.high)
        )

    @property
    def note(self) -> str:
        cause = "" if self.agrees else self.cause
        return cause if self.converged else Text("The fit did not converge. {cause}", cause=cause)

    @property
    def tolerance(self) -> str:
        if self.low is None:
            return Text("at most {high}", high=self.high)
        if self.high is None:
            return Text("at least {low}", low=self.low)
        return Text("{low} to {high}", low=self.low, high=self.high)

    def row(self) -> dict[str, Any]:
        """As in checks.csv."""
        values = {"published": self.published, "ours": self.ours, "low": self.low, "high": self.high}
        dated = any(isinstance(value, dt.date) for value in values.values())
        return {
            "claim": f"{self.claim} (day of 2020)" if dated else str(self.claim),
            **{name: _number(value) for name, value in values.items()},
            "agrees": "yes" if self.agrees else "no",
            "note": self.note.strip(),
            "basis": self.basis,
        }


def based_on(basis: str, checks: Iterable[Check]) -> list[Check]:
    """The checks with this basis. One whose reference is our own stays so."""
    return [check if check.basis == OURS else replace(check, basis=basis) for check in checks]


def _number(value: Any) -> float:
    if pd.isna(value):
        return float("nan")
    return float((value - NEW_YEAR).days if isinstance(value, dt.date) else value)


def near(claim: str, published: float, ours: float, cause: str) -> Check:
    margin = RELATIVE * abs(published)
    return Check(claim, published, ours, round(published - margin, 10), round(published + margin, 10), cause)


def between(claim: str, low: float | None, high: float | None, ours: float, cause: str) -> Check:
    return Check(claim, None, ours, low, high, cause)


def on(claim: str, published: str, ours: pd.Timestamp, cause: str) -> Check:
    date, margin = pd.Timestamp(published), pd.Timedelta(days=DAYS)
    return Check(claim, date, ours, date - margin, date + margin, cause)


def during(claim: str, first: str, last: str, ours: pd.Timestamp, cause: str) -> Check:
    return Check(claim, None, ours, pd.Timestamp(first), pd.Timestamp(last), cause)
