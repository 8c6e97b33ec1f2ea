"""The endemic channel of a year, as a table and as a report."""

import datetime as dt
from collections.abc import Sequence
from numbers import Integral

import pandas as pd

from brote.api.calendar import resolve_calendar
from brote.api.results import Folder
from brote.channels import ChannelSettings, channel_table, completed, endemic_channel, grid_of, periods_of
from brote.data import Counts, to_csv, with_vintages
from brote.data.notes import caution
from brote.data.periods import ONE_DAY
from brote.errors import InputError
from brote.folders import check_output, output_folder, write_file
from brote.nowcasting import late_reports
from brote.reporting import check_options, write_report
from brote.reporting.bulletin.channel import channel_page
from brote.text import Text


def channel(
    counts: Counts,
    *,
    year: int | None = None,
    years: int = 5,
    skip_year: int | Sequence[int] = (),
    rule: str = "quartiles",
    region: str | Sequence[str] | None = None,
    until: dt.date | str | None = None,
    vintages: Folder | None = None,
    output: Folder | None = None,
    lang: str = "en",
    figures: str | None = None,
) -> pd.DataFrame:
    """The endemic channel: each week's count in a year, against what was usual in the years before.

    Args:
        counts: What `brote.read` gives.
        year: The year to judge. By default, that of the last count.
        years: How many years before it the channel learns from.
        skip_year: Years to leave out of those, such as epidemic ones.
        rule: How the limits are set: "quartiles", "geometric" or "farrington".
        region: A name, a code, "all" or a list. By default, every region, totals included.
        until: Use only what was known on this date.
        vintages: A folder of earlier releases of the files, from which late reports are learnt.
        output: A folder in which to write channel.csv and a report.
        lang: The report's language, "en" or "es".
        figures: "svg" or "png", to save each figure as a picture too.

    Returns:
        The columns `region, series, year, week, date, count, low, middle, high, zone`, which `brote.plot`
            draws. For monthly counts `week` is the month. Where there are releases, `count` allows for late
            reports. `table.attrs["notes"]` has the notes.
    """
    if not isinstance(counts, Counts):
        raise InputError(Text('Give counts from brote.read, such as brote.read(cases="cases.csv").'))
    check_options(lang, figures)
    settings = ChannelSettings(rule, years, [skip_year] if isinstance(skip_year, Integral) else skip_year)  # type: ignore[arg-type,list-item]
    if output is not None:
        check_output(output)
    counts = (with_vintages(counts, vintages) if vintages else counts).totals()
    counts = counts if until is None else counts.as_of(until)
    periods, regions = periods_of(counts), counts.select(region) if region else tuple(counts.regions)
    first, last = map(int, periods.label(periods.of(counts.table["date"].agg(["min", "max"])))[0])
    year = last if year is None else year
    if not (isinstance(year, Integral) and first <= year <= last + 1):
        raise InputError(
            Text(
                "--year must be from {first:d} to {last:d} for these counts, not {year}.",
                first=first,
                last=last + 1,
                year=str(year),
            )
        )
    late = late_reports(counts, resolve_calendar(None, counts.country))
    results, warnings, notes = [], list(counts.only(*regions).warnings), []
    for series in counts.series:
        grid = grid_of(counts, series, periods).only(regions)
        whole, limits = (
            completed(grid, late[series]),
            endemic_channel(grid, periods.of_year(year), settings, year),
        )
        results.append((whole, limits))
        notes += limits.notes
        if (since := whole.incomplete.min()) <= limits.periods[-1]:
            text = Text(
                "{series}: counts from {date} on look incomplete, and get no zone unless it is epidemic. "
                "With earlier releases (--vintages) they can be completed.",
                series=series,
                date=(periods.end(int(since) - 1) + ONE_DAY).item(),
            )
            warnings.append(caution(text))
        if late[series].nowcast:
            notes.append(
                Text("{series}: the last counts include an estimate of their late reports.", series=series)
            )
    table = pd.concat([channel_table(*result) for result in results], ignore_index=True)
    table.attrs["notes"] = tuple(dict.fromkeys([*warnings, *notes]))
    if output is not None:
        page = channel_page(
            results, year, warnings, [n for n in dict.fromkeys([*notes, *counts.notes]) if n not in warnings]
        )
        with output_folder(output) as draft:
            write_file(draft / "channel.csv", to_csv(table))
            write_report(page, draft, lang=lang, country=counts.country, figures=figures)
    return table
