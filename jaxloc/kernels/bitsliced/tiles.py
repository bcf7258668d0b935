"""Plans as bit planes: 32 plans in each machine word.

Write each slot's number of free ambulances in binary; a *slot* is a station on one shift. Plane 0
holds the ones, plane 1 the twos, and so on, and bit `p` of a word belongs to plan `p`. Bitwise
operations on a few words then count up or down in hundreds of plans at once. A *tile* is
[slot, plane, word].
"""

import math
from collections.abc import Sequence

import numba
import numpy as np
from numpy.typing import NDArray

from jaxloc.numba_cache import compiled
from jaxloc.problem.arrays import Ints
from jaxloc.problem.moves import NONE, Batch, Moves

WORD = 32
_LOG_WORD = 5  # A shift is quicker than Python's division, which handles negative numbers.

Tiles = NDArray[np.uint32]

_PLANES = (3, 8, 31)  # Each needs a kernel of its own.
_MOST_AMBULANCES = 2**31 - 1  # at one slot; no scenario has calls for more
_ALL_PLANS = 2**WORD - 1


def count_tiles(plans: int, words: int) -> int:
    """Count the tiles that this many plans take."""
    return math.ceil(plans / (words * WORD))


def pack(parts: Sequence[tuple[Batch, slice]], slots: int, words: int) -> Tiles:
    """Pack each part of a batch into tiles, with as few planes as the counts allow.

    A tile is padded with copies of a plan, which add nothing to the kernel's work.
    """
    firsts = [0]
    for _, part in parts:
        firsts.append(firsts[-1] + count_tiles(part.stop - part.start, words))
    for planes in _PLANES:
        tiles = np.empty((firsts[-1], slots, planes, words), np.uint32)
        placed = zip(parts, firsts, strict=False)
        if all(_pack(plans, part, tiles[first:]) for (plans, part), first in placed):
            break
    return tiles


def _pack(plans: Batch, part: slice, tiles: Tiles) -> bool:
    """Fill the tiles. Like each function below, return whether there were enough planes."""
    if isinstance(plans, Moves):
        sources = np.ascontiguousarray(plans.sources[part], np.int64)
        targets = np.ascontiguousarray(plans.targets[part], np.int64)
        return _pack_moves(np.ascontiguousarray(plans.plan, np.int64), sources, targets, tiles)
    return _pack_plans(np.ascontiguousarray(plans[part], np.int64), tiles)


@numba.njit(inline="always")
def _fill(tile: Tiles, plan: Ints) -> bool:
    """Make every plan of the tile this one."""
    planes = tile.shape[1]
    fits = True
    for slot in range(len(plan)):
        count = min(plan[slot], _MOST_AMBULANCES)
        fits &= (count >> planes) == 0
        for plane in range(planes):
            tile[slot, plane] = _ALL_PLANS if (count >> plane) & 1 else 0
    return fits


@compiled
def _pack_plans(plans: Ints, tiles: Tiles) -> bool:
    """Each tile starts as copies of its first plan, and then the bits that differ are flipped."""
    _, slots, planes, words = tiles.shape
    size = words * WORD
    differing = np.empty(slots, np.int64)
    for first in range(0, len(plans), size):
        tile = tiles[first // size]
        base = plans[first]
        if not _fill(tile, base):
            return False
        for lane in range(1, min(size, len(plans) - first)):
            plan = plans[first + lane]
            word = lane >> _LOG_WORD
            bit = lane & (WORD - 1)
            count = np.uint64(0)
            for slot in range(slots):  # With no branch, which the CPU would often mispredict.
                differing[count] = slot
                count += np.uint64(plan[slot] != base[slot])
            for entry in range(count):
                slot = differing[entry]
                changed = min(plan[slot], _MOST_AMBULANCES) ^ min(base[slot], _MOST_AMBULANCES)
                if changed >> planes:
                    return False
                for plane in range(planes):
                    tile[slot, plane, word] ^= ((changed >> plane) & 1) << bit
    return True


@compiled
def _pack_moves(plan: Ints, sources: Ints, targets: Ints, tiles: Tiles) -> bool:
    """Each tile starts as copies of the plan, and then each copy makes its moves."""
    _, _, planes, words = tiles.shape
    size = words * WORD
    for index in range(len(sources)):
        tile = tiles[index // size]
        lane = index % size
        if lane == 0 and not _fill(tile, plan):
            return False
        word = lane >> _LOG_WORD
        bit = lane & (WORD - 1)
        # Counting flips bits, up to the first that becomes 0 going down, or 1 going up.
        for ends, last_flip in ((sources, 0), (targets, 1)):
            for slot in ends[index]:
                if slot == NONE:
                    continue
                for plane in range(planes):
                    tile[slot, plane, word] ^= 1 << bit
                    if (tile[slot, plane, word] >> bit) & 1 == last_flip:
                        break
                else:
                    return False
    return True
