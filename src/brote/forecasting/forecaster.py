"""The one shape that every forecaster has: what was known goes in, and quantiles come out."""

from dataclasses import dataclass
from typing import ClassVar, Protocol, Self, runtime_checkable

import numpy as np
from numpy.typing import ArrayLike

from brote.errors import InputError
from brote.forecasting import hub
from brote.forecasting.snapshot import Snapshot
from brote.forecasting.spread import blurred
from brote.text import Text


class CannotForecast(Exception):
    """What a forecaster raises to drop out of one forecast. The report gives its message as the reason."""


class NotNeeded(CannotForecast):
    """Raised by a member that is meant for other counts than these, so that its absence needs no note."""


@dataclass(frozen=True, eq=False)
class Quantiles:
    """A forecast of one series: `values` by region, horizon and level, in counts.

    Regions are in the order of `Snapshot.regions`, and levels in that of `Quantiles.LEVELS`, the forecast
    hubs' 23. A region that is not forecast is NaN. `notes` go into the report.
    """

    values: np.ndarray
    notes: tuple[str, ...] = ()
    LEVELS: ClassVar[np.ndarray] = hub.LEVELS

    @classmethod
    def from_samples(cls, samples: ArrayLike) -> Self:
        """The quantiles of simulated counts, given by draw, region and horizon."""
        return cls(np.moveaxis(np.quantile(np.asarray(samples, float), cls.LEVELS, axis=0), 0, -1))


@runtime_checkable
class Forecaster(Protocol):
    """Anything with a `name` and this `forecast` can join the ensemble, in a forecast or a backtest."""

    @property
    def name(self) -> str:
        """Its name in tables and file names. A plain attribute will do."""
        ...

    def forecast(self, known: Snapshot, horizon: int) -> Quantiles:
        """The counts of `known.series` in the next `horizon` periods. It may raise `CannotForecast`."""
        ...


def ask(
    forecaster: Forecaster, known: Snapshot, horizon: int, notes: list[str] | None = None, blur: bool = False
) -> np.ndarray:
    """A forecaster's checked quantiles: in order, rounded, and no lower than what is counted already.

    Its notes are added to `notes`. With `blur` the quantiles are widened by the error in the completed
    counts, which a member takes as certain.
    """
    found, shape = forecaster.forecast(known, horizon), (len(known.regions), horizon, len(hub.LEVELS))
    if not isinstance(found, Quantiles) or np.shape(found.values) != shape:
        given = (
            Text("the shape {shape}", shape=str(np.shape(found.values)))
            if isinstance(found, Quantiles)
            else type(found).__name__
        )
        raise InputError(
            Text('The forecaster "{forecaster}" returned {given}.', forecaster=forecaster.name, given=given),
            Text(
                "Return brote.Quantiles(values), with values by region, horizon and level: here {shape}.",
                shape=str(shape),
            ),
        )
    if notes is not None:
        notes += [note for note in found.notes if note not in notes]
    values = np.asarray(found.values, float)
    usable = known.current & np.isfinite(values).all(axis=(1, 2))
    if blur and known.delay_error.any():
        values = blurred(np.sort(values).clip(0), known.delay_error[:, None])
    values = np.sort(np.maximum(values, known.counted(horizon)[..., None]))
    return np.where(usable[:, None, None], values.round(0 if known.whole else 3), np.nan)
