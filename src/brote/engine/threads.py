"""How many cores the engine may use, and work spread over them."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

T = TypeVar("T")
R = TypeVar("R")

_LIMIT: ContextVar[int | None] = ContextVar("threads", default=None)


def thread_count() -> int:
    available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return _LIMIT.get() or available or 1


@contextmanager
def use_threads(count: int | None) -> Iterator[None]:
    """Limit the engine within a block. None leaves the limit as it is. Results never depend on it."""
    token = _LIMIT.set(count or _LIMIT.get())
    try:
        yield
    finally:
        _LIMIT.reset(token)


def in_threads(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Map over threads. Each item should take well under a second, since Ctrl-C waits for those begun."""
    if min(thread_count(), len(items)) <= 1:
        return [function(item) for item in items]

    def alone(item: T) -> R:
        with use_threads(1):
            return function(item)

    pool = ThreadPoolExecutor(thread_count())
    try:
        return list(pool.map(alone, items))
    finally:
        pool.shutdown(cancel_futures=True)
