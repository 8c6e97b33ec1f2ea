"""Chains of the No-U-Turn sampler on a compiled density, which are tuned together and can be run on.

The sampler is brote's own, in `kernels/nuts.py`. A library's public way in calls Python for every gradient,
tunes each chain alone, and tunes again whenever more draws are wanted.
"""

import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from brote.engine.native import Frame, Kernel, load
from brote.engine.threads import in_threads
from brote.inference.frames import NutsDraws
from brote.inference.metric import Metric

SOURCE = "from brote.inference.kernels.nuts import draw, leap\n", "draw", "leap"
BATCH_SECONDS = 0.2  # between two chances to cancel; the draws do not depend on it
MOST_DEPTH = 10


class Draws(NamedTuple):
    """Each field runs by chain and draw."""

    points: np.ndarray  # in the density's coordinates
    gradients: np.ndarray
    unknowns: np.ndarray
    acceptance: np.ndarray
    leaps: np.ndarray  # each costs a gradient
    diverged: np.ndarray
    steps: np.ndarray  # the leaps' length


class Chains:
    """One chain from each start. `frames` are the density's, one for each."""

    def __init__(
        self, density: Kernel, frames: Sequence[Frame], starts: np.ndarray, random: np.random.Generator
    ) -> None:
        count, self._size = np.shape(starts)
        self._density, self._frames = density, frames
        self._places = np.zeros((count, MOST_DEPTH + 6, 3, self._size))
        self._places[:, 2, 0] = starts
        self._random = [one.spawn(2) for one in random.spawn(count)]
        self.metric = Metric.diagonal(np.ones(self._size))
        self.steps = np.full(count, 1.4 / max(self._size, 16) ** 0.25)  # about right for a standard normal
        self.gradients = 0  # evaluated so far

    def run(self, length: int, depth: int, tell: Callable[[int], None], target: float | None = None) -> Draws:
        """So many draws more from each, of fewer than 2 ** depth leaps.

        With `target`, the step is tuned to that acceptance. `tell` hears the size of each batch as it ends.
        """
        batches, done, batch = [], 0, 1
        while done < length:
            began, batch = time.perf_counter(), min(batch, length - done)
            tasks = [(chain, batch, depth, done, target) for chain in range(len(self.steps))]
            batches.append(in_threads(lambda task: self._draw(*task), tasks))
            done += batch
            tell(batch)
            batch = int(np.clip(batch * BATCH_SECONDS / (time.perf_counter() - began + 1e-6), 1, 8 * batch))
        output, records = (
            np.concatenate([[chain[part] for chain in found] for found in batches], axis=1) for part in (0, 1)
        )
        points, gradients, unknowns = np.moveaxis(output, 2, 0)
        draws = Draws(points, self.metric.plain(gradients), unknowns, *np.moveaxis(records, 2, 0))
        self.gradients += int(draws.leaps.sum())
        if target is not None:
            own = np.log(draws.steps[:, length // 2 :]).mean(axis=1)
            # Together they measure it better, but a chain in a narrow place keeps its shorter step.
            self.steps = np.exp(np.minimum(own.mean(), own + 0.2))
        return draws

    def _draw(
        self, chain: int, count: int, depth: int, done: int, target: float | None
    ) -> tuple[np.ndarray, np.ndarray]:
        (draw, leap), (normal, uniform) = load(*SOURCE), self._random[chain]
        chances = 2 * depth + 2**depth
        job = NutsDraws(
            leap=leap,
            kernel=self._density,
            density=self._frames[chain],
            size=self._size,
            scale=self.metric.scale,
            rank=len(self.metric.stretches),
            directions=self.metric.directions,
            stretches=self.metric.stretches,
            step=self.steps[chain : chain + 1],
            depth=depth,
            tuned=-1 if target is None else done,
            target=float(target or 0),
            draws=count,
            normals=normal.standard_normal((count, self._size)),
            chances=chances,
            uniforms=uniform.random((count, chances)),
            places=self._places[chain],
            moving=np.zeros(1, np.int64),
            length=np.zeros(1),
            output=np.empty((count, 3, self._size)),
            records=np.empty((count, 4)),
        )
        draw(Frame(job))
        return job.output, job.records
