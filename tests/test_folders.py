import errno
from pathlib import Path

import pytest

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
    rename = Path.rename

    def as_on_windows(source, target):
        if Path(target).exists():
            raise FileExistsError(target)
        return rename(source, target)

    monkeypatch.setattr(Path, "rename", as_on_windows)
    (tmp_path / "out").mkdir()
    for text in ("old", "new"):
        write(tmp_path / "out", text)
    assert (tmp_path / "out" / "result.txt").read_text(encoding="utf-8") == "new"
