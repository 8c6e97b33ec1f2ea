"""Other releases of the user's files, and the counts as they stood on a past day."""

import datetime as dt
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from brote.data import Counts, read
from brote.errors import InputError

SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".zip", ".gz"}
MOST_RELEASES = 2000
BY_SERIES = ("column", "kind", "sheet")  # options of `brote.read`

# Series -> a release's last date -> its counts, oldest first.
Releases = Mapping[str, Mapping[dt.date, Counts]]


def read_releases(folder: str | os.PathLike[str], counts: Counts, **reading: Any) -> Releases:
    """The releases in `folder`, or in a subfolder for each series, with `counts` itself as one of them.

    A release is dated by its last count. `reading` goes to `brote.read`. A series with no folder has none.
    """
    root = Path(folder)
    if not root.is_dir():
        raise InputError(f"--vintages {folder} is not a folder. Give the one that holds the other releases.")
    inside = {path.name: path for path in root.iterdir() if path.is_dir()}
    folders = {series: inside[series] for series in counts.series if series in inside}
    if not folders and len(counts.series) > 1:
        raise InputError(
            f"--vintages {folder} needs a subfolder named after each series: {', '.join(counts.series)}."
        )
    releases = {}
    for series, place in (folders or {counts.series[0]: root}).items():
        files = sorted(
            path for path in place.iterdir() if path.suffix.lower() in SUFFIXES and path.name[0] not in ".~"
        )
        if not 0 < len(files) <= MOST_RELEASES:
            raise InputError(
                f"--vintages: {place} holds {len(files):,} data files. "
                f"Put 1 to {MOST_RELEASES:,} releases there."
            )
        own: dict[str, Any] = {
            key: ({series: value[series]} if series in value else None)
            if key in BY_SERIES and isinstance(value, Mapping)
            else value
            for key, value in reading.items()
        }
        rows = counts.table[counts.table["series"] == series]
        # An early release may be too short to show whether it is cumulative; the main file has settled that.
        own["kind"] = own.get("kind") or {series: "cumulative" if "opening" in set(rows["kind"]) else "new"}
        own["country"] = counts.country
        found = {}
        for path in files:
            release = _matched(read({series: path}, **own), counts, path)
            found[last_date(release)] = release
        current = replace(counts, table=rows)
        releases[series] = dict(sorted({**found, last_date(current): current}.items()))
    return releases


def as_known(counts: Counts, releases: Releases, day: dt.date) -> Counts:
    """Each series as in its newest release up to `day`, or else in its oldest."""
    tables = [
        releases[series][
            max((date for date in releases[series] if date <= day), default=min(releases[series]))
        ].table
        if series in releases
        else counts.table[counts.table["series"] == series]
        for series in counts.series
    ]
    return replace(counts, table=pd.concat(tables))


def last_date(counts: Counts) -> dt.date:
    return counts.table["date"].max().date()


def _matched(release: Counts, counts: Counts, path: Path) -> Counts:
    """The part of a release that has the regions and the first date of the main file."""
    table = release.table
    if len(release.regions) == len(counts.regions) == 1:
        table = table.assign(region=next(iter(counts.regions)))
    table = table[table["region"].isin(list(counts.regions))]
    if table.empty:
        raise InputError(
            f"{path} has none of the regions of the main file. Move it out of the --vintages folder."
        )
    since = table[table["date"] >= counts.table["date"].min()]
    return replace(counts, table=since if len(since) else table)
