"""The t-walk (Christen and Fox 2010), begun around the mode and run on until it converges."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from brote.engine.threads import in_threads
from brote.inference.chains import MIN_ESS, diagnose
from brote.inference.curvature import whitening
from brote.inference.method import Progress, Sample, Settings
from brote.inference.mode import posterior_and_mode
from brote.inference.posterior import Posterior
from brote.inference.problem import Problem
from brote.inference.walkers import Target, Walker
from brote.text import Text

CHAINS, DRAWS = 4, 5000
# Steps of each chain. The first round makes the 500,000 in all of Acuña-Zegarra et al. (2020). Each later
# round takes the earlier ones as its burn-in.
ROUNDS = (125_000, 250_000, 625_000)
BURN_IN = 0.1  # of a round
# Work is counted in steps times days, so that a seed gives the same draws on any machine.
MOST_WORK = 4e8  # by one chain: under a minute
WORK_BETWEEN_REPORTS = 5e5
# How much faster a round may mix once it has learnt from the last: with up to FEW unknowns, and with more,
# whose covariance a few effective draws cannot give.
HOPES, FEW = (20, 2), 20


def twalk(problem: Problem, settings: Settings) -> Sample:
    settings.progress(Text("Finding the best fit"), 0, 0)
    posterior, mode = posterior_and_mode(problem)
    sample = run_walks(as_target(posterior), mode.point, mode.factor, settings, "twalk", ROUNDS)
    return replace(sample, peak=(posterior, mode.point))


def as_target(posterior: Posterior) -> Target:
    frame = partial(posterior.density_frame, with_gradient=False)
    days = int(posterior.problem.last_day * posterior.problem.cost)
    return Target(posterior.density, frame, posterior.draws, days)


def run_walks(
    target: Target,
    centre: np.ndarray,
    factor: np.ndarray,
    settings: Settings,
    method: str,
    rounds: Sequence[int],
) -> Sample:
    """Chains from around `centre`, where the covariance is about `factor` times its transpose."""
    walkers = [
        Walker(target, np.array([_near(target, centre, factor, random) for _ in range(2)]), random)
        for random in np.random.default_rng(settings.seed).spawn(CHAINS)
    ]
    wanted = -(-(settings.samples or DRAWS) // CHAINS)
    judged, work = max(wanted, DRAWS // CHAINS), target.days + 10
    allowed, hope = int(MOST_WORK / work), HOPES[len(centre) > FEW]
    for steps in rounds:
        steps = max(min(steps, allowed), 2 * judged)
        keep = np.linspace(BURN_IN * steps, steps - 1, judged).astype(int)
        stride = max(1, int(WORK_BETWEEN_REPORTS / work))
        points = _round(walkers, centre, factor, keep, stride, settings.progress)
        flat = points.reshape(-1, len(centre))
        acceptance = sum(walker.accepted for walker in walkers) / sum(walker.steps for walker in walkers)
        diagnostics = diagnose(method, target.draws(flat), CHAINS, acceptance=acceptance)
        allowed -= steps
        # Chains that cannot mix in what is left of the budget end now, with their reason.
        hopeless = (diagnostics.min_ess or 0) * min(allowed, rounds[-1]) / steps < MIN_ESS / hope
        if diagnostics.converged or hopeless or allowed < steps:
            break
        with suppress(np.linalg.LinAlgError):  # draws that span too few directions leave it as it was
            factor = whitening(np.linalg.inv(np.atleast_2d(np.cov(flat.T))))
    kept = points[:, np.linspace(0, judged - 1, wanted).astype(int)].reshape(-1, len(centre))
    return Sample(target.draws(kept), CHAINS, diagnostics)


def _near(target: Target, centre: np.ndarray, factor: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A Gaussian draw, pulled towards the centre until it is not far below the posterior's bulk."""
    shift, height = factor @ random.standard_normal(len(centre)), target.height()
    floor = height(centre) - 2 * len(centre) - 10
    for _ in range(30):
        if height(centre + shift) > floor:
            break
        shift /= 2
    return centre + shift


def _round(
    walkers: Sequence[Walker],
    centre: np.ndarray,
    factor: np.ndarray,
    keep: np.ndarray,
    stride: int,
    progress: Progress,
) -> np.ndarray:
    """Points [chain, draw, unknown] at the steps in `keep`."""
    steps, parts = int(keep[-1]) + 1, []
    for done in range(0, steps, stride):
        progress(Text("Sampling with the t-walk"), done, steps)
        due = keep[(keep >= done) & (keep < done + stride)] - done
        step = partial(
            Walker.advance, steps=min(stride, steps - done), centre=centre, factor=factor, keep=due
        )
        parts.append(np.array(in_threads(step, walkers)))
    return np.concatenate(parts, axis=1)
