"""How Table 1 of the seiard study was made, as the authors' repository gives it.

Three local searches for least squares stop near their first guess. A short random walk follows, on a Poisson
likelihood of the running totals, and the table is the mean of its last quarter. So few moves are accepted
that it is still climbing then, and each run gives another table. It is a procedure, not a posterior.
"""

import warnings
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

import brote
from brote.chance import solve_draws
from brote.inference.chains import diagnose
from brote.studies.study import Setting
from brote.text import Text

# Each value's first guess, its bounds in the search, and the longest step of the walk.
SETTINGS = pd.DataFrame(
    {
        "beta0": (0.4668, 0.04, 1, 0.028),
        "beta1": (0.01, 0, 1, 0.002),
        "tau_beta": (27.8602, 0, 100, 0.8),
        "gamma0": (0.01, 0, 1, 0.04),
        "gamma1": (0.06, 0, 1, 0.04),
        "tau_gamma": (30, 0, 100, 0.8),
        "delta0": (0, 0, 0.1, 0.004),
        "delta1": (0.0829, 0, 0.1, 0.002),
        "tau_delta": (11.2885, 0, 100, 0.8),
        "w": (0.254, 0.05, 0.3, 0.002),
        "p": (0.1, 0.08, 0.14, 0.004),
    },
    index=["guess", "low", "high", "step"],
)
# MATLAB's default limits, for 11 values: 3,000 evaluations for fmincon, and those of patternsearch.
GRADIENTS, POLLS, FINEST_MESH = 250, 1100, 1e-6
NUDGE = 1e-7
STEPS, BURN_IN = 8000, 6000
RUNS = 8  # the authors made one
AHEAD = 48  # moves tried at once; all after the first that is accepted are tried again from there

Levels = Callable[[np.ndarray], np.ndarray]  # values [draw, name] -> the model's levels [draw, day, series]


def follow(
    setting: Setting,
    model: "brote.Model",
    squared: pd.DataFrame,
    weights: Mapping[str, float],
    counted: pd.DataFrame,
) -> tuple[pd.DataFrame, bool]:
    """Each run's table, and whether the walks converged. Searches fit `squared`, and walks `counted`."""
    levels = levels_of(model, squared, setting)
    start = search(levels, squared.to_numpy(), np.array([weights[name] for name in squared]))
    kept = walk(levels, counted.to_numpy(), start, np.random.default_rng(setting.seed))[:, BURN_IN:]
    draws = dict(zip(SETTINGS, kept.reshape(-1, len(start)).T, strict=True))
    return pd.DataFrame(kept.mean(axis=1), columns=SETTINGS.columns), diagnose("walk", draws, RUNS).converged


def levels_of(model: "brote.Model", seen: pd.DataFrame, setting: Setting) -> Levels:
    """The function that gives the model's counterpart of `seen`, whose rows are days from its start."""

    def levels(values: np.ndarray) -> np.ndarray:
        setting.progress(Text("Following the authors' procedure"), 0, 0)
        # The tables that `simulate` makes would take most of the time.
        draws = dict(zip(SETTINGS, values.T, strict=True))
        paths = solve_draws(model, len(seen) - 1, draws, quantities=list(seen), strict=False)
        return np.stack([paths[name] for name in seen], axis=-1)

    return levels


def search(levels: Levels, seen: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Where the authors' three searches end. NaN in `seen` is left out.

    SciPy's interior-point method stands in for MATLAB's `fmincon`, which is of the same family.
    """
    from scipy.optimize import Bounds, minimize

    point, low, high = SETTINGS.loc[["guess", "low", "high"]].to_numpy()
    known, axes, margin = np.isfinite(seen), np.eye(len(point)), 1e-3 * (high - low)

    def errors(values: np.ndarray) -> np.ndarray:
        return ((levels(values) - seen) ** 2 * weights)[:, known].sum(axis=1)

    def with_gradient(values: np.ndarray) -> tuple[float, np.ndarray]:
        found = errors(np.vstack([values, values + NUDGE * axes]))
        return found[0], (found[1:] - found[0]) / NUDGE

    def descend(values: np.ndarray) -> np.ndarray:
        inside, bounds = np.clip(values, low + margin, high - margin), Bounds(low, high, keep_feasible=True)
        with warnings.catch_warnings(action="ignore"):  # of steps too short to update the curvature
            return minimize(
                with_gradient,
                inside,
                jac=True,
                method="trust-constr",
                bounds=bounds,
                options={"maxiter": GRADIENTS},
            ).x

    point, mesh = descend(point), 1.0
    (least,) = errors(point[None])
    for _ in range(POLLS):  # a pattern search: the first better neighbour, on a mesh that doubles or halves
        near = point + mesh * np.vstack([axes, -axes])
        near = near[np.all((near >= low) & (near <= high), axis=1)]
        found = errors(near) if len(near) else np.empty(0)
        if len(better := np.flatnonzero(found < least)):
            point, least = near[better[0]], found[better[0]]
        mesh *= 2 if len(better) else 0.5
        if mesh < FINEST_MESH:
            break
    return descend(point)


def walk(levels: Levels, seen: np.ndarray, start: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Metropolis chains [run, step, name] with uniform steps, on the Poisson likelihood of `seen`."""
    known = np.isfinite(seen)

    def likelihood(values: np.ndarray) -> np.ndarray:
        found, allowed = np.full(len(values), -np.inf), np.all(values > 0, axis=1)
        if allowed.any():
            means = np.maximum(levels(values[allowed])[:, known], 1e-300)
            found[allowed] = np.log(means) @ seen[known] - means.sum(axis=1)
        return found

    moves = random.uniform(-1, 1, (RUNS, STEPS, len(start))) * SETTINGS.loc["step"].to_numpy()
    hurdles = np.log1p(-random.random((RUNS, STEPS)))
    points, heights = np.tile(start, (RUNS, 1)), np.repeat(likelihood(start[None]), RUNS)
    done, accepted = np.zeros(RUNS, dtype=int), np.zeros((RUNS, STEPS), dtype=bool)
    while len(going := np.flatnonzero(done < STEPS)):
        runs, steps = going[:, None], np.minimum(done[going, None] + np.arange(AHEAD), STEPS - 1)
        trials = points[runs] + moves[runs, steps]
        new = likelihood(trials.reshape(-1, len(start))).reshape(steps.shape)
        passed = hurdles[runs, steps] < new - heights[runs]
        done[going] += AHEAD
        for row in np.flatnonzero(passed.any(axis=1)):
            run, first = going[row], passed[row].argmax()
            points[run], heights[run], done[run] = trials[row, first], new[row, first], steps[row, first] + 1
            accepted[run, steps[row, first]] = True
    return start + np.cumsum(moves * accepted[..., None], axis=1)
