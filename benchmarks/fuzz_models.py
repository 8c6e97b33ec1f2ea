"""Random edits of the shipped models. Each must give a model or a clear error, quickly.

python benchmarks/fuzz_models.py [EDITS]
"""

import random
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from brote import InputError
from brote.engine.generate import gradient_source
from brote.engine.layout import lay_out
from brote.engine.program import program_for
from brote.model import parse_model
from brote.model.load import shipped_names, shipped_text
from tests.model.test_language import PIECES, mutated
from tests.reference import TOWN

VALUES = [
    "1",
    "-1",
    "0",
    "1e300",
    "true",
    "false",
    '""',
    '"x"',
    "[]",
    "[1]",
    '["S"]',
    "[[1]]",
    "{}",
    "{a = 1}",
    "[{}]",
]
VALUES += [
    "0001-01-01",
    "9999-12-31",
    "12:00:00",
    "2020-03-01T05:00:00Z",
    '"uniform(0, 1)"',
    '"S -> E"',
    '"t"',
    "nan",
]

texts, chance, outcomes, slowest = (
    [TOWN, *map(shipped_text, shipped_names())],
    random.Random(1),
    Counter(),
    0.0,
)
for _ in range(int(sys.argv[1]) if sys.argv[1:] else 50_000):
    text = chance.choice(texts)
    if chance.random() < 0.5:
        text = mutated(text, [(chance.randrange(9999), chance.randrange(9), chance.choice(PIECES))])
    else:
        lines = text.splitlines()
        index = chance.randrange(len(lines))
        key = lines[index].partition("=")[0].strip("[] ")
        lines[index] = chance.choice(["", chance.choice(lines), *[f"{key} = {chance.choice(VALUES)}"] * 4])
        text = "\n".join(lines)
    began = time.process_time()
    try:
        model = parse_model(text, "m.toml").for_country("MX")
        model = parse_model(model.with_layout(model.start or model.simulate_from, {}).to_toml(), "m.toml")
        lay_out(model, program_for(model, model.flows), 30, {}, {})
        if model.observations:
            compile(gradient_source(program_for(model)), "kernel", "exec")
        outcomes["model"] += 1
    except InputError:
        outcomes["clear error"] += 1
    except Exception as error:
        fault = f"FAULT {type(error).__name__} in {traceback.extract_tb(error.__traceback__)[-1].name}"
        if not outcomes[fault]:
            traceback.print_exc(-3)
        outcomes[fault] += 1
    slowest = max(slowest, time.process_time() - began)
print(dict(outcomes), f"slowest {slowest:.2f} s")
sys.exit(any(name.startswith("FAULT") for name in outcomes))
