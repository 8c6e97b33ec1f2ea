"""Tasks in local processes, from loky: unlike multiprocessing, it never runs the user's script again."""

import gc
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager, suppress
from functools import cache
from itertools import islice
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor

from brote.text import Text

ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15",  # a worker that loads the compiler grows, and has no leak
}
_STARTING = threading.Lock()
_freeze_once = cache(gc.freeze)


def in_processes(
    call: Callable[[bytes], Any], tasks: Iterator[tuple[int, bytes]], count: int
) -> Iterator[tuple[int, Any]]:
    """Yield (index, result) as tasks end. Each worker is a pool of its own, so its death costs one task."""
    pools: list[ProcessPoolExecutor] = []
    running: dict[Future[Any], tuple[int, ProcessPoolExecutor]] = {}

    def give(index: int, task: bytes, pool: ProcessPoolExecutor | None = None) -> None:
        with suppress(BrokenProcessPool):
            if pool:
                running[pool.submit(_served, call, task)] = index, pool
                return
        with _starting():
            pool = ProcessPoolExecutor(1, initializer=_settle, initargs=(os.getpid(),), env=ENVIRONMENT)
            pools.append(pool)
            running[pool.submit(_served, call, task)] = index, pool

    try:
        for task in islice(tasks, count):
            give(*task)
        ready = next(tasks, None)
        while running:
            # With a timeout, since Windows cannot interrupt an endless wait.
            for future in wait(running, timeout=0.2, return_when=FIRST_COMPLETED).done:
                index, pool = running.pop(future)
                if ready:
                    give(*ready, pool)
                yield index, _outcome(future)
                ready = next(tasks, None)
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _outcome(future: Future[Any]) -> Any:
    if isinstance(future.exception(), BrokenProcessPool):
        return RuntimeError(Text("its process ended abruptly, perhaps out of memory"))
    return future.exception() or future.result()


@contextmanager
def _starting() -> Iterator[None]:
    """Processes that start in this block import nothing from the working folder, and are deaf to Ctrl-C."""
    with _STARTING:
        unsafe = "PYTHONSAFEPATH" not in os.environ
        os.environ.setdefault("PYTHONSAFEPATH", "1")
        if sys.platform != "win32":
            from multiprocessing.resource_tracker import ensure_running

            ensure_running()  # which would otherwise lift the mask as it starts
            mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            yield
        finally:
            if unsafe:
                del os.environ["PYTHONSAFEPATH"]
            if sys.platform != "win32":
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _settle(parent: int) -> None:
    """Prepare a worker, which leaves Ctrl-C to its parent and ends with it, however that ends."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(OSError):
        os.dup2(2, 1)  # whatever a library prints must not mix with a command's results
    gc.set_threshold(30_000)

    def watch() -> None:
        if sys.platform == "win32" and (process := multiprocessing.parent_process()):
            process.join()
        else:
            while os.getppid() == parent:
                time.sleep(0.2)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def _served(call: Callable[[bytes], Any], task: bytes) -> Any:
    result = call(task)
    _freeze_once()  # the libraries are loaded by now, and need no more sweeping
    return result
