"""What Python hands to each of the engine's kernels. In a kernel, an array is a bare pointer."""

from typing import Annotated, Any, NamedTuple

Reals = Annotated[Any, "reals"]  # float64
Integers = Annotated[Any, "integers"]  # int64
Vectors = Annotated[Any, "vectors"]  # float64, aligned, read `WIDTH` at a time
Address = Annotated[Any, "address"]  # another frame, or a kernel

# How a trajectory ended.
SOLVED, UNSOLVABLE, NEGATIVE = 0, 1, 2
# A mark's numbers: its kind, the time, a step's length or an index, its place in the trail, and its steps.
MARK = 5
# Where the loops' working memory has a step's length, the mesh's `smallest`, and by lane the step's errors.
STEP_LENGTH, SMALLEST, LARGEST_ERROR, ERROR_SUM, RESERVED = 1, 2, 8, 16, 24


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
    budget: int  # steps, for one vector of draws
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
    loops: Address  # 0 for unrolled code


class Loops(NamedTuple):
    """A model's functions from `routines.py`, its sizes, and their working memory."""

    rates: Address
    jump: Address
    readings: Address
    step: Address  # 0 to step by Dormand and Prince, which has no gradient
    step_back: Address
    jump_back: Address
    readings_back: Address
    compartments: int
    size: int  # of the state, with its daily sums
    slots: int
    by_lane: int  # the gradient by each slot before this one is spread over a vector
    switches: int
    events: int
    series: int
    point: int  # vectors: in a point, and in each work space
    kept: int  # vectors: in the stages of one step
    recording: int  # whether to leave a trail, and a row for each day
    most_kept: int  # vectors of the trail that may hold stages
    work: Vectors
    spare: Reals
    marks: Reals  # [mark, MARK]
    paused: (
        Integers  # between two spans: the trail's end, whether the rates are stale, and which point is now
    )


class LoopedBatch(NamedTuple):
    forward: Address
    trajectory: Address
    inputs: Reals  # [draw, input]
    draws: int
    span: Integers  # the first draw to do, and the one after the last
    quantities: int
    first_entry: Integers  # quantity i is the sum of the readings in entries first[i] to first[i + 1]
    entries: Integers
    days: int
    budget: int  # steps, for one draw
    output: Reals  # [quantity, day, draw]
    faults: Reals  # [how it ended, day, compartment; draw]


class Ranks(NamedTuple):
    values: Reals  # [row, length]; the wanted ranks are put where sorting would put them
    rows: int
    length: int
    ranks: Integers  # [row, each], ascending
    each: int
    scratch: Integers
