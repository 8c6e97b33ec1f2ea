"""One design for every report. A report is a `Page` value; `write_report` turns it into one offline file.

    page = Page(
        title=Text("Scenarios for {model}", model=name),
        answer=[Text("A late lockdown doubles the peak.")],       # plain words, read first
        warnings=[Text("The fit did not converge.")],             # above everything
        key_figures=[KeyFigure(Text("Peak"), 1234, note=Text("per day"))],
        sections=[
            Section(Text("Curves"), [
                Text("A paragraph."),
                Figure("curves", Text("When is the peak?"), Plot(
                    [Points(dates, counts, Text("Reported")), Line(dates, median, "late", low, high)],
                    y_title=Text("People per day"),
                    markers=[Marker(lockdown, Text("Lockdown"))],
                    thresholds=[Threshold(300, Text("Beds"))],
                ), caption=Text("Bands are 95% intervals.")),
                Figure("peaks", Text("How high?"), Histogram({"baseline": peaks, "late": later})),
                Table([Text("Scenario"), Text("Peak")], [["late", Interval(12, 9, 15)]]),
            ]),
        ],
    )
    write_report(page, folder, lang="es", country="MX", figures="svg")

A `Text` is translated; any other string is the user's own and is shown as it is. Both are escaped. Axes
hold numbers or dates, whichever they are given, and NaN leaves a gap. The charts are `Plot` (of `Line`,
`Band`, `Points` and `fan`), `Histogram`, `Bars`, `HeatMap`, `Panels` (small multiples) and `Svg`.
"""

from brote.reporting.charts.bars import Bars
from brote.reporting.charts.heat_map import HeatMap
from brote.reporting.charts.histogram import Histogram
from brote.reporting.charts.layers import Band, Line, Marker, Points, Threshold, fan
from brote.reporting.charts.plot import Plot
from brote.reporting.files import check_options, write_library, write_report
from brote.reporting.markup import render
from brote.reporting.page import (
    Alert,
    Bullets,
    Code,
    Figure,
    Formula,
    Interval,
    KeyFigure,
    Link,
    Number,
    Page,
    Panel,
    Panels,
    Section,
    Svg,
    Table,
)

__all__ = [
    "Alert",
    "Band",
    "Bars",
    "Bullets",
    "Code",
    "Figure",
    "Formula",
    "HeatMap",
    "Histogram",
    "Interval",
    "KeyFigure",
    "Line",
    "Link",
    "Marker",
    "Number",
    "Page",
    "Panel",
    "Panels",
    "Plot",
    "Points",
    "Section",
    "Svg",
    "Table",
    "Threshold",
    "check_options",
    "fan",
    "render",
    "write_library",
    "write_report",
]
