"""Lines, bands and points, by date or by number."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from brote.reporting.charts import style
from brote.reporting.charts.layers import Band, Layer, Line, Marker, Points, Threshold
from brote.reporting.charts.style import Drawing, Key, Spec
from brote.text import Language

LEVEL_MARKERS = 6  # more labels than this collide on a phone
BAND_OPACITY = 0.18


@dataclass(frozen=True, eq=False)
class Plot:
    """Layers over one pair of axes. `y_max` cuts off a band that would flatten everything else."""

    layers: Sequence[Layer]
    _: KW_ONLY
    x_title: str = ""
    y_title: str = ""
    markers: Sequence[Marker] = ()
    thresholds: Sequence[Threshold] = ()
    log: bool = False
    percent: bool = False
    zero: bool = True
    y_max: float | None = None
    y_reach: float = 0  # the axis goes at least this high, so that several charts share it
    height: int | None = None

    def draw(self, say: Language, small: bool = False) -> Drawing:
        xs = [style.numeric(layer.x) for layer in self.layers]
        dated = any(is_date for _, is_date in xs)
        ys = [_heights(layer, self.log) for layer in self.layers]
        y_dated = any(is_date for _, is_date in ys)
        first, last = style.extent(*(x for x, _ in xs))
        bottom, top = style.extent(*(values for table, _ in ys for values in table.values()))
        monthly = dated and last > first and all(_month_starts(x) for x, _ in xs)
        x_axis = style.axis("x", say(self.x_title), span=last - first, dated=dated, monthly=monthly)
        x_axis["scale"]["padding"] = 5  # pixels, so that the first and last points are whole
        y_axis = self._y_axis(say, bottom, top, y_dated)
        keys = _keys(self.layers, say)

        layers = []
        for layer, key, (x, _), (heights, _) in zip(self.layers, keys, xs, ys, strict=True):
            table = {"x": style.listed(x, 7), **{name: style.listed(y) for name, y in heights.items()}}
            faint = isinstance(layer, Line) and layer.faint
            layers.append(
                style.columns(table, (["x"] if dated else []) + (list(heights) if y_dated else []))
                | {"layer": _marks(layer, key, x_axis, y_axis, len(x), small)}
                | ({} if faint else {"description": key.label})  # the tooltip lists the described layers
            )
        places = [(float(style.numeric([marker.x])[0][0]), say(marker.label)) for marker in self.markers]
        places = [(x, label) for x, label in places if first <= x <= last]
        if places:
            layers.append(marker_layer(places, x_axis, dated, (first, last)))
        if self.thresholds:
            layers.append(self._threshold_layer(say, y_axis))
        hover = {"dated": dated, "datedY": y_dated, "percent": self.percent, "title": say(self.x_title)}
        spec = {"height": self.height or (150 if small else 260), "layer": layers, "usermeta": hover}
        return Drawing(spec, _legend(keys))

    def _y_axis(self, say: Language, bottom: float, top: float, dated: bool) -> Spec:
        span = max(abs(bottom), abs(top)) if self.zero and not dated else top - bottom
        y = style.axis("y", say(self.y_title), span=span, dated=dated, percent=self.percent, across=False)
        if dated:
            return y
        y["scale"] = {"type": "log", "nice": False} if self.log else {"zero": self.zero}
        if self.log:
            y["axis"]["format"] = "~%" if self.percent else ",~r"
            powers = np.arange(np.ceil(np.log10(bottom or 1)), np.floor(np.log10(top or 1)) + 1)
            if len(powers) >= 3:
                y["axis"]["values"] = [10.0**power for power in powers[:: 1 + len(powers) // 8]]
        elif self.y_max is not None and top > self.y_max > bottom:
            y["scale"] |= {"domainMax": float(self.y_max), "nice": False}
        elif self.y_reach and self.y_reach >= top:
            y["scale"]["domainMax"] = float(self.y_reach)
        elif top == bottom == 0 and not self.thresholds:
            y["scale"]["domainMax"] = 1
        return y

    def _threshold_layer(self, say: Language, y_axis: Spec) -> Spec:
        table = {
            "y": style.listed(np.array([line.y for line in self.thresholds], dtype=float), 7),
            "text": [say(line.label) for line in self.thresholds],
        }
        rule = {"type": "rule", "color": style.INK, "strokeDash": [5, 3]}
        text = {"type": "text", "align": "left", "x": 4, "dy": -7, "color": style.INK, "fontSize": 11}
        return style.columns(table) | {
            "layer": [
                {"mark": rule, "encoding": {"y": y_axis}},
                {"mark": text, "encoding": {"y": y_axis, "text": {"field": "text"}}},
            ]
        }


def marker_layer(
    places: Sequence[tuple[float, str]], x_axis: Spec, dated: bool, ends: Sequence[float]
) -> Spec:
    """Vertical lines. A few have level labels, each on its own row; many have upright ones where they fit."""
    xs, labels = zip(*sorted(places), strict=True)
    across = (np.array(xs) - ends[0]) / ((ends[-1] - ends[0]) or 1)
    few = len(places) <= LEVEL_MARKERS
    rule = {"type": "rule", "color": style.GREY, "strokeDash": [3, 3], "opacity": 0.9 if few else 0.4}
    text: Spec = {"type": "text", "color": style.INK, "fontSize": 11}
    if few:
        text |= {
            "align": {"expr": "datum.across < 0.5 ? 'left' : 'right'"},
            "dx": {"expr": "datum.across < 0.5 ? 4 : -4"},
            "y": {"expr": "6 + 13 * datum.row"},
            "limit": {"expr": "width / 2"},
        }
    else:
        text |= {"angle": 270, "align": "right", "y": 0, "dy": -6, "limit": 100, "fontSize": 10}
        text |= {"color": style.GREY, "opacity": {"expr": "width > 500 && datum.room * width > 9 ? 1 : 0"}}
    table = {"x": list(xs), "text": list(labels), "row": list(range(len(xs))), "across": style.listed(across)}
    table["room"] = style.listed(np.diff(across, prepend=0))
    marks = [
        {"mark": rule, "encoding": {"x": x_axis}},
        {"mark": text, "encoding": {"x": x_axis, "text": {"field": "text"}}},
    ]
    return style.columns(table, ["x"] if dated else []) | {"layer": marks, "description": ""}


def _month_starts(days: np.ndarray) -> bool:
    dates = days[np.isfinite(days)].astype(int).astype("datetime64[D]")
    return bool((dates == dates.astype("datetime64[M]")).all())


def _heights(layer: Layer, log: bool) -> tuple[dict[str, np.ndarray], bool]:
    given = {name: getattr(layer, name, None) for name in ("y", "low", "high")}
    found = {name: style.numeric(values) for name, values in given.items() if values is not None}
    table = {name: values for name, (values, _) in found.items()}
    if log:
        table = {name: np.where(values > 0, values, np.nan) for name, values in table.items()}
        if "low" in table:  # a band that reaches zero runs down to the least value that the layer shows
            floor, _ = style.extent(*table.values())
            table["low"] = np.where(np.isnan(table["low"]) & (table["high"] > 0), floor, table["low"])
    return table, any(dated for _, dated in found.values())


def _keys(layers: Sequence[Layer], say: Language) -> list[Key]:
    places: dict[str, int] = {}
    choices = [
        places.setdefault(layer.label, len(places)) if layer.color is None else layer.color
        for layer in layers
    ]
    lines = {choice for choice, layer in zip(choices, layers, strict=True) if isinstance(layer, Line)}
    keys = []
    for layer, choice in zip(layers, choices, strict=True):
        label, color = say(layer.label), style.colour(choice)
        if isinstance(layer, Band):
            keys.append(Key(label, color, "band", opacity=layer.opacity))
        elif isinstance(layer, Points):
            keys.append(Key(label, color, "circle"))
        else:
            dash: tuple[int, ...] = style.DASHES[1] if layer.dashed else ()
            if layer.dashed is None and not layer.faint and len(lines) > 1 and isinstance(choice, int):
                dash = style.DASHES[choice % len(style.DASHES)]
            keys.append(Key(label, color, "line" if layer.low is None else "both", dash, BAND_OPACITY))
    return keys


def _legend(keys: Sequence[Key]) -> list[Key]:
    first: dict[str, Key] = {}
    for key in keys:
        first.setdefault(key.label, key)
    return [key for label, key in first.items() if label]


def _marks(layer: Layer, key: Key, x: Spec, y: Spec, count: int, small: bool) -> list[Spec]:
    # In the order given, so that one layer can hold many curves with gaps between them.
    gaps = {"invalid": "break-paths-filter-domains", "order": False}
    marks: list[Spec] = []
    if layer.low is not None:
        spread = {"x": x, "y": y | {"field": "low"}, "y2": {"field": "high"}}
        if isinstance(layer, Points) or count == 1:
            marks.append({"mark": {"type": "rule", "color": key.color}, "encoding": spread})
        else:
            area = {"type": "area", "orient": "vertical", "color": key.color, "opacity": key.opacity, **gaps}
            marks.append({"mark": area, "encoding": spread})
    if isinstance(layer, Points) or (isinstance(layer, Line) and count == 1):
        size = (34 if count <= 60 else 16 if count <= 250 else 8) * (0.6 if small else 1)
        dots = {"type": "circle", "color": key.color, "size": size, "opacity": 0.9 if count <= 250 else 0.6}
        marks.append({"mark": dots, "encoding": {"x": x, "y": y}})
    elif isinstance(layer, Line):
        line: Spec = {"type": "line", "color": key.color, "strokeDash": list(key.dash), "strokeJoin": "round"}
        line |= {"strokeWidth": 0.8, "opacity": 0.45} if layer.faint else {"strokeWidth": 1.8}
        marks.append({"mark": line | gaps, "encoding": {"x": x, "y": y}})
    for mark in marks if "domainMax" in y["scale"] else ():
        mark["mark"]["clip"] = True
    return marks
