"""A user's list of dates and their names, such as school holidays."""

import datetime as dt

from brote.data import limits
from brote.data import vocabulary as v
from brote.data.containers import Source, open_source
from brote.data.dates import NO_DATE, parse_dates
from brote.data.label_columns import is_text
from brote.data.options import Options
from brote.data.time_columns import dated_columns
from brote.errors import InputError
from brote.text import Text

_NAME = {"name", "nombre", "event", "evento", "description", "descripcion", "holiday", "festividad"}


def read_named_dates(source: Source) -> list[tuple[dt.date, str]]:
    """A row with a start and an end gives both dates. A date with no name is named by its day and month."""
    with open_source(source, Options()) as opened:
        sheet = opened.sheet("calendar")
        columns = dated_columns(sheet)
        if not columns or not sheet.sample:
            raise InputError(
                Text(
                    "{file} has no dates. A calendar has the columns date,name, as in 2021-04-17,Fair.",
                    file=sheet.name,
                )
            )
        texts = [c for c in range(len(sheet.header)) if c not in columns and is_text(sheet, c)]
        named = (
            [c for c, heading in enumerate(sheet.header) if v.words(heading) & _NAME and c not in columns]
            or texts
        )[:1]
        cells = sheet.load([*columns, *named])
    limits.check(sheet.name, len(cells), limits.DAYS, Text("dates"))
    written = list(dict.fromkeys(text for column in columns for text in cells.column(column)[1]))
    try:
        day_of = dict(zip(written, parse_dates(written, sheet.name, None).ordinals.tolist(), strict=True))
    except InputError as error:
        remedy = Text("Write a calendar's dates as 2021-04-17.") if error.choices else error.remedy
        raise InputError(error.cause, remedy) from None
    found = []
    for row in range(len(cells)):
        name = cells.text(row, named[0]) if named else ""
        for position, column in enumerate(columns):
            text = cells.text(row, column)
            if day_of[text] != NO_DATE:
                date = dt.date.fromordinal(day_of[text])
                found.append(
                    (
                        date,
                        f"{name} ({sheet.header[column]})" if name and position else name or f"{date:%m-%d}",
                    )
                )
            elif (text or not position) and not v.is_remark(text):
                raise InputError(
                    Text(
                        '{place}: "{text}" is not a date.',
                        place=sheet.place(cells.lines[row], column),
                        text=text[:60],
                    ),
                    Text("Write it as 2021-04-17."),
                )
    return found
