"""A page as HTML."""

import json
from functools import cache
from importlib.resources import files
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

import brote
from brote.reporting import cells
from brote.reporting.charts.style import Key, Spec, theme
from brote.reporting.library import chart_library
from brote.reporting.page import Figure, Page, Panels
from brote.text import Language, Text


def render(page: Page, language: Language, library: str | None = None) -> str:
    """A whole HTML file. It holds the chart library, unless `library` is the relative path of one."""
    inside = chart_library() if page.figures and library is None else ""
    return (
        _templates()
        .get_template("page.html")
        .render(
            page=page,
            say=language,
            style=Markup(asset("page.css")),
            script=Markup(asset("charts.js")),
            library=library,
            inside=Markup(inside),
            contents=Text("Contents"),
            no_script=Text("The charts need JavaScript. The text and tables are complete without it."),
            footer=Text("Made with brote {version}.", version=brote.__version__),
        )
    )


def fragment(page: Page, language: Language) -> str:
    """The page's body, to go inside another page that has loaded page.css, charts.js and the library."""
    return _macro("body", page, language)


def swatch(key: Key) -> str:
    """A legend's symbol, as SVG."""
    return _macro("swatch", key)


def _macro(name: str, *arguments: Any) -> str:
    return str(getattr(_templates().get_template("blocks.html").module, name)(*arguments))


@cache
def asset(name: str) -> str:
    return (files("brote.reporting") / "assets" / name).read_text(encoding="utf-8")


def drawings(figure: Figure, say: Language) -> tuple[list[Spec], list[Key]]:
    """The specification of each of a figure's charts, and one legend for all."""
    chart: Any = figure.chart
    if isinstance(chart, Panels):
        drawn = [panel.chart.draw(say, small=len(chart.panels) > 1) for panel in chart.panels]
    else:
        drawn = [chart.draw(say)]
    legend: dict[str, Key] = {}
    for drawing in drawn:
        for key in drawing.legend:
            legend.setdefault(key.label, key)
    return [drawing.spec | {"config": theme(say)} for drawing in drawn], list(legend.values())


def _script_json(value: Any) -> Markup:
    """JSON in which no text can end the script element that holds it."""
    return Markup(
        json.dumps(value, separators=(",", ":"), allow_nan=False, check_circular=False).replace(
            "<", "\\u003c"
        )
    )


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("brote.reporting", "assets"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {
        "kind": lambda value: type(value).__name__,
        "script_json": _script_json,
        "href": cells.href,
    }
    environment.globals |= {
        "cell_html": cells.cell_html,
        "rows_html": cells.rows_html,
        "numeric_columns": cells.numeric_columns,
        "drawings": drawings,
    }
    return environment
