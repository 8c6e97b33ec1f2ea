"""How many cores the engine may use, and work spread over them."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Lock
from typing import Any, TypeVar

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


class _OneBlasThread:
    """BLAS sums in another order with more threads, and brote's matrices are too small to gain from them.

    The limit is the whole process's, so it is lifted only when the last block that asked for it ends.
    """

    def __init__(self) -> None:
        self._lock, self._users = Lock(), 0
        self._controller: Any = None

    def __enter__(self) -> None:
        with self._lock:
            if self._controller is None:
                import scipy.linalg  # noqa: F401  (it has a BLAS of its own, which must be loaded to be found)
                from threadpoolctl import ThreadpoolController

                self._controller = ThreadpoolController()
            if not self._users:
                self._limit = self._controller.limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.restore_original_limits()


one_blas_thread = _OneBlasThread()
