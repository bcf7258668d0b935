"""Every kernel, with launches small enough to exercise all their joins on a CPU."""

import importlib.util
from dataclasses import replace

import pytest

from jaxloc.replay import devices

SMALL_SWEEP = replace(devices.SWEEP, words=2, tiles=2, jobs=8)
SMALL_FUSED = replace(SMALL_SWEEP, kernel="fused")
STREAMING = replace(
    devices.WALK, tiles=1, jobs=2, chunk_calls=32, table_bytes=2048, resident_bytes=0
)
needs_warp = pytest.mark.skipif(not importlib.util.find_spec("warp"), reason="see `make test-gpu`")
tilings = pytest.mark.parametrize(
    "tiling",
    [devices.WALK, STREAMING, SMALL_SWEEP, pytest.param(SMALL_FUSED, marks=needs_warp)],
    ids=["walk", "streaming", "sweep", "fused"],
)
