"""A figure as an Altair chart, which a notebook shows and a user can change. Only `plot` loads Altair."""

import io
import re
import struct
import textwrap
from collections.abc import Sequence
from typing import Any

import altair as alt

from brote.reporting.charts.style import GREY, Key, Spec
from brote.reporting.markup import drawings
from brote.reporting.page import Figure, Panels
from brote.reporting.pictures import LETTER, WARNING, printable
from brote.text import Language

WIDTH = 640  # pixels, which fit a notebook's column
SHAPES = {"line": "stroke", "both": "stroke", "band": "square", "bar": "square"}


class _Offline:
    """Altair draws in a notebook with scripts from the internet, and a picture needs none."""

    def _repr_mimebundle_(self: Any, *arguments: Any, **options: Any) -> Any:
        if alt.renderers.active != "default" or "params" in self.to_dict(validate=False):  # interactive
            return alt.TopLevelMixin._repr_mimebundle_(self, *arguments, **options)
        self.save(file := io.BytesIO(), format="png", scale_factor=2)
        (width,) = struct.unpack(">I", file.getvalue()[16:20])
        return {"image/png": file.getvalue()}, {"image/png": {"width": width // 2}}


class LayerChart(_Offline, alt.LayerChart):
    """One chart."""


class ConcatChart(_Offline, alt.ConcatChart):
    """Several panels."""


def as_altair(
    figure: Figure, say: Language, warnings: Sequence[str] = ()
) -> alt.LayerChart | alt.ConcatChart:
    """The figure with its title and legend. Warnings stand under the title, and then the caption."""
    specs, legend = drawings(figure, say)
    specs = printable(specs)
    under = [line for text in [*warnings, figure.caption] for line in _wrapped(say(text), WIDTH)]
    title: Spec = {"text": printable(say(figure.title)), "anchor": "start", "fontSize": 15, "offset": 12}
    if under:
        title |= {"subtitle": under, "subtitleColor": WARNING if warnings else GREY}
    config = specs[0]["config"]
    look = {"orient": "top", "direction": "horizontal", "labelLimit": 300, "symbolOpacity": 1}
    whole = {"title": title, "config": config | {"legend": config["legend"] | look}}
    keys = [_legend(legend)] if legend else []
    if not isinstance(figure.chart, Panels):
        return LayerChart(layer=[*_marks(specs[0]), *keys], width=WIDTH, height=specs[0]["height"], **whole)
    columns = max(1, min(figure.chart.columns, len(specs)))
    width = WIDTH // columns - 45 * (columns > 1)  # less an axis's room
    panels = [
        alt.LayerChart(
            layer=[
                *_marks(_sized(spec, {"width": width, "height": spec["height"]})),
                *([] if place else keys),
            ],
            title={"text": _wrapped(say(panel.title), width) or "", "anchor": "start", "fontSize": 12},
            width=width,
            height=spec["height"],
        )
        for place, (panel, spec) in enumerate(zip(figure.chart.panels, specs, strict=True))
    ]
    return ConcatChart(concat=panels, columns=columns, resolve={"scale": {"color": "independent"}}, **whole)


def _wrapped(text: str, width: int) -> list[str]:
    return textwrap.wrap(printable(text), int(width / LETTER * 1.1))


def _sized(value: Any, size: dict[str, int]) -> Any:
    """With numbers for `width` and `height` in expressions, since a panel has no such names of its own."""
    if isinstance(value, list):
        return [_sized(item, size) for item in value]
    if isinstance(value, dict) and list(value) == ["expr"]:
        return {"expr": re.sub("width|height", lambda name: str(size[name[0]]), value["expr"])}
    return {key: _sized(item, size) for key, item in value.items()} if isinstance(value, dict) else value


def _marks(spec: Spec) -> list[alt.Chart]:
    """A chart for each mark, so that `chart.layer` is a flat list."""
    return [
        _chart(layer["data"]["values"], mark["mark"], mark["encoding"], layer["transform"])
        for layer in spec["layer"]
        for mark in layer.get("layer", [layer])
    ]


def _chart(values: list[Spec], mark: Any, encoding: Spec, transform: list[Spec]) -> alt.Chart:
    chart = alt.Chart({"values": values}, mark=mark, transform=transform)
    chart.encoding = (
        alt.FacetedEncoding()
    )  # filled afterwards: Altair checks the whole once, when it is shown
    for channel, definition in encoding.items():
        chart.encoding[channel] = definition
    return chart


def _legend(keys: Sequence[Key]) -> alt.Chart:
    """A layer with a legend and no marks. It leaves the channel `color` free for the user's own layers."""
    colours = [
        f"{key.color}{round(255 * key.opacity):02x}" if key.shape == "band" else key.color for key in keys
    ]
    ranges = {
        "fill": colours,
        "stroke": colours,
        "shape": [SHAPES.get(key.shape, key.shape) for key in keys],
        "strokeDash": [[length / 2 for length in key.dash] or [1, 0] for key in keys],
    }
    labels = printable([key.label for key in keys])
    legend = {"title": None, "columns": 4, "symbolSize": 130}
    encoding = {
        channel: {
            "field": "key",
            "type": "nominal",
            "scale": {"domain": labels, "range": to},
            "legend": legend,
        }
        for channel, to in ranges.items()
    }
    return _chart([{"key": ""}], {"type": "point"}, encoding, [{"filter": "false"}])
