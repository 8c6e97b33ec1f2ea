"""The CSV files that brote writes, and their way back."""

import os
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

TEXT_COLUMNS = ("region", "location", "name", "series", "target", "scenario", "quantity", "model_id", "code")
WIDE, CELLS_AT_ONCE = 1000, 500_000
FEW_ROWS = 5000  # up to so many, Python joins the cells in less time than Arrow takes to start

# A spreadsheet runs a cell that starts with one of these. An apostrophe in front makes it text, and text
# that already looks guarded gets one more, so that taking one off is exact.
_RUNS = re.compile(r"'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# pandas reads floats exactly from 3.1, and before that only on request.
_EXACT = {"float_precision": "round_trip"} if pd.__version__.startswith(("2.", "3.0.")) else {}


def _cell(value: object) -> str:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    text = str(value.date() if isinstance(value, pd.Timestamp) else value)
    if _RUNS.match(text) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    # Semicolons and tabs are quoted too: a spreadsheet set to split on them would start a new cell there.
    return '"' + text.replace('"', '""') + '"' if re.search(r'[",;\t\r\n]', text) else text


def _cells(values: pd.Index | np.ndarray) -> Sequence[str]:
    """Numbers and dates need no guard, and are most of what is written."""
    if values.dtype == np.float64:
        return [repr(value).removesuffix(".0") for value in values.tolist()]
    if isinstance(values.dtype, np.dtype) and values.dtype.kind == "M":
        return _dates(np.asarray(values, "datetime64[D]").tobytes())
    return list(map(_cell, values.tolist()))


@lru_cache(8)
def _dates(days: bytes) -> tuple[str, ...]:
    """ISO dates. Thousands of regions have the same ones."""
    return tuple(np.datetime_as_string(np.frombuffer(days, "datetime64[D]")).tolist())


def unguard(text: str) -> str:
    """Take off the apostrophe that `to_csv` put in front of a formula."""
    return text[1:] if text.startswith("'") and _RUNS.match(text) else text


def csv_blocks(frame: pd.DataFrame) -> Iterator[str]:
    """`to_csv` in pieces. A table that ends in thousands of columns of numbers goes a few rows at a time."""
    head = max((i + 1 for i, kind in enumerate(frame.dtypes) if kind != np.float64), default=0)
    width = frame.shape[1] - head
    if width < WIDE or not head:
        yield to_csv(frame)
        return
    yield to_csv(frame[:0])
    heads = _lines(frame.iloc[:, :head])
    numbers, comma = frame.iloc[:, head:].to_numpy(), pa.scalar(",", pa.large_string())
    for first in range(0, len(frame), rows := -(-CELLS_AT_ONCE // width)):
        block = numbers[first : first + rows]
        cells = pa.array(block.ravel(), from_pandas=True).cast(pa.large_string()).fill_null("")
        tails = pc.binary_join(pa.LargeListArray.from_arrays(np.arange(len(block) + 1) * width, cells), comma)
        for row, tail in enumerate(tails.to_pylist(), first):
            yield f"{heads[row]},{tail}\n"


def to_csv(frame: pd.DataFrame) -> str:
    """CSV with ISO dates, whole numbers without ".0", and no cell that a spreadsheet would run."""
    header = ",".join(_cell(str(name)) for name in frame.columns) + "\n"
    return header if frame.empty else header + "\n".join(_lines(frame)) + "\n"


def _lines(frame: pd.DataFrame) -> list[str]:
    missing = '""' if frame.shape[1] == 1 else ""  # a lone empty cell would be a blank line
    few, columns = len(frame) <= FEW_ROWS, []
    for _, column in frame.items():
        plain = few and (column.dtype == "str" or getattr(column.dtype, "char", "") in ("d", "l", "q", "M"))
        codes, values = pd.factorize(np.asarray(column.array) if plain else column)
        cells, codes = [*_cells(values), missing], np.where(codes < 0, len(values), codes)
        columns.append(
            np.array(cells, object)[codes].tolist() if few else pa.array(cells, pa.large_string()).take(codes)
        )
    if few:
        return list(map(",".join, zip(*columns, strict=True)))
    return pc.binary_join_element_wise(*columns, pa.scalar(",", pa.large_string())).to_pylist()


def from_csv(path: str | os.PathLike[str] | IO[bytes], text: Sequence[str] = ()) -> pd.DataFrame:
    """Undo `to_csv`. Only an empty cell is missing, and names such as "NA" or "09" stay text.

    `text` names any further columns of names.
    """
    text = (*TEXT_COLUMNS, *text)
    frame = pd.read_csv(
        path,
        encoding="utf-8-sig",
        dtype=dict.fromkeys(text, str),
        keep_default_na=False,
        na_values=[""],
        low_memory=False,
        **_EXACT,
    )
    for name, column in frame.items():
        if pd.api.types.is_numeric_dtype(column):
            continue
        values = [value for value in column.dropna().unique() if isinstance(value, str)]
        if values and name not in text and all(re.fullmatch(r"\d{4}-\d\d-\d\d", v) for v in values):
            frame[name] = pd.to_datetime(column, format="%Y-%m-%d").astype("datetime64[ns]")
        elif guarded := {value: unguard(value) for value in values if unguard(value) != value}:
            frame[name] = column.replace(guarded)
    return frame.rename(columns=unguard)
