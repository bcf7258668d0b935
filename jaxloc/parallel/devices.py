"""Describes this machine's processors. JAX is slow to import, so a CPU alone does without it."""

import importlib.util
import os
import sys
from typing import Any

from jaxloc.cores import cores
from jaxloc.parallel import cluster

_JAX_SETTINGS = ("JAX_NUM_CPU_DEVICES", "XLA_FLAGS", "PJRT_NAMES_AND_LIBRARY_PATHS")
_JAX_PLUGINS = ("jax_plugins", "libtpu")


def describe() -> dict[str, Any]:
    here = {"platform": "cpu", "kind": "cpu", "devices": 1}
    if _jax_may_see_more():
        import jax

        device = jax.devices()[0]
        here = {
            "platform": device.platform,
            "kind": device.device_kind,
            "devices": jax.device_count(),
        }
    return here | {"processes": cluster.size(), "cores": cores()}


def on_an_accelerator() -> bool:
    return describe()["platform"] != "cpu"


def _jax_may_see_more() -> bool:
    return (
        "jax" in sys.modules
        or any(setting in os.environ for setting in _JAX_SETTINGS)
        or any(importlib.util.find_spec(plugin) for plugin in _JAX_PLUGINS)
    )
