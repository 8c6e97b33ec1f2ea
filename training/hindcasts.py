"""Every member's forecasts in the trials, with the evidence that the ensemble had at each origin."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from corpus import Source
from validation import Trial

from brote.api.options import ForecastOptions, ModelOptions
from brote.api.plan import make_plan
from brote.forecasting import Origin, Snapshot
from brote.forecasting.cutoff import Cutoff
from brote.forecasting.ensemble import situation
from brote.forecasting.members.pretrained import Pretrained
from brote.forecasting.members.pretrained.network import Network
from brote.forecasting.publish import hindcast
from brote.forecasting.skill import learn_skill

MEMBERS = ("pretrained", "seasonal", "trend", "pooled", "mechanistic", "replay")
SCORED = 10  # regions of each origin, in turn


@dataclass(frozen=True, eq=False)
class Hindcasts:
    """A trial's forecasts by the members that need no training beforehand."""

    trial: Trial
    final: Snapshot
    origins: list[Origin]  # of all regions
    fitted: dict[tuple[Cutoff, str], Cutoff]  # a region's part of a cutoff, with the model's members


@dataclass(frozen=True, eq=False)
class Cases:
    """Forecasts of a trial's series, each of one region and origin. An absent member's `excess` is NaN."""

    name: str
    model: bool  # whether the model's members take part
    logs: np.ndarray  # log(1 + quantile) by member, case, horizon and level
    excess: np.ndarray  # by member and case
    surprise: np.ndarray
    facts: np.ndarray
    baseline: np.ndarray
    observed: np.ndarray  # by case and horizon


def run_trial(trial: Trial, corpus: Sequence[Source]) -> Hindcasts:
    options = dict.fromkeys([*ModelOptions.__annotations__, *ForecastOptions.__annotations__])
    options |= {"region": "all", "method": "laplace", "seed": 1}
    options["members"] = MEMBERS[1:] if trial.fitted else MEMBERS[1:4]
    rolling = make_plan(trial.counts(corpus), options).rolling
    origins = [rolling.at(day) for day in trial.origins()]
    regions, fitted = list(rolling.counts.regions), {}
    chosen = [
        regions[round(place)] for place in np.linspace(0.3, 0.9, trial.fitted + 2)[1:-1] * (len(regions) - 1)
    ]
    for origin in origins:
        for cutoff in (origin.now, *origin.past):
            for region in set(chosen) & set(cutoff.known.regions):
                if (cutoff, region) not in fitted:
                    own = cutoff.only(region, rolling.counts.only(region))
                    fitted[cutoff, region] = hindcast(own, origin.pending)
    final = Snapshot.take(rolling.counts, origins[0].now.known.panel.period, rolling.settings)
    return Hindcasts(trial, final, origins, fitted)


def cases_of(found: Hindcasts, network: Network | None) -> Iterator[Cases]:
    """The cases of each series, without the model's members and with. No network means no `pretrained`."""

    @cache
    def whole(cutoff: Cutoff) -> Cutoff:
        return cutoff.asking([Pretrained(network)]) if network else cutoff

    @cache
    def part(cutoff: Cutoff, region: str, model: bool) -> Cutoff:
        own = whole(cutoff).only(region, found.final.source)
        more = found.fitted[cutoff, region].forecasts if model else {}
        return replace(
            own, forecasts={name: {**more.get(name, {}), **made} for name, made in own.forecasts.items()}
        )

    for series in found.final.panel.series:
        rows: dict[bool, list[tuple[np.ndarray, ...]]] = {False: [], True: []}
        for turn, origin in enumerate(found.origins):
            if series not in origin.now.forecasts:
                continue
            skill = learn_skill(series, whole(origin.now), [whole(then) for then in origin.past])
            regions, came = origin.now.known.regions, origin.now.observed(found.final)[series]
            step = -(-len(regions) // SCORED)
            wanted = [(name, False) for name in regions[turn % step :: step]]
            for region, model in wanted + [
                (name, True) for name in regions if (origin.now, name) in found.fitted
            ]:
                now, own = part(origin.now, region, model), skill
                if not (made := now.forecasts.get(series)):
                    continue
                if model and found.final.settings.fit.look_back:
                    past = [
                        part(then, region, True) for then in origin.past if (then, region) in found.fitted
                    ]
                    own = skill.with_own(series, now, past)
                logs = np.log1p([made.get(name, now.baseline[series])[0] for name in MEMBERS])
                excess = np.array([own.excess.get(name, 0) if name in made else np.nan for name in MEMBERS])
                rest = situation(series, now), now.baseline[series][0], came[found.final.row(region)]
                rows[model].append((logs, excess, np.array(own.surprise), *rest))
        for model, own_rows in rows.items():
            if own_rows:
                logs, excess, *rest = map(np.array, zip(*own_rows, strict=True))
                name = (
                    f"{found.trial.name}, {series}" if len(found.final.panel.series) > 1 else found.trial.name
                )
                yield Cases(name, model, np.moveaxis(logs, 1, 0), excess.T, *rest)
