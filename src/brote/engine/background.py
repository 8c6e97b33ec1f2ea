"""Fill the cache on a spare core, so that a first run does not compile one kernel after another."""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from brote.engine.threads import thread_count

_SCRIPT = """
import pickle, sys
sys.path[:], calls = pickle.load(sys.stdin.buffer)
for call in calls:
    pickle.loads(call)()
"""


@contextmanager
def in_background(calls: Sequence[Callable[[], object]]) -> Iterator[None]:
    """Make these calls in another process, for as long as the block lasts.

    Nothing may depend on them. They only store what the block would otherwise work out for itself.
    """
    process = None
    if calls and thread_count() > 1 and sys.executable and not getattr(sys, "frozen", False):
        with suppress(OSError):
            process = subprocess.Popen(
                [sys.executable, "-P", "-c", _SCRIPT],
                stdin=subprocess.PIPE,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
            )
            assert process.stdin
            with process.stdin as pipe:
                pickle.dump((sys.path, [pickle.dumps(call) for call in calls]), pipe)
    try:
        yield
    finally:
        if process:
            process.kill()
            process.wait()
