"""Values that the counts cannot tell apart, and the combination of them that is known.

The Fisher information at the peak, less the priors' share of it, says which values the counts leave loose. A
loose value that a few others predict closely lies on a ridge with them. The draws then say whether a product
or a sum stays steadier along that ridge, and give its interval.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from brote.inference.curvature import NUDGE, fisher_information
from brote.inference.method import Ridge, Sample
from brote.inference.posterior import Posterior
from brote.model import Model
from brote.model.selection import group_names
from brote.text import Text

# These are sds, as shares of a value's size.
VAGUE = 3.0  # of the prior that stands in for the model's own
LOOSE = 0.35  # the 95% interval spans a factor of 4
KNOWN = 0.1  # and here 20% either way
MOST_VALUES = 4  # in one combination; a longer one tells a reader nothing
STEADIER = 3.0  # times, than its loosest value: else the priors hold the values, and the ridge does no harm


def with_ridges(sample: Sample) -> Sample:
    """The sample with its ridges among the diagnostics and notes, and in the reason if it did not converge.

    A model with fitted curves is examined only in that case, since it would slow every routine forecast.
    """
    if sample.peak is None:
        return sample
    (posterior, point), found = sample.peak, sample.diagnostics
    if found.converged and sample.draws.keys() & posterior.problem.model.curves.keys():
        return sample
    ridges = find_ridges(posterior, point, sample.draws)
    clauses, reason = list(map(_clause, ridges)), found.reason
    for clause in clauses if reason else ():
        reason = Text("{reason}; {clause}", reason=reason, clause=clause)
    notes = [
        Text(
            "In this fit {clause}, at {median:.3g} (95% interval: {low:.3g} to {high:.3g}). Each value alone "
            "rests on the priors: set one, or narrow its prior.",
            clause=clause,
            median=ridge["median"],
            low=ridge["low"],
            high=ridge["high"],
        )
        for clause, ridge in zip(clauses, ridges, strict=True)
    ]
    return replace(
        sample, diagnostics=replace(found, reason=reason, ridges=ridges), notes=(*sample.notes, *notes)
    )


def _clause(ridge: Ridge) -> Text:
    return Text(
        "the counts cannot tell {names} and {last} apart, and fix only {combination}",
        names=", ".join(ridge["names"][:-1]),
        last=ridge["names"][-1],
        combination=ridge["combination"],
    )


@np.errstate(all="ignore")
def find_ridges(posterior: Posterior, point: np.ndarray, draws: Mapping[str, np.ndarray]) -> list[Ridge]:
    """The ridges through a peak of the posterior, the shortest first. A curve counts as its mean."""
    model = posterior.problem.model
    names, values = _by_name(model, draws)
    if len(names) < 2:
        return []
    nudged = _by_name(model, posterior.draws(point + NUDGE * np.eye(len(point) + 1, len(point), -1)))[1]
    sizes = np.where(values.min(axis=0) > 0, nudged[0], np.maximum(np.abs(nudged[0]), values.std(axis=0)))
    slopes = (nudged[1:] - nudged[0]) / (NUDGE * sizes)
    moving = np.flatnonzero(np.isfinite(slopes).all(axis=0) & slopes.any(axis=0))
    try:
        covariance = _by_the_counts_alone(posterior, point, slopes[:, moving])
    except np.linalg.LinAlgError:
        return []
    ridges = []
    for members, weights in _combinations(covariance):
        own = moving[members]
        if ridge := _measured([names[i] for i in own], weights, sizes[own], values[:, own]):
            ridges.append(ridge)
    return ridges


def _by_name(model: Model, draws: Mapping[str, np.ndarray]) -> tuple[list[str], np.ndarray]:
    """The fitted parameters and curves, group by group, and their values [draw, name]."""
    own = {
        name: values.mean(axis=-1) if name in model.curves else values
        for name, values in draws.items()
        if name in model.parameters or name in model.curves
    }
    names = [label for name in own for label in group_names(name, model.axes(name))]
    return names, np.hstack([values.reshape(len(values), -1) for values in own.values()] or [[]])


def _by_the_counts_alone(posterior: Posterior, point: np.ndarray, slopes: np.ndarray) -> np.ndarray:
    """The covariance of quantities with these slopes [unknown, quantity], were their priors vague."""
    information, prior = fisher_information(posterior, point), posterior.prior_curvature(point) + 1e-6
    after, before = slopes.T @ np.linalg.solve(information, slopes), slopes.T / prior @ slopes
    learnt, vectors = np.linalg.eigh(np.linalg.inv(after) - np.linalg.inv(before))
    return vectors / (np.maximum(learnt, 0) + VAGUE**-2) @ vectors.T


def _combinations(covariance: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Sets of loose values, and the weights that make a known sum of them. Each brings in a new value."""
    loose = np.flatnonzero(np.diag(covariance) > LOOSE**2)
    among = covariance[np.ix_(loose, loose)]
    sets = {tuple(sorted(found)) for one in range(len(loose)) if (found := _with_predictors(among, one))}
    named: set[int] = set()
    for members in sorted(sets, key=lambda one: (len(one), one)):
        if not named.issuperset(members):
            named.update(members)
            yield loose[list(members)], np.linalg.eigh(among[np.ix_(members, members)])[1][:, 0]


def _with_predictors(covariance: np.ndarray, one: int) -> list[int]:
    """A value and a few others that would make it known, by forward selection; empty if none would."""

    def left(given: list[int]) -> float:
        return 1 / np.linalg.inv(covariance[np.ix_([one, *given], [one, *given])])[0, 0]

    given: list[int] = []
    while len(given) + 1 < min(MOST_VALUES, len(covariance)):
        known = covariance[given]
        explained = np.linalg.solve(known[:, given], known)
        shared = covariance[one] - known[:, one] @ explained
        gains = shared**2 / (np.diag(covariance) - np.sum(known * explained, axis=0))
        gains[[one, *given]] = -np.inf
        given.append(int(gains.argmax()))
        if left(given) < KNOWN**2:
            for other in given[:-1]:  # later ones may have made it needless
                if left(fewer := [i for i in given if i != other]) < KNOWN**2:
                    given = fewer
            return [one, *given]
    return []


def _measured(names: list[str], weights: np.ndarray, sizes: np.ndarray, values: np.ndarray) -> Ridge | None:
    """The steadier of the product and the sum that the ridge's direction allows, if it is steady enough."""
    weights = weights / weights[np.abs(weights).argmax()]
    weights = weights * np.sign(weights[0] if np.allclose(np.abs(weights), 1, atol=0.005) else 1)
    factors = np.array([float(f"{factor:.3g}") for factor in weights / sizes * sizes[weights.argmax()]])
    total = values @ factors
    forms = [(total.std() / sizes[weights.argmax()], _sum(names, factors), total)]
    if values.min() > 0:
        powers = weights.round(2)
        product = np.prod(values**powers, axis=1)
        forms.append((np.log(product).std(), _product(names, powers), product))
    spread, combination, known = min(forms, key=lambda form: form[0])
    if not STEADIER * spread < np.max(values.std(axis=0) / np.abs(values).mean(axis=0)):
        return None
    median, low, high = np.quantile(known, [0.5, 0.025, 0.975]).tolist()
    return Ridge(names=names, combination=combination, median=median, low=low, high=high)


def _product(names: list[str], powers: np.ndarray) -> str:
    terms = [
        f" {'*' if power > 0 else '/'} {name}" + ("" if abs(power) == 1 else f" ** {abs(power):g}")
        for power, name in sorted(zip(powers, names, strict=True), key=lambda term: term[0] < 0)
    ]
    return "".join(terms)[3:]


def _sum(names: list[str], factors: np.ndarray) -> str:
    terms = [
        f" {'+' if factor > 0 else '-'} " + ("" if abs(factor) == 1 else f"{abs(factor):g} * ") + name
        for factor, name in sorted(zip(factors, names, strict=True), key=lambda term: term[0] < 0)
    ]
    return "".join(terms)[3:]
