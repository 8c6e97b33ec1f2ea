"""How often 95% intervals cover the truth, over fits to counts simulated from known parameters."""

import sys
from pathlib import Path

import numpy as np
from measure import show

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))

from tests.simulated import covered

for method, fits in [("laplace", 400), ("nuts", 100)]:
    results = [covered("key-dates", 182, method, 1000 + seed) for seed in range(fits)]
    print(
        f"{method}: {fits} fits of key-dates to 182 days, of which {sum(ok for _, ok in results)} converged"
    )
    for name in results[0][0]:
        show(f"  {name}", np.mean([inside[name] for inside, _ in results]))
    everything = [np.concatenate(list(inside.values())) for inside, _ in results]
    show("  all values", np.mean(everything), least=0.93, most=0.97)
