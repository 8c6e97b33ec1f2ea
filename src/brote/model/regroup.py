"""Values and contact matrices, moved from one set of age groups to another."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from brote.ages import band
from brote.errors import InputError
from brote.text import Text

OLDEST = 130
# Where a population has no finer ages, an open group such as 60+ thins out evenly up to this age, and the
# others are level.
LAST_AGE = 95


def _years(labels: Sequence[str]) -> np.ndarray:
    """Whether each year of age is in each group: [group, year]."""
    bands = np.array([band(label) or (0, 0) for label in labels])
    years = np.arange(OLDEST)
    inside = (bands[:, :1] <= years) & (years < bands[:, 1:])
    if inside.sum(axis=0).max() > 1:
        both = np.flatnonzero(inside[:, inside.sum(axis=0).argmax()])
        raise InputError(
            Text('"{label}" and "{other}" overlap.', label=labels[both[0]], other=labels[both[1]]),
            Text("Remove one."),
        )
    return inside * 1.0


@dataclass(frozen=True)
class Pyramid:
    people: np.ndarray  # by year of age

    @classmethod
    def of(cls, labels: Sequence[str], people: np.ndarray) -> Self:
        weights = _years(labels)
        for row in weights:
            if row[-1]:
                row *= np.maximum(max(LAST_AGE, row.argmax() + 10) - np.arange(OLDEST), 1e-9)
        return cls(people @ (weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-100)))

    def overlap(self, old: Sequence[str], new: Sequence[str]) -> np.ndarray:
        """The people who are in both of two groups: [old, new]."""
        before, after = _years(old), _years(new)
        bare = after * (1 - before.sum(axis=0))
        bare[:, LAST_AGE:] *= not before[:, LAST_AGE - 1].any()  # a table that ends at 100 leaves nobody out
        if bare.any():
            group, year = np.argwhere(bare)[0]
            raise InputError(
                Text('nothing is given for age {year}, which is in "{group}".', year=year, group=new[group])
            )
        return (before * (self.people + 1e-9)) @ after.T


def regroup_values(
    values: np.ndarray, old: Sequence[str], new: Sequence[str], pyramid: Pyramid, *, add: bool
) -> np.ndarray:
    """Values [..., old] for the new groups: added up, or else averaged over their people."""
    both = pyramid.overlap(old, new)
    if add:
        return values @ (both / np.maximum(_years(old) @ (pyramid.people + 1e-9), 1e-100)[:, None])
    return values @ (both / both.sum(axis=0))


def regroup_matrix(
    matrix: np.ndarray, old: Sequence[str], new: Sequence[str], pyramid: Pyramid
) -> np.ndarray:
    """Contacts a day of a person in each row's group, with as many from i to j in all as from j to i."""
    both = pyramid.overlap(old, new)
    shares = both / np.maximum(_years(old) @ (pyramid.people + 1e-9), 1e-100)[:, None]
    contacts = both.T @ matrix @ shares
    return (contacts + contacts.T) / (2 * both.sum(axis=0)[:, None])
