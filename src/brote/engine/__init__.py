"""Model -> compiled trajectories and gradients.

In order: `program` traces the model with `symbols`. For a small one, `unroll` writes out its groups and
`generate` its source; for a large one, `routines` says what each function computes, `nests` plans its loops
and `loops` writes those. `native` compiles the source with the drivers in `kernels` and caches it, and
`layout` arranges the numbers. `solve` runs a batch, and `trajectory` prepares a gradient. `threads`
spreads work over the cores, and `background` compiles on a spare one.
"""

from brote.engine.solve import kernel_source, solve
from brote.engine.threads import in_threads, thread_count, use_threads

__all__ = ["in_threads", "kernel_source", "solve", "thread_count", "use_threads"]
