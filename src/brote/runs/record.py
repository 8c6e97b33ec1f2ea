"""Everything that a run of one region knows: what its folder stores and its report shows."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from brote.inference import Fit


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """Dates in the tables are datetime64; `low` and `high` bound a 95% interval."""

    region: str
    """The region's name."""
    country: str | None
    """Its country's ISO code, if known."""
    model_name: str
    simulated: bool  # the counts are the built-in example, and every page must say so
    dated: bool  # false where the file has day numbers, not dates
    data: pd.DataFrame
    """The counts that were used: `region, series`, any groups, and `date, days, count, kind`."""
    parameters: pd.DataFrame
    """The estimate of each parameter: `name, median, low, high`."""
    fitted: pd.DataFrame
    """The model beside each count: `region, series, date, days, observed, expected, low, high`."""
    curves: pd.DataFrame
    """Each curve by day, and then the reproduction numbers R_d and R_e: `name, date, median, low, high`."""
    labels: Mapping[str, str]  # a curve's or a parameter's name -> its `about`
    key_dates: pd.DataFrame
    """What changed at each key date: `date, name`, and the ratios `transmission` and `reporting`.

    Each ratio has its `_low` and `_high`. 1 is no effect, and NaN is not estimated.
    """
    quality: pd.DataFrame
    """How closely the model follows the counts: `series, wape, coverage_95`, by week and by count."""
    forecast: pd.DataFrame | None
    """The forecast's 23 quantiles, in the hubverse's columns; None for a fit alone."""
    members: Mapping[str, pd.DataFrame]
    """The forecast of each method in the ensemble, by its name, in the same columns."""
    outlook: pd.DataFrame | None
    """The total over the whole horizon: `series, first, last, median, low, high`.

    `previous, previous_low, previous_high` are the total of as many periods before it, once complete.
    """
    weights: pd.DataFrame | None
    """How much each method counts in the forecast: `series, member, weight`."""
    track_record: pd.DataFrame | None
    """How recent forecasts did here: `series, forecasts, relative_wis, coverage_95, wape`."""
    nowcast: pd.DataFrame | None
    """The last counts once complete: `region, series, date, reported, expected, low, high`.

    It is None without earlier releases.
    """
    diagnostics: Mapping[str, Any]
    """Whether the fit can be trusted: `converged`, and the `reason` if not.

    It also has `method, approximate, draws, max_rhat, min_ess, divergences, acceptance`. A value is None
    where it does not apply, as `converged` is where there is no fit. `ridges` lists the values that the
    counts cannot tell apart: `names`, the `combination` that is known, and its `median, low, high`.
    """
    notes: tuple[str, ...]
    """Sentences on what was understood of the files, repaired and assumed."""
    provenance: Mapping[str, Any]  # seed, versions, inputs, options, seconds
    _fit: Fit | None  # None for a forecast from the counts alone, whose tables of a model are empty
    disease: str = ""  # in a reader's words; empty where it is not known
    code: str | None = None  # the region's
    population: float | None = None
    direction: pd.DataFrame | None = None
    """Whether counts are growing: `region, series, chance_growing, verdict`."""
    correlation: Mapping[str, Mapping[str, float]] = field(default_factory=dict)  # series -> time, regions
    # series -> ISO date, where later counts were too incomplete
    last_used: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    """What undermines the answer, beside a fit that did not converge."""
    # Where counts were fitted by group. As `fitted`, for series such as "cases[0-19]", with `out_of` for
    # shares; and as `forecast`, with a column `group`.
    fitted_by_group: pd.DataFrame | None = None
    forecast_by_group: pd.DataFrame | None = None

    @property
    def by(self) -> tuple[str, ...]:
        """The columns of `data` that split the counts into groups."""
        return tuple(
            name for name in self.data if name not in ("region", "series", "date", "days", "count", "kind")
        )

    @property
    def period(self) -> str:
        """What the forecast is by: "week" or "month"."""
        return self.provenance.get("options", {}).get("period") or "week"

    @property
    def best(self) -> dict[str, Any] | None:
        """The values with the least squared error, where the method was least squares."""
        best = self._fit and self._fit.best
        return {name: values[0].tolist() for name, values in best.items()} if best else None
