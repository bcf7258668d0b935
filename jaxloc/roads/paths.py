"""Dijkstra's algorithm. SciPy's holds the GIL, so on two cores it takes twice as long."""

import heapq

import numpy as np

from jaxloc.compiling import compiled
from jaxloc.problem.arrays import Floats, Ints

_NODE = 2**28 - 1  # A key is a time, and then these bits of a node.
_TICKS = 1024  # in a second


@compiled
def quickest(firsts: Ints, heads: Ints, seconds: Floats, seeds: Ints, at: Floats) -> Floats:
    """Seconds to each node, from any of the `seeds`, which are reached `at` those times."""
    best = np.full(len(firsts) - 1, np.inf)
    waiting = [0 for _ in range(0)]
    for seed in range(len(seeds)):
        if at[seed] < best[seeds[seed]]:
            best[seeds[seed]] = at[seed]
            heapq.heappush(waiting, int(at[seed] * _TICKS) << 28 | seeds[seed])
    while waiting:
        key = heapq.heappop(waiting)
        node = key & _NODE
        if key >> 28 == int(best[node] * _TICKS):  # Otherwise a quicker way has been found since.
            for link in range(firsts[node], firsts[node + 1]):
                head, arrival = heads[link], best[node] + seconds[link]
                if arrival < best[head]:
                    best[head] = arrival
                    heapq.heappush(waiting, int(arrival * _TICKS) << 28 | head)
    return best
