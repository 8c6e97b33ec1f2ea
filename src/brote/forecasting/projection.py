"""The members that come from the fitted model."""

from __future__ import annotations

from typing import TYPE_CHECKING

from brote.calendars import Calendar
from brote.forecasting.hub import Quantiles
from brote.forecasting.piece import Round

if TYPE_CHECKING:
    from brote.inference import Fit


def project(fit: Fit, now: Round, calendar: Calendar) -> tuple[dict[str, Quantiles], tuple[str, ...]]:
    return {}, ()
