import os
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
