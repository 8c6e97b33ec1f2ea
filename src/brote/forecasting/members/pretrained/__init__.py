"""`pretrained`: networks that learnt from many diseases' counts and from simulations. `training/` makes them.

`features` says what they see, with `seasons`, `analogues` and `context`, and `network` runs them.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from brote.forecasting.forecaster import CannotForecast, Quantiles
from brote.forecasting.hub import LEVELS
from brote.forecasting.members.pretrained.context import DISEASES
from brote.forecasting.members.pretrained.features import LEADS, Window, features, window_length
from brote.forecasting.members.pretrained.network import Network, shipped_network
from brote.forecasting.panel import Series
from brote.forecasting.snapshot import Snapshot
from brote.forecasting.spread import at_leads
from brote.text import Text


@dataclass(frozen=True)
class Pretrained:
    network: Network | None = None  # by default, the shipped one
    name: str = "pretrained"

    def forecast(self, known: Snapshot, horizon: int) -> Quantiles:
        if known.level:
            raise CannotForecast(Text("it has learnt only from new counts, and this is a level"))
        network = self.network or shipped_network()
        notes = _hindsight(network, known)
        last, ahead = (
            known.panel.series[known.series].last,
            np.zeros((len(known.regions), LEADS, len(LEVELS))),
        )
        for day in np.unique(last[known.current]).tolist():
            window, rows = window_of(known, day), last == day
            seen, base = features(window)
            growth = network.growth(seen[0, rows], window.disease)
            ahead[rows] = np.expm1(np.maximum(base[0, rows, None, None] + growth, 0))
        values = at_leads(ahead, np.nan_to_num(known.latest), known.leads(horizon))
        if known.panel.period.monthly or _daily(
            known
        ):  # in weekly counts the networks know days off themselves
            values *= known.exposure(horizon)[..., None]
        return Quantiles(values, notes)


def window_of(known: Snapshot, day: int) -> Window:
    """What the networks are shown of a snapshot, up to a day of its panel."""
    panel, name, daily = known.panel, known.series, _daily(known)
    last_days = None
    if daily:  # then the file itself shows what a day off takes
        usual = panel.series[name].daily / known.rhythms[name].days_off[: panel.days]
        panel = replace(panel, series={name: Series(usual, False)})
        if day >= 13:
            last_days = np.stack(
                [usual[None, :, end - 2 : end + 1].sum(axis=-1) for end in (day - 7, day)], axis=-1
            )
    return Window(
        panel.periods(name, day, window_length(panel.period))[None],
        np.array([panel.date(day)], "datetime64[D]"),
        panel.period,
        panel.parts,
        disease=None if known.settings.assumed else known.disease,
        country=known.source.country,
        dated=known.source.dated,
        days_off=not daily,
        last_days=last_days,
        leader=window_of(known.of(leader), day) if (leader := known.signals.leader) else None,
    )


def _daily(known: Snapshot) -> bool:
    """Whether the series has lately come by day."""

    def lately() -> bool:
        rows = known.counts.table
        rows = rows[rows["date"] > rows["date"].max() - pd.Timedelta(days=28)]
        return bool(rows["days"][rows["series"] == known.series].median() == 1)

    return known.once(("daily", known.series), lately)


def _hindsight(network: Network, known: Snapshot) -> tuple[str, ...]:
    """A note where the networks may have seen these counts past the origin; a refusal where they did."""
    country, later = known.source.country, [one for one in network.seen if one.last > known.origin]
    if not later or not known.source.dated or known.source.simulated:
        return ()
    if any((one.disease, one.country) == (known.disease, country) for one in later):
        raise CannotForecast(Text("it learnt from this country's later counts of this disease"))
    certain = not known.settings.assumed and known.disease in DISEASES
    if certain and country:
        return ()
    return (
        Text(
            "The pretrained member learnt from counts up to {cut}, and may have seen these. With --disease "
            "and --country it drops out if it has.",
            cut=network.cut,
        ),
    )
