"""Solve a subject's draws, a few at a time, and keep of each trajectory only its outcomes."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from brote.chance.paths import Paths, prepare_paths
from brote.engine import in_threads, solve
from brote.engine.native import WIDTH
from brote.engine.ranks import at_ranks
from brote.engine.solve import Task, prepare, run_batch
from brote.errors import InputError, suggest
from brote.model import Model
from brote.model.parts import Scaling
from brote.model.selection import named, split_name
from brote.text import Text
from brote.whatif.outbreak import OF_OUTBREAK, OUTBREAK, Outbreak
from brote.whatif.subject import Subject

OUTCOMES = ("peak", "peak_day", "total", "final")
OVER = ("chance_over", "first_day_over")
DAYS = ("peak_day", "first_day_over", "takeoff_peak_day")  # infinite where the day is not reached
LEVELS = (0.5, 0.025, 0.975)  # median, low, high
FEWEST_SOLVED = 0.9  # as a share of the draws; with fewer, a summary would mislead
VALUES_AT_ONCE = 2_500_000  # 20 MB for each thread
STRIDES, PATHS_AT_ONCE = 32, 256
MOST_GROUPS = 36  # of one dimension that a report shows apart: Mexico's states fit
MOST_WORK = 10_000_000_000  # trajectories times days: about a quarter of an hour on one core
SMALL_STATES = 10  # the compartments for which that holds; a model with groups takes longer in proportion
PATH_WORK = 10  # a path in whole people takes about this many times as long

Key = tuple[str, str]  # quantity, outcome


@dataclass(frozen=True)
class Measures:
    """What to keep of each trajectory. `featured` are the quantities that a report draws."""

    quantities: tuple[str, ...]
    featured: tuple[str, ...] = ()
    capacity: Mapping[str, float] = field(default_factory=dict)
    # A featured total -> each of its dimensions -> the quantity for each group, which is featured too.
    groups: Mapping[str, Mapping[str, tuple[str, ...]]] = field(default_factory=dict)
    outbreak: Outbreak | None = None

    @property
    def totals(self) -> list[str]:
        """The featured quantities that are not there only as part of another."""
        parts = {part for split in self.groups.values() for parts in split.values() for part in parts}
        return [name for name in self.featured if name not in parts or name in self.capacity]

    @property
    def keys(self) -> list[Key]:
        own = [
            (name, outcome)
            for name in self.quantities
            for outcome in OUTCOMES + (OVER if name in self.capacity else ())
        ]
        return own + [(OUTBREAK, outcome) for outcome in OF_OUTBREAK if self.outbreak]


def choose_measures(
    model: Model,
    quantities: str | Sequence[str] | None = None,
    capacity: Mapping[str, Any] | None = None,
    first: Sequence[str] = (),
    *,
    by_group: bool = False,
    outbreak: Outbreak | None = None,
) -> Measures:
    """By default the observations, the flows that infect, and the compartments; `first` leads them.

    `by_group` adds the groups of the leading quantity, of deaths and of what has a capacity.
    """
    limits = {
        one: _limit(name, given) for name, given in (capacity or {}).items() for one in _each(model, name)
    }
    names = [quantities] if isinstance(quantities, str) else quantities or ()
    asked, first = ([one for name in given for one in _each(model, name)] for given in (names, first))
    infections = [name for name, flow in model.flows.items() if model.infects(flow)]
    observed = sorted(model.observations, key=lambda name: name != "cases")
    shown = asked or observed or [*model.infected[::-1], *infections][:4] or model.compartments[:4]
    featured = tuple(dict.fromkeys([*first, *shown, *limits]))
    others = [] if asked else [*infections, *model.compartments]
    wholes = [name for name in featured if name in (featured[0], "deaths", *limits)] if by_group else []
    groups = {name: split for name in wholes if (split := split_total(model, name))}
    parts = [part for split in groups.values() for parts in split.values() for part in parts]
    featured = tuple(dict.fromkeys([*featured, *parts]))
    return Measures(tuple(dict.fromkeys([*featured, *others])), featured, limits, groups, outbreak)


def _each(model: Model, given: Any) -> list[str]:
    """A quantity's name, checked; for one such as "H[age]", a name for each age."""
    known = [*model.observations, *model.compartments, *model.flows, *model.curves, *model.definitions]
    name, labels = split_name(str(given))
    if name not in known:
        raise InputError(
            Text('{model} has no quantity "{given}".', model=model.name, given=str(given)),
            suggest(name, known),
        )
    kept = model.select(given).kept
    return [named(name, each) for each in product(*(kept.get(label, [label]) for label in labels))]


def split_total(model: Model, name: str) -> dict[str, tuple[str, ...]]:
    """A total's groups, along each dimension that has few enough, and whose labels are its own."""
    axes = model.axes(name)
    labels = [label for groups in axes.values() for label in groups]
    return {
        axis: tuple(named(name, [label]) for label in groups)
        for axis, groups in axes.items()
        if 1 < len(groups) <= MOST_GROUPS and all(labels.count(label) == 1 for label in groups)
    }


def _limit(name: str, given: Any) -> float:
    try:
        limit = float(given) if isinstance(given, Real | str) else np.nan
    except ValueError:
        limit = np.nan
    if not 0 <= limit < np.inf:
        raise InputError(
            Text(
                "--capacity {name}={given}: write a number of 0 or more, such as {name}=300.",
                name=name,
                given=str(given),
            )
        )
    return limit


def check_work(subject: Subject, runs: int, remedy: str) -> None:
    limit = MOST_WORK // max(1, subject.states // SMALL_STATES if subject.model.dimensions else 1)
    limit //= PATH_WORK if subject.stochastic else 1
    if (work := runs * len(subject) * (subject.horizon + 1)) > limit:
        raise InputError(
            Text(
                "{runs} runs of {draws} draws over {horizon} days make {work} simulated days, and the limit "
                "is {limit}.",
                runs=runs,
                draws=len(subject),
                horizon=subject.horizon,
                work=work,
                limit=limit,
            ),
            Text("Lower --samples or --days, or {remedy}.", remedy=remedy),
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
    starts = [row for row, (_, outcome) in enumerate(measures.keys) if outcome == OUTCOMES[0]]
    outbreak = measures.outbreak
    asked = (*names, *(outbreak.quantities if outbreak else ()))
    held = max(len(asked), subject.states if subject.model.dimensions else 0)
    stride = WIDTH * max(1, VALUES_AT_ONCE // (WIDTH * held * (subject.horizon + 1)))
    featured = [names.index(name) for name in measures.featured]
    if subject.stochastic:  # paths take longer, so threads share fewer of them at a time
        stride = min(stride, PATHS_AT_ONCE)

    def run(task: Task | Paths, start: int, first: int) -> None:
        solved = _solved(task, slice(first, first + stride))
        rows = slice(start + first, start + first + solved.shape[2])
        outcomes = _outcomes(solved[: len(names)], subject.first_day)
        if outbreak:
            found[-len(OF_OUTBREAK) :, rows] = outbreak.outcomes(solved[len(names) :], subject.first_day)
        for index, name in enumerate(names):
            found[starts[index] :, rows][: len(OUTCOMES)] = outcomes[:, index]
            if name in measures.capacity:
                day = _first_day(
                    solved[index, subject.first_day :] > measures.capacity[name], subject.horizon
                )
                found[starts[index] + len(OUTCOMES) :, rows][: len(OVER)] = np.isfinite(day), day
        if paths is not None:
            for kept, index in zip(paths[:, :, rows], featured, strict=True):
                kept[:] = solved[index, -len(kept) :, : kept.shape[1]]

    # Laying draws out holds Python's lock, so it is done for many strides at a time.
    for start in range(0, count, STRIDES * stride):
        some = subject.take(slice(start, start + STRIDES * stride))
        task = (prepare_paths if some.stochastic else prepare)(
            some.model, some.horizon, some.draws, quantities=asked, knots=some.knots, scale=scale
        )
        in_threads(partial(run, task, start), range(0, len(some), stride))
    found[:, np.isnan(found[: len(found) - len(OF_OUTBREAK) * bool(outbreak)]).any(axis=0)] = np.nan
    return found


def _solved(task: Task | Paths, draws: slice) -> np.ndarray:
    """These draws as [quantity, day, draw]. Leaving out a path that stopped would bias the chances."""
    if isinstance(task, Paths):
        output, faults = task.take(draws).run()
        if faults[0].any():
            task.explain(faults)
        return output[..., : faults.shape[1]]
    inputs = task.inputs[draws]
    return run_batch(task._replace(inputs=inputs))[0][..., : len(inputs)]


def explain_failure(subject: Subject, found: np.ndarray, scale: Sequence[Scaling] = ()) -> None:
    """Raise the engine's own account of the first draw that could not be solved."""
    failed = subject.take(np.flatnonzero(np.isnan(found[0]))[:1])
    model = subject.model
    solve(
        model, subject.horizon, failed.draws, quantities=model.compartments, knots=subject.knots, scale=scale
    )
    raise InputError(
        Text("a quantity is not a number on some day."), Text("Look for a division by 0, or the log of 0.")
    )


def _outcomes(paths: np.ndarray, first: int) -> np.ndarray:
    """[quantity, day, draw] -> [outcome, quantity, draw], in few calls: each waits for Python's lock."""
    window, last = paths[:, first:], paths.shape[1] - 1
    peak = window.max(axis=1)
    peak_day = _first_day(window == peak[:, None], last)
    total = paths[:, max(first, 1) :].sum(axis=1)
    return np.array([peak, np.where(peak_day < last, peak_day, np.inf), total, paths[:, -1]])


def _first_day(holds: np.ndarray, last: int) -> np.ndarray:
    """Over [..., day, draw]. Much quicker than argmax, which would copy to get the days side by side."""
    left = (holds * np.arange(holds.shape[-2], 0, -1, dtype=np.uint16)[:, None]).max(axis=-2)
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
        if outcome.startswith("chance_"):
            with np.errstate(invalid="ignore"):
                found[:, row] = np.nansum(values[row], axis=-1) / np.isfinite(values[row]).sum(axis=-1)
    return found
