"""A folder of other releases of the user's files."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from brote.data.counts import Counts
from brote.data.options import Options
from brote.data.reader import read_counts
from brote.data.releases import Releases
from brote.data.sources import data_files
from brote.errors import InputError
from brote.text import Text


def with_vintages(counts: Counts, folder: str | os.PathLike[str], **reading: Any) -> Counts:
    """Return the counts with the releases in `folder`, or in a subfolder for each series, attached.

    The files are read with the options that the counts were read with; `reading` overrides those. The counts
    themselves are one of the releases, unless they were cut short of a later one.
    """
    root = Path(folder)
    if not root.is_dir():
        raise InputError(
            Text("--vintages {folder} is not a folder.", folder=folder),
            Text("Give the one that holds the other releases."),
        )
    folders = {series: root / series for series in counts.series if (root / series).is_dir()}
    if not folders and len(counts.series) > 1:
        raise InputError(
            Text(
                "--vintages {folder} needs a subfolder named after each series: {names}.",
                folder=folder,
                names=", ".join(counts.series),
            )
        )
    options = replace(counts.reading or Options(), **{key: value for key, value in reading.items() if value})
    releases = dict(counts.releases)
    for series, place in (folders or {counts.series[0]: root}).items():
        rows = counts.table[counts.table["series"] == series]
        own = _options(options, series, rows, counts)
        tables = [
            _matched(read_counts({series: path}, own), counts, path)
            for path in data_files(place, Text("--vintages: {file}", file=place))
        ]
        found = {table["date"].max().date(): table for table in tables}
        last = rows["date"].max().date()
        if options.until is None or last > max(found):
            found[last] = rows
        releases[series] = Releases.of(found, counts.by, counts.builder())
    return counts.with_releases(releases)


def _options(options: Options, series: str, rows: pd.DataFrame, counts: Counts) -> Options:
    """Return the options for one series' releases, of which an early one is too short to show its kind."""
    kinds = set(rows["kind"].unique())
    kind = "cumulative" if "opening" in kinds else "level" if "level" in kinds else "new"
    return replace(
        options,
        country=counts.country,
        population=None,
        since=None,
        until=None,
        column={name: value for name, value in options.column.items() if name == series},
        kind={},
        likely_kind=options.kind.get(series, kind),
        sheet=options.sheet_of(series) if isinstance(options.sheet, Mapping) else options.sheet,
    )


def _matched(release: Counts, counts: Counts, path: Path) -> pd.DataFrame:
    """Return the part of a release that has the regions and the first date of the main file."""
    table = release.table
    if len(release.regions) == len(counts.regions) == 1:
        table = table.assign(region=next(iter(counts.regions)))
    table = table[table["region"].isin(list(counts.regions))]
    if table.empty:
        raise InputError(
            Text("{file} has none of the regions of the main file.", file=path),
            Text("Move it out of the --vintages folder."),
        )
    since = table[table["date"] >= counts.table["date"].min()]
    return since if len(since) else table
