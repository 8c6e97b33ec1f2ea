"""A few order statistics of many rows, without sorting them."""

import numpy as np

from brote.engine.frames import Ranks
from brote.engine.native import Frame, load

FEWEST_VALUES = 200_000  # fewer are sorted, which spares compiling the kernel


def at_ranks(values: np.ndarray, ranks: np.ndarray) -> np.ndarray:
    """What sorting the last axis would put at `ranks` [..., rank], with NaN last. It shuffles `values`."""
    if values.size < FEWEST_VALUES or values.dtype != float or not values.flags.c_contiguous:
        values.sort(axis=-1)
    else:
        (select,) = load("from brote.engine.kernels.ranks import select", "select")
        length, wanted = values.shape[-1], np.ascontiguousarray(np.sort(ranks, axis=-1), dtype=np.int64)
        scratch = np.empty(length + 1, dtype=np.int64)
        select(Frame(Ranks(values, values.size // length, length, wanted, ranks.shape[-1], scratch)))
    return np.take_along_axis(values, ranks, -1)
