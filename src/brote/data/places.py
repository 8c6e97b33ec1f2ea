"""Mexico's states and Peru's departments: names, aliases, codes and populations."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, lru_cache

from brote.errors import InputError

UNNAMED = "(no region)"  # rows whose region is empty


@dataclass(frozen=True)
class Region:
    """`aggregate` marks a row such as Nacional or Total, which holds the others."""

    name: str
    code: str | None = None
    population: float | None = None
    aggregate: bool = False


# Name, population, aliases. A place's code is its position: INEGI's in Mexico, INEI's ubigeo in Peru.
_PLACES = {
    # CONAPO's projection for mid-2020, as the Secretaría de Salud used it for its rates.
    "MX": [
        ("Nacional", 127_792_286, "Estados Unidos Mexicanos|República Mexicana"),
        ("Aguascalientes", 1_434_635, "Ags|MX-AGU"),
        ("Baja California", 3_634_868, "BC|Baja California Norte|MX-BCN"),
        ("Baja California Sur", 804_708, "BCS|MX-BCS"),
        ("Campeche", 1_000_617, "Camp|MX-CAM"),
        ("Coahuila", 3_218_720, "Coahuila de Zaragoza|Coah|MX-COA"),
        ("Colima", 785_153, "Col|MX-COL"),
        ("Chiapas", 5_730_367, "Chis|MX-CHP"),
        ("Chihuahua", 3_801_487, "Chih|MX-CHH"),
        ("Ciudad de México", 9_018_645, "Distrito Federal|CDMX|DF|Mexico City|Cd de México|MX-CMX|MX-DIF"),
        ("Durango", 1_868_996, "Dgo|MX-DUR"),
        ("Guanajuato", 6_228_175, "Gto|MX-GUA"),
        ("Guerrero", 3_657_048, "Gro|MX-GRO"),
        ("Hidalgo", 3_086_414, "Hgo|MX-HID"),
        ("Jalisco", 8_409_693, "Jal|MX-JAL"),
        ("Estado de México", 17_427_790, "México|Edomex|Edo de México|State of Mexico|Mexico State|MX-MEX"),
        ("Michoacán", 4_825_401, "Michoacán de Ocampo|Mich|MX-MIC"),
        ("Morelos", 2_044_058, "Mor|MX-MOR"),
        ("Nayarit", 1_288_571, "Nay|MX-NAY"),
        ("Nuevo León", 5_610_153, "NL|MX-NLE"),
        ("Oaxaca", 4_143_593, "Oax|MX-OAX"),
        ("Puebla", 6_604_451, "Pue|MX-PUE"),
        ("Querétaro", 2_279_637, "Querétaro de Arteaga|Qro|MX-QUE"),
        ("Quintana Roo", 1_723_259, "QRoo|MX-ROO"),
        ("San Luis Potosí", 2_866_142, "SLP|MX-SLP"),
        ("Sinaloa", 3_156_674, "Sin|MX-SIN"),
        ("Sonora", 3_074_745, "Son|MX-SON"),
        ("Tabasco", 2_572_287, "Tab|MX-TAB"),
        ("Tamaulipas", 3_650_602, "Tamps|MX-TAM"),
        ("Tlaxcala", 1_380_011, "Tlax|MX-TLA"),
        ("Veracruz", 8_539_862, "Veracruz de Ignacio de la Llave|Veracruz Llave|Ver|MX-VER"),
        ("Yucatán", 2_259_098, "Yuc|MX-YUC"),
        ("Zacatecas", 1_666_426, "Zac|MX-ZAC"),
    ],
    # INEI's estimate for 30 June 2020.
    "PE": [
        ("Nacional", 32_625_948, "Perú"),
        ("Amazonas", 426_806, "PE-AMA"),
        ("Áncash", 1_180_638, "PE-ANC"),
        ("Apurímac", 430_736, "PE-APU"),
        ("Arequipa", 1_497_438, "PE-ARE"),
        ("Ayacucho", 668_213, "PE-AYA"),
        ("Cajamarca", 1_453_711, "PE-CAJ"),
        ("Callao", 1_129_854, "El Callao|Provincia Constitucional del Callao|Prov Const del Callao|PE-CAL"),
        ("Cusco", 1_357_075, "Cuzco|PE-CUS"),
        ("Huancavelica", 365_317, "PE-HUV"),
        ("Huánuco", 760_267, "PE-HUC"),
        ("Ica", 975_182, "PE-ICA"),
        ("Junín", 1_361_467, "PE-JUN"),
        ("La Libertad", 2_016_771, "PE-LAL"),
        ("Lambayeque", 1_310_785, "PE-LAM"),
        ("Lima", 10_628_470, "PE-LIM"),
        ("Loreto", 1_027_559, "PE-LOR"),
        ("Madre de Dios", 173_811, "PE-MDD"),
        ("Moquegua", 192_740, "PE-MOQ"),
        ("Pasco", 271_904, "PE-PAS"),
        ("Piura", 2_047_954, "PE-PIU"),
        ("Puno", 1_237_997, "PE-PUN"),
        ("San Martín", 899_648, "PE-SAM"),
        ("Tacna", 370_974, "PE-TAC"),
        ("Tumbes", 251_521, "PE-TUM"),
        ("Ucayali", 589_110, "PE-UCA"),
    ],
}
_AGGREGATES = {"total", "totales", "totals", "nacional", "national", "totalnacional", "totalgeneral", "suma"}
_AGGREGATES |= {
    "grandtotal",
    "nationaltotal",
    "grantotal",
    "todos",
    "todas",
    "all",
    "sum",
    "world",
    "overall",
}
# Places of these names lie in other countries too, so they do not tell the country by themselves.
_ELSEWHERE = {"mexico", "distritofederal", "hidalgo", "durango", "guerrero", "amazonas", "lalibertad"}
_ELSEWHERE |= {"sanmartin", "loreto", "junin", "pasco"}


@lru_cache(maxsize=1 << 16)
def fold(name: str) -> str:
    """A name without case, accents, spaces or punctuation; a code without leading zeros."""
    plain = name.casefold()
    if not plain.isascii():
        plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", plain))
    plain = re.sub(r"[\s_.,*†'’\-]+", "", plain) or plain
    return (plain.lstrip("0") or "0") if plain.isdigit() else plain


def is_aggregate(name: str) -> bool:
    return fold(name) in _AGGREGATES


def words_for_a_total(cells: Iterable[str]) -> set[str]:
    """Those that hold beside these cells, folded. With its code or Mérida listed, Suma is Yucatán's town."""
    has_town = any(fold(cell) in ("31072", "merida") for cell in cells)
    return _AGGREGATES - {"suma"} if has_town else _AGGREGATES


def is_grand_total(region: Region) -> bool:
    """The total of all regions: not a subtotal, a continent, or a town with a total's name."""
    return region.aggregate and is_aggregate(region.name)


def is_subtotal(name: str) -> bool:
    """As "Total del país" or "Subtotal norte"."""
    return bool(re.match(r"(?i)(sub)?total ", name))


def _is_one_place(name: str) -> bool:
    return not (is_aggregate(name) or is_subtotal(name) or name == UNNAMED)


@cache
def _index(country: str | None) -> dict[str, Region]:
    index: dict[str, Region] = {}
    for number, (name, population, aliases) in enumerate(_PLACES.get(country or "", [])):
        region = Region(name, f"{number:02}", float(population), aggregate=number == 0)
        index |= dict.fromkeys(map(fold, [name, str(number), *aliases.split("|")]), region)
    return index


def find(name: str, country: str | None) -> Region | None:
    """The country's state or department, or the nation, with this name, alias or code."""
    return _index(country).get(fold(name))


def are_places_of(names: Iterable[str], country: str | None) -> bool:
    """Whether most names are the country's states, and not towns or countries that share a name with one."""
    found = [find(name, country) is not None for name in names if _is_one_place(name)]
    return 2 * sum(found) >= len(found)


def infer_country(names: Iterable[str]) -> str | None:
    """The country that these names make certain, if any."""
    named = [name for name in names if not fold(name).isdigit() and _is_one_place(name)]
    for country in _PLACES:
        known = [fold(name) for name in named if find(name, country)]
        telling = [name for name in known if name not in _ELSEWHERE and (len(name) > 3 or name == "ica")]
        if telling and (len(known) == len(named) or len(known) >= max(3, 0.75 * len(named))):
            return country
    return None


def country_code(country: str) -> str:
    """The two-letter ISO code for a code, or for a country's name in English or Spanish."""
    if country.strip().upper() in _PLACES:
        return country.strip().upper()
    codes = _country_codes()
    if fold(country) not in codes:
        raise InputError(f'"{country}" is not a country. Give its two-letter ISO code, such as MX, PE or CO.')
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
    return [name for name, _, _ in _PLACES.get(country, [])[1:]]
