import os
import subprocess
import sys
import time
from functools import partial
from types import SimpleNamespace

import numpy as np

from brote.engine import use_threads
from brote.engine.background import in_background
from brote.engine.generate import batch_source
from brote.engine.native import WIDTH, aligned, compile_module, load
from brote.engine.program import program_for
from brote.model import parse_model

DECAY = 'compartments = ["A"]\n[initial]\nA = 100\n[flows]\nloss = "A ->: 0.1 * exp(0 * t) * A"'
SCRIPT = f"""
import sys
from brote.engine import solve
from brote.model import parse_model
print(round(solve(parse_model({DECAY!r}, "m"), 10)["A"][0, -1], 3), "numba" in sys.modules)
"""
RIGHT = "36.788"  # 100 / e


def start(cache):
    environment = os.environ | {"BROTE_CACHE": str(cache)}
    return subprocess.Popen(
        [sys.executable, "-c", SCRIPT], env=environment, stdout=subprocess.PIPE, text=True
    )


def answer(process):
    return process.communicate()[0].split()


def test_two_runs_share_a_cache_which_is_then_used_and_rebuilt_if_damaged(tmp_path):
    answers = sorted(answer(process) for process in [start(tmp_path), start(tmp_path)])
    assert answers == [[RIGHT, str(sys.platform != "linux")], [RIGHT, "True"]]  # one waited for the other
    (kernel,) = (tmp_path / "kernels").iterdir()
    assert answer(start(tmp_path)) == [RIGHT, str(sys.platform != "linux")]
    whole = kernel.read_bytes()
    kernel.write_bytes(whole[:500] + bytes(200) + whole[700:])
    assert answer(start(tmp_path)) == [RIGHT, "True"]
    assert kernel.read_bytes()[500:700] != bytes(200)


def test_a_cache_that_cannot_be_written_is_done_without(tmp_path):
    (tmp_path / "file").write_text("", encoding="utf-8")
    assert answer(start(tmp_path / "file" / "cache"))[0] == RIGHT


def test_background_work_is_done_by_another_process_which_ends_with_the_block(tmp_path):
    done, began = tmp_path / "done", time.monotonic()
    with use_threads(2), in_background([done.touch, partial(time.sleep, 100)]):
        while not done.exists() and time.monotonic() < began + 30:
            time.sleep(0.02)
    assert done.exists() and time.monotonic() < began + 60


ELEMENTARY = """
from brote.engine.kernels.elementary import cos, exp, sin
from brote.engine.kernels.memory import as_vectors, reals_at

def run(address):
    rows = as_vectors(reals_at(address))
    rows[1], rows[2], rows[3] = exp(rows[0]), sin(rows[0]), cos(rows[0])
    return 0
"""


def test_exp_sin_and_cos_in_lanes_are_numpys_to_rounding():
    random, rows = np.random.default_rng(1), aligned(4, WIDTH)
    edges = [0.0, np.nan, np.inf, -np.inf, 709.0, 711.0, -707.0, -800.0]
    samples = random.normal(size=(2000, WIDTH)) * np.geomspace(1e-3, 1e5, 2000)[:, None]
    for x in [np.array(edges), *samples]:
        rows[0] = x
        load(ELEMENTARY, "run")[0](SimpleNamespace(address=rows.ctypes.data))
        with np.errstate(all="ignore"):
            np.testing.assert_allclose(rows[1], np.exp(x), rtol=5e-16, atol=1e-307)
            np.testing.assert_allclose(rows[2:], [np.sin(x), np.cos(x)], rtol=5e-16, atol=2e-16)


def test_a_kernel_computes_in_vectors_and_needs_nothing_from_python():
    module = compile_module(batch_source(program_for(parse_model(DECAY, "m")), "dormand_prince"), ["run"])
    assert "<8 x double>" in str(module)
    assert [f.name for f in module.functions if f.is_declaration and not f.name.startswith("llvm.")] == []
