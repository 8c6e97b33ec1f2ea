"""From the labels in each file to one set of regions, with their country and populations."""

import re
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from brote.data import places
from brote.data import vocabulary as v
from brote.data.counts import Counts
from brote.data.labels import Label
from brote.data.options import Options
from brote.data.places import Region, fold
from brote.errors import InputError
from brote.text import Text


def find_country(files: list[list[Label]], options: Options) -> str | None:
    labels = [label for labels in files for label in labels]
    if stated := next((label.country for label in labels if label.country), None):
        return stated
    named = {label.name: label for label in labels if label.name}
    asked = options.named_regions
    if not named:
        return places.infer_country(asked)
    if all(label.level in (v.COUNTRY, v.PLACE) for label in named.values()):
        # One country, alone or chosen from a file of countries.
        only = asked if len(named) > 1 else list(named)
        stated_so = all(label.level == v.COUNTRY or _is_iso(label) for label in named.values())
        if len(only) == 1 and stated_so:
            with suppress(InputError):
                return places.country_code(only[0])
    asked_in = {
        label.parent
        for label in labels
        if label.level == v.STATE and fold(label.name or "") in map(fold, asked)
    }
    if len(asked_in) == 1 and (
        known := places.country_named(asked_in.pop())
    ):  # a state, in a file of many countries
        return known
    states = [name for name, label in named.items() if v.COUNTRY < label.level <= v.STATE]
    parents = {label.parent for label in labels if label.parent}
    country = places.infer_country(states or parents)
    return country if parents or _are_states(list(named.values()), country) else None


def _is_iso(label: Label) -> bool:
    return bool(re.fullmatch(r"[A-Z]{3}|OWID_\w+", label.code or ""))


def _are_states(labels: list[Label], country: str | None) -> bool:
    """The municipality of Zacatecas is not the state, and nor is the country of Mexico."""
    named = [label for label in labels if label.name and not places.is_aggregate(label.name)]
    if any(
        label.level in (v.COUNTRY, v.TOWN) or (label.level == v.PROVINCE and label.parent) for label in named
    ):
        return False
    if 2 * sum(bool(re.fullmatch(r"\d{2,3}(?!0+$)\d{2,3}", fold(label.code or ""))) for label in named) > len(
        named
    ):
        return False
    if [(fold(label.name or ""), label.level, fold(label.code or "") == "15") for label in named] == [
        ("mexico", v.PLACE, False)
    ]:
        return False
    return places.are_places_of([label.name or "" for label in named], country)


def _regions_of(labels: list[Label], country: str | None, own: Mapping[str, Region]) -> list[Region]:
    """The region that each label of one file means."""
    states = _are_states(labels, country)
    nation = places.nation(country)
    by_code: dict[str, set[str]] = {}
    codes: dict[tuple[str, str | None], set[str]] = {}
    for label in labels:
        if label.code:
            by_code.setdefault(label.code, set()).add(fold(label.name or ""))
            codes.setdefault((fold(label.name or ""), label.parent), set()).add(label.code)
    # A name whose code is left out on some rows is still one place.
    labels = [
        replace(label, code=min(known))
        if len(known := codes.get((fold(label.name or ""), label.parent), ())) == 1
        else label
        for label in labels
    ]
    namesakes = Counter(
        name for name, _, _ in {(fold(label.name or ""), label.code, label.parent) for label in labels}
    )
    found = []
    for label in labels:
        name = label.name or ""
        own_code = label.code if label.code and len(by_code[label.code]) == 1 else None
        if listed := own.get(fold(own_code or name)) or (namesakes[fold(name)] == 1 and own.get(fold(name))):
            found.append(
                replace(listed, population=label.population or listed.population, aggregate=bool(label.total))
            )
            continue
        own_state = label.level == v.STATE and country and places.country_named(label.parent) == country
        place = places.find(name, country) if states or own_state else None
        if not place and nation and fold(name) in ("nacional", "national", "totalnacional"):
            place = nation
        if not place and nation and label.level <= v.PLACE and places.country_named(name) == country:
            place = Region(name, own_code, nation.population)
        if place:
            found.append(replace(place, population=label.population or place.population))
            continue
        whole = places.is_aggregate(name) or places.is_subtotal(name) if label.total is None else label.total
        whole |= bool(re.fullmatch(r"OWID_(?!KOS|CYN)\w+", label.code or ""))
        if namesakes[fold(name)] > 1 and (mark := own_code or label.parent or label.code):
            name = f"{name} ({mark})"
        written = re.fullmatch(r".+ \((\d+)\)", name)
        found.append(Region(name, own_code or (written[1] if written else None), label.population, whole))
    return found


def unify(
    files: list[list[Label]], country: str | None, own: Mapping[str, Region], options: Options
) -> tuple[list[Region], list[np.ndarray], list[Text]]:
    """Return the regions of all files, and for each file the region of each label. `own` are --places."""
    regions: list[Region] = []
    index: dict[str, int] = {}
    per_file = [None if labels[0].name is None else _regions_of(labels, country, own) for labels in files]
    unnamed = None
    notes: list[Text] = []
    if None in per_file:
        unnamed, notes = _unnamed([region for found in per_file for region in found or ()], country, options)
        unnamed = own.get(fold(unnamed.name), unnamed)
    maps = []
    for labels, found in zip(files, per_file, strict=True):
        if found is None and unnamed:
            found = [replace(unnamed, population=label.population or unnamed.population) for label in labels]
            notes = (
                notes[: 1 if labels[0].population else None]
                if options.named_regions
                else []
                if labels[0].population
                else notes
            )
        numbers = []
        for region in found or ():
            by_name = "total" if places.is_grand_total(region) else fold(region.name)
            by_code = f"code {fold(region.code)}" if region.code else by_name
            at = index.get(by_code, index.get(by_name))
            if (
                at is not None
                and region.code
                and regions[at].code
                and fold(regions[at].code or "") != fold(region.code)
            ):
                at, region = None, replace(region, name=f"{region.name} ({region.code})")
            if at is None:
                at = len(regions)
                regions.append(region)
            elif regions[at].population is None:
                regions[at] = replace(regions[at], population=region.population)
            index.setdefault(by_name, at)
            index.setdefault(by_code, at)
            numbers.append(at)
        maps.append(np.array(numbers, np.int64))
    return [_with_total(region, regions) for region in regions], maps, notes


def _unnamed(others: list[Region], country: str | None, options: Options) -> tuple[Region, list[Text]]:
    """The region of a file that names none."""
    if len({region.name for region in others}) == 1:
        return others[0], []
    if others:
        return Region("Total", aggregate=True), []
    asked = options.named_regions
    if len(asked) == 1 and not places.is_aggregate(asked[0]):
        region = places.find(asked[0], country) or Region(asked[0].strip())
        return region, [
            Text(
                "The file names no region: its counts are taken to be those of {region}.", region=region.name
            )
        ]
    nation = places.nation(country)
    if nation and options.population is None:
        note = Text(
            "The file names no region, so the whole country's population is used, {n}; "
            "--population changes that.",
            n=nation.population,
        )
        return Region("Total", population=nation.population, aggregate=True), [note]
    return Region("Total", aggregate=True), []


def _with_total(region: Region, regions: list[Region]) -> Region:
    """A total has the population of its parts: those of the country, if some stray label has none."""
    if not places.is_grand_total(region) or region.population is not None:
        return region
    people = [other.population for other in regions if not other.aggregate]
    known = [number for number in people if number]
    return replace(region, population=sum(known)) if known and len(known) >= 0.9 * len(people) else region


def with_populations(counts: Counts, options: Options) -> Counts:
    """Apply --population: to the one region in question, or else to those that have none."""
    given = options.population
    if given is None:
        return counts
    notes = counts.notes
    if isinstance(given, Mapping):
        people = {name: number for word, number in given.items() for name in counts.select(word)}
    else:
        meant = counts.select(options.wanted) if options.wanted else tuple(counts.regions)
        if len(meant) > 1:
            meant = tuple(name for name in meant if counts.regions[name].population is None)
            if not meant:
                raise InputError(
                    Text("Each region has a population already."),
                    Text("Name the one that --population is for, with --region."),
                )
            if len(meant) > 1:
                notes += (
                    Text(
                        "The same population, {people}, is used for {n} regions.", people=given, n=len(meant)
                    ),
                )
        people = dict.fromkeys(meant, given)
    regions = {
        name: replace(counts.regions[name], population=float(number)) for name, number in people.items()
    }
    return counts.with_regions({**counts.regions, **regions}, notes)
