"""Containers whose cells have types: workbooks, Parquet and DataFrames."""

import datetime as dt
import re
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd

from brote.data import limits
from brote.data.header import SEARCHED_ROWS, find_header
from brote.data.sheet import SAMPLE_ROWS, Cells, Sheet, clean
from brote.text import Text

_BATCH_ROWS = 250_000


def as_text(value: Any) -> str:
    """A typed cell as text that can be read only one way."""
    if isinstance(value, str):
        return value
    if value is None or value is pd.NaT or value is pd.NA:
        return ""
    if isinstance(value, float | np.floating):
        text = repr(float(value)).removesuffix(".0").replace("nan", "")
        return f"{text}0" if re.fullmatch(r"-?\d+\.\d{3}", text) else text  # 1.234 could be thousands
    if isinstance(value, dt.date):
        return value.isoformat()[:10]
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def from_rows(name: str, values: Sequence[Sequence[Any]]) -> Sheet:
    rows = [[*map(as_text, row)] for row in values]
    head = [[*map(clean, row)] for row in rows[: SEARCHED_ROWS + SAMPLE_ROWS]]
    skipped, header = find_header(head)

    def pieces(columns: Sequence[int]) -> Iterator[Cells]:
        yield Cells.of(rows[skipped:], range(skipped + 1, len(rows) + 1), columns)

    return Sheet(name, header, [row for row in head[skipped:] if any(row)], pieces)


def from_frame(name: str, frame: pd.DataFrame) -> Sheet:
    frame = _with_index(frame)
    if isinstance(frame.columns, pd.RangeIndex):  # read with header=None
        return from_rows(name, frame.to_numpy(object).tolist())
    return _from_batches(name, frame, lambda columns: iter([frame.iloc[:, list(columns)]]))


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    says_nothing = frame.index.names == [None] and pd.api.types.is_integer_dtype(frame.index)
    return (
        frame
        if says_nothing
        else frame.reset_index(names=[n or "" for n in frame.index.names], allow_duplicates=True)
    )


def _from_batches(
    name: str, head: pd.DataFrame, batches: Callable[[Sequence[int]], Iterator[pd.DataFrame]]
) -> Sheet:
    limits.check(name, head.shape[1], limits.COLUMNS, Text("columns"))
    header = [
        clean("_".join(filter(None, map(as_text, c))) if isinstance(c, tuple) else as_text(c)) for c in head
    ]

    def cells(frame: pd.DataFrame, first: int, columns: Sequence[int]) -> Cells:
        codes, texts = np.empty(frame.shape, np.int32), [""]
        for index, (_, column) in enumerate(frame.items()):
            try:
                ids, values = pd.factorize(column)
            except (TypeError, NotImplementedError):  # cells that hold lists
                ids, values = pd.factorize(column.map(str))
            codes[:, index] = np.where(ids < 0, 0, ids + len(texts))
            texts += [clean(as_text(value)) for value in values]
        return Cells(codes, np.array(texts, object), np.arange(first, first + len(frame)), tuple(columns))

    def pieces(columns: Sequence[int]) -> Iterator[Cells]:
        line = 2
        for frame in batches(columns):
            yield cells(frame, line, columns)
            line += len(frame)

    first = cells(head[: SAMPLE_ROWS if len(header) < 100 else 20], 2, range(len(header)))
    return Sheet(name, header, first.texts[first.codes].tolist(), pieces)


def from_parquet(name: str, file: IO[bytes], size: int) -> Sheet:
    import pyarrow.parquet

    parquet = pyarrow.parquet.ParquetFile(file)
    about = parquet.metadata
    limits.check(name, about.num_rows, limits.PEOPLE, Text("rows"))
    limits.check_unpacked(
        name, sum(about.row_group(g).total_byte_size for g in range(about.num_row_groups)), size
    )
    names = parquet.schema_arrow.names

    def batches(columns: Sequence[int], rows: int = _BATCH_ROWS) -> Iterator[pd.DataFrame]:
        for batch in parquet.iter_batches(rows, columns=[names[c] for c in columns]):
            yield batch.replace_schema_metadata().to_pandas()

    head = next(batches(range(len(names)), SAMPLE_ROWS), pd.DataFrame(columns=names))
    return _from_batches(name, head.rename(columns={"__index_level_0__": ""}), batches)
