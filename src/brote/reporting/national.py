"""The report on many regions: which are growing, each at a glance, and links to their own reports."""

import math
from collections.abc import Sequence
from typing import Any

from brote.reporting.charts.layers import Layer, Line, Points
from brote.reporting.charts.plot import Plot
from brote.reporting.estimates import chance_text, estimate_cell
from brote.reporting.names import VERDICTS, basis, series_name, series_title, span_name, timeline
from brote.reporting.page import (
    Bullets,
    Figure,
    Interval,
    KeyFigure,
    Link,
    Number,
    Page,
    Panel,
    Panels,
    Section,
    Table,
)
from brote.reporting.region import RegionSummary, SeriesSummary, summarise
from brote.reporting.tally import FEW, Overview, cautions, change, find, findings, marked, way
from brote.text import Text

__all__ = ["Overview", "RegionSummary", "national_page", "national_summary", "summarise"]

PANELS = 36  # every state of Mexico, and still quick to draw on a phone


def national_summary(overview: Overview) -> list[Text]:
    """The plain words that open the report and end the terminal's output, warnings first."""
    return [*cautions(overview), *findings(overview)]


def national_page(overview: Overview) -> Page:
    names, count = overview.series, len(overview.regions)
    ranked = overview.ranked(names[0]) if names else list(overview.regions)
    forecast = any(region["forecast"] for region in ranked)
    failures = Table([Text("Region"), Text("Reason")], [list(item) for item in overview.failed.items()])
    panels = [_panels(ranked, name, forecast, overview.monthly) for name in names[:2]]
    hint = Text("To draw a region's own page, run: brote report FOLDER --region NAME")
    undrawn = [] if all(region["link"] for region in ranked) else [hint]
    return Page(
        Text("Forecast for {count} regions", count=count)
        if forecast
        else Text("Fit for {count} regions", count=count),
        subtitle=basis(overview.disease, overview.model_name),
        warnings=cautions(overview),
        answer=findings(overview),
        key_figures=_key_figures(overview, names[0]) if names else (),
        sections=[
            Section(
                Text("Regions by growth"), [*undrawn, _table(overview, ranked, forecast)] if names else []
            ),
            Section(Text("Each region at a glance"), panels),
            Section(Text("Regions without a result"), [failures] if overview.failed else []),
            Section(Text("Notes"), [Bullets(overview.notes)] if overview.notes else []),
        ],
    )


def _key_figures(overview: Overview, name: str) -> list[KeyFigure]:
    tally, note = overview.tally(name), Text("regions, by {series}", series=series_name(name))
    labels = {"up": Text("Rising"), "flat": Text("Steady"), "down": Text("Falling")}
    if overview.has_verdicts:
        labels = {
            "up": Text("Growing, or likely"),
            "flat": Text("Unclear"),
            "down": Text("Shrinking, or likely"),
        }
    labels |= {
        key: label
        for key, label in (("none", Text("None lately")), ("unknown", Text("Cannot tell")))
        if tally[key]
    }
    return [KeyFigure(label, tally[key], note) for key, label in labels.items()]


def _trend(series: SeriesSummary | None) -> list[Any]:
    if series is None or "verdict" not in series:
        return [None, None]
    chance = series["chance"]
    word = Text("none lately") if way(series) == "none" else VERDICTS[series["verdict"]]
    return [word, None if chance is None else chance_text(chance)]


def _growth(series: SeriesSummary | None) -> list[Any]:
    return [Text("from none") if change(series) == math.inf else Number(change(series), "+.0%")]


def _table(overview: Overview, ranked: Sequence[RegionSummary], forecast: bool) -> Table:
    names, rows = overview.series, []
    modelled = any(region["reproduction"] for region in ranked) and not overview.has_verdicts
    for region in ranked:
        found = [find(region, name) for name in names]
        median, low, high = region["reproduction"] or (None, None, None)
        rows.append(
            [
                Link(marked(region), region["link"]) if region["link"] else marked(region),
                *(_trend if overview.has_verdicts else _growth)(found[0]),
                *(s and estimate_cell(s["median"], s["low"], s["high"], s.get("whole", True)) for s in found),
                *([Interval(median, low, high, ".2f")] if modelled else []),
            ]
        )
    words: dict[str, Any] = {"series": series_name(names[0])}
    if forecast:
        words["meaning"] = Text(
            "Counts are the forecast for the whole period, with 95% intervals in brackets."
        )
    else:
        words["meaning"] = Text("Counts are the model's, for {span}.", span=span_name(-4, overview.monthly))
    if overview.has_verdicts:
        periods = min(2, max(len(series["ahead"]) for region in ranked for series in region["series"]))
        words |= {"next": span_name(periods, overview.monthly), "last": span_name(-periods, overview.monthly)}
        trend = [Text("Trend"), Text("Chance of growth")]
        caption = Text("The chance is that of more {series} in {next} than in {last}. {meaning}", **words)
    else:
        trend = [Text("Growth")]
        caption = Text(
            "{meaning} Growth compares {series} with the period before, "
            "unless both are under {few} or it is incomplete.",
            few=FEW,
            **words,
        )
    number = [Text("Reproduction number on the last day")] if modelled else []
    return Table([Text("Region"), *trend, *map(series_title, names), *number], rows, caption=caption)


def _panels(ranked: Sequence[RegionSummary], name: str, forecast: bool, monthly: bool) -> Figure:
    found = [(region, series) for region in ranked if (series := find(region, name))]
    panels = []
    for region, series in found[:PANELS]:
        past, ahead = (
            timeline(days, region["dated"], monthly) for days in (series["weeks"], series["ahead"])
        )
        line, label = series["line"], Text("Forecast") if forecast else Text("Model")
        layers: list[Layer] = [
            Points(past, series["reported"], Text("Reported"), color="black"),
            Line(ahead, line["median"], label, line.get("low"), line.get("high"), color=int(forecast)),
        ]
        if completed := series.get("completed", []):
            layers.append(Points(past, completed, Text("Expected once reports are complete"), color=0))
        heights = [value or 0 for value in [*series["reported"], *completed, *line["median"]]]
        top = 2 * max(5 * series.get("whole", True), *heights)
        panels.append(Panel(marked(region), Plot(layers, y_max=top, height=100), region["link"]))
    caption = Text("Each panel has its own scale, and cuts off a band that goes far past it.")
    if len(found) > PANELS:
        caption = Text("The first {count} regions of the table. {scale}", count=PANELS, scale=caption)
    if monthly:
        title = Text("How are monthly {series} moving?", series=series_name(name))
    else:
        title = Text("How are weekly {series} moving?", series=series_name(name))
    return Figure(f"regions-{name}", title, Panels(panels, columns=4), caption)
