"""The app in headless Chromium, and the size and cost of a report, on the simulated example.

Run: python benchmarks/app.py. A redraw is timed in the browser, from the slider's event to the frame after
the last chart is drawn; each figure is a median.
"""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

from measure import show

import brote
from brote.reporting import write_report
from brote.reporting.run import run_page

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from tests.browser import chromium, open_screen, running_app, visit

MOVE = """([track, slot, position]) => new Promise((resolve) => {
  const began = performance.now(), slider = document.querySelector(track);
  const painted = () => requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - began)));
  document.querySelector(slot).addEventListener("drawn", painted, { once: true });
  slider.value = position;
  slider.dispatchEvent(new Event("input", { bubbles: true }));
})"""


def redraws(page, name, slot, positions):
    page.wait_for_selector(f"{slot}[aria-busy=false] .marks")
    times = []
    for position in positions:
        page.wait_for_timeout(200)
        times.append(page.evaluate(MOVE, [f'[type=range][aria-label="{name}"]', slot, position]))
    return statistics.median(times)


def main(folder):
    run = brote.forecast(brote.example(), method="laplace", samples=1000)
    run.save(folder / "run")
    show("One region's report", (folder / "run" / "report.html").stat().st_size / 1e6, "MB", most=2)
    began = time.process_time()
    for _ in range(50):
        write_report(run_page(run), folder, library="charts.js")
    show("CPU for one of many regions' reports", (time.process_time() - began) / 50 * 1000, "ms", most=30)

    with running_app() as (url, _), chromium() as browser, visit(browser, url) as page:
        open_screen(page, "forecast")
        page.set_input_files(
            "[data-input=saved_run]", shutil.make_archive(folder / "run", "zip", folder / "run")
        )
        page.wait_for_selector("#forecast_result[aria-busy=false] .marks")
        open_screen(page, "explore")
        timing = redraws(page, "beta ×", "#explore_result", [0.47 + 0.002 * step for step in range(30)])
        show("A slider: the fitted default model, two series of 608 days", timing, "ms", most=150)
        open_screen(page, "what_if")
        timing = redraws(page, "strength", "#what_if_result", [0.1 + 0.06 * step for step in range(10)])
        assert "1,000 draws" in page.inner_text("#what_if_result .subtitle")
        show("A scenario over 1,000 draws, slider to picture", timing, "ms", most=1000)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
