"""The operations in one step of the batch kernel, counted in its x86 assembly, and the rate reached."""

import re
from collections import Counter

import numpy as np
from measure import seconds, show

import brote
from brote.engine import use_threads
from brote.engine.generate import batch_source
from brote.engine.layout import PRECISE, lay_out
from brote.engine.native import WIDTH, compile_module, target_machine
from brote.engine.program import program_for
from brote.engine.solve import Task, rows_for, run_batch

DRAWS, DAYS = 10_000, 200

model = brote.load_model("hermosillo")
program = program_for(model)
assembly = target_machine().emit_assembly(compile_module(batch_source(program, PRECISE.method), ["run"]))
step = max(re.split(r"\n(?=\.LBB|# %bb)", assembly), key=lambda block: block.count("vfmadd"))
kinds: Counter[str] = Counter()
flops = 0
for name, operands in re.findall(r"^\t(v\w+)\t(.*)", step, re.M):
    kind = (
        "fused"
        if re.match(r"vfn?m(add|sub)", name)
        else "plain"
        if re.match(r"v(add|sub|mul|div)", name)
        else "other"
    )
    lanes = 8 if "zmm" in operands else 4 if "ymm" in operands else 1
    flops += {"fused": 2, "plain": 1, "other": 0}[kind] * lanes
    kinds[f"{kind} x{lanes}"] += 1
print(f"One Dormand-Prince step of hermosillo, for {WIDTH} draws: {dict(kinds)}")
show("Floating-point operations for each draw and step", flops / WIDTH)

layout = lay_out(model, program, DAYS, {}, {})
inputs = np.tile(np.concatenate(layout.inputs), (DRAWS, 1))
mesh = layout.mesh(PRECISE._replace(tolerance=1e9), 1e6)  # so that every day is exactly one step
rows = rows_for(model, program, ["cases"])
task = Task(program=program, accuracy=PRECISE, mesh=mesh, inputs=inputs, rows=rows, days=DAYS)
with use_threads(1):
    elapsed = seconds(lambda: run_batch(task))
show("One core, output and bookkeeping included", flops / WIDTH * DRAWS * DAYS / elapsed / 1e9, "GFLOP/s")
