"""Convergence and error in sample, for the key-dates paper's four states and four departments."""

import sys

from measure import DATA, STATES, show

import brote

WEEKLY = DATA / "peru" / "DP1_covid19-peru_x_semanaEpi.csv"
STATE_NAMES = ["Mexico City", "Querétaro", "Sonora", "Quintana Roo"]

mexico, peru = brote.read(STATES, until="2022-01-31"), brote.read(cases=WEEKLY, deaths=WEEKLY)
studies = [
    ("key-dates", mexico, STATE_NAMES, {"cases": 0.10, "deaths": 0.16}),
    ("key-dates", peru, ["Arequipa", "Cusco", "Lima", "Piura"], {"cases": 0.15}),
    ("key-dates-2022", mexico, STATE_NAMES, {}),
]
for model, counts, regions, targets in studies:
    if sys.argv[1:] in ([], [model]):
        for name, run in brote.fit(counts, region=regions, model=model).items():
            found = run.diagnostics
            state = "converged" if found["converged"] else "NOT CONVERGED"
            print(f"{model}, {name}: {state}, R-hat {found['max_rhat']:.3f}, ESS {found['min_ess']:.0f}")
            for row in run.quality.itertuples():
                band = {"least": 0.9, "most": 0.99} if "deaths" in targets else {}
                show(f"  {row.series}: weekly WAPE", row.wape, most=targets.get(row.series))
                show(f"  {row.series}: share of counts in the 95% band", row.coverage_95, **band)
