"""`mechanistic`: a damped trend in infections, carried through the fitted model.

The growth to come is a statistical rule, not the model's: today's growth fades, and is lower while infections
are unusually many. The rule is turned into a contact rate by probing the model, so it serves any model. What
the model adds is today's growth, the running out of susceptibles, and the delays to each outcome.
Constants were chosen on Mexico's states up to March 2022.
"""

from dataclasses import replace

import numpy as np
from scipy.special import stdtrit

from brote.forecasting.forecaster import Quantiles
from brote.forecasting.future import PROBE, Future, project
from brote.forecasting.snapshot import Snapshot

FASTEST = 0.5  # weekly log growth is squashed to this
RISE = 0.5, 10.0  # the share of growth that is carried past today, and the days in which it fades by e
FALL = 0.9, 28.0  # the same for a decline, which lasts longer
CAUTION = 0.08  # weekly growth lost for each factor e by which infections exceed their past year's mean
SHOCK = 0.13  # scale of the lasting error in weekly growth
LADDER = np.linspace(-3, 1, 16)  # logs of the contact rate over today's
ANCHOR_COUNTS = 10  # a misfit to this many recent counts is half carried on
ANCHOR_DAYS = 112  # older counts would weigh under a billionth
LEVEL_SD = 0.1  # of the log of the level that the forecast starts from


class Mechanistic:
    name = "mechanistic"

    def forecast(self, known: Snapshot, horizon: int) -> Quantiles:
        return project(mechanistic, known, horizon)


def mechanistic(future: Future, random: np.random.Generator) -> dict[str, np.ndarray]:
    """Each series' mean by draw and day. A model with no fitted contact rate just runs on."""
    means = future.run(_ratios(future, random), future.series) if future.contact else future.fitted
    return {name: means[name] * _misfit(future, name, random) for name in future.series}


def _ratios(future: Future, random: np.random.Generator) -> np.ndarray:
    today, draws = future.today, len(future.fit)
    if future.fit.past is not None:  # whole people grow by chance, too unevenly to probe
        return np.exp(SHOCK * random.standard_t(5, (draws, 1))) * np.ones(len(future.ahead))
    gauge = list(future.fit.model.infected) or future.series[:1]

    def infections(found: dict[str, np.ndarray], first: int, last: int) -> np.ndarray:
        return np.log(np.maximum(sum(found[name][:, first : last + 1] for name in gauge), 0) + 1e-6)

    held = infections(future.fitted, max(today - 364, 0), today + 7)
    growth = np.nan_to_num(held[:, -1] - held[:, -8])
    typical = int(np.argsort(growth)[draws // 2])
    unusual = np.nan_to_num(held[typical, -8] - held[typical, :-7].mean())
    kept, fades = RISE if growth[typical] > 0 else FALL
    path = kept * FASTEST * np.tanh(growth[typical] / FASTEST) * np.exp(-future.ahead / fades)
    path -= CAUTION * np.clip(unusual, 0, 3)
    shocks = SHOCK * stdtrit(5, (random.permutation(draws) + 0.5) / draws)

    # The typical draw, at each rung of a ladder of contact rates, gives the rate that each growth takes.
    rungs = np.exp(LADDER)[:, None] * np.ones(len(future.ahead))
    probed = infections(
        future.run(rungs, gauge, np.full(len(LADDER), typical)), today + PROBE - 7, today + PROBE
    )
    reached = np.fmax.accumulate(probed[:, -1] - probed[:, 0]) + 1e-6 * LADDER
    if not np.ptp(reached) > 0.01:  # the contact rate no longer matters, as when nobody is left to infect
        return np.ones((draws, len(future.ahead)))
    return np.exp(np.interp(path + shocks[:, None], reached, LADDER))


def _misfit(future: Future, name: str, random: np.random.Generator) -> np.ndarray:
    """The last counts over the fit's, by draw: a forecast starts where the data are."""
    counts = future.fit.series[name]
    recent = counts.ends > counts.ends[-1] - ANCHOR_DAYS
    ends, spans, values = counts.ends[recent], counts.spans[recent], counts.counts[recent]
    days = slice(max(ends[0] - spans[0], 0), len(counts.completeness))
    fitted = future.fitted[name][:, days] * future.reporting[name][..., days]
    counts = replace(counts, ends=ends - days.start, spans=spans, counts=values)
    expected = counts.totals(fitted * future.fit.completeness(name)[..., days])
    age = counts.ends[-1] - counts.ends
    weight = age == 0 if future.known.panel.series[name].level else 0.5 ** (age // 7 * 2)
    seen, due = counts.counts @ weight, np.nanmedian(expected @ weight)
    ratio = (seen + ANCHOR_COUNTS) / (max(due, 0) + ANCHOR_COUNTS)
    return ratio * np.exp(LEVEL_SD * random.standard_normal((len(fitted), 1)))
