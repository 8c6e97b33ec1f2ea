"""The pretrained network's features that are not counts: the disease, the time of year and the days off."""

import datetime as dt

import numpy as np

from brote.calendars import for_country
from brote.errors import InputError
from brote.forecasting.periods import Period

DISEASES = ("covid-19", "influenza", "rsv", "dengue", "measles")
# ISO codes. A country that is in neither list has the seasons of the north.
SOUTHERN = frozenset(
    [
        "AO",
        "AR",
        "AS",
        "AU",
        "BO",
        "BR",
        "BW",
        "CK",
        "CL",
        "EC",
        "FJ",
        "ID",
        "LS",
        "MG",
        "MU",
        "MW",
        "MZ",
        "NA",
        "NC",
        "NU",
        "NZ",
        "PE",
        "PF",
        "PG",
        "PY",
        "RE",
        "SB",
        "SZ",
        "TL",
        "TO",
        "TZ",
        "UY",
        "VU",
        "WF",
        "WS",
        "ZA",
        "ZM",
        "ZW",
    ]
)
EQUATORIAL = frozenset(
    [
        "BI",
        "BN",
        "CD",
        "CG",
        "CO",
        "GA",
        "GF",
        "GQ",
        "GY",
        "KE",
        "KI",
        "MV",
        "MY",
        "NR",
        "RW",
        "SC",
        "SG",
        "SO",
        "SR",
        "ST",
        "UG",
    ]
)
# Countries without a winter, where respiratory viruses keep other seasons.
TROPICAL = EQUATORIAL | frozenset(
    [
        "AG",
        "AO",
        "AS",
        "AW",
        "BB",
        "BD",
        "BF",
        "BJ",
        "BR",
        "BZ",
        "CF",
        "CI",
        "CK",
        "CM",
        "CR",
        "CU",
        "CV",
        "CW",
        "DJ",
        "DM",
        "DO",
        "EC",
        "ER",
        "ET",
        "FJ",
        "FM",
        "GD",
        "GH",
        "GM",
        "GN",
        "GP",
        "GT",
        "GU",
        "GW",
        "HK",
        "HN",
        "HT",
        "ID",
        "IN",
        "JM",
        "KH",
        "KN",
        "KY",
        "LA",
        "LC",
        "LK",
        "LR",
        "MG",
        "MH",
        "ML",
        "MM",
        "MQ",
        "MR",
        "MW",
        "MZ",
        "NC",
        "NE",
        "NG",
        "NI",
        "NU",
        "PA",
        "PE",
        "PF",
        "PG",
        "PH",
        "PR",
        "PW",
        "SB",
        "SD",
        "SL",
        "SN",
        "SS",
        "SV",
        "TD",
        "TG",
        "TH",
        "TL",
        "TO",
        "TT",
        "TZ",
        "VC",
        "VE",
        "VI",
        "VN",
        "VU",
        "WF",
        "WS",
        "YE",
        "ZM",
    ]
)
_CHRISTMAS = 358.5 + 7 * np.arange(-4, 5)  # days of the year on which weeks around it end


def context_features(
    ends: np.ndarray, period: Period, disease: str | None, country: str | None, dated: bool, days_off: bool
) -> np.ndarray:
    """The features by origin and number, for periods that end on these dates."""
    day = (ends - ends.astype("datetime64[Y]")).astype(int) + 1
    side = 0 if country is None or country in EQUATORIAL or not dated else -1 if country in SOUTHERN else 1
    angle = 2 * np.pi * day / 365.25 + np.pi * (side < 0)
    season = abs(side) * np.stack(
        [wave(n * angle) for n in (1, 2, 3, 4) for wave in (np.cos, np.sin)], axis=-1
    )
    wintry = disease in ("influenza", "rsv") and country not in TROPICAL
    weekly = dated and not period.monthly
    distance = (day[:, None] - _CHRISTMAS + 182.6) % 365.25 - 182.6
    flags = [period.monthly, *(disease == name for name in DISEASES)]
    return np.hstack(
        [
            np.tile(flags, (len(ends), 1)),
            season * wintry,
            season[:, :2] * (disease == "dengue"),
            np.maximum(1 - np.abs(distance) / 7, 0) * weekly,
            _days_off(ends, country if weekly and days_off else None),
        ]
    )


def _days_off(ends: np.ndarray, country: str | None) -> np.ndarray:
    """The working days lost in the last two weeks and in each of the next four."""
    edges = ends[:, None] + 7 * np.arange(-2, 5)
    first, last = edges.min().item(), edges.max().item()
    try:
        days = for_country(country).days_off(first, last) if country else []
    except InputError:
        days = []
    lost: list[dt.date] = sorted({day.date for day in days if day.date.weekday() < 5})
    return np.diff(np.searchsorted(np.array(lost, "datetime64[D]"), edges, side="right")).clip(max=2)
