"""Text files with any common separator and encoding, read a block at a time."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from functools import cache
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.csv as arrow_csv

from brote.data import limits
from brote.data.containers.encodings import Blocks, cell_decoder, whole_lines
from brote.data.dates import is_written_date
from brote.data.header import SEARCHED_ROWS, find_header
from brote.data.numbers import is_number
from brote.data.options import Options
from brote.data.sheet import SAMPLE_ROWS, Cells, Sheet, clean
from brote.data.vocabulary import is_remark, is_time
from brote.errors import InputError
from brote.text import Text

_SEPARATORS = ("\t", ";", "|", ",")  # on a tie the earlier wins: commas also occur inside numbers
_SAMPLE_CELLS = 50_000


def open_text(name: str, raw: Blocks, options: Options) -> Sheet:
    with closing(whole_lines(name, raw, options.encoding)) as blocks:
        head = next(blocks, b"")
    _refuse_other_formats(name, head)
    decode, notes = cell_decoder(name, head)
    tidy = cache(lambda cell: clean(decode(cell.encode("latin-1"))))
    separator, rewrite = _dialect(head, options.separator)
    rows, ends, size = [], [0], 0
    for line, row in islice(_rows(name, rewrite(head), separator, 0), SEARCHED_ROWS + SAMPLE_ROWS):
        limits.check(name, len(row), limits.COLUMNS, Text("columns"))
        rows.append([cell if cell.isdecimal() else tidy(cell) for cell in row])
        ends.append(line)
        if (size := size + len(row)) > _SAMPLE_CELLS and len(rows) > 20:
            break
    skipped, header = find_header(rows)
    widths = Counter(len(row) for row in rows[skipped:] if any(row))
    first = [row[0] for row in rows[skipped : skipped + 3] if row]
    numbered = first == ["1", "2", "3"] or (all(map(is_written_date, first)) and not is_time(header[0]))
    if first and numbered and set(widths) == {len(header) + 1} and rows[skipped][-1]:
        header = ["", *header]  # R writes no heading over its row names
    width = len(header)

    def pieces(columns: Sequence[int]) -> Iterator[Cells]:
        line = ends[skipped]
        for number, block in enumerate(whole_lines(name, raw, options.encoding)):
            block = rewrite(block)
            if number == 0:
                block = b"".join(block.split(b"\n", line)[line:])
            lines = block.count(b"\n")
            cells = _read_regular(
                block, separator, width=width, columns=columns, first=line, lines=lines, decode=decode
            )
            yield cells or _read_ragged(
                name, block, separator=separator, header=header, columns=columns, first=line, decode=decode
            )
            line += lines

    sample = [(row + [""] * width)[:width] for row in rows[skipped:] if any(row)]
    return Sheet(name, header, sample, pieces, separator, tuple(notes))


def _refuse_other_formats(name: str, head: bytes) -> None:
    start = head[:4096].lstrip().lower()
    if not start:
        raise InputError(Text("{file} is empty.", file=name))
    if start.startswith(b"version https://git-lfs"):
        raise InputError(
            Text("{file} is a Git LFS pointer, not the data.", file=name), Text("Download the file itself.")
        )
    kinds = {
        Text("a PDF"): rb"%pdf",
        Text("a web page or XML"): rb"<(!doctype|html|\?xml|table)",
        "JSON": rb'\[\s*[{\[]|\{\s*"',
    }
    kind = next((kind for kind, pattern in kinds.items() if re.match(pattern, start)), None)
    if kind or len(re.findall(rb"[\0-\x08]", start)) > 2 + len(start) / 200:
        raise InputError(
            Text("{file} is {kind}, and not a table that brote reads.", file=name, kind=kind)
            if kind
            else Text("{file} is not text, and not a table that brote reads.", file=name),
            Text("Give CSV, xlsx, xls, ods or Parquet, as it is or in a zip or gz."),
        )


def _dialect(head: bytes, given: str | None) -> tuple[str, Callable[[bytes], bytes]]:
    """The separator, and what must be done to a block before it is split."""
    lines = [line for line in head[: 2 * limits.MB].split(b"\n", 200)[:200] if line.strip()]
    lines = [line for line in lines if not line.startswith(b"##")] or lines
    if given not in (None, "space", " "):
        return "\t" if given == "tab" else str(given), bytes
    if declared := re.fullmatch(rb'"?sep=([,;|\t])"?', lines[0] if lines else b""):
        return declared[1].decode(), bytes

    def agreement(separator: str, rewrite: Callable[[bytes], bytes]) -> int:
        text = rewrite(b"\n".join(lines)).decode("latin-1")
        with suppress(csv.Error):
            widths = Counter(
                map(len, csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True))
            )
            return max((rows for width, rows in widths.items() if width > 1), default=0)
        return 0

    if not given:
        for rewrite in (bytes, _unwrap):
            separator = max(_SEPARATORS, key=lambda separator: agreement(separator, rewrite))
            if agreement(separator, rewrite) >= min(max(2, len(lines) / 3), len(lines)):
                return separator, rewrite
    numbers = sum(is_number(line.split()[-1].decode("latin-1")) for line in lines)
    spaced = agreement("\t", _spaces_to_tabs) >= 0.9 * len(lines) and 2 * numbers >= len(lines)
    return ("\t", _spaces_to_tabs) if given or spaced else (",", bytes)


def _unwrap(block: bytes) -> bytes:
    """A spreadsheet that opened the file as one column saves each line in quotes."""
    return re.sub(rb'(?m)^"(.*)"$', lambda line: line[1].replace(b'""', b'"'), block)


def _spaces_to_tabs(block: bytes) -> bytes:
    return b"\n".join(b"\t".join(re.findall(rb'"[^"]*"|\S+', line)) for line in block.split(b"\n"))


def _rows(name: str, block: bytes, separator: str, first: int) -> Iterator[tuple[int, list[str]]]:
    """Each row with its last line. Latin-1 carries the bytes through unchanged."""
    reader = csv.reader(io.StringIO(block.decode("latin-1")), delimiter=separator, skipinitialspace=True)
    line = first
    mark = re.escape(separator)
    swallowed = re.compile(rf"\n[^\n]*\d{mark}\S|{mark}[\d/-]+\n")  # other rows, inside one cell
    try:
        for row in reader:
            several_lines = first + reader.line_num > line + 1 or (row and row[-1].endswith("\n"))
            if several_lines and any(swallowed.search(cell) for cell in row):
                raise csv.Error
            line = first + reader.line_num
            yield line, row
    except csv.Error:
        raise InputError(
            Text("{file}, line {line:d}: a quotation mark is never closed.", file=name, line=line + 1),
            Text("Close it or remove it."),
        ) from None


def _read_regular(
    block: bytes,
    separator: str,
    *,
    width: int,
    columns: Sequence[int],
    first: int,
    lines: int,
    decode: Callable[[bytes], str],
) -> Cells | None:
    """The quick way, for a block in which every line is a row of the header's width."""
    names = [str(column) for column in columns]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(block),
            arrow_csv.ReadOptions(
                column_names=[*map(str, range(width))], use_threads=False, block_size=len(block) + 1
            ),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(include_columns=names, column_types=dict.fromkeys(names, pa.binary())),
        )
    except pa.ArrowInvalid:
        return None
    if table.num_rows != lines or not lines:
        return None
    encoded = pa.concat_arrays(
        [chunk for column in table.columns for chunk in column.chunks]
    ).dictionary_encode()
    distinct = encoded.dictionary.to_numpy(zero_copy_only=False)
    texts = np.array([cell.decode() if cell.isdigit() else clean(decode(cell)) for cell in distinct], object)
    codes = encoded.indices.to_numpy().reshape(len(columns), lines).T
    return Cells(codes, texts, np.arange(first + 1, first + 1 + lines), tuple(columns))


def _read_ragged(
    name: str,
    block: bytes,
    *,
    separator: str,
    header: list[str],
    columns: Sequence[int],
    first: int,
    decode: Callable[[bytes], str],
) -> Cells:
    """Short rows are padded. A long row is refused, since its cells may have slid to other columns."""
    rows, lines = [], []
    for line, row in _rows(name, block, separator, first):
        if any(cell.strip() for cell in row[len(header) :]):
            if is_remark(row[0]) or not any(map(is_number, row[1:])):
                continue
            raise InputError(
                Text(
                    "{file}, line {line:d}: the row has {count} cells and the header has {width}.",
                    file=name,
                    line=line,
                    count=len(row),
                    width=len(header),
                ),
                Text(
                    'Put quotes around any cell that holds a "{separator}", or give --separator.',
                    separator=separator,
                ),
            )
        if row:
            rows.append(row)
            lines.append(line)
    limits.check(name, len(rows) * len(columns), limits.CELLS, Text("cells"))
    return Cells.of(rows, lines, columns, lambda cell: clean(decode(cell.encode("latin-1"))))
