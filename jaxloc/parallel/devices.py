"""Describes this machine's processors. JAX is slow to import, so a CPU alone does without it."""

import importlib.util
import os
import sys
from typing import Any

from jaxloc.cores import cores
from jaxloc.parallel import cluster
from jaxloc.problem.errors import warn

_JAX_SETTINGS = ("JAX_NUM_CPU_DEVICES", "XLA_FLAGS", "PJRT_NAMES_AND_LIBRARY_PATHS")
_JAX_PLUGINS = ("jax_plugins", "libtpu")


def describe() -> dict[str, Any]:
    here = {"platform": "cpu", "kind": "cpu", "devices": 1}
    if _jax_may_see_more():
        import jax

        device = _open_first_device()
        here = {
            "platform": device.platform,
            "kind": device.device_kind,
            "devices": jax.device_count(),
        }
    return here | {"processes": cluster.size(), "cores": cores()}


def on_an_accelerator() -> bool:
    return describe()["platform"] != "cpu"


def _open_first_device() -> Any:
    import jax

    try:
        return jax.devices()[0]
    except (RuntimeError, AssertionError) as error:
        if not cluster.alone():
            raise
        warn(f"JAX cannot open its device, so the CPU is used: {error}")
        jax.config.update("jax_platforms", "cpu")  # Otherwise every use of JAX would fail.
        return jax.devices()[0]


def _jax_may_see_more() -> bool:
    return (
        "jax" in sys.modules
        or any(setting in os.environ for setting in _JAX_SETTINGS)
        or any(importlib.util.find_spec(plugin) for plugin in _JAX_PLUGINS)
    )
