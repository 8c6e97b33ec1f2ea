"""Many regions into one folder, doing only what an earlier or interrupted run has not done."""

import hashlib
import json
import os
import re
import shutil
import unicodedata
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import brote
from brote.errors import InputError, reason_of
from brote.inference import Progress
from brote.model import Model
from brote.runs.folder import write_files
from brote.runs.workers import map_tasks
from brote.text import Text

STAMP = "summary.json"  # written last: a region's fingerprint, its files, and its line in the overview


def folder_names(regions: Sequence[str]) -> dict[str, str]:
    """Names that are safe and distinct on any file system, whatever the regions are called."""
    names: dict[str, str] = {}
    taken = {"con", "prn", "aux", "nul", "", *(f"{port}{n}" for port in ("com", "lpt") for n in range(10))}
    for region in regions:
        plain = unicodedata.normalize("NFKD", region).encode("ascii", "ignore").decode()
        name = re.sub(r"[^a-z0-9]+", "-", plain.lower()).strip("-")[:60]
        if name in taken:
            name = f"{name or 'region'}-{hashlib.sha256(region.encode()).hexdigest()[:8]}"
        taken.add(name)
        names[region] = name
    return names


def fingerprint(task: Any) -> str:
    """A digest of all that a task's result depends on. The same content always gives the same digest."""
    digest, seen = hashlib.sha256(brote.__version__.encode()), set()

    def add(item: Any) -> None:
        if isinstance(item, str | int | float | None):  # most items are
            digest.update(repr(item).encode())
        elif isinstance(item, Model):
            digest.update(item.to_toml().encode())
        elif is_dataclass(item):
            if id(item) not in seen:  # the origins of one region share their counts
                seen.add(id(item))
                # The inputs' checksums are of whole files, which change whenever any region does.
                add([getattr(item, one.name) for one in fields(item) if one.compare and one.name != "inputs"])
        elif isinstance(item, pd.DataFrame):
            for _, column in item.items():
                values = np.asarray(column.array)
                add("\0".join(map(str, values.tolist())).encode() if values.dtype == object else values)
        elif isinstance(item, bytes):
            digest.update(item)
        elif isinstance(item, np.ndarray):
            digest.update(item.tobytes())
        elif isinstance(item, Mapping):
            add(list(item.items()))
        elif isinstance(item, frozenset):
            add(sorted(item))
        elif isinstance(item, list | tuple):
            for part in item:
                add(part)
        else:
            digest.update(repr(item).encode())
        digest.update(b"\0")

    add(task)
    return digest.hexdigest()


def _finished(folder: Path, digest: str) -> dict[str, Any] | None:
    """The stamp of a region's folder, if it is whole and made from the same task."""
    with suppress(OSError, ValueError, KeyError, TypeError, AttributeError):
        stamp = json.loads((folder / STAMP).read_text(encoding="utf-8"))
        sizes = stamp["files"].items()
        if stamp["fingerprint"] == digest and all(
            (folder / name).stat().st_size == size for name, size in sizes
        ):
            return stamp
    return None


def _link_or_copy(source: str, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copy2(source, target)


def run_regions(
    work: Callable[[Any], tuple[dict[str, bytes], Any]],
    task_of: Callable[[str], Any],
    names: Mapping[str, str],
    draft: Path,
    earlier: Path,
    *,
    jobs: int | None,
    scheduler: str | None,
    progress: Progress,
) -> tuple[dict[str, Any], dict[str, str]]:
    """Fill `draft/NAME` for each region. Give the summaries, and the reasons of those that failed.

    `work` turns a task into files and a summary, so that workers need no disk in common. Regions that are
    already in `draft` or `earlier` are kept.
    """
    summaries: dict[str, Any] = {}
    failed: dict[str, str] = {}
    sent: list[tuple[str, str]] = []
    draft.mkdir(parents=True, exist_ok=True)

    def report() -> None:
        done = len(summaries) + len(failed)
        progress(Text("Working on {count} regions", count=len(names)), done, len(names))

    def missing() -> Iterator[Any]:
        for region, name in names.items():
            report()
            try:
                task = task_of(region)
            except InputError as error:
                failed[region] = error.text
                continue
            digest = fingerprint(task)
            if not (stamp := _finished(draft / name, digest)):
                shutil.rmtree(draft / name, ignore_errors=True)
                if stamp := _finished(earlier / name, digest):
                    shutil.copytree(earlier / name, draft / name, copy_function=_link_or_copy)
            if stamp:
                summaries[region] = stamp["summary"]
            else:
                sent.append((region, digest))
                yield task

    for index, result in map_tasks(work, missing(), jobs=jobs, scheduler=scheduler):
        region, digest = sent[index]
        if isinstance(result, Exception):
            failed[region] = reason_of(result)
        else:
            files, summaries[region] = result
            sizes = {name: len(content) for name, content in files.items()}
            stamp = {"fingerprint": digest, "files": sizes, "summary": summaries[region]}
            write_files(files | {STAMP: json.dumps(stamp).encode()}, draft / names[region])
        report()
    for stale in {path.name for path in draft.iterdir()} - {names[region] for region in summaries}:
        shutil.rmtree(draft / stale, ignore_errors=True)
    return (
        {region: summaries[region] for region in names if region in summaries},
        {region: failed[region] for region in names if region in failed},
    )
