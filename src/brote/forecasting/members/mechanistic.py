"""`mechanistic`: the fitted model, with a contact rate that responds to the epidemic as behaviour does.

Growth that the contact rate drives does not last: the rate moves towards the one that holds infections level,
and lower while they are unusually many. Susceptibles run out and outcomes lag as the model says. Everything is
stated as weekly growth and turned into a contact rate by probing the model, so it serves any disease.
Constants were chosen on Mexico's states up to March 2022.
"""

import numpy as np
from scipy.special import stdtrit

from brote.forecasting.future import PROBE, Future

FASTEST = 0.5  # weekly log growth that is carried on, at most
KEPT_UP = 0.8  # the share of growth that is carried past today
KEPT_DOWN = 0.8
FADES_UP = 14.0  # days in which it falls by a factor e
FADES_DOWN = 28.0
CAUTION = 0.03  # weekly growth lost for each factor e by which infections exceed their past year's mean
SHOCK = 0.12  # sd of the lasting error in weekly growth
DOUBT = 0.7  # the share of the draws' own differences in growth that is kept
PROBE_RATIO = 0.7
ANCHOR_COUNTS = 30  # a misfit to this many recent counts is half carried on
LEVEL_SD = 0.06


def mechanistic(future: Future, random: np.random.Generator) -> dict[str, np.ndarray]:
    """Each series' mean by draw and day. A model with no fitted contact rate just runs on."""
    means = future.run(_ratios(future, random), future.series) if future.contact else future.fitted
    return {name: means[name] * _misfit(future, name, random) for name in future.series}


def _ratios(future: Future, random: np.random.Generator) -> np.ndarray:
    today, draws = future.today, len(future.fit)
    gauge = list(future.fit.model.infected) or future.series[:1]

    def infections(found: dict[str, np.ndarray]) -> np.ndarray:
        return np.log(np.maximum(sum(found[name] for name in gauge), 0) + 1e-6)

    held = infections(future.fitted)
    lowered = infections(future.run(np.full((draws, len(future.ahead)), PROBE_RATIO), gauge))
    week = [today + PROBE - 7, today + PROBE]
    response = np.nanmedian(np.diff((lowered - held)[:, week])) / np.log(PROBE_RATIO)
    if not response > 0.05:  # the contact rate no longer matters, as when nobody is left to infect
        return np.ones((draws, len(future.ahead)))

    growth = held[:, today + 7] - held[:, today]
    typical = np.nanmedian(growth)
    unusual = np.nanmedian(held[:, today] - held[:, max(today - 364, 0) : today + 1].mean(axis=1))
    kept, fades = (KEPT_UP, FADES_UP) if typical > 0 else (KEPT_DOWN, FADES_DOWN)
    path = kept * FASTEST * np.tanh(typical / FASTEST) * np.exp(-future.ahead / fades)
    path -= CAUTION * np.clip(unusual, 0, 3)
    shocks = SHOCK * stdtrit(5, (random.permutation(draws) + 0.5) / draws)
    change = path - typical + (shocks - (1 - DOUBT) * np.nan_to_num(growth - typical))[:, None]
    return np.exp(np.clip(change / response, -3, 1.5))


def _misfit(future: Future, name: str, random: np.random.Generator) -> np.ndarray:
    """The last counts over the fit's, by draw: a forecast starts where the data are."""
    counts = future.fit.series[name]
    fitted = future.fitted[name] * future.reporting[name]
    expected = counts.totals(fitted[:, : len(counts.completeness)] * counts.completeness)
    age = counts.ends[-1] - counts.ends
    weight = age == 0 if future.now.targets[name].level else 0.5 ** (age // 7 * 2)
    seen, due = counts.counts @ weight, np.nanmedian(expected @ weight)
    ratio = (seen + ANCHOR_COUNTS) / (max(due, 0) + ANCHOR_COUNTS)
    return ratio * np.exp(LEVEL_SD * random.standard_normal((len(fitted), 1)))
