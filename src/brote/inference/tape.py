"""Traced symbols -> a tape that one compiled interpreter runs, so that priors and data never recompile."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from brote.engine.native import Frame
from brote.engine.symbols import Graph, Symbol, needed
from brote.inference.frames import OPERATIONS, Tape

_CODES = {name: code for code, name in enumerate(OPERATIONS)}


class Recording:
    def __init__(self, graph: Graph, unknowns: Sequence[Symbol], outputs: Sequence[Any]) -> None:
        results = [graph.wrap(output) for output in outputs]
        symbols = needed(results)
        literals = [symbol for symbol in symbols if symbol.operation == "literal"]
        steps = [symbol for symbol in symbols if symbol.arguments]
        index = {symbol: i for i, symbol in enumerate([*unknowns, *literals, *steps])}
        self.unknowns, self.first = len(unknowns), len(unknowns) + len(literals)
        self.values = np.zeros(len(index))
        self.values[self.unknowns : self.first] = [symbol.label for symbol in literals]
        code = [(_CODES[s.operation], index[s.arguments[0]], index[s.arguments[-1]]) for s in steps]
        self.code = np.array(code, dtype=np.int64)
        self.sources = np.array([index[symbol] for symbol in results], dtype=np.int64)

    def frame(self) -> Frame:
        """With working memory of its own, so one for each thread."""
        length = len(self.values)
        memory = self.values.copy(), np.empty(2 * length), np.empty(length)
        return Frame(
            Tape(self.unknowns, self.first, length, self.code, *memory, len(self.sources), self.sources)
        )
