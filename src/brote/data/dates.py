import datetime as dt
from typing import Any

from brote.errors import InputError

DAY_ZERO = dt.date(2000, 1, 1)


def parse_date(value: Any, option: str, *, dated: bool = True) -> dt.date:
    if isinstance(value, dt.date):
        return dt.date(value.year, value.month, value.day)
    try:
        return dt.date.fromisoformat(str(value)[:10])
    except ValueError:
        raise InputError(f'{option} "{value}" is not a date. Write it as 2021-08-31.') from None
