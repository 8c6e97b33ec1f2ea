"""Order statistics by quickselect, with no branch on a comparison of two values."""

import math
from typing import Any

from brote.engine.frames import Ranks
from brote.engine.kernels.compiler import inline
from brote.engine.kernels.memory import offset, unpacker

unpack_ranks = unpacker(Ranks)


@inline
def gather(values: Any, first: int, last: int, pivot: float, ties: int) -> int:
    """Move what is below the pivot, and with `ties` what equals it, to the front. Gives where that ends."""
    end = first
    for i in range(first, last):
        value = values[i]
        values[i] = values[end]
        values[end] = value
        end += value <= pivot if ties else value < pivot
    return end


def select(address: int) -> int:
    job = unpack_ranks(address)
    ends = job.scratch  # a stack: all before each of these is smaller than all from it on
    for row in range(job.rows):
        values = offset(job.values, row * job.length)
        first, top, chance = 0, 0, 1  # no rank before `first` is still wanted, or it is in place
        ends[0] = gather(values, first, job.length, math.inf, 1)
        for i in range(row * job.each, (row + 1) * job.each):
            while first <= job.ranks[i] < ends[0]:
                if ends[top] <= job.ranks[i]:
                    first, top = ends[top], top - 1
                    continue
                chance = chance * 48271 % 2147483647
                pivot = values[first + chance % (ends[top] - first)]
                below = gather(values, first, ends[top], pivot, 0)
                if below > first:
                    top += 1
                    ends[top] = below
                else:
                    first = gather(values, first, ends[top], pivot, 1)
    return 0
