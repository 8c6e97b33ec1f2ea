"""Many past forecasts beside what came, and their scores."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from brote.forecasting import scores
from brote.forecasting.hub import COLUMNS, LEVELS
from brote.forecasting.periods import Period

MEASURES = ["wis", "relative_wis", "relative_log_wis", "coverage_50", "coverage_95", "bias", "forecasts"]
MEASURES += ["quantile_bias"]  # last, so that the earlier columns keep their places


@dataclass(frozen=True, eq=False)
class Scoreboard:
    """Arrays run by region, reference date, target, horizon and level. NaN is no forecast or count."""

    regions: tuple[str, ...]
    references: tuple[dt.date, ...]
    targets: tuple[str, ...]
    quantiles: Mapping[str, np.ndarray]  # by model: ensemble, baseline, then the members
    observed: np.ndarray
    period: Period

    def tables(self) -> Iterator[pd.DataFrame]:
        """`model_id` and the hubverse columns, a model and region at a time."""
        for model, quantiles in self.quantiles.items():
            for region, own in zip(self.regions, quantiles, strict=True):
                reference, target, horizon, level = found = np.nonzero(np.isfinite(own))
                day = np.array(self.references, "datetime64[ns]")[reference]
                columns = (
                    day,
                    pd.Categorical.from_codes(target, self.targets),
                    horizon,
                    self.period.shift(day, horizon).astype("datetime64[ns]"),
                    region,
                    "quantile",
                    LEVELS[level],
                    own[found],
                )
                yield pd.DataFrame({"model_id": model, **dict(zip(COLUMNS, columns, strict=True))})

    @cached_property
    def each(self) -> pd.DataFrame:
        """A row for each forecast of a period whose count is known."""
        tables, baseline = [], self.quantiles["baseline"]
        for model, quantiles in self.quantiles.items():
            region, reference, target, horizon = known = np.nonzero(
                np.isfinite(quantiles[..., 0] + self.observed)
            )
            ours, flat, observed = quantiles[known], baseline[known], self.observed[known]
            table = {
                "model_id": model,
                "target": np.array(self.targets, object)[target],
                "horizon": horizon,
                "location": np.array(self.regions, object)[region],
                "reference_date": np.array(self.references, "datetime64[ns]")[reference],
                "observed": observed,
                "wis": scores.wis(ours, observed),
                "log_wis": scores.log_wis(ours, observed),
                "baseline_wis": scores.wis(flat, observed),
                "baseline_log_wis": scores.log_wis(flat, observed),
                "coverage_50": scores.covered(ours, observed, 50),
                "coverage_95": scores.covered(ours, observed, 95),
                "bias": scores.bias(ours, observed),
                "quantile_bias": scores.quantile_bias(ours, observed),
            }
            tables.append(pd.DataFrame(table))
        return pd.concat(tables, ignore_index=True)

    def by_forecast(self) -> pd.DataFrame:
        """The scores of every single forecast."""
        keys = ["model_id", "location", "target", "reference_date", "horizon"]
        return self.each[[*keys, "observed", "wis", "log_wis"]]

    def scores(self, *by: str) -> pd.DataFrame:
        """Mean scores by model, target and these further columns of `each`."""
        return summarise(self.each, ["model_id", "target", *by])

    def by_horizon(self) -> pd.DataFrame:
        """With a horizon `all` after each model's and target's own."""
        own = self.scores("horizon").astype({"horizon": str})
        table = pd.concat([own, self.scores().assign(horizon="all")], ignore_index=True)
        group = table.groupby(["model_id", "target"], sort=False).ngroup()
        return table.iloc[np.argsort(group, kind="stable")].reset_index(drop=True)


def summarise(each: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """A relative score is a model's mean over the baseline's, on the forecasts that the model made."""
    groups = each.groupby(list(keys), sort=False)
    means = groups[list(each.columns[6:])].mean()
    means["relative_wis"] = means["wis"] / means["baseline_wis"].where(means["baseline_wis"] > 0)
    means["relative_log_wis"] = means["log_wis"] / means["baseline_log_wis"].where(means["baseline_wis"] > 0)
    means["forecasts"] = groups.size()
    return means[MEASURES].reset_index()
