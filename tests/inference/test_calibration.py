import numpy as np
import pytest

from tests.simulated import covered


@pytest.mark.parametrize(("method", "fits"), [("laplace", 60), ("nuts", 16)])
def test_95_percent_intervals_cover_the_truth_about_95_percent_of_the_time(method, fits):
    inside = [
        np.concatenate(list(covered("key-dates", 112, method, seed)[0].values())) for seed in range(fits)
    ]
    assert 0.9 <= np.mean(inside) <= 0.985
