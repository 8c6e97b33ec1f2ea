"""The disease-free equilibrium on one day: R0, where it comes from, and whether infection can invade."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from brote.analysis.by_group import GroupsLinearised
from brote.analysis.conditions import completed, conditions
from brote.analysis.equilibrium import disease_free
from brote.analysis.linearise import Sparse
from brote.analysis.reproduction import draw_count, linearised, radius
from brote.errors import InputError
from brote.model import Model
from brote.model.groups import axes_of, shape_of, size_of, spread
from brote.model.selection import bare
from brote.model.values import Draws
from brote.text import Text

MOST_ENTRIES = 20_000_000  # draws times the infected compartments squared
MOST_HURWITZ = 10  # compartments; with more, rounding swamps the last determinants


@dataclass(frozen=True, eq=False)
class Threshold:
    """Arrays have the draws first."""

    infected: tuple[str, ...]  # with dimensions, each group apart
    values: Mapping[str, np.ndarray]  # of every name in the model, on that day and at the equilibrium
    settled: np.ndarray  # false where there is no equilibrium, and the initial state stands in
    number: np.ndarray  # R0
    new: np.ndarray  # F
    transitions: np.ndarray  # V

    @cached_property
    def growth(self) -> np.ndarray:
        """Per day: the leading eigenvalue of the Jacobian's infected block."""
        jacobian = self.new - self.transitions
        leading = np.linalg.eigvals(jacobian).real.max(axis=-1)
        return np.where(np.abs(leading) < 1e-14 * np.abs(jacobian).max(axis=(1, 2)), 0, leading)

    @cached_property
    def _stays(self) -> np.ndarray:
        return np.linalg.inv(self.transitions + 1e-14 * np.eye(len(self.infected)))

    @cached_property
    def next_generation(self) -> np.ndarray:
        """F V⁻¹."""
        return self.new @ self._stays

    @cached_property
    def shares(self) -> tuple[np.ndarray, np.ndarray]:
        """For each of `infected`: its share of R0, and the share of new infections that enter it."""
        matrix = self.next_generation
        if "[" in "".join(self.infected):  # so that two strains with one R0 share it evenly
            matrix = matrix + 1e-11 * np.abs(matrix).max(axis=(1, 2), keepdims=True)
        right, left = _leading(matrix), _leading(matrix.transpose(0, 2, 1))
        parts = np.einsum("di,dij->dj", left, self.new) * np.einsum("djk,dk->dj", self._stays, right)
        with np.errstate(invalid="ignore"):
            return parts / parts.sum(axis=1, keepdims=True), right / right.sum(axis=1, keepdims=True)

    @cached_property
    def routes(self) -> dict[str, np.ndarray]:
        """The share of R0 that is due to infections caused from each compartment.

        It is the elasticity of R0 to that column of F, so the shares add up to 1.
        """
        if not np.all(np.isfinite(self.number) & (self.number > 0)):
            return {}
        names = np.array([bare(name) for name in self.infected])
        shares = {
            name: self.shares[0][:, names == name].sum(axis=1) for name in dict.fromkeys(names.tolist())
        }
        return {name: share for name, share in shares.items() if share.max() > 1e-9}

    def routh_hurwitz(self) -> tuple[list[float], list[float]]:
        """For the first draw: a1 ... an of the characteristic polynomial, and the Hurwitz determinants.

        The equilibrium is stable exactly when all the determinants are above 0.
        """
        size = len(self.infected)
        if size > MOST_HURWITZ:
            return [], []
        a = np.poly(self.new[0] - self.transitions[0]).real
        index = 2 * np.arange(size) - np.arange(size)[:, None] + 1
        hurwitz = np.where((index >= 0) & (index <= size), a[np.clip(index, 0, size)], 0)
        return a[1:].tolist(), [float(np.linalg.det(hurwitz[:k, :k])) for k in range(1, size + 1)]


def _leading(matrices: np.ndarray) -> np.ndarray:
    values, vectors = np.linalg.eig(matrices)
    return np.abs(vectors[np.arange(len(values)), :, values.real.argmax(axis=1)])


def threshold(model: Model, draws: Draws, day: int, knots: Mapping[str, np.ndarray]) -> Threshold:
    system, count = linearised(model), draw_count(model, draws)
    size = sum(size_of(model.axes(name)) for name in model.infected)
    if count * size**2 > MOST_ENTRIES:
        raise InputError(
            Text("{model} can be analysed on {most} draws.", model=model.name, most=MOST_ENTRIES // size**2),
            Text("Lower --samples."),
        )
    values = conditions(model, draws, np.array([day]), horizon=day, knots=knots)
    state, settled = disease_free(system, values)
    values = completed(model, values | state)

    def each(value: Any, name: str = "") -> np.ndarray:
        axes = model.axes(name) or axes_of(value)
        return np.broadcast_to(spread(value, axes), (count, 1, *shape_of(axes)))[:, 0]

    def dense(symbols: Sparse) -> np.ndarray:
        matrix = np.zeros((count, size, size))
        for (row, column), entry in system.evaluate(symbols, values).items():
            matrix[:, model.infected.index(row), model.infected.index(column)] = each(entry)
        return matrix

    if isinstance(system, GroupsLinearised):
        new, transitions = np.zeros((2, count, size, size))
        new[:, system.rows], transitions[:] = (
            one.at(values)[:, 0] for one in (system.new, system.transitions)
        )
    else:
        new, transitions = dense(system.new), dense(system.transitions)
    if not (np.all(np.abs(new) < 1e40) and np.all(np.abs(transitions) < 1e40)):
        model.source["flows"].fail(
            Text("there is no R0, since a flow has no finite slope where nobody is infected."),
            Text("Look for a division by 0, or a root or log of the infected."),
        )
    known = {name: each(value, name) for name, value in values.items()}
    infected = tuple(column for name in model.infected for column in model.columns(name))
    return Threshold(infected, known, each(settled), each(radius(system, values)), new, transitions)
