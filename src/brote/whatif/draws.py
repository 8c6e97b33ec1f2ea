"""A user's own draws: a table with a column for each parameter."""

import datetime as dt
import os
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from brote.data import parse_date
from brote.data.containers import open_source
from brote.data.options import Options
from brote.errors import InputError, suggest
from brote.model import Model
from brote.text import Text

MOST_DRAWS = 100_000


def read_draws(
    source: str | os.PathLike[str] | pd.DataFrame, model: Model, knots: dict[str, np.ndarray]
) -> tuple[dict[str, np.ndarray], list[Text]]:
    """A curve has one column for all its knots, or one for each, such as `beta[3]`.

    What has dimensions has one column for all its groups, or columns such as `severe[60+]`. These keep their
    headings as names, since `with_numbers` is what puts them in place.
    """
    place, table = (
        ("The draws", source) if isinstance(source, pd.DataFrame) else (str(source), _table(source))
    )
    known, headings = [*model.parameters, *model.curves], [str(heading) for heading in table.columns]
    columns: dict[str, list[np.ndarray]] = {}
    unused = []
    for position, heading in enumerate(headings):
        name = heading.partition("[")[0]
        if name in known:
            if model.axes(name):
                _check_group(model, place, name := heading)
            columns.setdefault(name, []).append(_numbers(table.iloc[:, position], model, place, heading))
        elif near := get_close_matches(
            name.lower(), [one.lower() for one in known if one not in headings], 1, 0.8
        ):
            raise InputError(
                Text(
                    '{file}: "{column}" is no parameter of {model}.',
                    file=place,
                    column=heading,
                    model=model.name,
                ),
                suggest(near[0], known),
            )
        elif heading:
            unused.append(heading)
    if not columns or table.empty:
        raise InputError(
            Text(
                "{file}: needs a row for each draw, under headings that are parameters of {model}.",
                file=place,
                model=model.name,
            ),
            suggest("", known),
        )
    draws = {}
    for name, found in columns.items():
        by_knot = name in knots and not model.axes(name)
        wanted = len(knots[name]) if by_knot else 1
        if len(found) not in (1, wanted):
            raise InputError(
                Text(
                    '{file}: "{name}" has {count} columns, and takes {wanted}.',
                    file=place,
                    name=name,
                    count=len(found),
                    wanted=wanted,
                ),
                Text("Remove or add some."),
            )
        draws[name] = np.column_stack(found * (wanted // len(found))) if by_knot else found[0]
    listed = ", ".join(unused[:8]) + (", …" if len(unused) > 8 else "")
    note = Text("These columns of the draws are no parameters, and were not used: {names}.", names=listed)
    return draws, [note] if unused else []


def _check_group(model: Model, place: str, heading: str) -> None:
    try:
        model.select(heading)
    except InputError as error:
        raise error.caused(Text("{file}: {cause}", file=place, cause=error.cause)) from None


def _table(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Its cells as text, by line of the file."""
    if not os.path.exists(path):
        raise InputError(
            Text("--draws {file}: there is no such file.", file=path),
            Text('Give "values", "prior", or the path of a CSV.'),
        )
    with open_source(path, Options()) as opened:
        sheet = opened.sheet("draws")
        cells = sheet.load(range(len(sheet.header)))
    return pd.DataFrame(cells.texts[cells.codes], index=cells.lines, columns=sheet.header)


def _numbers(column: pd.Series, model: Model, place: str, heading: str) -> np.ndarray:
    ids, cells = pd.factorize(column, use_na_sentinel=False)
    values = np.array([_number(cell, model) for cell in cells], dtype=float)[ids]
    if len(wrong := np.flatnonzero(~np.isfinite(values))):
        row, cell = column.index[wrong[0]], str(column.iloc[wrong[0]])[:60]
        raise InputError(
            Text(
                '{file}, row {line:d}, column "{column}": "{cell}" is not a number or a date.',
                file=place,
                line=row,
                column=heading,
                cell=cell,
            ),
            Text("Correct it, or remove the row."),
        )
    return values


def _number(cell: Any, model: Model) -> float:
    try:
        return float(cell.replace(",", ".") if isinstance(cell, str) else cell)
    except (TypeError, ValueError):
        try:
            return model.day(parse_date(cell, "")) if isinstance(cell, str | dt.date) else np.nan
        except InputError:
            return np.nan
