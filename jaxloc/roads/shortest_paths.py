"""Dijkstra's algorithm. SciPy's holds the GIL, so on two cores it takes twice as long."""

import heapq

import numpy as np

from jaxloc.numba_cache import compiled
from jaxloc.problem.arrays import Floats, Ints

_NODE_BITS = 28  # A key of the heap is a time in ticks, followed by this many bits for the node.
_NODE_MASK = 2**_NODE_BITS - 1
_TICKS = 1024  # in a second


@compiled
def find_shortest_times(
    firsts: Ints, heads: Ints, seconds: Floats, seeds: Ints, at: Floats
) -> Floats:
    """Return the seconds to each node from any of the `seeds`, which start `at` those times."""
    best = np.full(len(firsts) - 1, np.inf)
    heap = [0 for _ in range(0)]  # empty, in a way that tells Numba the type
    for seed in range(len(seeds)):
        node = seeds[seed]
        if at[seed] < best[node]:
            best[node] = at[seed]
            heapq.heappush(heap, (int(at[seed] * _TICKS) << _NODE_BITS) | node)
    while heap:
        key = heapq.heappop(heap)
        node = key & _NODE_MASK
        if key >> _NODE_BITS != int(best[node] * _TICKS):
            continue  # A quicker way has been found since.
        for link in range(firsts[node], firsts[node + 1]):
            head = heads[link]
            arrival = best[node] + seconds[link]
            if arrival < best[head]:
                best[head] = arrival
                heapq.heappush(heap, (int(arrival * _TICKS) << _NODE_BITS) | head)
    return best
