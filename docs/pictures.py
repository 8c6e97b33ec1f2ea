"""Make every picture of the manual, by following its pages: python docs/pictures.py [FOLDER]

It needs what the tests need, Chromium included. The pages' results stay in FOLDER, if one is
given, and a page that is already there is not followed again.
"""

import io
import os
import sys
import tempfile
from functools import cache
from pathlib import Path

from PIL import Image, ImageOps

import brote
from brote.engine import use_threads

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.browser import chromium, open_screen, running_app, visit
from tests.conftest import DATA
from tests.manual import DOCS, follow

WIDTH = 900  # of the browser, in pixels
FIRST_HOUR = {"": "first-hour.md", "es/": "es/primera-hora.md"}
# Picture -> its page, its report, and what to show: a figure, or "top:" and the last thing in view.
SHOTS = {
    **{
        folder + name: (page, f"practice/{report}", part)
        for folder, page in FIRST_HOUR.items()
        for name, report, part in [
            ("school", "school/report.html", "figure"),
            ("forecast", "costa/report.html", "top:figure"),
            ("bulletin", "dengue/bulletin.html", "top:.table-box"),
        ]
    },
    "channel": ("weekly.md", "channel/report.html", "figure"),
    "backtest": ("recipes.md", "past/report.html", "figure"),
    "holiday": ("recipes.md", "holiday/report.html", "figure"),
    "sweep": ("recipes.md", "best/report.html", "figure"),
    "diagram": ("recipes.md", "why/report.html", "figure"),
    "ages": ("groups.md", "plans/report.html", "figure"),
    "strains": ("groups.md", "variant/report.html", "[data-name=groups-sequences]"),
    "places": ("groups.md", "travel/report.html", "[data-name=curves-cases-by-place]"),
    "measles": ("reference/chance.md", "town/report.html", "figure"),
}


def save(name: str, png: bytes) -> None:
    """Save a picture with a margin, and in 256 colours, which makes it a third of the size."""
    (path := DOCS / "images" / f"{name}.png").parent.mkdir(exist_ok=True)
    picture = ImageOps.expand(Image.open(io.BytesIO(png)).convert("RGB"), 12, "white")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def shot(page, part: str) -> bytes:
    element = page.locator(part.removeprefix("top:")).first
    element.scroll_into_view_if_needed()
    page.wait_for_function(
        "e => !e.querySelector('.chart') || e.querySelector('.marks')", arg=element.element_handle()
    )
    page.wait_for_timeout(500)
    if not part.startswith("top:"):
        return element.screenshot()
    foot = element.evaluate("e => e.getBoundingClientRect().bottom + window.scrollY")
    return page.screenshot(full_page=True, clip={"x": 0, "y": 0, "width": WIDTH, "height": foot + 12})


@use_threads(1)  # workers would take longer to start than the examples take
def main(work: Path) -> None:
    @cache
    def followed(page: str) -> Path:
        if not (log := (folder := work / Path(page).stem).with_suffix(".txt")).exists():
            os.environ["BROTE_LANG"] = "es" if page.startswith("es/") else "en"
            log.write_text(follow(DOCS / page, folder, work / "shared", lambda: DATA), encoding="utf-8")
        return folder

    for folder, page in FIRST_HOUR.items():
        table = brote.simulate(followed(page) / "practice" / "sir.toml", days=60)
        brote.plot(table[["day", "date", "S", "I", "R"]], lang=folder[:2] or "en").save(
            png := io.BytesIO(), format="png"
        )
        save(f"{folder}sir", png.getvalue())
    with chromium() as browser:
        for name, (page, report, part) in SHOTS.items():
            with visit(browser, (followed(page) / report).as_uri(), WIDTH) as opened:
                save(name, shot(opened, part))
        os.environ["BROTE_LANG"] = "en"
        with running_app() as (url, _), visit(browser, url) as opened:
            open_screen(opened, "explore")
            opened.wait_for_selector("#explore_result[aria-busy=false] .marks")
            save("app", opened.screenshot())


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if sys.argv[1:] else scratch).resolve())
