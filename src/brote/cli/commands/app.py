"""`brote app`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

from typer import Option

from brote.errors import InputError
from brote.text import Text


def app(
    port: Annotated[
        int | None,
        Option(
            "--port", metavar="N", min=0, max=65535, help="Default: 8000, or a free one if that is taken."
        ),
    ] = None,
    host: Annotated[
        str, Option("--host", metavar="ADDRESS", help="Where to listen. The app has no passwords.")
    ] = "127.0.0.1",
    no_browser: Annotated[bool, Option("--no-browser", help="Do not open a browser.")] = False,
    lang: Annotated[str, Option("--lang", metavar="en|es", help="The language that it opens in.")] = "en",
    max_upload: Annotated[
        int, Option("--max-upload", metavar="MB", min=1, help="The largest file that it accepts.")
    ] = 100,
    folders: Annotated[
        Path | None, Option("--folders", metavar="DIR", help="Where to keep the weekly folders.")
    ] = None,
) -> None:
    """Open the web app: data, forecast, bulletin, sliders and what-ifs."""
    if find_spec("shiny") is None:
        raise InputError(
            Text('The app needs the extra "app".'), Text('In brote\'s folder, run: pip install ".[app]"')
        )
    from brote.app import serve

    serve(
        host=host,
        port=port,
        browser=not no_browser,
        lang=lang,
        max_upload=max_upload * 10**6,
        folders=folders,
    )


COMMANDS = {"app": app}
