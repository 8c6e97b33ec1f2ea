"""The posterior density in whole people, as a particle filter estimates it."""

from typing import NamedTuple

import numpy as np

from brote.chance.walker import QUICK_LEAP
from brote.engine import in_threads
from brote.engine.native import Frame
from brote.inference.filter import Estimate, Filter
from brote.inference.lookahead import learn_lookahead
from brote.inference.posterior import Posterior, play
from brote.inference.tape import Recording
from brote.model.selection import bare


class State(NamedTuple):
    point: np.ndarray
    log_density: float
    estimate: Estimate


class Target:
    """The posterior in whole people, over the same unknowns as the equations'."""

    def __init__(self, posterior: Posterior) -> None:
        problem, unknowns = posterior.problem, posterior.unknowns
        self.filter = Filter(problem, unknowns.draws, QUICK_LEAP)
        factors = {
            factor: i for i, factor in enumerate({f: 0 for own in unknowns.factors.values() for f in own})
        }
        self._factors = np.array(
            [[factors[f] for f in unknowns.factors[bare(name)]] for name in problem.series]
        ).T
        inputs = [value for block in self.filter.layout.inputs for value in block]
        outputs = [*inputs, *factors, *unknowns.spreads, unknowns.log_prior]
        self._recording = Recording(unknowns.graph, unknowns.symbols, outputs)

    def values(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The filter's inputs [point, input], and the factors, spreads and log prior [value, point]."""
        return play(self._recording.frame(), points, self.filter.layout.size)

    def spreads(self, point: np.ndarray) -> dict[str, float]:
        names = self.filter.problem.series
        return dict(zip(names, self.values(point[None])[1][-1 - len(names) : -1, 0], strict=True))

    def at(self, point: np.ndarray, sieve: Frame, random: np.random.Generator) -> State:
        (inputs,), rest = self.values(point[None])
        spreads = rest[-1 - self._factors.shape[1] : -1, 0]
        estimate = self.filter.run(sieve, point, inputs, rest[self._factors, 0], spreads, random)
        log_density = estimate.log_likelihood + rest[-1, 0]
        usable = (
            np.isfinite(log_density) and np.all((spreads > 0) & (spreads < 1e9)) and np.isfinite(inputs).all()
        )
        return State(point, log_density if usable else -np.inf, estimate)

    def look_ahead(self, states: list[State], random: np.random.Generator) -> None:
        """Teach the filter from the better three quarters of these."""
        states = sorted((s for s in states if np.isfinite(s.log_density)), key=lambda s: -s.log_density)
        states = states[: -(-3 * len(states) // 4)]
        points, lineages = np.array([s.point for s in states]), np.array([s.estimate.lineage for s in states])
        inputs, rest = self.values(points)
        factors = np.moveaxis(rest[self._factors], -1, 0)
        self.filter.lookahead = learn_lookahead(
            self.filter, points, inputs, factors, lineages, self.spreads(points[0]), random
        )

    def over(self, points: np.ndarray, particles: int, random: np.random.Generator) -> list[State]:
        def some(task: tuple[np.ndarray, np.random.Generator]) -> list[State]:
            sieve = self.filter.sieve(particles)
            return [self.at(point, sieve, task[1]) for point in task[0]]

        parts = np.array_split(points, min(len(points), 24))
        return [
            s
            for found in in_threads(some, list(zip(parts, random.spawn(len(parts)), strict=True)))
            for s in found
        ]
