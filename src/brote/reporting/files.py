"""Write a report, and its figures as pictures."""

import os
import re
from contextlib import suppress
from pathlib import Path

from brote.errors import InputError, suggest
from brote.folders import write_file
from brote.reporting.library import chart_library
from brote.reporting.markup import render
from brote.reporting.page import Page
from brote.reporting.pictures import FORMATS, picture
from brote.text import LANGUAGES, Language, Text, own_language


def check_options(lang: str, figures: str | None = None) -> None:
    """Refuse an unknown language or picture format. Call it before any long work."""
    if lang not in LANGUAGES:
        raise InputError(
            Text('There are no reports in the language "{lang}".', lang=lang), suggest(str(lang), LANGUAGES)
        )
    if figures is not None and figures not in FORMATS:
        raise InputError(
            Text('Figures cannot be saved as "{figures}".', figures=str(figures)),
            suggest(str(figures), FORMATS),
        )


def write_report(
    page: Page,
    folder: str | os.PathLike[str],
    *,
    lang: str = "en",
    country: str | None = None,
    figures: str | None = None,
    library: str | None = None,
) -> Path:
    """Write report.html in an existing folder, and with `figures` each figure as figures/NAME.svg or .png.

    `library` is the path, from this folder, of a file made by `write_library`, for reports that share one.
    """
    check_options(lang, figures)
    say = Language(lang, country)
    report = Path(folder) / "report.html"
    if figures and page.figures:
        pictures = report.with_name("figures")
        pictures.mkdir(exist_ok=True)
        taken: set[str] = set()
        for figure in page.figures:
            name = stem = re.sub(r"\W+", "-", figure.name.lower()).strip("-")[:60] or "figure"
            while name in taken:
                name = f"{stem}-{len(taken)}" if name == stem else f"{name}-"
            taken.add(name)
            write_file(pictures / f"{name}.{figures}", picture(figure, say, figures, page.warnings))
    write_file(report, render(page, say, library))
    return report


def language_of(folder: str | os.PathLike[str]) -> str:
    """The language of the report in a folder; the user's own where there is none."""
    with suppress(OSError, ValueError), (Path(folder) / "report.html").open("rb") as report:
        if found := re.search(rb'<html lang="(\w+)"', report.read(500)):
            return found[1].decode() if found[1].decode() in LANGUAGES else "en"
    return own_language()


def write_library(file: str | os.PathLike[str]) -> None:
    """Write the chart library that several reports will share."""
    write_file(Path(file), chart_library())
