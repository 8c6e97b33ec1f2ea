"""The trials on which everything about the networks and the ensemble is chosen. All end by the corpus's cut.

Each is forecast by networks that never saw its country, or for the United States its seasons.
"""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from corpus import Source

from brote.data import Counts, Region
from brote.forecasting.members.pretrained.context import DISEASES


@dataclass(frozen=True)
class Fold:
    """What one set of networks is kept from."""

    countries: tuple[str, ...]
    us_seasons: tuple[str, str]

    def keeps(self, countries: np.ndarray, origins: np.ndarray) -> np.ndarray:
        first, last = np.array(self.us_seasons, "datetime64[D]")
        seasons = (countries == b"US") & (origins > first - 60) & (origins <= last)
        return ~np.isin(countries, np.array(self.countries, "S2")) & ~seasons


REGIONS = 32  # the most that a trial keeps
FOLDS = (
    Fold(("BR", "MX", "TH", "GB", "LK"), ("2021-07-01", "2023-06-30")),
    Fold(("PE", "DE", "NI", "KH", "PH", "HU", "SG"), ("2016-07-01", "2020-06-30")),
)


@dataclass(frozen=True)
class Trial:
    """A backtest of some sources of the corpus, one a series, whose file begins on `since`."""

    name: str
    fold: int
    sources: tuple[str, ...]
    since: str | None
    first: str
    last: str
    fitted: int  # the regions in which the disease's model is fitted too
    total: bool = False  # the regions are added up, to make a single series
    months: tuple[int, ...] = tuple(range(1, 13))  # of the origins

    def counts(self, corpus: Sequence[Source]) -> Counts:
        sources = [
            next(one for one in corpus if one.name == name).between(self.since, None) for name in self.sources
        ]
        ranked = sources[0].table.dropna(axis=1, how="all").mean().sort_values().index
        kept = ranked[np.unique(np.linspace(0, len(ranked) - 1, REGIONS).round().astype(int))]
        tables = []
        for series, source in zip(("cases", "deaths"), sources, strict=False):
            wide = source.table[kept].rename(columns=str).rename_axis(index="date", columns="region")
            wide = wide.sum(axis=1).to_frame("All").rename_axis(columns="region") if self.total else wide
            rows = wide.melt(value_name="count", ignore_index=False).reset_index()
            days = {"day": 1, "week": 7, "month": rows["date"].dt.day}[source.step]
            tables.append(rows.assign(series=series, days=days))
        table, first = pd.concat(tables), sources[0]
        # The corpus has no populations. A model needs one, so the highest day is taken for one in a thousand
        # people with COVID-19, and a seventh of that with any other disease.
        peaks = (
            tables[0].assign(count=tables[0]["count"] / tables[0]["days"]).groupby("region")["count"].max()
        )
        people = 1000 if first.disease == "covid-19" else 7000
        regions = {
            name: Region(name, None, max(people * peak, 1e5)) for name, peak in peaks.fillna(0).items()
        }
        return Counts(
            table, regions, first.country, disease=first.disease if first.disease in DISEASES else "other"
        )

    def origins(self) -> Iterator[dt.date]:
        """Every second period, so that each look-back origin is also an earlier origin."""
        days = pd.date_range(self.first, self.last, freq="2ME" if "month" in self.name else "14D")
        return (day.date() for day in days if day.month in self.months)


WINTER = (10, 11, 12, 1, 2, 3, 4)
TRIALS = (
    Trial("influenza admissions, US", 0, ("admissions",), "2022-02", "2022-10-08", "2023-04-29", 4),
    Trial("RSV, US 2021-23", 0, ("rsv-0-130",), "2020-10", "2021-09-04", "2023-05-06", 2),
    Trial("COVID-19, Mexico", 0, ("cases-MX", "deaths-MX"), None, "2020-08-01", "2023-04-29", 4),
    Trial("COVID-19, Mexican towns", 0, ("towns-MX",), None, "2020-08-01", "2022-02-05", 0),
    Trial("dengue, Brazil", 0, ("dengue-BR",), None, "2018-10-06", "2023-05-20", 2),
    Trial("dengue, Sri Lanka alone", 0, ("dengue-LKA-Admin0-Week",), None, "2016-01-02", "2019-12-28", 0),
    Trial(
        "dengue by month, Thailand", 0, ("dengue-THA-Admin1-Month",), "2003", "2012-01-31", "2022-08-31", 1
    ),
    Trial("measles, England", 0, ("measles-GB",), "1962", "1968-01-06", "1970-06-06", 1),
    Trial(
        "influenza-like illness, US", 1, ("illness",), "2014-07", "2016-10-01", "2020-02-01", 1, months=WINTER
    ),
    Trial("influenza, Germany", 1, ("influenza-DE",), None, "2022-10-02", "2023-04-30", 3),
    Trial("RSV, US 2016-20", 1, ("rsv-18-130",), None, "2016-11-05", "2020-02-01", 0, months=WINTER[1:-1]),
    Trial("COVID-19, Peru", 1, ("cases-PE", "deaths-PE"), None, "2020-06-06", "2022-01-22", 3),
    Trial("COVID-19, Germany alone", 1, ("cases-DE",), None, "2020-05-02", "2023-05-27", 1, total=True),
    Trial("dengue, Nicaragua", 1, ("dengue-NIC-Admin1-Week",), "2010", "2017-01-07", "2019-12-28", 1),
    Trial("dengue, Singapore alone", 1, ("dengue-SGP-Admin0-Week",), None, "2019-01-05", "2022-12-31", 0),
    Trial("dengue by month, Cambodia", 1, ("dengue-KHM-Admin1-Month",), None, "2002-01-31", "2010-08-31", 1),
    Trial("chickenpox, Hungary", 1, ("chickenpox-HU",), None, "2011-01-02", "2013-06-30", 0),
)
