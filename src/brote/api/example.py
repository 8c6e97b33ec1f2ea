"""A simulated epidemic, for trying brote without any data."""

import datetime as dt
import os

import numpy as np
import pandas as pd

from brote.api.practice import write_practice
from brote.data import Counts, Region
from brote.engine import solve
from brote.folders import output_folder
from brote.model import load_model
from brote.text import Text

START, DAYS, POPULATION = dt.date(2020, 3, 1), 608, 3_000_000
# Day -> contact rate: a first wave, a winter wave after the holidays, a summer wave, and a fourth beginning.
CONTACT = {0: 0.62, 22: 0.5, 75: 0.36, 125: 0.27, 165: 0.2, 215: 0.29, 270: 0.36, 298: 0.42, 320: 0.2,
           370: 0.23, 430: 0.34, 480: 0.52, 520: 0.34, 550: 0.27, 585: 0.48}  # fmt: skip
WEEKDAYS = np.array([1.25, 1.2, 1.15, 1.1, 1.1, 0.7, 0.5])  # from Monday
DISPERSION = 40


def example(*, output: str | os.PathLike[str] | None = None) -> Counts:
    """Return the daily cases and deaths of "Ejemplo", a made-up Mexican state, simulated by brote.

    Args:
        output: A folder in which to save them, with the other simulated files that the manual uses.
    """
    if output is None:
        return _simulated()
    with output_folder(output) as draft:
        write_practice(draft, counts := _simulated())
    return counts


def _simulated() -> Counts:
    model = (
        load_model("key-dates")
        .for_country("MX")
        .with_layout(START, {"beta": list(CONTACT), "alpha": [0, 330, 560]})
    )
    values = {
        "population": POPULATION,
        "beta": np.array([list(CONTACT.values())]),
        "alpha": np.array([[0.89, 0.92, 0.96]]),
    }
    means = solve(model, DAYS, values, quantities=["cases", "deaths"], quick=True)
    random, dates = np.random.default_rng(2020), pd.date_range(START + dt.timedelta(1), periods=DAYS)
    tables = []
    for series, factors in [("cases", WEEKDAYS[dates.day_of_week]), ("deaths", 1.0)]:
        mean = means[series][0, 1:] * factors
        counts = random.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + mean))
        tables.append(pd.DataFrame({"region": "Ejemplo", "series": series, "date": dates, "count": counts}))
    note = Text("These counts are simulated. Ejemplo is not a real place.")
    region = Region("Ejemplo", population=POPULATION)
    return Counts(pd.concat(tables), {"Ejemplo": region}, "MX", (note,), simulated=True)
