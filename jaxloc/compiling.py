"""Compiling a function with Numba, once for each machine, to run on its cores."""

import functools
import os
import pickle
from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """It runs without the GIL, so threads can share the cores."""
    try:
        native = numba.njit(function, nogil=True, cache=True)
    except RuntimeError:  # With nowhere to keep it, a run only starts more slowly.
        native = numba.njit(function, nogil=True)

    @functools.wraps(function)
    def healing(*arguments: Any) -> Any:
        try:
            return native(*arguments)
        except (EOFError, pickle.UnpicklingError):
            native.recompile()  # This discards the damaged cache.
            return native(*arguments)

    return healing


def cores() -> int:
    """The cores that this process may use, which a batch scheduler may have limited."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
