"""The report on many regions: which are growing, each at a glance, and links to their own reports."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from brote.reporting.charts.layers import Layer, Line, Points
from brote.reporting.charts.plot import Plot
from brote.reporting.names import series_name, series_title, timeline, when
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
from brote.reporting.run.answer import FEW, SAME, SIMULATED
from brote.text import Text

__all__ = ["Overview", "RegionSummary", "national_page", "national_summary", "summarise"]

PANELS = 36  # every state of Mexico, and still quick to draw on a phone
NAMED = 5


@dataclass(frozen=True)
class Overview:
    regions: Sequence[RegionSummary]
    model_name: str
    failed: Mapping[str, str] = field(default_factory=dict)  # region -> reason
    notes: Sequence[str] = ()


def national_summary(overview: Overview) -> list[Text]:
    """The plain words that open the report and end the terminal's output, warnings first."""
    return [*_cautions(overview), *_findings(overview)]


def national_page(overview: Overview) -> Page:
    names = _series_names(overview)
    ranked = _ranked(overview, names[0]) if names else list(overview.regions)
    count = len(overview.regions)
    forecast = any(region["forecast"] for region in ranked)
    failures = Table([Text("Region"), Text("Reason")], [list(item) for item in overview.failed.items()])
    return Page(
        Text("Forecast for {count} regions", count=count)
        if forecast
        else Text("Fit for {count} regions", count=count),
        subtitle=Text("Model {model}", model=overview.model_name),
        warnings=_cautions(overview),
        answer=_findings(overview),
        key_figures=_key_figures(ranked, names[0]) if names else (),
        sections=[
            Section(Text("Regions by growth"), [_table(ranked, names, forecast)] if names else []),
            Section(Text("Each region at a glance"), [_panels(ranked, name, forecast) for name in names[:2]]),
            Section(Text("Regions without a result"), [failures] if overview.failed else []),
            Section(Text("Notes"), [Bullets(overview.notes)] if overview.notes else []),
        ],
    )


def _series_names(overview: Overview) -> list[str]:
    """The first is the one that regions are ranked by."""
    names = Counter(series["name"] for region in overview.regions for series in region["series"])
    return sorted(names, key=lambda name: (name != "cases", -names[name]))


def _find(region: RegionSummary, name: str) -> SeriesSummary | None:
    return next((series for series in region["series"] if series["name"] == name), None)


def _growth(region: RegionSummary, name: str) -> float | None:
    series = _find(region, name)
    if series is None or series["median"] is None or not series["previous"]:
        return None
    return (
        series["median"] / series["previous"] - 1
        if max(series["previous"], series["median"]) >= FEW
        else None
    )


def _ranked(overview: Overview, name: str) -> list[RegionSummary]:
    def place(region: RegionSummary) -> tuple[bool, float, str]:
        growth, series = _growth(region, name), _find(region, name)
        size = (series and series["median"]) or 0
        return growth is None, -(size if growth is None else growth), region["region"]

    return sorted(overview.regions, key=place)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:NAMED]) + (", …" if len(names) > NAMED else "")


def _cautions(overview: Overview) -> list[Text]:
    found = []
    total = len(overview.regions) + len(overview.failed)
    if doubtful := [region["region"] for region in overview.regions if not region["converged"]]:
        found.append(
            Text(
                "The fit did not converge in {count} of {total} regions, marked ⚠: {names}. "
                "Do not rely on their numbers.",
                count=len(doubtful),
                total=total,
                names=_listed(doubtful),
            )
        )
    if failed := list(overview.failed):
        found.append(
            Text(
                "There is no result for {count} of {total} regions: {names}. The report gives the reasons.",
                count=len(failed),
                total=total,
                names=_listed(failed),
            )
        )
    return [*found, SIMULATED] if any(region["simulated"] for region in overview.regions) else found


def _tally(regions: Sequence[RegionSummary], name: str) -> dict[str, int]:
    growths = [growth for region in regions if (growth := _growth(region, name)) is not None]
    rising, falling = sum(g >= SAME for g in growths), sum(g <= -SAME for g in growths)
    steady, few = len(growths) - rising - falling, len(regions) - len(growths)
    return {"rising": rising, "steady": steady, "falling": falling, "few": few}


def _findings(overview: Overview) -> list[Text]:
    lines = []
    for place, name in enumerate(_series_names(overview)):
        ranked = _ranked(overview, name)
        region, series = next((r, s) for r in ranked if (s := _find(r, name)))
        parts: dict[str, Any] = {"series": series_name(name), "total": len(ranked), **_tally(ranked, name)}
        parts |= {
            end: when(day, region["dated"])
            for end, day in (("first", series["first"]), ("last", series["last"]))
        }
        if region["forecast"]:
            lines.append(
                Text(
                    "From {first} to {last}, {series} are expected to rise in {rising} of {total} regions "
                    "and to fall in {falling}, against the period before.",
                    **parts,
                )
            )
        else:
            lines.append(
                Text(
                    "From {first} to {last}, {series} rose in {rising} of {total} regions "
                    "and fell in {falling}, against the period before.",
                    **parts,
                )
            )
        if place == 0 and parts["rising"]:
            fastest = [_marked(region) for region in ranked[: min(parts["rising"], NAMED)]]
            lines.append(Text("Fastest growth: {names}.", names=_listed(fastest)))
    if any(region["approximate"] for region in overview.regions):
        lines.append(Text("The fit used a quick method, so its intervals are approximate."))
    return lines


def _key_figures(regions: Sequence[RegionSummary], name: str) -> list[KeyFigure]:
    tally, note = _tally(regions, name), Text("regions, by {series}", series=series_name(name))
    labels = {"rising": Text("Rising"), "steady": Text("Steady"), "falling": Text("Falling")}
    labels |= {"few": Text("Cannot tell")} if tally["few"] else {}
    return [KeyFigure(label, tally[key], note) for key, label in labels.items()]


def _marked(region: RegionSummary) -> str:
    return region["region"] + ("" if region["converged"] else " ⚠")


def _table(ranked: Sequence[RegionSummary], names: Sequence[str], forecast: bool) -> Table:
    rows = []
    for region in ranked:
        found = [_find(region, name) for name in names]
        median, low, high = region["reproduction"] or (None, None, None)
        rows.append(
            [
                Link(_marked(region), region["link"]),
                Number(_growth(region, names[0]), "+.0%"),
                *(s and Interval(s["median"], s["low"], s["high"], ".0f") for s in found),
                Interval(median, low, high, ".2f"),
            ]
        )
    if forecast:
        meaning = Text("Counts are the forecast for the whole period, with 95% intervals in brackets.")
    else:
        meaning = Text("Counts are the model's, for the last four weeks.")
    caption = Text(
        "{meaning} Growth compares {series} with the period before, "
        "unless both are under {few} or it is incomplete.",
        meaning=meaning,
        series=series_name(names[0]),
        few=FEW,
    )
    columns = [Text("Region"), Text("Growth"), *map(series_title, names), Text("Reproduction number")]
    return Table(columns, rows, caption=caption)


def _panels(ranked: Sequence[RegionSummary], name: str, forecast: bool) -> Figure:
    found = [(region, series) for region in ranked if (series := _find(region, name))]
    panels = []
    for region, series in found[:PANELS]:
        past, ahead = (timeline(days, region["dated"]) for days in (series["weeks"], series["ahead"]))
        line, label = series["line"], Text("Forecast") if forecast else Text("Model")
        layers: list[Layer] = [
            Points(past, series["reported"], Text("Reported"), color="black"),
            Line(ahead, line["median"], label, line.get("low"), line.get("high"), color=int(forecast)),
        ]
        top = 2 * max(5, *(value or 0 for value in [*series["reported"], *line["median"]]))
        panels.append(Panel(_marked(region), Plot(layers, y_max=top, height=100), region["link"]))
    caption = Text("Each panel has its own scale, and cuts off a band that goes far past it.")
    if len(found) > PANELS:
        caption = Text("The first {count} regions of the table. {scale}", count=PANELS, scale=caption)
    title = Text("How are weekly {series} moving?", series=series_name(name))
    return Figure(f"regions-{name}", title, Panels(panels, columns=4), caption)
