"""A user's own list of places, for a country that brote does not know."""

import re

from brote.data import vocabulary as v
from brote.data.containers import Source, open_source
from brote.data.numbers import is_missing, population
from brote.data.options import Options
from brote.data.places import Region, fold
from brote.errors import InputError
from brote.text import Text

_HEADINGS = {
    "name": {"name", "nombre"},
    "code": v.CODE,
    "alias": {"alias", "aliases", "abbreviation"},
    "population": v.POPULATION,
}


def read_places(source: Source) -> dict[str, Region]:
    """Return each place under its folded name, code and aliases.

    A cell may hold several aliases between | or ;, and a place may have a row for each.
    """
    with open_source(source, Options()) as opened:
        sheet = opened.sheet("places")
        at = {
            role: [c for c, name in enumerate(sheet.header) if v.words(name) & words]
            for role, words in _HEADINGS.items()
        }
        if not at["name"]:
            raise InputError(
                Text(
                    '{file} has no column "name". --places takes name, and any of code, alias and '
                    "population.",
                    file=sheet.name,
                )
            )
        cells = sheet.load({column for columns in at.values() for column in columns})
    found: dict[tuple[str, str], Region] = {}
    for row in range(len(cells)):
        name, code, people = (
            cells.text(row, at[role][0]) if at[role] else "" for role in ("name", "code", "population")
        )
        if not name or (not is_missing(people) and population(people) is None):
            column = at["population" if name else "name"][0]
            fault = (
                Text('"{text}" is not a number of people', text=people[:60])
                if name
                else Text("the name is empty")
            )
            raise InputError(
                Text("{place}: {fault}.", place=sheet.place(cells.lines[row], column), fault=fault),
                Text("Correct it."),
            )
        aliases = [
            part.strip() for c in at["alias"] for part in re.split("[|;]", cells.text(row, c)) if part.strip()
        ]
        known = next(
            (found[key] for key in ((fold(name), code), (fold(name), "")) if key in found), Region(name)
        )
        found.pop((fold(name), known.code or ""), None)
        place = Region(
            known.name,
            code or known.code,
            population(people) or known.population,
            aliases=(*known.aliases, *aliases),
        )
        found[fold(name), place.code or ""] = place
    index: dict[str, list[Region]] = {}
    for place in found.values():
        for key in {fold(word) for word in (place.name, place.code or place.name, *place.aliases)}:
            index.setdefault(key, []).append(place)
    return {key: named[0] for key, named in index.items() if len(named) == 1}  # namesakes go by their codes
