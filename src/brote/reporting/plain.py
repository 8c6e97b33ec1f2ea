"""Figures of what has no report: counts, and the tables of simulate, rt, fatality and channel."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from brote.data import Counts
from brote.model.selection import bare, split_name
from brote.reporting.bulletin.channel import ZONES_EXPLAINED, zone_layers
from brote.reporting.charts.layers import Layer, Line, Points, Threshold
from brote.reporting.charts.plot import Plot
from brote.reporting.charts.style import PALETTE
from brote.reporting.names import series_name, series_title, time_title, timeline
from brote.reporting.national import PANELS
from brote.reporting.page import Figure, Panel, Panels
from brote.text import Text

BANDS = Text("Bands are 95% intervals.")


def of_counts(counts: Counts) -> Iterator[Figure]:
    """A figure for each series, with a line for each group if there are few enough to tell apart."""
    few = counts.by and counts.table.groupby(list(counts.by)).ngroups <= len(PALETTE)
    table = (counts if few else counts.totals()).table

    def plot(rows: pd.DataFrame) -> Plot:
        layers: list[Layer] = [Points(timeline(rows["date"], counts.dated), rows["count"], color=0)]
        if few:
            layers = [
                Line(timeline(own["date"], counts.dated), own["count"], ", ".join(map(str, group)))
                for group, own in rows.groupby(list(counts.by), sort=False)
            ]
        return Plot(layers, x_title=time_title(counts.dated), y_title=series_title(rows["series"].iloc[0]))

    for name, rows in table[table["kind"] != "opening"].groupby("series", sort=False):
        title = Text("How many {series} were reported?", series=series_name(str(name)))
        yield _by_region(str(name), title, rows, plot)


def of_simulation(table: pd.DataFrame) -> Iterator[Figure]:
    """All the quantities side by side, and then each alone."""
    days = table.drop_duplicates("day").sort_values("day")
    dated = bool(days["date"].notna().all())
    x, by_day = days["date" if dated else "day"], table.groupby("day")
    columns: dict[str, list[str]] = {}
    for column in table.select_dtypes("number").columns.drop(["draw", "day"], errors="ignore"):
        columns.setdefault(bare(column), []).append(column)

    def line(column: str) -> Line:
        label = ", ".join(split_name(column)[1])
        if len(days) == len(table):
            return Line(x, days[column], label)
        low, median, high = by_day[column].quantile(np.array([0.025, 0.5, 0.975])).unstack().to_numpy().T
        return Line(x, median, label, low, high)

    plots = {}
    for name, own in columns.items():
        groups = [column for column in own if column != name]
        shown = groups if 0 < len(groups) <= len(PALETTE) else own[: 1 if name in own else len(PALETTE)]
        plots[name] = Plot([line(column) for column in shown], x_title=time_title(dated))
    title, caption = Text("How does the epidemic unfold?"), BANDS if len(days) < len(table) else ""
    if len(plots) > 1:
        panels = [Panel(name, plot) for name, plot in plots.items()]
        yield Figure("simulation", title, Panels(panels[:PANELS], 3), caption)
    for name, plot in plots.items():
        yield Figure(name, title, replace(plot, y_title=name), caption)


def of_rt(table: pd.DataFrame) -> Iterator[Figure]:
    """Rt by date, without the windows in which it shows the prior."""

    def plot(rows: pd.DataFrame) -> Plot:
        median, low, high = (rows[name].mask(rows["few_cases"]) for name in ("median", "low", "high"))
        return Plot([Line(rows["date"], median, "", low, high)], y_title="Rt", thresholds=[Threshold(1)])

    caption = Text("{text} Windows with too few cases are left out.", text=BANDS)
    yield _by_region("rt", Text("How did the reproduction number change?"), table, plot, caption)


def of_fatality(table: pd.DataFrame) -> Iterator[Figure]:
    """The ratio by date, with a line for each lag."""

    def plot(rows: pd.DataFrame) -> Plot:
        lines = [
            Line(own["date"], own["ratio"], Text("Lag of {days} days", days=lag), own["low"], own["high"])
            for lag, own in rows.groupby("lag")
        ]
        return Plot(lines, percent=True, y_max=4 * rows["ratio"].median())

    yield _by_region("fatality", Text("What share of reported cases die?"), table, plot, BANDS)


def of_channel(table: pd.DataFrame) -> Iterator[Figure]:
    """Each series' counts over its zones."""

    def plot(rows: pd.DataFrame) -> Plot:
        dates, unjudged = rows["date"], rows["count"].notna().any() and rows["zone"].isna().all()
        zones = [] if unjudged else zone_layers(dates, rows["low"], rows["middle"], rows["high"])
        return Plot([*zones, Points(dates, rows["count"], Text("Count"), color="black")])

    for name, rows in table.groupby("series", sort=False):
        title = Text("Are {series} above what is usual?", series=series_name(str(name)))
        caption = ZONES_EXPLAINED if rows["zone"].notna().any() else Text("No count could be given a zone.")
        yield _by_region(f"channel-{name}", title, rows, plot, caption)


def of_richards(curves: pd.DataFrame, counts: pd.DataFrame, dated: bool) -> Iterator[Figure]:
    """Each period's growth curve over the daily counts."""

    def plot(rows: pd.DataFrame) -> Plot:
        own = counts[counts["region"] == rows["region"].iloc[0]]
        layers: list[Layer] = [
            Points(timeline(own["date"], dated), own["count"] / own["days"], Text("Reported"))
        ]
        layers += [
            Line(timeline(one["date"], dated), one["median"], Text("Model"), one["low"], one["high"])
            for _, one in rows.groupby("first")
        ]
        return Plot(layers, x_title=time_title(dated), y_title=Text("Per day"))

    yield _by_region("richards", Text("Does the growth curve follow the counts?"), curves, plot, BANDS)


# A table is known by its columns, so that one that was filtered, or read from a file, is drawn too.
TABLES: dict[str, Callable[[pd.DataFrame], Iterator[Figure]]] = {
    "day date": of_simulation,
    "region date median low high few_cases": of_rt,
    "region date lag ratio low high": of_fatality,
    "region series date count low middle high zone": of_channel,
}


def _by_region(
    name: str, title: str, table: pd.DataFrame, plot: Callable[[pd.DataFrame], Plot], caption: str = ""
) -> Figure:
    regions = table.groupby("region", sort=False)
    if regions.ngroups == 1:
        return Figure(name, title, plot(table), caption)
    shown = table["region"].unique()[:PANELS]
    if regions.ngroups > PANELS:
        caption = Text("The first {count} regions of the table. {scale}", count=PANELS, scale=caption)
    panels = [Panel(str(region), replace(plot(regions.get_group(region)), height=110)) for region in shown]
    return Figure(name, title, Panels(panels, 2 if len(panels) in (2, 4) else 3), caption)
