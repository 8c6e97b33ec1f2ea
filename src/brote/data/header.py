"""Find the header among titles, remarks and empty rows."""

import re
from collections.abc import Sequence
from itertools import pairwise, zip_longest

from brote.data import vocabulary
from brote.data.dates import is_date, is_written_date, month_number, week_number
from brote.data.numbers import is_hidden, is_missing, is_number, whole_number

SEARCHED_ROWS = 100


def date_columns(row: Sequence[str]) -> list[int]:
    """The columns of a header that are dates, or else evenly spaced day numbers."""
    if sum(map(is_written_date, row)) >= 2:
        return [c for c, cell in enumerate(row) if is_date(cell)]
    weeks = {c: week for c, cell in enumerate(row) if not cell.isdecimal() and (week := week_number(cell))}
    if len(weeks) >= 3 and all(b - a == 1 for a, b in pairwise(weeks.values())):
        return list(weeks)
    months = {c: month for c, cell in enumerate(row) if (month := month_number(cell))}
    if len(months) >= 3 and all(b - a == 1 for a, b in pairwise(months.values())):
        return list(months)
    numbered = [c for c, cell in enumerate(row) if cell and whole_number(cell) is not None]
    years = [int(row[c]) for c in numbered if re.fullmatch(r"(19|20)\d\d", row[c])]
    if len(years) == len(numbered) >= 2 and numbered[0] and all(abs(b - a) == 1 for a, b in pairwise(years)):
        return numbered
    if len(numbered) < 3:
        return []
    steps = [(whole_number(row[b]) or 0) - (whole_number(row[a]) or 0) for a, b in pairwise(numbered)]
    even = max(steps.count(step) for step in (1, -1, 7, -7))
    if all(is_date(row[c]) for c in numbered):
        return numbered if 2 * even >= len(steps) or all(len(row[c]) >= 7 for c in numbered) else []
    return numbered if even == len(steps) and numbered[0] > 0 and not is_date(row[0]) else []


def find_header(rows: Sequence[Sequence[str]]) -> tuple[int, list[str]]:
    """How many rows come before the counts, and the header. A table with none gets "column 1" and so on."""
    filled = [sum(map(bool, row)) for row in rows]
    with_values = [n for n, row in zip(filled, rows, strict=True) if any(map(_is_value, row[:200]))]
    usual = sorted(with_values)[len(with_values) // 2] if with_values else max(filled, default=0)
    best: tuple[int, int, int] | None = None
    for index, row in enumerate(rows[:SEARCHED_ROWS]):
        if not filled[index] or row[0].startswith("##") or filled[index] + (not row[0]) < 0.6 * usual:
            continue
        timed = _is_timed_header(row)
        if timed and best and best[0] >= 2 and any(map(is_number, row)) and filled[index] <= best[1]:
            break  # counts, in a row that happens to hold a word such as "day"
        if any(map(is_written_date, row)) or (not timed and 2 * sum(map(is_number, row)) >= filled[index]):
            below = rows[index + 1 : index + 100]
            if not (best and best[0] >= 2) and _has_counts_below(row, below):
                return index + 1, list(row)
            if best and not any(map(_is_timed_header, below[:10])):
                break
            continue
        if best and rows[best[2]] == row:  # the header again, on a later page
            break
        if best and filled[index] <= best[1] and _is_like(row, rows[index + 1 : index + 6]):
            break
        known = any(
            vocabulary.words(cell) & vocabulary.KNOWN or cell.lower() in ("name", "nombre") for cell in row
        )
        remark = vocabulary.is_remark(row[0]) and not row[0].startswith("#")
        rank = (0 if remark else 2 * timed + known, filled[index], index)
        if not (best and row[0].startswith("#") and not rows[best[2]][0].startswith("#")):
            best = max(best or rank, rank)
    if best:
        for top in (best[2], best[2] - 1):
            if 0 <= top < len(rows) - 1 and (joined := _two_levels(rows[top], rows[top + 1])):
                return top + 2, joined
        header = list(rows[best[2]])
        return best[2] + 1, [header[0].lstrip("# "), *header[1:]]
    first = next((i for i, row in enumerate(rows) if filled[i] >= usual and any(map(_is_value, row))), 0)
    return first, [f"column {c + 1}" for c in range(len(rows[first]) if rows else 0)]


def _two_levels(upper: Sequence[str], lower: Sequence[str]) -> list[str] | None:
    """Regions, each over a repeat of "cases" and "deaths", as one row of headings such as "Sonora_cases"."""
    series = [cell for cell in lower if vocabulary.names_a_series(cell)]
    if len(set(series)) == len(series) or sum(map(bool, upper)) < 2 or any(map(_is_value, lower)):
        return None
    joined, above = [], ""
    for high, low in zip_longest(upper, lower, fillvalue=""):
        above = high or above
        joined.append(f"{above}_{low}" if low in series else low or high)
    return joined


def _is_timed_header(row: Sequence[str]) -> bool:
    return any(vocabulary.is_time(cell) and len(cell) < 50 for cell in row) and not any(
        map(is_written_date, row)
    )


def _is_like(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    """Return whether a row has numbers, or marks for missing ones, just where the rows below it have."""

    def numeric(cell: str) -> bool:
        return is_number(cell) or is_missing(cell) or is_hidden(cell)

    alike = sum(
        any(line) and all(numeric(a) == numeric(b) for a, b in zip_longest(row, line, fillvalue="") if b)
        for line in below
    )
    return any(map(is_number, row)) and not date_columns(row) and 2 * alike > len(below)


def _is_value(cell: str) -> bool:
    return bool(cell) and (is_number(cell) or is_date(cell))


def _has_counts_below(row: Sequence[str], below: Sequence[Sequence[str]]) -> bool:
    columns = date_columns(row)
    columns = columns[:: len(columns) // 50 + 1]
    cells = [line[c] for line in below for c in columns if c < len(line) and not is_missing(line[c])]
    return bool(cells) and 2 * sum(map(is_number, cells)) >= len(cells)
