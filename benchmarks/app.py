"""The app in headless Chromium, and the size and cost of a report, on the simulated example.

Run: python benchmarks/app.py. A redraw is timed in the browser, from the slider's event to the frame after
the last chart is drawn.
"""

import shutil
import statistics
import sys
import tempfile
import time
from pathlib import Path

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
    page.wait_for_selector(f"{slot}[aria-busy=false] svg.marks")
    times = []
    for position in positions:
        page.wait_for_timeout(200)
        times.append(page.evaluate(MOVE, [f'[type=range][aria-label="{name}"]', slot, position]))
    return f"median {statistics.median(times):.0f} ms, slowest {max(times):.0f} ms of {len(times)}"


def main(folder):
    run = brote.forecast(brote.example(), method="laplace", samples=1000)
    run.save(folder / "run")
    print(
        f"One region's report: {(folder / 'run' / 'report.html').stat().st_size / 1e6:.2f} MB (target ≤ 2 MB)"
    )
    began = time.process_time()
    for _ in range(50):
        write_report(run_page(run), folder, library="charts.js")
    print(
        f"One of many regions' reports: {(time.process_time() - began) * 20:.0f} ms of CPU (target ≤ 30 ms)"
    )

    with running_app() as (url, _), chromium() as browser, visit(browser, url) as page:
        open_screen(page, "forecast")
        page.set_input_files(
            "[data-input=saved_run]", shutil.make_archive(folder / "run", "zip", folder / "run")
        )
        page.wait_for_selector("#forecast_result[aria-busy=false] svg.marks")
        open_screen(page, "explore")
        timing = redraws(page, "beta ×", "#explore_result", [0.47 + 0.002 * step for step in range(30)])
        print(f"A slider, fitted key-dates model over 608 days of two series: {timing} (target ≤ 150 ms)")
        open_screen(page, "what_if")
        timing = redraws(page, "strength", "#what_if_result", [0.1 + 0.06 * step for step in range(10)])
        assert "1,000 draws" in page.inner_text("#what_if_result .subtitle")
        print(f"A scenario over 1,000 draws: {timing} (target ≤ 1,000 ms)")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
