import datetime as dt
import json
import re
import xml.etree.ElementTree as ET
from html.parser import HTMLParser

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from brote import InputError
from brote import reporting as r
from brote.reporting import library
from brote.reporting.cells import cell_text
from brote.reporting.charts.style import listed, numeric
from brote.text import Language, Text
from tests.reporting.records import everywhere

DAYS = pd.date_range("2021-01-01", periods=400)
ENGLISH = Language()


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, [name for name, _ in attributes]))
        self.links += [value for name, value in attributes if name == "href" and tag == "a"]


def tables(chart):
    return [layer["data"]["values"][0] for layer in chart.draw(ENGLISH).spec["layer"]]


@settings(max_examples=40)
@given(
    st.lists(st.sampled_from([*"<>&\"'\\ a\u2028", "</script>", "<!--", "<b>", "{x}", "{{1}}"]), max_size=5)
)
def test_no_text_changes_the_structure_of_a_page(pieces):
    word = "x" + "".join(pieces)
    html = r.render(everywhere(word), ENGLISH, "charts.js")
    assert Parsed(html).tags == Parsed(r.render(everywhere("x"), ENGLISH, "charts.js")).tags
    first = json.loads(re.findall(r'<script type="application/json">(.*?)</script>', html)[0])
    assert first["layer"][0]["description"] == word


@pytest.mark.parametrize("path", ["javascript:alert(1)", "//elsewhere.invalid/x", "a b#c?/report.html"])
def test_a_link_is_always_a_relative_path(path):
    page = r.Page("", sections=[r.Section("", [r.Table(["a"], [[r.Link("a", path)]])])])
    (link,) = Parsed(r.render(page, ENGLISH)).links
    assert re.fullmatch(r"\./[\w%/.]+", link)


@given(st.lists(st.floats(), max_size=20))
def test_chart_data_keep_four_digits_and_are_strict_json(values):
    kept = json.loads(json.dumps(listed(np.array(values)), allow_nan=False))
    for value, shown in zip(values, kept, strict=True):
        assert shown == (pytest.approx(value, rel=5.1e-4, abs=1e-15) if np.isfinite(value) else None)


def test_a_count_is_never_rounded():
    assert listed(np.array([1_234_567.0, 3.0])) == [1_234_567, 3]


@pytest.mark.parametrize(
    "day", [dt.date(1970, 1, 11), pd.Timestamp("1970-01-11"), np.datetime64("1970-01-11")]
)
def test_every_kind_of_date_is_the_same_day(day):
    days, dated = numeric([day])
    assert (days.tolist(), dated) == ([10], True)


def test_cells_follow_the_language():
    cells = [r.Interval(1234.4, 0.5, 2000), r.Number(0.256, "+.1%"), True, None, np.nan, DAYS[0], "Cases"]
    assert [cell_text(cell, Language("es", "ES")) for cell in cells] == [
        *("1.234 (0,5 a 2.000)", "+25,6%", "sí", "–", "–", "1 ene 2021"),
        "Cases",  # the user's own word
    ]


def test_a_log_axis_gets_no_zero():
    (table,) = tables(r.Plot([r.Line([1, 2, 3], [0, 5, 9], low=[0, 0, 2], high=[0, 8, 12])], log=True))
    assert (table["y"], table["low"]) == ([None, 5, 9], [None, 2, 2])


def test_a_band_of_dates_runs_along_the_horizontal_axis():
    import vl_convert

    plot = r.Plot([r.Band([1, 2], DAYS[:2], DAYS[5:7])])
    (area,) = vl_convert.vegalite_to_vega(plot.draw(ENGLISH).spec)["marks"]
    drawn = area["encode"]["update"]
    assert (drawn["orient"]["value"], drawn["y2"]["field"]) == ("vertical", "high")


def test_a_histogram_of_whole_numbers_has_no_empty_teeth():
    (table,) = tables(r.Histogram({"": np.arange(50).repeat(3)}))
    assert table["y"][:-1] == [0.04] * 25


def test_a_heat_map_puts_each_value_at_its_own_place():
    (table,) = tables(r.HeatMap([1, 2, 3], [10, 20], np.outer([10, 20], [1, 2, 3])))
    x, y = ((np.array(table[axis]) + table[axis + "2"]) / 2 for axis in "xy")
    assert (x * y).tolist() == table["value"]


def test_figures_are_saved_in_the_language_with_the_warnings(tmp_path):
    plot = r.Plot([r.Line(DAYS, np.arange(400) * 100, Text("Forecast"))])
    figures = [r.Figure("../a", "<one>", plot), r.Figure("a", "two", r.Panels([r.Panel("p", plot)] * 3))]
    page = r.Page("", warnings=["doubtful"], sections=[r.Section("", figures)])
    r.write_report(page, tmp_path, lang="es", country="ES", figures="svg")
    assert sorted(file.name for file in (tmp_path / "figures").iterdir()) == ["a-1.svg", "a.svg"]
    words = set(ET.parse(tmp_path / "figures" / "a.svg").getroot().itertext())
    assert {"<one>", "doubtful", "Pronóstico", "20.000", "abr"} <= words


def test_every_kind_of_chart_can_be_saved_as_png(tmp_path):
    page = everywhere('a "\\ <b> \x01')
    r.write_report(page, tmp_path, figures="png")
    heads = [file.read_bytes()[:4] for file in (tmp_path / "figures").iterdir()]
    assert heads == [b"\x89PNG"] * len(page.figures)


@pytest.mark.parametrize("options", [{"lang": "fr"}, {"figures": "gif"}])
def test_an_unknown_option_is_refused_before_anything_is_written(tmp_path, options):
    with pytest.raises(InputError, match=next(iter(options.values()))):
        r.write_report(everywhere("a"), tmp_path, **options)
    assert list(tmp_path.iterdir()) == []


def test_a_damaged_copy_of_the_chart_library_is_made_again(tmp_path, monkeypatch):
    import vl_convert

    made = []
    monkeypatch.setattr("brote.folders.cache_folder", lambda name: tmp_path / name)
    (tmp_path / "charts").mkdir()
    monkeypatch.setattr(vl_convert, "javascript_bundle", lambda: made.append(1) or "draw();")
    load = library.chart_library.__wrapped__
    assert load() == load()
    assert len(made) == 1
    (file,) = (tmp_path / "charts").iterdir()
    file.write_bytes(file.read_bytes()[:-3])
    assert load().endswith("draw();")
    assert len(made) == 2
