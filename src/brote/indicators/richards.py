"""The Richards growth curve, C' = r C (1 - (C / K)^a), over one period of counts."""

import datetime as dt
from typing import NamedTuple

import numpy as np
import pandas as pd

from brote.data import Region
from brote.errors import InputError
from brote.inference.method import Diagnostics, Progress, Settings
from brote.inference.richards import sample_curve
from brote.text import Text

FEWEST_COUNTS = 7
MOST_GROWTH = 1000  # without a population, K is at most this many times the cases so far


class Growth(NamedTuple):
    """One period's fit. The curve passes through `first` cases on `start`."""

    start: dt.date
    end: dt.date
    first: float
    draws: pd.DataFrame  # r, a, K
    diagnostics: Diagnostics

    def cumulative(self, days: np.ndarray) -> np.ndarray:
        """The equation's solution [draw, day]."""
        r, a, size = (self.draws[name].to_numpy()[:, None] for name in ("r", "a", "K"))
        return size * np.exp(-np.log1p(np.expm1(a * np.log(size / self.first)) * np.exp(-r * a * days)) / a)

    def quantities(self) -> pd.DataFrame:
        """The draws and what follows from them. Where a is small, the curve's own growth is far below r."""
        r, a, size = (self.draws[name] for name in ("r", "a", "K"))
        last = self.cumulative(np.array([(self.end - self.start).days]))[:, 0]
        return self.draws.assign(
            doubling_time=np.log(2) / r,
            first_growth=r * (1 - (self.first / size) ** a),
            last_growth=r * (1 - (last / size) ** a),
        )


def fit_growth(
    rows: pd.DataFrame,
    before: float,
    region: Region,
    final_size: tuple[float, float] | None,
    seed: int,
    progress: Progress,
) -> Growth:
    """Fit one period's new counts, which follow `before` earlier cases."""
    if not before:  # 0 never grows, so the curve starts from one case, just before the first
        rows = rows[rows["count"].cumsum() > 0]
    if len(rows) < FEWEST_COUNTS or not rows["count"].any():
        raise InputError(
            Text(
                "A period in {region} has too few counts of an outbreak: a growth curve needs {fewest}.",
                region=region.name,
                fewest=FEWEST_COUNTS,
            ),
            Text("Change --split, --since or --until."),
        )
    start = (rows["date"].iloc[0] - pd.Timedelta(days=rows["days"].iloc[0])).date()
    first, total = float(before or 1), float(before + rows["count"].sum())
    low, high = final_size or (0, max(region.population or MOST_GROWTH * total, 2 * total))
    if high <= total:
        raise InputError(
            Text("{region} already has {total:.0f} cases.", region=region.name, total=total),
            Text("Raise the top of --final-size."),
        )
    ends = (rows["date"] - pd.Timestamp(start)).dt.days.to_numpy()
    spans, counts = rows["days"].to_numpy(), rows["count"].to_numpy()
    sample = sample_curve(ends, spans, counts, first, (low, high), Settings(seed, progress=progress))
    if sample is None:
        raise InputError(
            Text(
                "The counts of {region} from {start} grow faster than a Richards curve with r under 2.",
                region=region.name,
                start=str(start),
            ),
            Text("Give the cases before them too, or a longer period."),
        )
    draws = pd.DataFrame({name: sample.draws[name] for name in ("r", "a", "K")})
    return Growth(start, rows["date"].iloc[-1].date(), first, draws, sample.diagnostics)
