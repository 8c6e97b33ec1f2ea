"""Changes to several files of a folder that all happen or are all undone, by one process at a time.

New files are made in a hidden folder. A journal then lists the renames that put them in place, and is deleted
once all are done. Whoever finds a journal undoes them.
"""

import json
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from brote.errors import InputError
from brote.folders import rename
from brote.text import Text

LOCK, WORK = ".lock", ".update"
JOURNAL = f"{WORK}/journal.json"


@contextmanager
def locked(folder: Path, waiting: Callable[[], None]) -> Iterator[None]:
    """Hold the folder, with any interrupted change undone. `waiting` is called while another process has it.

    The system frees the lock of a process that is killed.
    """
    lock = FileLock(folder / LOCK)
    while not lock.is_locked:
        try:
            lock.acquire(timeout=0.5)
        except Timeout:
            waiting()
    try:
        _undo(folder)
        yield
    finally:
        lock.release()


@contextmanager
def claimed(folder: Path, waiting: Callable[[], None]) -> Iterator[None]:
    """Hold the folder, made if need be. One that was made, and is left empty, is taken away again."""
    new = not folder.exists()
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with locked(folder, waiting):
            yield
    finally:
        with suppress(OSError):  # Timeout is one: another call has begun in it
            if new and set(os.listdir(folder)) <= {LOCK}:
                with FileLock(folder / LOCK, timeout=0):
                    unused = os.listdir(folder) == [LOCK]
                if unused:
                    (folder / LOCK).unlink(missing_ok=True)  # on Windows, it went with the lock
                    folder.rmdir()


class Transaction:
    """The changes asked for so far. Names are paths in the folder, with forward slashes."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._moves: list[tuple[str, str]] = []

    def new(self, name: str) -> Path:
        """Where to make the file or folder that is to take this name."""
        self.move(f"{WORK}/new/{name}", name)
        path = self._folder / WORK / "new" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def write(self, name: str, content: str | bytes) -> None:
        """Make the file that is to take this name."""
        _write(self.new(name), content.encode() if isinstance(content, str) else content)

    def move(self, name: str, to: str) -> None:
        """Rename a file or folder, in its turn among the other changes."""
        self._moves.append((name, to))

    def _commit(self) -> None:
        folder, steps = self._folder, []
        for number, (source, target) in enumerate(self._moves):
            vacated = any(earlier == target for earlier, _ in self._moves[:number])
            backup = f"{WORK}/old-{number}" if (folder / target).is_file() and not vacated else None
            if backup:
                _write(folder / backup, (folder / target).read_bytes())
            steps.append((source, target, backup))
        _write(folder / WORK / "journal.draft", json.dumps(steps).encode())
        rename(folder / WORK / "journal.draft", folder / JOURNAL)
        for source, target, _ in steps:
            (folder / target).parent.mkdir(parents=True, exist_ok=True)
            rename(folder / source, folder / target)
        (folder / JOURNAL).unlink()


@contextmanager
def transaction(folder: Path) -> Iterator[Transaction]:
    """Yield changes to ask for, which are made if the block ends well. The caller holds the lock."""
    (folder / WORK).mkdir()
    try:
        yield (changes := Transaction(folder))
        changes._commit()
    finally:
        _undo(folder)


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _undo(folder: Path) -> None:
    """Take back the renames of a journal. It needs no free space, and can itself be interrupted."""
    if (folder / JOURNAL).exists():
        steps = _steps(folder)
        for source, target, backup in reversed(steps):
            if source.exists():
                pass  # this one had not been made
            elif backup is None and target.exists():
                rename(target, source)
            elif backup is not None and backup.exists():
                rename(backup, target)
        for parent in (
            parent for _, target, _ in steps for parent in target.relative_to(folder).parents[:-1]
        ):
            with suppress(OSError):  # a folder that was made for them, and is empty again
                (folder / parent).rmdir()
        (folder / JOURNAL).unlink()
    shutil.rmtree(folder / WORK, ignore_errors=True)


def _steps(folder: Path) -> list[tuple[Path, Path, Path | None]]:
    with suppress(ValueError, TypeError):
        listed = json.loads((folder / JOURNAL).read_bytes())
        steps = [(folder / source, folder / target, old and folder / old) for source, target, old in listed]
        if all(path.resolve().is_relative_to(folder.resolve()) for step in steps for path in step if path):
            return steps
    raise InputError(
        Text("{file} is damaged.", file=folder / JOURNAL), Text("Restore the folder from a copy.")
    )
