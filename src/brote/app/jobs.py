"""Work done in a thread, so that every page stays responsive."""

import asyncio
import logging
import threading
from collections.abc import Callable
from typing import Any

from shiny import reactive

from brote.errors import InputError
from brote.text import Text

Progress = Callable[[str, int, int], None]
Work = Callable[[Progress], Any]
Outcome = tuple[Any, InputError | None]


class Cancelled(Exception):
    """Raised through `progress`, which is how the API is stopped."""


class Job:
    """Runs one piece of work at a time. Of those asked for meanwhile, only the last is run.

    `result` keeps the last success, so that a mistake costs the user nothing.
    """

    def __init__(self) -> None:
        self.result = reactive.Value[Any](None)
        self.error = reactive.Value[str]("")
        self.choices: list[dict[str, Any]] = []  # the error's answers, where it is a question
        self.running = reactive.Value(False)
        self.step: tuple[str, int, int] = ("", 0, 0)
        self.started = 0  # times
        self._waiting: Work | None = None
        self._task: asyncio.Task[None] | None = None
        self._stop = threading.Event()

    def start(self, work: Work) -> None:
        self._waiting = work
        self.started += 1
        if self._task is None:
            self._stop, self.step = threading.Event(), ("", 0, 0)
            self._task = asyncio.create_task(self._run(self._stop))
            self.running.set(True)

    def cancel(self) -> None:
        """The page is free at once; the thread ends when it next reports progress."""
        self._stop.set()
        self._waiting = self._task = None
        self.running.set(False)

    async def _run(self, stop: threading.Event) -> None:
        while not stop.is_set() and (work := self._waiting):
            self._waiting = None
            result, error = await self._in_thread(work, stop)
            async with reactive.lock():
                if stop.is_set():
                    return
                with reactive.isolate():
                    self.choices = error.choices if error else []
                    self.error.set(error.text if error else "")
                    if not error:
                        self.result.set(result)
                    if last := self._waiting is None:
                        self._task = None
                        self.running.set(False)
                await reactive.flush()
            if last:
                return

    def _in_thread(self, work: Work, stop: threading.Event) -> asyncio.Future[Outcome]:
        """A daemon thread, not asyncio's pool: Ctrl-C must not wait for a fit."""
        loop = asyncio.get_running_loop()
        future: asyncio.Future[Outcome] = loop.create_future()

        def progress(step: str, done: int, total: int) -> None:
            if stop.is_set():
                raise Cancelled
            self.step = step, done, total

        def settle(outcome: Outcome) -> None:
            if not future.cancelled():
                future.set_result(outcome)

        def attempt() -> None:
            result, error = None, None
            try:
                result = work(progress)
            except Cancelled:
                pass
            except InputError as mistake:
                error = mistake
            except Exception:
                logging.getLogger("brote").exception("The app could not finish a request.")
                error = InputError(
                    Text("brote could not finish this. Your work is as it was; the terminal has details.")
                )
            if not loop.is_closed():
                loop.call_soon_threadsafe(settle, (result, error))

        threading.Thread(target=attempt, daemon=True).start()
        return future
