"""The states of Mexico, Peru, the US and Brazil: names, aliases, codes and populations.

`places.csv` lists each country's nation first; docs/reference/data.md gives the sources of its populations.
"""

import csv
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cache, lru_cache
from importlib.resources import files

from brote.errors import InputError
from brote.text import Text

UNNAMED = "(no region)"  # rows whose region is empty


@dataclass(frozen=True)
class Region:
    """`aggregate` marks a row such as Nacional or Total, which holds the others."""

    name: str
    code: str | None = None
    population: float | None = None
    aggregate: bool = False
    aliases: tuple[str, ...] = field(default=(), compare=False, repr=False)  # from --places


COUNTRIES = ("MX", "PE", "US", "BR")
# These only propose a total: the counts must bear it out.
_TOTALS = (
    "total totales totals nacional national totalnacional totalgeneral suma grandtotal nationaltotal "
    "grantotal todos todas all sum world overall totale totaal totalt totais gesamt insgesamt summe alle "
    "tous ensemble tutti razem ogolem celkem yhteensa toplam jumlah всего итого 合計 合计 总计"
)
TOTALS = frozenset(_TOTALS.split())
# Places of these names lie in other countries too, so they do not tell the country by themselves.
_ELSEWHERE = {"mexico", "distritofederal", "hidalgo", "durango", "guerrero", "amazonas", "lalibertad"}
_ELSEWHERE |= {"sanmartin", "loreto", "junin", "pasco", "georgia", "florida", "colorado", "montana", "para"}
_ELSEWHERE |= {"washington", "puertorico", "parana", "santacatarina", "acre", "maine", "maryland"}
FEWEST_ABBREVIATIONS = 5  # that tell a country: a few may be any country's, or countries' own codes


@lru_cache(maxsize=1 << 16)
def fold(name: str) -> str:
    """A name without case, accents, spaces or punctuation; a code without leading zeros."""
    plain = name.casefold()
    if not plain.isascii():
        plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", plain))
    plain = re.sub(r"[\s_.,*†'’\-]+", "", plain) or plain
    return (plain.lstrip("0") or "0") if plain.isdigit() else plain


def is_aggregate(name: str) -> bool:
    return fold(name) in TOTALS


def is_grand_total(region: Region) -> bool:
    """Return whether a region is the total of all: not a subtotal, a continent, or a town of that name."""
    return region.aggregate and (is_aggregate(region.name) or region.code in COUNTRIES)


def is_subtotal(name: str) -> bool:
    """As "Total del país" or "Subtotal norte"."""
    return bool(re.match(r"(?i)(sub)?total ", name))


def _is_one_place(name: str) -> bool:
    return not (is_aggregate(name) or is_subtotal(name) or name == UNNAMED)


@cache
def _index(country: str | None) -> dict[str, Region]:
    index: dict[str, Region] = {}
    if country in COUNTRIES:
        for row in csv.DictReader((files("brote.data") / "places.csv").read_text("utf-8").splitlines()):
            if row["country"] == country:
                region = Region(row["name"], row["code"], float(row["population"]), aggregate=not index)
                index |= dict.fromkeys(
                    map(fold, [row["name"], row["code"], *row["aliases"].split("|")]), region
                )
    return index


@cache
def _nations() -> dict[str, str]:
    known = {
        key: c for c in COUNTRIES for key, place in _index(c).items() if place.aggregate and len(key) > 2
    }
    return {key: c for key, c in known.items() if key not in TOTALS} | {
        "mexico": "MX"
    }  # which is also a state


def country_named(name: str | None) -> str | None:
    """Return the code of a country whose states brote knows, if this is its name."""
    return _nations().get(fold(name or ""))


def nation(country: str | None) -> Region | None:
    """Return the whole country, if brote knows it."""
    return next(iter(_index(country).values()), None)


def find(name: str, country: str | None) -> Region | None:
    """The country's state or department, or the nation, with this name, alias or code."""
    return _index(country).get(fold(name))


def are_places_of(names: Iterable[str], country: str | None) -> bool:
    """Return whether most names are the country's states, and not namesakes or other numbered places."""
    named = [name for name in names if _is_one_place(name)]
    found = sum(find(name, country) is not None for name in named)
    numbered = country in ("US", "BR") and all(name.isdecimal() for name in named)  # their codes skip numbers
    return found >= (0.9 if numbered else 0.5) * len(named)


def infer_country(names: Iterable[str]) -> str | None:
    """Return the country that these names make certain, if any."""
    given = [name for name in names if _is_one_place(name)]
    named = [name for name in given if not fold(name).isdigit()]
    if named == ["US"] and len(given) > 1 and are_places_of(given, "US"):
        return "US"  # the forecast hubs' codes
    certain = []
    for country in COUNTRIES:
        known = [(fold(name), place) for name in named if (place := find(name, country))]
        states = [name for name, place in known if not (place.aggregate and place.code == country)]
        telling = [name for name in states if name not in _ELSEWHERE and (len(name) > 3 or name == "ica")]
        most = len(known) == len(named) or len(known) >= max(3, 0.75 * len(named))
        if most and (telling or len(states) >= FEWEST_ABBREVIATIONS):
            certain.append((len(known), bool(telling), country))
    best = [country for *rank, country in certain if tuple(rank) == max(certain)[:2]]
    return best[0] if len(best) == 1 else None


def country_code(country: str) -> str:
    """The two-letter ISO code for a code, or for a country's name in English or Spanish."""
    if country.strip().upper() in COUNTRIES:
        return country.strip().upper()
    codes = _country_codes()
    if fold(country) not in codes:
        raise InputError(
            Text('"{country}" is not a country.', country=str(country)),
            Text("Give its two-letter ISO code, such as MX, PE or CO."),
        )
    return codes[fold(country)]


@cache
def _country_codes() -> dict[str, str]:
    from babel import Locale
    from babel.core import get_global

    known = [item for lang in ("es", "en") for item in Locale(lang).territories.items() if item[0].isalpha()]
    codes = {fold(name): code for code, name in known} | {code.lower(): code for code, _ in known}
    aliases = get_global("territory_aliases").items()
    return {alias.lower(): new[0] for alias, new in aliases if alias.isalpha() and len(new) == 1} | codes


def names(country: str) -> list[str]:
    """The country's states or departments."""
    return list(dict.fromkeys(place.name for place in _index(country).values() if not place.aggregate))
