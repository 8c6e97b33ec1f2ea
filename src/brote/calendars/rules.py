"""The dates of one year in one country."""

import datetime as dt
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from dateutil.easter import easter

from brote.text import Text

MONDAY, SUNDAY = 0, 6
DAY = dt.timedelta(days=1)


@dataclass(frozen=True, order=True)
class KeyDate:
    """`name` is the same each year, so that years can be matched; `once` marks a date that never recurs."""

    date: dt.date
    name: str
    once: bool = False


Year = tuple[list[KeyDate], list[KeyDate]]  # key dates, days off


def _nth(n: int, weekday: int, year: int, month: int) -> dt.date:
    first = dt.date(year, month, 1)
    return first + ((weekday - first.weekday()) % 7 + 7 * (n - 1)) * DAY


def _days_off_in_both(year: int) -> list[KeyDate]:
    """Offices and laboratories close on these days in Mexico and Peru, by law or by custom."""
    return [
        KeyDate(dt.date(year, 1, 1), Text("New Year's Day")),
        KeyDate(easter(year) - 3 * DAY, Text("Holy Thursday")),
        KeyDate(easter(year) - 2 * DAY, Text("Good Friday")),
        KeyDate(dt.date(year, 5, 1), Text("Labour Day")),
        KeyDate(dt.date(year, 12, 24), Text("Christmas Eve")),
        KeyDate(dt.date(year, 12, 25), Text("Christmas Day")),
        KeyDate(dt.date(year, 12, 31), Text("New Year's Eve")),
    ]


def _mexico(year: int) -> Year:
    """Key dates follow Table 2 of the key-dates study."""
    independence = KeyDate(dt.date(year, 9, 16), Text("Independence Day"))
    dead = KeyDate(dt.date(year, 11, 2), Text("Day of the Dead"))
    key = [
        KeyDate(dt.date(year, 1, 6), Text("Three Kings' Day")),
        KeyDate(dt.date(year, 2, 14), Text("Valentine's Day")),
        KeyDate(_nth(3, MONDAY, year, 3) - DAY, Text("March long weekend")),
        KeyDate(easter(year), Text("Easter")),
        KeyDate(dt.date(year, 4, 30), Text("Children's Day")),
        KeyDate(dt.date(year, 5, 10), Text("Mother's Day")),
        KeyDate(_nth(3, SUNDAY, year, 6), Text("Father's Day")),
        independence,
        dead,
        KeyDate(_nth(3, MONDAY, year, 11), Text("Buen Fin ends")),
        KeyDate(dt.date(year, 12, 12), Text("Day of the Virgin of Guadalupe")),
        KeyDate(dt.date(year, 12, 24), Text("Christmas")),
        KeyDate(dt.date(year, 12, 31), Text("New Year")),
    ]
    if year == 2020:
        key.append(KeyDate(dt.date(2020, 3, 23), Text("Distancing starts"), once=True))

    def monday(n: int, month: int, day: int, since: int) -> dt.date:
        return _nth(n, MONDAY, year, month) if year >= since else dt.date(year, month, day)

    off = [
        *_days_off_in_both(year),
        KeyDate(monday(1, 2, 5, since=2006), Text("Constitution Day")),
        KeyDate(monday(3, 3, 21, since=2007), Text("Benito Juárez's birthday")),
        independence,
        dead,
        KeyDate(monday(3, 11, 20, since=2006), Text("Revolution Day")),
    ]
    if year % 6 == 2024 % 6:
        off.append(KeyDate(dt.date(year, 10 if year >= 2024 else 12, 1), Text("Change of government")))
    return key, off


def _peru(year: int) -> Year:
    """Key dates follow Table 3 of the key-dates study."""
    both = [
        KeyDate(dt.date(year, 6, 29), Text("Saint Peter and Saint Paul")),
        KeyDate(dt.date(year, 7, 28), Text("Independence Day")),
        KeyDate(dt.date(year, 8, 30), Text("Saint Rose of Lima")),
        KeyDate(dt.date(year, 10, 8), Text("Battle of Angamos")),
        KeyDate(dt.date(year, 11, 1), Text("All Saints' Day")),
        KeyDate(dt.date(year, 12, 8), Text("Immaculate Conception")),
    ]
    key = [
        *both,
        KeyDate(dt.date(year, 1, 1), Text("New Year")),
        KeyDate(dt.date(year, 1, 6), Text("Three Kings' Day")),
        KeyDate(dt.date(year, 2, 14), Text("Valentine's Day")),
        KeyDate(easter(year), Text("Easter")),
        KeyDate(dt.date(year, 5, 1), Text("Labour Day")),
        KeyDate(_nth(2, SUNDAY, year, 5), Text("Mother's Day")),
        KeyDate(_nth(3, SUNDAY, year, 6), Text("Father's Day")),
        KeyDate(dt.date(year, 12, 24), Text("Christmas")),
    ]
    if year == 2020:
        key.append(KeyDate(dt.date(2020, 3, 16), Text("Distancing starts"), once=True))
    recent = [
        (2022, KeyDate(dt.date(year, 8, 6), Text("Battle of Junín"))),
        (2022, KeyDate(dt.date(year, 12, 9), Text("Battle of Ayacucho"))),
        (2023, KeyDate(dt.date(year, 7, 23), Text("Air Force Day"))),
        (2024, KeyDate(dt.date(year, 6, 7), Text("Flag Day"))),
    ]
    off = [*_days_off_in_both(year), *both, KeyDate(dt.date(year, 7, 29), Text("Day after Independence Day"))]
    return key, off + [day for since, day in recent if year >= since]


def _public_holidays(country: str, year: int) -> Year:
    """A key date is the feast itself; days off include the weekday that is given in its place."""
    import holidays

    def listed(observed: bool) -> list[KeyDate]:
        # Without a language, the names would follow the machine's locale.
        days = holidays.country_holidays(country, years=year, observed=observed, language="en_US")
        return [KeyDate(day, days.get_list(day)[0]) for day in days]

    return listed(observed=False), listed(observed=True)


RULES: dict[str, Callable[[int], Year]] = {"MX": _mexico, "PE": _peru}


@cache
def dates_of(country: str, year: int) -> Year:
    key, off = RULES[country](year) if country in RULES else _public_holidays(country, year)
    return sorted(key), sorted(off)
