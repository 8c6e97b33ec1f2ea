"""The likelihood of a problem's counts in whole people, estimated by a particle filter."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from brote.chance.frames import EXTRA, Sieve
from brote.chance.paths import Paths
from brote.chance.process import jump_program
from brote.chance.walker import PRECISE_LEAP, driver, process_frame, vectors, walk_frame
from brote.engine.layout import QUICK, lay_out
from brote.engine.native import WIDTH, Frame
from brote.engine.solve import Rows, rows_for
from brote.inference.densities import log_densities
from brote.inference.frames import NOISES
from brote.inference.problem import Problem
from brote.model.values import Draws
from brote.text import Text

MOST_VALUES = 40_000_000  # in one filter's memory: 320 MB
FEWEST_EFFECTIVE = 2.0  # particles; with fewer, one path stands for all
# The particles have missed a day's counts if they explain them this much worse, in log density, than a
# perfect mean would: a first amount, and more for each count. For one count that is about seven sds.
MISSED = 22.0, 3.0


@dataclass(frozen=True, eq=False)
class Estimate:
    """One run of the filter."""

    log_likelihood: float
    effective: np.ndarray  # by day: the effective number of particles
    best: np.ndarray  # by day: the log density of its counts under the particle that suits them most
    lineage: np.ndarray  # by day: keys that give one path again, drawn given all the counts
    work: int  # in steps times channels, which is the same on any machine


class Lookahead(NamedTuple):
    """A particle's log guess on a day is minus half the sum of squares of these rows, applied to it."""

    on_state: np.ndarray  # [day, row, compartment], on the roots
    on_point: np.ndarray  # [day, row, 1 + unknown], on 1 and a fit's unknowns
    tilts: np.ndarray | None = None  # [day, channel]: factors that lean the rates towards the counts

    @classmethod
    def none(cls, days: int) -> "Lookahead":
        return cls(np.zeros((days, 0, 0)), np.zeros((days, 0, 1)))

    def offsets(self, point: np.ndarray) -> np.ndarray:
        return self.on_point @ np.append(1.0, point)[: self.on_point.shape[2]]


class Filter:
    """A problem laid out for the filter. `draws` are numbers, or the symbols of a fit's unknowns."""

    def __init__(self, problem: Problem, draws: Draws, leap: float = PRECISE_LEAP) -> None:
        self.problem, model, days = problem, problem.model, problem.last_day + 1
        self.program = program = jump_program(model)
        self.layout = lay_out(model, program, problem.last_day, draws, {})
        self._mesh, self._process = self.layout.mesh(QUICK, 1.0), process_frame(program, model.step, leap)
        rows = rows_for(model, program, list(problem.series))
        self._rows = rows._replace(entries=rows.entries + program.size)
        self.shares, self._counts, self._trials = np.zeros((3, days, len(problem.series)))
        for i, series in enumerate(problem.series.values()):
            for end, span in zip(series.ends, series.spans, strict=True):
                self.shares[end - span + 1 : end + 1, i] = series.completeness[end - span + 1 : end + 1]
            self._counts[series.ends, i] = series.counts
            self._trials[series.ends, i] = 1 if series.trials is None else series.trials
        self.lookahead = Lookahead.none(days)  # a new one needs new sieves
        each = 2 * (program.size + EXTRA) + 3 * len(problem.series) + days + 3
        self.most_particles = max(WIDTH, MOST_VALUES // each // WIDTH * WIDTH)

    def sieve(self, particles: int) -> Frame:
        """Working memory for `run`, so one for each thread. The particles fill whole vectors."""
        problem, blocks, (days, series) = self.problem, -(-particles // WIDTH), self.shares.shape
        walk = walk_frame(
            self.program, self._process, self._mesh, self._rows, blocks=blocks, tilts=self.lookahead.tilts
        )
        on_state = self.lookahead.on_state
        wholes = [one.whole for one in problem.series.values()]
        return Frame(
            Sieve(
                walker=driver("walk"),
                walk=walk,
                days=days,
                stops=np.flatnonzero(self.layout.rows >= 0) + 1,
                shares=self.shares.copy(),
                counts=self._counts,
                trials=self._trials,
                noise=np.array([NOISES.index(problem.observation(name).noise) for name in problem.series]),
                pool=np.array([wholes.index(whole) for whole in wholes]),
                spreads=np.zeros(series),
                looks=on_state.shape[1],
                on_state=on_state,
                offsets=np.zeros(on_state.shape[:2]),
                roots=vectors(self.program.compartments),
                guesses=vectors(blocks),
                uniforms=np.zeros(days + 1),
                means=vectors(blocks, series),
                log_weights=vectors(blocks),
                weights=vectors(blocks),
                spare=np.empty(walk.fields.states.size + blocks * WIDTH * series),
                resampled=np.zeros(days, dtype=np.int64),
                parents=np.empty((days, blocks * WIDTH), dtype=np.int64),
                found=np.zeros((days, 3)),
                lineage=np.zeros(days),
            )
        )

    def run(
        self,
        sieve: Frame,
        point: Any,
        inputs: np.ndarray,
        factors: Any,
        spreads: Any,
        random: np.random.Generator,
    ) -> Estimate:
        """At these unknowns, with their inputs, reporting factors [day, series] and spreads [series]."""
        job, walk = sieve.fields, sieve.fields.walk.fields
        walk.work.fields.inputs[:], job.spreads[:], job.found[:] = inputs[:, None], spreads, 0
        np.multiply(self.shares, factors, out=job.shares)
        job.offsets[:] = self.lookahead.offsets(point)
        random.random(out=walk.streams)
        random.random(out=job.uniforms)
        work = driver("sift", "inference")(sieve) * (self.program.channels + 2)
        return Estimate(
            float(job.found[:, 0].sum()),
            job.found[:, 1].copy(),
            job.found[:, 2].copy(),
            job.lineage.copy(),
            work,
        )

    def paths(self, inputs: np.ndarray, lineages: np.ndarray, strict: bool = True) -> np.ndarray:
        """The states [draw, day, entry] along these lineages [draw, day], with these inputs [draw, input]."""
        size, count = self.program.size, len(lineages)
        rows, past = Rows(np.arange(size + 1), np.arange(size)), np.empty((count, 0, size))
        model, days = self.problem.model, self.problem.last_day
        found = Paths(
            model=model,
            program=self.program,
            process=self._process,
            mesh=self._mesh,
            rows=rows,
            days=days,
            inputs=inputs,
            streams=lineages,
            past=past,
            tilts=self.lookahead.tilts,
        )
        output, faults = found.run()
        if strict and faults[0].any():
            found.explain(faults)
        return np.ascontiguousarray(output[..., :count].T)

    def onward(
        self, inputs: np.ndarray, past: np.ndarray, day: int, random: np.random.Generator
    ) -> np.ndarray:
        """The series and then the channels' counts [draw, day, row], on new paths from these states."""
        counts = np.arange(self.program.size - self.program.channels, self.program.size)
        first = np.append(self._rows.first, self._rows.first[-1] + 1 + np.arange(len(counts)))
        rows = Rows(first, np.append(self._rows.entries, counts))
        keys = random.random((len(past), 1))
        found = Paths(
            model=self.problem.model,
            program=self.program,
            process=self._process,
            mesh=self._mesh,
            rows=rows,
            days=day,
            inputs=inputs,
            streams=keys,
            past=past,
        )
        return found.run()[0][..., : len(past)].T

    def collapse(self, estimates: Sequence[Estimate], spreads: Mapping[str, float]) -> Text | None:
        """Where most of these runs first lost the counts, as a clause; or None if they did not."""
        problem, perfect = self.problem, np.zeros(len(self.shares))
        for name, series in problem.series.items():
            noise = problem.observation(name).noise
            perfect[series.ends] += log_densities(noise, series, series.counts, spreads[name])
        allowed = MISSED[0] + MISSED[1] * np.count_nonzero(self._trials, axis=1)
        missed = np.array([one.best < perfect - allowed for one in estimates])
        few = np.array([one.effective < FEWEST_EFFECTIVE for one in estimates])
        if not len(days := np.flatnonzero(np.mean(missed | few, axis=0) > 0.5)):
            return None
        assert problem.model.start
        counted = [name for name, trials in zip(problem.series, self._trials[days[0]], strict=True) if trials]
        listed = [f"{name} = {self._counts[days[0], list(problem.series).index(name)]:g}" for name in counted]
        return Text(
            "the particle filter collapsed on {date} (day {day:d}), where almost no path in whole people "
            "comes near {counts}; check that count, or allow more noise in the counts or on a flow",
            date=problem.model.start + dt.timedelta(int(days[0])),
            day=int(days[0]),
            counts=", ".join(listed[:4]) + (", …" if len(listed) > 4 else ""),
        )


def broken_counts(problem: Problem) -> list[Text]:
    """A note for each series that is counted in people and has a count that is not whole."""
    notes = []
    for name, series in problem.series.items():
        broken = np.flatnonzero(np.abs(series.counts - series.counts.round()) > 1e-6)
        if len(broken) and problem.observation(name).noise != "normal":
            assert problem.model.start
            notes.append(
                Text(
                    "{series} is not a whole number of people on {count} dates, the first being {value:.6g} "
                    "on "
                    '{date}. For rates or averages, give its observation noise = "normal".',
                    series=name,
                    count=len(broken),
                    value=float(series.counts[broken[0]]),
                    date=problem.model.start + dt.timedelta(int(series.ends[broken[0]])),
                )
            )
    return notes
