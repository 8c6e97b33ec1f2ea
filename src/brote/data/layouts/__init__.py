"""One module for each layout, with `matches(sheet, series, options)` and `read(sheet, series, options)`."""

from collections.abc import Sequence
from dataclasses import replace
from types import ModuleType

from brote.data.entries import Entries
from brote.data.layouts import across, down, people, tidy, years
from brote.data.options import Options
from brote.data.sheet import Sheet
from brote.errors import InputError
from brote.text import Text

# The first that matches is used.
LAYOUTS = {"tidy": tidy, "years": years, "across": across, "people": people, "down": down}


def layout_of(sheet: Sheet, series: Sequence[str], options: Options) -> ModuleType:
    """Return the module that reads a sheet."""
    if not sheet.sample:
        raise InputError(Text("{file} has no counts: there is nothing under its first row.", file=sheet.name))
    matching = (layout for layout in LAYOUTS.values() if layout.matches(sheet, series, options))
    return LAYOUTS[options.layout] if options.layout else next(matching)


def read_sheet(sheet: Sheet, series: Sequence[str], options: Options) -> list[Entries]:
    """Return the entries of each series in a sheet."""
    found = layout_of(sheet, series, options).read(sheet, series, options)
    return [replace(entries, notes=[*sheet.notes, *entries.notes]) for entries in found]
