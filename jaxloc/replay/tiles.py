"""Plans as bit planes: 32 plans in each machine word.

Write each station's number of free ambulances in binary. Plane 0 holds the ones, plane 1 the twos,
and so on, and bit `p` of a word belongs to plan `p`. Bitwise operations on a few words then count
up or down in hundreds of plans at once. A *tile* is [station, plane, word].
"""

from collections.abc import Sequence

import numba
import numpy as np
from numpy.typing import NDArray

from jaxloc.compiling import compiled
from jaxloc.problem.arrays import Ints
from jaxloc.problem.plans import Batch, Moves

WORD = 32

Tiles = NDArray[np.uint32]

_PLANES = (3, 8, 31)  # Each needs a kernel of its own.


def pack(cuts: Sequence[tuple[Batch, slice]], stations: int, words: int) -> Tiles:
    """The tiles of each part of a batch, one after another.

    A tile is filled up with copies of a plan, which cost a walk nothing.
    """
    size = words * WORD
    firsts = np.cumsum([0] + [-(-(part.stop - part.start) // size) for _, part in cuts])
    for planes in _PLANES:
        tiles = np.empty((firsts[-1], stations, planes, words), np.uint32)
        if all(_pack(*cut, tiles[first:]) for cut, first in zip(cuts, firsts, strict=False)):
            break
    return tiles


def _pack(plans: Batch, part: slice, tiles: Tiles) -> bool:
    if isinstance(plans, Moves):
        ends = (np.ascontiguousarray(end[part], np.int64) for end in (plans.sources, plans.targets))
        return _from_moves(np.asarray(plans.plan, np.int64), *ends, tiles)
    return _from_plans(np.ascontiguousarray(plans[part], np.int64), tiles)


@numba.njit(inline="always")
def _fill(tile: Tiles, plan: Ints) -> bool:
    fits = True
    for station in range(len(plan)):
        count = min(plan[station], 2**31 - 1)
        fits &= count >> tile.shape[1] == 0
        for plane in range(tile.shape[1]):
            tile[station, plane] = 0xFFFFFFFF * (count >> plane & 1)
    return fits


@compiled
def _from_plans(plans: Ints, tiles: Tiles) -> bool:
    """Whether the planes were enough."""
    _, stations, planes, words = tiles.shape
    for first in range(0, len(plans), words * WORD):
        tile, base = tiles[first // (words * WORD)], plans[first]
        if not _fill(tile, base):
            return False
        for lane in range(1, min(words * WORD, len(plans) - first)):
            plan = plans[first + lane]
            for station in range(stations):
                if plan[station] != base[station]:
                    changed = min(plan[station], 2**31 - 1) ^ min(base[station], 2**31 - 1)
                    if changed >> planes:
                        return False
                    for plane in range(planes):
                        tile[station, plane, lane >> 5] ^= (changed >> plane & 1) << (lane & 31)
    return True


@compiled
def _from_moves(plan: Ints, sources: Ints, targets: Ints, tiles: Tiles) -> bool:
    _, _, planes, words = tiles.shape
    for index in range(len(sources)):
        tile, lane = tiles[index // (words * WORD)], index % (words * WORD)
        if lane == 0 and not _fill(tile, plan):
            return False
        for ends, carries_on in ((sources, 1), (targets, 0)):
            for station in ends[index]:
                # Counting flips bits, up to the first that becomes 1 going up, or 0 going down.
                for plane in range(planes + 1 if station >= 0 else 0):
                    if plane == planes:
                        return False
                    tile[station, plane, lane >> 5] ^= 1 << (lane & 31)
                    if tile[station, plane, lane >> 5] >> (lane & 31) & 1 != carries_on:
                        break
    return True
