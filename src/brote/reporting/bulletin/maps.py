"""A map of places as SVG: a square tile for each, or their outlines."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from html import escape

import numpy as np

from brote.data import places
from brote.reporting.charts.style import INK
from brote.reporting.page import Svg
from brote.reporting.pictures import UNPRINTABLE
from brote.routine import Outline
from brote.text import Language

# Each state near its neighbours, by its customary or ISO abbreviation.
TILES = {
    "MX": """
        BC  Son Chih Coah NL   .     .    .    .
        BCS Sin Dgo  Zac  SLP  Tamps .    .    .
        .   Nay Ags  Gto  Qro  Hgo   .    .    Yuc
        .   Jal Mich Mex  CDMX Tlax  Ver  Camp QRoo
        .   Col .    Gro  Mor  Pue   Tab  .    .
        .   .   .    .    .    Oax   Chis .    .
    """,
    "PE": """
        TUM .   AMA LOR .
        PIU CAJ SAM .   .
        LAM LAL HUC UCA .
        .   ANC PAS .   .
        CAL LIM JUN CUS MDD
        .   HUV AYA APU PUN
        .   .   ICA ARE MOQ
        .   .   .   .   TAC
    """,
    "BR": """
        .  .  RR AP .  .  .
        .  AM PA MA PI CE RN
        AC RO MT TO BA PE PB
        .  .  MS GO DF SE AL
        .  .  PR SP MG ES .
        .  .  SC .  RJ .  .
        .  .  RS .  .  .  .
    """,
    "US": """
        AK .  .  .  .  .  .  .  .  .  ME
        .  .  .  .  .  .  .  .  .  VT NH
        WA ID MT ND MN WI MI .  NY MA RI
        OR NV WY SD IA IL IN OH PA NJ CT
        CA UT CO NE MO KY WV VA MD DE .
        .  AZ NM KS AR TN NC SC DC .  .
        .  .  .  OK LA MS AL GA .  .  .
        HI .  .  TX .  .  .  .  FL .  PR
    """,
}
WIDTH, TALLEST = 400, 290  # pixels
LINE, LETTER = 18, 6.6  # of the legend


@dataclass(frozen=True)
class Shade:
    """A class of places, as the legend names it."""

    label: str
    fill: str
    dark: bool = False  # so that its text is white


@dataclass(frozen=True)
class Mark:
    """How one place is drawn. `sign` is an arrow or nothing, and `tip` shows under the pointer."""

    shade: Shade
    sign: str
    tip: str


def tiles_of(regions: Iterable[str], country: str | None) -> dict[tuple[int, int], tuple[str, str | None]]:
    """Each tile's abbreviation and region, by column and row; none unless most regions have one."""
    regions = list(regions)
    own = {place.name: name for name in regions if (place := places.find(name, country))}
    tiles = {}
    for row, line in enumerate(TILES.get(country or "", "").strip().splitlines()):
        for column, word in enumerate(line.split()):
            if word != "." and (
                place := places.find(f"{country}-{word}", country) or places.find(word, country)
            ):
                tiles[column, row] = word, own.get(place.name)
    placed = sum(region is not None for _, region in tiles.values())
    return tiles if placed > max(1, len(regions) / 2) else {}


def tile_map(
    tiles: Mapping[tuple[int, int], tuple[str, str | None]],
    marks: Mapping[str, Mark],
    legend: Sequence[Shade],
) -> Svg:
    """A map on which every place has the same size, so that a small, crowded one is not overlooked."""
    columns, rows = np.max(list(tiles), axis=0) + 1
    wide = min(WIDTH / columns, 52)
    tall, left = min(wide, TALLEST / rows), (WIDTH - columns * wide) / 2

    def draw(say: Language) -> str:
        parts = []
        for (column, row), (word, region) in tiles.items():
            mark, x, y = marks.get(region or ""), left + (column + 0.5) * wide, (row + 0.5) * tall
            sign = mark.sign if mark else ""
            box = f'x="{x - wide / 2 + 1:.1f}" y="{y - tall / 2 + 1:.1f}"'
            box += f' width="{wide - 2:.1f}" height="{tall - 2:.1f}"'
            parts.append(
                f'<g>{_tip(mark, say)}<rect {box} rx="3" {_paint(mark)}/>'
                f'<g fill="{"#fff" if mark and mark.shade.dark else INK}" text-anchor="middle">'
                f'<text x="{x:.1f}" y="{y + (-1 if sign else 4):.1f}">{word}</text>'
                f'<text x="{x:.1f}" y="{y + 11:.1f}" font-size="11">{sign}</text></g></g>'
            )
        return _framed(parts, rows * tall, legend, say)

    return Svg(draw)


def outline_map(outlines: Sequence[Outline], marks: Mapping[str, Mark], legend: Sequence[Shade]) -> Svg:
    """A map of the outlines, framed on those that have counts. They bear their names, where most fit."""
    shown = np.concatenate(
        [ring for outline in outlines if outline.region in marks for ring in outline.rings]
    )
    degrees = bool((np.abs(shown) <= [360, 90]).all())  # else they are already projected
    across_the_date_line = degrees and np.ptp(shown[:, 0] % 360) < np.ptp(shown[:, 0]) - 1
    squeeze = max(np.cos(np.radians((shown[:, 1].min() + shown[:, 1].max()) / 2)), 0.1) if degrees else 1.0

    def flat(points: np.ndarray) -> np.ndarray:
        return np.column_stack(
            [(points[:, 0] % 360 if across_the_date_line else points[:, 0]) * squeeze, -points[:, 1]]
        )

    corner, size = flat(shown).min(axis=0), np.maximum(np.ptp(flat(shown), axis=0), 1e-9)
    scale = min((WIDTH - 4) / size[0], (TALLEST - 4) / size[1])
    shift, height = np.array([(WIDTH - scale * size[0]) / 2, 2]), scale * size[1] + 4

    def pixels(ring: np.ndarray) -> np.ndarray:
        return np.asarray((flat(ring) - corner) * scale + shift)

    def path(ring: np.ndarray) -> str:
        """In half pixels, without the points that then fall together."""
        points = np.round(2 * pixels(ring)).clip(-1e6, 1e6).astype(int)
        steps = np.diff(points, axis=0)
        steps = steps[steps.any(axis=1)]
        return "M{} {}l{}z".format(*points[0], " ".join(map(str, steps.ravel()))) if len(steps) > 2 else ""

    paths = ["".join(map(path, outline.rings)) for outline in outlines]
    names = [
        _name(outline.region, list(map(pixels, outline.rings)), marks[outline.region].shade)
        for outline in outlines
        if outline.region is not None and outline.region in marks
    ]
    if 2 * names.count("") > len(names):  # a few names would draw the eye to places for their size alone
        names = []

    def draw(say: Language) -> str:
        parts = [f'<svg width="{WIDTH}" height="{height:.0f}"><g transform="scale(.5)" fill-rule="evenodd">']
        for outline, shape in zip(outlines, paths, strict=True):
            mark = marks.get(outline.region or "")
            parts.append(f'<path d="{shape}" {_paint(mark)}>{_tip(mark, say)}</path>')
        return _framed([*parts, "</g>", *names, "</svg>"], height, legend, say)

    return Svg(draw)


def _name(name: str, rings: Sequence[np.ndarray], shade: Shade) -> str:
    """A place's name, as near to its middle as it fits within its outline; or nothing."""
    main, half = max(rings, key=lambda ring: np.ptp(ring, axis=0).prod()), LETTER * len(name) / 2
    if np.ptp(main[:, 0]) < 2 * half:
        return ""
    start = np.concatenate(rings)
    end = np.concatenate([np.roll(ring, -1, axis=0) for ring in rings])

    def stretches(y: float) -> np.ndarray:
        """The left and right ends of each part of a level line that lies inside."""
        crosses = (start[:, 1] > y) != (end[:, 1] > y)
        a, b = start[crosses], end[crosses]
        return np.sort(a[:, 0] + (y - a[:, 1]) * (b[:, 0] - a[:, 0]) / (b[:, 1] - a[:, 1])).reshape(-1, 2)

    for share in (0.5, 0.4, 0.6, 0.3, 0.7):
        y = main[:, 1].min() + share * np.ptp(main[:, 1])
        above, below = stretches(y - LINE / 3)[:, None], stretches(y + LINE / 3)
        left, right = np.maximum(above[..., 0], below[:, 0]), np.minimum(above[..., 1], below[:, 1])
        if (right - left).max(initial=0) >= 2 * half:
            x = (left + right).flat[(right - left).argmax()] / 2
            return (
                f'<text x="{x:.1f}" y="{y + 4:.1f}" fill="{"#fff" if shade.dark else INK}" '
                f'text-anchor="middle" pointer-events="none">{escape(UNPRINTABLE.sub(" ", name))}</text>'
            )
    return ""


def _paint(mark: Mark | None) -> str:
    return f'fill="{mark.shade.fill}" stroke="#8d96a1"' if mark else 'fill="none" stroke="#dde2e8"'


def _tip(mark: Mark | None, say: Language) -> str:
    return f"<title>{escape(UNPRINTABLE.sub(' ', say(mark.tip)))}</title>" if mark else ""


def _framed(parts: Sequence[str], height: float, legend: Sequence[Shade], say: Language) -> str:
    """The whole picture, with the legend under the map."""
    keys, x, y = [], 0.0, height + 8
    for shade in legend:
        label = say(shade.label)
        if x and x + 18 + LETTER * len(label) > WIDTH:
            x, y = 0, y + LINE
        keys.append(
            f'<rect x="{x + 1:.0f}" y="{y:.0f}" width="12" height="12" fill="{shade.fill}" stroke="#8d96a1"/>'
            f'<text x="{x + 18:.0f}" y="{y + 11:.0f}" fill="{INK}">{escape(label)}</text>'
        )
        x += 28 + LETTER * len(label)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {y + LINE:.0f}" role="img" '
        'font-size="12.5" '
        f'font-family="Helvetica, Arial, Liberation Sans, sans-serif">{"".join([*parts, *keys])}</svg>'
    )
