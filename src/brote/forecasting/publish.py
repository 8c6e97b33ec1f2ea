"""The second stage of a forecast, done for each region: the model's members, the ensemble and its tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from brote.errors import InputError
from brote.forecasting import ensemble
from brote.forecasting.days import spread_over_days
from brote.forecasting.hub import DAY, HIGH, LOW, MEDIAN, Quantiles, hub_table
from brote.forecasting.panel import spacing
from brote.forecasting.piece import Piece, Round
from brote.forecasting.projection import project
from brote.forecasting.scores import covered, wis

if TYPE_CHECKING:
    from brote.inference import Fit

Members = Mapping[str, Quantiles]
CORRELATION = 0.8  # between the errors of two weeks of one forecast


@dataclass(frozen=True, eq=False)
class Published:
    """One region's forecast. The tables are those of a run's record."""

    forecast: pd.DataFrame
    members: Mapping[str, pd.DataFrame]
    fitted: pd.DataFrame  # region, series, date, days, expected, low, high: from the last count used onwards
    outlook: pd.DataFrame
    weights: pd.DataFrame
    track_record: pd.DataFrame
    nowcast: pd.DataFrame | None
    notes: tuple[str, ...]


def publish(piece: Piece, fit: Fit | None, refit: Callable[[Round], Fit]) -> Published:
    """`fit` is of `piece.now`, or None if there is none; `refit` fits an earlier round with `laplace`."""
    now = piece.now
    if not now.targets:
        raise InputError(f"{piece.region} has no recent counts to forecast from. Choose an earlier --until.")
    own, notes = project(fit, now) if fit else ({}, ())
    members = {**own, **now.members}
    past = [{**(hindcast(earlier, refit) if own else {}), **earlier.members} for earlier, _ in piece.past]
    quantiles, weights = blend(piece, members, past)

    table = now.counts.table
    steps = {name: spacing(table[table["series"] == name]) for name in now.targets}
    days = [
        pd.DataFrame(
            {"region": piece.region, "series": name}
            | spread_over_days(quantiles[name], target, now.reference, steps[name])
        )
        for name, target in now.targets.items()
    ]
    levels = [name for name, target in now.targets.items() if target.level]
    return Published(
        forecast=hub_table(quantiles, piece.region, now.reference, levels),
        members={name: hub_table(one, piece.region, now.reference, levels) for name, one in members.items()},
        fitted=pd.concat(days, ignore_index=True),
        outlook=_outlook(piece, quantiles),
        weights=pd.DataFrame(
            [(name, *pair) for name, shares in weights.items() for pair in shares.items()],
            columns=["series", "member", "weight"],
        ),
        track_record=_track_record(piece, past),
        nowcast=piece.nowcast,
        notes=(*piece.notes, *notes),
    )


def hindcast(earlier: Round, refit: Callable[[Round], Fit]) -> Members:
    """The model's members at a look-back origin; none if there was too little to fit then."""
    try:
        return project(refit(earlier), earlier)[0]
    except InputError:
        return {}


def blend(
    piece: Piece, members: Members, past: Sequence[Members]
) -> tuple[Quantiles, dict[str, dict[str, float]]]:
    """The ensemble and its weights, by series. `past` has the members at each of `piece.past`."""
    quantiles, weights = {}, {}
    for series, target in piece.now.targets.items():
        present, lessons = _of(members, series), piece.lessons[series]
        excess = {
            name: lessons.excess.get(name, 0.0)
            if name in piece.now.members
            else _excess(piece, past, name, series)
            for name in present
        }
        weights[series] = ensemble.weigh(excess)
        quantiles[series] = target.tidy(ensemble.combine(present, weights[series], lessons.width))
    return quantiles, weights


def _of(members: Members, series: str) -> dict[str, np.ndarray]:
    return {name: one[series] for name, one in members.items() if series in one}


def _excess(piece: Piece, past: Sequence[Members], member: str, series: str) -> float:
    rows = [
        (
            then[member][series],
            ensemble.combine(_of(earlier.members, series), ensemble.DEFAULT_WEIGHTS, 1),
            came[series],
        )
        for (earlier, came), then in zip(piece.past, past, strict=True)
        if series in then.get(member, {})
    ]
    scored = _scored(rows)
    return ensemble.excess_of_model(*scored) if scored else 0.0


def _scored(rows: Sequence[tuple[np.ndarray, ...]]) -> list[np.ndarray]:
    """Each column stacked, for the weeks whose count, in the last column, is known; empty if none is."""
    columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
    known = np.isfinite(columns[-1]) if columns else np.zeros(0, bool)
    return [column[known] for column in columns] if known.any() else []


def _track_record(piece: Piece, past: Sequence[Members]) -> pd.DataFrame:
    """The look-back forecasts with the default weights, since today's were learnt from these very errors."""
    records = []
    for series in piece.now.targets:
        rows = []
        for (earlier, came), then in zip(piece.past, past, strict=True):
            if series in earlier.targets:
                mix = ensemble.combine(
                    _of(then, series), ensemble.DEFAULT_WEIGHTS, piece.lessons[series].usual_width
                )
                rows.append((earlier.targets[series].tidy(mix), earlier.baseline[series], came[series]))
        if scored := _scored(rows):
            ours, flat, observed = scored
            relative = wis(ours, observed).sum() / (wis(flat, observed).sum() or np.nan)
            wape = np.abs(ours[:, MEDIAN] - observed).sum() / (observed.sum() or np.nan)
            records.append((series, len(observed), relative, covered(ours, observed, 95).mean(), wape))
    return pd.DataFrame(records, columns=["series", "forecasts", "relative_wis", "coverage_95", "wape"])


def _outlook(piece: Piece, quantiles: Quantiles) -> pd.DataFrame:
    """A flow's total over the horizon, or a level at its end."""
    now, rows = piece.now, []
    for series, target in now.targets.items():
        weeks = quantiles[series][-1:] if target.level else quantiles[series]
        gaps = np.abs(weeks[:, [LOW, HIGH]] - weeks[:, [MEDIAN]])
        below, above = np.sqrt(
            CORRELATION * gaps.sum(axis=0) ** 2 + (1 - CORRELATION) * (gaps**2).sum(axis=0)
        )
        median = weeks[:, MEDIAN].sum()
        last = now.reference + 7 * (len(quantiles[series]) - 1) * DAY
        first = last if target.level else now.reference - 6 * DAY
        bounds = np.round([median, median - below, median + above], 0 if target.whole else 3)
        rows.append((series, pd.Timestamp(first), pd.Timestamp(last), *bounds, piece.previous[series]))
    return pd.DataFrame(rows, columns=["series", "first", "last", "median", "low", "high", "previous"])
