"""The manual's examples run as written, and its Spanish pages have the same ones."""

import inspect
import re

import pytest
import typer

import brote
from brote.cli import build
from brote.engine import use_threads
from tests.browser import browser, visit  # noqa: F401
from tests.manual import DOCS, ROOT, blocks, commands, follow

SPANISH = {
    ROOT / "README.es.md": ROOT / "README.md",
    DOCS / "es" / "primera-hora.md": DOCS / "first-hour.md",
    DOCS / "es" / "rutina-semanal.md": DOCS / "weekly.md",
}
PAGES = sorted([*ROOT.glob("README*.md"), *DOCS.rglob("*.md")])


def each(pages):
    return pytest.mark.parametrize("page", pages, ids=lambda page: page.name)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return tmp_path_factory.mktemp("shared")


@pytest.fixture(autouse=True)
def one_core():
    """Workers take longer to start than these small examples take to run."""
    with use_threads(1):
        yield


@each([page for page in PAGES if blocks(page, "python|sh") and (page not in SPANISH or blocks(page, "text"))])
def test_a_pages_examples_run(page, store, tmp_path, request, monkeypatch):
    monkeypatch.setenv("BROTE_LANG", "es" if page in SPANISH else "en")
    follow(page, tmp_path / "page", store, lambda: request.getfixturevalue("shared_data"))
    if page.name == "primera-hora.md":  # BROTE_LANG alone makes its pages Spanish
        for made in ("school/report.html", "dengue/bulletin.html"):
            assert '<html lang="es"' in (tmp_path / "page" / "practice" / made).read_text(encoding="utf-8")
    if page.name == "first-hour.md":  # it says that the fit finds the values that made the file
        run = brote.open_run(tmp_path / "page" / "practice" / "school")
        beta = run.parameters.set_index("name").loc["beta"]
        assert 0.7 < beta["low"] < 0.75 < beta["high"] < 0.8
        assert run.diagnostics["converged"] and not run.warnings


def test_the_docstrings_examples_run(store, tmp_path):
    named = [brote.Model.from_dict, *(getattr(brote, name) for name in brote.__all__)]
    page = tmp_path / "docstrings.md"
    page.write_text(
        "\n".join(["```python\nimport brote\n```", *map(inspect.getdoc, named)]), encoding="utf-8"
    )
    follow(page, tmp_path / "page", store)
    assert (tmp_path / "page" / "sir.png").exists()


def code_of(page):
    """The lines that a reader types or saves, without comments, titles or the choice of language."""
    code = "".join(code for _, code in blocks(page, "sh|python|toml"))
    return [line for line in re.sub(r' *#.*| --lang es| --title "[^"]*"', "", code).splitlines() if line]


@each(SPANISH)
def test_a_spanish_page_has_its_english_pages_examples_in_order(page):
    english = iter(code_of(SPANISH[page]))
    assert code_of(page) and [line for line in code_of(page) if line not in english] == []


@each([page for page in PAGES if blocks(page, "sh|console")])
def test_commands_that_are_not_run_have_real_options_too(page):
    group = typer.main.get_command(build())
    for _, code in blocks(page, "sh|console"):
        for words in (words for words in commands(code) if words[0] == "brote" and words[1] != "chap"):
            known = {flag for option in group.commands[words[1]].params for flag in option.opts}
            assert {word for word in words if word.startswith("-")} <= known, words


@each([page for page in PAGES if blocks(page, "sh")])
def test_examples_can_be_pasted_on_windows(page):
    for _, code in blocks(page, "sh"):
        assert not re.search(r"[\\$'#]", code), "cmd has no \\ to go on, $VARIABLE, single quote or comment"


def test_the_manuals_model_is_valid():
    assert brote.load_model(blocks(DOCS / "reference" / "models.md", "toml")[0][1]).name == "town"


@each(PAGES)
def test_links_lead_to_files_and_headings(page):
    for file, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if heading:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_spanish_readme_gives_the_same_figures():
    english, spanish = (
        re.findall(r"\d[\d.]*", "".join(re.findall(r"(?m)^\|.*", (ROOT / name).read_text(encoding="utf-8"))))
        for name in ("README.md", "README.es.md")
    )
    assert english and english == spanish


def test_every_public_name_is_documented_and_has_a_docstring():
    text = (DOCS / "api.md").read_text(encoding="utf-8")
    for name in brote.__all__:
        assert f"`{name}`" in text
        assert getattr(brote, name).__doc__


def test_the_site_lists_every_page_and_public_name():
    settings, functions = (
        path.read_text(encoding="utf-8")
        for path in (ROOT / "mkdocs.yml", DOCS / "reference" / "functions.md")
    )
    assert {DOCS / name for name in re.findall(r"\S+\.md", settings)} == set(DOCS.rglob("*.md"))
    assert sorted(re.findall(r"^::: brote\.(\w+)", functions, re.M)) == sorted(brote.__all__)


@pytest.mark.skipif(not (ROOT / "site").exists(), reason="make docs has not been run")
def test_the_site_is_searched_from_the_disk_and_asks_nothing_of_another_host(browser):  # noqa: F811
    with visit(browser, (ROOT / "site" / "index.html").as_uri()) as page:
        page.click(".md-search__button")
        page.get_by_placeholder("Search").fill("Farrington")
        page.locator("a[href*='weekly.html'][href$='#the-endemic-channel']").first.click(timeout=30_000)
        page.wait_for_url("**/weekly.html*")
