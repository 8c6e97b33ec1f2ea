"""The endemic channel as a chart, and the report of `brote channel`."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from brote.channels import Channel, Completed, Periods
from brote.data.periods import ONE_DAY
from brote.reporting.bulletin.words import ZONES, is_late, listed, period_name, sentences
from brote.reporting.charts import style
from brote.reporting.charts.layers import Band, Layer, Line, Points, Threshold
from brote.reporting.charts.plot import Plot
from brote.reporting.names import series_name, series_title
from brote.reporting.page import Bullets, Figure, Page, Panel, Panels, Section
from brote.text import Language, Text

GREEN, AMBER, RED, BLUE = 2, 4, 1, 0  # places in the palette
MOST_PANELS = 100  # more are slow to draw on a phone
ZONES_EXPLAINED = Text(
    "The endemic channel shows what was usual in past years. Below its lower limit is success, up to its "
    "middle safety, up to its upper limit alert, and above that epidemic."
)


@dataclass(frozen=True, eq=False)
class ByWeek:
    """A plot by date whose axis is marked in epidemiological weeks."""

    plot: Plot
    periods: Periods
    shown: np.ndarray

    def draw(self, say: Language, small: bool = False) -> style.Drawing:
        drawing = self.plot.draw(say, small)
        if self.periods.monthly:
            return drawing
        years, weeks = self.periods.label(self.shown)
        marked = np.isin(weeks, (1, 14, 27, 40) if small else (1, 10, 20, 30, 40))
        times = (self.periods.end(self.shown[marked]).astype(np.int64) * style.DAY).tolist()
        new_year = np.diff(years[marked], prepend=0) != 0
        labels = [
            [str(week), str(year) if new else ""]
            for week, year, new in zip(weeks[marked], years[marked], new_year, strict=True)
        ]
        expression = f"{json.dumps(labels)}[indexof({times}, toNumber(datum.value))]"
        for layer in drawing.spec["layer"]:
            for mark in layer["layer"]:
                if axis := mark["encoding"].get("x", {}).get("axis"):
                    axis.pop("tickCount", None)
                    axis |= {"values": times, "labelExpr": expression}
        return drawing


def drawn_at(periods: Periods, shown: np.ndarray) -> np.ndarray:
    """Where periods go on a time axis: weeks on their last day, and months on their first."""
    return periods.end(shown - 1) + ONE_DAY if periods.monthly else periods.end(shown)


def zone_layers(dates: Any, low: Any, middle: Any, high: Any) -> list[Layer]:
    """The three zones as bands, and the line above which is epidemic."""
    return [
        Band(dates, 0 * low, low, ZONES["success"], color=GREEN, opacity=0.25),
        Band(dates, low, middle, ZONES["safety"], color=AMBER, opacity=0.17),
        Band(dates, middle, high, ZONES["alert"], color=AMBER, opacity=0.55),
        Line(dates, high, Text("Epidemic above"), color=RED, dashed=False),
    ]


def channel_chart(
    counts: Completed,
    channel: Channel,
    row: int,
    *,
    height: int,
    y_title: str = "",
    forecast: Sequence[Layer] = (),
    thresholds: Sequence[Threshold] = (),
    y_max: float | None = None,
) -> ByWeek:
    """One region's counts over its channel, with a forecast's layers if there are any."""
    periods, shown = counts.reported.periods, channel.periods
    dates = drawn_at(periods, shown)
    low, middle, high = (
        np.where(channel.reliable[row], limit[row], np.nan)
        for limit in (channel.low, channel.middle, channel.high)
    )
    layers = zone_layers(dates, low, middle, high) if channel.reliable[row].any() else []
    reported, expected, least, most = (
        grid.only([grid.regions[row]]).at(shown)[0]
        for grid in (counts.reported, counts.expected, *counts.interval)
    )
    layers.append(Points(dates, reported, Text("Reported"), color="black"))
    if (late := np.array(list(map(is_late, reported, expected)))).any():
        label = Text("With late reports")
        layers.append(Points(dates[late], expected[late], label, least[late], most[late], color=3))
    x_title = Text("Epidemiological week") if y_title and not periods.monthly else ""
    plot = Plot(
        [*layers, *forecast],
        x_title=x_title,
        y_title=y_title,
        thresholds=thresholds,
        y_max=y_max,
        height=height,
    )
    return ByWeek(plot, periods, shown)


def per_period(series: str, periods: Periods) -> Text:
    """The title of an axis of counts."""
    if periods.monthly:
        return Text("{series} by month", series=series_title(series))
    return Text("{series} by week", series=series_title(series))


def channel_page(
    results: Sequence[tuple[Completed, Channel]], year: int, warnings: Sequence[str], notes: Sequence[str]
) -> Page:
    """The report of a year's channels: one for each series and region."""
    answer, figures = [], []
    for counts, channel in results:
        grid, zones = counts.reported, counts.zones(channel)
        series, names = series_name(grid.series), np.array(grid.regions, object)
        if len(judged := np.flatnonzero(np.not_equal(zones, None).any(axis=0))):  # type: ignore[call-overload]
            above = names[zones[:, judged[-1]] == "epidemic"].tolist()
            parts = {"period": period_name(grid.periods, channel.periods[judged[-1]]), "series": series}
            if len(names) == 1:
                answer.append(
                    Text(
                        "In {period}, {series} were in this zone: {zone}.",
                        zone=ZONES[zones[0, judged[-1]]],
                        **parts,
                    )
                )
            elif above:
                answer.append(
                    Text(
                        "In {period}, {series} were in the epidemic zone in: {names}.",
                        names=listed(above),
                        **parts,
                    )
                )
            else:
                answer.append(
                    Text("In {period}, {series} were not in the epidemic zone in any place.", **parts)
                )
        title = Text("Are {series} above what is usual?", series=series)
        if len(names) == 1:
            chart = channel_chart(
                counts, channel, 0, height=280, y_title=per_period(grid.series, grid.periods)
            )
            figures.append(Figure(f"channel-{grid.series}", title, chart, ZONES_EXPLAINED))
            continue
        order = np.argsort(-(zones == "epidemic").sum(axis=1), kind="stable")[:MOST_PANELS]
        panels = [Panel(names[row], channel_chart(counts, channel, row, height=120)) for row in order]
        figures.append(
            Figure(
                f"channel-{grid.series}",
                title,
                Panels(panels, 3),
                panels_caption(grid.periods, len(names), channel),
            )
        )
    regions = results[0][0].reported.regions
    return Page(
        Text("Endemic channel for {year:d}", year=year),
        subtitle=regions[0] if len(regions) == 1 else "",
        warnings=warnings,
        answer=answer,
        sections=[Section("", figures), Section(Text("Notes"), [Bullets(notes)] if notes else [])],
    )


def panels_caption(periods: Periods, regions: int, channel: Channel) -> str:
    """What stands under the channels of many regions."""
    caption: str = Text(
        "Each panel has its own scale, by {period}.",
        period=Text("month") if periods.monthly else Text("epidemiological week"),
    )
    caption = sentences([ZONES_EXPLAINED, caption]) if channel.reliable.any() else caption
    if regions <= MOST_PANELS:
        return caption
    return Text(
        "{caption} Only the {count} most pressing places are drawn.", caption=caption, count=MOST_PANELS
    )
