"""Notes and progress, on standard error."""

import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from brote.text import Language, own_language


def print_notes(notes: Iterable[str], lang: str | None = None) -> None:
    say = Language(lang or own_language())
    for note in notes:
        print(say(note), file=sys.stderr)


@contextmanager
def progress_bar(lang: str | None = None) -> Iterator[Callable[[str, int, int], None]]:
    """Yield the API's `progress(step, done, total)`: a bar on a terminal, else a line for each step."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn()
    with Progress(
        *columns, TimeElapsedColumn(), console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=None)
        seen: set[str] = set()

        def show(step: str, done: int, total: int) -> None:
            step = Language(lang or own_language())(step)
            bar.update(task, description=str(step), completed=done, total=total or None)
            if not console.is_terminal and step not in seen:
                seen.add(step)
                print(f"{step}…", file=sys.stderr)

        yield show
