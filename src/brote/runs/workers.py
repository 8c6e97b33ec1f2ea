"""Run independent tasks in local processes or on a Dask cluster, with the same results."""

import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any

from brote.engine.threads import one_blas_thread, thread_count, use_threads
from brote.errors import InputError


def map_tasks(
    function: Callable[[Any], Any],
    items: Iterable[Any],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[int, Any]]:
    """Yield (index, result) as tasks end. A task that fails gives its exception, and the rest go on.

    `function` must be importable and the items picklable; they are taken only as workers come free.
    """

    def packed(tasks: Iterable[Any]) -> Iterator[tuple[int, bytes]]:
        """As bytes, so that Dask does not search an item for tasks of its own."""
        return enumerate(pickle.dumps((function, item)) for item in tasks)

    if scheduler:
        from brote.runs.cluster import on_cluster

        yield from on_cluster(attempt_pickled, packed(items), scheduler)
        return
    items = iter(items)
    first = list(islice(items, jobs or thread_count()))
    if len(first) > 1 and not _is_daemon():
        from brote.runs.processes import in_processes

        yield from in_processes(attempt_pickled, packed(chain(first, items)), len(first))
    else:
        for index, item in enumerate(chain(first, items)):
            yield index, attempt(function, item, jobs)


def _is_daemon() -> bool:
    """Whether this is a worker of the caller's own pool, which may start no processes."""
    return "multiprocessing" in sys.modules and sys.modules["multiprocessing"].current_process().daemon


def attempt(function: Callable[[Any], Any], item: Any, threads: int | None = 1) -> Any:
    try:
        with use_threads(threads), one_blas_thread:
            return function(item)
    except InputError as error:
        return error
    except Exception as error:  # as plain text, since not every exception survives pickling
        return RuntimeError(f"{type(error).__name__}: {error}")


def attempt_pickled(task: bytes) -> Any:
    return attempt(*pickle.loads(task))
