"""Particle MCMC (Andrieu et al. 2010): Metropolis-Hastings on a likelihood that a particle filter estimates.

Each estimate is dear, so proposals come from a Student's t that is fitted to the posterior. A chain jumps
anywhere in it where that fit is good, and moves only part of the way where it is not.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from brote.chance import whole_people
from brote.engine import in_threads
from brote.engine.native import WIDTH, Frame
from brote.inference.chains import MIN_ESS, diagnose
from brote.inference.filter import Estimate, Lookahead, broken_counts
from brote.inference.likelihood import COLLAPSED, spread_of, too_noisy
from brote.inference.method import Diagnostics, Sample, Settings
from brote.inference.mode import Mode, find_mode
from brote.inference.posterior import Posterior
from brote.inference.problem import Problem
from brote.inference.proposal import Proposal
from brote.inference.target import State, Target
from brote.text import Text

CHAINS, DRAWS = 4, 2000
FIRST_PARTICLES = 128
# The sd of the log-likelihood's estimate at which a chain gains most for its work (Doucet et al. 2015).
WANTED_SPREAD, TRIALS = 1.1, 24
# On the hardest day. With fewer, a rare lucky run, which a few trials miss, holds a chain for long.
WANTED_EFFECTIVE = 12
FEWEST_SEARCHES, SEARCHES = (
    7,
    16,
)  # rounds of importance sampling that carry the proposal from the equations' fit to this one
STRIDE = 100  # steps of each chain between two looks at them
# Work is counted in steps times channels, so that a seed gives the same draws on any machine.
MOST_WORK = 4e10  # of all the chains: about three minutes of one core
MOST_WORK_AT_ONCE = 1e8  # between two reports of progress
FEWEST_STEPS = 150  # of each chain, which bounds the particles
BRIEF_PARTICLES = 256  # of the brief run that follows a collapse
MOST_STATES = 20_000_000  # numbers, in the paths of the draws that are kept


@dataclass
class Chain:
    target: Target
    sieve: Frame
    random: np.random.Generator
    states: list[State]
    work: int = 0

    def advance(self, steps: int, proposal: Proposal) -> None:
        for _ in range(steps):
            now = self.states[-1]
            tried = self.target.at(proposal.step(now.point, self.random), self.sieve, self.random)
            heights = proposal.log_density(np.array([now.point, tried.point]))
            gain = tried.log_density - now.log_density + heights[0] - heights[1]
            self.states.append(tried if gain > -self.random.exponential() else now)
            self.work += tried.estimate.work


def particle(problem: Problem, settings: Settings) -> Sample:
    notes = (*whole_people(problem.model, {}), *broken_counts(problem))
    settings.progress(Text("Finding the best fit"), 0, 0)
    posterior, random = Posterior(problem), np.random.default_rng(settings.seed)
    mode, target = find_mode(posterior), Target(posterior)
    proposal, starts = _search(target, _widened(posterior, mode), settings, random)
    particles, reason = _choose_particles(target, proposal.centre, settings, random)

    most = max(25 * CHAINS, MOST_STATES // ((problem.last_day + 1) * target.filter.program.size))
    wanted = -(-min(settings.samples or DRAWS, most) // CHAINS)
    chains = [
        Chain(target, target.filter.sieve(particles), own, [start])
        for own, start in zip(random.spawn(CHAINS), target.over(starts, particles, random), strict=True)
    ]
    states, diagnostics = _sample(posterior, chains, proposal, settings, brief=bool(reason))
    kept = [own[i] for own in states for i in np.linspace(0, len(own) - 1, wanted).astype(int)]
    points = np.array([state.point for state in kept])
    past = target.filter.paths(target.values(points)[0], np.array([state.estimate.lineage for state in kept]))
    if reason:
        diagnostics = replace(diagnostics, converged=False, reason=reason)
    used = Text("The model was fitted in whole people, with {count} particles.", count=particles)
    return Sample(posterior.draws(points), CHAINS, diagnostics, past=past, notes=(used, *notes))


def _widened(posterior: Posterior, mode: Mode) -> Proposal:
    """A proposal between the prior's width and that of the equations' fit, which leaves chance out."""
    size, prior = posterior.size, np.maximum(posterior.prior_curvature(mode.point), 0.25)
    share = 1 / (1 + 30 / size)  # in many dimensions, draws of a much wider one would all miss
    precision = share * np.linalg.inv(mode.factor @ mode.factor.T) + (1 - share) * np.diag(prior)
    return Proposal(mode.point, np.linalg.cholesky(np.linalg.inv(precision)))


def _search(
    target: Target, proposal: Proposal, settings: Settings, random: np.random.Generator
) -> tuple[Proposal, np.ndarray]:
    """A proposal that lies over the posterior, and a point for each chain to start from."""
    count, particles, settled = 64 + 16 * len(proposal.centre), FIRST_PARTICLES, False
    for done in range(SEARCHES):
        settings.progress(Text("Finding the best fit in whole people"), done, SEARCHES)
        points = proposal.draw(count, random)
        states = target.over(points, min(particles, target.filter.most_particles), random)
        logs = np.array([state.log_density for state in states]) - proposal.log_density(points)
        if not np.isfinite(logs).any():
            target.filter.paths(target.values(points)[0], random.random((count, 1)))  # names the flow
            target.filter.problem.model.source.fail(Text("it cannot be run in whole people near its fit."))
        before, proposal = proposal, proposal.moved_to(points, logs)
        settled = proposal.is_near(before) and done + 1 >= FEWEST_SEARCHES
        spent = sum(state.estimate.work for state in states)
        particles *= 2 if done % 4 == 3 and spent < MOST_WORK / 200 else 1
        if done in (0, 2, 4) or settled or done + 1 == SEARCHES:
            target.look_ahead(states, random)
        if settled:
            break
    return proposal, points[np.argsort(-logs)[: 2 * CHAINS : 2]]


def _choose_particles(
    target: Target, centre: np.ndarray, settings: Settings, random: np.random.Generator
) -> tuple[int, str | None]:
    """As many as make the estimate steady enough at the centre, and why the filter fails if it does."""
    particles = min(2 * FIRST_PARTICLES, target.filter.most_particles)

    def trial() -> list[Estimate]:
        settings.progress(Text("Choosing the number of particles"), 0, 0)
        return [state.estimate for state in target.over(np.tile(centre, (TRIALS, 1)), particles, random)]

    estimates, learnt = trial(), target.filter.lookahead
    target.filter.lookahead = Lookahead.none(len(learnt.on_state))
    if spread_of(plain := trial()) * 1.3 < spread_of(estimates):
        estimates = plain
    else:
        target.filter.lookahead = learnt
    while True:
        affordable = MOST_WORK / (CHAINS * FEWEST_STEPS) / np.mean([one.work for one in estimates])
        room = min(affordable, target.filter.most_particles / particles)
        fewest = np.median([one.effective.min() for one in estimates])
        needed = max((spread_of(estimates) / WANTED_SPREAD) ** 2, WANTED_EFFECTIVE / max(fewest, 1))
        collapse = target.filter.collapse(estimates, target.spreads(centre))
        if collapse and (particles >= COLLAPSED or room < 1.3):
            return min(particles, BRIEF_PARTICLES), collapse
        factor = min(room, 4.0 if collapse else needed, 4.0)
        if factor < 1.3:
            particles = max(8 * WIDTH, int(particles * min(max(factor, 0.25), 1.3)))
            return -(-particles // WIDTH) * WIDTH, too_noisy(estimates, particles)
        particles = int(particles * factor)
        estimates = trial()


def _sample(
    posterior: Posterior, chains: list[Chain], proposal: Proposal, settings: Settings, *, brief: bool
) -> tuple[list[list[State]], Diagnostics]:
    """Run until the chains converge or the work is spent. The first tenth of each is left out."""
    at_once = max(1, min(STRIDE, int(MOST_WORK_AT_ONCE / (chains[0].states[0].estimate.work + 1))))
    effective, budget = 0, MOST_WORK / (10 if brief else 1)
    while True:
        begun, stride = len(chains[0].states), max(STRIDE, len(chains[0].states) // 8)
        while len(chains[0].states) < begun + stride and sum(chain.work for chain in chains) < budget:
            settings.progress(Text("Sampling with a particle filter"), min(effective, MIN_ESS), MIN_ESS)
            in_threads(partial(Chain.advance, steps=at_once, proposal=proposal), chains)
        states = [chain.states[len(chain.states) // 10 :] for chain in chains]
        points = np.array([[state.point for state in own] for own in states])
        moved = np.any(np.diff(points, axis=1), axis=2)
        flat = points.reshape(-1, points.shape[2])
        diagnostics = diagnose("particle", posterior.draws(flat), CHAINS, acceptance=float(moved.mean()))
        effective, spent = int(diagnostics.min_ess or 0), sum(chain.work for chain in chains)
        hopeless = spent > budget / 4 and effective * budget / spent < MIN_ESS / 8
        if diagnostics.converged or brief or spent >= budget or hopeless:
            return states, diagnostics
        proposal = proposal.adapted(flat, effective, float(moved[:, -stride:].mean()))
