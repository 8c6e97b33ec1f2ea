"""A calendar: a country's, the user's own, or none."""

import datetime as dt
from collections.abc import Iterable
from dataclasses import dataclass

from brote.calendars.rules import RULES, KeyDate, dates_of
from brote.errors import InputError
from brote.text import Text


@dataclass(frozen=True)
class Calendar:
    """`own` dates, where given, take the place of the country's key dates. Days off are the country's."""

    country: str | None = None
    own: tuple[KeyDate, ...] | None = None

    def key_dates(self, first: dt.date, last: dt.date) -> list[KeyDate]:
        """Dates from `first` to `last`, in order, on which contact is expected to change."""
        if self.own is not None:
            return _within(self.own, first, last)
        return _within((day for key, _ in self._years(first, last) for day in key), first, last)

    def days_off(self, first: dt.date, last: dt.date) -> list[KeyDate]:
        """Days from `first` to `last`, in order, on which offices close and reporting dips."""
        return _within((day for _, off in self._years(first, last) for day in off), first, last)

    def _years(self, first: dt.date, last: dt.date) -> list[tuple[list[KeyDate], list[KeyDate]]]:
        if self.country is None:
            return []
        return [dates_of(self.country, year) for year in range(first.year, last.year + 1)]


def _within(days: Iterable[KeyDate], first: dt.date, last: dt.date) -> list[KeyDate]:
    low, high = first.toordinal(), last.toordinal()  # ordinals, so that timestamps compare too
    return [day for day in days if low <= day.date.toordinal() <= high]


NONE = Calendar()


def for_country(code: str) -> Calendar:
    """Mexico's and Peru's key dates, or any other country's public holidays, by ISO code."""
    country = code.strip().upper()
    if country not in RULES:
        import holidays

        if country not in holidays.list_supported_countries():
            raise InputError(
                Text('There is no calendar for "{code}".', code=code),
                Text(
                    "Give a two-letter ISO code such as MX, PE or CO, or use --calendar FILE or --calendar "
                    "none."
                ),
            )
        country = holidays.country_holidays(country).country
    return Calendar(country)


def from_dates(dates: Iterable[KeyDate], country: str | None = None) -> Calendar:
    """The user's own key dates, with the days off of `country` if one is given."""
    return Calendar(for_country(country).country if country else None, tuple(sorted(set(dates))))
