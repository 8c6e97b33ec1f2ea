"""Whether this week's files can follow the last ones. A wrong file would spoil every later nowcast."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from brote.channels import Grid, grid_of
from brote.data import Counts
from brote.errors import InputError
from brote.mentions import Mention
from brote.routine.folder import SETTINGS, Week, WeeklyFolder, last_dates
from brote.text import LANGUAGES, Language, Text, flag

UNSETTLED = 4  # the last periods of a release, which late reports may still change a great deal
# Shares, set beyond what revisions do to the public releases of influenza and COVID-19.
MOST_CHANGED, MOST_LOST, MOST_PLACES_LOST, MOST_UNREPORTED = 0.3, 0.1, 0.1, 0.5
SOME = 5  # counts in a period, which do not vanish by chance
FEW = 20  # a difference of fewer counts proves nothing
LEAP = 25  # times, up or down from one period to the next, where the files share no dates with the last ones


@contextmanager
def errors_of_folder(folder: Path, given: Mapping[str, Any]) -> Iterator[None]:
    """Give any `InputError` the folder's language, and say so if its cause is an option that was not `given`
    but remembered."""
    try:
        yield
    except InputError as error:
        with suppress(InputError, OSError):
            if (folder / SETTINGS).exists() and (stored := WeeklyFolder(folder).settings()):
                error.lang = None if stored.lang == "en" else stored.lang
                kept = {
                    name: value
                    for name, value in {**stored.reading, **stored.forecast}.items()
                    if name not in given
                }
                for name in _blamed(error.cause, kept)[:1] if SETTINGS not in error.cause else ():
                    error.args += (
                        Text("{option} comes from {file}.", option=flag(name), file=folder / SETTINGS),
                    )
        error.lang = given["lang"] if given.get("lang") in LANGUAGES else error.lang
        raise


def _blamed(cause: str, options: Mapping[str, Any]) -> list[str]:
    """Return the options that a cause mentions, or else those whose value it quotes."""
    mentioned = []

    def note(mention: Mention) -> str:
        mentioned.append(mention.keyword)
        return ""

    Language(naming=note)(cause)
    listed = {name: value if isinstance(value, list) else [value] for name, value in options.items()}
    quoted = [name for name, values in listed.items() if any(f'"{one}"' in cause for one in values)]
    return [name for name in mentioned or quoted if name in options]


def check_disease(counts: Counts, disease: str | None) -> None:
    """Refuse files that are certainly of another disease than the folder's."""
    if counts.disease and disease not in (None, "other", counts.disease):
        reason = Text(
            "it is of another disease, {disease}, and this folder is for {own}.",
            disease=Text(counts.disease),
            own=Text(str(disease)),
        )
        raise _refusal(_files(counts, *counts.series), reason, Text("Give it a folder of its own."))


def _refusal(file: str, reason: str, *remedy: str) -> InputError:
    return InputError(Text("{file} is refused: {reason}", file=file, reason=reason), *remedy)


def _files(counts: Counts, *series: str) -> str:
    return (
        ", ".join(dict.fromkeys(source.file for source in counts.inputs if source.series in series))
        or series[0]
    )


def check_follows(counts: Counts, starts: Mapping[str, dt.date], last: Week, accept: bool) -> None:
    """Refuse files that are older, cut short or of something else. `accept` lets doubtful ones through."""
    ends, earlier_ends = last_dates(counts), last_dates(last.counts)
    for series in counts.series:
        file = _files(counts, series)
        new, old = grid_of(counts, series), grid_of(last.counts, series)
        if why := _impossible(last.counts.select("all"), new, old, ends[series], earlier_ends[series]):
            raise _refusal(file, *why)
        span = starts[series], ends[series], last.starts[series], earlier_ends[series]
        if not accept and (reason := next(_doubts(last.counts, new, old, span), None)):
            raise _refusal(
                file, reason, Text("Download it again, or if it is right as it is, give --accept.")
            )


def _impossible(
    places: Sequence[str], new: Grid, old: Grid, end: dt.date, before: dt.date
) -> tuple[Text, ...]:
    """Return why these files cannot follow the last, and the remedy; or nothing."""
    if not set(new.regions) & set(places):
        cause = Text("it has none of this folder's places, such as {place}.", place=places[0])
        return cause, Text("Give it a folder of its own.")
    if end < before:
        cause = Text(
            "it is older than the last release, or cut short: its counts end on {end}, and the folder's on "
            "{before}.",
            end=end,
            before=before,
        )
        return cause, Text("Give the newest file.")
    if new.periods != old.periods:
        cause = Text("its periods are not this folder's: they differ in length, or end on another weekday.")
        return cause, Text("Check its dates, or give it a folder of its own.")
    return ()


def _doubts(last: Counts, new: Grid, old: Grid, span: tuple[dt.date, ...]) -> Iterator[Text]:
    start, end, old_start, old_end = span
    places = last.select("all")
    shared = [name for name in places if name in new.regions]
    first, latest = int(old.periods.of(start)), old.periods.last_complete(old_end)
    first += bool(np.isnan(new.at(first)).all())  # daily counts may start partway through it
    both = np.arange(first, latest + 1)
    before, now = old.only(shared).at(both), new.only(shared).at(both)

    settled = np.abs(now - before)[:, :-UNSETTLED]
    size = np.nansum(np.maximum(now, before)[:, :-UNSETTLED])
    if np.nansum(settled) > max(MOST_CHANGED * size, FEW):
        yield Text(
            "it looks like another disease or measure, or is cut short: its earlier counts differ from the "
            "last release's by {share:.0%}.",
            share=np.nansum(settled) / size,
        )
    # A place that had stopped reporting before is not lost now.
    recent = np.nansum(old.only(places).at(np.arange(max(first, latest - 1), latest + 1)), axis=1)
    active = [name for name, count in zip(places, recent, strict=True) if count > 0]
    lost = [name for name in active if name not in new.regions]
    from_the_end = bool(lost) and lost == active[-len(lost) :] and len(both) > 0
    if from_the_end or len(lost) > max(2, MOST_PLACES_LOST * len(active)):
        yield Text(
            "it looks cut short: it lacks {count} of the last release's places, such as {place}.",
            count=len(lost),
            place=lost[0],
        )
    total, fall = np.nansum(before), np.nansum(before) - np.nansum(now)
    if fall > max(MOST_LOST * total, FEW):
        yield Text(
            "it looks cut short: on the dates of the last release it has {now} counts, where that had "
            "{before}.",
            now=round(total - fall),
            before=round(total),
        )
    # Counts that were there and are now absent, at either end of a place's rows, are where a file was cut.
    absent = np.isnan(now) & (before > 0)
    gone = ~(now > 0) & (before >= SOME)
    if len(both) > 2 and (cut := gone[:, -2:].all(axis=1) | (gone & absent)[:, :2].all(axis=1)).any():
        yield Text(
            "it looks cut short: it ends partway through the counts of {place}.", place=shared[cut.argmax()]
        )
    starts_a_year = old.periods.label(first)[1] == 1 or (start.month, start.day) <= (1, 15)
    dropped = np.nansum(old.at(np.arange(int(old.periods.of(old_start)), first)))
    shorter = (end - start).days < (old_end - old_start).days - 6 and dropped > FEW
    if old_start < start <= old_end and ((shorter and not starts_a_year) or (gone | absent)[:, :1].sum() > 1):
        yield Text(
            "it looks cut short: its counts start on {start}, and the last file's on {before}.",
            start=start,
            before=old_start,
        )
    newest = pd.Series(new.at(new.periods.last_complete(end)), new.regions).reindex(places).to_numpy()
    usual = old.only(places).at(latest) >= SOME
    if (usual & ~(newest > 0)).sum() > max(MOST_UNREPORTED * usual.sum(), 2):
        yield Text(
            "it looks cut short: only {count} of {total} places have a count for its last period.",
            count=int((newest > 0).sum()),
            total=len(places),
        )
    opening = np.nansum(new.only(shared).at(np.arange(first, first + UNSETTLED)), axis=0).max()
    closing = np.nansum(old.only(shared).at(np.arange(latest - 1, latest + 1)), axis=0).max()
    if len(both) <= UNSETTLED and opening and max(opening, closing) > LEAP * max(min(opening, closing), FEW):
        yield Text(
            "it looks like another disease or measure: it opens with {now} in a period, after {before} in "
            "the last release.",
            now=round(opening),
            before=round(closing),
        )
