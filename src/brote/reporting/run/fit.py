"""The model over the counts, and the nowcast."""

import numpy as np

from brote.data.periods import ONE_DAY
from brote.reporting.charts.layers import Band, Layer, Line, Points
from brote.reporting.charts.plot import Plot
from brote.reporting.names import per_period, series_name, series_title, time_title
from brote.reporting.page import Block, Figure, Number, Panel, Panels, Section, Table
from brote.reporting.run.view import View, rows_of
from brote.text import Text

SMOOTH_PAST = 120  # days; with more, the weekly rhythm is too fine to see, and only blurs the line


def against_counts(view: View) -> Section:
    blocks: list[Block] = [
        _figure(view, series) for series in view.record.quality["series"] if series in view.fitted
    ]
    rows = [
        [series_title(row.series), Number(row.wape, ".1%"), Number(row.coverage_95, ".1%")]
        for row in rows_of(view.record.quality)
    ]
    columns = [Text("Series"), Text("Error"), Text("Counts inside the 95% band")]
    caption = Text(
        "The error is the sum of the misses over the sum of the counts (WAPE), "
        "with daily counts taken by week."
    )
    return Section(Text("Fit"), [*blocks, Table(columns, rows, caption=caption)])


def nowcast(view: View) -> Section:
    dated, panels = view.record.dated, []
    for series, rows in view.nowcast.items():
        x = view.timeline(rows["date"])
        layers: list[Layer] = [
            Points(x, rows["reported"], Text("Reported so far")),
            Line(x, rows["expected"], Text("Expected once reports are complete"), rows["low"], rows["high"]),
        ]
        panels.append(
            Panel(
                series_title(series),
                Plot(
                    layers, x_title=time_title(dated), y_title=_units(view, series, rows["date"]), height=200
                ),
            )
        )
    title = Text("What will the last counts reach once late reports arrive?")
    caption = Text("Delays are learned from earlier releases of the same file. Bands are 95% intervals.")
    return Section(
        Text("Late reports"), [Figure("nowcast", title, Panels(panels), caption)] if panels else []
    )


def _units(view: View, series: str, dates: np.ndarray) -> Text:
    if series in view.levels:
        return Text("People")
    return Text("Per day") if (np.diff(dates) == ONE_DAY).any() else per_period(view.monthly)


def _figure(view: View, series: str) -> Figure:
    rows, dated, level = view.fitted[series], view.record.dated, series in view.levels
    days = np.ones(len(rows["date"])) if level else np.maximum(rows["days"], 1)
    usual = float(np.median(days))
    # Months differ in length, so only a count over a much longer or shorter period is rescaled.
    scale = np.where(np.abs(days / usual - 1) > 0.2, usual / days, 1.0)
    observed, expected, low, high = (rows[name] * scale for name in ("observed", "expected", "low", "high"))
    x, past = view.timeline(rows["date"]), rows["date"] <= view.last_used(series)
    notes = [Text("The band should hold 95% of the counts.")]
    if not level and usual == 1 and len(x) > SMOOTH_PAST:
        expected = _weekly_mean(rows["date"], expected)
        notes.append(Text("The line is the model's 7-day mean."))
    if series in view.nowcast:
        notes.append(Text("The last counts are incomplete, and the model allows for that dip."))
    if (scale != 1).any():
        notes.append(Text("A count that covers a longer or shorter period is scaled to the usual one."))
    layers: list[Layer] = [Points(x[past], observed[past], Text("Reported"))]
    if np.isfinite(observed[~past]).any():
        layers.append(Points(x[~past], observed[~past], Text("Reported so far"), color=5))
    for part, label, color in (past, Text("Model"), 0), (~past, Text("Forecast"), 1):
        if part.any():
            layers.append(
                Band(x[part], low[part], high[part], Text("95% band") if part is past else "", color=color)
            )
            layers.append(Line(x[part], expected[part], label, color=color, dashed=False))
    units = {1: Text("Per day"), 7: Text("Per week"), 30: Text("Per month"), 31: Text("Per month")}.get(
        round(usual), Text("Per {days:.0f} days", days=usual)
    )
    top = 1.6 * max(np.nanmax(observed, initial=0), np.nanmax(expected, initial=0), 5)
    if np.nanmax(high, initial=0) > top:
        notes.append(Text("The top of the band is cut off."))
    caption = notes[0]
    for note in notes[1:]:
        caption = Text("{first} {second}", first=caption, second=note)
    return Figure(
        f"fit-{series}",
        Text("Does the model follow the {series}?", series=series_name(series)),
        Plot(layers, x_title=time_title(dated), y_title=Text("People") if level else units, y_max=top),
        caption,
    )


def _weekly_mean(dates: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The mean over three days each side; at the ends, over the first or last seven days."""
    day = (dates - dates[0]) / ONE_DAY
    centre = np.clip(day, 3, day[-1] - 3)
    begin, end = np.searchsorted(day, centre - 3), np.searchsorted(day, centre + 3, side="right")
    total = np.concatenate([[0], np.cumsum(np.nan_to_num(values))])
    return (total[end] - total[begin]) / (end - begin)
