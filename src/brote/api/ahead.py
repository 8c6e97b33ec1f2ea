"""What a first run will need and the cache lacks, made on a spare core while the run goes on."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from brote.api.plan import Plan
from brote.engine.background import in_background
from brote.engine.native import to_compile
from brote.inference import sampler
from brote.inference.posterior import shared_recipes
from brote.reporting.library import to_bundle


@contextmanager
def working_ahead(plan: Plan, options: Mapping[str, Any]) -> Iterator[None]:
    """One process makes the kernels that all models share, in the order of need, and another the charts."""
    recipes: list[tuple[str, ...]] = []
    if (fit := plan.rolling.settings.fit) and not options["scheduler"]:
        recipes += shared_recipes(grouped=bool(fit.model.dimensions and plan.rolling.counts.by))
        recipes += [sampler.SOURCE] if fit.method == "nuts" else []
    charts = to_bundle() if options["output"] is not None else []
    with in_background(to_compile(recipes)), in_background(charts):
        yield
