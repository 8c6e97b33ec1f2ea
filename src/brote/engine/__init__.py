"""Model -> compiled trajectories and gradients.

In order: `program` traces the model with `symbols`, `generate` writes its source, `native` compiles that
with the drivers in `kernels` and caches it, `layout` arranges the numbers, and `solve` runs the batch.
"""

from brote.engine.solve import kernel_source, solve
from brote.engine.threads import in_threads, thread_count, use_threads

__all__ = ["in_threads", "kernel_source", "solve", "thread_count", "use_threads"]
