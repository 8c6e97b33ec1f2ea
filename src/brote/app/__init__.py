"""The web app: five screens over the public API, in Shiny for Python."""

import ipaddress
import socket
import sys
import threading
import webbrowser
from pathlib import Path

import uvicorn
from platformdirs import user_data_path

from brote.app.guard import Guard
from brote.app.shell import create_app
from brote.errors import InputError, system_reason
from brote.reporting import check_options
from brote.text import Text

USUAL_PORT = 8000
MESSAGE_LIMIT = 1 << 20  # bytes; files do not travel by the websocket


def serve(
    *, host: str, port: int | None, browser: bool, lang: str, max_upload: int, folders: Path | None = None
) -> None:
    """Run until interrupted. Weekly folders are kept on disk if `folders` is given, or the app is local."""
    check_options(lang)
    with _listen(host, port) as listener:
        address, port = listener.getsockname()[:2]
        where = ipaddress.ip_address(address)
        if folders is None and where.is_loopback:
            folders = user_data_path("brote") / "weekly"
        app = Guard(create_app(lang, max_upload, folders and folders.resolve()), local=where.is_loopback)
        shown = "localhost" if where.is_unspecified else f"[{address}]" if where.version == 6 else address
        url = f"http://{shown}:{port}"
        print(f"brote is at {url}. Press Ctrl-C to stop it.", file=sys.stderr, flush=True)
        if not where.is_loopback:
            print("Anyone who can reach this machine can use it: there are no passwords.", file=sys.stderr)
        if browser:  # in a thread, since opening a text-mode browser does not return
            threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
        config = uvicorn.Config(
            app, log_level="warning", ws_max_size=MESSAGE_LIMIT, timeout_graceful_shutdown=2
        )
        uvicorn.Server(config).run([listener])


def _listen(host: str, port: int | None) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        return socket.create_server((host, USUAL_PORT if port is None else port), family=family)
    except OSError as error:
        if port is None:
            return _listen(host, 0)
        reason = system_reason(error)
        raise InputError(
            Text("Cannot listen on {host}, port {port}: {reason}.", host=host, port=str(port), reason=reason),
            Text("Choose another --port or --host."),
        ) from None
