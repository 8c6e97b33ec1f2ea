"""One module for each layout, with `matches(sheet, series, options)` and `read(sheet, series, options)`."""

from collections.abc import Sequence
from dataclasses import replace

from brote.data.entries import Entries
from brote.data.layouts import across, down, people, tidy
from brote.data.options import Options
from brote.data.sheet import Sheet
from brote.errors import InputError

LAYOUTS = {"tidy": tidy, "across": across, "people": people, "down": down}  # the first that matches is used


def read_sheet(sheet: Sheet, series: Sequence[str], options: Options) -> list[Entries]:
    if not sheet.sample:
        raise InputError(f"{sheet.name} has no counts: there is nothing under its first row.")
    matching = (layout for layout in LAYOUTS.values() if layout.matches(sheet, series, options))
    layout = LAYOUTS[options.layout] if options.layout else next(matching)
    return [
        replace(found, notes=[*sheet.notes, *found.notes]) for found in layout.read(sheet, series, options)
    ]
