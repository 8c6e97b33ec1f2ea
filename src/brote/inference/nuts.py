"""The No-U-Turn sampler, whitened by the curvature at the mode, and run on until it converges."""

import numpy as np

from brote.inference.chains import diagnose
from brote.inference.laplace import gaussian_points
from brote.inference.method import Sample, Settings
from brote.inference.mode import find_mode
from brote.inference.posterior import Posterior
from brote.inference.problem import Problem
from brote.inference.sampler import Plan, run_chains
from brote.text import Text

CHAINS = 4
PLANS = (Plan(120, 300, 0.8), Plan(100, 400, 0.85), Plan(150, 800, 0.9))


def nuts(problem: Problem, settings: Settings) -> Sample:
    settings.progress(Text("Finding the best fit"), 0, 0)
    posterior = Posterior(problem)
    mode = find_mode(posterior)
    random = np.random.default_rng(settings.seed)
    starts = list(gaussian_points(posterior, mode, CHAINS, random))
    points, divergences = np.empty((CHAINS, 0, posterior.size)), 0
    for plan in PLANS:
        chains = run_chains(posterior, mode.point, mode.factor, starts, plan, random, lambda done: None)
        points = np.concatenate([points, [chain.points for chain in chains]], axis=1)
        divergences += sum(chain.divergences for chain in chains)
        draws = posterior.draws(points.reshape(-1, posterior.size))
        diagnostics = diagnose("nuts", draws, CHAINS, divergences=divergences)
        if diagnostics.converged:
            break
        starts = list(points[:, -1])
    return Sample(draws, CHAINS, diagnostics)
