"""HiGHS runs in a process of its own, since it heeds neither Ctrl-C nor, at times, its time limit.

Run as a script, this file is that process. It then imports only SciPy.
"""

import atexit
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
from typing import IO, Any

_GRACE_SECONDS = 0.5  # for HiGHS to hand back what it has

_lock = threading.Lock()
_running: list[tuple[subprocess.Popen, queue.Queue]] = []


def run(solver: str, seconds: float, *arguments: Any, **keywords: Any) -> Any:
    """Call a function of `scipy.optimize`. None if it has not returned soon after `seconds`."""
    if seconds <= 0:
        return None
    end = time.monotonic() + seconds + _GRACE_SECONDS
    with _lock:
        if not _running or _running[0][0].poll() is not None:
            _start()
        (process, answers), answered = _running[0], False
        assert process.stdin
        try:
            pickle.dump((solver, time.time() + seconds, arguments, keywords), process.stdin)
            process.stdin.flush()
            while time.monotonic() < end and not answered:
                try:
                    answer, answered = answers.get(timeout=0.1), True
                except queue.Empty:
                    continue
        except BrokenPipeError:
            answer, answered = EOFError(), True
        finally:
            if not answered:
                _stop()
    if answered and isinstance(answer, Exception):
        raise ChildProcessError(str(answer) or "its process ended, perhaps for want of memory")
    return answer if answered else None


def _start() -> None:
    _stop()
    process = subprocess.Popen(
        [sys.executable, "-P", __file__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        start_new_session=True,  # Ctrl-C is the parent's to handle.
    )
    answers: queue.Queue = queue.Queue()
    threading.Thread(target=_read, args=(process.stdout, answers), daemon=True).start()
    _running.append((process, answers))


@atexit.register
def _stop() -> None:
    while _running:
        process = _running.pop()[0]
        process.kill()
        process.wait()
        with contextlib.suppress(OSError):
            process.stdin.close()  # type: ignore[union-attr]


def _read(stream: IO[bytes], into: queue.Queue) -> None:
    with stream:
        try:
            while True:
                into.put(pickle.load(stream))
        except (EOFError, pickle.UnpicklingError):
            into.put(EOFError())


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS prints debugging lines.
    requests: queue.Queue = queue.Queue()

    def listen() -> None:
        _read(sys.stdin.buffer, requests)
        os._exit(0)  # The parent has gone.

    # Before the listener starts, which would import NumPy at the same time.
    from scipy import optimize

    threading.Thread(target=listen, daemon=True).start()

    while True:
        solver, end, arguments, keywords = requests.get()
        if end < float("inf"):
            keywords["options"]["time_limit"] = max(0.01, 0.95 * (end - time.time()))
        try:
            answer = getattr(optimize, solver)(*arguments, **keywords)
        except Exception as error:
            answer = RuntimeError(str(error))
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    _serve()
