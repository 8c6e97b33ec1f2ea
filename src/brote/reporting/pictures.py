"""A figure as an SVG or PNG file that stands alone, with its title, legend and the page's warnings."""

import math
import re
import textwrap
from collections.abc import Sequence
from html import escape
from typing import Any

from brote.reporting.charts.style import INK, Key, Spec
from brote.reporting.markup import drawings, swatch
from brote.reporting.page import Figure, Panels, Svg
from brote.text import Language

UNPRINTABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
FORMATS = ("svg", "png")
WIDTH, MARGIN, LINE = 800, 16, 20  # pixels
LETTER = 6.6  # a generous mean width of a letter at 13 px
WARNING = "#8a3b00"
FONT = "Helvetica, Arial, Liberation Sans, sans-serif"


def picture(figure: Figure, say: Language, kind: str, warnings: Sequence[str] = ()) -> bytes:
    import vl_convert

    svg = figure.chart.drawn(say) if isinstance(figure.chart, Svg) else _compose(figure, say, warnings)
    svg = printable(svg)
    return svg.encode("utf-8") if kind == "svg" else vl_convert.svg_to_png(svg, scale=2)


def _compose(figure: Figure, say: Language, warnings: Sequence[str]) -> str:
    specs, legend = drawings(figure, say)
    parts: list[str] = []
    y = _write(parts, say(figure.title), MARGIN, 0, size=16, weight="bold")
    for warning in warnings:
        y = _write(parts, say(warning), MARGIN, y, color=WARNING)
    y = _legend(parts, legend, y)
    panels = figure.chart if isinstance(figure.chart, Panels) else None
    across = max(1, min(panels.columns, len(specs))) if panels else 1
    width = (WIDTH - 2 * MARGIN) // across
    for start in range(0, len(specs), across):
        bottom = y
        for column, spec in enumerate(specs[start : start + across]):
            x, top = MARGIN + column * width, y
            if panels:
                top = _write(parts, say(panels.panels[start + column].title), x, y, width, weight="bold")
            chart, height = _chart(spec, width - 8, f"c{start + column}")
            parts.append(f'<g transform="translate({x} {top + 6})">{chart}</g>')
            bottom = max(bottom, top + 6 + height)
        y = bottom
    height = _write(parts, say(figure.caption), MARGIN, y, color="#47515e") + MARGIN
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{height}" '
        f'viewBox="0 0 {WIDTH} {height}" font-family="{FONT}">'
        f'<rect width="100%" height="100%" fill="white"/>{"".join(parts)}</svg>'
    )


def _chart(spec: Spec, width: int, prefix: str) -> tuple[str, int]:
    import vl_convert

    sized = spec | {"width": width, "autosize": {"type": "fit-x", "contains": "padding"}}
    svg = vl_convert.vegalite_to_svg(printable(sized), allowed_base_urls=[])
    svg = re.sub(r'( id="|url\(#)(?=gradient|clip)', rf"\1{prefix}", svg)  # each chart numbers its own from 0
    return svg, math.ceil(float(re.findall(r'height="([\d.]+)"', svg[:500])[0]))


def printable(value: Any) -> Any:
    """Without the characters that XML cannot hold, on which vl-convert ends the whole process."""
    if isinstance(value, dict):
        return {key: printable(item) for key, item in value.items()}
    if isinstance(value, list):
        return [printable(item) for item in value]
    return UNPRINTABLE.sub(" ", value) if isinstance(value, str) else value


def _write(
    parts: list[str],
    text: str,
    x: int,
    y: int,
    width: int = WIDTH - 2 * MARGIN,
    *,
    size: int = 13,
    weight: str = "normal",
    color: str = INK,
) -> int:
    """Add wrapped text below `y`, and give the new `y`."""
    for line in textwrap.wrap(text, int(width / (LETTER * size / 13))):
        y += LINE + size - 13
        look = f'font-size="{size}" font-weight="{weight}" fill="{color}"'
        parts.append(f'<text x="{x}" y="{y}" {look}>{escape(line)}</text>')
    return y


def _legend(parts: list[str], legend: Sequence[Key], y: int) -> int:
    x = WIDTH
    for key in legend:
        width = 48 + round(LETTER * len(key.label))
        if x + width > WIDTH - MARGIN:
            x, y = MARGIN, y + LINE + 2
        parts.append(f'<g transform="translate({x} {y - 11})">{swatch(key)}</g>')
        _write(parts, key.label, x + 32, y - LINE)
        x += width
    return y
