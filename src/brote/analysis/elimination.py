"""Sparse linear systems whose entries are arrays or formulas, so that one pass solves a whole batch."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any


def solver(
    names: Sequence[str], matrix: Mapping[tuple[str, str], Any], empty: Any = 1e-100
) -> Callable[[Mapping[str, Any]], dict[str, Any]]:
    """Factorise a matrix, and give the function that solves it for a right-hand side.

    There is no pivoting, which a compartmental matrix does not need. `empty` is added to each pivot, so
    that a compartment that nobody leaves gives a huge answer and no error.
    """
    upper: dict[str, dict[str, Any]] = {name: {} for name in names}
    for (row, column), entry in matrix.items():
        upper[row][column] = entry
    pivots, lower = {}, []
    for place, name in enumerate(names):
        pivots[name] = upper[name].pop(name, 0) + empty
        for row in names[place + 1 :]:
            if name in upper[row]:
                ratio = upper[row].pop(name) / pivots[name]
                lower.append((row, name, ratio))
                for column, entry in upper[name].items():
                    upper[row][column] = upper[row].get(column, 0) - ratio * entry

    def solve(right: Mapping[str, Any]) -> dict[str, Any]:
        """Entries that are left out, here and in the answer, are 0."""
        side = dict(right)
        found: dict[str, Any] = {}
        for row, name, ratio in lower:
            if name in side:
                side[row] = side.get(row, 0) - ratio * side[name]
        for name in reversed(names):
            for column, entry in upper[name].items():
                if column in found:
                    side[name] = side.get(name, 0) - entry * found[column]
            if name in side:
                found[name] = side[name] / pivots[name]
        return found

    return solve
