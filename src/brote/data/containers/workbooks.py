"""xlsx, xls and ods."""

import io
import json
import re
import subprocess
import sys
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

from brote.data import limits
from brote.errors import InputError
from brote.text import Text

_FILLED_CELL = re.compile(rb"""\br\s*=\s*["']([A-Z]{1,9})(\d{1,12})["'][^<>]{0,200}(?<!/)>""")


def workbook_rows(name: str, content: bytes) -> dict[str, list[list[Any]]]:
    """The rows of each visible sheet."""
    if content.startswith(b"PK"):
        _check_extent(name, content)
    program = [sys.executable, "-P", str(Path(__file__).with_name("workbook_process.py")), str(limits.CELLS)]
    seconds = 30 + 10 * len(content) / limits.MB  # a sound workbook takes about one for each MB
    with suppress(subprocess.SubprocessError):
        return json.loads(
            subprocess.run(program, input=content, capture_output=True, timeout=seconds, check=True).stdout
        )
    raise InputError(
        Text(
            "{file} cannot be opened as a workbook: it is damaged, has a password, or has more than {most} "
            "cells.",
            file=name,
            most=limits.CELLS,
        ),
        Text("Save the sheet as CSV."),
    )


def _check_extent(name: str, content: bytes) -> None:
    """The parser fills the whole rectangle up to the farthest cell, so one stray cell can take all memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        unpacked = sum(member.file_size for member in archive.infolist())
        limits.check_unpacked(name, unpacked, len(content), limits.WORKBOOK_BYTES)
        if any(member.header_offset < 0 for member in archive.infolist()):
            raise zipfile.BadZipFile("a part starts before the file does")
        for member in (member for member in archive.namelist() if member.endswith(".xml")):
            letters, rows = set(), 0
            for cell in _FILLED_CELL.finditer(archive.read(member)):
                letters.add(cell[1])
                rows = max(rows, int(cell[2]))
            columns = (sum((c - ord("A") + 1) * 26**i for i, c in enumerate(word[::-1])) for word in letters)
            limits.check(
                name, rows * max(columns, default=0), limits.CELLS, "cells in a sheet, up to the farthest"
            )
