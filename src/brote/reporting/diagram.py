"""A model's compartments and flows, as a drawing that reads from left to right."""

import math
from collections.abc import Iterator
from html import escape

from brote.model import Model
from brote.reporting.charts.style import GREY, INK, PALETTE

HEIGHT, ROW, GAP, MARGIN = 34, 74, 70, 56  # pixels: a box's height, a row's, between columns, around all
INFECTED = PALETTE[1]

Point = tuple[float, float]


def flow_diagram(model: Model) -> str:
    columns = _columns(model)
    width = 30 + 9 * min(16, max(map(len, model.compartments)))
    rows = max(map(len, columns))
    centres = {
        name: (MARGIN + width / 2 + across * (width + GAP), MARGIN + ROW * (down + (rows - len(column)) / 2))
        for across, column in enumerate(columns)
        for down, name in enumerate(column)
    }
    size = 2 * MARGIN + len(columns) * (width + GAP) - GAP, 2 * MARGIN + ROW * (rows - 1) + 4
    heads = "".join(
        f'<marker id="head-{colour[1:]}" viewBox="0 0 10 10" refX="9" refY="5" markerWidth="6" '
        f'markerHeight="6" orient="auto"><path d="M0 0L10 5L0 10z" fill="{colour}"/></marker>'
        for colour in (GREY, INFECTED)
    )
    boxes = "".join(_box(name, centre, width, name in model.infected) for name, centre in centres.items())
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {size[0]} {size[1]}" width="{size[0]}" '
        f'height="{size[1]}" role="img" font-family="Helvetica, Arial, sans-serif" font-size="15">'
        f"<title>{escape(model.name)}</title><defs>{heads}</defs>"
        '<rect width="100%" height="100%" fill="white"/>'
        f"{''.join(_arrows(model, centres, width))}{boxes}</svg>"
    )


def _columns(model: Model) -> list[list[str]]:
    """By the fewest flows from a susceptible compartment. Within a column, each stays near its sources."""
    moves = [(flow.source, flow.target) for flow in model.flows.values() if flow.source and flow.target]
    susceptible = {flow.source for flow in model.flows.values() if model.infects(flow)}
    columns: list[list[str]] = []
    waiting = list(model.compartments)
    while waiting:
        column, depth = [name for name in waiting if name in susceptible] or waiting[:1], 0
        while column:
            columns += [[]] * (depth == len(columns))
            columns[depth] = columns[depth] + column
            waiting = [name for name in waiting if name not in column]
            sources = {
                name: [column.index(a) for a, b in moves if b == name and a in column] for name in waiting
            }
            places = {name: sum(found) / len(found) for name, found in sources.items() if found}
            column, depth = sorted(places, key=places.__getitem__), depth + 1
    return columns


def _box(name: str, centre: Point, width: float, infected: bool) -> str:
    x, y = centre
    fill, edge = ("#fdeadb", INFECTED) if infected else ("#eef3f8", GREY)
    label = name if len(name) <= 16 else f"{name[:15]}…"
    return (
        f'<rect x="{x - width / 2}" y="{y - HEIGHT / 2}" width="{width}" height="{HEIGHT}" rx="7" '
        f'fill="{fill}" stroke="{edge}" stroke-width="{2 if infected else 1}"/>'
        f'<text x="{x}" y="{y + 5}" text-anchor="middle" fill="{INK}">{escape(label)}</text>'
    )


def _arrows(model: Model, centres: dict[str, Point], width: float) -> Iterator[str]:
    middle = sum(y for _, y in centres.values()) / len(centres)
    links = [
        (name, flow.source, flow.target, model.infects(flow), False) for name, flow in model.flows.items()
    ]
    links += [(name, *move, False, True) for name, event in model.events.items() for move in event.moves]
    for name, source, target, infection, sudden in links:
        x, y = centres[str(source or target)]
        if source and target:
            path = _curve(centres[source], centres[target], width, 2.5 if sudden else 1, middle)
        else:
            path = f"M{x + 8} {y + HEIGHT / 2}l12 18" if source else f"M{x - 20} {y - HEIGHT / 2 - 18}l12 18"
        colour, dashes = INFECTED if infection else GREY, ' stroke-dasharray="4 3"' * sudden
        yield (
            f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="1.5"{dashes} '
            f'marker-end="url(#head-{colour[1:]})"><title>{escape(name)}</title></path>'
        )


def _curve(start: Point, end: Point, width: float, bulge: float, middle: float) -> str:
    """Straight to the next column. Any other arrow bows out, clear of the boxes between and of its return."""
    (x1, y1), (x2, y2) = start, end
    if math.isclose(x2 - x1, width + GAP):
        lean = max(-9.0, min(9.0, (y2 - y1) / 8))
        return f"M{x1 + width / 2} {y1 + lean}L{x2 - width / 2} {y2 - lean}"
    if x1 == x2:
        side = 1 if y2 > y1 else -1
        if abs(y2 - y1) == ROW:
            return f"M{x1 - side * 6 * bulge} {y1 + side * HEIGHT / 2}V{y2 - side * HEIGHT / 2}"
        edge = x1 - side * width / 2
        out = edge - side * (12 + 8 * bulge + abs(y2 - y1) / 25)
        y1, y2 = y1 + side * 11, y2 - side * 11
        return f"M{edge} {y1}C{out} {y1 + side * 14} {out} {y2 - side * 14} {edge} {y2}"
    side = 1 if (y1 + y2, x1) < (2 * middle, x2) else -1  # over the top, or under the bottom
    y1, y2 = y1 - side * HEIGHT / 2, y2 - side * HEIGHT / 2
    out = (min(y1, y2) if side > 0 else max(y1, y2)) - side * 40
    return f"M{x1} {y1}C{x1} {out} {x2} {out} {x2} {y2}"
