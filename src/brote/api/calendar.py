"""Calendars by country, or from the user's own file."""

import datetime as dt
import os

import pandas as pd

from brote.calendars import NONE, Calendar, for_country
from brote.data.places import country_code
from brote.errors import InputError


def calendar(country: str, year: int) -> pd.DataFrame:
    """A country's key dates in one year: the columns `date` and `name`."""
    if not 1700 <= year <= 2200:
        raise InputError(f"--year {year} is out of range. Give a year from 1700 to 2200.")
    days = for_country(country_code(country)).key_dates(dt.date(year, 1, 1), dt.date(year, 12, 31))
    return pd.DataFrame({"date": pd.to_datetime([d.date for d in days]), "name": [str(d.name) for d in days]})


def resolve_calendar(
    calendar: str | os.PathLike[str] | pd.DataFrame | Calendar | None, country: str | None
) -> Calendar:
    if isinstance(calendar, Calendar):
        return calendar
    return for_country(country) if calendar is None and country else NONE
