"""What Python hands to the posterior's kernels."""

from typing import NamedTuple

from brote.engine.frames import Address, Integers, Reals, Vectors

OPERATIONS = (
    "multiply", "add", "subtract", "exp", "divide", "absolute", "negative", "log", "logaddexp",
    "power", "sqrt", "sin", "cos", "minimum", "maximum", "gammaln", "erfc",
)  # fmt: skip
NOISES = ("negative-binomial", "poisson", "normal", "dirichlet-multinomial")
LEAST_MEAN = 1e-9  # keeps a count possible where the model expects nobody
LEAST_PART = 1e-30  # shares are equal where it expects nobody in any group


class Tape(NamedTuple):
    """Straight-line arithmetic from the unknowns to the outputs.

    The outputs are the engine's inputs, the reporting factors, each series' spread, and the log prior.
    """

    unknowns: int
    first: int  # values before this are the unknowns and then literals
    length: int
    code: Integers  # three numbers for each value from `first` on: the operation and its two arguments
    values: Reals
    slopes: Reals  # two for each value
    adjoints: Reals
    outputs: int
    sources: Integers  # the value that each output is


class Cells(NamedTuple):
    """A count's mean is the sum over its cells of daily value * reporting factor * completeness."""

    first: Integers  # count i has cells first[i] to first[i + 1]
    day: Integers
    observation: Integers
    factor: Integers  # among the tape's outputs
    completeness: Reals
    # The same cells again, if they fall into long strips: neighbouring counts that take neighbouring values.
    strips: int
    strip: Integers  # four numbers for each: its first count and daily value, its length and its factor
    strip_completeness: Reals


class Density(NamedTuple):
    tape: Address
    cells: Address
    stages: Address
    steering: Address  # 0 for none
    compartments: int
    states: Reals  # [stage, compartment] as each stage begins
    adjoints: Reals  # the gradient by those
    forward: Address
    backward: Address
    trajectory: Address
    point: Reals  # the unknowns or, with steering, what they are made from
    gradient: Reals
    result: Reals  # the log density
    with_gradient: int
    outputs: Reals
    seeds: Reals  # the gradient by the tape's outputs
    observations: int
    days: int
    series: int
    noise: Integers
    first_vector: Integers  # each series' counts are padded to whole vectors
    counts: Vectors
    present: Vectors  # 0 in the padding
    means: Vectors
    slopes: Vectors
    shares: Address  # 0 for none
    tally: Address  # 0 for none


class Tally(NamedTuple):
    """Each series' distinct counts. Counts by group repeat, and one log-gamma serves all that are equal."""

    first_vector: Integers
    counts: Vectors
    repeats: Vectors  # 0 in the padding


class Shares(NamedTuple):
    """Counts that are fitted as shares: the means of each pool of them are scaled to add up to its trials."""

    pools: int
    pool: Integers  # by count; -1 for one that is no share
    trials: Vectors  # by count; 1 for one that is no share
    sums: Reals  # [2, pool]: of the means before scaling, and of their slopes


class Stages(NamedTuple):
    """The trajectory is solved in stages. Each begins where the engine first needs some more unknowns.

    Stage s has items first[s] to first[s + 1] of each kind.
    """

    stages: int
    first_unknown: Integers  # in `unknowns`
    unknowns: Integers
    first_step: Integers  # of the tape's code
    first_output: Integers  # in `outputs`
    outputs: Integers
    first_stop: Integers


class Steering(NamedTuple):
    """See `guide.Guide`. Unknowns are in the order of their stages."""

    centre: Reals
    scale: Reals
    on_earlier: Reals  # [unknown, unknown]
    on_state: Reals  # [unknown, compartment]
    log_states: Reals  # [stage, compartment], at the centre
    floor: float  # people added to a compartment before its logarithm
    bent: int  # how many of the first unknowns have bends
    bends: Reals  # [bent, side, unknown]
    straight: Reals  # the point once the bends are added
    scratch: Reals


class NutsDraws(NamedTuple):
    """Some draws of one chain. See `kernels/nuts.py`, and `metric.Metric` for the scale and directions."""

    leap: Address
    kernel: Address
    density: Address
    size: int
    scale: Reals
    rank: int
    directions: Reals  # [rank, unknown]
    stretches: Reals
    step: Reals  # one number, which tuning changes
    depth: int
    tuned: int  # the draws of tuning before these; -1 for a fixed step
    target: float  # the acceptance that tuning aims at
    draws: int
    normals: Reals  # [draw, unknown]
    chances: int
    uniforms: Reals  # [draw, chance]
    places: Reals  # working memory; the third place is the chain's own, and is kept between calls
    moving: Integers  # one number: the place that `leap` moves
    length: Reals  # one number: how far
    output: Reals  # [draw; position, gradient, unknowns; unknown]
    records: Reals  # [draw; acceptance, leaps, diverged, step]


class TapeBatch(NamedTuple):
    tape: Address
    draws: int
    points: Reals  # [draw, unknown]
    split: int
    head: Reals  # [draw, output before the split]
    tail: Reals  # [output from the split on, draw]


class MeanBatch(NamedTuple):
    cells: Address
    rows: int
    row_of: Integers  # the row that each count is added to, or -1
    counts: int
    draws: int
    solved: int  # draws from this one on take the first's trajectory
    daily: Reals  # [observation, day, stride]
    days: int
    stride: int
    factors: Reals  # the tape's tail
    split: int
    means: Reals  # [row, draw]
