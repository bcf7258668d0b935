"""A thread for each core, for the CPU kernel."""

import contextlib
import functools
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from jaxloc.cores import cores, visible_cores

Part = TypeVar("Part")


def run_on_cores(work: Callable[[int], None], workers: int) -> None:
    """Run `work(0)`, `work(1)` and so on at once, each on a core of its own."""
    if workers == 1:
        work(0)
        return
    threads = _threads(cores())[:workers]
    started = [thread.submit(work, worker) for worker, thread in enumerate(threads)]
    for each in started:
        each.result()


def run_in_parallel(work: Callable[[Part], object], parts: Sequence[Part]) -> None:
    """Run `work` on each part in parallel. It should release the GIL, and must not call this."""
    workers = max(1, min(cores(), len(parts)))

    def take_turns(worker: int) -> None:
        for part in parts[worker::workers]:
            work(part)

    run_on_cores(take_turns, workers)


@functools.cache
def _threads(count: int) -> list[ThreadPoolExecutor]:
    """Start a thread pinned to each core. Unpinned, Linux would wake them all on the caller's."""
    # Pinned to only some of the cores, the threads of several runs would crowd the same ones.
    if count < visible_cores() or not hasattr(os, "sched_setaffinity"):
        return [ThreadPoolExecutor(1, "jaxloc") for _ in range(count)]
    own = sorted(os.sched_getaffinity(0))
    return [ThreadPoolExecutor(1, "jaxloc", _pin_to, (core,)) for core in own]


def _pin_to(core: int) -> None:
    with contextlib.suppress(OSError):
        os.sched_setaffinity(0, {core})


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_threads.cache_clear)
