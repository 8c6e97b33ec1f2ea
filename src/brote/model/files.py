"""A parameter's `file`: a CSV of numbers by group, put into the model's own groups.

The numbers replace `file` in the model's source, so a saved model needs no other file.
"""

import csv
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from brote.ages import band
from brote.errors import InputError, suggest
from brote.model.dimensions import read_axes, read_dimensions, read_labels
from brote.model.groups import Axes, dimension_of, listed, shape_of
from brote.model.regroup import Pyramid, regroup_matrix, regroup_values
from brote.model.source import Entry, read_text
from brote.text import Text

# Prem et al. publish their matrices with no header, for these groups.
FIVE_YEARS = (*(f"{age}-{age + 4}" for age in range(0, 75, 5)), "75+")


@dataclass(frozen=True)
class Numbers:
    """A file's numbers [row, column], and the groups that it names."""

    name: str
    values: np.ndarray
    rows: tuple[str, ...] | None = None
    columns: tuple[str, ...] | None = None


def read_files(root: Entry, folder: Path | None) -> None:
    """Replace each `file` by its `Numbers`. `folder` is the model's; None for a model that is only text."""
    for entry in _parameters(root):
        if "file" not in entry:
            continue
        name = entry["file"].text()
        if "value" in entry:
            entry.fail(Text('"{key}" takes either value or file.', key=entry.key), Text("Remove one."))
        if folder is None:
            entry.fail(
                Text('a model that is not read from a folder cannot read "{name}".', name=name),
                Text("Give value = [...]."),
            )
        try:
            path = (folder / name.replace("\\", "/")).resolve()
            inside = path.is_relative_to(folder) and not Path(name).is_absolute()
            found = inside and path.is_file()
        except (OSError, ValueError, RuntimeError):
            inside, found = True, False
        if not inside:
            entry.fail(
                Text('"{name}" is not beside the model or below it.', name=name), Text("Copy it there.")
            )
        if not found:
            nearby = [file.name for file in folder.glob("*.csv")]
            entry.fail(
                Text('there is no file "{name}" beside the model.', name=name[:200]), suggest(name, nearby)
            )
        entry.value["file"] = read_numbers(read_text(path, table=True), name)


def _parameters(root: Entry) -> list[Entry]:
    tables = [root["parameters"], *root["country"].entries()]
    return [entry for table in tables for entry in table.entries()]


def read_numbers(text: str, name: str) -> Numbers:
    """A CSV as spreadsheets save it, with or without a header and a first column of groups."""
    lines = [(n, line) for n, line in enumerate(text.lstrip("\ufeff").splitlines(), 1) if line.strip(" \t,;")]
    lines = [(n, line) for n, line in lines if not re.fullmatch(r"sep=.|#.*", line.strip())]
    if not lines:
        raise InputError(Text("{file}: holds no numbers.", file=name), Text("Give it a row for each group."))
    separator = next((mark for mark in "\t;" if mark in lines[-1][1]), ",")
    try:
        cells = [
            [cell.strip() for cell in next(csv.reader([line], delimiter=separator))] for _, line in lines
        ]
    except csv.Error:
        raise InputError(
            Text("{file}: is not a table of text.", file=name), Text("Save it as CSV.")
        ) from None
    while all(len(row) > 1 and not row[-1] for row in cells):
        cells = [row[:-1] for row in cells]

    def number(cell: str) -> float | None:
        cell = re.sub(r"[\s\xa0]", "", cell)
        if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d+)?", cell) and (separator == "," or cell.count(",") > 1):
            cell = cell.replace(",", "")
        elif re.fullmatch(r"[1-9]\d{0,2}(\.\d{3})+(,\d+)?", cell) and ("," in cell or cell.count(".") > 1):
            cell = cell.replace(".", "")
        cell = cell.replace(",", ".")
        return float(cell) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", cell) else None

    width = len(cells[-1])
    texts = [number(cell) is None for cell in cells[0]]
    headed = any(texts[1:]) or (texts[0] and (width == 1 or not cells[0][0])) or len(cells[0]) == width - 1
    header, body = (cells[0], cells[1:]) if headed else (None, cells)
    labelled = width > 1 and (
        any(number(row[0]) is None for row in body)
        or width == len(body) + 1
        or (width == 2 and len(body) > 2)
        or bool(header and (not header[0] or len(header) < width))
    )
    values = np.empty((len(body), width - labelled))
    for row, (line, _), found in zip(body, lines[headed:], values, strict=True):
        if len(row) != width:
            raise InputError(
                Text(
                    "{file}:{line:d}: has {count} cells, and the last row {width}.",
                    file=name,
                    line=line,
                    count=len(row),
                    width=width,
                ),
                Text("Fill every row."),
            )
        for column, cell in enumerate(row[labelled:]):
            if (value := number(cell)) is None:
                raise InputError(
                    Text('{file}:{line:d}: "{cell}" is not a number.', file=name, line=line, cell=cell[:40]),
                    Text("Correct it."),
                )
            found[column] = value
    if not values.size:
        raise InputError(Text("{file}: holds no numbers.", file=name), Text("Give it a row for each group."))
    rows = tuple(row[0] for row in body) if labelled else None
    return Numbers(name, values, rows, tuple(header[-values.shape[1] :]) if header else None)


def fill_values(root: Entry) -> tuple[str, ...]:
    """Turn each `file`, and each `value` that has `groups` of its own, into a value. Gives the notes."""
    waiting = [entry for entry in _parameters(root) if "file" in entry or "groups" in entry]
    if not waiting:
        return ()
    dimensions, notes = read_dimensions(root["dimensions"]), []
    pyramids: dict[tuple[Any, ...], Pyramid] = {}
    for entry in sorted(waiting, key=lambda entry: entry.key != "population"):
        axes = read_axes((entry if "dims" in entry else root["parameters"][entry.key])["dims"], dimensions)
        if len(axes) not in (1, 2):
            entry.fail(
                Text("a file gives values by one or two dimensions."),
                Text('Add dims, as in dims = ["age", "age"].'),
            )
        values, labels = _labelled(entry, axes)
        places = [_places(own, groups) for own, groups in zip(labels, axes.values(), strict=True)]
        if all(found is not None for found in places):
            values = values[np.ix_(*places)]
        else:
            values, note = _regrouped(
                root, entry=entry, axes=axes, values=values, labels=labels, places=places, pyramids=pyramids
            )
            notes.append(note)
        kept = {key: value for key, value in entry.value.items() if key not in ("file", "groups")}
        entry.value.clear()
        entry.value.update(kept, value=values.tolist())
    return tuple(notes)


def _labelled(entry: Entry, axes: Axes) -> tuple[np.ndarray, list[tuple[str, ...]]]:
    """The numbers as given, and the groups that they are for on each axis."""
    if "file" in entry:
        given: Numbers = entry["file"].value
    else:
        try:
            given = Numbers(Text("its value"), np.atleast_2d(np.array(entry["value"].value, dtype=float)))
        except (ValueError, TypeError, OverflowError):
            entry.fail(Text('with groups, "{key}" needs a list of numbers as its value.', key=entry.key))
    values, labels = given.values, [given.rows, given.columns]
    if len(axes) == 1 and 1 in values.shape:
        values, labels = values.ravel(), labels[:1] if len(values.T) == 1 else labels[1:]
    square = len(axes) == 2 and len(set(map(dimension_of, axes))) == 1
    if values.ndim != len(axes) or (square and len(values) != len(values.T)):
        size = " × ".join(map(str, given.values.shape))
        entry.fail(
            Text(
                '{file} has {size} numbers, which cannot be "{key}" by {axes}.',
                file=given.name,
                size=size,
                key=entry.key,
                axes=listed(axes),
            )
        )
    if "groups" in entry:
        labels[0] = read_labels(entry["groups"])
    if square:
        labels = [labels[0] or labels[1], labels[0] if "groups" in entry else labels[1] or labels[0]]
    found = []
    for own, count, groups in zip(labels, values.shape, axes.values(), strict=True):
        ages = square and count == len(FIVE_YEARS) and all(map(band, groups))
        own = own or (groups if count == len(groups) else FIVE_YEARS if ages else ())
        if len(own) != count:
            entry.fail(
                Text(
                    "{file} has {names} numbers, and {axes} takes {other}.",
                    file=given.name,
                    names=" × ".join(map(str, values.shape)),
                    axes=listed(axes),
                    other=" × ".join(map(str, shape_of(axes))),
                ),
                Text(
                    'Name the groups that they are for, in the file\'s first column or as groups = ["0-4", '
                    "...]."
                ),
            )
        if len(set(own)) < count:
            entry.fail(
                Text(
                    '{file} has the group "{name}" twice.',
                    file=given.name,
                    name=next(g for g in own if own.count(g) > 1),
                )
            )
        found.append(own)
    return values, found


def _places(own: tuple[str, ...], groups: tuple[str, ...]) -> list[int] | None:
    """Where each of the model's groups is among the file's, if all are."""
    index = {band(label) or label.casefold(): place for place, label in enumerate(own)}
    found = [index.get(band(label) or label.casefold(), -1) for label in groups]
    return None if -1 in found else found


def _regrouped(
    root: Entry,
    *,
    entry: Entry,
    axes: Axes,
    values: np.ndarray,
    labels: list[tuple[str, ...]],
    places: list[list[int] | None],
    pyramids: dict[tuple[Any, ...], Pyramid],
) -> tuple[np.ndarray, str]:
    index = places.index(None)
    axis, groups = list(axes.items())[index]
    dimension, own = dimension_of(axis), labels[index]
    if not all(map(band, (*own, *groups))):
        lost = next(group for group in groups if _places(own, (group,)) is None)
        entry.fail(
            Text('the numbers for "{key}" have no group "{lost}".', key=entry.key, lost=lost),
            suggest(lost, own),
        )
    square = len(axes) == 2 and len(set(map(dimension_of, axes))) == 1
    if len(axes) == 2 and not square:
        other = places[1 - index] or entry.fail(
            Text('"{key}" can be regrouped along one dimension only.', key=entry.key)
        )
        values = np.moveaxis(values.take(other, 1 - index), index, -1)
    try:
        if entry.key == "population":
            pyramid = Pyramid.of(own, values.reshape(-1, len(own)).sum(axis=0))
            pyramids[entry.path[:-1], dimension] = pyramid
        else:
            pyramid = pyramids.get((entry.path[:-1], dimension)) or _pyramid(root, entry, dimension, pyramids)
        if square:
            ordered = values[
                :, _places(labels[1], own) or entry.fail(Text("its rows and columns differ in groups."))
            ]
            note = Text(
                "{name} was given for {count} age groups. It was regrouped by population into the model's, "
                "and made reciprocal.",
                name=entry.key,
                count=len(own),
            )
            return regroup_matrix(ordered, own, groups, pyramid), note
        found = regroup_values(values, own, groups, pyramid, add=entry.key == "population")
    except InputError as error:
        entry.fail(
            Text(
                '"{key}" cannot be put into the groups of "{dimension}": {cause}',
                key=entry.key,
                dimension=dimension,
                cause=error.cause,
            ),
            error.remedy,
        )
    note = Text(
        "{name} was given for {count} age groups, and was regrouped by population into the model's.",
        name=entry.key,
        count=len(own),
    )
    return np.moveaxis(found, -1, index), note


def _pyramid(root: Entry, entry: Entry, dimension: str, known: dict[tuple[Any, ...], Pyramid]) -> Pyramid:
    """The people of each age, from the population of the entry's own country or else the model's."""
    dimensions, usual = read_dimensions(root["dimensions"]), root["parameters"]["population"]
    own = root["country"][entry.path[1]]["population"] if entry.path[0] == "country" else usual
    if own.value is None or own is usual:
        own = usual
        if (("parameters",), dimension) in known:
            return known[("parameters",), dimension]
    axes = read_axes((own if "dims" in own else usual)["dims"], dimensions)
    try:
        given = own["value"].value if "value" in own else own.value
        people = np.broadcast_to(np.array(given, dtype=float), shape_of(axes))
        people = np.moveaxis(people, list(axes).index(dimension), -1)
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            Text(
                'that takes a population by "{dimension}", as a list of numbers or a file.',
                dimension=dimension,
            )
        ) from None
    return Pyramid.of(dimensions[dimension], people.reshape(-1, people.shape[-1]).sum(axis=0))
