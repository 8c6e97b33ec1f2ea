"""A local worker process: tasks come on standard input, and results go out on standard output."""

import gc
import itertools
import os
import pickle
import queue
import signal
import sys
import threading


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(30_000)
    results = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not mix with the results
    tasks: queue.Queue[bytes] = queue.Queue()

    def listen() -> None:
        try:
            while True:
                tasks.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)  # the parent has gone, however it ended

    from brote.runs.workers import attempt_pickled

    threading.Thread(target=listen, daemon=True).start()
    try:
        for done in itertools.count():
            pickle.dump(attempt_pickled(tasks.get()), results)
            results.flush()
            if not done:  # the libraries are loaded by now, and need no more sweeping
                gc.freeze()
    except BrokenPipeError:
        os._exit(0)


if __name__ == "__main__":
    main()
