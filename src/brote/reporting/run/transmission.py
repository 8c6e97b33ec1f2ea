"""R, the contact rate and other fitted curves, and what each key date did."""

from typing import Any

import numpy as np

from brote.reporting.charts.bars import Bars
from brote.reporting.charts.layers import Line, Marker, Threshold
from brote.reporting.charts.plot import Plot
from brote.reporting.names import known, time_title, timeline, when
from brote.reporting.page import Block, Figure, Interval, Section, Table
from brote.reporting.run.view import View
from brote.text import Text

CHARTED = 14  # key dates: about a year of them
EFFECTS = {"transmission": Text("Transmission"), "reporting": Text("Reporting")}


def rates(view: View) -> Section:
    record, blocks = view.record, list[Block]()
    places = timeline(record.key_dates["date"], record.dated)
    markers = [Marker(x, known(name)) for x, name in zip(places, record.key_dates["name"], strict=True)]
    bands = Text("Bands are 95% intervals.")
    marked = Text("Bands are 95% intervals. Dotted lines are key dates.") if markers else bands

    def plot(labels: dict[str, str], **options: Any) -> Plot:
        curves = {label: view.curves[name] for name, label in labels.items() if name in view.curves}
        lines = [
            Line(timeline(c["date"], record.dated), c["median"], label, c["low"], c["high"])
            for label, c in curves.items()
        ]
        top = 1.5 * max(np.nanmax(c["median"], initial=0) for c in curves.values())
        return Plot(
            lines, x_title=time_title(record.dated), y_max=max(top, options.pop("least", 0)), **options
        )

    if "R_e" in view.curves or "R_d" in view.curves:
        labels: dict[str, str] = {"R_e": Text("R, with immunity"), "R_d": Text("R, if nobody were immune")}
        chart = plot(
            labels, y_title=Text("Infections per case"), markers=markers, thresholds=[Threshold(1)], least=1.5
        )
        caption = Text("The epidemic grows while R, with immunity, is above 1. {bands}", bands=marked)
        blocks.append(Figure("reproduction-number", Text("Is the epidemic growing?"), chart, caption))
    # Where the share who die is derived, a curve for the share who recover would say the same again.
    shown = ("R_e", "R_d", "fatality", *(["alpha"] if record.model_name.startswith("key-dates") else []))
    for name in (name for name in view.curves if name not in shown):
        about = record.labels.get(name)
        title = Text("{about}: how has it changed?", about=known(about) if about else name)
        blocks.append(
            Figure(
                f"curve-{name}", title, plot({name: ""}, y_title=name, markers=markers, height=200), marked
            )
        )
    if "fatality" in view.curves:
        chart = plot({"fatality": ""}, percent=True, height=200)
        blocks.append(Figure("fatality", Text("What share of reported cases die?"), chart, bands))
    return Section(Text("Transmission"), blocks)


def key_dates(view: View) -> Section:
    record, table = view.record, view.record.key_dates
    parts = [
        {label: table[effect + end].to_numpy(float) - 1 for effect, label in EFFECTS.items()}
        for end in ("", "_low", "_high")
    ]
    effects = [label for label, values in parts[0].items() if np.isfinite(values).any()]
    if not effects:
        return Section(Text("Key dates"), [])
    rows = np.flatnonzero(np.isfinite([parts[0][label] for label in effects]).any(axis=0))[::-1]
    names, days = table["name"].tolist(), table["date"].tolist()
    labels = {i: Text("{name}, {day}", name=known(names[i]), day=when(days[i], record.dated)) for i in rows}
    recent, earlier = rows[:CHARTED], rows[CHARTED:]
    median, low, high = ({label: part[label][recent] for label in effects} for part in parts)
    chart = Bars(
        [labels[i] for i in recent],
        median,
        low,
        high,
        x_title=Text("Change"),
        reference=0,
        percent=True,
        dots=True,
    )
    caption = Text(
        "A holiday can change how much people mix, and also how many cases are recorded that day. "
        "Lines are 95% intervals: one that crosses 0% shows no clear effect. "
        "Other things change around a date too, so these are not proof of cause."
    )
    blocks: list[Block] = [Figure("key-dates", Text("What changed around each key date?"), chart, caption)]
    if len(earlier):
        cells = [
            [labels[i], *(Interval(parts[0][e][i], parts[1][e][i], parts[2][e][i], "+.0%") for e in effects)]
            for i in earlier
        ]
        blocks.append(Table([Text("Key date"), *effects], cells, title=Text("Earlier key dates")))
    return Section(Text("Key dates"), blocks)
