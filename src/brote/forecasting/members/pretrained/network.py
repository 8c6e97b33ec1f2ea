"""A few small neural networks that give quantiles of growth, stored as plain arrays and run by NumPy."""

import datetime as dt
import json
from dataclasses import dataclass
from functools import cache
from importlib.resources import as_file, files
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit, ndtri

from brote.forecasting.hub import LEVELS
from brote.forecasting.members.pretrained.features import LEADS

FORMAT = 1
GRAIN = 1024  # weights are stored to one part in so many, which packs well and moves forecasts by 0.1%
SPECIALISTS = 2 / 3  # their share of the forecast of a disease that has some
LEARNT_LEVELS = np.array([0.01, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.99])
SIDE = len(LEARNT_LEVELS) // 2
# The hub's levels from the learnt ones, by straight lines against the normal's quantiles.
_BETWEEN = np.array(
    [np.interp(ndtri(LEVELS), ndtri(LEARNT_LEVELS), row) for row in np.eye(len(LEARNT_LEVELS))]
)


class Seen(NamedTuple):
    """Counts that the networks learnt from."""

    disease: str
    country: str
    first: dt.date
    last: dt.date


@dataclass(frozen=True, eq=False)
class Network:
    """`layers` hold a matrix and a bias each, with the networks along their first axis, by disease."""

    layers: tuple[tuple[np.ndarray, np.ndarray], ...]
    diseases: tuple[str | None, ...]  # the one that each network was tuned to; None for a generalist
    seen: tuple[Seen, ...]
    cut: dt.date  # nothing later was learnt from

    def growth(self, features: np.ndarray, disease: str | None = None) -> np.ndarray:
        """Quantiles of log growth by row, lead and level, from the generalists and the disease's own."""
        general = self._mean(features, None)
        if disease is None or disease not in self.diseases:
            return general
        return general + SPECIALISTS * (self._mean(features, disease) - general)

    def _mean(self, features: np.ndarray, disease: str | None) -> np.ndarray:
        first = self.diseases.index(disease)
        own = slice(first, first + self.diseases.count(disease))
        (matrix, bias), *hidden, (last, offset) = ((a[own], b[own]) for a, b in self.layers)
        values = _silu(features @ matrix + bias)
        for matrix, bias in hidden:
            values = values + _silu(values @ matrix + bias)
        raw = (values @ last + offset).reshape(len(last), len(features), LEADS, -1)
        steps = np.exp(np.minimum(raw - 2, 2))
        below, above = (
            np.cumsum(steps[..., SIDE - 1 :: -1], axis=-1),
            np.cumsum(steps[..., SIDE + 1 :], axis=-1),
        )
        median = raw[..., SIDE, None]
        return (
            np.concatenate([median - below[..., ::-1], median, median + above], axis=-1).mean(axis=0)
            @ _BETWEEN
        )

    def save(self, path: Path) -> None:
        about = json.dumps(
            {"format": FORMAT, "cut": self.cut, "diseases": self.diseases, "seen": self.seen}, default=str
        )
        arrays = [
            (np.round(array * GRAIN) / GRAIN).astype(np.float16) for layer in self.layers for array in layer
        ]
        np.savez_compressed(path, *arrays, about=np.array(about))

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path, allow_pickle=False) as stored:
            about = json.loads(str(stored["about"]))
            arrays = [stored[f"arr_{index}"].astype(np.float32) for index in range(len(stored) - 1)]
        date = dt.date.fromisoformat
        seen = tuple(
            Seen(name, country, date(first), date(last)) for name, country, first, last in about["seen"]
        )
        return cls(
            tuple(zip(arrays[::2], arrays[1::2], strict=True)),
            tuple(about["diseases"]),
            seen,
            date(about["cut"]),
        )


@cache
def shipped_network() -> Network:
    with as_file(files(__package__) / "weights.npz") as path:
        return Network.load(path)


def _silu(values: np.ndarray) -> np.ndarray:
    return values * expit(values)
