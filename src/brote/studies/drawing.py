"""brote's tables as layers and figures of a report."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

import brote
from brote.reporting import Figure, Line, Panel, Panels, Plot, Points, Threshold
from brote.text import Text


def rows(table: pd.DataFrame, **values: Any) -> pd.DataFrame:
    """The rows that have these values."""
    return table[(table[list(values)] == pd.Series(values)).all(axis=1)]


def band(table: pd.DataFrame, label: str = "", x: str = "date", y: str = "median") -> Line:
    return Line(table[x], table[y], label, table["low"], table["high"])


def over_draws(paths: pd.DataFrame, quantity: str) -> pd.DataFrame:
    """A quantity of `brote.simulate` over many draws: `date, low, median, high`."""
    by_day = paths[quantity].to_numpy().reshape(paths["draw"].iloc[-1] + 1, -1)
    table = pd.DataFrame(by_day).quantile([0.025, 0.5, 0.975]).T.set_axis(["low", "median", "high"], axis=1)
    return table.assign(date=paths["date"].to_numpy()[: len(table)])


def reported(counts: "brote.Counts", series: str) -> Points:
    table = rows(counts.table, series=series, kind="new")
    return Points(table["date"], table["count"], Text("Reported"))


def panels(name: str, title: str, charts: Mapping[Any, Any], caption: str, columns: int = 2) -> Figure:
    return Figure(name, title, Panels([Panel(*pair) for pair in charts.items()], columns), caption)


def as_in(figures: str) -> str:
    return Text("Counterpart of the paper's Figure {number}.", number=figures)


def rt_figure(table: pd.DataFrame, number: str) -> Figure:
    table = table[~table["few_cases"]]
    return Figure(
        "rt",
        Text("How did the reproduction number change?"),
        Plot([band(table, "Rt")], y_title="Rt", thresholds=[Threshold(1)]),
        Text("{text} Windows with too few cases are left out.", text=as_in(number)),
    )
