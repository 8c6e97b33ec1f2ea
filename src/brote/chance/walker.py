"""The kernels and working memory that take paths through the days."""

import hashlib
from functools import cache
from importlib.resources import files

import numpy as np

from brote.chance.frames import EXTRA, Process, Walk, Work
from brote.chance.process import JumpProgram
from brote.engine.native import WIDTH, Frame, Kernel, aligned, load
from brote.engine.program import offsets
from brote.engine.solve import Rows

# The first keeps the mean final size within 0.03 of its sd. The second, for fits, moves R0 by under 1%.
PRECISE_LEAP, QUICK_LEAP = 0.1, 0.25


@cache
def driver(name: str, package: str = "chance") -> Kernel:
    """The kernel in the module of its name. The digest of this package's keeps the cache from going stale."""
    here = files("brote.chance")
    sources = [here / "frames.py", *sorted((here / "kernels").iterdir(), key=lambda file: file.name)]
    digest = hashlib.sha256(b"".join(file.read_bytes() for file in sources if file.name.endswith(".py")))
    return load(f"from brote.{package}.kernels.{name} import {name}  # {digest.hexdigest()}", name)[0]


def vectors(*shape: int) -> np.ndarray:
    """Zeros [*shape, lane]."""
    array = aligned(*shape, WIDTH)
    array[...] = 0
    return array


def process_frame(program: JumpProgram, step: float | None, leap: float = PRECISE_LEAP) -> Frame:
    from brote.chance.generate import FUNCTIONS, paths_source

    clock, rates, tally, moves, readings = load(paths_source(program).text, *FUNCTIONS)
    events = np.array([frame.address for frame in program.event_frames], dtype=np.int64)
    return Frame(
        Process(
            clock=clock,
            rates=rates,
            tally=tally,
            moves=moves,
            readings=readings,
            flows=program.flow_frame,
            events=events,
            rounding=program.rounding,
            compartments=program.compartments,
            sums=program.sums,
            channels=program.channels,
            noises=sum(symbol.size for symbol in program.noise.values()),
            slots=program.slot_count,
            switches=len(program.switches),
            breaks=len(program.breaks),
            averages=program.averages,
            slices=1 / step if step else float(program.slices),
            fixed=bool(step),
            leap=leap,
        )
    )


def walk_frame(
    program: JumpProgram,
    process: Frame,
    mesh: Frame,
    rows: Rows,
    *,
    blocks: int = 1,
    days: int = 1,
    stream_days: int = 1,
    past_days: int = 0,
    tilts: np.ndarray | None = None,
) -> Frame:
    """A `Walk` with memory of its own, whose output is [quantity, day, block, lane].

    `tilts` [day, channel] are factors of the rates, with the channels in the order of the state.
    """
    from brote.chance.generate import paths_source

    source, quantities = paths_source(program), len(rows.first) - 1
    results = program.hazards, program.amounts, list(program.readings.values())
    row = program.size + max(offsets(symbols)[-1] for symbols in results)
    channels = max([program.channels, *(len(frame.fields.place) for frame in program.event_frames)])
    sizes = [mesh.fields.inputs, program.slot_count + 1 + source.held, source.spare, 0, 0]
    sizes += [program.size, program.size + 1, *[channels] * 7, row]
    memory = vectors(sum(sizes))
    work = Frame(Work(*np.split(memory, np.cumsum(sizes)[:-1])))
    factors = np.ones((1, program.channels)) if tilts is None else tilts[:, program.flow_frame.fields.place]
    tilted = np.ascontiguousarray(
        np.hstack([np.any(factors != 1, axis=1)[:, None], factors, np.log(factors)])
    )
    return Frame(
        Walk(
            process=process,
            mesh=mesh,
            work=work,
            span=np.zeros(3, dtype=np.int64),
            blocks=blocks,
            states=vectors(blocks, program.size + EXTRA),
            streams=vectors(stream_days, blocks),
            stream_days=stream_days,
            past=vectors(past_days, program.size),
            past_days=past_days,
            tilts=tilted,
            tilt_days=len(tilted),
            quantities=quantities,
            first_entry=rows.first,
            entries=rows.entries,
            output=vectors(quantities, days, blocks),
            days=days,
            stride=blocks,
        )
    )
