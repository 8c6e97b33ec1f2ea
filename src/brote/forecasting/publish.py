"""The second stage of a forecast, done for each region: the model's members, the ensemble and its tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from brote.errors import InputError
from brote.forecasting.cutoff import Cutoff
from brote.forecasting.days import spread_over_days
from brote.forecasting.direction import COLUMNS, Paths, draw_paths, verdict
from brote.forecasting.ensemble import Ensemble, shipped_weighting
from brote.forecasting.forecaster import ask
from brote.forecasting.hub import HIGH, LOW, MEDIAN, hub_table
from brote.forecasting.members import FROM_MODEL, choose_members
from brote.forecasting.periods import spacing
from brote.forecasting.rolling import Origin
from brote.forecasting.scores import covered, wis
from brote.forecasting.snapshot import STALEST, Snapshot
from brote.nowcasting import dip_warning
from brote.text import Text, joined

NO_TRUST = -30  # the log of a weight that no record of errors can raise above nothing
_OF_MODEL = [make().name for make in FROM_MODEL]


@dataclass(frozen=True, eq=False)
class Published:
    """One region's forecast. The tables are those of a run's record."""

    forecast: pd.DataFrame
    members: Mapping[str, pd.DataFrame]
    fitted: pd.DataFrame  # region, series, date, days, expected, low, high: from the last count used onwards
    outlook: pd.DataFrame
    direction: pd.DataFrame
    weights: pd.DataFrame
    track_record: pd.DataFrame
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def hindcast(then: Cutoff, members: Sequence[str]) -> Cutoff:
    """A look-back cutoff of one region, with the members that need its model, from a quick fit."""
    settings = then.known.settings
    quick = then.known.having(settings=replace(settings, fit=settings.fit and settings.fit.quick()))
    return then.asking(choose_members(members, model=True), quick)


def looked_back(origin: Origin) -> tuple[str, ...]:
    """The pending members whose look-back forecasts are worth their fits. Alone, all of them are."""
    fit, trust = origin.now.known.settings.fit, shipped_weighting().trust
    if not (fit and all(origin.now.forecasts.values())):
        return origin.pending
    weighty = tuple(name for name in origin.pending if trust.get(name, [0])[0] > NO_TRUST)
    return (weighty or origin.pending) if fit.look_back else ()


def with_model(
    origin: Origin, fitted: Snapshot, look_back: Callable[[Cutoff, Sequence[str]], Cutoff]
) -> Origin:
    """One region's origin with its pending members. `fitted` is its snapshot, and holds the fit."""
    if not origin.pending:
        return origin
    now = origin.now.asking(choose_members(origin.pending, model=True), fitted)
    members = looked_back(origin)
    past = tuple(look_back(then, members) for then in origin.past) if members else origin.past
    return replace(origin, now=now, past=past, pending=())


def ensembles(origin: Origin) -> dict[str, Ensemble]:
    """The ensemble of each series that some member forecasts, in one region."""
    now = origin.now
    return {
        series: Ensemble.of(series, now, origin.skill[series].with_own(series, now, origin.past))
        for series, members in now.forecasts.items()
        if members
    }


def publish(origin: Origin) -> Published:
    """The tables of one region's forecast."""
    now, known, combined = origin.now, origin.now.known, ensembles(origin)
    if not now.forecasts:
        raise InputError(
            Text("{region} has no recent counts to forecast from.", region=origin.region),
            Text("Choose an earlier --until."),
        )
    if not combined:
        raise InputError(
            Text(
                "No member could forecast {region}. {reasons}",
                region=origin.region,
                reasons=joined(now.notes),
            ),
            Text("Add to --members."),
        )
    quantiles = {series: ask(one, known.of(series), now.horizon)[0] for series, one in combined.items()}
    members: dict[str, dict[str, np.ndarray]] = {}
    for series, made in now.forecasts.items():
        for name, values in made.items():
            members.setdefault(name, {})[series] = values[0]

    levels = [name for name in now.forecasts if known.of(name).level]
    forecast = hub_table(quantiles, origin.region, known.reference, levels, known.panel.period)

    def table(values: Mapping[str, np.ndarray]) -> pd.DataFrame:
        if list(values) == list(quantiles):  # only the values differ, and a copy costs less than a table
            return forecast.assign(value=np.ravel(list(values.values())))
        return hub_table(values, origin.region, known.reference, levels, known.panel.period)

    paths = {
        name: draw_paths(known.of(name), one, origin.correlation[name]) for name, one in quantiles.items()
    }
    chances = {name: one.chance_growing for name, one in paths.items()}
    rows, several = known.usable().table, len(known.counts.series) > 1
    days = [
        pd.DataFrame(
            {"region": origin.region, "series": name}
            | spread_over_days(
                values, known.of(name), spacing(rows[rows["series"] == name] if several else rows)
            )
        )
        for name, values in quantiles.items()
    ]
    stale = round(STALEST * known.panel.period.days)
    notes = [
        Text("{series}: no forecast, with no count in the last {days} days.", series=name, days=stale)
        for name in known.panel.series
        if name not in now.forecasts
    ]
    return Published(
        forecast=forecast,
        members={name: table(values) for name, values in members.items()},
        fitted=pd.concat(days, ignore_index=True) if several else days[0],
        outlook=pd.DataFrame([_outlook(known.of(name), quantiles[name], one) for name, one in paths.items()]),
        direction=pd.DataFrame(
            [(origin.region, name, chance, verdict(chance)) for name, chance in chances.items()],
            columns=COLUMNS,
        ),
        weights=pd.DataFrame(
            [(series, *pair) for series, one in combined.items() for pair in one.weights.items()],
            columns=["series", "member", "weight"],
        ),
        track_record=_track_record(origin, combined),
        notes=(*notes, *now.notes),
        warnings=tuple(
            dip_warning(name)
            for name, one in paths.items()
            if one.doubtful and not one.incomplete and np.isnan(chances[name])
        ),
    )


def _track_record(origin: Origin, combined: Mapping[str, Ensemble]) -> pd.DataFrame:
    """The look-back forecasts with the default weights, since today's were learnt from these very errors.

    `model_untested` is today's weight of the model's members that made none of them.
    """
    records = []
    for series in origin.now.forecasts:
        rows = []
        for then in origin.past:
            if then.forecasts.get(series):
                ours = ask(Ensemble.of(series, then), then.known.of(series), then.horizon)
                rows.append((ours, then.baseline[series], then.observed(origin.now.known)[series]))
        columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
        if columns and np.isfinite(columns[-1]).any():
            ours, flat, observed = (column[np.isfinite(columns[-1])] for column in columns)
            relative = wis(ours, observed).sum() / (wis(flat, observed).sum() or np.nan)
            wape = np.abs(ours[:, MEDIAN] - observed).sum() / (observed.sum() or np.nan)
            tested = {name for then in origin.past for name in then.forecasts.get(series, ())}
            weights = combined[series].weights if series in combined else {}
            untested = sum(weights.get(name, 0.0) for name in _OF_MODEL if name not in tested)
            coverage = covered(ours, observed, 95).mean()
            records.append((series, len(observed), relative, coverage, wape, float(untested)))
    headings = ["series", "forecasts", "relative_wis", "coverage_95", "wape", "model_untested"]
    return pd.DataFrame(records, columns=headings)


def _outlook(known: Snapshot, quantiles: np.ndarray, paths: Paths) -> dict[str, Any]:
    """A flow's total over the horizon and over as many periods before it; or a level at the end of each."""
    edges, periods = known.edges(len(quantiles)), slice(-1 if known.level else 0, None)
    median, digits = quantiles[periods, MEDIAN].sum(), 0 if known.whole else 3
    low, high = np.quantile(paths.ahead[:, periods].sum(axis=1), [0.025, 0.975])
    if len(quantiles[periods]) == 1:
        low, high = quantiles[-1, [LOW, HIGH]]
    before = np.quantile(paths.before[:, periods].sum(axis=1), [0.5, 0.025, 0.975])
    values = np.round(
        [median, min(low, median), max(high, median), *(before + (np.nan if paths.incomplete else 0))], digits
    )
    return {
        "series": known.series,
        "first": pd.Timestamp(known.panel.date(edges[-1] if known.level else edges[0] + 1)),
        "last": pd.Timestamp(known.panel.date(edges[-1])),
        **dict(
            zip(["median", "low", "high", "previous", "previous_low", "previous_high"], values, strict=True)
        ),
    }
