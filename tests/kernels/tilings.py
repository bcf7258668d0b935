"""Every kernel, with launches small enough to exercise all their joins on a CPU."""

import importlib.util
from dataclasses import replace

import pytest

from jaxloc.kernels.jax.kernel import PARALLEL_SCAN, SEQUENTIAL_SCAN
from jaxloc.kernels.numba.walk import WALK

SMALL_SCAN = replace(PARALLEL_SCAN, width=64, tiles=2, jobs=8, lanes=2)  # as on a GPU
STREAMING_SCAN = replace(SEQUENTIAL_SCAN, tiles=2, table_bytes=640, resident_bytes=0)
SMALL_FUSED = None
if importlib.util.find_spec("warp"):
    from jaxloc.kernels.warp.fused import FUSED

    SMALL_FUSED = replace(FUSED, words=2, tiles=2, jobs=8)
STREAMING = replace(WALK, tiles=1, jobs=2, chunk_calls=32, table_bytes=2048, resident_bytes=0)
needs_warp = pytest.mark.skipif(not SMALL_FUSED, reason="see `make test-gpu`")
tilings = pytest.mark.parametrize(
    "tiling",
    [WALK, STREAMING, SMALL_SCAN, STREAMING_SCAN, pytest.param(SMALL_FUSED, marks=needs_warp)],
    ids=["walk", "streaming", "scan", "streaming scan", "fused"],
)
