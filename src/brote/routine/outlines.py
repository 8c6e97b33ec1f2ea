"""The outlines of places, from a GeoJSON file."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from brote.data import Region, places
from brote.errors import InputError
from brote.model.source import parse_json
from brote.text import Text


@dataclass(frozen=True, eq=False)
class Outline:
    """One feature's rings, each an array of x and y. `region` is None where the counts lack the place."""

    region: str | None
    rings: list[np.ndarray]


def read_outlines(
    content: bytes, file: str, regions: Mapping[str, Region], country: str | None
) -> list[Outline]:
    """The polygons of a GeoJSON file, named by whichever of their properties matches most regions."""
    try:
        data = parse_json(_decoded(content), file)
        features = data["features"] if data["type"] == "FeatureCollection" else [data]
        shapes = [(feature, list(_rings(feature.get("geometry")))) for feature in features]
        shapes = [(feature, rings) for feature, rings in shapes if rings]
        labels = [{"id": feature.get("id")} | (feature.get("properties") or {}) for feature, _ in shapes]
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, IndexError, AttributeError, OverflowError, RecursionError):
        raise InputError(
            Text("--map {file} is not GeoJSON.", file=file),
            Text("Save a shapefile or TopoJSON as GeoJSON, as QGIS can."),
        ) from None
    if not shapes:
        raise InputError(
            Text("--map {file} has no polygons.", file=file),
            Text("Give a GeoJSON file with an outline for each place."),
        )
    index = {places.fold(region.code): name for name, region in regions.items() if region.code}
    index |= {places.fold(name): name for name in regions}

    def region_of(value: Any) -> str | None:
        word = str(value)
        known = places.find(word, country)
        return index.get(places.fold(word)) or (index.get(places.fold(known.name)) if known else None)

    def merit(key: str) -> tuple[bool, int]:
        """A column of row numbers matches codes by accident, so names come first."""
        matched = {region_of(label.get(key)) for label in labels} - {None}
        worded = not any(str(label.get(key)).replace(".", "").isdigit() for label in labels)
        return worded and 2 * len(matched) > min(len(regions), len(labels)), len(matched)

    key = max(dict.fromkeys(key for label in labels for key in label), key=merit)
    if not merit(key)[1]:
        raise InputError(
            Text(
                '--map {file} has no property that holds these places\' names or codes, such as "{region}".',
                file=file,
                region=next(iter(regions)),
            ),
            Text("Add one, or give the map of these places."),
        )
    return [
        Outline(region_of(label.get(key)), rings) for label, (_, rings) in zip(labels, shapes, strict=True)
    ]


def _decoded(content: bytes) -> str:
    try:
        return content.decode(json.detect_encoding(content))
    except UnicodeDecodeError:  # as a shapefile's converter often leaves it
        return content.decode("cp1252")


def _rings(geometry: Any) -> Iterator[np.ndarray]:
    kind = geometry and geometry["type"]
    if kind == "GeometryCollection":
        for part in geometry["geometries"]:
            yield from _rings(part)
    elif kind in ("Polygon", "MultiPolygon"):
        for polygon in [geometry["coordinates"]] if kind == "Polygon" else geometry["coordinates"]:
            for ring in filter(None, polygon):
                points = np.array([point[:2] for point in ring], float).reshape(len(ring), 2)
                if not (np.abs(points) < 1e12).all():  # no degrees or metres, and not NaN
                    raise ValueError
                yield points
