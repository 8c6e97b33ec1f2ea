"""The weekly routine in a browser, and its bulletin on paper and on a phone."""

import io
import re
import tomllib

import openpyxl
import pandas as pd
from playwright.sync_api import expect

from brote.data import from_csv
from tests.browser import PATIENCE, open_screen, running_app, set_value, visit
from tests.seasons import SECOND, saved, seasons

expect.set_options(timeout=PATIENCE)


def with_another(table):
    """The counts as event a, among those of an event b."""
    return pd.concat([table.assign(evento="a"), table.assign(evento="b", cases=table["cases"] * 7 % 11)])


def test_two_weeks_from_the_file_to_the_bulletin(browser, tmp_path):
    def download(name):
        with page.expect_download() as started:
            page.click(f"#download_{name}[href^=session]")
        return started.value.path().read_bytes()

    def drop(table):
        page.set_input_files("[data-input=weekly_files]", saved(table, tmp_path / "semana.csv"))

    with running_app("--folders", str(tmp_path / "kept")) as (address, _):
        first = tmp_path / "kept/dengue/weekly.toml"
        with visit(browser, address) as page:
            open_screen(page, "bulletin")
            set_value(page, "#weekly_options [data-field=name]", "dengue")
            page.select_option("#weekly_options [data-field=disease]", "dengue")
            (tmp_path / "places.csv").write_text("name,population\nColima,731391\n")
            page.set_input_files("[data-input=weekly_places]", tmp_path / "places.csv")
            drop(with_another(seasons()))
            page.click("#weekly_answers button:text-is('Keep rows: evento=a')")
            expect(page.locator("#weekly_result h1")).to_have_text("Dengue: epidemiological week 37 of 2023")
        kept = tomllib.loads(first.read_text(encoding="utf-8"))
        assert kept["forecast"]["disease"] == "dengue"
        assert kept["reading"] == {"where": {"evento": "a"}, "places": "settings/places.csv"}
        with visit(browser, address) as page:  # a week later
            page.select_option("#language select", "es")
            open_screen(page, "bulletin")
            page.select_option("#weekly_folder select", "dengue")
            expect(page.locator("#weekly_result h1")).to_contain_text("37")
            drop(seasons(SECOND)[:600].assign(evento="a"))
            expect(page.locator("#weekly_status .mistake")).to_contain_text("parece truncado")
            drop(with_another(seasons(SECOND)))
            expect(page.locator("#weekly_result")).to_contain_text("Entran en zona de epidemia: Colima.")
            expect(page.locator("#weekly_result .chart svg")).to_have_count(5)
            sheet, html = (
                openpyxl.load_workbook(io.BytesIO(download("workbook")))["Lugares"],
                download("bulletin"),
            )
    folder, came = tmp_path / "kept/dengue", seasons(SECOND).query("date == @SECOND")["cases"].tolist()
    assert (
        [row[4] for row in sheet.values][2:]
        == from_csv(folder / "regions.csv")["reported"][1:].tolist()
        == came
    )
    assert html == (folder / "bulletin.html").read_bytes()

    with visit(browser, (folder / "bulletin.html").as_uri(), width=360) as page:
        page.wait_for_selector("body[data-drawn]")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        page.set_viewport_size({"width": 1000, "height": 900})
        page.add_style_tag(content="section:not(.front), footer { display: none; }")
        for paper in "A4", "Letter":
            printed = page.pdf(format=paper, margin=dict.fromkeys(["top", "bottom", "left", "right"], "1cm"))
            assert len(re.findall(rb"/Type /Page\b", printed)) == 1
