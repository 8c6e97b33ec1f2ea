"""A run folder as one zip file, and back."""

import io
import re
import shutil
import zipfile
import zlib
from pathlib import Path, PurePosixPath

from brote.errors import InputError
from brote.text import Text

MAX_ENTRIES = 500
GROWTH = 5  # unpacked size allowed, in multiples of the upload limit
# Only what a run folder of one region holds, so that no name can lead anywhere else.
RUN_FILE = re.compile(r"(members/)?[a-z][a-z0-9_-]*\.(json|toml|csv|nc)")


def pack(folder: Path) -> bytes:
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for file in sorted(path for path in folder.rglob("*") if path.is_file()):
            archive.write(file, file.relative_to(folder.parent))
    return buffer.getvalue()


def unpack(file: Path, into: Path, limit: int) -> Path:
    """The run folder in a zip file, unpacked under `into` with the zip's name."""
    folder = into / (file.stem.strip(". ") or "run")
    try:
        with zipfile.ZipFile(file) as archive:
            wanted = _run_files(archive, file.name)
            if (
                len(wanted) > MAX_ENTRIES
                or sum(entry.file_size for entry in wanted.values()) > GROWTH * limit
            ):
                raise InputError(
                    Text("{file} is too large once unpacked.", file=file.name),
                    Text("Use the command line for this run."),
                )
            (folder / "members").mkdir(parents=True)
            for name, entry in wanted.items():
                with archive.open(entry) as source, (folder / name).open("wb") as target:
                    shutil.copyfileobj(source, target)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise InputError(
            Text("{file} is not a zip file that can be opened.", file=file.name),
            Text("Zip the run's folder."),
        ) from None
    return folder


def _run_files(archive: zipfile.ZipFile, name: str) -> dict[str, zipfile.ZipInfo]:
    entries = {PurePosixPath(entry.filename.replace("\\", "/")): entry for entry in archive.infolist()}
    roots = [path.parent for path in entries if path.name == "run.json"]
    if not roots:
        raise InputError(
            Text("{file} holds no run.json, so it is not a run.", file=name),
            Text("Zip a folder that brote wrote."),
        )
    if len(roots) > 1:
        raise InputError(
            Text("{file} holds several runs.", file=name),
            Text("Zip the folder of one region, from under regions/."),
        )
    inside = {
        str(path.relative_to(roots[0])): e for path, e in entries.items() if path.is_relative_to(roots[0])
    }
    return {name: entry for name, entry in inside.items() if RUN_FILE.fullmatch(name)}
