"""Reproduction numbers: the spectral radius of the next-generation matrix, over draws and days."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from brote.analysis.by_group import ENTRIES_AT_ONCE, GroupsLinearised, affordable, spectral_radius, stacked
from brote.analysis.conditions import conditions, scale_factors
from brote.analysis.elimination import solver
from brote.analysis.equilibrium import disease_free
from brote.analysis.linearise import Linearised, Sparse
from brote.chance import solve_draws
from brote.model import Model
from brote.model.groups import grouped
from brote.model.parts import Scaling
from brote.model.selection import bare, named
from brote.model.values import Draws
from brote.text import Text

ENDLESS = 1e50  # a radius above this comes of an infection that nobody leaves
VALUES_AT_ONCE = 20_000  # draws times days: the arrays of one pass stay in the processor's cache
MOST_STRAINS = 6


@lru_cache(maxsize=16)
def linearised(model: Model) -> Linearised | GroupsLinearised:
    if not model.infected:
        model.source.fail(
            Text("R0 needs to know who is infected."), Text('Add such a line as infected = ["E", "I"].')
        )
    if len(model.infected) == len(model.compartments):
        model.source["infected"].fail(
            Text("R0 needs someone to infect."), Text("Leave the susceptible out of this list.")
        )
    return GroupsLinearised(model) if model.dimensions else Linearised(model)


def number_names(model: Model) -> list[str]:
    """R_d and R_e; and R_e for each strain, where the model has a few, such as "R_e[new]"."""
    return ["R_d", "R_e", *(named("R_e", [label]) for label in _strains(linearised(model))[1])]


def _strains(system: Linearised | GroupsLinearised) -> tuple[str, tuple[str, ...]]:
    """The first dimension whose few groups each have an R0 of their own, and those groups."""
    apart = system.apart if isinstance(system, GroupsLinearised) else ()
    few = [name for name in apart if len(system.model.dimensions[name]) <= MOST_STRAINS]
    return (few[0], system.model.dimensions[few[0]]) if few else ("", ())


def reproduction_numbers(
    model: Model,
    days: int,
    draws: Draws | None = None,
    *,
    knots: Mapping[str, np.ndarray] | None = None,
    scale: Sequence[Scaling] = (),
    at: Sequence[int] | np.ndarray | None = None,
    names: Collection[str] = ("R_d", "R_e"),
    states: Mapping[str, np.ndarray] | None = None,
) -> dict[str, np.ndarray]:
    """R_d and R_e, or those in `names`, as [draw, day] for days 0 to `days`, or for the days `at`.

    R_d is R0 at the rates of each day. R_e also takes that day's susceptibles, and is NaN where a draw
    cannot be solved. With strains, R_d is the highest of theirs, and R_e their mean, weighted by who is
    infected; `number_names` gives each one's. `states` has the compartments of a model with no
    dimensions, where they are solved already. The other arguments are those of `solve`.
    """
    system, draws = linearised(model), draws or {}
    when = np.arange(days + 1) if at is None else np.asarray(at, dtype=int)
    count = draw_count(model, draws)
    at_once = int(min(VALUES_AT_ONCE, affordable(model, ENTRIES_AT_ONCE)))
    if model.dimensions and count > at_once:
        batches = [
            reproduction_numbers(
                model, days, some_draws(model, draws, rows), knots=knots, scale=scale, at=at, names=names
            )
            for rows in np.array_split(np.arange(count), -(-count // at_once))
        ]
        return {name: np.concatenate([batch[name] for batch in batches]) for name in names}
    whole = {name: named(name, list(model.axes(name))) for name in model.compartments}
    if "R_e" in map(bare, names) and not states:
        states = solve_draws(
            model,
            days,
            draws,
            quantities=list(whole.values()),
            knots=knots,
            scale=scale,
            strict=False,
            quick=True,
        )
    found = {name: np.empty((count, len(when))) for name in names}
    stride = max(1, at_once // count)
    for first in range(0, len(when), stride):
        part = slice(first, first + stride)
        factors = scale_factors(model, scale, when[part])
        values = conditions(model, draws, when[part], horizon=days, knots=knots, factors=factors)
        if "R_d" in names:
            found["R_d"][:, part] = radius(system, values | disease_free(system, values)[0])
        if states:
            state = {
                name: grouped(model.axes(name), states[key][:, when[part]]) for name, key in whole.items()
            }
            for name, numbers in _effective(system, values | state).items():
                if name in found:
                    found[name][:, part] = numbers
    return found


def _effective(system: Linearised | GroupsLinearised, values: Mapping[str, Any]) -> dict[str, Any]:
    """R_e, and each strain's. A strain that nobody has yet does not make the epidemic grow."""
    dimension, labels = _strains(system)
    if not (labels and isinstance(system, GroupsLinearised)):
        return {"R_e": radius(system, values)}
    model, matrix = system.model, system.next_generation(values)
    each = np.array([spectral_radius(system.within(matrix, dimension, label)) for label in labels])
    infected = stacked(model, {name: values[name] for name in model.infected}).clip(0) + 1e-100
    people = np.array([infected @ (system.members(dimension, one, model.infected) == 1) for one in labels])
    found = {"R_e": (each * people).sum(axis=0) / people.sum(axis=0)}
    found |= {named("R_e", [label]): numbers for label, numbers in zip(labels, each, strict=True)}
    return {name: np.where(numbers > ENDLESS, np.inf, numbers) for name, numbers in found.items()}


def some_draws(model: Model, draws: Draws, rows: slice | np.ndarray) -> dict[str, Any]:
    """These rows of the draws. A value that serves them all stays as it is."""
    return {name: v[rows] if np.ndim(v) > model.rank(name) else v for name, v in draws.items()}


def draw_count(model: Model, draws: Draws) -> int:
    own = (name for name in draws if name in model.parameters or name in model.curves)
    return max((len(draws[name]) for name in own if np.ndim(draws[name]) > model.rank(name)), default=1)


def next_generation(infected: Sequence[str], new: Sparse, transitions: Sparse, empty: Any = 1e-100) -> Any:
    """The rows and columns of F V⁻¹ for the compartments that the newly infected enter, as nested lists."""
    entered = [name for name in infected if any(row == name for row, _ in new)]
    solve = solver(infected, transitions, empty)
    stays = [solve({name: 1}) for name in entered]  # the days spent in each compartment
    return [
        [sum(new[row, name] * spent for name, spent in stay.items() if (row, name) in new) for stay in stays]
        for row in entered
    ]


def radius(system: Linearised | GroupsLinearised, values: Mapping[str, Any]) -> Any:
    """At these conditions and this state."""
    if isinstance(system, GroupsLinearised):
        largest: Any = spectral_radius(system.next_generation(values))
        return np.where(largest > ENDLESS, np.inf, largest)
    with np.errstate(all="ignore"):
        new, transitions = system.evaluate(system.new, values), system.evaluate(system.transitions, values)
        matrix = next_generation(system.model.infected, new, transitions)
        if len(matrix) < 2:
            largest = np.abs(matrix[0][0]) if matrix else 0.0
        elif len(matrix) == 2:
            (a, b), (c, d) = matrix
            largest = (a + d + np.sqrt((a - d) ** 2 + 4 * b * c)) / 2
        else:
            entries = np.stack(np.broadcast_arrays(*(entry for row in matrix for entry in row)), axis=-1)
            largest = spectral_radius(entries.reshape(*entries.shape[:-1], len(matrix), len(matrix)))
    return np.where(largest > ENDLESS, np.inf, largest)
