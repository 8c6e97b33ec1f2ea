"""What a `Plot` is made of.

Layers with one label share a colour and an entry in the legend; an empty label has no entry. `color` is a
place in the palette, "grey" or "black"; left out, each new label takes the next colour.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from typing import Any

from brote.text import Text


@dataclass(frozen=True, eq=False)
class Line:
    """A curve, with its band if `low` and `high` are given. Lines of several colours differ in dashes too."""

    x: Any
    y: Any
    label: str = ""
    low: Any = None
    high: Any = None
    _: KW_ONLY
    color: int | str | None = None
    dashed: bool | None = None
    faint: bool = False  # thin and without a tooltip, for many draws in one layer with NaN between them


@dataclass(frozen=True, eq=False)
class Band:
    x: Any
    low: Any
    high: Any
    label: str = ""
    _: KW_ONLY
    color: int | str | None = None
    opacity: float = 0.18


@dataclass(frozen=True, eq=False)
class Points:
    """Data, with error bars if `low` and `high` are given. List them first to draw them under the bands."""

    x: Any
    y: Any
    label: str = ""
    low: Any = None
    high: Any = None
    _: KW_ONLY
    color: int | str | None = "grey"


@dataclass(frozen=True)
class Marker:
    """A vertical line. Its label is written out where there is room, and is always in the tooltip."""

    x: Any
    label: str = ""


@dataclass(frozen=True)
class Threshold:
    """A horizontal line, such as a capacity or R = 1."""

    y: float
    label: str = ""


Layer = Line | Band | Points


def fan(x: Any, quantiles: Mapping[float, Any], label: str, *, color: int | str = 1) -> list[Layer]:
    """The median with its 50% and 95% bands, from the levels 0.025, 0.25, 0.5, 0.75 and 0.975."""
    return [
        Band(x, quantiles[0.025], quantiles[0.975], Text("95% interval"), color=color, opacity=0.16),
        Band(x, quantiles[0.25], quantiles[0.75], Text("50% interval"), color=color, opacity=0.32),
        Line(x, quantiles[0.5], label, color=color, dashed=False),
    ]
