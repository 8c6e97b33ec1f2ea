"""Which of a column's entries are totals or subtotals of the others."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from brote.data import groups, places
from brote.data.arithmetic.evidence import Verdict, are_proportional, judge

EVERY_SUBSET = 12  # entries, up to which all their subsets are tried
FEW = 60  # entries, up to which a subtotal need not be exact
DWARFED = 10  # a nameless row that is this many times the named ones is a mainland beside its islands


@dataclass
class Sums:
    """`parts` gives the entries that each total holds. Entries in `again` only repeat what others count."""

    parts: dict[int, set[int]] = field(default_factory=dict)
    exact: set[int] = field(default_factory=set)
    again: set[int] = field(default_factory=set)
    top: tuple[int, Verdict] | None = (
        None  # the largest entry, if it is not shown to be the total of the rest
    )

    def add(self, total: int, parts: Sequence[int] | np.ndarray, *, exact: bool) -> None:
        self.parts[total] = {int(n) for part in parts for n in (part, *self.parts.get(part, ()))}
        self.exact |= {total} if exact else set()

    def leaves(self, size: int) -> np.ndarray:
        """Return the entries that are no sums."""
        return np.setdiff1d(np.arange(size), [*self.parts, *self.again]).astype(int)


def find_sums(counts: np.ndarray, names: Sequence[str], *, cautious: bool = False) -> Sums:
    """Return the sums among the rows of `counts`, which has a column for each date and NaN for no count.

    A name such as Total, or an empty one, proposes a total, which stands unless the counts refute it. A sex,
    a known state or an age that holds no other cannot be one. `cautious` is for rows that will not be added.
    """
    sums, sizes, everyone = Sums(), np.nansum(counts, axis=1), np.arange(len(names))
    proposed, never = _proposals(names, sums, sizes)
    leaves = np.setdiff1d(sums.leaves(len(names)), proposed)
    while len(leaves) > 2 and counts.size and _add_subtotals(counts, leaves, never, sums):
        leaves = np.setdiff1d(sums.leaves(len(names)), proposed)
    if sums.parts:
        sums.again |= _copies(counts, leaves, never)
    elif len(leaves) >= 4 and not cautious and _one_total(counts, leaves) != Verdict.EXACT:
        sums.again |= _other_breakdowns(counts, leaves)
    sums.again |= {n for n in sums.leaves(len(names)).tolist() if places.is_subtotal(names[n])}
    leaves, whole = np.setdiff1d(sums.leaves(len(names)), proposed), None
    for entry in sorted(proposed, key=lambda entry: -sizes[entry]):
        verdict = _of_proposal(counts[entry], counts[leaves], named=bool(names[entry]))
        if verdict and whole is None:
            whole = entry
            sums.add(entry, np.delete(everyone, entry), exact=verdict != Verdict.NEAR)
        elif verdict:
            sums.again.add(entry)
    leaves = sums.leaves(len(names))
    if whole is None and len(leaves) > 1 and not never[top := int(leaves[sizes[leaves].argmax()])]:
        parts = counts[leaves[leaves != top]]
        verdict = judge(counts[top], parts)
        alone = (np.nansum(parts, axis=1) > 0).sum() < 2  # a copy, which may be a total of one part
        if alone or (cautious and top == len(names) - 1 and are_proportional(parts)):
            verdict = min(verdict, Verdict.DOUBTFUL if verdict == Verdict.EXACT else Verdict.POSSIBLE)
        if verdict >= Verdict.NEAR:
            sums.add(top, np.delete(everyone, top), exact=verdict == Verdict.EXACT)
        else:
            sums.top = top, verdict
    for entry, held in sums.parts.items():  # a total holds the subtotals of its parts
        own = held - sums.parts.keys()
        held |= {n for n, parts in sums.parts.items() if n != entry and parts - sums.parts.keys() < own}
    leaves = sums.leaves(len(names))
    sums.exact = {
        n for n in sums.exact if _is_always(counts[n], counts[leaves[np.isin(leaves, [*sums.parts[n]])]])
    }
    return sums


def _is_always(total: np.ndarray, parts: np.ndarray) -> bool:
    """Return whether a total never holds more than its parts show, so that they can stand in for it."""
    short = total - np.nansum(parts, axis=0) > 1e-6 * np.abs(total)
    return not (short & ~np.isnan(parts).any(axis=0) & (len(parts) > 0)).any()


def _proposals(names: Sequence[str], sums: Sums, sizes: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Return the entries that are named as totals, and those that cannot be. Nested ages go into `sums`."""
    country = places.infer_country(names) if len(names) <= 200 else None
    known = [places.find(name, country) for name in names]
    never = np.array([bool(place and not place.aggregate) for place in known])
    never |= groups.are_sexes(names) and np.array([*map(groups.is_sex, names)])
    proposed = [
        n
        for n, (name, place) in enumerate(zip(names, known, strict=True))
        if not name or places.is_aggregate(name) or groups.is_everyone(name) or (place and place.aggregate)
    ]
    if groups.are_ages(names):
        ages = {n: band for n, band in enumerate(groups.bands(names)) if band}
        never[list(ages)] = True
        for n, (low, high) in ages.items():
            inside = [
                m for m, band in ages.items() if band != (low, high) and low <= band[0] and band[1] <= high
            ]
            if len(inside) == len(ages) - 1 and not low and high > 90:
                proposed.append(n)
            elif inside and sizes[n] >= 0.5 * sizes[inside].max():
                sums.parts[n] = set(inside)
                sums.exact.add(n)
    return proposed, never


def _of_proposal(total: np.ndarray, parts: np.ndarray, *, named: bool) -> Verdict:
    """Return whether a proposed total stands. An empty name may also be the people whose place is unknown."""
    shared = ~np.isnan(total) & ~np.isnan(parts).all(axis=0)
    if not shared.any():
        return Verdict.POSSIBLE
    if judge(total, parts) == Verdict.EXACT or (total == np.nansum(parts, axis=0))[shared].all():
        return Verdict.EXACT
    total, parts = total[shared], np.nan_to_num(parts[:, shared])
    if named:
        return Verdict.NEAR if total.sum() >= 0.9 * parts.sum(axis=1).max() else Verdict.NO
    summed = parts.sum(axis=0)
    holds = np.mean(total >= 0.9 * summed) >= 0.8 and total.sum() <= DWARFED * summed.sum()
    often = shared.mean() >= 0.5 or summed.mean() >= 5
    return Verdict.NEAR if holds and often else Verdict.NO


def _one_total(counts: np.ndarray, leaves: np.ndarray) -> Verdict:
    """Return whether the largest leaf is the sum of the rest: the simplest account, which wins a tie.

    Where a small part is often 0, sums that misplace it hold on all those dates too.
    """
    top = leaves[np.nansum(counts[leaves], axis=1).argmax()]
    return judge(counts[top], counts[leaves[leaves != top]])


def _add_subtotals(counts: np.ndarray, leaves: np.ndarray, never: np.ndarray, sums: Sums) -> bool:
    """Add the entries that are sums of some of the other leaves, and return whether there were any."""
    found: dict[int, tuple[Verdict, float, np.ndarray]] = {}
    for total, parts, tried in _candidates(np.nan_to_num(counts[leaves])):
        entry, held = int(leaves[total]), leaves[parts]
        if never[entry] or not 2 <= len(held) < len(leaves) - 1:
            continue
        verdict = judge(counts[entry], counts[held], tried)
        sure = verdict == Verdict.EXACT or (verdict == Verdict.NEAR and len(leaves) <= FEW)
        if sure and not are_proportional(counts[held]):
            fit = verdict, -abs(np.nansum(counts[entry]) - np.nansum(counts[held])), held
            found[entry] = max(found.get(entry, fit), fit, key=lambda fit: fit[:2])
    best = max((verdict for verdict, _, _ in found.values()), default=None)
    if best is None or _one_total(counts, leaves) >= best:
        return False
    before = len(sums.parts)
    for entry, (verdict, _, held) in sorted(found.items(), key=lambda item: len(item[1][2])):
        if verdict == best and not sums.parts.keys() & held.tolist():  # or it is tried again without that one
            sums.add(entry, held, exact=verdict == Verdict.EXACT)
    return len(sums.parts) > before


def _candidates(known: np.ndarray) -> Iterator[tuple[int, np.ndarray, float]]:
    """Yield a row, the rows that it may be the sum of, and among how many such guesses it was the best."""
    size, dates = known.shape
    # The rows just before a subtotal, or just after it.
    part = known if size <= FEW else known[:, -40:]
    running = np.vstack([np.zeros(part.shape[1]), np.cumsum(part, axis=0)])
    totals, rows = running.sum(axis=1), np.arange(size)
    for own, sign in ((rows, -1), (rows + 1, 1)):
        reach = np.searchsorted(totals, totals[own] + sign * np.diff(totals))
        for edge in (np.clip(reach - 1, 0, size), np.clip(reach, 0, size)):
            summed = sign * (running[edge] - running[own])
            exact = ((summed == part) & (part > 0)).sum(axis=1) > 0.4 * (part > 0).sum(axis=1)
            near = np.mean(part >= 0.97 * summed, axis=1) >= 0.9 if size <= FEW else False
            for row in np.flatnonzero((exact | near) & (sign * (edge - own) >= 2)).tolist():
                yield row, np.arange(*sorted((own[row], edge[row]))), 4 * size
    if size <= EVERY_SUBSET:
        chosen = (np.arange(1 << size)[:, None] >> rows) & 1
        busy = known[:, np.argsort(-known.sum(axis=0))[:16]]
        subsets = chosen @ busy
        for row in rows.tolist():
            matches = ((subsets == busy[row]) & (busy[row] > 0)).sum(axis=1) * (1 - chosen[:, row])
            if matches.max() >= 3:
                yield row, np.flatnonzero(chosen[matches.argmax()]), 2.0**size
    elif size < dates and size <= 5 * FEW:
        order = np.argsort(known.sum(axis=1), kind="stable")
        left = np.abs(np.diag(np.linalg.qr(known[order].T, mode="r")))
        free = left > 1e-9 * np.linalg.norm(known[order], axis=1)
        for place in np.flatnonzero(~free & known[order].any(axis=1))[:FEW].tolist():
            smaller = order[:place][free[:place]]
            weights = np.linalg.lstsq(known[smaller].T, known[order[place]])[0]
            yield int(order[place]), smaller[weights > 0.5], 2.0**EVERY_SUBSET


def _copies(counts: np.ndarray, leaves: np.ndarray, never: np.ndarray) -> set[int]:
    """Return the entries that equal another, as does a subtotal of one part among other subtotals."""
    seen: dict[bytes, int] = {}
    found = set()
    for entry in sorted(leaves.tolist(), key=lambda entry: not never[entry]):
        first = seen.setdefault(counts[entry].tobytes(), entry)
        if (
            first != entry
            and not never[entry]
            and judge(counts[entry], counts[[first]], len(leaves) ** 2) == Verdict.EXACT
        ):
            found.add(entry)
    return found


def _other_breakdowns(counts: np.ndarray, leaves: np.ndarray) -> set[int]:
    """Return the entries that count the same people again, as do ages listed after sexes in one column."""
    running = np.cumsum(np.nan_to_num(counts[leaves]), axis=0)
    for times in (2, 3):
        last = int(np.abs(times * running.sum(axis=1) - running[-1].sum()).argmin())
        rest = counts[leaves[last + 1 :]] / (times - 1)
        halves = 1 <= last < len(leaves) - 2 and not are_proportional(counts[leaves[: last + 1]])
        if halves and judge(running[last], rest, 2 * len(leaves)) == Verdict.EXACT:
            return set(leaves[last + 1 :].tolist())
    return set()
