import pytest

from brote.reporting import write_library, write_report
from brote.reporting.run import run_page
from tests.browser import visit
from tests.reporting.records import everywhere, made_up


def drawn(page):
    page.wait_for_selector("body[data-drawn]")
    return page.locator(".chart svg.marks").count()


@pytest.mark.parametrize("width", [360, 1280])
def test_a_report_draws_offline_in_spanish_and_fits_the_screen(browser, tmp_path, width):
    report = write_report(run_page(made_up(daily=1000)), tmp_path, lang="es", country="ES")
    with visit(browser, report.as_uri(), width) as page:
        assert drawn(page) == page.locator(".chart").count() >= 9
        assert page.evaluate("document.documentElement.scrollWidth") <= width
        fan = page.locator("[data-name=forecast-cases] .chart")
        assert "10.000" in fan.inner_text()
        assert "ago" in fan.inner_text()
        fan.hover(position={"x": fan.bounding_box()["width"] - 12, "y": 100})
        lines = page.inner_text(".brote-tip").splitlines()
        assert (lines[0], lines[-1]) == ("27 nov 2021", "Pronóstico: 10.500")


def test_a_users_text_stays_text_in_charts_that_share_a_library(browser, tmp_path):
    word = "</script><img src=x>\"'\\"
    (tmp_path / "region").mkdir()
    write_library(tmp_path / "charts.js")
    report = write_report(everywhere(word), tmp_path / "region", library="../charts.js")
    assert report.stat().st_size < 100_000
    with visit(browser, report.as_uri()) as page:
        assert drawn(page) == 5
        page.locator("figure >> nth=2").locator(".mark-rect path").first.hover()
        assert page.inner_text(".brote-tip").startswith(word)
        assert page.inner_text("h1") == word
        assert page.locator("img").count() == 0
