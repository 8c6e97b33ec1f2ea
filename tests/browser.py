"""Headless Chromium, and the app in a process of its own, for tests and benchmarks."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PATIENCE = 240_000  # milliseconds: a first forecast compiles its kernels


def find_chromium():
    return next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_chromium(), args=FLAGS)
        yield browser
        browser.close()


@pytest.fixture(scope="module")
def browser():
    if not find_chromium():
        (pytest.fail if os.environ.get("BROTE_REQUIRE_DATA") else pytest.skip)("chromium is not on PATH")
    with chromium() as opened:
        yield opened


@contextmanager
def visit(browser, url, width=1280):
    """A page in a profile of its own. On leaving, it must have had no error and asked no other host."""
    context = browser.new_context(viewport={"width": width, "height": 900})
    page, faults = context.new_page(), []
    home = "file:" if url.startswith("file:") else url
    page.set_default_timeout(PATIENCE)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda sent: sent.url.startswith((home, "data:")) or faults.append(sent.url))
    try:
        page.goto(url)
        yield page
    finally:
        context.close()
    assert faults == []


@contextmanager
def running_app(*options):
    """Yield the address of `brote app` and its process."""
    with tempfile.TemporaryDirectory() as folder:
        log = Path(folder) / "log.txt"
        command = [sys.executable, "-m", "brote", "app", "--port", "0", "--no-browser", *options]
        with log.open("wb") as stream, subprocess.Popen(command, stderr=stream, cwd=folder) as process:
            try:
                while not (found := re.search(r"(http://\S+)\. ", log.read_text(encoding="utf-8"))):
                    assert process.poll() is None, log.read_text(encoding="utf-8")
                    time.sleep(0.1)
                yield found[1], process
            finally:
                process.terminate()
                process.wait()
                print(log.read_text(encoding="utf-8"), file=sys.stderr)
        assert "Traceback" not in log.read_text(encoding="utf-8")


def open_screen(page, name):
    page.click(f"a[data-value={name}]")


def set_value(page, selector, value):
    """Type a value and leave its box, as a person does."""
    page.fill(selector, str(value))
    page.locator(selector).blur()
