"""The weekly bulletin: a first page that fits one sheet, then every place."""

from typing import Any

import pandas as pd

from brote.data.periods import ONE_DAY
from brote.reporting.bulletin import front, words
from brote.reporting.bulletin.figures import map_figure, nation_figure, place_panels
from brote.reporting.bulletin.looking_back import how_good, what_changed
from brote.reporting.estimates import estimate_cell
from brote.reporting.names import MONTHS, series_title, span_name
from brote.reporting.page import Bullets, Number, Page, Section, Table
from brote.routine import Issue, Situation, skill
from brote.text import Text


def bulletin_page(issue: Issue) -> Page:
    """The whole bulletin. The first series has the first page, and each other one a page like it."""
    warnings = front.warnings(issue)
    above, below = warnings[: front.MOST_WARNINGS], warnings[front.MOST_WARNINGS :]
    if below:
        above[-1] = Text(
            "{warning} The notes have {count} more warnings.", warning=above[-1], count=len(below)
        )
    sections: list[Section] = []
    lead, *others = issue.situations.values()
    for one in lead, *others:
        if one is not lead:
            sections.append(Section(series_title(one.grid.series), front.national_picture(one), "next-sheet"))
        sections += [*_first_page(issue, one), *_every_place(issue, one)]
    notes = [
        *below,
        *(Text("{place}: {reason}", place=name, reason=why) for name, why in issue.failed.items()),
    ]
    notes += [*lead.channel.notes, *issue.notes]
    return Page(
        title(issue),
        subtitle=_subtitle(issue, lead),
        warnings=above,
        answer=front.national_picture(lead),
        sections=[*sections, Section(Text("Notes"), [Bullets(list(dict.fromkeys(notes)))])],
    )


def bulletin_summary(issue: Issue) -> list[str]:
    """The first page in plain lines, warnings first."""
    lines = [*front.warnings(issue), title(issue)]
    for series, one in issue.situations.items():
        lines += [*front.national_picture(one), *what_changed(issue, issue.changes.get(series))]
        lines += how_good(issue, one)
    return list(dict.fromkeys(lines))


def title(issue: Issue) -> Text:
    """Such as "Dengue: epidemiological week 46 of 2023"."""
    lead = next(iter(issue.situations.values()))
    periods = lead.grid.periods
    year, number = map(int, periods.label(lead.period))
    subject = issue.settings.title or issue.disease or series_title(lead.grid.series)
    if periods.monthly:
        return Text("{subject}: {month} {year:d}", subject=subject, month=MONTHS[number - 1], year=year)
    return Text(
        "{subject}: epidemiological week {week:d} of {year:d}", subject=subject, week=number, year=year
    )


def _subtitle(issue: Issue, lead: Situation) -> Text:
    opens, ends = lead.grid.periods.end([lead.period - 1, lead.period])
    where = Text("{count} places", count=len(lead.places)) if lead.parts else lead.nation
    return Text("{where}, {first} to {last}", where=where, first=(opens + ONE_DAY).item(), last=ends.item())


def _first_page(issue: Issue, one: Situation) -> list[Section]:
    changes = issue.changes.get(one.grid.series)
    pictures = [nation_figure(issue, one), *filter(None, [map_figure(issue, one) if one.parts else None])]
    return [
        Section("", pictures, "front pictures"),
        Section(
            Text("Places that need attention"), front.attention(issue, one) if one.parts else [], "front"
        ),
        Section(
            Text("What changed since the last bulletin"),
            [Bullets(what_changed(issue, changes))],
            "front half",
        ),
        Section(Text("How good the last forecasts were"), [Bullets(how_good(issue, one))], "front half"),
    ]


def _every_place(issue: Issue, one: Situation) -> list[Section]:
    return [
        Section(Text("All places"), [_places_table(issue, one)], "next-sheet"),
        Section(Text("Each place and its forecast"), [place_panels(issue, one)] if one.parts else []),
        Section(Text("The record of these bulletins' forecasts"), _record_table(issue, one)),
    ]


def _places_table(issue: Issue, one: Situation) -> Table:
    periods = one.grid.periods
    table = pd.concat([one.table[:1], one.places]) if one.parts else one.table
    late = any(words.is_late(row.reported, row.expected) for row in table.itertuples())
    cells: dict[str, list[Any]] = {
        Text("Place"): [front.marked(name, issue) for name in table["region"]],
        Text("Reported"): table["reported"].tolist(),
        Text("With late reports"): [
            estimate_cell(row.expected, row.expected_low, row.expected_high)
            if late and row.expected_high > row.expected_low
            else None
            for row in table.itertuples()
        ],
        Text("Per 100,000"): [
            None if pd.isna(rate) else Number(rate, ".1f" if table["rate"].max() >= 1 else ".2f")
            for rate in table["rate"]
        ],
        Text("Zone"): [words.ZONES.get(zone) for zone in table["zone"]],
        Text("Trend"): [words.VERDICTS.get(words.trend_of(row)) for row in table.itertuples()],
        Text("Forecast for {period}", period=words.period_name(periods, one.period + 1)): [
            None if pd.isna(row.next_median) else estimate_cell(row.next_median, row.next_low, row.next_high)
            for row in table.itertuples()
        ],
        Text("Chance of passing"): [words.chance(value) for value in table["chance_over"]],
    }
    cells = {name: column for name, column in cells.items() if any(cell is not None for cell in column)}
    caption = [
        Text(
            "Brackets hold 95% intervals. The rate and the zone allow for late reports. The trend compares "
            "the next two periods with the last two."
        )
    ]
    span = span_name(one.threshold.shape[1], periods.monthly)
    if table["chance_over"].notna().any() and (rate := issue.settings.threshold) is not None:
        caption.append(
            Text("The chance is of passing {rate} per 100,000 in any of {span}.", rate=rate, span=span)
        )
    elif table["chance_over"].notna().any():
        caption.append(Text("The chance is of being in the epidemic zone in any of {span}.", span=span))
    return Table(list(cells), list(zip(*cells.values(), strict=True)), caption=words.sentences(caption))


def _record_table(issue: Issue, one: Situation) -> list[Table]:
    record = issue.record[(issue.record["series"] == one.grid.series) & (issue.record["complete"] == 1)]
    rows = []
    for (national, horizon), part in record.groupby(["national", "horizon"]):
        found = skill(part)
        shares = [Number(found[name], ".0%") for name in ("miss", "repeating", "held")]
        rows.append(
            [one.nation if national else Text("Single places"), horizon + 1, found["forecasts"], *shares]
        )
    columns = [
        Text("Forecasts for"),
        Text("Months ahead") if one.grid.periods.monthly else Text("Weeks ahead"),
        Text("Number"),
        Text("Missed by"),
        Text("Repeating the last count"),
        Text("Within the 95% interval"),
    ]
    caption = Text(
        "Each forecast as it was published, against today's counts. A miss is the sum of the medians' errors "
        "over the sum of the counts. Counts that are still far from complete are left out."
    )
    return [Table(columns, rows, caption=caption)] if rows else []
