"""Coordinates in which the posterior is close to a standard normal.

Counts pin down the running sum of growth rates very tightly, and that sum is not linear in the unknowns,
so the posterior is a thin, curved ridge that no mass matrix can follow. Here each unknown is instead set
as the trajectory reaches the day that first needs it:

    unknown = its mean, given the earlier unknowns and the state actually reached + its sd * z.

Mean and sd are those of the Gaussian at the mode. A trajectory that strays is thus steered back by the
next knots, and a miss stays local. Each unknown depends only on earlier ones and its own z, so the map has
a constant Jacobian: sampling z is exact, and the guide's quality affects speed alone.

A parameter that acts on every day still leaves a curve: as it leaves its mode, every later z must follow a
little, by the square of the distance. `bent` measures that, and adds it to those z.
"""

from dataclasses import dataclass, replace

import numpy as np

from brote.engine.native import Frame
from brote.inference.curvature import Surroundings
from brote.inference.frames import Steering
from brote.inference.posterior import Posterior

BENT = 12  # unknowns, the first: a model's parameters come before its knots
REACH = 2.0  # sds from the mode, at which a bend is measured


@dataclass(frozen=True)
class Guide:
    centre: np.ndarray
    scale: np.ndarray
    on_earlier: np.ndarray
    on_state: np.ndarray
    log_states: np.ndarray
    floor: float
    bends: np.ndarray | None = None  # [earlier unknown; below or above its centre; unknown]

    def frame(self) -> Frame:
        """With working memory of its own."""
        scratch = np.zeros(2 * len(self.centre) + self.on_state.shape[1])
        arrays = self.centre, self.scale, self.on_earlier, self.on_state, self.log_states
        centre, scale, on_earlier, on_state, log_states = map(np.ascontiguousarray, arrays)
        bends = np.zeros(0) if self.bends is None else self.bends
        return Frame(
            Steering(
                centre=centre,
                scale=scale,
                on_earlier=on_earlier,
                on_state=on_state,
                log_states=log_states,
                floor=self.floor,
                bent=len(bends),
                bends=bends,
                straight=np.zeros(len(centre)),
                scratch=scratch,
            )
        )

    def follow(self, posterior: Posterior, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The unknowns for each row of z, and their log densities."""
        frame, density = posterior.density_frame(False, self.frame()), posterior.density
        fields, values = frame.fields, frame.fields.tape.fields.values[: posterior.size]
        points, densities = np.empty(z.shape), np.empty(len(z))
        for i, row in enumerate(z):
            fields.point[:] = row
            density(frame)
            points[i], densities[i] = values, fields.result[0]
        return points, densities


def make_guide(
    posterior: Posterior, point: np.ndarray, factor: np.ndarray, around: Surroundings, surveyed: np.ndarray
) -> Guide:
    """`factor` gives the covariance, and `around` was surveyed along the columns of `surveyed`."""
    stages = posterior.recording.stages
    order, stage = stages.unknowns, np.repeat(np.arange(stages.stages), np.diff(stages.first_unknown))
    lower = np.transpose(np.linalg.qr(factor[order].T, mode="r"))  # the covariance's Cholesky factor
    lower = lower * np.sign(np.diag(lower))
    to_survey = np.linalg.inv(surveyed)[:, order]
    floor = 0.01 * posterior.mesh.fields.smallest
    sizes = np.abs(around.states) + floor
    # How far z[k] should move for a surprise in each log compartment: the cross-derivative of the density.
    gains = np.einsum("kic,ck->ki", around.adjoint_slopes[stage], to_survey @ lower) * sizes[stage]
    gains = np.nan_to_num(gains) * (stage > 0)[:, None]
    # A surprise is the state's departure beyond what the earlier unknowns explain linearly.
    explained = (
        np.einsum("ki,kic->kc", gains / sizes[stage], np.nan_to_num(around.state_slopes[stage])) @ to_survey
    )
    scale = np.diag(lower).copy()
    on_earlier = np.tril(-np.linalg.inv(lower) - explained, -1) * scale[:, None]
    return Guide(point[order], scale, on_earlier, gains * scale[:, None], np.log(sizes), floor)


def bent(posterior: Posterior, guide: Guide) -> Guide:
    """The guide with bends, if its draws are then likelier. Newton's steps on the later z find each."""
    frame, size = posterior.density_frame(True, guide.frame()), posterior.size

    def at(z: np.ndarray) -> tuple[float, np.ndarray]:
        frame.fields.point[:] = z
        posterior.density(frame)
        return frame.fields.result[0], frame.fields.gradient.copy()

    bends = np.zeros((min(BENT, size - 1), 2, size))
    for first, side in np.ndindex(bends.shape[:2]):
        later, z = np.arange(size) > first, np.where(np.arange(size) == first, (2 * side - 1) * REACH, 0.0)
        (value, gradient), length = at(z), 1.0
        for _ in range(3):
            if not (np.isfinite(value) and length * gradient[later] @ gradient[later] > 0.05):
                break
            new_value, new_gradient = at(trial := z + length * gradient * later)
            if new_value > value:
                z, value, gradient = trial, new_value, new_gradient
            else:
                length /= 4
        bends[first, side] = z * later / REACH**2
    draws, curved = np.random.default_rng(0).standard_normal((40, size)), replace(guide, bends=bends)
    before, after = (np.nan_to_num(one.follow(posterior, draws)[1], neginf=-1e300) for one in (guide, curved))
    return curved if np.clip(after - before, -10, 10).mean() > 0 else guide
