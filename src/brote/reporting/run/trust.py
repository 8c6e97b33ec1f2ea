"""How far to trust a run: what undermines it, what was assumed, and how its recent forecasts did."""

import math
from collections.abc import Iterable

import numpy as np

from brote.data.periods import ONE_DAY
from brote.model import Model
from brote.reporting.names import repeating, series_name, when
from brote.reporting.run.view import View, rows_of
from brote.runs.record import Record
from brote.text import Text

SAME = 0.05  # a smaller change is "about the same"
NARROW = 0.8  # 95% intervals that held less often than this are called into doubt
POOR_FIT = 0.35  # error in sample; twice what a sound fit to a state's deaths leaves
BY_CHANCE = 1.5  # and times the error that Poisson noise alone would leave

SIMULATED = Text("These counts are simulated. They describe no real place.")
ASSUMED = ("These counts were assumed", "The disease is not known", "This forecast is from the counts alone")


def cautions(record: Record) -> list[Text]:
    """What a reader must know before any number."""
    found = [note if isinstance(note, Text) else Text("{note}", note=note) for note in record.warnings]
    found += [
        *not_converged(record),
        *(_poor_fit(record, row.series, row.wape) for row in poorly_fitted(record)),
    ]
    return [*found, SIMULATED] if record.simulated else found


def not_converged(record: Record) -> list[Text]:
    if record.diagnostics.get("converged") is not False:
        return []
    reason = record.diagnostics.get("reason") or Text("See the diagnostics.")
    return [Text("The fit did not converge: do not rely on these numbers. {reason}", reason=reason)]


def poorly_fitted(record: Record) -> list:
    """The rows of the quality table whose error is large, and more than small counts have by chance."""
    found = []
    for row in rows_of(record.quality):
        if row.wape > POOR_FIT:
            own = record.fitted[(record.fitted["series"] == row.series) & record.fitted["observed"].notna()]
            level = ((record.data["series"] == row.series) & (record.data["kind"] == "level")).any()
            period = own["date"] if level else own["date"].to_numpy("datetime64[W]")
            totals = own["expected"].abs().groupby(period).sum()
            if (
                row.wape * own["observed"].abs().sum()
                > BY_CHANCE * np.minimum(0.8 * np.sqrt(totals), 2 * totals).sum()
            ):
                found.append(row)
    return found


def _poor_fit(record: Record, series: str, wape: float) -> Text:
    words = {"series": series_name(series), "wape": wape}
    if record.forecast is None:
        return Text(
            "The model follows {series} poorly, with an error of {wape:.0%}: do not rely on it.", **words
        )
    return Text(
        "The model follows {series} poorly, with an error of {wape:.0%}: do not rely on its parameters, nor "
        "on scenarios from it.",
        **words,
    )


def assumed(notes: Iterable[str]) -> list[Text]:
    """The notes that say what was taken for granted of the disease and its model."""
    return [note for note in notes if isinstance(note, Text) and note.template.startswith(ASSUMED)]


def assumptions(view: View) -> list[Text]:
    return [*assumed(view.record.notes), *_lead(view)]


def _lead(view: View) -> list[Text]:
    """A model with no start runs for days before the counts, which matters if its first state is fixed."""
    fit = view.record._fit
    if fit is None or not _fixed_start(fit.model):
        return []
    counted = view.record.data[(view.record.data["count"] > 0) & (view.record.data["kind"] != "opening")]
    days = np.where(counted["kind"] == "level", 1, counted["days"])
    opens = counted["date"].to_numpy("datetime64[D]") - (days - 1) * ONE_DAY
    first = opens.min(initial=np.datetime64("9999-01-01"))
    if (first - np.datetime64(fit.start)) / ONE_DAY != fit.model.lead or fit.model.lead == 1:
        return []
    return [
        Text(
            "The model began with its [initial] values on {start}, {lead} days before the first count. "
            "If they describe a later day, set a smaller lead at the top of its file, or give them a "
            "prior.",
            start=when(fit.start, view.record.dated),
            lead=fit.model.lead,
        )
    ]


def _fixed_start(model: Model) -> bool:
    names = [name for formula in model.initial.values() for name in formula.names]
    for name in names:  # grows as it is walked
        names += [other for other in model.reads.get(name, ()) if other not in names]
    given = [model.parameters[name] for name in names if name in model.parameters]
    return not any(one.prior or one.first for one in given)


def track_record(record: Record) -> list[Text]:
    if record.outlook is None:
        return []
    rows = [row for row in rows_of(record.track_record) if row.forecasts > 0]
    if not rows:
        return [Text("There is too little past here to test this forecast, so treat it with caution.")]
    lines, baseline = [], repeating(record.period == "month")
    for row in rows:
        if not math.isfinite(row.relative_wis) or abs(row.relative_wis - 1) < SAME:
            verdict = Text("did about as well as {baseline}", baseline=baseline)
        elif row.relative_wis < 1:
            verdict = Text("did better than {baseline}", baseline=baseline)
        else:
            verdict = Text("did worse than {baseline}", baseline=baseline)
        parts = {"series": series_name(row.series), "verdict": verdict, "coverage": row.coverage_95}
        miss = Text("they were off by {wape:.0%} on average, and ", wape=row.wape)
        lines.append(
            Text(
                "Recent forecasts of {series} here {verdict}: {miss}their 95% intervals held "
                "{coverage:.0%} of the time.",
                miss=miss if math.isfinite(row.wape) else "",
                **parts,
            )
        )
        if row.coverage_95 < NARROW:
            lines.append(Text("So the interval for {series} may be too narrow.", series=parts["series"]))
    if any(getattr(row, "model_untested", 0) > 0 for row in rows):
        lines.append(
            Text("That record is of the other methods alone: the model was not tested on those weeks.")
        )
    return lines
