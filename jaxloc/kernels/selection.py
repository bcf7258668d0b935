"""Chooses the kernel. JAX and Warp are imported only when needed, since a CPU needs neither."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import ParamSpec, TypeVar, cast

import numpy as np

from jaxloc.kernels.base import Kernel
from jaxloc.kernels.launcher import Launcher, Work
from jaxloc.kernels.numba.walk import WALK
from jaxloc.kernels.self_test import build_test_cases
from jaxloc.parallel import cluster, devices
from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import InputError, one_of, warn
from jaxloc.task_options import KERNELS, SearchOptions

Arguments = ParamSpec("Arguments")
Outcome = TypeVar("Outcome")

_chosen: ContextVar[Kernel | None] = ContextVar("kernel", default=None)


@contextmanager
def using(name: str) -> Iterator[None]:
    """Make every evaluator that is created within the block use the named kernel."""
    token = _chosen.set(get_kernel(name))
    try:
        yield
    finally:
        _chosen.reset(token)


def use_chosen_kernel(task: Callable[Arguments, Outcome]) -> Callable[Arguments, Outcome]:
    """Decorate a task so that it runs on the kernel that its `search` options name."""

    @functools.wraps(task)
    def within(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Outcome:
        with using(cast(SearchOptions, keywords["search"]).kernel):
            return task(*arguments, **keywords)

    return within


def chosen_name() -> str | None:
    """Return the chosen kernel's name, or None outside `using`."""
    kernel = _chosen.get()
    return kernel.name if kernel else None


def default_kernel() -> Kernel:
    return _chosen.get() or _pick_best_kernel()


def runs_on_an_accelerator() -> bool:
    """Whether the chosen kernel does. Numba's runs on the CPU, whatever else the machine has."""
    return devices.on_an_accelerator() and default_kernel() is not WALK


def get_kernel(name: str) -> Kernel:
    one_of("The kernel", name, KERNELS)
    if name == "auto":
        return default_kernel()
    if name == "numba":
        return WALK
    if name == "jax":
        return _load_scan()
    if fault := _diagnose_warp():
        raise InputError(
            f"The kernel warp cannot run here ({fault}). It is for NVIDIA GPUs, and comes with "
            'pip install ".[cuda]". Choose auto, jax or numba.'
        )
    return _load_fused()


def list_runnable_kernels() -> list[Kernel]:
    """List the kernels that can run on this machine, with the default first."""
    kernels = []
    for name in KERNELS:
        with suppress(InputError):
            kernels.append(get_kernel(name))
    return list(dict.fromkeys(kernels))


@functools.cache
def _pick_best_kernel() -> Kernel:
    platform = devices.describe()["platform"]
    if platform == "cpu":
        return WALK
    if platform != "gpu":
        return _load_scan()
    if fault := _diagnose_warp():
        warn(f"The fused GPU kernel is not used ({fault}). The plain JAX one gives the same plans.")
        return _load_scan()
    return _load_fused()


def _load_scan() -> Kernel:
    from jaxloc.kernels.jax.kernel import scan_for

    return scan_for(devices.describe()["platform"])


def _load_fused() -> Kernel:
    from jaxloc.kernels.warp.fused import FUSED

    return FUSED


@functools.cache
def _diagnose_warp() -> str | None:
    """Say why the Warp kernel is unusable, or return None if it passes a small test batch."""
    try:
        agrees = np.array_equal(_run_test_batch(_load_fused()), _run_test_batch(_load_scan()))
        fault = None if agrees else "its counts differ"
    except Exception as error:  # A driver or a compiler can fail in any way.
        fault = f"{type(error).__name__}: {error}"
    return cluster.agree(fault)


def _run_test_batch(kernel: Kernel) -> Ints:
    """Return the totals [case, scenario, group, plan] of the test cases."""
    cases, plans = build_test_cases()
    totals = []
    for instance in cases.values():
        launcher = Launcher(instance, kernel)
        tiles = launcher.pack([(plans, slice(0, len(plans)))])
        each = np.arange(instance.n_scenarios)
        work = Work(tile=np.zeros_like(each), scenario=each, bucket=each, weight=1)
        totals.append(launcher.run(tiles, work, buckets=len(each))[:, :, : len(plans)])
    return np.stack(totals)
