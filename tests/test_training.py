"""The training scripts still fit the package. The networks' own training needs PyTorch, and is not run."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from brote.forecasting.ensemble import shipped_weighting
from brote.forecasting.members.pretrained.network import shipped_network


@pytest.fixture
def simulated(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "training")
    from simulations import simulations

    return list(simulations(7, 1, np.random.default_rng(1)))


def test_examples_have_the_features_that_the_shipped_networks_take(simulated):
    from examples import draw_examples

    found = draw_examples(simulated, 2000, np.random.default_rng(1))
    features, came = found.features.astype(np.float32), found.growth[:, 0]
    low, high = shipped_network().growth(features)[:, 0, [1, -2]].T
    assert 0.9 < ((low - 0.01 <= came) & (came <= high + 0.01)).mean() < 0.995


def test_a_trial_runs_and_the_shipped_weighting_beats_the_baseline_on_it(simulated):
    from hindcasts import cases_of, run_trial
    from validation import Trial
    from weighting import loss

    source = next(one for one in simulated if one.disease == "dengue")
    source = replace(source, table=source.table.iloc[:, :3])
    first, last = (str(day.date()) for day in source.table.index[[-30, -24]])
    found = run_trial(Trial("dengue", 0, (source.name,), None, first, last, fitted=1), [source])
    cases = list(cases_of(found, replace(shipped_network(), seen=())))
    assert [one.model for one in cases] == [False, True]
    assert loss(shipped_weighting(), cases[:1]) < 1
