"""`brote example`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Option

import brote
from brote.cli import options
from brote.text import Language, Text


def example(
    output: options.Output = Path("practice"),
    lang: Annotated[str, Option("--lang", metavar="en|es", help="Language of the list of files.")] = "en",
) -> None:
    """Write simulated files to practise on. The manual uses them."""
    from brote.api.practice import contents
    from brote.reporting import check_options

    check_options(lang)
    say = Language(lang)
    print(say(Text("Simulating the files…")), file=sys.stderr)
    brote.example(output=output)
    print(contents(lang))
    print(say(Text("They are in the folder {path}.", path=str(output))))


COMMANDS = {"example": example}
