# Needs only Python 3.11 or later. Everything is installed in .venv.
PYTHON ?= python3
BIN := .venv/bin
PYTEST := pytest -q -n auto --maxprocesses 4 --dist loadfile
# Modules are compiled when first imported and then kept, since the tests start many processes.
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo docs test test-lowest lint

demo: .venv/.installed
	$(BIN)/brote demo -o demo

# The manual as a site that needs no network: open site/index.html.
docs: .venv/.installed-docs
	$(BIN)/zensical build --clean --strict

test: .venv/.installed-dev
	BROTE_CACHE="$(CURDIR)/.brote_cache" $(BIN)/$(PYTEST)

# The tests on Python 3.11, with the lowest version that pyproject.toml allows of each library.
test-lowest: | $(BIN)/python
	$(INSTALL) uv
	$(BIN)/uv venv --quiet --clear --python 3.11 build/lowest
	$(BIN)/uv pip compile --quiet pyproject.toml --extra app --extra cluster --resolution lowest-direct \
		--python build/lowest --output-file build/lowest/versions.txt
	$(BIN)/uv pip install --quiet --python build/lowest --constraint build/lowest/versions.txt --editable ".[dev]"
	BROTE_CACHE="$(CURDIR)/.brote_cache" build/lowest/bin/$(PYTEST)

lint: .venv/.installed-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/.installed: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable .
	touch $@

.venv/.installed-docs: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[docs]"
	touch $@ .venv/.installed

.venv/.installed-dev: pyproject.toml | $(BIN)/python
	$(INSTALL) --editable ".[dev]"
	touch $@ .venv/.installed
