"""A kill, a full disk or a second call, at any point of an update."""

import errno
import itertools
import os
import shutil
import subprocess
import sys
import threading

import pytest

import brote
from brote.routine.transaction import locked, transaction
from tests.seasons import SECOND, contents, seasons


def change(folder):
    """A corrected week in small: a folder is set aside and replaced, and files are replaced and added."""
    with locked(folder, pytest.fail), transaction(folder) as changes:
        changes.write("releases/deaths/1.csv", "new")
        changes.move("runs/1", "replaced/1/run")
        (run := changes.new("runs/1")).mkdir()
        (run / "run.json").write_bytes(b"new")
        changes.write("bulletin.html", "new")
        changes.write("regions.csv", "new")


@pytest.fixture
def small(tmp_path):
    (tmp_path / "small/runs/1").mkdir(parents=True)
    for name in "runs/1/run.json", "bulletin.html", "regions.csv":
        (tmp_path / "small" / name).write_bytes(b"old")
    return tmp_path / "small"


def failing_at(step, patch, fail):
    """Make the step-th call that changes the disk fail."""
    calls = itertools.count()
    for name in "replace", "fsync", "mkdir", "unlink":
        real = getattr(os, name)
        patch.setattr(os, name, lambda *a, real=real, **k: fail() if next(calls) == step else real(*a, **k))


def full():
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_failure_at_any_step_leaves_the_folder_as_it_was_or_as_it_should_be(small, tmp_path):
    before = contents(small)
    change(done := shutil.copytree(small, tmp_path / "done"))
    assert contents(done)["replaced/1/run/run.json"] == b"old" and contents(done)["runs/1/run.json"] == b"new"
    failures = 0
    for step in range(45):
        folder = shutil.copytree(small, tmp_path / str(step))
        with pytest.MonkeyPatch.context() as patch:
            failing_at(step, patch, full)
            try:
                change(folder)
                expected = contents(done)
            except OSError:
                expected, failures = before, failures + 1
        assert {k: v for k, v in contents(folder).items() if not k.startswith(".update")} == expected, step
    assert failures > 15 and expected is not before


def test_after_a_kill_at_any_step_even_of_the_undoing_the_next_call_finds_the_folder_whole(small, tmp_path):
    """The folder is copied at each step: that is what a kill then would leave."""

    def left_by_kills(work, folder):
        copies, busy = [], []

        def spy(real):
            def call(*arguments, **keywords):
                if not busy:
                    busy.append(True)
                    copies.append(shutil.copytree(folder, f"{folder}-{len(copies)}"))
                    busy.clear()
                return real(*arguments, **keywords)

            return call

        with pytest.MonkeyPatch.context() as patch:
            for name in "replace", "fsync":
                patch.setattr(os, name, spy(getattr(os, name)))
            work(folder)
        return [tmp_path / copy for copy in copies]

    def recover(folder):
        with locked(folder, pytest.fail):
            pass

    before, killed = contents(small), left_by_kills(change, small)
    assert len(killed) > 10
    for folder in killed:
        assert (folder / "bulletin.html").read_bytes() in (b"old", b"new")
        for again in left_by_kills(recover, folder):
            recover(again)
            assert contents(again) == before
        assert contents(folder) == before


def test_a_killed_process_frees_the_folder_and_its_work_is_undone(small):
    before = contents(small)
    code = """
import os, sys, pathlib
from tests.routine.test_transaction import change
real = os.replace
os.replace = lambda a, b: os._exit(9) if b.name == "regions.csv" else real(a, b)
change(pathlib.Path(sys.argv[1]))
"""
    assert subprocess.run([sys.executable, "-c", code, small], check=False).returncode == 9
    with locked(small, pytest.fail):
        assert contents(small) == before


def test_a_file_that_is_opened_on_windows_during_a_change_undoes_it(small, held_open):
    before = contents(small)
    with (
        held_open(small / "regions.csv"),
        pytest.raises(brote.InputError, match=r"small.regions\.csv cannot"),
    ):
        change(small)
    assert contents(small) == before


def test_a_bulletin_that_is_open_in_excel_is_named_before_the_forecast(folder, held_open, monkeypatch):
    monkeypatch.setattr("brote.api.weekly.forecast", pytest.fail)
    with held_open(folder / "bulletin.xlsx"), pytest.raises(brote.InputError, match=r"bulletin\.xlsx cannot"):
        brote.weekly(folder, cases=seasons(SECOND), jobs=1)


def test_a_full_disk_in_a_real_update_leaves_last_weeks_folder(folder, monkeypatch):
    before, real = contents(folder), os.replace
    monkeypatch.setattr(
        os,
        "replace",
        lambda a, b: full() if str(b).endswith("weekly.toml") and "old" not in str(a)[-8:] else real(a, b),
    )
    with pytest.raises(OSError, match="No space"):
        brote.weekly(folder, cases=seasons(SECOND), jobs=1)
    assert contents(folder) == before


def test_a_second_call_waits_for_the_first_and_then_finds_nothing_new(folder):
    waited, results = threading.Event(), []

    def second():
        def progress(step, *_):
            if "Waiting" in step:
                waited.set()

        results.append(brote.weekly(folder, cases=seasons(SECOND), progress=progress))

    thread = threading.Thread(target=second)

    def first(step, *_):
        if "Reading" in step:
            thread.start()
            assert waited.wait(60)

    assert brote.weekly(folder, cases=seasons(SECOND), progress=first, jobs=1).changed
    thread.join()
    assert not results[0].changed and not (folder / "replaced").exists()
