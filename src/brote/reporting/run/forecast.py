"""The fan, and the members that make it."""

import numpy as np

from brote.reporting.charts.layers import Layer, Line, Points, fan
from brote.reporting.charts.plot import Plot
from brote.reporting.names import member_name, series_name, series_title, time_title, timeline, when
from brote.reporting.page import Block, Figure, Interval, Number, Panel, Panels, Section, Table
from brote.reporting.run.view import DAY, View, fans, rows_of
from brote.text import Text

WEEKS_SHOWN = 14  # before the forecast: a whole wave's rise or fall


def outlook(view: View) -> Section:
    dated, blocks = view.record.dated, list[Block]()
    for series, ahead in view.fans.items():
        level = series in view.levels
        layers = [
            *_recent(view, series, WEEKS_SHOWN),
            *fan(timeline(ahead.weeks, dated), ahead.quantiles, Text("Forecast")),
        ]
        blocks.append(
            Figure(
                f"forecast-{series}",
                Text("How many {series} will there be each week?", series=series_name(series)),
                Plot(
                    layers, x_title=time_title(dated), y_title=Text("People") if level else Text("Per week")
                ),
                Text("Each point is a week, drawn on its last day."),
            )
        )
    if view.fans:
        cells = [
            {week: Interval(q[0.5][i], q[0.025][i], q[0.975][i], ".0f") for i, week in enumerate(weeks)}
            for weeks, q in ((ahead.weeks, ahead.quantiles) for ahead in view.fans.values())
        ]
        weeks = sorted({week for column in cells for week in column})
        blocks.append(
            Table(
                [Text("Week ending"), *map(series_title, view.fans)],
                [[when(week, dated), *(column.get(week) for column in cells)] for week in weeks],
                caption=Text("Medians, with 95% intervals in brackets."),
            )
        )
    return Section(Text("Forecast"), blocks)


def members(view: View) -> Section:
    record, blocks = view.record, list[Block]()
    each = {name: fans(table) for name, table in record.members.items()}
    if each and view.fans:
        panels = [
            Panel(series_title(series), _members_plot(view, series, each))
            for series in view.fans
            if any(series in found for found in each.values())
        ]
        title = Text("Do the methods behind the forecast agree?")
        blocks.append(Figure("members", title, Panels(panels), Text("Lines are medians, by week.")))
    if record.weights is not None and len(record.weights):
        weights = {(row.member, row.series): row.weight for row in rows_of(record.weights)}
        names, series = (list(dict.fromkeys(part)) for part in zip(*weights, strict=True))
        blocks.append(
            Table(
                [Text("Method"), *map(series_title, series)],
                [[member_name(m), *(Number(weights.get((m, s)), ".0%") for s in series)] for m in names],
                title=Text("How much does each method count?"),
                caption=Text("Weights come only from errors that were known when the forecast was made."),
            )
        )
    if record.track_record is not None and (record.track_record["forecasts"] > 0).any():
        columns = [Text("Series"), Text("Forecasts tested"), Text("Mean error")]
        columns += [Text("Inside the 95% interval"), Text("Relative WIS")]
        rows = [
            [
                series_title(row.series),
                row.forecasts,
                Number(row.wape, ".0%"),
                Number(row.coverage_95, ".0%"),
                Number(row.relative_wis, ".2f"),
            ]
            for row in rows_of(record.track_record)
        ]
        caption = Text("A relative weighted interval score (WIS) under 1 beats repeating the last week.")
        blocks.append(Table(columns, rows, title=Text("How did recent forecasts do here?"), caption=caption))
    return Section(Text("Behind the forecast"), blocks)


def _recent(view: View, series: str, count: int) -> list[Layer]:
    if series not in view.fitted:
        return []
    ends = view.recent_weeks(series, count)
    x, reported = timeline(ends, view.record.dated), view.weekly(series, ends)
    layers: list[Layer] = [
        Line(x, reported, color="grey", faint=True),
        Points(x, reported, Text("Reported"), color="black"),
    ]
    if rows := view.nowcast.get(series):
        age = (ends[:, None] - rows["date"]) / DAY
        inside = (age >= 0) & (age < (1 if series in view.levels else 7))
        whole = np.where(
            inside.any(axis=1), reported + inside @ (rows["expected"] - rows["reported"]), np.nan
        )
        layers.append(Points(x, whole, Text("Expected once reports are complete"), color=0))
    return layers


def _members_plot(view: View, series: str, each: dict) -> Plot:
    dated, published = view.record.dated, view.fans[series]
    layers = _recent(view, series, 6)
    for place, (name, found) in enumerate(each.items()):
        if ahead := found.get(series):
            layers.append(
                Line(timeline(ahead.weeks, dated), ahead.quantiles[0.5], member_name(name), color=place)
            )
    x = timeline(published.weeks, dated)
    layers.append(Line(x, published.quantiles[0.5], Text("Forecast"), color="black"))
    return Plot(layers, x_title=time_title(dated), height=200)
