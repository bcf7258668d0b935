"""Choosing the number of cores: all that the process may run on, unless a limit is set."""

import functools
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jaxloc.problem.errors import InputError, whole_number

_CORES_VARIABLE = "JAXLOC_CORES"
_THREAD_VARIABLES = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS")
_LIBRARY_VARIABLES = ("OMP_NUM_THREADS", "PJRT_NPROC")  # for NumPy's linear algebra, and for JAX


def cores() -> int:
    return min(visible_cores(), _read_own_limit() or _read_external_limit() or visible_cores())


def visible_cores() -> int:
    """Count the cores that this process may run on, which a batch scheduler may have limited."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def limit_cores(most: int | None) -> Iterator[None]:
    """Limit the cores for one command, including for libraries that it has yet to import."""
    before = {name: os.environ.get(name) for name in (_CORES_VARIABLE, *_LIBRARY_VARIABLES)}
    try:
        if most is not None:
            os.environ[_CORES_VARIABLE] = str(whole_number("--cores", most, 1))
        if cores() < visible_cores():
            for name in _LIBRARY_VARIABLES:
                os.environ.setdefault(name, str(cores()))
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


def _read_own_limit() -> int | None:
    text = os.environ.get(_CORES_VARIABLE, "").strip()
    if text and not _parse_count(text):
        raise InputError(
            f"{_CORES_VARIABLE} is {text!r}. Set it to a whole number from 1, or unset it."
        )
    return _parse_count(text)


def _read_external_limit() -> int | None:
    # OpenMP takes a list, with the outermost level first.
    limits = [
        _parse_count(os.environ.get(name, "").partition(",")[0]) for name in _THREAD_VARIABLES
    ]
    first_limit = next(filter(None, limits), None)
    return min(filter(None, (first_limit, _read_cgroup_quota())), default=None)


def _parse_count(text: str) -> int | None:
    return int(text) if text.strip().isdecimal() else None


@functools.cache
def _read_cgroup_quota(root: Path = Path("/")) -> int | None:
    """Return the smallest CPU quota of the Linux control groups that hold this process."""
    quotas = []
    for line in _read(root / "proc/self/cgroup").splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        own = Path(path.lstrip("/"))
        # A container may see its own group at the top, under whatever name.
        for group in (own, *own.parents):
            if not controllers:  # version 2
                quotas.append(_read_quota_files(root / "sys/fs/cgroup" / group, "cpu.max"))
            elif "cpu" in controllers.split(","):
                folder = root / "sys/fs/cgroup/cpu" / group
                quotas.append(_read_quota_files(folder, "cpu.cfs_quota_us", "cpu.cfs_period_us"))
    return min(filter(None, quotas), default=None)


def _read_quota_files(folder: Path, *files: str) -> int | None:
    """Convert a quota to cores. The files hold a time ("max" or -1 for no limit) and a period."""
    words = [word for file in files for word in _read(folder / file).split()]
    try:
        time, period = map(int, words)
    except ValueError:
        return None
    return math.ceil(time / period) if time > 0 and period > 0 else None


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
