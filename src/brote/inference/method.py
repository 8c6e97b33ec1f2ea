"""The shape that every fitting method has: (problem, settings) -> sample."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TypedDict

import numpy as np

if TYPE_CHECKING:
    from brote.inference.posterior import Posterior

Progress = Callable[[str, int, int], None]  # step, done, total


def silent(step: str, done: int, total: int) -> None:
    """The progress of a job that nobody watches."""


@dataclass(frozen=True)
class Settings:
    seed: int = 1
    samples: int | None = None  # draws to keep; None leaves it to the method
    progress: Progress = silent  # call it at least every second: an exception from it cancels the fit


class Ridge(TypedDict):
    """Values that the counts cannot tell apart, and the combination that they fix, with its 95% interval."""

    names: list[str]
    combination: str  # a formula: "beta * rho"
    median: float
    low: float
    high: float


@dataclass(frozen=True)
class Diagnostics:
    """What does not apply to a method is None."""

    method: str
    converged: bool
    reason: str | None = None  # why not, as a clause: "the chains disagree"
    approximate: bool = False
    max_rhat: float | None = None
    min_ess: float | None = None
    divergences: int | None = None
    acceptance: float | None = None
    ridges: list[Ridge] = field(default_factory=list)


@dataclass(frozen=True)
class Sample:
    draws: dict[str, np.ndarray]  # [draw, *groups] or [draw, *groups, knot]; chain after chain
    chains: int
    diagnostics: Diagnostics
    best: dict[str, np.ndarray] | None = None  # one draw, where the method has an optimum to report
    past: np.ndarray | None = None  # of a fit in whole people: each draw's path, [draw, day, entry]
    notes: tuple[str, ...] = ()
    peak: tuple["Posterior", np.ndarray] | None = None  # where to look for ridges
