"""`released.json` is what `benchmarks/released.py --surface` printed for 0.1.0. That script uses it all."""

import json
from pathlib import Path

import pytest

from benchmarks.released import surface

RELEASED = json.loads(Path(__file__).with_name("released.json").read_bytes())
# Where one of these is not given, it now follows from the disease, the period or the run's own language.
INFERRED = {"model", "--model", "weeks", "--weeks", "--lang"}


@pytest.fixture(scope="module")
def today():
    return surface()


@pytest.mark.parametrize("name", RELEASED)
def test_a_released_name_takes_its_arguments_as_it_did_and_requires_no_more(today, name):
    before, now = RELEASED[name], today[name]
    for key, (kind, default) in before.items():
        assert now[key][0] == kind
        assert default in (now[key][1], "required") or (key in INFERRED and now[key][1] == "None")
    in_order = [key for key, (kind, _) in before.items() if kind.startswith(("POSITIONAL", "argument"))]
    assert [key for key in now if key in in_order] == in_order
    assert not [key for key in now if key not in before and now[key][1] == "required"]
