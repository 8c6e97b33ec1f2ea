"""Calendars by country, or from the user's own file."""

import datetime as dt
import os

import pandas as pd

from brote.calendars import NONE, Calendar, KeyDate, for_country, from_dates
from brote.data.dates import YEARS
from brote.data.named_dates import read_named_dates
from brote.data.places import country_code
from brote.errors import InputError, suggest
from brote.text import LANGUAGES, Language, Text


def calendar(country: str, year: int, *, days_off: bool = False, lang: str = "en") -> pd.DataFrame:
    """A country's key dates in one year, in the columns `date` and `name`.

    Mexico's and Peru's key dates are the feasts on which people gather; any other country's are its public
    holidays, which keep their English names.

    Args:
        country: An ISO code, such as "MX".
        year: The year.
        days_off: List the days off instead, on which fewer counts are reported.
        lang: The language of the names, "en" or "es".
    """
    if year not in YEARS:
        raise InputError(
            Text("--year {year} is out of range.", year=str(year)),
            Text("Give a year from {first:d} to {last:d}.", first=YEARS[0], last=YEARS[-1]),
        )
    if lang not in LANGUAGES:
        raise InputError(Text('--lang cannot be "{lang}".', lang=lang), suggest(lang, LANGUAGES))
    found = for_country(country_code(country))
    days = (found.days_off if days_off else found.key_dates)(dt.date(year, 1, 1), dt.date(year, 12, 31))
    names = [str(Language(lang)(day.name)) for day in days]
    return pd.DataFrame({"date": pd.to_datetime([day.date for day in days]), "name": names})


def resolve_calendar(
    calendar: str | os.PathLike[str] | pd.DataFrame | Calendar | None, country: str | None
) -> Calendar:
    """What --calendar means: "none", the user's own key dates, or by default the country's."""
    if isinstance(calendar, Calendar):
        return calendar
    if isinstance(calendar, str) and calendar.strip().lower() == "none":
        return NONE
    if calendar is None:
        return for_country(country) if country else NONE
    return from_dates((KeyDate(date, name) for date, name in read_named_dates(calendar)), country)
