"""Groups within a count, such as ages and sexes: what their names mean, and how they nest."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from brote.data import vocabulary as v
from brote.data.places import fold
from brote.errors import InputError
from brote.text import Text

Band = tuple[float, float]  # from this age, up to but not including that one
OLDEST = 120
UNKNOWN = "unknown"  # the group of people whose cell is empty
_BELOW = re.compile(r"[<≤]|\b(under|less|below|lt|menor\w*|menos|hasta|ate|unter|bis|moins|meno)\b")
_ABOVE = re.compile(
    r"[>≥+]|\b(over|more|above|older|plus|up|ge|m[aá]s|mais|mayor\w*|ab|[uü]ber|[aä]lter|oltre)\b"
)
_MONTHS = re.compile(r"\b(months?|mo|mes(es|i)?|mois|monate?)\b")
_SEXES = (
    "m f h w male female males females men women man woman hombre hombres mujer mujeres masculino femenino "
    "feminino homens mulheres homme hommes femme femmes masculin feminin mannlich weiblich manner frauen "
    "maschi femmine maschio femmina uomini donne mannen vrouw vrouwen kvinnor kvinner menn miehet naiset "
    "varones"
)
_SEX_NAMES = frozenset(_SEXES.split())
_EVERYONE = {"both", "ambos", "bothsexes", "ambossexos", "allages", "todaslasedades", "persons"}


@lru_cache(maxsize=1 << 12)
def _band(name: str) -> Band | None:
    text = re.sub(r"_|(?<=[^\W\d])(?=\d)|(?<=\d)(?=[^\W\d])", " ", name.lower()[:60])
    numbers = [float(number) for number in re.findall(r"\d+(?:\.\d+)?", text)]
    if not 1 <= len(numbers) <= 2 or max(numbers) > 150:
        return None
    low, high = numbers[0], numbers[-1] + (1 if numbers[-1].is_integer() else 0.01)
    if len(numbers) == 1 and _ABOVE.search(text):
        high = math.inf
    elif len(numbers) == 1 and _BELOW.search(text):
        low, high = 0, high if re.search("≤|<=|hasta|ate|bis", text) else low
    elif len(numbers) == 1:
        low, high = math.floor(low), math.floor(low) + 1
    if _MONTHS.search(text):
        low, high = low / 12, high / 12
    return (low, math.inf if high >= OLDEST else round(high, 2)) if low < min(high, OLDEST) else None


def bands(names: Sequence[str]) -> list[Band | None]:
    """Return the ages that each name covers. Of 0-5 beside 5-10, the first ends before the fifth birthday."""
    found = [_band(name) for name in names]
    starts = {band[0] for band in found if band}
    wide = [band for band in found if band and band[1] - band[0] > 1 and band[1] < math.inf]
    if sum(high - 1 in starts for _, high in wide) > sum(high in starts for _, high in wide):
        return [(band[0], band[1] - 1) if band in wide and band else band for band in found]
    return found


def are_ages(names: Sequence[str]) -> bool:
    """Return whether most names are ranges of age that follow one another."""
    ranges = [band for band in bands(names[:200]) if band and band[1] - band[0] != 1]
    ends = {high for _, high in ranges}
    return (
        len(ranges) >= max(2, len(names) / 2) and 2 * sum(low in ends for low, _ in ranges) >= len(ranges) - 1
    )


def is_sex(name: str) -> bool:
    return fold(name) in _SEX_NAMES


def are_sexes(names: Sequence[str]) -> bool:
    return sum(map(is_sex, names)) >= 2 and len(names) <= 6


def is_everyone(name: str) -> bool:
    """Return whether a name proposes all sexes or all ages together."""
    return fold(name) in _EVERYONE


def youngest_first(name: str) -> tuple[Band, str]:
    """Return a key that sorts ages from the youngest, and other names after them."""
    return _band(name) or (OLDEST, 0), name


def is_age(dimension: str) -> bool:
    return bool(v.words(dimension) & v.AGE)


def age_names(names: Sequence[str]) -> list[str]:
    """Return ages written as 7, 0-4 or 60+. A name that is so already, or is no age, is kept."""
    written = []
    for name, band in zip(names, bands(names), strict=True):
        if band is None or (re.fullmatch(r"\d+(-\d\d?|\+)?|[\d.]+-0?\d\.\d+", name) and band == _band(name)):
            written.append(name or UNKNOWN)
            continue
        low, high = band
        last = high - 1 if float(high).is_integer() and float(low).is_integer() else high - 0.01
        written.append(
            f"{low:g}+" if high == math.inf else f"{low:g}" if last == low else f"{low:g}-{last:g}"
        )
    return written


def assign(names: Sequence[str], groups: Sequence[str]) -> list[str | None]:
    """Return the group that holds each name: itself, or the band of age around it. None if there is none."""
    own = {fold(group) if not _band(group) else group: group for group in groups}
    targets = [(group, band) for group, band in zip(groups, bands(groups), strict=True) if band]

    def holder(band: Band | None) -> str | None:
        return next((g for g, (low, high) in targets if band and low <= band[0] and band[1] <= high), None)

    return [
        own.get(name) or own.get(fold(name)) or holder(band)
        for name, band in zip(names, bands(names), strict=True)
    ]


def check_groups(dimension: str, groups: Sequence[str]) -> None:
    """Refuse groups that are empty, repeated or overlapping."""
    ages = sorted(band for band in bands(groups) if band) if is_age(dimension) else []
    overlap = any(a[1] > b[0] for a, b in pairwise(ages))
    if not groups or not all(groups) or len(set(groups)) < len(groups) or overlap:
        raise InputError(
            Text(
                "--groups {dimension}={names} has groups that are empty or overlap.",
                dimension=dimension,
                names=",".join(groups),
            ),
            Text("Write them as in --groups age=0-19,20-59,60+."),
        )


def check_uncut(file: str, dimension: str, names: Sequence[str], groups: Sequence[str]) -> None:
    """Refuse groups that would cut through one of the file's, whose count cannot be shared out."""
    edges = {edge for band in bands(groups) if band for edge in band}
    for name, band in zip(names, bands(names), strict=True):
        if band and any(band[0] < edge < band[1] for edge in edges):
            held = ", ".join(name for name, band in zip(names, bands(names), strict=True) if band)
            raise InputError(
                Text(
                    '{file}: --groups {dimension}={names} cuts through its group "{name}".',
                    file=file,
                    dimension=dimension,
                    names=",".join(groups),
                    name=name,
                ),
                Text("Give groups made of whole ones of the file's: {held}.", held=held),
            )
