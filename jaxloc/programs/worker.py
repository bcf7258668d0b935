"""Runs HiGHS in a separate process, because it ignores Ctrl-C and sometimes its time limit.

Run as a script, this file is that process. It then imports only SciPy.
"""

import atexit
import collections
import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Callable
from typing import IO, Any

_GRACE_SECONDS = 0.5  # for HiGHS to hand back what it has
_WAIT_SECONDS = 0.1  # On Windows, Ctrl-C is heard only between waits.
_PYTHON_FAILED = 1  # an exit status

_lock = threading.Lock()
_running: list["_Worker"] = []


def run(solver: str, seconds: float, *arguments: Any, **keywords: Any) -> Any:
    """Call a function of `scipy.optimize`. Return None if it runs much longer than `seconds`."""
    end = time.monotonic() + seconds
    request = (solver, time.time() + seconds, arguments, keywords)
    while time.monotonic() < end:
        if _lock.acquire(timeout=_WAIT_SECONDS):
            try:
                return _ask(request, end + _GRACE_SECONDS)
            finally:
                _lock.release()
    return None


def _ask(request: object, end: float) -> Any:
    if not _running or _running[0].process.poll() is not None:
        _start()
    worker = _running[0]
    answer = None
    try:
        _start_thread(_write, worker.process.stdin, pickle.dumps(request))
        while answer is None and time.monotonic() < end:
            with contextlib.suppress(queue.Empty):
                answer = worker.answers.get(timeout=_WAIT_SECONDS)
    finally:
        if answer is None or isinstance(answer, EOFError):
            _stop()
    if isinstance(answer, EOFError):
        raise ChildProcessError(worker.explain_exit())
    if isinstance(answer, Exception):
        raise ChildProcessError(str(answer))
    return answer


class _Worker:
    def __init__(self) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-P", __file__, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            # Ctrl-C is the parent's to handle. Windows has process groups in place of sessions.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self.answers: queue.Queue = queue.Queue()
        self._last_line: collections.deque[bytes] = collections.deque(maxlen=1)
        _start_thread(self._listen)

    def _listen(self) -> None:
        errors = _start_thread(self._keep_last_line, self.process.stderr)
        assert self.process.stdout
        with self.process.stdout as stream, contextlib.suppress(Exception):
            _read(stream, self.answers)
        errors.join(_GRACE_SECONDS)
        self.answers.put(EOFError())

    def _keep_last_line(self, stream: IO[bytes]) -> None:
        with stream:
            self._last_line.extend(line for line in stream if line.strip())

    def explain_exit(self) -> str:
        cause = "its process ended, perhaps for want of memory."
        if self._last_line:
            said = self._last_line[0].decode(errors="replace").strip()
            cause = f"its process ended, and last said: {said}"
        return cause


def _start() -> None:
    _stop()
    try:
        _running.append(_Worker())
    except OSError as error:
        raise ChildProcessError(f"its process could not be started: {error}") from None


@atexit.register
def _stop() -> None:
    while _running:
        process = _running.pop().process
        process.kill()
        process.wait()
        with contextlib.suppress(OSError):
            process.stdin.close()  # type: ignore[union-attr]


def _reset_after_fork() -> None:
    """Reset after a fork, since the worker and any thread holding the lock are the parent's."""
    global _lock
    _lock = threading.Lock()
    _running.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reset_after_fork)


def _start_thread(work: Callable[..., None], *arguments: Any) -> threading.Thread:
    thread = threading.Thread(target=work, args=arguments, daemon=True)
    thread.start()
    return thread


def _write(stream: IO[bytes], message: bytes) -> None:
    # A dead pipe is EPIPE, on Windows EINVAL, or closed by now. Its reader reports the end.
    with contextlib.suppress(OSError, ValueError):
        stream.write(message)
        stream.flush()


def _read(stream: IO[bytes], into: queue.Queue) -> None:
    with contextlib.suppress(EOFError):
        while True:
            into.put(pickle.load(stream))


def _run_and_exit(work: Callable[..., None], *arguments: Any) -> None:
    """Run `work` and then end the process, whatever its other thread is doing."""
    try:
        work(*arguments)
    except BaseException:
        traceback.print_exc()
        os._exit(_PYTHON_FAILED)
    os._exit(0)


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # HiGHS prints debugging lines.
    sys.path[:] = sys.argv[1:]
    # Before the listener starts, which would import NumPy at the same time.
    from scipy import optimize

    requests: queue.Queue = queue.Queue()
    _start_thread(_run_and_exit, _read, sys.stdin.buffer, requests)  # until the parent has gone

    while True:
        solver, end, arguments, keywords = requests.get()
        if end < float("inf"):
            keywords["options"]["time_limit"] = max(0.01, 0.95 * (end - time.time()))
        try:
            answer = getattr(optimize, solver)(*arguments, **keywords)
        except Exception as error:
            answer = RuntimeError(str(error) or type(error).__name__)
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    _run_and_exit(_serve)
