"""Key dates, when contact changes, and days off, when reporting dips: by rule, for any year."""

from brote.calendars.calendar import NONE, Calendar, for_country, from_dates
from brote.calendars.rules import KeyDate

__all__ = ["NONE", "Calendar", "KeyDate", "for_country", "from_dates"]
