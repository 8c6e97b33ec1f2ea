"""Scenarios, sweeps and reproduction numbers: time with the kernels cached, and memory."""

import tempfile
from pathlib import Path

from measure import STATES, command, seconds, show

import brote
from brote.analysis import reproduction_numbers
from brote.reporting.markup import fragment
from brote.text import Language

LOCKDOWN = '[scenarios.shut]\nscale = [{ name = "beta", by = 0.7, from = 2022-03-07, to = 2022-04-06 }]'


def main() -> None:
    model = brote.load_model("hermosillo")
    four = dict(list(model.scenarios.items())[:4])
    options = {"days": 200, "draws": "prior", "samples": 5000, "capacity": {"H": 300}}
    taken = seconds(lambda: brote.scenarios(model, four, **options).outcomes, runs=5)
    show("hermosillo: 5,000 draws x (4 scenarios + baseline) x 200 days", taken, "s", most=1)

    run = brote.fit(brote.read(**STATES, region="Sonora", until="2022-02-28"), method="laplace", samples=1000)
    taken = seconds(lambda: fragment(brote.scenarios(run, LOCKDOWN, days=90)._page(), Language()), runs=5)
    show("a lockdown on 1,000 draws of a two-year run, with its page", taken, "s", most=1)

    fit = run._fit.thinned(50)
    taken = seconds(lambda: reproduction_numbers(fit.model, 200, fit.draws))
    show("R_d and R_e of key-dates: 50 draws x 200 days", 1000 * taken, "ms", most=20)

    with tempfile.TemporaryDirectory() as scratch:
        grid = "q=0.3:0.95:50", "omega=0.0036:0.0066:50", "--draws", "prior", "--samples", 1000
        taken, memory = command("sweep", "behaviour", *grid, "--days", 196, "-o", Path(scratch) / "sweep")
    show("brote sweep behaviour: 50 x 50 points x 1,000 draws x 196 days", taken, "s")
    show("  its peak memory", memory, "GB", most=1)


if __name__ == "__main__":
    main()
