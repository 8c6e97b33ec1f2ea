"""From a path, standard input or a DataFrame to a `Sheet`. A container is known by its content."""

import bz2
import gzip
import hashlib
import io
import lzma
import os
import re
import stat
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeAlias

import pandas as pd
import pyarrow as pa

from brote.data import limits, vocabulary
from brote.data.containers import typed
from brote.data.containers.delimited import open_text
from brote.data.containers.workbooks import workbook_rows
from brote.data.header import date_columns
from brote.data.options import Options
from brote.data.places import fold
from brote.data.sheet import Sheet, quoted
from brote.errors import InputError, suggest, system_reason
from brote.text import Text

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | pd.Series | IO[bytes] | IO[str]

_BLOCK = 8 * limits.MB
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_TABLES = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xlsm", ".xls", ".ods", ".parquet")
# zipfile raises RuntimeError for a password or an unknown method.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    pa.ArrowException,
    EOFError,
    OSError,
    RuntimeError,
    UnicodeError,
)


@dataclass(frozen=True)
class Opened:
    """`sheet(series)` is the table that holds a series: the same object for series that share one."""

    name: str
    sha256: str
    sheet: Callable[[str], Sheet]


@contextmanager
def open_source(source: Source, options: Options) -> Iterator[Opened]:
    if isinstance(source, pd.DataFrame | pd.Series):
        sheet = typed.from_frame(
            "DataFrame", source.to_frame(source.name or "count") if source.ndim == 1 else source
        )
        digest = hashlib.sha256(repr(sheet.header).encode())
        for cells in sheet.pieces(range(len(sheet.header))):
            digest.update(cells.codes.tobytes() + "\0".join(cells.texts).encode())
        yield Opened(sheet.name, digest.hexdigest(), lambda series: sheet)
        return
    with ExitStack() as stack:
        name, file = _seekable(source, stack)
        try:
            size = file.seek(0, os.SEEK_END)
            limits.check(name, size / limits.MB, limits.UNPACKED_BYTES // limits.MB, Text("MB"))
            sheet_of = _unpack(name, file, size, options, stack)
            file.seek(0)
            yield Opened(name, hashlib.file_digest(file, "sha256").hexdigest(), sheet_of)  # type: ignore[call-overload]
        except _DAMAGE as error:
            raise InputError(
                Text("{file} is damaged or incomplete ({reason}).", file=name, reason=str(error)),
                Text("Download or save it again."),
            ) from None


def _seekable(source: Any, stack: ExitStack) -> tuple[str, IO[bytes]]:
    if isinstance(source, str) and source == "-":
        name: str = Text("standard input")
        return name, _spool(name, getattr(sys.stdin, "buffer", sys.stdin), stack)
    if hasattr(source, "read"):
        name = Path(str(getattr(source, "name", "file"))).name
        return name, _spool(name, source, stack)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            Text("A series must be a path or a DataFrame, not {type}.", type=type(source).__name__)
        )
    if re.match(r"(https?|ftp)://", str(source)):
        raise InputError(
            Text("{file} is an address.", file=source), Text("Download the file, and give its path.")
        )
    path = Path(os.path.expanduser(source))
    try:
        mode = path.stat().st_mode
        if not (stat.S_ISREG(mode) or stat.S_ISFIFO(mode)):
            cause = (
                Text("{file} is a folder.", file=source)
                if stat.S_ISDIR(mode)
                else Text("{file} is not a file.", file=source)
            )
            raise InputError(cause, Text("Give a file."))
        file = stack.enter_context(path.open("rb"))
    except FileNotFoundError:
        beside = os.listdir(path.parent) if os.access(path.parent, os.R_OK) else []
        tables = sorted(name for name in beside if name.lower().endswith((*_TABLES, ".zip", ".gz")))
        raise InputError(Text("There is no file {file}.", file=source), suggest(path.name, tables)) from None
    except (OSError, ValueError) as error:
        raise InputError(
            Text("{file} cannot be read: {reason}.", file=source, reason=system_reason(error))
        ) from None
    name = path.name.encode(errors="replace").decode()
    return name, file if stat.S_ISREG(mode) else _spool(name, file, stack)


def _spool(name: str, stream: Any, stack: ExitStack) -> IO[bytes]:
    """A stream can be read only once, and the reader looks at the header first."""
    file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while block := stream.read(_BLOCK):
        file.write(block.encode() if isinstance(block, str) else block)
        limits.check(name, file.tell() / limits.MB, limits.UNPACKED_BYTES // limits.MB, Text("MB"))
    return file


def _unpack(
    name: str, file: IO[bytes], size: int, options: Options, stack: ExitStack
) -> Callable[[str], Sheet]:
    file.seek(0)
    magic = file.read(8)

    def rewound() -> IO[bytes]:
        file.seek(0)
        return file

    if magic.startswith(b"PAR1"):
        sheet = typed.from_parquet(name, file, size)
        return lambda series: sheet
    if magic.startswith(b"PK"):
        archive = stack.enter_context(zipfile.ZipFile(file))
        if not {"[Content_Types].xml", "content.xml"} & set(archive.namelist()):
            return _members(name, archive, options)
    unpack = next((opener for start, opener in _STREAMS.items() if magic.startswith(start)), None)
    return _contents(name, (lambda: unpack(rewound())) if unpack else rewound, file.tell, options)


def _contents(
    name: str, stream: Callable[[], IO[bytes]], packed: Callable[[], int], options: Options
) -> Callable[[str], Sheet]:
    """What one file holds, once any packing is off. `packed` gives the packed bytes read so far."""

    def blocks(limit: int = limits.UNPACKED_BYTES) -> Iterator[bytes]:
        file, unpacked = stream(), 0
        while block := file.read(_BLOCK):
            unpacked += len(block)
            limits.check_unpacked(name, unpacked, packed(), limit)
            yield block

    for _ in islice(blocks(), 2 * limits.ANY_RATIO_BYTES // _BLOCK):  # meet a bomb before parsing any of it
        pass
    magic = stream().read(4)
    if magic in (b"PK\3\4", b"\xd0\xcf\x11\xe0"):
        return _workbook(name, b"".join(blocks(limits.WORKBOOK_BYTES)), options)
    if magic == b"PAR1":
        content = b"".join(blocks(limits.WORKBOOK_BYTES))
        sheet = typed.from_parquet(name, io.BytesIO(content), len(content))
    else:
        sheet = open_text(name, blocks, options)
    return lambda series: sheet


def _members(name: str, archive: zipfile.ZipFile, options: Options) -> Callable[[str], Sheet]:
    files = {
        member.filename: member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith((".", "~$"))
    }
    # Ministries pack a dictionary and a read-me beside the data.
    tables = [
        n
        for n in files
        if n.lower().endswith(_TABLES)
        and not re.search("readme|l[eé]ame|diccion|dictionary|catalog|descriptor", n.lower())
    ]
    opened: dict[str, Callable[[str], Sheet]] = {}

    def sheet_of(series: str) -> Sheet:
        chosen = _choose(name, "files", files, tables or list(files), series, options)
        member = files[chosen]
        if member.flag_bits & 1:
            raise InputError(
                Text("{file} has a password.", file=name), Text("Unpack it, and give the file inside.")
            )
        limits.check_unpacked(name, member.file_size, member.compress_size)
        if chosen not in opened:
            inner = Options(
                encoding=options.encoding,
                separator=options.separator,
                sheet=None if len(files) > 1 else options.sheet,
            )
            opened[chosen] = _contents(
                name, lambda: archive.open(member), lambda: member.compress_size, inner
            )
        return opened[chosen](series)

    return sheet_of


def _workbook(name: str, content: bytes, options: Options) -> Callable[[str], Sheet]:
    rows = workbook_rows(name, content)
    sheets: dict[str, Sheet] = {}

    def load(title: str) -> Sheet:
        if title not in sheets:
            sheets[title] = typed.from_rows(name if len(rows) == 1 else f"{name} [{title}]", rows[title])
        return sheets[title]

    def has_dates(sheet: Sheet) -> bool:
        return len(sheet.sample) > 0 and (
            bool(date_columns(sheet.header)) or any(map(vocabulary.is_time, sheet.header))
        )

    def sheet_of(series: str) -> Sheet:
        filled = [] if options.sheet_of(series) else [title for title in rows if load(title).sample]
        likely = [title for title in filled if has_dates(load(title))] or filled
        return load(_choose(name, "sheets", rows, likely, series, options))

    return sheet_of


def _choose(
    name: str, what: str, parts: Collection[str], likely: list[str], series: str, options: Options
) -> str:
    if (asked := options.sheet_of(series)) and not (what == "files" and len(parts) == 1):
        likely = [part for part in parts if fold(asked) in (fold(part), fold(PurePosixPath(part).name))]
        if not likely:
            raise InputError(
                Text('{file} has no "{asked}" for --sheet.', file=name, asked=asked), suggest(asked, parts)
            )
    if not likely:
        raise InputError(Text("{file} holds no table with counts.", file=name))
    named = [part for part in likely if vocabulary.words(part) & vocabulary.aliases(series)]
    if len(likely) > 1 and len(named) != 1:
        raise InputError(
            Text("{file} has several files: {names}.", file=name, names=quoted(likely))
            if what == "files"
            else Text("{file} has several sheets: {names}.", file=name, names=quoted(likely)),
            Text("Choose with --sheet {series}=NAME.", series=series),
            choices=[{"sheet": {series: part}} for part in likely],
        )
    return (named or likely)[0]
