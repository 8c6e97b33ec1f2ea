"""Traced symbols -> a tape that one compiled interpreter runs, so that priors and data never recompile."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from brote.engine.native import Frame
from brote.engine.symbols import Graph, Symbol, needed
from brote.inference.frames import OPERATIONS, Stages, Tape

_CODES = {name: code for code, name in enumerate(OPERATIONS)}


def _ready_at(
    symbols: Sequence[Symbol], unknowns: Sequence[Symbol], due: dict[Symbol, int]
) -> dict[Symbol, int]:
    """The stop for which each symbol is computed: an unknown as late as can be, the rest as early."""
    for symbol in reversed(symbols):
        if symbol in due:
            for argument in symbol.arguments:
                due[argument] = min(due.get(argument, due[symbol]), due[symbol])
    ready = {symbol: due.get(symbol, 0) for symbol in unknowns}
    for symbol in symbols:
        arguments = symbol.arguments
        ready[symbol] = max(ready[arguments[0]], ready[arguments[-1]]) if arguments else ready.get(symbol, 0)
    return ready


class Recording:
    def __init__(
        self,
        graph: Graph,
        unknowns: Sequence[Symbol],
        outputs: Sequence[Any],
        due: Sequence[int] = (),
        stops: int = 0,
    ) -> None:
        """`due` has the stop, of `stops`, at which the engine first reads each of the first outputs."""
        results = [graph.wrap(output) for output in outputs]
        symbols = needed(results)
        stop = _ready_at(symbols, unknowns, dict(sorted(zip(results, due), key=lambda pair: -pair[1])))  # noqa: B905
        literals = [symbol for symbol in symbols if symbol.operation == "literal"]
        steps = sorted((symbol for symbol in symbols if symbol.arguments), key=stop.__getitem__)
        index = {symbol: i for i, symbol in enumerate([*unknowns, *literals, *steps])}
        self.unknowns, self.first = len(unknowns), len(unknowns) + len(literals)
        self.values = np.zeros(len(index))
        self.values[self.unknowns : self.first] = [symbol.label for symbol in literals]
        code = [(_CODES[s.operation], index[s.arguments[0]], index[s.arguments[-1]]) for s in steps]
        self.code = np.array(code, dtype=np.int64)
        self.sources = np.array([index[symbol] for symbol in results], dtype=np.int64)

        first_stop = np.append(np.unique([0, *(stop[symbol] for symbol in unknowns)]), max(stops, 1))

        def by_stage(items: Sequence[Symbol]) -> tuple[np.ndarray, np.ndarray]:
            ready = np.array([stop[symbol] for symbol in items])
            return np.searchsorted(np.sort(ready), first_stop), np.argsort(ready, kind="stable")

        self.stages = Stages(
            len(first_stop) - 1, *by_stage(unknowns), by_stage(steps)[0], *by_stage(results), first_stop
        )

    def frame(self) -> Frame:
        """With working memory of its own, so one for each thread."""
        length = len(self.values)
        memory = self.values.copy(), np.empty(2 * length), np.empty(length)
        return Frame(
            Tape(self.unknowns, self.first, length, self.code, *memory, len(self.sources), self.sources)
        )
