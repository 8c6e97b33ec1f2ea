"""Tables as an Excel workbook, in which numbers and dates are real and text is never a formula."""

import datetime as dt
import io
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from brote.errors import InputError
from brote.text import Language, Text

MOST_ROWS = 1_048_575  # under the heading, in Excel
WIDEST = 110  # characters
FIRST_DATE = dt.datetime(1900, 3, 1)  # Excel has no earlier ones that are right


@dataclass(frozen=True, eq=False)
class Sheet:
    """One table. A `Text` among its name, headings and cells is translated; `formats` are Excel's."""

    name: str
    table: pd.DataFrame
    headings: Mapping[str, str] = field(default_factory=dict)
    formats: Mapping[str, str] = field(default_factory=dict)


def workbook(sheets: Sequence[Sheet], say: Language) -> bytes:
    """The .xlsx file. The same tables always give the same bytes."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"created": dt.datetime(2000, 1, 1)})
        for sheet in sheets:
            if len(sheet.table) > MOST_ROWS:
                raise InputError(
                    Text(
                        'The sheet "{sheet}" would have {count} rows, and Excel takes {most}.',
                        sheet=sheet.name,
                        count=len(sheet.table),
                        most=MOST_ROWS,
                    ),
                    Text("Use the CSV files, or fewer regions."),
                )
            _fill(book, sheet, say)
    return content.getvalue()


def _fill(book: Any, sheet: Sheet, say: Language) -> None:
    page = book.add_worksheet(re.sub(r"[\[\]:*?/\\]", " ", say(sheet.name))[:31])
    heading = book.add_format({"bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
    for column, (name, values) in enumerate(sheet.table.items()):
        title = say(sheet.headings.get(str(name), name))
        page.write_string(0, column, str(title), heading)
        dated = pd.api.types.is_datetime64_any_dtype(values)
        code = sheet.formats.get(str(name), "yyyy-mm-dd" if dated else "General")
        cells = [say(cell) if isinstance(cell, str) else cell for cell in values.tolist()]
        width = max([min(len(title), 16), 9, *(len(cell) for cell in cells if isinstance(cell, str))]) + 3
        look = book.add_format({"num_format": code, "text_wrap": width > WIDEST})
        page.set_column(column, column, min(width, WIDEST))
        for row, cell in enumerate(cells, 1):
            if isinstance(cell, str):
                page.write_string(row, column, cell, look)
            elif isinstance(cell, bool):
                page.write_boolean(row, column, cell)
            elif pd.isna(cell):
                continue
            elif dated and cell < FIRST_DATE:
                page.write_string(row, column, f"{cell:%Y-%m-%d}")
            elif dated:
                page.write_datetime(row, column, cell, look)
            elif math.isfinite(cell):
                page.write_number(row, column, cell, look)
    page.freeze_panes(1, 0)
    if sheet.table.shape[1] > 1:
        page.autofilter(0, 0, len(sheet.table), sheet.table.shape[1] - 1)
