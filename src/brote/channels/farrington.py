"""The improved Farrington rule (Noufaily et al. 2013): a quasi-Poisson regression for each period.

It has a trend and ten seasons of the year, and gives past outbreaks less weight. All regions are fitted at
once.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import xlogy

from brote.channels.grid import Grid
from brote.channels.periods import Periods
from brote.data.periods import ONE_DAY

SEASONS = 10  # season 0 is the window around the period's date in each year
# Periods on each side of that date, and the latest periods, which are left out lest an outbreak hide itself.
WEEKLY, MONTHLY = (3, 26), (1, 6)
OUTLIER = 2.58  # a past count with a larger Anscombe residual loses weight
TAIL = 0.05  # the chance, in a usual period, of a count above `high`
YEARS_FOR_A_TREND = 3
STEPS, TOLERANCE = 25, 1e-8  # of the fit; a season without a case has no optimum, so where it stops matters


@dataclass(frozen=True, eq=False)
class _Regression:
    """Each array has regions as its first axis."""

    expected: np.ndarray  # in the period that is asked about
    dispersion: np.ndarray
    converged: np.ndarray
    residuals: np.ndarray  # Anscombe's, standardised


def farrington(grid: Grid, periods: np.ndarray, years: int) -> np.ndarray:
    """The expected count, between the 5th and 95th percentiles of a negative binomial around it."""
    from scipy.stats import nbinom, poisson

    mean, dispersion = np.full((2, len(grid.regions), len(periods)), np.nan)
    for column, period in enumerate(periods):
        past, season = _baseline(grid.periods, int(period), years)
        counts = grid.at(past)
        usable = ~np.isnan(counts[:, season == 0]).all(axis=1)
        if usable.any():
            mean[usable, column], dispersion[usable, column] = _expected(
                counts[usable], season, past - period
            )
    tails, excess = np.array([TAIL, 1 - TAIL])[:, None, None], np.maximum(dispersion - 1, 1e-9)
    low, high = np.where(
        dispersion > 1 + 1e-9, nbinom.ppf(tails, mean / excess, 1 / (1 + excess)), poisson.ppf(tails, mean)
    )
    return np.array([low, np.clip(mean, low, high), high])


def _baseline(periods: Periods, period: int, years: int) -> tuple[np.ndarray, np.ndarray]:
    """The past periods that the regression learns from, and the season of each."""
    half, left_out = MONTHLY if periods.monthly else WEEKLY
    day = pd.Timestamp(periods.end(period))
    dates = np.array([day - pd.DateOffset(years=back) for back in range(years, -1, -1)], "datetime64[D]")
    anniversaries = periods.of(dates - 3 * ONE_DAY)  # the periods that end nearest to them
    seasons = []
    for gap in np.diff(anniversaries) - (2 * half + 1):
        lengths = gap // (SEASONS - 1) + (np.arange(SEASONS - 1) < gap % (SEASONS - 1))
        seasons.append(np.repeat(np.arange(SEASONS), [2 * half + 1, *lengths]))
    season = np.concatenate(seasons)
    past = anniversaries[0] - half + np.arange(len(season))
    return past[past < period - left_out], season[past < period - left_out]


def _expected(counts: np.ndarray, season: np.ndarray, time: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and dispersion at time 0. The trend stays unless it leads past every count on record."""
    counted = ~np.isnan(counts)
    counts, flat = np.nan_to_num(counts), np.eye(SEASONS)[season]
    fit = _reweighted(counts, counted, np.column_stack([flat, time / np.ptp(time)]))
    year = np.cumsum(np.diff(season, prepend=1) < 0)[season == 0]
    years = (counted[:, season == 0] @ (year[:, None] == np.unique(year))).sum(axis=1)
    mean, dispersion = fit.expected, fit.dispersion
    if (again := ~(fit.converged & (years >= YEARS_FOR_A_TREND) & (mean <= counts.max(axis=1)))).any():
        fit = _reweighted(counts[again], counted[again], flat)
        mean[again], dispersion[again] = fit.expected, fit.dispersion
    return mean, dispersion


def _reweighted(counts: np.ndarray, counted: np.ndarray, design: np.ndarray) -> _Regression:
    """A second fit, in which the outliers of the first weigh by their residuals' inverse squares."""
    first = _fit(counts, counted.astype(float), design)
    weights = counted / np.where(first.residuals > OUTLIER, first.residuals, 1) ** 2
    weights *= counted.sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
    second = _fit(counts, weights, design)
    return _Regression(second.expected, second.dispersion, first.converged, second.residuals)


def _fit(counts: np.ndarray, weights: np.ndarray, design: np.ndarray) -> _Regression:
    """Poisson regression by iteratively reweighted least squares. A weight of 0 leaves a count out."""
    regions, terms = len(counts), design.shape[1]
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    absent = weights @ design**2 == 0  # seasons of which a region has no count
    mean, working = counts + 0.1, np.zeros_like(counts)
    coefficients, inverse = np.zeros((regions, terms)), np.zeros((regions, terms, terms))
    deviance, moving = np.full(regions, np.inf), np.arange(regions)
    for _ in range(STEPS):
        y, mu, prior = counts[moving], mean[moving], weights[moving]
        working[moving] = w = prior * mu
        information = (w @ products).reshape(-1, terms, terms)
        information[:, np.arange(terms), np.arange(terms)] *= 1 + 1e-13  # so that it is never singular
        inverse[moving] = np.linalg.inv(information + absent[moving, :, None] * np.eye(terms))
        score = (w * (np.log(mu) + y / mu - 1)) @ design
        coefficients[moving] = (inverse[moving] @ score[..., None])[..., 0]
        mean[moving] = mu = np.exp(np.clip(coefficients[moving] @ design.T, -36, 50))
        now = 2 * (prior * (xlogy(y, y / mu) - y + mu)).sum(axis=1)
        settled = np.abs(now - deviance[moving]) < TOLERANCE * (np.abs(now) + 0.1)
        deviance[moving] = now
        if not len(moving := moving[~settled]):
            break
    freedom = np.maximum((weights > 0).sum(axis=1) - (~absent).sum(axis=1), 1)
    dispersion = np.maximum((working * (counts / mean - 1) ** 2).sum(axis=1) / freedom, 1)
    leverage = working * (inverse.reshape(regions, -1) @ products.T)
    spread = np.sqrt(dispersion[:, None] * np.maximum(1 - leverage, 1e-9))
    residuals = 1.5 * (counts ** (2 / 3) - mean ** (2 / 3)) / (mean ** (1 / 6) * spread)
    converged = ~np.isin(np.arange(regions), moving)
    return _Regression(np.exp(np.minimum(coefficients[:, 0], 50)), dispersion, converged, residuals)
