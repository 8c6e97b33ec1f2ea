"""The arguments and options of every command that reads counts."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from brote.cli import options
from brote.cli.console import print_notes


def _read(
    files: options.Files,
    country: options.Country = None,
    population: options.Population = None,
    since: options.Since = None,
    until: options.Until = None,
) -> Any:
    from brote.data import read

    return read(
        options.pairs(files, "SERIES=FILE"), country=country, population=population, since=since, until=until
    )


def reads_counts(command: Callable[..., None]) -> Callable[..., None]:
    """Replace a command's first parameter, `counts`, by SERIES=FILE... and the options for reading."""
    reading = inspect.signature(_read).parameters
    _, *own = inspect.signature(command).parameters.values()
    own = [
        p.replace(annotation=eval(p.annotation, command.__globals__)) if isinstance(p.annotation, str) else p
        for p in own
    ]
    files, *flags = reading.values()
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (files, *own, *flags)]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        counts = _read(**{name: given.pop(name) for name in reading})
        print_notes(counts.notes, given.get("lang", "en"))
        command(counts, **given)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {p.name: p.annotation for p in parameters}
    return run
