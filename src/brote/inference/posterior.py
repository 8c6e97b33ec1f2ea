"""The compiled log posterior of a problem, over its unbounded unknowns."""

import math
from functools import cached_property

import numpy as np

from brote.engine.layout import QUICK, lay_out
from brote.engine.native import Frame, Kernel, aligned, load
from brote.engine.program import program_for
from brote.engine.solve import Rows, Task, run_batch
from brote.engine.trajectory import Stepping, differentiable
from brote.errors import InputError
from brote.inference.frames import Density, MeanBatch, TapeBatch
from brote.inference.observed import Observed
from brote.inference.problem import Problem
from brote.inference.tape import Recording
from brote.inference.unknowns import Unknowns
from brote.model.groups import plain
from brote.model.values import constant_values, initial_values
from brote.text import Text

SLACK = 6
_SOURCE = (
    "from brote.inference.kernels.density import mean_batch\n"
    "from brote.inference.kernels.tape import play_batch\n"
)
_ENTRIES = ("play_batch", "mean_batch")


def kernel(name: str) -> Kernel:
    return load(_SOURCE, *_ENTRIES)[_ENTRIES.index(name)]


def _density_recipe(grouped: bool) -> tuple[str, str]:
    return f"from brote.inference.kernels.density import build\ndensity = build({grouped})", "density"


def shared_recipes(grouped: bool) -> list[tuple[str, ...]]:
    """The kernels of a posterior that are the same for all models, as `load` takes them."""
    return [(_SOURCE, *_ENTRIES), _density_recipe(grouped)]


def play(tape: Frame, points: np.ndarray, split: int) -> tuple[np.ndarray, np.ndarray]:
    """A tape's outputs at each point: [point, output] before `split`, and [output, point] from there on."""
    points = np.ascontiguousarray(points, dtype=float)
    head, tail = np.empty((len(points), split)), np.empty((tape.fields.outputs - split, len(points)))
    job = TapeBatch(tape=tape, draws=len(points), points=points, split=split, head=head, tail=tail)
    kernel("play_batch")(Frame(job))
    return head, tail


class Posterior:
    def __init__(self, problem: Problem, centred: bool = True) -> None:
        self.problem, model = problem, problem.model
        self.unknowns = unknowns = Unknowns(problem, centred)
        if not unknowns.symbols:
            raise InputError(
                Text("{model} has nothing to fit.", model=model.name),
                Text("Give a parameter a prior, or use brote simulate."),
            )
        self.size = len(unknowns.symbols)
        self.program = program_for(model)
        layout = lay_out(model, self.program, problem.last_day, unknowns.draws, {})
        people = initial_values(model, constant_values(model, {}))
        self.mesh = layout.mesh(QUICK, sum(np.sum(plain(held)) for held in people.values()))
        self.split = layout.size
        observed = np.concatenate([np.sort(self.program.places(name), None) for name in model.observations])
        self._rows = Rows(np.arange(len(observed) + 1), observed)

        factors = {factor: None for daily in unknowns.factors.values() for factor in daily}
        outputs = [value for block in layout.inputs for value in block]
        outputs += [*factors, *unknowns.spreads, unknowns.log_prior]
        due = np.zeros(layout.size, dtype=int)
        due[layout.loads[:, 1]] = np.repeat(np.arange(len(layout.times)), np.diff(layout.first_load))
        self.recording = Recording(unknowns.graph, unknowns.symbols, outputs, due.tolist(), len(layout.times))
        index = {factor: self.split + i for i, factor in enumerate(factors)}
        by_day = {name: np.array([index[factor] for factor in own]) for name, own in unknowns.factors.items()}
        self.observed = Observed(problem, self.program, by_day)
        self._stepping = Stepping.of(QUICK, len(layout.rows))
        self._own = self.density_frame()

    @cached_property
    def density(self) -> Kernel:
        """Loaded last, since on a first run another process compiles it while this one does the model's."""
        return load(*_density_recipe(bool(self.observed.tally)))[0]

    def density_frame(self, with_gradient: bool = True, steering: Frame | None = None) -> Frame:
        """The argument of `density`, with working memory of its own: one for each thread."""
        program, days, stages = self.program, self.problem.last_day + 1, self.recording.stages
        seen, length = self.observed, len(self.observed.counts)
        outputs, seeds = np.zeros((2, len(self.recording.sources)))
        states, adjoints = np.zeros((2, stages.stages, program.compartments))
        forward, backward, trajectory = differentiable(
            program, self.mesh, self._stepping, inputs=outputs, gradient=seeds
        )
        return Frame(
            Density(
                tape=self.recording.frame(),
                cells=seen.cells,
                stages=Frame(stages),
                steering=steering or 0,
                compartments=program.compartments,
                states=states,
                adjoints=adjoints,
                forward=forward,
                backward=backward,
                trajectory=trajectory,
                point=np.zeros(self.size),
                gradient=np.zeros(self.size),
                result=np.zeros(1),
                with_gradient=with_gradient,
                outputs=outputs,
                seeds=seeds,
                observations=program.series,
                days=days,
                series=len(seen.noise),
                noise=seen.noise,
                first_vector=seen.first_vector,
                counts=seen.counts,
                present=seen.present,
                means=aligned(length),
                slopes=aligned(length),
                shares=seen.shares(),
                tally=seen.tally,
            )
        )

    def __call__(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The log density, up to a constant, and its gradient; -inf where the model cannot be solved."""
        fields = self._own.fields
        fields.point[:] = point
        self.density(self._own)
        return float(fields.result[0]), fields.gradient.copy()

    def settle(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """Take the steps that this point needs as the fewest anywhere, and give the density there.

        Where the number of steps changes the density jumps a little, which would stall a search for the mode.
        From now on that happens only far from the point, at several times the usual error.
        """
        taken = self._own.fields.trajectory.fields.steps
        tolerance, fewest_steps = self._stepping
        tolerance[0], fewest_steps[:], taken[:] = QUICK.tolerance, 1, 1
        if np.isfinite(self(point)[0]):
            tolerance[0], fewest_steps[:] = SLACK * QUICK.tolerance, taken
        return self(point)

    def checkpoints(self) -> np.ndarray:
        """The last point's states as each stage began, and the gradients by them: [2, stage, compartment]."""
        return np.array([self._own.fields.states, self._own.fields.adjoints])

    def means(
        self, points: np.ndarray, row_of: np.ndarray, *, solved: int | None = None, days: int | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Expected counts [row, point], and spreads [observation, point].

        Count i is added to row `row_of[i]`. Points from `solved` on differ from the first only in
        reporting and noise.
        """
        solved, days = solved or len(points), days or self.problem.last_day
        inputs, tail = play(self._own.fields.tape, points, self.split)
        daily, _ = run_batch(
            Task(
                program=self.program,
                accuracy=QUICK,
                mesh=self.mesh,
                inputs=inputs[:solved],
                rows=self._rows,
                days=days,
            )
        )
        seen = self.observed
        apart = np.where(row_of >= 0, np.arange(len(row_of)), -1) if seen.pools else row_of
        means = np.empty((apart.max() + 1, len(points)))
        job = MeanBatch(
            cells=seen.cells,
            rows=len(means),
            row_of=apart,
            counts=len(row_of),
            draws=len(points),
            solved=solved,
            daily=daily,
            days=days + 1,
            stride=daily.shape[2],
            factors=tail,
            split=self.split,
            means=means,
        )
        kernel("mean_batch")(Frame(job))
        return seen.shared_out(means, row_of) if seen.pools else means, tail[-1 - len(seen.noise) : -1]

    @cached_property
    def _values(self) -> Frame:
        unknowns = self.unknowns
        values = [item for value in unknowns.draws.values() for item in np.array(value, dtype=object).ravel()]
        return Recording(unknowns.graph, unknowns.symbols, [*unknowns.curvature, *values]).frame()

    def prior_curvature(self, point: np.ndarray) -> np.ndarray:
        return play(self._values, point[None], self.size)[0][0]

    def draws(self, points: np.ndarray) -> dict[str, np.ndarray]:
        """The model's own values at each point."""
        values = play(self._values, points, self.size)[1]
        found, used = {}, 0
        for name, value in self.unknowns.draws.items():
            shape = value.shape if isinstance(value, np.ndarray) else ()
            found[name] = values[used : (used := used + math.prod(shape))].T.reshape(-1, *shape).copy()
        return found
