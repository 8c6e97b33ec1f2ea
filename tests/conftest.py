import os
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "quick", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("quick")

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def shared_data():
    """The public data, read in place."""
    if not DATA.is_dir():
        if os.environ.get("BROTE_REQUIRE_DATA"):
            pytest.fail(f"the public data are required at {DATA}")
        pytest.skip("the public data are not in ../shared/data")
    return DATA


@pytest.fixture
def command(capsys):
    """Run `brote ...` in this process; give its exit code, standard output and standard error."""
    from brote.cli import main

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def held_open(monkeypatch):
    """Keep a file open as on Windows, where neither it nor a folder that holds it can then be renamed."""
    held, replace = [], os.replace

    def refusing(source, target):
        if any(file.is_relative_to(path) for file in held for path in (source, target)):
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    @contextmanager
    def hold(file):
        with file.open("rb"):
            held.append(file)
            yield
        held.clear()

    monkeypatch.setattr("brote.folders.PAUSES", (0.01,))
    if os.name != "nt":
        monkeypatch.setattr(os, "replace", refusing)
    return hold
