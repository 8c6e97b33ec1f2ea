"""Output folders that appear whole or not at all, and the cache folder."""

import atexit
import hashlib
import json
import os
import shutil
import sys
import tempfile
import time
import uuid
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path

from brote.errors import InputError
from brote.text import Text

MANIFEST = ".brote"  # lists the files that brote wrote, so that it never replaces anyone else's
PATIENCE = 60  # seconds to wait for another process that is making what this one needs
_LITTER = {MANIFEST, ".DS_Store", "Thumbs.db", "desktop.ini"}
# Windows renames nothing that is open, and a virus scanner opens each new file for a moment.
PAUSES = (0.02, 0.1, 0.4, 1.0, 1.5) if sys.platform == "win32" else ()


def rename(source: Path, target: Path) -> None:
    """Rename a file, over any other; or a folder, to a name that is free."""
    for pause in PAUSES:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    try:
        os.replace(source, target)
    except PermissionError:
        if not PAUSES:
            raise
        raise InputError(
            Text("{file} cannot be replaced: another program is using it.", file=_held(source, target)),
            Text("Close it there, and repeat the command."),
        ) from None


def _held(source: Path, target: Path) -> Path:
    """Of the two, the one that a user knows: not a hidden draft or backup, nor a name yet to be."""
    return min(source, target, key=lambda path: sum(part.startswith(".") for part in path.parts))


def check_closed(files: Iterable[Path]) -> None:
    """Refuse, before any work, files that are open in a program such as Excel, where that matters."""
    for file in files if PAUSES else ():
        if file.is_file():
            rename(file, file)


def _files(folder: Path) -> list[str]:
    found = (path for path in folder.rglob("*") if path.is_symlink() or not path.is_dir())
    # On a memory stick or a shared drive, macOS writes ._NAME beside each file.
    real = (path for path in found if path.name not in _LITTER and not path.name.startswith("._"))
    return sorted(path.relative_to(folder).as_posix() for path in real)


def _listed(folder: Path) -> set[str]:
    try:
        return set(json.loads((folder / MANIFEST).read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        return set()


def check_output(target: str | os.PathLike[str]) -> Path:
    """Refuse, before any work, a place that holds something brote did not write."""
    folder = Path(target).resolve()
    _recover(folder)
    if not folder.exists():
        parent = next(parent for parent in folder.parents if parent.exists())
        if not parent.is_dir() or not os.access(parent, os.W_OK):
            raise InputError(
                Text(
                    "{target}: {parent} is not a folder that you can write in.", target=target, parent=parent
                ),
                Text("Choose another -o."),
            )
        return folder
    if not folder.is_dir():
        raise InputError(
            Text("{target} is a file.", target=target), Text("Give -o the name of a new folder.")
        )
    if Path.cwd().resolve().is_relative_to(folder):
        raise InputError(
            Text("{target} is the folder that you are working in.", target=target),
            Text("Give -o the name of a new folder."),
        )
    ours = _listed(folder)
    check_closed(file for file in sorted(folder.iterdir()) if file.name in ours)
    if theirs := [name for name in _files(folder) if name not in ours]:
        raise InputError(
            Text(
                '{target} holds "{name}", which brote did not write, so it will not replace the folder.',
                target=target,
                name=theirs[0],
            ),
            Text("Choose another -o, or move your files out."),
        )
    return folder


def _previous(folder: Path) -> Path:
    return folder.with_name(f".{folder.name}.brote-previous")


def _recover(folder: Path) -> None:
    """Finish a swap that was killed between its two renames."""
    previous = _previous(folder)
    if previous.is_dir():
        if folder.exists():
            shutil.rmtree(previous, ignore_errors=True)
        else:
            rename(previous, folder)


def write_manifest(folder: Path) -> None:
    (folder / MANIFEST).write_text(json.dumps(_files(folder), indent=0), encoding="utf-8")


def publish(draft: Path, target: str | os.PathLike[str]) -> None:
    """Put a complete folder in the target's place. Windows cannot rename over a folder, hence two steps."""
    write_manifest(draft)
    folder = check_output(target)
    if folder.exists():
        rename(folder, _previous(folder))
    try:
        rename(draft, folder)
    finally:
        _recover(folder)


@contextmanager
def output_folder(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield an empty folder to fill, which takes the target's place if the block ends well."""
    folder = check_output(target)
    folder.parent.mkdir(parents=True, exist_ok=True)
    draft = folder.with_name(f".{folder.name}.brote-{uuid.uuid4().hex[:8]}")
    draft.mkdir()
    try:
        yield draft
        publish(draft, target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def adding_to(folder: Path) -> Iterator[None]:
    """Count the files that appear during the block as brote's own, here and in a run that holds this one."""
    before = set(_files(folder))
    try:
        yield
    finally:
        added = [folder.resolve() / name for name in _files(folder) if name not in before]
        for owner in (folder.resolve(), folder.resolve().parent.parent):
            if added and (owner / MANIFEST).is_file():
                ours = _listed(owner) | {path.relative_to(owner).as_posix() for path in added}
                write_file(owner / MANIFEST, json.dumps(sorted(ours), indent=0))


def write_file(path: Path, content: str | bytes | Iterable[str]) -> None:
    """Write one file whole or not at all."""
    draft = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}")
    try:
        with draft.open("wb") as file:
            for piece in [content] if isinstance(content, str | bytes) else content:
                file.write(piece.encode("utf-8") if isinstance(piece, str) else piece)
        rename(draft, path)
    finally:
        draft.unlink(missing_ok=True)


@cache
def cache_folder(name: str) -> Path:
    """A writable folder under `BROTE_CACHE` or the user's cache; failing that, a temporary one."""
    from platformdirs import user_cache_path

    folder = Path(os.environ.get("BROTE_CACHE") or user_cache_path("brote")) / name
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(1 << 16))
        return folder
    folder = Path(tempfile.mkdtemp(prefix="brote-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def cached(kind: str, name: str, make: Callable[[], bytes]) -> bytes:
    """What `make` gives, kept in the cache under a checksum. A damaged file is simply made again.

    Of several processes that want it at once, one makes it and the others wait.
    """
    path = cache_folder(kind) / name

    def checksum(content: bytes) -> bytes:
        return hashlib.sha256(name.encode() + content).digest()

    def stored() -> bytes:
        with suppress(OSError):
            if (whole := path.read_bytes())[:32] == checksum(whole[32:]):
                return whole[32:]
        return b""

    if content := stored():
        return content
    from filelock import FileLock

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # without a lock, the work is only done twice
            held.enter_context(FileLock(cache_folder("locks") / name, timeout=PATIENCE))
        if not (content := stored()):
            content = make()
            with suppress(OSError, InputError):  # a full disk costs only the next run's time
                write_file(path, checksum(content) + content)
    return content


def wanted_in_cache(kind: str, name: str) -> bool:
    """Whether a file is missing from a cache in which another process could put it."""
    folder = cache_folder(kind)
    return folder.name == kind and not (folder / name).exists()
