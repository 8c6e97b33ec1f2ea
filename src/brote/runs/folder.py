"""A record as the files of a run folder, and back."""

import io
import json
import zipfile
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from brote.chance.past import from_names
from brote.data import DAY_ZERO, from_csv, to_csv
from brote.data.counts import table_to_csv
from brote.errors import InputError
from brote.inference import Diagnostics, Fit
from brote.model import parse_model
from brote.model.source import read_text
from brote.runs.netcdf import posterior_bytes, read_posterior
from brote.runs.record import Record
from brote.text import Text, from_json, to_json

FORMAT = 3  # the newest. A run is written in the oldest format that holds all of it.
PACKED = "tables.zip"  # format 3: every table but those that stay LOOSE
LOOSE = ("forecast.csv", "direction.csv", "nowcast.csv")
MOST_PACKED = 200_000_000  # bytes, once unpacked
TABLES = ("parameters", "fitted", "curves", "key_dates", "quality")
OPTIONAL_TABLES: tuple[str, ...] = ("forecast", "outlook", "weights", "track_record", "nowcast", "direction")
OPTIONAL_TABLES += ("fitted_by_group", "forecast_by_group")
_INTERVAL = "median low high"
COLUMNS = {
    "data": "region series date days count kind",
    "parameters": f"name {_INTERVAL}",
    "fitted": "region series date days observed expected low high",
    "fitted_by_group": "region series date days observed expected low high out_of",
    "curves": f"name date {_INTERVAL}",
    "key_dates": "date name transmission reporting",
    "quality": "series wape coverage_95",
    "outlook": f"series first last previous {_INTERVAL}",
    "direction": "region series chance_growing verdict",
    "weights": "series member weight",
    "track_record": "series forecasts relative_wis coverage_95 wape",
    "nowcast": "series date reported expected low high",
}
HUBVERSE = "reference_date target horizon target_end_date location output_type output_type_id value"
PROVENANCE = ("seed", "versions", "inputs", "options", "seconds")
_FACTS = ("region", "country", "model_name", "simulated", "dated", "labels")
_LATER_FACTS = ("disease", "code", "population", "correlation", "last_used")  # not in every folder
_TEXT = {"region", "series", "name", "kind", "member", "target", "location", "output_type", "verdict"}
_WHOLE = {"days", "horizon", "forecasts"}
_DATES = {"date", "first", "last", "reference_date", "target_end_date"}


def as_json(content: dict[str, Any]) -> bytes:
    return (json.dumps(content, indent=1, ensure_ascii=False, allow_nan=False) + "\n").encode()


def record_files(record: Record, packed: bool = False) -> dict[str, bytes]:
    """Every file but the report, by its path in the folder. `packed`, it takes a quarter of the disk."""
    fit, reason = record._fit, record.diagnostics["reason"]
    first = fit and fit.model.format == 1 and fit.past is None and record.period == "week" and not record.by
    run = {
        "format": 3 if packed else 1 if first else 2,
        **({"by": record.by} if record.by else {}),
        **{name: getattr(record, name) for name in (*_FACTS, *_LATER_FACTS)},
        **record.provenance,
        "diagnostics": {**record.diagnostics, "reason": reason and str(reason)},
        "reason": reason and to_json(reason),
        "notes": [to_json(note) for note in record.notes],
        "warnings": [to_json(warning) for warning in record.warnings],
        "last_day": fit and fit.last_day,
        "best": record.best,
    }
    tables = {name: getattr(record, name) for name in (*TABLES, *OPTIONAL_TABLES)}
    tables |= {f"members/{name}": table for name, table in record.members.items()}
    files = {
        "data.csv": table_to_csv(record.data, record.dated).encode(),
        **{f"{name}.csv": to_csv(table).encode() for name, table in tables.items() if table is not None},
    }
    return {
        "run.json": as_json(run),
        **({"model.toml": fit.model.to_toml().encode(), "posterior.nc": posterior_bytes(fit)} if fit else {}),
        **(_pack(files) if packed else files),
    }


def _pack(files: Mapping[str, bytes]) -> dict[str, bytes]:
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in files.items():
            if name not in LOOSE:  # a ZipInfo has no time, so the same run gives the same bytes
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
    return {PACKED: buffer.getvalue()} | {name: files[name] for name in LOOSE if name in files}


def _unpack(path: Path) -> dict[str, bytes]:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(one.file_size for one in archive.infolist()) <= MOST_PACKED:
                return {name: archive.read(name) for name in archive.namelist()}
    except (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        pass
    raise InputError(
        Text("{file} is missing or damaged.", file=path), Text("Restore it, or make the run again.")
    )


def write_files(files: dict[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def read_description(folder: Path) -> dict[str, Any]:
    """A folder's run.json, if this brote can read it."""
    path = folder / "run.json"
    try:
        run = json.loads(path.read_text(encoding="utf-8-sig"))
        newer = run["format"] > FORMAT
    except OSError:
        raise InputError(
            Text("{folder} is not a run folder: it has no run.json.", folder=folder),
            Text("Give the -o of a fit or forecast."),
        ) from None
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(
            Text("{file} is damaged.", file=path), Text("Restore it, or make the run again.")
        ) from None
    if newer:
        raise InputError(
            Text(
                "{file} has format {format}, and this brote reads up to {other}.",
                file=path,
                format=str(run["format"]),
                other=FORMAT,
            ),
            Text("Upgrade brote."),
        )
    return run


def read_table(path: Path, by: Sequence[str] = (), content: bytes | None = None) -> pd.DataFrame:
    """With the types that it was written from, which a CSV of whole numbers or no rows does not show."""
    groups = [*by, "group"]
    table = from_csv(path if content is None else io.BytesIO(content), groups)
    table = table.fillna(dict.fromkeys(groups, ""))
    if "date" in table and pd.api.types.is_integer_dtype(table["date"]):
        table["date"] = pd.Timestamp(DAY_ZERO) + pd.to_timedelta(table["date"], unit="D")
    if missing := [name for name in COLUMNS.get(path.stem, HUBVERSE).split() if name not in table]:
        raise InputError(
            Text('{file} has lost its column "{name}".', file=path, name=missing[0]),
            Text("Restore it, or make the run again."),
        )
    kinds = {str: {*_TEXT, *groups}, "int64": _WHOLE, "datetime64[ns]": _DATES}
    return table.astype(
        {name: next((k for k, names in kinds.items() if name in names), float) for name in table}
    )


def read_record(folder: Path) -> Record:
    run, name = read_description(folder), "run.json"
    try:
        facts: dict[str, Any] = {key: run[key] for key in _FACTS} | {
            "provenance": {key: run[key] for key in PROVENANCE}
        }
        facts["diagnostics"] = {"ridges": [], **run["diagnostics"], "reason": from_json(run["reason"])}
        facts |= {key: run[key] for key in _LATER_FACTS if key in run}
        facts["notes"], fitted = tuple(map(from_json, run["notes"])), run["last_day"] is not None
        facts["warnings"] = tuple(map(from_json, run.get("warnings", ())))
        last_day = int(run["last_day"] or 0)
        diagnostics = Diagnostics(
            **{field.name: facts["diagnostics"][field.name] for field in fields(Diagnostics)}
        )
        best = run["best"] and {key: np.array([value], dtype=float) for key, value in run["best"].items()}
        tables: dict[str, Any] = dict.fromkeys(OPTIONAL_TABLES)
        packed = _unpack(folder / PACKED) if run["format"] == 3 else {}
        for table in ("data", *TABLES, *OPTIONAL_TABLES):
            name, by = f"{table}.csv", run.get("by", ()) if table == "data" else ()
            if name in packed or (folder / name).exists() or table not in OPTIONAL_TABLES:
                tables[table] = read_table(folder / name, by, packed.get(name))
        name = "members"
        paths = {
            *folder.glob("members/[!.]*.csv"),
            *(folder / one for one in packed if one.startswith("members/")),
        }
        members = {
            path.stem: read_table(path, content=packed.get(f"members/{path.name}")) for path in sorted(paths)
        }
        if not fitted:
            return Record(**facts, **tables, members=members, _fit=None)
        draws, chains, filtered = read_posterior(folder / (name := "posterior.nc"))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        raise InputError(
            Text("{file} is missing or damaged.", file=folder / name),
            Text("Restore it, or make the run again."),
        ) from None
    model = parse_model(read_text(folder / "model.toml"), str(folder / "model.toml"))
    model = replace(model, name=str(facts["model_name"]))  # one that had none was named after its first file
    fit = Fit(model, draws, chains, last_day, diagnostics, series={}, best=best)
    if not (model.start and draws) or any(
        len(values) != len(fit)
        or values.shape[1:] != model.shape(key) + ((len(fit.knots(key)),) if key in model.curves else ())
        for key, values in draws.items()
    ):
        raise InputError(
            Text("{folder}: model.toml and posterior.nc do not belong together.", folder=folder),
            Text("Make the run again."),
        )
    if filtered or diagnostics.method == "particle":
        daily = [name for name, seen in model.observations.items() if not seen.level]
        shapes = {
            n: (len(fit), last_day + 1, *model.shape(n)) for n in (*model.compartments, *daily, *model.flows)
        }
        if shapes != {name: values.shape for name, values in filtered.items()}:
            raise InputError(
                Text("{folder}: posterior.nc lacks the filtered paths of its model.", folder=folder),
                Text("Make the run again."),
            )
        fit = replace(fit, past=from_names(model, filtered))
    return Record(**facts, **tables, members=members, _fit=fit)
