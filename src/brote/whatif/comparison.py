"""Scenarios beside the baseline, on the same draws."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from brote.engine import in_threads
from brote.errors import InputError
from brote.inference.method import Progress
from brote.model.parts import Scaling, Scenario
from brote.text import Text
from brote.whatif.changes import changes_past, check_change, with_formulas
from brote.whatif.outcomes import (
    DAYS,
    FEWEST_SOLVED,
    Key,
    Measures,
    check_work,
    explain_failure,
    measure,
    quantiles,
    summarise,
)
from brote.whatif.subject import Subject

BASELINE = "baseline"
MOST_SCENARIOS = 100
HISTORY = 90  # days of a fit that the curves show before the scenarios' own
MOST_PATH_VALUES = 25_000_000  # 200 MB; past it the curves, and only they, come from fewer draws
SINGLE_PATHS = 12
SUMMARY = ["median", "low", "high"]


@dataclass(frozen=True, eq=False)
class Comparison:
    subject: Subject
    scenarios: Mapping[str, Scenario]  # the baseline first
    measures: Measures
    values: np.ndarray  # [scenario, key, draw]
    bands: np.ndarray  # [scenario; median, low, high; featured quantity; day], up to the horizon
    notes: tuple[str, ...]
    singles: np.ndarray  # [scenario, featured quantity, day, draw]: in whole people, the first few paths

    @property
    def days(self) -> np.ndarray:
        """Of the bands."""
        return np.arange(self.subject.horizon + 1)[-self.bands.shape[-1] :]

    def draws(self, scenario: str, key: Key) -> np.ndarray:
        return self.values[list(self.scenarios).index(scenario), self.measures.keys.index(key)]

    @cached_property
    def outcomes(self) -> pd.DataFrame:
        keys = self.measures.keys
        rows = [np.concatenate([summarise(own, keys), self._change(own)]).T for own in self.values]
        labels = [(name, *key) for name in self.scenarios for key in keys]
        numbers = pd.DataFrame(np.concatenate(rows), columns=SUMMARY + [f"change_{s}" for s in SUMMARY])
        return pd.DataFrame(labels, columns=["scenario", "quantity", "outcome"]).join(numbers)

    def _change(self, own: np.ndarray) -> np.ndarray:
        """A day that neither run reaches has no difference, unless the two runs are the same."""
        keys, baseline = self.measures.keys, self.values[0]
        with np.errstate(invalid="ignore"):
            change = own - baseline
        for row, (name, outcome) in enumerate(keys):
            if outcome in DAYS and (name, "total") in keys:
                same = (change[keys.index((name, "total"))] == 0) & (own[row] == baseline[row])
                change[row, same] = 0
                if np.isnan(change[row]).mean() > 0.5:
                    change[row] = np.nan
        return summarise(change, keys)

    def curves(self) -> pd.DataFrame:
        levels = [list(self.scenarios), self.measures.featured, self.days]
        table = pd.MultiIndex.from_product(levels, names=["scenario", "quantity", "day"]).to_frame(
            index=False
        )
        table["date"] = self.subject.dates(table["day"])
        return table.assign(**{name: self.bands[:, row].ravel() for row, name in enumerate(SUMMARY)})

    def by_draw(self) -> pd.DataFrame:
        frames = []
        for scenario, own in zip(
            self.scenarios, np.where(np.isinf(self.values), np.nan, self.values), strict=True
        ):
            for quantity in dict.fromkeys(quantity for quantity, _ in self.measures.keys):
                found = {
                    key[1]: row
                    for key, row in zip(self.measures.keys, own, strict=True)
                    if key[0] == quantity
                }
                labels = {"scenario": scenario, "quantity": quantity, "draw": np.arange(own.shape[1])}
                frames.append(pd.DataFrame(labels | found))
        return pd.concat(frames, ignore_index=True)


def compare(
    subject: Subject, scenarios: Mapping[str, Scenario], measures: Measures, progress: Progress
) -> Comparison:
    if len(scenarios) > MOST_SCENARIOS:
        raise InputError(
            Text(
                "There are {count} scenarios, and the limit is {most}.",
                count=len(scenarios),
                most=MOST_SCENARIOS,
            ),
            Text("Try a sweep."),
        )
    check_work(subject, len(scenarios) + 1, Text("compare fewer scenarios"))
    runs: dict[str, tuple[Subject, Sequence[Scaling]]] = {BASELINE: (subject, ())}
    for name, scenario in scenarios.items():
        with _named(name):
            # A factor of 1 would still make the solver stop at its dates, and so change the last digits.
            runs[name] = with_formulas(subject, scenario.set), [one for one in scenario.scale if one.by != 1]
            check_change(subject, *runs[name])

    days = subject.horizon + 1 - max(0, subject.last_count - HISTORY)
    shown = len(measures.featured)
    kept = min(len(subject), max(1, MOST_PATH_VALUES // (shown * days)))
    values = np.empty((len(runs), len(measures.keys), len(subject)))
    bands, paths = np.empty((len(runs), 3, shown, days)), np.empty(0)
    singles = np.empty((len(runs), shown, days, min(kept, SINGLE_PATHS) * subject.stochastic))
    for row, (name, (changed, scale)) in enumerate(runs.items()):
        progress(Text("Running the scenarios"), row, len(runs))
        if paths.shape[-1] != min(kept, len(changed)):  # else used again, since fresh memory is slow
            paths = np.empty((shown, days, min(kept, len(changed))))
        with _named(name):
            values[row] = found = measure(changed, measures, scale, paths)
        singles[row] = paths[..., : singles.shape[-1]]
        bands[row] = np.stack(in_threads(partial(quantiles, overwrite=True), list(paths)), axis=1)
        if np.mean(~np.isnan(found[0])) < FEWEST_SOLVED:
            with _named(name):
                explain_failure(changed, found, scale)

    solved = ~np.isnan(values[:, 0]).any(axis=0)
    notes = [*subject.notes, *_remarks(runs, values[..., solved])]
    if not solved.any():
        raise InputError(
            Text("No draw can be solved under every scenario."), Text("Compare fewer, or milder ones.")
        )
    if not solved.all():
        notes.append(
            Text("{count} draws could not be solved, and were left out.", count=int((~solved).sum()))
        )
    everything = {BASELINE: Scenario({}), **scenarios}
    return Comparison(
        subject=subject,
        scenarios=everything,
        measures=measures,
        values=values[..., solved],
        bands=bands,
        notes=tuple(notes),
        singles=singles,
    )


@contextmanager
def _named(scenario: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        if scenario == BASELINE:
            raise
        raise error.caused(
            Text('Scenario "{scenario}": {cause}', scenario=scenario, cause=error.cause)
        ) from None


def _remarks(runs: Mapping[str, tuple[Subject, Sequence[Scaling]]], values: np.ndarray) -> Iterator[Text]:
    subject = runs[BASELINE][0]
    for (name, run), own in list(zip(runs.items(), values, strict=True))[1:]:
        if np.array_equal(own, values[0], equal_nan=True):
            yield Text('Scenario "{name}" changes nothing in these days.', name=name)
        elif subject.source == "fit" and changes_past(subject, *run):
            yield Text(
                'Scenario "{name}" can also change the past. Its peaks and totals still count only the days '
                "after the last count.",
                name=name,
            )
