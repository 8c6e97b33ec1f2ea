"""Fits to counts simulated from known parameters, for the calibration test and its longer benchmark."""

import numpy as np
import pandas as pd

import brote
from brote.data import Counts
from brote.engine import solve
from brote.inference import fit_model
from brote.model.values import prior_dimensions, prior_draws


def covered(name, days, method, seed):
    """Whether each true value lies in its 95% interval, and whether the fit converged.

    The truth is drawn from the model's own priors, so an exact posterior covers it 95% of the time.
    """
    random = np.random.default_rng(seed)
    knots = {curve: np.arange(0, days + 1, 14) for curve in brote.load_model(name).curves}
    model = brote.load_model(name).with_layout(pd.Timestamp("2021-01-03").date(), knots)
    given = {key: 2.0 for key, parameter in model.parameters.items() if parameter.first}
    model = model.with_values({"population": 2e6} | given)
    series = [key for key, seen in model.observations.items() if not seen.level]
    while True:  # keeping only data with an outbreak does not bias the intervals
        truth = prior_draws(model, random.random((1, sum(prior_dimensions(model, days).values()))), days)
        means, tables = solve(model, days, truth, quantities=series), []
        for key in series:
            truth[f"{key}.dispersion"] = spread = 10 * np.exp(1.5 * random.standard_normal(1))
            week = np.exp(0.5 * random.standard_normal(7))
            dates = pd.date_range(model.start, periods=days + 1)[1:]
            mean = means[key][0, 1:] * (week / week.mean())[dates.day_of_week]
            count = random.negative_binomial(spread, spread / (spread + mean))
            tables.append(pd.DataFrame({"region": "Simulated", "series": key, "date": dates, "count": count}))
        if tables[0]["count"].sum() >= 200 and (tables[0]["count"] > 0).mean() > 0.6:
            break
    fit = fit_model(model, Counts(pd.concat(tables)), method=method, seed=seed)
    bounds = {key: np.quantile(fit.draws[key], [0.025, 0.975], axis=0) for key in truth}
    inside = {
        key: np.atleast_1d((low <= truth[key][0]) & (truth[key][0] <= high))
        for key, (low, high) in bounds.items()
    }
    return inside, fit.diagnostics.converged
