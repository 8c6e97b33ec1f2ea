"""Follow a page of the manual as a reader does, for its tests and its pictures.

docs/architecture.md says what becomes of each kind of block.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
from pathlib import Path

from brote.cli import main

ROOT = Path(__file__).resolve().parents[1]
DOCS = ROOT / "docs"
# Several pages need these. Each is run once in a language, and its folder is then copied.
SHARED = {"brote example": "practice", "brote demo": "demo"}


def blocks(page, kinds):
    """The kind and the text of each fenced block of these kinds."""
    return re.findall(rf"^```({kinds})\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def commands(code):
    """The words of each line of a block."""
    return [words for line in code.replace("\\\n", "").splitlines() if (words := shlex.split(line, True))]


def follow(page, folder, store, public=None):
    """Run a page's examples in a new folder, and return all that they print.

    `store` keeps the folders of `SHARED`. The sets of `brote data` are copied from `public()`.
    """
    found, names, printed = blocks(page, "sh|python|toml|text"), {}, []
    folder.mkdir(parents=True)
    if not any(code.count("brote example") for kind, code in found if kind == "sh"):
        shutil.copytree(_shared("brote example", store), folder, dirs_exist_ok=True)
    with contextlib.chdir(folder):
        for kind, code in found:
            if kind == "sh":
                printed += [f"$ {shlex.join(w)}\n{_run(w, store, public)}" for w in commands(code)]
            elif kind == "python":
                with contextlib.redirect_stdout(output := io.StringIO()):
                    exec(code, names)
                printed.append(output.getvalue())
            elif kind == "text":
                for line in code.splitlines():
                    assert line in printed[-1].splitlines(), (line, printed[-1])
            elif name := re.match(r"# (\S+\.toml)\n", code):
                Path(name[1]).write_text(code, encoding="utf-8")
    return "".join(printed)


def _run(words, store, public):
    if words[0] == "cd":
        os.chdir(words[1])
        return ""
    if (line := " ".join(words)) in SHARED:
        shutil.copytree(_shared(line, store), SHARED[line])
        return ""
    for name in words[2:] if words[:2] == ["brote", "data"] else ():  # brote then finds nothing to download
        for file in (public() / name).rglob("*.*"):
            (copy := "data" / file.relative_to(public())).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, copy)
    return _brote(words)


def _shared(line, store):
    place = store / os.environ.get("BROTE_LANG", "en")
    if not (place / SHARED[line]).exists():
        place.mkdir(parents=True, exist_ok=True)
        with contextlib.chdir(place):
            _brote(line.split())
    return place / SHARED[line]


def _brote(words):
    assert words[0] == "brote", words
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
        try:
            main(words[1:])
        except SystemExit as stop:
            assert not stop.code, (words, output.getvalue())
    return output.getvalue()
