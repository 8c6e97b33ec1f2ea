"""The members that come from the fitted model."""

import numpy as np

from brote.calendars import Calendar
from brote.forecasting.future import DRAWS, Future
from brote.forecasting.hub import Quantiles
from brote.forecasting.members.mechanistic import mechanistic
from brote.forecasting.members.replay import replay
from brote.forecasting.piece import Round
from brote.inference import Fit, Progress, fit_model, silent
from brote.model import Model
from brote.text import Text


def fit_round(
    model: Model,
    now: Round,
    calendar: Calendar,
    *,
    method: str,
    samples: int | None = None,
    progress: Progress = silent,
) -> Fit:
    """The fit at one origin, which is the same in a forecast and in a backtest."""
    return fit_model(
        model,
        now.counts,
        calendar=calendar,
        method=method,
        seed=now.seed,
        samples=samples,
        completeness=now.completeness,
        progress=progress,
    )


def project(fit: Fit, now: Round) -> tuple[dict[str, Quantiles], tuple[str, ...]]:
    """Each member's quantiles, and a note for each that drops out."""
    future = Future(fit.thinned(DRAWS), now)
    if not future.series:
        return {}, ()
    random = np.random.default_rng([now.seed, 1])
    members: dict[str, Quantiles] = {}
    notes = []
    with np.errstate(all="ignore"):
        paths = {"mechanistic": mechanistic(future, random)}
        if not future.contact:
            notes.append(
                Text("The model has no fitted contact rate, so there is no replay, and it simply runs on.")
            )
        elif replayed := replay(future):
            paths["replay"] = replayed
        else:
            notes.append(
                Text(
                    "With less than a year of counts there is no replay: the contact rate goes on from its "
                    "recent level."
                )
            )
        for member, means in paths.items():
            found = {name: future.quantiles(name, means[name], random) for name in future.series}
            if solved := {name: quantiles for name, quantiles in found.items() if quantiles is not None}:
                members[member] = solved
            else:
                notes.append(
                    Text("{member} was left out: the model could not be solved that far.", member=member)
                )
    return members, tuple(notes)
