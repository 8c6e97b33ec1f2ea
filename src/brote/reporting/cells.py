"""How a table's cell reads."""

import datetime as dt
from html import escape
from numbers import Real
from typing import Any
from urllib.parse import quote

import numpy as np
import pandas as pd
from markupsafe import Markup

from brote.reporting.page import Interval, Link, Number, Table
from brote.text import Language, Text

MISSING = "–"
PROSE = 60  # characters: a longer cell keeps its column from shrinking to one word a line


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


def cell_html(cell: Any, say: Language) -> Markup:
    """Written here, not in the template, where the national report's thousands of cells would be slow."""
    if isinstance(cell, Link):
        return Markup(f'<a href="{href(cell.path)}">{escape(say(cell.text))}</a>')
    if isinstance(cell, Interval):
        median, bounds = map(escape, interval_parts(cell, say))
        return Markup(f"<span>{median}</span>" + (f" <small>{bounds}</small>" if bounds else ""))
    text = escape(cell_text(cell, say))
    return Markup(f'<div class="prose">{text}</div>' if isinstance(cell, str) and len(cell) > PROSE else text)


def rows_html(table: Table, say: Language) -> Markup:
    starts = ['<td class="n">' if numeric else "<td>" for numeric in numeric_columns(table)]
    rows = (zip(starts, row, strict=False) for row in table.rows)
    return Markup(
        "\n".join(f"<tr>{''.join(f'{td}{cell_html(c, say)}</td>' for td, c in row)}</tr>" for row in rows)
    )


def numeric_columns(table: Table) -> list[bool]:
    def is_numeric(cell: Any) -> bool:
        return isinstance(cell, Real | Number | Interval) and not isinstance(cell, bool)

    return [any(is_numeric(row[i]) for row in table.rows if i < len(row)) for i in range(len(table.columns))]


def href(path: str) -> str:
    """A relative address, in which no name can be read as a scheme or a host."""
    return "./" + quote(path)
