"""The forecast hubs' weeks, quantile levels and table (hubverse.io)."""

import datetime as dt
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

LEVELS = np.array([0.01, 0.025, *(np.arange(1, 20) / 20), 0.975, 0.99])
LOW, QUARTILE_1, MEDIAN, QUARTILE_3, HIGH = 1, 6, 11, 16, 21  # positions in LEVELS
COLUMNS = [
    "reference_date",
    "target",
    "horizon",
    "target_end_date",
    "location",
    "output_type",
    "output_type_id",
    "value",
]
SATURDAY = 5
DAY = dt.timedelta(days=1)

# Series -> quantiles by horizon and level.
Quantiles = Mapping[str, np.ndarray]


def reference_date(origin: dt.date, week_end: int = SATURDAY) -> dt.date:
    """The last day of the first week that data up to `origin` do not complete."""
    return origin + ((week_end - origin.weekday() - 1) % 7 + 1) * DAY


def target_name(series: str, level: bool) -> str:
    """A flow is summed over the week; a level is read on the week's last day."""
    return f"wk {'level' if level else 'inc'} {series}"


def hub_table(
    quantiles: Quantiles, location: str, reference: dt.date, levels: Collection[str]
) -> pd.DataFrame:
    """One region's forecast in the hubverse's columns. `levels` names the series that are stocks."""
    values = np.array(list(quantiles.values()), float)
    series, horizon, level = np.indices(values.shape if quantiles else (0, 0, 0)).reshape(3, -1)
    targets = np.array([target_name(name, name in levels) for name in quantiles], object)
    day = np.datetime64(reference, "ns")
    columns = (
        np.full(len(series), day),
        targets[series],
        horizon,
        day + horizon * np.timedelta64(7, "D"),
        location,
        "quantile",
        LEVELS[level],
        values.ravel(),
    )
    return pd.DataFrame(dict(zip(COLUMNS, columns, strict=True)))
