"""Limits on what is read, each well above real use. docs/reference/data.md lists them."""

from brote.errors import InputError
from brote.text import Text

MB = 1 << 20
UNPACKED_BYTES = 64_000 * MB  # a line list is read in pieces, so only time grows with it
WORKBOOK_BYTES = 500 * MB  # unpacked: a workbook is read whole
PACKING_RATIO = 300  # ministries' files shrink by 10 to 50 times, and deflate's ceiling is about 1,000
ANY_RATIO_BYTES = 32 * MB  # below this, a table of zeros may shrink as much as it likes
LINE_BYTES = 4 * MB
COLUMNS = 50_000
CELLS = 60_000_000  # of a table, in the columns that are used
PEOPLE = 500_000_000
COUNTS = 30_000_000
GROUPS = 2_000  # of --by
FILES = 2_000  # of a series, or of its releases
REGIONS = 50_000
DAYS = 40_000  # from the first date to the last: 109 years


def check(name: str, amount: float, limit: int, what: str) -> None:
    if amount > limit:
        raise InputError(
            Text(
                "{file} has more than {limit} {what}, which is brote's limit.",
                file=name,
                limit=limit,
                what=what,
            ),
            Text("Give a part of it."),
        )


def check_unpacked(name: str, unpacked: int, packed: int, limit: int = UNPACKED_BYTES) -> None:
    check(name, unpacked / MB, limit // MB, Text("MB once unpacked"))
    if unpacked > max(ANY_RATIO_BYTES, PACKING_RATIO * packed):
        raise InputError(
            Text(
                "{file} unpacks to more than {most} times its size, which is brote's limit.",
                file=name,
                most=PACKING_RATIO,
            ),
            Text("If it really is a table, unpack it yourself and give the file inside."),
        )
