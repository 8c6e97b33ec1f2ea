"""Draws from the Gaussian at the posterior's mode, taken in the guide's coordinates."""

import numpy as np

from brote.inference.method import Diagnostics, Sample, Settings
from brote.inference.mode import Mode, posterior_and_mode
from brote.inference.posterior import Posterior
from brote.inference.problem import Problem
from brote.text import Text

DRAWS = 400
# A draw whose log density is this far below the Gaussian's has left the ridge of the posterior.
RULED_OUT = -25.0


def laplace(problem: Problem, settings: Settings) -> Sample:
    settings.progress(Text("Finding the best fit"), 0, 0)
    posterior, mode = posterior_and_mode(problem)
    points = gaussian_points(posterior, mode, settings.samples or DRAWS, np.random.default_rng(settings.seed))
    diagnostics = Diagnostics("laplace", not mode.flaw, mode.flaw, approximate=True)
    return Sample(posterior.draws(points), 1, diagnostics, peak=(posterior, mode.point))


def gaussian_points(posterior: Posterior, mode: Mode, count: int, random: np.random.Generator) -> np.ndarray:
    """The unknowns of `count` draws, without those that the posterior rules out."""
    points, excess = np.empty((0, posterior.size)), np.empty(0)
    while (lacking := count - np.sum(excess > RULED_OUT)) > 0 and len(points) < 5 * count:
        z = random.standard_normal((lacking + 8, posterior.size))
        more, densities = mode.guide.follow(posterior, z)
        points = np.concatenate([points, more])
        excess = np.concatenate([excess, densities - mode.log_density + 0.5 * (z**2).sum(axis=1)])
    points[~np.isfinite(excess)] = mode.point
    return points[np.sort(np.argsort(-np.minimum(excess, RULED_OUT), kind="stable")[:count])]
