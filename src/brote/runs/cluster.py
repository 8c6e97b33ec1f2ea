"""Tasks on a Dask cluster, with a clear error soon after its scheduler or its last worker is lost."""

import asyncio
import concurrent.futures
import queue
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from brote.errors import InputError
from brote.text import Text

CONNECT_SECONDS = 4
WORKER_SECONDS = 15  # to wait for a first worker
SILENT_SECONDS = 40  # with no heartbeat: time enough for a worker to be started again
RESUME = Text("With -o, a fit or forecast of many regions keeps those that are done, and goes on from there.")
_LOST = object()


def on_cluster(
    call: Callable[[bytes], Any], tasks: Iterator[tuple[int, bytes]], address: str
) -> Iterator[tuple[int, Any]]:
    """Yield (index, result) as tasks end. Whatever could wait for ever on the network waits in a thread."""
    client = _connect(address)
    finished: queue.Queue[tuple[int, Any]] = queue.Queue()

    def collect(index: int, future: Any) -> None:
        try:
            finished.put((index, future.result()))
        except (OSError, asyncio.CancelledError, concurrent.futures.CancelledError):
            finished.put((index, _LOST))
        except Exception as error:  # such as a task that ends every worker that takes it
            failure = RuntimeError(f"{type(error).__name__}: {error}")
            finished.put((index, failure if client.status == "running" else _LOST))

    try:
        pulse, running = _Pulse(client), 0
        while True:
            for index, task in islice(tasks, max(2 * pulse.threads + 2 - running, 0)):
                try:
                    future = client.submit(call, task, pure=False)
                except Exception:
                    if client.status == "running":
                        raise
                    raise _no_scheduler(address) from None
                threading.Thread(target=collect, args=(index, future), daemon=True).start()
                running += 1
            if not running:
                return
            try:
                index, result = finished.get(timeout=0.2)
            except queue.Empty:
                if client.status == "running" and time.monotonic() - pulse.workers < SILENT_SECONDS:
                    continue
                answers = client.status == "running" and pulse.scheduler > pulse.workers + SILENT_SECONDS / 2
                raise (_no_workers if answers else _no_scheduler)(address) from None
            if result is _LOST:
                raise _no_scheduler(address)
            running -= 1
            yield index, result
    finally:
        _close(client)


class _Pulse:
    """When the scheduler, and any of its workers, were last heard from; and how many threads those have."""

    def __init__(self, client: Any) -> None:
        self.scheduler = self.workers = time.monotonic()
        self.threads = 1
        threading.Thread(target=self._listen, args=[client], daemon=True).start()

    def _listen(self, client: Any) -> None:
        beats: set[tuple[str, float]] = set()
        while client.status == "running":
            with suppress(Exception, asyncio.CancelledError):
                self.threads = sum(client.nthreads().values())
                workers = client.scheduler_info(n_workers=-1)["workers"]
                self.scheduler = time.monotonic()
                if (latest := {(name, one["last_seen"]) for name, one in workers.items()}) - beats:
                    self.workers, beats = time.monotonic(), latest
            time.sleep(0.5)


def _no_scheduler(address: str) -> InputError:
    return InputError(
        Text("The Dask scheduler at {address} no longer answers.", address=address),
        Text("Start it and its workers again, or leave out --scheduler, and repeat the command."),
        RESUME,
    )


def _no_workers(address: str) -> InputError:
    return InputError(
        Text("The Dask scheduler at {address} has no workers that answer.", address=address),
        Text("Run `dask worker {address}`, and repeat the command.", address=address),
        RESUME,
    )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            Text("--scheduler needs Dask."), Text('In brote\'s folder, run: pip install ".[cluster]"')
        ) from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError):
        raise InputError(
            Text("No Dask scheduler answers at {address}.", address=address),
            Text("Start one with `dask scheduler` and give its address, or leave out --scheduler."),
        ) from None
    try:
        client.wait_for_workers(1, timeout=WORKER_SECONDS)
    except OSError as error:
        _close(client)
        raise (_no_workers if isinstance(error, TimeoutError) else _no_scheduler)(address) from None
    return client


def _close(client: Any) -> None:
    with suppress(Exception):
        client.close(timeout=CONNECT_SECONDS)
