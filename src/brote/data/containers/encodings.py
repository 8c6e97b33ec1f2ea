"""From a text file's bytes to whole lines, and from a cell's bytes to text."""

import codecs
import re
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress

from brote.data import limits
from brote.errors import InputError
from brote.text import Text

Blocks = Callable[[], Iterator[bytes]]

_CODE_PAGES = ("cp1252", "mac_roman", "cp850")  # of Windows, old Macs and DOS, in western languages
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def whole_lines(name: str, raw: Blocks, encoding: str | None) -> Generator[bytes, None, None]:
    """Blocks of whole rows, with "\\n" for every line ending, in an encoding that extends ASCII."""
    rest, decoder = b"", None
    for number, block in enumerate(raw()):
        if number == 0 and (encoding := encoding or _wide_encoding(block)):
            decoder = codecs.getincrementaldecoder(encoding)()
        try:
            block = decoder.decode(block).encode() if decoder else block
        except UnicodeError:
            raise InputError(
                Text("{file} is not {encoding} text.", file=name, encoding=encoding),
                Text("Save it as CSV UTF-8, or give --encoding."),
            ) from None
        block = rest + block if number else block.removeprefix(codecs.BOM_UTF8)
        held = b"\r" * block.endswith(b"\r")  # it may be half of a "\r\n"
        if b"\r" in block:
            block = (
                block.removesuffix(held)
                .replace(b"\r\r\n", b"\n")
                .replace(b"\r\n", b"\n")
                .replace(b"\r", b"\n")
            )
        end = _end_of_rows(block) if len(block) > limits.MB else 0  # a small file is one block
        rest = block[end:] + held
        limits.check(name, len(rest) / limits.MB, limits.LINE_BYTES // limits.MB, Text("MB on one line"))
        if end:
            yield block[:end]
    if rest := rest.rstrip(b"\r\n\x1a\0"):
        yield rest + b"\n"


def _end_of_rows(block: bytes) -> int:
    """The last line ending that is not inside a quoted cell."""
    end = block.rfind(b"\n") + 1
    quote = block.rfind(b'"', max(0, end - 10_000), end)
    if quote >= 0 and block.count(b'"', 0, end) % 2:
        return block.rfind(b"\n", 0, quote) + 1
    return end


def _wide_encoding(block: bytes) -> str | None:
    if marked := next((name for mark, name in _MARKS.items() if block.startswith(mark)), None):
        return marked
    even, odd = block[0:400:2], block[1:400:2]
    if 2 * odd.count(0) > len(odd) > 1 and 0 not in even:
        return "utf-16-le"
    return "utf-16-be" if 2 * even.count(0) > len(even) > 1 and 0 not in odd else None


def cell_decoder(name: str, head: bytes) -> tuple[Callable[[bytes], str], list[Text]]:
    """UTF-8, with a code page for the bytes that are not: ministries join pieces in different encodings."""
    runs = re.findall(r"[^\0-\x7f]+", head[: limits.MB].decode("utf-8", "surrogateescape"))
    runs = [run for run in runs if re.search("[\udc80-\udcff]", run)][:2000]
    if 10 * sum(len(run) >= 3 for run in runs) > len(
        runs
    ):  # western words seldom have three accents in a row
        raise InputError(
            Text("{file} is neither UTF-8 nor in a western code page.", file=name),
            Text("Save it as CSV UTF-8, or name its encoding, as in --encoding cp1251 or --encoding gbk."),
        )
    stray = re.sub("[^\udc80-\udcff]", "", "".join(runs)).encode("utf-8", "surrogateescape")
    page = max(
        _CODE_PAGES, key=lambda page: sum(c in "áéíóúñüãçÁÉÍÓÚÑÃÇ" for c in stray.decode(page, "replace"))
    )
    letters = {0xDC00 + byte: bytes([byte]).decode(page, "replace") for byte in range(128, 256)}

    def decode(cell: bytes) -> str:
        if cell.isascii():
            return cell.decode()
        text = cell.decode("utf-8", "surrogateescape").translate(letters)
        if "Ã" in text or text.startswith("ï»¿"):  # UTF-8 that was once opened as Windows text
            with suppress(UnicodeError):
                return b"".join(c.encode("cp1252" if ord(c) > 255 else "latin-1") for c in text).decode()
        return text

    note = Text("The file is not UTF-8, and is read as {page}; --encoding changes that.", page=page)
    return decode, [note] if runs else []
