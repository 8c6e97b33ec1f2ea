"""Solve a subject's draws, a few at a time, and keep of each trajectory only its outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from brote.engine import in_threads, solve
from brote.engine.ranks import at_ranks
from brote.errors import InputError, suggest
from brote.model import Model
from brote.model.parts import Scaling
from brote.whatif.subject import Subject

OUTCOMES = ("peak", "peak_day", "total", "final")
OVER = ("chance_over", "first_day_over")
DAYS = ("peak_day", "first_day_over")  # infinite where the day is not reached
LEVELS = (0.5, 0.025, 0.975)  # median, low, high
FEWEST_SOLVED = 0.9  # as a share of the draws; with fewer, a summary would mislead
VALUES_AT_ONCE = 1_500_000  # 12 MB for each thread
MOST_WORK = 10_000_000_000  # trajectories times days: about a quarter of an hour on one core

Key = tuple[str, str]  # quantity, outcome


@dataclass(frozen=True)
class Measures:
    """What to keep of each trajectory. `featured` are the quantities that a report draws."""

    quantities: tuple[str, ...]
    featured: tuple[str, ...] = ()
    capacity: Mapping[str, float] = field(default_factory=dict)

    @property
    def keys(self) -> list[Key]:
        return [
            (name, outcome)
            for name in self.quantities
            for outcome in OUTCOMES + (OVER if name in self.capacity else ())
        ]


def choose_measures(
    model: Model,
    quantities: str | Sequence[str] | None = None,
    capacity: Mapping[str, Any] | None = None,
    first: Sequence[str] = (),
) -> Measures:
    """By default the observations, the flows that infect, and the compartments; `first` leads them."""
    limits = {name: _limit(name, given) for name, given in (capacity or {}).items()}
    asked = [quantities] if isinstance(quantities, str) else list(quantities or ())
    known = [*model.observations, *model.compartments, *model.flows, *model.curves, *model.definitions]
    for name in (*first, *asked, *limits):
        if name not in known:
            raise InputError(f'{model.name} has no quantity "{name}".{suggest(str(name), known)}')
    infections = [name for name, flow in model.flows.items() if model.infects(flow)]
    observed = sorted(model.observations, key=lambda name: name != "cases")
    shown = asked or observed or [*model.infected[::-1], *infections][:4] or model.compartments[:4]
    featured = tuple(dict.fromkeys([*first, *shown, *limits]))
    others = [] if asked else [*infections, *model.compartments]
    return Measures(tuple(dict.fromkeys([*featured, *others])), featured, limits)


def _limit(name: str, given: Any) -> float:
    try:
        limit = float(given) if isinstance(given, Real | str) else np.nan
    except ValueError:
        limit = np.nan
    if not 0 <= limit < np.inf:
        raise InputError(f"--capacity {name}={given}: write a number of 0 or more, such as {name}=300.")
    return limit


def check_work(subject: Subject, runs: int, remedy: str) -> None:
    if (work := runs * len(subject) * (subject.horizon + 1)) > MOST_WORK:
        raise InputError(
            f"{runs:,} runs of {len(subject):,} draws over {subject.horizon:,} days make {work:,} simulated "
            f"days, and the limit is {MOST_WORK:,}. Lower --samples or --days, or {remedy}."
        )


def measure(
    subject: Subject,
    measures: Measures,
    scale: Sequence[Scaling] = (),
    paths: np.ndarray | None = None,
) -> np.ndarray:
    """Outcomes [key, draw], NaN where a draw cannot be solved.

    `paths` [featured quantity, day, draw], if given, is filled with the last days of the first draws.
    """
    count, names = len(subject), measures.quantities
    found = np.empty((len(measures.keys), count))
    stride = 64 * max(1, VALUES_AT_ONCE // (64 * len(names) * (subject.horizon + 1)))

    def run(first: int) -> None:
        rows = slice(first, first + stride)
        solved = _solve(subject.take(rows), names, scale, strict=False)
        found[:, rows] = [
            outcome
            for name in names
            for outcome in _outcomes(solved[name].T, subject.first_day, measures.capacity.get(name))
        ]
        if paths is not None:
            for kept, name in zip(paths[:, :, rows], measures.featured, strict=True):
                kept[:] = solved[name].T[-len(kept) :, : kept.shape[1]]

    in_threads(run, range(0, count, stride))
    found[:, np.isnan(found).any(axis=0)] = np.nan
    return found


def explain_failure(subject: Subject, found: np.ndarray, scale: Sequence[Scaling] = ()) -> None:
    """Raise the engine's own account of the first draw that could not be solved."""
    failed = subject.take(np.flatnonzero(np.isnan(found[0]))[:1])
    _solve(failed, subject.model.compartments, scale, strict=True)
    raise InputError("a quantity is not a number on some day. Look for a division by 0, or the log of 0.")


def _solve(subject: Subject, names: Sequence[str], scale: Sequence[Scaling], strict: bool) -> Any:
    model, days, knots = subject.model, subject.horizon, subject.knots
    return solve(model, days, subject.draws, quantities=names, knots=knots, scale=scale, strict=strict)


def _outcomes(path: np.ndarray, first: int, limit: float | None) -> list[np.ndarray]:
    """`path` is [day, draw]."""
    window, last = path[first:], len(path) - 1
    peak = window.max(axis=0)
    peak_day = _first_day(window == peak, last)
    found = [peak, np.where(peak_day < last, peak_day, np.inf), path[max(first, 1) :].sum(axis=0), path[-1]]
    return found if limit is None else [*found, peak > limit, _first_day(window > limit, last)]


def _first_day(holds: np.ndarray, last: int) -> np.ndarray:
    """Several times quicker than argmax, which would copy the array to get the days side by side."""
    left = (holds * np.arange(len(holds), 0, -1, dtype=np.uint16)[:, None]).max(axis=0)
    return np.where(left > 0, last + 1.0 - left, np.inf)


def quantiles(values: np.ndarray, *, overwrite: bool = False) -> np.ndarray:
    """Median, low and high over the last axis, as a new first one. NaN is skipped; infinity becomes NaN."""
    known = values.shape[-1] - np.count_nonzero(np.isnan(values), axis=-1, keepdims=True)
    places = np.maximum(known - 1, 0) * np.array(LEVELS)
    ranks = np.concatenate([np.floor(places), np.ceil(places)], axis=-1).astype(int)
    below, above = np.split(at_ranks(values if overwrite else values.copy(), ranks), 2, axis=-1)
    with np.errstate(invalid="ignore"):
        found = below + (above - below) * (places % 1)
    return np.moveaxis(np.where(np.isfinite(found), found, np.nan), -1, 0)


def summarise(values: np.ndarray, keys: Sequence[Key]) -> np.ndarray:
    """Outcomes [key, ..., draw] -> [median, low, high; key, ...]. A chance is one number, in all three."""
    found = quantiles(values)
    for row, (_, outcome) in enumerate(keys):
        if outcome == "chance_over":
            with np.errstate(invalid="ignore"):
                found[:, row] = np.nansum(values[row], axis=-1) / np.isfinite(values[row]).sum(axis=-1)
    return found
