"""How a table's cell reads."""

import datetime as dt
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from brote.reporting.page import Interval, Link, Number
from brote.text import Language, Text

MISSING = "–"


def cell_text(cell: Any, say: Language, spec: str | None = None) -> str:
    if isinstance(cell, str):
        return say(cell)
    if isinstance(cell, Link):
        return say(cell.text)
    if isinstance(cell, Number):
        return cell_text(cell.value, say, cell.spec)
    if isinstance(cell, Interval):
        return " ".join(filter(None, interval_parts(cell, say)))
    if isinstance(cell, bool | np.bool_):
        return say(Text("yes") if cell else Text("no"))
    if cell is None or pd.isna(cell):
        return MISSING
    if isinstance(cell, dt.date | np.datetime64):
        return say.date(pd.Timestamp(cell))
    return say.number(float(cell), spec) if isinstance(cell, Real) else str(cell)


def interval_parts(cell: Interval, say: Language) -> tuple[str, str]:
    """The median, and its bounds in brackets unless they add nothing."""
    median, low, high = (cell_text(value, say, cell.spec) for value in (cell.median, cell.low, cell.high))
    if low == high and low in (median, MISSING):
        return median, ""
    return median, say(Text("({low} to {high})", low=low, high=high))


def is_numeric(cell: Any) -> bool:
    return isinstance(cell, Real | Number | Interval) and not isinstance(cell, bool)
