import re
from xml.etree import ElementTree

import numpy as np
import pytest

import brote
from brote.data import Region, places
from brote.reporting.bulletin.maps import Mark, Shade, outline_map, tiles_of
from brote.routine import Outline, read_outlines
from brote.text import Language


@pytest.mark.parametrize(("country", "count"), [("MX", 32), ("PE", 25), ("BR", 27), ("US", 52)])
def test_each_state_has_one_tile(country, count):
    named = [region for _, region in tiles_of(places.names(country), country).values()]
    assert len(set(named) - {None}) == len(named) == count


def test_towns_get_no_tiles():
    assert not tiles_of(["Colima", "Manzanillo", "Tecomán"], "MX")


@pytest.mark.parametrize(
    ("file", "country", "north", "south"),
    [
        ("mexicoHigh.json", "MX", "Sonora", "Chiapas"),
        ("peru_departamental_simple.geojson", "PE", "Tumbes", "Tacna"),
    ],
)
def test_real_outlines_match_every_state_and_north_is_up(shared_data, file, country, north, south):
    regions = {name: places.find(name, country) for name in places.names(country)}
    outlines = read_outlines((shared_data / "maps" / file).read_bytes(), file, regions, country)
    assert {outline.region for outline in outlines} == set(regions)
    marks = {name: Mark(Shade("", "red"), "", name) for name in regions}
    picture = ElementTree.fromstring(outline_map(outlines, marks, []).drawn(Language()))
    starts = {
        path[0].text: re.match(r"M(\d+) (\d+)", path.get("d")) for path in picture.findall(".//{*}path")
    }
    assert all(int(starts[north][axis]) < int(starts[south][axis]) for axis in (1, 2))


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (b"PK\x03\x04", "not GeoJSON"),
        (b'{"type": "Feature", "geometry": {"type": "Point", "coordinates": [0, 0]}}', "no polygons"),
        (b'{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[[0, "x"]]]}}', "not GeoJSON"),
        (b'{"type": "Feature", "geometry": {"type": "Polygon", "coordinates": [[[0, 1]]]}}', "no property"),
    ],
)
def test_a_file_that_cannot_be_a_map_is_refused(content, reason):
    with pytest.raises(brote.InputError, match=f"m.json.*{reason}"):
        read_outlines(content, "m.json", {"A": Region("A")}, None)


def test_a_name_stands_inside_its_place_and_only_where_it_fits():
    arch = [(0, 0), (0, 290), (400, 290), (400, 0), (300, 0), (300, 260), (100, 260), (100, 0), (0, 0)]
    sliver = [(190, 0), (190, 200), (210, 200), (210, 0), (190, 0)]
    outlines = [Outline("A<rch", [np.array(arch, float)]), Outline("Sliver", [np.array(sliver, float)])]
    marks = {outline.region: Mark(Shade("", "#eee"), "", "") for outline in outlines}
    (name,) = ElementTree.fromstring(outline_map(outlines, marks, []).drawn(Language())).findall(".//{*}text")
    assert name.text == "A<rch"
    assert abs(float(name.get("x")) - 200) == pytest.approx(
        150, abs=5
    )  # in a leg, since its middle is hollow
