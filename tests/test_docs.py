"""Each page's `python` and `sh` blocks run in order, in a folder with the simulated example."""

import re
import shlex
import shutil
from pathlib import Path

import pytest

import brote
from brote.model import parse_model

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, kinds):
    return re.findall(rf"^```({kinds})\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder, counts = tmp_path_factory.mktemp("example"), brote.example()
    for series, table in counts.table.groupby("series"):
        table = table[["region", "date", "count"]].rename(columns={"count": series})
        table.assign(population=3_000_000).to_csv(folder / f"{series}.csv", index=False)
    brote.forecast(counts, method="laplace", output=folder / "demo")
    return folder


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python|sh")], ids=lambda page: page.name
)
def test_a_pages_examples_run(page, example, command, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(example, tmp_path / "work"))
    names = {}
    for kind, code in blocks(page, "python|sh|toml"):
        if kind == "python":
            exec(code, names)
        elif kind == "toml" and (name := re.match(r"# (\S+\.toml)\n", code)):
            Path(name[1]).write_text(code, encoding="utf-8")
        elif kind == "sh":
            for line in filter(
                None, (shlex.split(line, comments=True) for line in code.replace("\\\n", "").splitlines())
            ):
                assert line[0] == "brote", line
                status, printed, errors = command(*(line[1:-2] if ">" in line else line[1:]))
                assert status == 0, (line, errors)
                if ">" in line:
                    Path(line[-1]).write_text(printed, encoding="utf-8")


def test_the_manuals_model_is_valid():
    assert (
        parse_model(blocks(ROOT / "docs" / "reference" / "models.md", "toml")[0][1], "town.toml").name
        == "town"
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_every_public_name_is_documented_and_has_a_docstring():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    for name in brote.__all__:
        assert f"`{name}`" in text
        assert getattr(brote, name).__doc__
