"""The posterior's mode: Fisher scoring from a first guess, then quasi-Newton steps on the exact gradient."""

from dataclasses import dataclass

import numpy as np

from brote.inference.crease import follow_crease, sides_of, survey_sides
from brote.inference.curvature import fisher_information, survey, whitening
from brote.inference.guess import STRIDE, first_guess
from brote.inference.guide import Guide, make_guide
from brote.inference.posterior import Posterior
from brote.inference.problem import Problem
from brote.text import Text

# The gradient has vanished when Newton's step is under 0.03 posterior standard deviations.
VANISHED = 1e-3
ROUNDS, STEPS = 40, 30  # of the Fisher information, and of quasi-Newton steps after each
RESTARTS = 8  # for a model of few unknowns; each costs a few milliseconds
CREASE_ROUNDS = 6  # of following creases and climbing again
FUNNEL = 20  # times smaller than its prior's median: such an sd between groups has vanished


@dataclass(frozen=True)
class Mode:
    point: np.ndarray
    log_density: float
    factor: np.ndarray  # upper triangular; times its transpose, the covariance of the Gaussian there
    guide: Guide
    flaw: str | None  # why this is not a true mode


def posterior_and_mode(problem: Problem) -> tuple[Posterior, Mode]:
    """The posterior in the coordinates that suit the counts, and its mode.

    Where pooled groups may all be alike, their own values lead down a funnel in which their sd vanishes.
    """
    posterior = Posterior(problem)
    mode, pooled = find_mode(posterior), posterior.unknowns.pooled
    if pooled and (mode.flaw or posterior.prior_curvature(mode.point)[pooled].max() > FUNNEL**2):
        posterior = Posterior(problem, centred=False)
        mode = find_mode(posterior)
    return posterior, mode


def find_mode(posterior: Posterior) -> Mode:
    """It takes no seed: the same problem always gives the same mode."""
    start = np.array(posterior.unknowns.start)
    starts = [(start, STRIDE)]
    if posterior.unknowns.dynamic <= 16:
        spread = 1 / np.sqrt(np.maximum(posterior.prior_curvature(0 * start), 0.5))
        moving = np.arange(len(start)) < posterior.unknowns.dynamic
        random = np.random.default_rng(0).standard_normal((RESTARTS, len(start)))
        starts += [(point, STRIDE) for point in random * spread * moving]
    with np.errstate(all="ignore"):
        guesses = [first_guess(posterior, *start) for start in starts]
        guesses.sort(key=lambda point: -posterior(point)[0])
        best = [_climb(posterior, guess) for guess in guesses[:2] if np.isfinite(posterior(guess)[0])]
        if not best:
            posterior.problem.model.source.fail(
                Text("its equations cannot be solved over these dates at its values or near them."),
                Text("Run brote simulate on it to see where they fail."),
            )
        mode = _examine(posterior, *max(best, key=lambda found: found[2])[:2])
        if mode.flaw:
            other = first_guess(posterior, start, STRIDE // 3)
            if np.isfinite(posterior(other)[0]):
                second = _examine(posterior, *_climb(posterior, other)[:2])
                # A true mode is worth a little density, but not a worse fit.
                if second.log_density + (0 if second.flaw else 2) > mode.log_density:
                    mode = second
                posterior.settle(mode.point)
        if mode.flaw:
            mode = _on_a_crease(posterior, mode.point) or mode
            posterior.settle(mode.point)
    return mode


def _expected_factor(posterior: Posterior, point: np.ndarray) -> np.ndarray | None:
    """The factor that whitens the Fisher information; None where that is not finite."""
    information = fisher_information(posterior, point)
    if not np.all(np.isfinite(information)):
        return None
    return whitening(information + np.diag(1e-10 * np.diag(information)))


def _climb(posterior: Posterior, point: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    factor = np.eye(len(point))
    for _ in range(ROUNDS):
        value, gradient = posterior.settle(point)
        if (expected := _expected_factor(posterior, point)) is not None:
            factor = expected
        before = value
        point, value, gradient, decrement = _quasi_newton(posterior, point, value, gradient, factor)
        if decrement < VANISHED / 100 or value - before < VANISHED / 10:
            break
    return point, factor, value


def _quasi_newton(
    posterior: Posterior, point: np.ndarray, value: float, gradient: np.ndarray, factor: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray, float]:
    """BFGS from the inverse of the Fisher information, until it arrives or that has gone stale."""
    from scipy.linalg.blas import dsymv, dsyr2

    inverse, struggles = np.asfortranarray(factor @ factor.T), 0
    for _ in range(STEPS):
        direction = dsymv(1.0, inverse, gradient)
        decrement = float(gradient @ direction)
        if decrement < VANISHED / 100 or struggles > 25:
            break
        length = min(1.0, 3 / np.abs(direction).max())
        while True:
            new_value, new_gradient = posterior(point + length * direction)
            if new_value >= value + 1e-4 * length * decrement:
                break
            if length < 1e-9:
                return point, value, gradient, decrement
            fall = length * decrement - (new_value - value)
            length *= max(0.1, min(0.5, length * decrement / (2 * fall)))
            struggles += 1
        step, change = length * direction, gradient - new_gradient
        if (bend := step @ change) > 1e-12:
            pulled = dsymv(1.0, inverse, change)
            other = step * ((1 + change @ pulled / bend) / 2) - pulled
            inverse = dsyr2(1 / bend, step, other, a=inverse, overwrite_a=True)
        point, value, gradient = point + step, new_value, new_gradient
    return point, value, gradient, decrement


def _examine(posterior: Posterior, point: np.ndarray, expected: np.ndarray) -> Mode:
    # Another search may have settled the steps since, and they shift the mode by a hair.
    point, value = _quasi_newton(posterior, point, *posterior.settle(point), expected)[:2]
    around = survey(posterior, point, expected)
    flaw: str | None = Text("the best point found is not a peak of the posterior")
    factor = expected
    if np.all(np.isfinite(around.curvature)) and np.linalg.eigvalsh(around.curvature)[0] > 1e-6:
        factor = expected @ whitening(around.curvature)
        slope = posterior(point)[1] @ factor
        flaw = None if slope @ slope < VANISHED else Text("the search for the best fit stopped short of it")
    guide = make_guide(posterior, point, factor, around, expected)
    return Mode(point, value, factor, _best_guide(posterior, point, expected, guide) if flaw else guide, flaw)


def _on_a_crease(posterior: Posterior, point: np.ndarray) -> Mode | None:
    """A true peak near the point, by the same test, with the slope and curvature that a crease has."""
    for attempt in range(CREASE_ROUNDS):
        point = _climb(posterior, point)[0] if attempt else point
        before = posterior.settle(point)[0]
        if (expected := _expected_factor(posterior, point)) is None:
            return None
        point = follow_crease(posterior, point, expected, VANISHED / 100)
        sides, around = sides_of(posterior, point, expected), survey_sides(posterior, point, expected)
        curvature, value = sides.rounded(around.curvature), posterior(point)[0]
        if sides.concave and np.all(np.isfinite(curvature)) and np.linalg.eigvalsh(curvature)[0] > 1e-6:
            slope = sides.slope @ (rounding := whitening(curvature))
            if slope @ slope < VANISHED:
                around = around._replace(states=survey(posterior, point, expected[:, :1]).states)
                guide = make_guide(posterior, point, factor := expected @ rounding, around, expected)
                return Mode(point, value, factor, _best_guide(posterior, point, expected, guide), None)
        if attempt and value - before < VANISHED:
            break
    return None


def _best_guide(posterior: Posterior, point: np.ndarray, expected: np.ndarray, guide: Guide) -> Guide:
    """Derivatives at a kink mislead, so also try those from nearby points, and keep what draws best."""
    z = np.random.default_rng(0).standard_normal((24, len(point)))
    guides = [guide]
    for distance, direction in zip((0.003, 0.03), z, strict=False):
        around = survey(posterior, point + distance * expected @ direction, expected)
        exact = around._replace(states=survey(posterior, point, expected[:, :1]).states)
        guides.append(make_guide(posterior, point, expected, exact, expected))
    return max(guides, key=lambda one: np.median(one.follow(posterior, z)[1]))
