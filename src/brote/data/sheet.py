"""A table of text cells under a header: what every container becomes, and every layout reads."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from brote.data import limits
from brote.data.csvfiles import unguard
from brote.data.places import fold
from brote.errors import InputError, suggest
from brote.text import Text, flag, joined

SAMPLE_ROWS = 1000
_TESTED = 30  # different cells of a column, to tell what it holds
_PLAIN = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.,:/+-]*")
_INVISIBLE = re.compile(
    r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1b\x7f\xad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\ud800-\udfff]"
)


def clean(cell: str) -> str:
    """A cell without padding, invisible characters, or the marks that keep it text in a spreadsheet."""
    if _PLAIN.fullmatch(cell):
        return cell
    cell = unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", cell).split()))
    if quoted := re.fullmatch(r'=?"([^"]*)"|\'([\d/:., -]+)\'?', cell):
        return (quoted[1] or quoted[2] or "").strip()
    return unguard(cell)


@dataclass(frozen=True)
class Cells:
    """Each distinct text is kept, and later parsed, once: row r of column c is `texts[codes[r, c]]`."""

    codes: np.ndarray
    texts: np.ndarray
    lines: np.ndarray  # each row's line in the file
    columns: tuple[int, ...]  # each column's place in the header

    @classmethod
    def of(
        cls,
        rows: Sequence[Sequence[str]],
        lines: Iterable[int],
        columns: Sequence[int],
        tidy: Callable[[str], str] = clean,
    ) -> "Cells":
        index: dict[str, int] = {}
        codes = [
            index.setdefault(row[c] if c < len(row) else "", len(index)) for row in rows for c in columns
        ]
        shaped = np.array(codes, np.int32).reshape(len(rows), len(columns))
        return cls(shaped, np.array([*map(tidy, index)], object), np.fromiter(lines, int), tuple(columns))

    def __len__(self) -> int:
        return len(self.codes)

    def column(self, column: int) -> tuple[np.ndarray, list[str]]:
        """For each row a number, and the text that each number stands for, in order of appearance."""
        ids, used = pd.factorize(self.codes[:, self.columns.index(column)])
        index: dict[str, int] = {}
        merged = np.array([index.setdefault(text, len(index)) for text in self.texts[used]], int)
        return merged[ids], list(index)

    def names(self, column: int) -> tuple[np.ndarray, list[str]]:
        """As `column`, with one number for all the spellings of a name, and its commonest spelling."""
        ids, texts = self.column(column)
        spelling: dict[str, str] = {}
        for index in np.argsort(-np.bincount(ids), kind="stable"):
            spelling.setdefault(fold(texts[index]), texts[index])
        merged, names = pd.factorize(np.array([spelling[fold(text)] for text in texts], object))
        return merged[ids], list(names)

    def named(self, column: int, name: str) -> "Cells":
        """The rows with this name in a column, however it is spelt."""
        return self.rows(self.where(column, lambda text: fold(text) == fold(name)))

    def where(self, column: int, holds: Callable[[str], object]) -> np.ndarray:
        ids, texts = self.column(column)
        return np.array([bool(holds(text)) for text in texts], bool)[ids]

    def rows(self, chosen: np.ndarray) -> "Cells":
        return Cells(self.codes[chosen], self.texts, self.lines[chosen], self.columns)

    def text(self, row: int, column: int) -> str:
        return self.texts[self.codes[row, self.columns.index(column)]]


@dataclass(frozen=True)
class Sheet:
    """`pieces(columns)` goes through the rows under the header; `sample` holds the first of them."""

    name: str
    header: list[str]
    sample: list[list[str]]
    pieces: Callable[[Sequence[int]], Iterator[Cells]]
    separator: str | None = None
    notes: tuple[Text, ...] = ()
    dated: dict[int, bool] = field(default_factory=dict, repr=False, compare=False)  # kept by `dated_columns`
    _held: dict[int, Counter[str]] = field(default_factory=dict, repr=False, compare=False)

    def find(self, heading: str, option: str) -> int:
        """The column that an option names."""
        heading = str(heading)
        found = [c for c, name in enumerate(self.header) if name == heading.strip()]
        found = found or [c for c, name in enumerate(self.header) if fold(name) == fold(heading)]
        if not found:
            raise InputError(
                Text(
                    '{file} has no column "{column}" for {option}.',
                    file=self.name,
                    column=heading,
                    option=flag(option),
                ),
                suggest(heading, self.header),
            )
        if len(found) > 1:
            raise InputError(
                Text(
                    '{file} has {count} columns called "{column}".',
                    file=self.name,
                    count=len(found),
                    column=heading,
                ),
                Text("Rename all but one."),
            )
        return found[0]

    def mostly(self, column: int, holds: Callable[[str], object], ignore: Callable[[str], object]) -> bool:
        """Whether most of a column's first cells pass a test."""
        held = self.held(column)
        if (step := len(held) // _TESTED) > 1:  # the commonest, and some to stand for the rest
            held = Counter(
                {cell: held[cell] * step for cell in list(held)[::step]} | dict(held.most_common(10))
            )
        cells = {cell: times for cell, times in held.items() if not ignore(cell)}
        return 2 * sum(times for cell, times in cells.items() if holds(cell)) > sum(cells.values())

    def held(self, column: int) -> Counter[str]:
        """Return how often each text is among a column's first cells, in order of appearance."""
        if column not in self._held:
            self._held[column] = Counter(row[column] for row in self.sample)
        return self._held[column]

    def place(self, line: int, column: int) -> str:
        """Return where a cell is, for a message."""
        heading = self.header[column] or str(column + 1)
        return Text('{file}, line {line:d}, column "{column}"', file=self.name, line=line, column=heading)

    def column_place(self, column: int) -> str:
        """Return where a column is, for a message."""
        return Text('{file}, column "{column}"', file=self.name, column=self.header[column])

    def listed(self, columns: Iterable[int]) -> str:
        return quoted(self.header[c] for c in columns)

    def filtered(self, columns: Iterable[int], where: Iterable[tuple[str, str]]) -> Iterator[Cells]:
        """The rows, piece by piece, that meet every --where."""
        tests = [(self.find(name, "--where"), str(value)) for name, value in where]
        seen: list[dict[str, None]] = [{} for _ in tests]
        any_kept = False
        for cells in self.pieces(sorted({*columns, *(column for column, _ in tests)})):
            keep = np.ones(len(cells), bool)
            for (column, value), met in zip(tests, seen, strict=True):
                ids, texts = cells.column(column)
                allowed = {_key(part) for part in (value, *value.split(","))}
                keep &= np.array([_key(text) in allowed for text in texts], bool)[ids]
                met.update(dict.fromkeys(texts[: max(0, 20 - len(met))]))
            any_kept |= bool(keep.any())
            yield cells.rows(keep) if tests else cells
        if tests and not any_kept:
            held = joined(
                Text('"{column}" holds {names}.', column=self.header[c], names=quoted(m))
                for (c, _), m in zip(tests, seen, strict=True)
            )
            raise InputError(Text("No row of {file} meets --where. {held}", file=self.name, held=held))

    def extend(self, cells: Cells, columns: Sequence[int]) -> Cells:
        """Return rows that were loaded, with more of their columns."""
        columns = [column for column in columns if column not in cells.columns]
        codes, texts = np.zeros((len(cells), len(columns)), np.int32), [cells.texts]
        limits.check(self.name, codes.size, limits.CELLS, Text("cells"))
        for piece in self.pieces(columns) if columns else ():
            wanted = np.isin(piece.lines, cells.lines)
            codes[np.searchsorted(cells.lines, piece.lines[wanted])] = piece.codes[wanted] + sum(
                map(len, texts)
            )
            texts.append(piece.texts)
        return Cells(
            np.hstack([cells.codes, codes]), np.concatenate(texts), cells.lines, (*cells.columns, *columns)
        )

    def load(self, columns: Iterable[int], where: Iterable[tuple[str, str]] = ()) -> Cells:
        """Whole columns, without empty rows or repeats of the header."""
        pieces, offsets, size = [], [0], 0
        for cells in self.filtered(columns, where):
            size += cells.codes.size
            limits.check(self.name, size, limits.CELLS, Text("cells"))
            blank, heading = cells.texts == "", np.array([self.header[c] for c in cells.columns], object)
            keep = ~blank[cells.codes].all(axis=1)
            again = np.flatnonzero((cells.texts == heading[0])[cells.codes[:, 0]])
            keep[again] &= (cells.texts[cells.codes[again]] != heading).any(axis=1)
            pieces.append(cells.rows(keep))
            offsets.append(offsets[-1] + len(cells.texts))
        if not any(map(len, pieces)):
            raise InputError(Text("{file} has a header but no counts under it.", file=self.name))
        codes = np.concatenate([cells.codes + offset for cells, offset in zip(pieces, offsets, strict=False)])
        texts, lines = (np.concatenate([getattr(c, part) for c in pieces]) for part in ("texts", "lines"))
        return Cells(codes, texts, lines, pieces[0].columns)


def _key(text: str) -> str:
    return text.strip() if re.fullmatch(r"-\d+|\d+\.\d+", text.strip()) else fold(text)


def quoted(names: Iterable[str], most: int = 8) -> str:
    """Some names, for a message."""
    shown = [f'"{name[:60]}"' for name in names]
    return ", ".join(shown[:most]) + (", …" if len(shown) > most else "")
