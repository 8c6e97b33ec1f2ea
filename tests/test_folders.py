import errno
import os
import shutil
from contextlib import ExitStack
from pathlib import Path

import pytest

import brote
from brote import folders
from brote.folders import check_output, output_folder


def write(target, text):
    with output_folder(target) as draft:
        (draft / "result.txt").write_text(text, encoding="utf-8")


def test_a_full_disk_leaves_the_earlier_result_and_no_litter(tmp_path):
    write(tmp_path / "out", "old")
    with pytest.raises(OSError, match="space"), output_folder(tmp_path / "out") as draft:
        (draft / "result.txt").write_text("ne", encoding="utf-8")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert (tmp_path / "out" / "result.txt").read_text(encoding="utf-8") == "old"
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_a_swap_killed_between_its_renames_is_undone_by_the_next_run(tmp_path):
    write(tmp_path / "out", "old")
    (tmp_path / "out").rename(tmp_path / ".out.brote-previous")
    check_output(tmp_path / "out")
    assert (tmp_path / "out" / "result.txt").read_text(encoding="utf-8") == "old"


def test_no_rename_lands_on_an_existing_folder(tmp_path, monkeypatch):
    rename = os.replace

    def as_on_windows(source, target):
        if Path(target).is_dir():
            raise FileExistsError(target)
        return rename(source, target)

    monkeypatch.setattr(os, "replace", as_on_windows)
    (tmp_path / "out").mkdir()
    for text in ("old", "new"):
        write(tmp_path / "out", text)
    assert (tmp_path / "out" / "result.txt").read_text(encoding="utf-8") == "new"


def test_a_file_that_is_open_on_windows_is_named_before_any_work(tmp_path, held_open):
    write(tmp_path / "out", "old")
    with held_open(tmp_path / "out" / "result.txt"):
        with pytest.raises(brote.InputError, match=r"result\.txt cannot be replaced.*Close it"):
            check_output(tmp_path / "out")
        assert [path.name for path in tmp_path.iterdir()] == ["out"]
    write(tmp_path / "out", "new")
    assert (tmp_path / "out" / "result.txt").read_text(encoding="utf-8") == "new"


def test_a_virus_scanner_that_holds_a_new_file_for_a_moment_is_waited_for(tmp_path, held_open, monkeypatch):
    with ExitStack() as scanner, output_folder(tmp_path / "out") as draft:
        (draft / "result.txt").write_text("new", encoding="utf-8")
        scanner.enter_context(held_open(draft / "result.txt"))
        monkeypatch.setattr(folders.time, "sleep", lambda _: scanner.close())
    assert (tmp_path / "out" / "result.txt").read_text(encoding="utf-8") == "new"


def test_the_files_that_macos_leaves_on_a_memory_stick_are_not_taken_for_a_users(tmp_path):
    run = shutil.copytree(Path(__file__).parent / "runs" / "format-1", tmp_path / "run")
    for name in ("._run.json", "members/._trend.csv", ".DS_Store"):
        (run / name).write_bytes(b"\0\5\x16\7")
    assert set(brote.open_run(run).members) == {"mechanistic", "trend"}
    assert check_output(run) == run
