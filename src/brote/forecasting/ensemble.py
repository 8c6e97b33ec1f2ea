"""The published forecast: a weighted mean of the members' quantiles on the log scale, then calibrated.

The numbers that set the weights and the width are in weighting.json, which `training/` learns.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib.resources import files

import numpy as np

from brote.forecasting.cutoff import Cutoff
from brote.forecasting.forecaster import Quantiles
from brote.forecasting.hub import MEDIAN
from brote.forecasting.skill import Skill
from brote.forecasting.snapshot import Snapshot
from brote.forecasting.spread import NORMAL

FORMAT = 1
SITUATIONS = ("always", "covid-19", "wintry", "monthly", "led", "pretrained")  # see `situation`
# Members that the training has not seen weigh this much against all those that it has. That of `reported`
# was chosen on Mexico's releases of June to August 2020.
UNTRAINED, NEWCOMER = {"reported": 2.0}, 0.4
UNTRAINED_ADAPTATION = 0.5  # for their share: nothing is known of their spread but their recent errors
LEASH = 1.5  # in logs: a member counts as no further than this from the weightiest, so that none runs away


@dataclass(frozen=True, eq=False)
class Weighting:
    """How members are weighed and calibrated. A sequence has one term for each of the SITUATIONS."""

    trust: Mapping[str, Sequence[float]]  # the log of each member's weight before any of its errors is known
    sharpness: float  # a weight goes as the member's recent log WIS to minus this power
    width: Sequence[float]  # the log of the factor on the spread
    adaptation: float  # the power of the recent surprise in that factor
    tails: float  # its log's change for each normal sd from the median
    upward: float  # and from the lower half to the upper
    later: float  # and for each doubling of the periods ahead, up to four
    disagreement: float  # the factor on the sd of the members' medians, which is added as one more error

    def weights(self, names: Sequence[str], facts: np.ndarray, excess: np.ndarray) -> np.ndarray:
        """Weights that sum to 1, by member and case. A member whose `excess` is NaN is absent."""
        there = np.isfinite(excess)
        trained = np.array(
            [np.exp(facts @ self.trust.get(name, np.zeros(len(SITUATIONS)))) for name in names]
        )
        trained *= there * np.array([name in self.trust for name in names])[:, None]
        trained /= trained.sum(axis=0) + 1e-300
        untrained = np.array([0 if name in self.trust else UNTRAINED.get(name, NEWCOMER) for name in names])
        raw = (trained + untrained[:, None] * there) * np.exp(-self.sharpness * np.nan_to_num(excess))
        return raw / raw.sum(axis=0)

    def combine(
        self,
        logs: np.ndarray,
        weights: np.ndarray,
        facts: np.ndarray,
        surprise: np.ndarray,
        untrained: float = 0,
    ) -> np.ndarray:
        """Quantiles of log(1 + count) by case, horizon and level, from the members' along a first axis."""
        weightiest = logs[weights.argmax(axis=0), np.arange(logs.shape[1])]
        apart = (logs - weightiest).clip(-LEASH, LEASH)
        shift = np.einsum("mc,mchl->chl", weights, apart)
        between = np.einsum("mc,mch->ch", weights, (apart[..., MEDIAN] - shift[..., MEDIAN]) ** 2)
        mean, ahead = weightiest + shift, np.log2(np.minimum(np.arange(logs.shape[2]) + 1, 4))
        shape = (
            self.tails * (np.abs(NORMAL) - 1)
            + self.upward * np.sign(NORMAL) / 2
            + self.later * ahead[:, None]
        )
        adaptation = self.adaptation + untrained * (UNTRAINED_ADAPTATION - self.adaptation)
        factor = np.exp(facts @ self.width + adaptation * surprise)[:, None, None] * np.exp(shape)
        spread = (factor * (mean - mean[..., MEDIAN, None])) ** 2 + between[..., None] * (
            self.disagreement * NORMAL
        ) ** 2
        return np.maximum(mean[..., MEDIAN, None] + np.sign(NORMAL) * np.sqrt(spread), 0)


@cache
def shipped_weighting() -> Weighting:
    stored = json.loads((files(__package__) / "weighting.json").read_text(encoding="utf-8"))
    return Weighting(**{key: value for key, value in stored.items() if key not in ("format", "situations")})


def situation(series: str, cutoff: Cutoff) -> np.ndarray:
    """Which of the SITUATIONS hold. COVID-19's waves keep to no season; wintry ones are steep and yearly."""
    known = cutoff.known
    facts = (
        known.disease == "covid-19",
        known.disease in ("influenza", "rsv"),
        known.panel.period.monthly,
        series in cutoff.led,
    )
    return np.array([True, *facts, "pretrained" in cutoff.forecasts[series]], float)


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The forecaster that combines what the members have said of one region, from the same snapshot."""

    members: Mapping[str, np.ndarray]
    facts: np.ndarray
    skill: Skill
    name: str = "ensemble"

    @classmethod
    def of(cls, series: str, cutoff: Cutoff, skill: Skill | None = None) -> "Ensemble":
        """The ensemble of a cutoff's members; without `skill`, one that knows nothing of its errors."""
        return cls(cutoff.forecasts[series], situation(series, cutoff), skill or Skill())

    @cached_property
    def weights(self) -> dict[str, float]:
        excess = np.array([[self.skill.excess.get(name, 0.0)] for name in self.members])
        found = shipped_weighting().weights(list(self.members), self.facts[None], excess)
        return dict(zip(self.members, found[:, 0].round(12).tolist(), strict=True))

    def forecast(self, known: Snapshot, horizon: int) -> Quantiles:
        logs, weights = np.log1p(list(self.members.values())), np.array(list(self.weights.values()))[:, None]
        weighting = shipped_weighting()
        untrained = sum(weight for name, weight in self.weights.items() if name not in weighting.trust)
        mixed = weighting.combine(logs, weights, self.facts[None], np.array([self.skill.surprise]), untrained)
        return Quantiles(np.expm1(mixed[:, :horizon]))
