"""The weekly folder: where its files are, and what its earlier weeks hold."""

import datetime as dt
import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import pandas as pd

from brote.data import Counts, Region, caution, from_csv
from brote.errors import InputError
from brote.routine.settings import COPIES, FORMAT, WeeklySettings, parse_settings
from brote.runs.folder import as_json
from brote.runs.regions import folder_names
from brote.text import Text, from_json, to_json

SETTINGS, WEEK, PUBLISHED = "weekly.toml", "week.json", "published.csv"
LATEST = ("bulletin.html", "bulletin.xlsx", "regions.csv", "record.csv")
OWN = ("releases", "runs", "replaced", COPIES, *LATEST)
RELEASES_USED = 26  # the newest; with no limit each update would take longer than the last
COUNT_COLUMNS = ("region", "series", "date", "days", "count", "kind")
_DATE = re.compile(r"\d{4}-\d\d-\d\d")


@dataclass(frozen=True, eq=False)
class Week:
    """One week's release, as its bulletin was made from it."""

    date: dt.date  # ends the last period counted
    counts: Counts  # the files' counts, after those of earlier dates that the folder had
    starts: Mapping[str, dt.date]  # by series, the first date in the files themselves
    options: str  # a digest of the settings, and of the files that they name
    corrected: bool = False  # whether it took the place of a bulletin made from other counts
    cut: bool = False  # whether its counts were cut from a later file, and so had no late reports to come

    def has_counts_of(self, other: "Week") -> bool:
        """Whether the two have the same counts and places, in any order."""
        mine, theirs = (
            week.counts.table.sort_values(["region", "series", "date"], ignore_index=True)
            for week in (self, other)
        )
        return mine.equals(theirs) and dict(self.counts.regions) == dict(other.counts.regions)

    def to_json(self) -> bytes:
        """The content of week.json: all but the counts' table, which is under releases/."""
        counts, ends = self.counts, last_dates(self.counts)
        return as_json(
            {
                "format": FORMAT,
                "series": {name: {"first": str(self.starts[name]), "last": str(ends[name])} for name in ends},
                "options": self.options,
                "corrected": self.corrected,
                "cut": self.cut,
                "country": counts.country,
                "disease": counts.disease,
                "simulated": counts.simulated,
                "dated_by": dict(counts.dated_by),
                "last_counts": counts.last_counts,
                "inputs": [source._asdict() for source in counts.inputs],
                "warnings": [
                    [to_json(note), sorted(getattr(note, "regions", ()))] for note in counts.warnings
                ],
                "notes": [to_json(note) for note in counts.notes if note not in counts.warnings],
                "regions": [asdict(region) for region in counts.regions.values()],
            }
        )


def last_dates(counts: Counts) -> dict[str, dt.date]:
    """The date of each series' last count, which dates its release."""
    return {
        name: day.date() for name, day in counts.table.groupby("series", sort=False)["date"].max().items()
    }


def release_name(series: str, among: Sequence[str], date: dt.date) -> str:
    """Where a release is kept in the folder."""
    return f"releases/{folder_names(among)[series]}/{date}.csv"


@dataclass(frozen=True)
class WeeklyFolder:
    """Reads a weekly folder. Whoever may be racing an update holds its lock."""

    path: Path

    def settings(self) -> WeeklySettings | None:
        """The stored options; None where no week has been published and the place is free for one."""
        if (file := self.path / SETTINGS).exists():
            return parse_settings(file.read_bytes(), str(file))
        if taken := [name for name in OWN if (self.path / name).exists()]:
            raise InputError(
                Text(
                    '{folder} holds "{name}" and no {settings}, so it is not a weekly folder.',
                    folder=self.path,
                    name=taken[0],
                    settings=SETTINGS,
                ),
                Text("Choose a new folder, or restore its {settings}.", settings=SETTINGS),
            )
        return None

    def dates(self) -> list[dt.date]:
        """The weeks published, oldest first."""
        return _dated(self.path / "runs", "")

    def run(self, date: dt.date) -> Path:
        """That week's run folder."""
        return self.path / "runs" / str(date)

    def week(self, date: dt.date) -> Week:
        """A published week, with no earlier releases attached to its counts."""
        with _intact(file := self.run(date) / WEEK):
            about = json.loads(file.read_bytes())
            if about["format"] > FORMAT:
                raise InputError(
                    Text("{file} has a format newer than {format}.", file=file, format=FORMAT),
                    Text("Upgrade brote."),
                )
            series = about["series"]
            tables = [
                self.table(release_name(name, list(series), span["last"]), COUNT_COLUMNS)
                for name, span in series.items()
            ]
            warnings = [from_json(note) for note, _ in about["warnings"]]
            counts = Counts(
                pd.concat(tables),
                {region["name"]: Region(**region) for region in about["regions"]},
                notes=(
                    *(
                        caution(note, region)
                        for note, (_, region) in zip(warnings, about["warnings"], strict=True)
                    ),
                    *map(from_json, about["notes"]),
                ),
                inputs=tuple(tuple(source.values()) for source in about["inputs"]),  # type: ignore[misc]
                last_counts=about.get("last_counts"),
                **{name: about[name] for name in ("country", "disease", "simulated", "dated_by")},
            )
            starts = {name: dt.date.fromisoformat(span["first"]) for name, span in series.items()}
            return Week(date, counts, starts, about["options"], about["corrected"], about["cut"])

    def with_releases(self, week: Week) -> Counts:
        """A week's counts as the newest release, after those that are kept here and any that they bring."""
        counts, releases, cut = week.counts, {}, set()
        for date in self.dates()[-RELEASES_USED:] if not week.cut else ():
            with _intact(file := self.run(date) / WEEK):
                if (about := json.loads(file.read_bytes()))["cut"]:
                    cut |= {dt.date.fromisoformat(span["last"]) for span in about["series"].values()}
        for series, last in last_dates(counts).items():
            own = counts.releases.get(series, {})
            kept = _dated((self.path / release_name(series, counts.series, last)).parent, ".csv")
            dates = _newest([date for date in {*kept, *own} - cut if date < last], last)
            releases[series] = {
                date: self._release(series, counts, date) if date in kept else own[date] for date in dates
            } | {last: replace(counts, table=counts.table[counts.table["series"] == series], releases={})}
        return counts.with_releases(releases)

    def holds(self, week: Week) -> bool:
        """Whether the folder has each of a week's releases, and the files of a bulletin."""
        counts = week.counts
        releases = [
            release_name(name, counts.series, date)
            for name, dates in counts.releases.items()
            for date in dates
        ]
        return all((self.path / name).exists() for name in (*releases, *LATEST))

    def table(self, name: str, columns: Sequence[str] = ()) -> pd.DataFrame:
        """One of the folder's CSV files, which must have these columns."""
        with _intact(self.path / name):
            table = from_csv(self.path / name)
            table[list(columns)]
            return table

    def _release(self, series: str, like: Counts, date: dt.date) -> Counts:
        name = release_name(series, like.series, date)
        with _intact(self.path / name):
            return Counts(self.table(name, COUNT_COLUMNS), like.regions)


def _newest(dates: Sequence[dt.date], last: dt.date) -> list[dt.date]:
    """The releases to use before the last. Of many, one a week: the nearest to the last one's weekday."""
    if len(dates) >= RELEASES_USED:
        by_nearness = sorted(dates, key=lambda date: (-abs(((last - date).days + 3) % 7 - 3), date))
        by_week = {((last - date).days + 3) // 7: date for date in by_nearness}
        dates = [date for weeks, date in by_week.items() if weeks]
    return sorted(dates)[1 - RELEASES_USED :]


def _dated(folder: Path, suffix: str) -> list[dt.date]:
    names = [path.name.removesuffix(suffix) for path in folder.glob(f"*{suffix}")]
    with _intact(folder):
        return sorted(dt.date.fromisoformat(name) for name in names if _DATE.fullmatch(name))


@contextmanager
def _intact(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            Text("{file} is missing or damaged.", file=path), Text("Restore it from a copy of the folder.")
        ) from None
