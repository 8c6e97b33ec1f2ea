import numpy as np
import pytest

from brote.inference.method import Settings
from brote.inference.population import SCOUTS, run_population
from brote.inference.unbending import Unbending


def bend(z):
    """Standard normals as a thin ridge, bent in two directions."""
    x = z[:, 0]
    return np.column_stack([x, 0.3 * x**2 + 0.01 * z[:, 1], 0.1 * x**3 + 0.01 * z[:, 2]])


def unbend(points):
    x = points[:, 0]
    return np.column_stack([x, (points[:, 1] - 0.3 * x**2) / 0.01, (points[:, 2] - 0.1 * x**3) / 0.01])


def test_unbending_can_be_undone_and_keeps_volumes_even_far_from_its_draws():
    random = np.random.default_rng(1)
    unbending, points = Unbending.fit(bend(random.standard_normal((2000, 3)))), random.normal(0, 5, (6, 3))
    assert unbending.bent(unbending.straight(points)) == pytest.approx(points)
    volumes = [
        np.linalg.det(unbending.straight(p + 1e-4 * np.eye(3)) - unbending.straight(p[None])) for p in points
    ]
    assert volumes == pytest.approx([volumes[0]] * 6, rel=0.01, abs=0)


def test_chains_that_start_at_one_spot_sample_the_whole_of_a_thin_bent_ridge():
    starts = 0.001 * np.random.default_rng(2).standard_normal((SCOUTS, 3))
    sample = run_population(
        lambda points: -0.5 * (unbend(points) ** 2).sum(axis=1),
        starts,
        lambda at: {"x": at},
        1,
        Settings(),
        "test",
    )
    z = unbend(sample.draws["x"])
    assert sample.diagnostics.converged
    assert np.abs(z.mean(axis=0)).max() < 0.08
    assert np.cov(z.T) == pytest.approx(np.eye(3), abs=0.1)
