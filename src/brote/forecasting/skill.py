"""What the members' forecasts from the look-back origins show, now that their periods are counted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from brote.forecasting.cutoff import Cutoff
from brote.forecasting.scores import wis

LOOK_BACK = (2, 4, 8, 12)  # periods before the origin; each costs a fit of the model
DOUBT = (
    20  # independent scored periods at which errors are half believed; the ensemble learns how much that is
)
FLOOR = 0.02  # added to each log WIS: where all counts are zero, the ratio of two tiny scores means nothing


@dataclass(frozen=True, eq=False)
class Skill:
    """Evidence on one series. Each figure is a log ratio, drawn towards 0 where few periods are behind it."""

    excess: Mapping[str, float] = field(default_factory=dict)  # a member's log WIS over the others' mean
    surprise: float = 0.0  # the members' log WIS together, over what their own quantiles led one to expect

    def with_own(self, series: str, now: Cutoff, past: Sequence[Cutoff]) -> "Skill":
        """This skill of all regions, with that of the members that were asked in one region alone."""
        if set(now.forecasts[series]) <= set(self.excess):
            return self
        own = learn_skill(series, now, past, against=list(self.excess))
        return Skill({**own.excess, **self.excess}, self.surprise if self.excess else own.surprise)


def learn_skill(series: str, now: Cutoff, past: Sequence[Cutoff], against: Sequence[str] = ()) -> Skill:
    """The skill of a cutoff's members over its regions, each against the mean of these, or else of all."""
    names = list(now.forecasts[series])
    sums, regions = np.zeros((len(names) + 1, 3)), 1  # own score, the yardstick's, and periods; last, the mix
    for then in past:
        made = {name: one for name, one in then.forecasts.get(series, {}).items() if name in names}
        there, here = then.shared_rows(now.known)
        if not (made and len(here)):
            continue
        logs, came = (
            np.log1p([one[there] for one in made.values()]),
            np.log1p(then.observed(now.known)[series][here]),
        )
        known = np.isfinite(logs[..., 0].sum(axis=0) + came)
        logs, came, regions = logs[:, known], came[known], max(regions, known.any(axis=1).sum())
        others = [name in against for name in made] if set(against) & set(made) else slice(None)
        scores, mix = (wis(logs, came) + FLOOR).sum(axis=1), logs[others].mean(axis=0)
        for name, score in zip(made, scores, strict=True):
            sums[names.index(name)] += score, scores[others].mean(), len(came)
        expected = wis(mix[:, None, :], mix[:, 1:-1]).mean(axis=1)
        sums[-1] += (wis(mix, came) + FLOOR).sum(), (expected + FLOOR).sum(), len(came)
    worth = sums[:, 2] / np.sqrt(regions)  # regions err together
    *excess, surprise = (worth / (worth + DOUBT) * np.log((sums[:, 0] + 1e-9) / (sums[:, 1] + 1e-9))).tolist()
    return Skill(dict(zip(names, excess, strict=True)), surprise)
