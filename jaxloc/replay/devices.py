"""Which kernel runs here, and in what shapes. JAX is slow to import, and a CPU does without it."""

import functools
import importlib.util
import os
import sys
from dataclasses import dataclass, replace
from typing import Any, Literal

from jaxloc.compiling import cores
from jaxloc.replay import cluster


@dataclass(frozen=True)
class Tiling:
    kernel: Literal["walk", "sweep", "fused"]
    words: int  # in a tile; `walk` takes 16
    tiles: int  # most tiles in one launch
    jobs: int  # most jobs in one launch on one core or device
    chunk_calls: int  # calls in one chunk of scenarios
    table_bytes: int  # the most that one table of places may take
    resident_bytes: int  # tables beyond this are streamed
    scratch_bytes: int = 0  # for all the jobs of one launch on one device


WALK = Tiling("walk", 16, 64, 8192, chunk_calls=2**20, table_bytes=2**30, resident_bytes=2**30)
SWEEP = Tiling(
    "sweep", 32, 256, 2048, chunk_calls=2**20, table_bytes=2**30, resident_bytes=2**31,
    scratch_bytes=2**31,
)  # fmt: skip
# A job is one warp, and an A100 runs about 3,000 at once.
FUSED = replace(SWEEP, kernel="fused", jobs=8192)


@functools.cache
def default_tiling() -> Tiling:
    if describe()["platform"] == "cpu":
        return WALK
    from jaxloc.replay.accelerators import fused_is_sound

    return FUSED if describe()["platform"] == "gpu" and fused_is_sound() else SWEEP


def engines(tiling: Tiling) -> int:
    """The cores or devices that work at once."""
    return cores() * cluster.size() if tiling.kernel == "walk" else describe()["devices"]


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


def _jax_may_see_more() -> bool:
    settings = {"JAX_NUM_CPU_DEVICES", "XLA_FLAGS", "PJRT_NAMES_AND_LIBRARY_PATHS"}
    plugins = map(importlib.util.find_spec, ("jax_plugins", "libtpu"))
    return "jax" in sys.modules or bool(settings & set(os.environ)) or any(plugins)
