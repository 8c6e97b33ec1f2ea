"""One browser's files, in a temporary folder of its own.

Shiny's file input is not used: it has no size limit, and it reports a path that the browser could forge.
"""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response

from brote.errors import InputError
from brote.text import Text

FILES_KEPT = 200
QUOTA = 5  # all of a browser's files together, in multiples of the limit for one


class Uploads:
    def __init__(self, limit: int) -> None:
        self.limit = limit
        self.folder = Path(tempfile.mkdtemp(prefix="brote-app-")).resolve()
        self._files: dict[str, Path] = {}
        self._arriving = 0  # bytes, of requests still open

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        folder = self._new_folder()
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def keep(self, name: str, text: str) -> None:
        """Hold a file made here as if it had been uploaded."""
        path = self._new_folder() / name
        path.write_text(text, encoding="utf-8")
        self._replace(name, path)

    async def receive(self, request: Request) -> Response:
        """Store a request's body under the name in its query."""
        name = request.query_params.get("name", "")
        self._forget(name)
        if len(self._files) >= FILES_KEPT:
            return PlainTextResponse("Too many files.", 413)
        path, size = self._new_folder() / _file_name(name), 0
        room = QUOTA * self.limit - sum(file.stat().st_size for file in self._files.values())
        try:
            with path.open("wb") as file:
                async for chunk in request.stream():
                    size, self._arriving = size + len(chunk), self._arriving + len(chunk)
                    if size > self.limit or self._arriving > room:
                        return PlainTextResponse("Too large.", 413)
                    file.write(chunk)
            self._replace(name, path)
            return PlainTextResponse("OK")
        except ClientDisconnect:
            return PlainTextResponse("Cut short.", 400)
        finally:
            self._arriving -= size
            if self._files.get(name) != path:
                shutil.rmtree(path.parent, ignore_errors=True)

    def path(self, name: str, size: float = 0) -> Path:
        """Where an upload is. `size` is what the browser says of it: one that is too large is not sent."""
        if size > self.limit:
            raise InputError(
                Text(
                    "{file} has {size:.1f} MB, and the app takes up to {most:.0f} MB.",
                    file=name,
                    size=size / 1000000.0,
                    most=self.limit / 1000000.0,
                ),
                Text("Zip it, use the command line, or start the app with a larger --max-upload."),
            )
        if name not in self._files:
            raise InputError(
                Text("{file} did not arrive.", file=name),
                Text("Try again; if you have sent many files, reload the page."),
            )
        return self._files[name]

    def without_folders(self, message: str) -> str:
        """A message with files named as their owner knows them."""
        return re.sub(re.escape(str(self.folder)) + r"[\\/]in-\w+[\\/]?", "", message)

    def close(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _new_folder(self) -> Path:
        return Path(tempfile.mkdtemp(prefix="in-", dir=self.folder))

    def _replace(self, name: str, path: Path) -> None:
        self._forget(name)
        self._files[name] = path

    def _forget(self, name: str) -> None:
        if old := self._files.pop(name, None):
            shutil.rmtree(old.parent, ignore_errors=True)


def _file_name(name: str) -> str:
    """A name that any system can store, and that names no folder."""
    plain = (
        re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", name).encode(errors="replace")[-200:].decode(errors="ignore")
    )
    plain = plain.strip(". ") or "upload"
    return f"_{plain}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)", plain) else plain
