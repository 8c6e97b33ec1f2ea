"""The `brote` command. Modules here import the rest of brote late, so that `--help` is quick."""

import atexit
import gc
import inspect
import io
import os
import pkgutil
import sys
from importlib import import_module
from itertools import pairwise
from typing import Annotated, Any

import typer

import brote
from brote.cli import commands
from brote.errors import InputError, reason_of
from brote.text import LANGUAGES, Language, Text, own_language

FIRST = (
    "demo",
    "forecast",
    "weekly",
    "fit",
    "backtest",
    "scenarios",
    "sweep",
    "analyze",
    "simulate",
)  # in --help


def _version(wanted: bool) -> None:
    if wanted:
        print(f"brote {brote.__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Fit epidemic models to surveillance files, forecast, and compare scenarios. Start with: brote demo"""


def _in_english(command: Any) -> bool:
    """Return whether a command's --lang is English by default, and not that of a run or a folder."""
    lang = None if isinstance(command, typer.Typer) else inspect.signature(command).parameters.get("lang")
    return lang is not None and lang.default == "en"


def _asked_language(arguments: list[str]) -> str | None:
    """Return the --lang of a command line, which an error may have stopped before it was parsed."""
    written = [f"{flag}={value}" for flag, value in pairwise(arguments)] + arguments
    return next((lang for lang in LANGUAGES if f"--lang={lang}" in written), None)


def build() -> typer.Typer:
    found: dict[str, Any] = {}
    for module in pkgutil.iter_modules(commands.__path__):
        found |= import_module(f"{commands.__name__}.{module.name}").COMMANDS
    defaults = {name: {"lang": own_language()} for name, command in found.items() if _in_english(command)}
    app = typer.Typer(
        callback=_top,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "default_map": defaults},
    )
    for name in sorted(found, key=lambda name: (FIRST.index(name) if name in FIRST else len(FIRST), name)):
        if isinstance(found[name], typer.Typer):  # a family, such as `brote chap train`
            app.add_typer(found[name], name=name)
        else:
            app.command(name)(found[name])
    return app


def main(arguments: list[str] | None = None) -> None:
    """Exit 0 when done, 2 for input that the user can correct, and 1 for anything else."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    # brote's matrices are small and its own threads fill the cores; BLAS threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # The libraries' objects last to the end, and sweeping them takes a tenth of a short command's time.
    gc.set_threshold(30_000)
    atexit.register(gc.freeze)
    lang = _asked_language(sys.argv[1:] if arguments is None else arguments)
    try:
        build()(arguments, prog_name="brote")
    except InputError as error:
        print(f"brote: {error.message(lang, flags=True)}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        failure = Text("{reason}. Earlier results are as they were.", reason=reason_of(error))
        print(f"brote: {Language(lang or own_language())(failure)}", file=sys.stderr)
        sys.exit(1)
