"""Coordinates in which a bent ridge is straight, learnt from draws (after Parno and Marzouk 2018).

The unknowns are put in order, the loosest first. Each is replaced by its distance from a polynomial in those
before it. The map's Jacobian is constant, so sampling in it is exact, and a poor map costs only speed.
"""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np

CUBIC = 7  # unknowns, the loosest, whose terms go up to the third degree; the others' go up to the second
PENALTY = 1e-4  # on a bent term, as a share of the variance that is left
FAR = 8.0  # sds, beyond which the polynomials stop growing


@dataclass(frozen=True)
class Unbending:
    order: np.ndarray
    centre: np.ndarray
    scale: np.ndarray
    weights: list[np.ndarray]  # of each unknown's terms
    spread: np.ndarray

    @classmethod
    def fit(cls, points: np.ndarray) -> Self:
        """By least squares, on points [draw, unknown] whose units are about as wide as their priors."""
        from scipy.linalg import qr

        centre = points.mean(axis=0)
        order = qr(points - centre, mode="r", pivoting=True)[1]
        scale = points.std(axis=0)[order] + 1e-12
        x = ((points - centre)[:, order] / scale).T
        terms, (degrees, counts, _) = _terms(x), _plan(len(x))
        gram, penalty = terms @ terms.T / len(points), (degrees > 1) * 4.0**degrees
        weights, spread = [], np.empty(len(x))
        for k, used in enumerate(counts):
            variance, pull = 0.01, terms[:used] @ x[k] / len(points)
            for _ in range(2):
                own = np.linalg.solve(
                    gram[:used, :used] + np.diag(PENALTY * variance * penalty[:used] + 1e-12), pull
                )
                variance = (x[k] - own @ terms[:used]).var()
            weights.append(own)
            spread[k] = np.sqrt(variance) + 1e-9
        return cls(order, centre[order], scale, weights, spread)

    def straight(self, points: np.ndarray) -> np.ndarray:
        x = ((points[:, self.order] - self.centre) / self.scale).T
        terms = _terms(x)
        return (x - np.array([own @ terms[: len(own)] for own in self.weights])).T / self.spread

    def bent(self, z: np.ndarray) -> np.ndarray:
        """The inverse of `straight`."""
        x = (z * self.spread).T.copy()
        _terms(x, self.weights)
        return (self.centre + x.T * self.scale)[:, np.argsort(self.order)]


@cache
def _plan(size: int) -> tuple[np.ndarray, list[int], list[list[np.ndarray]]]:
    """Each term's degree; how many terms each unknown uses; and those that it multiplies, by power."""
    degrees, counts, parents = [0], [], []
    for k in range(size):
        counts.append(len(degrees))
        top, first, blocks = 0 if k == size - 1 else 3 if k < CUBIC else 2, 0, []
        while block := [term for term in range(first, len(degrees)) if degrees[term] < top]:
            blocks.append(np.array(block))
            first = len(degrees)
            degrees += [degrees[term] + 1 for term in block]
        parents.append(blocks)
    return np.array(degrees), counts, parents


def _terms(x: np.ndarray, weights: list[np.ndarray] | None = None) -> np.ndarray:
    """The monomials [term, draw] of x [unknown, draw]. With `weights`, x gains its polynomials in place."""
    degrees, counts, parents = _plan(len(x))
    terms = np.ones((len(degrees), x.shape[1]))
    for k, used in enumerate(counts):
        if weights:
            x[k] += weights[k] @ terms[:used]
        held = np.minimum(np.maximum(x[k], -FAR), FAR)
        for block in parents[k]:
            terms[used : (used := used + len(block))] = terms[block] * held
    return terms
