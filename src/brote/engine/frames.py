"""What Python hands to each of the engine's kernels. In a kernel, an array is a bare pointer."""

from typing import Annotated, Any, NamedTuple

Reals = Annotated[Any, "reals"]  # float64
Integers = Annotated[Any, "integers"]  # int64
Vectors = Annotated[Any, "vectors"]  # float64, aligned, read `WIDTH` at a time
Address = Annotated[Any, "address"]  # another frame, or a kernel

# How a trajectory ended.
SOLVED, UNSOLVABLE, NEGATIVE = 0, 1, 2


class Mesh(NamedTuple):
    """The stops that all draws share. A draw's inputs start with its state, then its breaks' times."""

    times: Reals
    rows: Integers  # the day that a stop ends, or -1
    # Stop j makes loads first_load[j] to first_load[j + 1]. Each is three numbers: a slot, the input that
    # it takes, and the input that it held.
    first_load: Integers
    loads: Integers
    inputs: int  # how many
    tolerance: float  # relative error of one step
    smallest: float  # people; in a compartment below this, the error counts as absolute
    most_steps: int  # between two stops


class Batch(NamedTuple):
    mesh: Address
    stops: int
    inputs: Reals  # [draw, input]
    draws: int
    first_block: int
    last_block: int
    wanted: Integers  # readings
    quantities: int
    days: int
    blocks: int
    output: Vectors  # [quantity, day, draw]
    faults: Vectors  # [how it ended, day, compartment; draw]
    scratch: Vectors


class Trajectory(NamedTuple):
    """Solved a span of stops at a time, so that later inputs may depend on the state reached."""

    mesh: Address
    stops: int
    tolerance: Reals  # one number, in place of the mesh's
    fewest_steps: Integers  # by stop
    steps: Integers  # taken, by stop
    span: Integers  # the first stop to do, and the one after the last
    state: Reals  # after the span, going forward
    adjoint: Reals  # the gradient by the state before the span, going backward
    inputs: Reals
    gradient: Reals  # by input; written by `backward`
    daily: Reals  # [day, observation]
    weights: Reals  # the gradient by `daily`; read by `backward`
    scratch: Reals
    trail: Reals  # the forward pass's steps
    capacity: int  # of the trail, in entries


class Ranks(NamedTuple):
    values: Reals  # [row, length]; the wanted ranks are put where sorting would put them
    rows: int
    length: int
    ranks: Integers  # [row, each], ascending
    each: int
    scratch: Integers
