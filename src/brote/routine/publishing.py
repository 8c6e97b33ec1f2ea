"""What a new week adds to its folder. Whatever it takes the place of goes under replaced/."""

import itertools
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from brote.data import to_csv
from brote.folders import check_closed, write_manifest
from brote.routine.folder import (
    LATEST,
    PUBLISHED,
    SETTINGS,
    WEEK,
    Week,
    WeeklyFolder,
    last_dates,
    release_name,
)
from brote.routine.issue import Issue
from brote.routine.record import published_table
from brote.routine.transaction import Transaction
from brote.runs.folder import write_files


def add_releases(folder: WeeklyFolder, changes: Transaction, week: Week) -> Path:
    """Ask for the week's releases to be kept, and return where to make its run."""
    check_closed(folder.path / name for name in LATEST)
    names = (f"replaced/{week.date}-{number}" for number in itertools.count(1))
    aside, counts = next(name for name in names if not (folder.path / name).exists()), week.counts
    for series, last in last_dates(counts).items():
        for date in counts.releases[series]:
            name = release_name(series, counts.series, date)
            if (kept := folder.path / name).exists() and date != last:
                continue
            content = counts.releases[series][date].to_csv().encode()
            if kept.exists() and kept.read_bytes() != content:
                changes.write(f"{aside}/{name}", kept.read_bytes())
            changes.write(name, content)
    if folder.run(week.date).exists():
        changes.move(f"runs/{week.date}", f"{aside}/run")
    return changes.new(f"runs/{week.date}")


def add_bulletin(
    changes: Transaction, issue: Issue, files: Mapping[str, bytes], run: Path, copies: Path
) -> None:
    """Ask for the bulletin's `files` and the settings to be put in place, and add the run's own."""
    for file in sorted(path for path in copies.rglob("*") if path.is_file()):
        changes.write(file.relative_to(copies).as_posix(), file.read_bytes())
    for name, content in files.items():
        changes.write(name, content)
    changes.write(SETTINGS, issue.settings.to_toml())
    published = to_csv(pd.concat(map(published_table, issue.situations.values())))
    write_files({name: files[name] for name in ("regions.csv", "bulletin.html")}, run)
    write_files({PUBLISHED: published.encode(), WEEK: issue.week.to_json()}, run)
    write_manifest(run)
