"""Forecasts, in two stages: `Groundwork` once for a file, then `publish` for each region's `Piece`."""

from brote.forecasting.groundwork import Groundwork
from brote.forecasting.origin import Origin
from brote.forecasting.piece import Piece, Round
from brote.forecasting.projection import fit_round
from brote.forecasting.publish import Published, publish
from brote.forecasting.vintages import read_releases

__all__ = ["Groundwork", "Origin", "Piece", "Published", "Round", "fit_round", "publish", "read_releases"]
