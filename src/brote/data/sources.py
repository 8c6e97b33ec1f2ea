"""The files that a series comes in: one, several, a folder or a pattern."""

import glob
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from brote.data import limits
from brote.data.containers import Source
from brote.errors import InputError
from brote.text import Text

Sources: TypeAlias = Source | Sequence[Source]

SUFFIXES = {".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet", ".zip", ".gz", ".bz2", ".xz"}
_BESIDE = re.compile("readme|l[eé]ame|licen[cs]|diccion|dictionary|catalog|descriptor")


def data_files(folder: Path, called: str) -> list[Path]:
    """Return the files of counts in a folder, in order of name."""
    files = [
        path
        for path in sorted(folder.iterdir())
        if path.suffix.lower() in SUFFIXES
        and path.name[0] not in ".~"
        and not _BESIDE.search(path.name.lower())
    ]
    if not 0 < len(files) <= limits.FILES:
        raise InputError(
            Text("{called} holds {count} data files.", called=called, count=len(files)),
            Text("Put 1 to {most} there.", most=limits.FILES),
        )
    return files


def expand(series: str, given: Sources) -> list[Source]:
    """Return each file of a series once."""
    found: dict[object, Source] = {}
    for source in given if isinstance(given, list | tuple) else [given]:
        if isinstance(source, str | os.PathLike):
            found |= {os.path.abspath(path): path for path in _paths(source)}
        elif isinstance(source, pd.DataFrame | pd.Series) or hasattr(source, "read"):
            found[id(source)] = source
        else:
            raise InputError(
                Text(
                    '"{series}" is not an option of read, and its value is not a path or a DataFrame.',
                    series=series,
                )
            )
    if not found:
        raise InputError(Text('"{series}" has no files.', series=series), Text("Give at least one."))
    limits.check(f'"{series}"', len(found), limits.FILES, Text("files"))
    return list(found.values())


def _paths(source: str | os.PathLike[str]) -> Sequence[str | os.PathLike[str]]:
    path = os.path.expanduser(source)
    if os.path.isdir(path):
        return data_files(Path(path), Text("The folder {file}", file=source))
    if os.path.lexists(path) or not re.search(r"[*?\[]", path) or "://" in path:
        return [source]
    if matches := [match for match in sorted(glob.glob(path)) if os.path.isfile(match)]:
        return matches
    raise InputError(Text("No file matches {file}.", file=source), Text("Check the folder and the pattern."))
