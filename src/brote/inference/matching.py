"""The groups of the counts, matched to those of a model.

A count is compared with the sum over whatever the data do not split. Where neither the data's age groups nor
the model's fit inside the other's, both are added up to the narrowest bands that they share.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from brote.ages import Band, band
from brote.data import caution
from brote.data.places import fold
from brote.errors import InputError
from brote.inference.series import Series, added, aligned
from brote.model import Model
from brote.model.selection import members, named
from brote.text import Text

Group = tuple[str, ...]  # a label for each column that splits the counts; "" where it does not

MOST_LEFT_OUT = 0.05  # of a series; more in groups that the model lacks is a warning


def match_groups(
    model: Model, name: str, by: Sequence[str], parts: Mapping[Group, Series], notes: list[str]
) -> dict[str, Series]:
    """One series' counts under the names of what they count, such as "cases[0-19]". It adds to `notes`."""
    axes, seen = model.axes(name), model.observations[name]
    meanings: dict[int, dict[str, str]] = {}  # a column -> its labels -> the model's
    for column, dimension in enumerate(by):
        labels = list(dict.fromkeys(group[column] for group in parts))
        if labels != [""] and dimension in axes:
            meanings[column] = _meanings(model, name, dimension, labels, notes)
        elif labels != [""] and model.dimensions:
            notes.append(
                Text(
                    "The model does not count {series} by {dimension}, so those groups were added up.",
                    series=name,
                    dimension=dimension,
                )
            )
    split = {by[column]: column for column in meanings}
    if seen.shares and seen.shares not in split:
        raise InputError(
            Text(
                '{model} fits "{name}" as shares of each {dimension}, but the counts are not split so.',
                model=model.name,
                name=name,
                dimension=seen.shares,
            ),
            Text("Add --by {dimension}=COLUMN.", dimension=seen.shares),
        )

    merged: dict[tuple[str, ...], list[Series]] = {}
    unknown: dict[str, float] = {}
    for group, part in parts.items():
        if strange := [group[column] for column, known in meanings.items() if group[column] not in known]:
            unknown[strange[0]] = unknown.get(strange[0], 0.0) + part.counts.sum()
        else:
            key = tuple(meanings[split[axis]][group[split[axis]]] if axis in split else "" for axis in axes)
            merged.setdefault(key, []).append(part)
    if (share := sum(unknown.values()) / (sum(part.counts.sum() for part in parts.values()) or 1)) > 0:
        note = Text(
            "{share:.1%} of {series} are in groups that the model lacks, and were left out: {groups}.",
            share=share,
            series=name,
            groups=", ".join(list(unknown)[:8]),
        )
        notes.append(caution(note) if share > MOST_LEFT_OUT and not seen.shares else note)

    def place(key: tuple[str, ...]) -> list[tuple[int, ...]]:
        return [members(groups, label) for groups, label in zip(axes.values(), key, strict=True)]

    series = {key: added(merged[key], absent_is_zero=bool(seen.shares)) for key in sorted(merged, key=place)}
    if seen.shares:
        series = _as_shares(name, series, list(axes).index(seen.shares))
    return {_name(model, name, key): one for key, one in series.items() if len(one.counts)}


def _name(model: Model, name: str, key: tuple[str, ...]) -> str:
    """A label that two dimensions share is told apart by its place, so the others are then written out."""
    axes = model.axes(name)
    if any(sum(bool(members(groups, label)) for groups in axes.values()) > 1 for label in key):
        return named(name, [label or "*" for label in key])
    return named(name, [label for label in key if label])


def _meanings(model: Model, name: str, dimension: str, labels: list[str], notes: list[str]) -> dict[str, str]:
    """What each of the data's labels is in the model: a group, or a band of several."""
    groups = model.dimensions[dimension]
    folded = {fold(group): group for group in groups}
    found = {label: folded[fold(label)] for label in labels if fold(label) in folded and not band(label)}
    found |= {label: label for label in labels if label in groups}
    bands = {label: ages for label in labels if (ages := band(label))}
    if bands.keys() - found.keys() and all(map(band, groups)):
        shared = _shared_bands(list(bands.values()), [ages for group in groups if (ages := band(group))])
        for label, (first, end) in bands.items():
            for whole in (whole for whole in shared if whole[0] <= first and end <= whole[1]):
                inside = members(groups, _label(whole))
                found[label] = groups[inside[0]] if len(inside) == 1 else _label(whole)
        wider = [_label(w) for w in shared if w not in bands.values() and len(members(groups, _label(w))) > 1]
        if wider:
            notes.append(
                Text(
                    "The age groups of {series} cut across the model's, so both were added up to {groups}.",
                    series=name,
                    groups=", ".join(wider),
                )
            )
    if not found:
        raise InputError(
            Text(
                'No {dimension} of "{name}" ({names}) is one of {model}\'s ({other}).',
                dimension=dimension,
                name=name,
                names=", ".join(labels[:8]),
                model=model.name,
                other=", ".join(groups[:8]),
            ),
            Text(
                "Use the same names in [dimensions], or give --groups {dimension}=A,B.", dimension=dimension
            ),
        )
    return found


def _shared_bands(data: list[Band], groups: list[Band]) -> list[Band]:
    """The narrowest bands that both fill exactly."""
    edges = sorted({age for both in data for age in both} & {age for both in groups for age in both})

    def fills(bands: list[Band], first: float, end: float) -> bool:
        inside = sorted(one for one in bands if first <= one[0] and one[1] <= end)
        return [first, *(one[1] for one in inside)] == [*(one[0] for one in inside), end]

    return [both for both in pairwise(edges) if fills(data, *both) and fills(groups, *both)]


def _label(ages: Band) -> str:
    return f"{ages[0]:g}+" if math.isinf(ages[1]) else f"{ages[0]:g}-{ages[1] - 1:g}"


def _as_shares(name: str, series: Mapping[Group, Series], axis: int) -> dict[Group, Series]:
    """Where other variants were sequenced, one with no row had none. A period with none is left out."""
    wholes: dict[Group, list[Group]] = {}
    for key in series:
        wholes.setdefault(key[:axis] + key[axis + 1 :], []).append(key)
    found = {}
    for rest, keys in wholes.items():
        if len(keys) < 2:
            raise InputError(
                Text('"{name}" is fitted as shares, but has only {group}.', name=name, group=keys[0][axis]),
                Text("Use more dates."),
            )
        parts = aligned([series[key] for key in keys], absent_is_zero=True)
        trials = np.sum([part.counts for part in parts], axis=0)
        some, whole = trials > 0, named(name, [label for label in rest if label])
        for key, part in zip(keys, parts, strict=True):
            found[key] = replace(
                part, ends=part.ends[some], spans=part.spans[some], counts=part.counts[some],
                whole=whole, trials=trials[some],
            )  # fmt: skip
    return found
