import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import brote
from brote.api import run as run_module
from brote.data import csvfiles, to_csv
from brote.runs.folder import record_files


def test_packed_regions_hold_the_same_tables_and_their_pages_are_drawn_on_demand(tmp_path, monkeypatch):
    dates, names = pd.date_range("2024-01-01", periods=120), ["Álamos", "Ures", "=Naco"]
    table = pd.DataFrame([(name, day) for name in names for day in dates], columns=["region", "date"])
    counts = brote.read(cases=table.assign(cases=np.random.default_rng(1).poisson(20, len(table))))
    options = {"region": "all", "model": "none", "members": "trend", "jobs": 1, "lang": "es"}
    whole = brote.forecast(counts, **options)
    monkeypatch.setattr(run_module, "MOST_PAGES", 2)
    packed = brote.forecast(counts, output=tmp_path / "run", **options)

    for name in names:
        ours, theirs = (record_files(runs[name]) for runs in (packed, whole))
        assert {key for key in theirs if ours[key] != theirs[key]} <= {"run.json"}
    pd.testing.assert_frame_equal(packed.forecast, whole.forecast)
    page = tmp_path / "run" / "regions" / "alamos" / "report.html"
    assert not page.exists() and "regions/alamos" not in (tmp_path / "run" / "report.html").read_text("utf-8")
    subprocess.run(
        [sys.executable, "-m", "brote", "report", tmp_path / "run", "--region", "alamos"], check=True
    )
    assert '<html lang="es"' in page.read_text("utf-8")

    page.with_name("tables.zip").write_bytes(b"PK")
    with pytest.raises(brote.InputError, match=r"tables\.zip is missing or damaged"):
        packed["Álamos"]


def test_short_and_long_tables_are_written_alike(monkeypatch):
    table = pd.DataFrame(
        {
            "name": ["=1+1", None, "a,b"],
            "date": pd.to_datetime(["2024-01-01", None, "2024-03-01"]),
            "value": [1.0, np.nan, 0.1],
            "whole": [1, 2, 3],
            "flag": pd.array([True, None, False]),
        }
    )
    short = to_csv(table)
    monkeypatch.setattr(csvfiles, "FEW_ROWS", 0)
    assert short == to_csv(table)
    assert short.splitlines()[1:] == ["'=1+1,2024-01-01,1,1,True", ",,,2,", '"a,b",2024-03-01,0.1,3,False']
