"""Values by category, as horizontal bars or as dots with intervals."""

import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from brote.reporting.charts import style
from brote.reporting.charts.style import Drawing, Key, Spec
from brote.text import Language

LABEL_WIDTH = 22  # characters on a line: leaves half of a phone's width for the bars
SHAPES = ("circle", "diamond", "square", "triangle-up")


@dataclass(frozen=True, eq=False)
class Bars:
    """One row for each label, in order. `values`, `low` and `high` are arrays, or map a group to its array.

    `reference` draws a line, such as 1 for a ratio. `dots` draws points in place of bars from zero.
    """

    labels: Sequence[str]
    values: Any
    low: Any = None
    high: Any = None
    _: KW_ONLY
    x_title: str = ""
    reference: float | None = None
    percent: bool = False
    dots: bool = False

    def draw(self, say: Language, small: bool = False) -> Drawing:
        groups, lows, highs = (_groups(given) for given in (self.values, self.low, self.high))
        labels = [say(label) for label in self.labels]
        first, last = style.extent(*groups.values(), *lows.values(), *highs.values())
        x = style.axis("x", say(self.x_title), span=max(abs(first), abs(last)), percent=self.percent)
        x["scale"], x["axis"]["grid"] = {"zero": not self.dots}, True
        # Rows are numbered and named apart, so that two with one name stay two.
        names: Spec = {"title": None, "labelLimit": 170, "labelBaseline": "middle"}
        lines = [_lines(label) for label in labels]
        names["labelExpr"] = "slice(split(datum.value, '\\n'), 1)"
        names["labelOffset"] = {"expr": "-6.5 * (length(split(datum.value, '\\n')) - 2)"}
        rows = ["\n".join([f"{row:05d}", *parts]) for row, parts in enumerate(lines)]
        y = {"field": "row", "type": "ordinal", "axis": names}
        thickness = 14 if len(groups) == 1 else 9
        spec = ".1%" if self.percent else None

        layers: list[Spec] = []
        legend = []
        for place, (group, values) in enumerate(groups.items()):
            tips = [
                f"{label}\n{say(group)}{': ' if group else ''}{say.number(value, spec)}"
                for label, value in zip(labels, values, strict=True)
            ]
            table = {"row": rows, "x": style.listed(values), "tip": tips}
            color = style.colour(place)
            shift = {"yOffset": (place - (len(groups) - 1) / 2) * (thickness + 1)}
            mark: Spec = {"type": "bar", "height": thickness}
            if self.dots:
                mark = {"type": "point", "filled": True, "size": 60, "shape": SHAPES[place % len(SHAPES)]}
            tip = {"y": y, "tooltip": {"field": "tip"}}
            marks = [{"mark": mark | shift | {"color": color, "opacity": 1}, "encoding": {"x": x, **tip}}]
            if group in lows:
                table |= {"low": style.listed(lows[group]), "high": style.listed(highs[group])}
                table["tip"] = [
                    f"{text} ({say.number(low, spec)} – {say.number(high, spec)})"
                    for text, low, high in zip(tips, lows[group], highs[group], strict=True)
                ]
                rule = {"type": "rule", "color": color if self.dots else style.INK, "strokeWidth": 1.5}
                ends = {"x": x | {"field": "low"}, "x2": {"field": "high"}}
                marks.append({"mark": rule | shift, "encoding": ends | tip})
            layers.append(style.columns(table) | {"layer": marks})
            legend.append(Key(say(group), color, mark.get("shape", "bar")))
        if self.reference is not None:
            rule = {"type": "rule", "color": style.INK, "strokeDash": [5, 3]}
            layers.append(style.columns({"x": [self.reference]}) | {"mark": rule, "encoding": {"x": x}})
        step = max(len(groups) * (thickness + 1) + 9, 13 * max(map(len, lines), default=0) + 6)
        return Drawing({"height": step * len(labels), "layer": layers}, [key for key in legend if key.label])


def _lines(label: str) -> list[str]:
    wrapped = (textwrap.wrap(part, LABEL_WIDTH, max_lines=2, placeholder="…") for part in label.splitlines())
    return [line for part in wrapped for line in part] or [""]


def _groups(given: Any) -> dict[str, np.ndarray]:
    if given is None:
        return {}
    groups = given if isinstance(given, Mapping) else {"": given}
    return {group: style.numeric(values)[0] for group, values in groups.items()}
