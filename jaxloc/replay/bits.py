"""Plans as bit planes: 32 plans in each machine word.

Write each station's number of free ambulances in binary. Plane 0 holds the ones, plane 1 the twos,
and so on, and bit `p` of a word belongs to plan `p`. Bitwise operations on a few words then count
up or down in thousands of plans at once.
"""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from jaxloc.problem.arrays import Ints

WORD = 32


def pack(plans: Ints, rows: int, words: int, enough: int) -> NDArray[np.uint32]:
    """Plans [plan, station] as one tile [plane, row, word], padded with zeros.

    More than `enough` ambulances at a station would never all be used, and get no planes.
    """
    most = int(plans.max())
    if most > enough:
        plans, most = np.minimum(plans, enough), enough
    planes = max(1, most.bit_length())
    narrow = np.uint8 if planes <= 8 else np.uint64
    columns = np.ascontiguousarray(plans.astype(narrow, order="K", copy=False).T)
    tile = np.zeros((planes, rows, words * 4), np.uint8)
    for plane in range(planes):
        bits = columns & narrow(1 << plane)
        packed = np.packbits(bits if planes <= 8 else bits > 0, axis=1, bitorder="little")
        tile[plane, : len(packed), : packed.shape[1]] = packed
    return tile.view("<u4")


def nonzero(planes: Sequence[jax.Array]) -> jax.Array:
    """The plans whose counter is not 0."""
    return functools.reduce(jnp.bitwise_or, planes)
