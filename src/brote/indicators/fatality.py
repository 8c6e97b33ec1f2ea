"""Case fatality with a delay: deaths so far, over the cases up to `lag` days earlier."""

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from brote.indicators.daily import Daily


def fatality_ratio(cases: Daily, deaths: Daily, lag: int) -> pd.DataFrame:
    """A row for each date that has both totals, with the exact binomial interval of Clopper and Pearson.

    Where deaths outnumber the earlier cases there is no ratio: the lag is too long for that date.
    """
    table = pd.concat(
        {
            "deaths": pd.Series(deaths.before + deaths.counts.cumsum(), deaths.dates),
            "cases": pd.Series(cases.before + cases.counts.cumsum(), cases.dates + pd.Timedelta(days=lag)),
        },
        axis=1,
        join="inner",
    )
    table = table[table["cases"] > 0]
    dead, total = table["deaths"].to_numpy(), table["cases"].to_numpy()
    bounds = {
        "ratio": dead / total,
        "low": np.where(dead > 0, betaincinv(dead, total - dead + 1, 0.025), 0),
        "high": np.where(dead < total, betaincinv(dead + 1, total - dead, 0.975), 1),
    }
    table = table.assign(**{name: np.where(dead <= total, value, np.nan) for name, value in bounds.items()})
    table.insert(0, "lag", lag)
    return table.rename_axis("date").reset_index()
