"""A sampler's metric, or mass matrix: the linear map under which draws look most like a standard normal's."""

from typing import NamedTuple, Self

import numpy as np

LEAST_STRETCH = 1.5  # a direction that needs less than this factor, or its inverse, is left alone
RIDGE = 1e-5


class Metric(NamedTuple):
    """A unit of momentum moves the position by `stretches` along `directions`, and then by `scale`."""

    scale: np.ndarray
    directions: np.ndarray  # orthonormal rows
    stretches: np.ndarray

    @classmethod
    def diagonal(cls, scale: np.ndarray) -> Self:
        return cls(scale, np.zeros((0, len(scale))), np.zeros(0))

    def plain(self, gradients: np.ndarray) -> np.ndarray:
        """Gradients by the position, from rows of those by the metric's coordinates."""
        along = gradients @ self.directions.T * (1 / self.stretches - 1)
        return (gradients + along @ self.directions) / self.scale


def learn_metric(points: np.ndarray, gradients: np.ndarray, correlated: bool) -> Metric:
    """The geometric mean of the draws' covariance and the inverse of their gradients', as nutpie takes it.

    For a Gaussian the two are equal, and a few draws give it exactly.
    """
    with np.errstate(all="ignore"):
        scale = np.sqrt(points.std(axis=0) / gradients.std(axis=0))
    scale = np.where(np.isfinite(scale) & (scale > 0), scale, 1.0)
    if not (correlated and np.isfinite(gradients).all()):
        return Metric.diagonal(scale)
    points, gradients = (points - points.mean(axis=0)) / scale, (gradients - gradients.mean(axis=0)) * scale
    spread, bend = (one.T @ one / len(one) + RIDGE * np.eye(len(scale)) for one in (points, gradients))
    inverse_root, root = _power(bend, -0.5), _power(bend, 0.5)
    values, vectors = np.linalg.eigh(inverse_root @ _power(root @ spread @ root, 0.5) @ inverse_root)
    stretches = np.sqrt(np.maximum(values, RIDGE**2))
    far = np.abs(np.log(stretches)) > np.log(LEAST_STRETCH)
    return Metric(scale, np.ascontiguousarray(vectors.T[far]), stretches[far])


def _power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.maximum(values, RIDGE**2) ** exponent) @ vectors.T
