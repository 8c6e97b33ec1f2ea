"""One t-walk: a pair of points, moved by the compiled kernel over any compiled density."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from brote.engine.frames import Address, Reals
from brote.engine.native import Frame, Kernel, load

PER_STEP, PER_UNKNOWN = 5, 3  # uniform numbers that a step takes


class Target(NamedTuple):
    """Any compiled density."""

    density: Kernel  # reads its frame's `point`, and writes the log density in its `result`
    frame: Callable[[], Frame]  # a new one, with working memory of its own
    draws: Callable[[np.ndarray], dict[str, np.ndarray]]  # the values that points [draw, unknown] stand for
    days: int  # what one evaluation costs

    def height(self) -> Callable[[Sequence[float] | np.ndarray], float]:
        """The log density, for Python to call."""
        frame = self.frame()

        def at(point: Sequence[float] | np.ndarray) -> float:
            frame.fields.point[:] = point
            self.density(frame)
            return float(frame.fields.result[0])

        return at


class Walk(NamedTuple):
    kernel: Address
    frame: Address
    point: Reals
    result: Reals
    size: int
    centre: Reals  # the walk is over z, where the point is centre + factor @ z
    factor: Reals  # upper triangular
    pair: Reals  # [3, unknown]: the two points' z, and room for a proposal
    heights: Reals  # their log densities
    steps: int
    random: Reals  # [step, number]
    path: Reals  # [step, unknown]: the first point's z


class Walker:
    """The two points of `pair` differ in every coordinate."""

    def __init__(self, target: Target, pair: np.ndarray, random: np.random.Generator) -> None:
        (self._walk,) = load("from brote.inference.kernels.twalk import walk", "walk")
        frame = target.frame()
        self._target = target.density, frame, frame.fields.point, frame.fields.result
        self.pair, self._random = np.array(pair, dtype=float), random
        self.steps = self.accepted = 0

    def advance(self, steps: int, centre: np.ndarray, factor: np.ndarray, keep: np.ndarray) -> np.ndarray:
        """The first point after each of the steps in `keep`.

        A step moves only some coordinates, so it matters that they be the uncorrelated ones of `factor`.
        """
        size = len(centre)
        z = np.zeros((3, size))
        z[:2] = np.linalg.solve(factor, (self.pair - centre).T).T
        random, path = self._random.random((steps, PER_STEP + PER_UNKNOWN * size)), np.empty((steps, size))
        job = Walk(*self._target, size, centre, factor, z, np.zeros(2), steps, random, path)
        self.accepted += self._walk(Frame(job))
        self.steps += steps
        self.pair = centre + z[:2] @ factor.T
        return centre + path[keep] @ factor.T
