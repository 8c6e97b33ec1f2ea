"""The No-U-Turn sampler in the guide's coordinates, run on until it converges or its budget is spent."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from brote.inference.chains import MAX_DIVERGENT, diagnose
from brote.inference.guide import Guide, bent
from brote.inference.method import Progress, Sample, Settings
from brote.inference.metric import learn_metric
from brote.inference.mode import posterior_and_mode
from brote.inference.posterior import Posterior
from brote.inference.problem import Problem
from brote.inference.sampler import Chains, Draws
from brote.text import Text

CHAINS = 4
FIRST_DRAWS = 300  # in each chain; enough for most states
ROUNDS = 11
TARGETS = (0.8, 0.9, 0.97, 0.995)  # acceptance; the next is used if a round diverges too often
# Tuning, as the draws in each window. A metric is learnt from every window but the last.
BRIEF, THOROUGH = (24, 16), (20, 30, 60, 120, 50)
SHORT = 150  # days. A short series is far from Gaussian, but cheap, so it is tuned thoroughly from the start.
DEPTH = 8  # a trajectory has at most 2 ** DEPTH - 1 leaps
# Where the posterior is nearly a standard normal, a trajectory this long gives independent draws. Waiting for
# it to turn, at pi, would often double the work.
LONG_ENOUGH = 2.4
# A draw is on average half a trajectory away. Much past a quarter turn, pi / 2, it tends to mirror the one
# before, so that their distance from the centre hardly changes, and R-hat stays high for more rounds.
FURTHEST = 1.68
# Brief tuning has not served if the step is under this share of a standard normal's, or if each draw is worth
# less than this share of an independent one.
SHORT_STEP, SLOW = 0.55, 0.15
# Gradients times days: about two minutes of one core. Counted in work, not time, so that a seed
# gives the same draws on any machine load.
BUDGET = 8e8


def nuts(problem: Problem, settings: Settings) -> Sample:
    settings.progress(Text("Finding the best fit"), 0, 0)
    posterior, mode = posterior_and_mode(problem)
    guide, random = bent(posterior, mode.guide), np.random.default_rng(settings.seed)
    frames = [posterior.density_frame(True, guide.frame()) for _ in range(CHAINS)]
    chains = Chains(posterior.density, frames, _starts(posterior, guide, random), random)
    points, divergences, drawn, caution = np.empty((CHAINS, 0, posterior.size)), 0, 0, 0
    length = first = max(FIRST_DRAWS, -(-(settings.samples or 0) // CHAINS))
    brief, normal_step = problem.last_day >= SHORT, chains.steps[0]
    windows: Sequence[int] = BRIEF if brief else THOROUGH
    for _ in range(ROUNDS):
        step = Text("Sampling on, until the chains agree") if drawn else Text("Sampling")
        tell = _counter(settings.progress, step, sum(windows) + length)
        _tune(chains, windows, TARGETS[caution], brief, tell)
        if brief and not drawn and chains.steps.min() < SHORT_STEP * normal_step:
            _tune(chains, THOROUGH[1:], TARGETS[caution], brief := False, tell)
        depth = _depth(chains, brief)
        if brief:
            chains.steps = np.minimum(chains.steps, FURTHEST / 2 ** (depth - 1))
        latest = chains.run(length, depth, tell)
        points, drawn = np.concatenate([points, latest.unknowns], axis=1), drawn + length
        divergences += int(latest.diverged.sum())
        draws = posterior.draws(points.reshape(-1, posterior.size))
        found = diagnose("nuts", draws, CHAINS, divergences=divergences)
        spent = chains.gradients * (problem.last_day + 50) * problem.cost
        if found.converged or spent > BUDGET:
            break

        kept = CHAINS * points.shape[1]
        diverging = divergences >= MAX_DIVERGENT * kept and latest.diverged.mean() >= MAX_DIVERGENT / 2
        poor = divergences >= 3 * MAX_DIVERGENT * kept or (found.max_rhat or 2) > 1.1
        slow = (found.min_ess or 0) < SLOW * kept
        windows = THOROUGH[-2:] if poor or (slow and brief) else THOROUGH[-1:] if diverging else ()
        caution, brief = min(caution + diverging, len(TARGETS) - 1), brief and not (poor or slow)
        if windows:
            _learn(chains, latest, correlated=not brief)
        if poor:  # too poor to build on: it counts as tuning
            points, divergences = points[:, :0], 0
        length = min(max(first, drawn // 2) if poor or slow else points.shape[1] // 3, max(first, 1500))
    return Sample(draws, CHAINS, found, peak=(posterior, mode.point))


def _tune(
    chains: Chains, windows: Sequence[int], target: float, brief: bool, tell: Callable[[int], None]
) -> None:
    for index, window in enumerate(windows):
        draws = chains.run(window, _depth(chains, brief), tell, target)
        if index < len(windows) - 1:
            _learn(chains, draws, correlated=not brief)


def _depth(chains: Chains, brief: bool) -> int:
    return min(math.ceil(math.log2(LONG_ENOUGH / chains.steps.mean() + 1)), 6) if brief else DEPTH


def _learn(chains: Chains, draws: Draws, correlated: bool) -> None:
    """Give the chains the metric of all their draws but the first fifth, which may not have settled."""
    points, gradients = (
        np.concatenate(values[:, values.shape[1] // 5 :]) for values in (draws.points, draws.gradients)
    )
    chains.metric = learn_metric(points, gradients, correlated and len(points) > 2 * points.shape[1])


def _counter(progress: Progress, step: str, total: int) -> Callable[[int], None]:
    """A function that hears of more draws, and reports how many there have been."""
    done = 0

    def tell(more: int) -> None:
        nonlocal done
        progress(step, min(done, total), total)
        done += more

    return tell


def _starts(posterior: Posterior, guide: Guide, random: np.random.Generator) -> np.ndarray:
    """Gaussian draws, as dispersed as the posterior: those that it finds least surprising."""
    z = random.standard_normal((4 * CHAINS, posterior.size))
    excess = guide.follow(posterior, z)[1] + 0.5 * (z**2).sum(axis=1)
    z[~np.isfinite(excess)] *= 0.01
    return z[np.argsort(-excess)[:CHAINS]]
