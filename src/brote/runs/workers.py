"""Run independent tasks in local processes or on a Dask cluster, with the same results."""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

from brote.engine.threads import one_blas_thread, thread_count, use_threads
from brote.errors import InputError

Results = Iterator[tuple[int, Any]]

CONNECT_SECONDS = 4
WORKER_SECONDS = 15


def map_tasks(
    function: Callable[[Any], Any],
    items: Iterable[Any],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Results:
    """Yield (index, result) as tasks end. A task that fails gives its exception, and the rest go on.

    `function` must be importable and the items picklable; they are taken only as workers come free.
    """
    if scheduler:
        yield from _on_cluster(function, enumerate(items), scheduler)
        return
    tasks = enumerate(items)
    first = list(islice(tasks, jobs or thread_count()))
    if len(first) > 1:
        yield from _in_processes(function, chain(first, tasks), len(first))
    else:
        for index, item in chain(first, tasks):
            yield index, attempt(function, item, jobs)


def attempt(function: Callable[[Any], Any], item: Any, threads: int | None = 1) -> Any:
    try:
        with use_threads(threads), one_blas_thread:
            return function(item)
    except InputError as error:
        return error
    except Exception as error:  # as plain text, since not every exception survives pickling
        return RuntimeError(f"{type(error).__name__}: {error}")


class _Worker:
    """A process that serves tasks over its standard streams, and ends as soon as they close.

    multiprocessing would import the user's script again in each worker, and leave them behind if killed.
    """

    def __init__(self, finished: "queue.Queue[tuple[_Worker, Any]]") -> None:
        paths = os.pathsep.join(filter(None, sys.path))
        single = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1", "PYTHONPATH": paths}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", "brote.runs.serve"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | single,
            start_new_session=True,  # Ctrl-C goes to the parent alone, which ends the workers
        )
        self.index, self.alive, self._finished = -1, True, finished

    def give(self, function: Callable[[Any], Any], index: int, item: Any) -> None:
        self.index = index
        threading.Thread(target=self._exchange, args=[pickle.dumps((function, item))], daemon=True).start()

    def _exchange(self, task: bytes) -> None:
        assert self.process.stdin and self.process.stdout
        try:
            pickle.dump(task, self.process.stdin)
            self.process.stdin.flush()
            result = pickle.load(self.process.stdout)
        except Exception:
            self.alive, result = False, RuntimeError("its process ended abruptly, perhaps out of memory")
        self._finished.put((self, result))

    def end(self) -> None:
        self.process.kill()
        self.process.wait()
        for stream in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                stream.close()


def _in_processes(function: Callable[[Any], Any], tasks: Results, count: int) -> Results:
    finished: queue.Queue[tuple[_Worker, Any]] = queue.Queue()
    workers: list[_Worker] = []
    try:
        for task in islice(tasks, count):
            workers.append(_Worker(finished))
            workers[-1].give(function, *task)
        busy, ready = len(workers), next(tasks, None)
        while busy:
            try:
                worker, result = finished.get(timeout=0.2)  # Windows cannot interrupt an endless wait
            except queue.Empty:
                continue
            index = worker.index
            if ready is None:
                busy -= 1
            else:
                if not worker.alive:
                    workers.append(worker := _Worker(finished))
                worker.give(function, *ready)
            yield index, result
            ready = next(tasks, None)
    finally:
        for worker in workers:
            worker.end()


def _on_cluster(function: Callable[[Any], Any], tasks: Results, address: str) -> Results:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In brote\'s folder, run: pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one with `dask scheduler` and give the "
            "address that it prints, or leave out --scheduler."
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"The scheduler at {address} has no workers. Run: dask worker {address}"
            ) from None
        indices: dict[Any, int] = {}
        running = as_completed(loop=client.loop)

        def top_up() -> None:
            room = 2 * sum(client.nthreads().values()) + 2 - len(indices)
            for index, item in islice(tasks, max(room, 0)):
                # As bytes, so that Dask does not search the item for tasks of its own.
                future = client.submit(attempt_pickled, pickle.dumps((function, item)), pure=False)
                indices[future.key] = index
                running.add(future)

        top_up()
        for future in running:
            try:
                result = future.result()
            except Exception as error:
                if client.status != "running":
                    raise InputError(f"The scheduler at {address} went away. Run again to go on.") from None
                result = RuntimeError(f"{type(error).__name__}: {error}")
            yield indices.pop(future.key), result
            top_up()


def attempt_pickled(task: bytes) -> Any:
    return attempt(*pickle.loads(task))
