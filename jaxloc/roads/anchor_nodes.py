"""Choosing the nodes of the roads that become anchors."""

import heapq

import numpy as np
import scipy

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.roads.network import Network, Snapped

_MIN_CELL_KM = 0.1


def choose_nodes(network: Network, starts: Snapped, stations: Snapped, most: int) -> Ints:
    """Cut the routes from `starts` to `stations` into cells, and pick the busiest node of each."""
    leaving = network.find_exits(starts)
    traffic = _count_traffic(network, leaving, network.find_exits(stations))
    used = np.flatnonzero(traffic)
    traffic = traffic[used]
    calls = np.bincount(leaving, minlength=network.nodes)[used]
    # The square root keeps a few main roads from drawing all the anchors.
    passing = np.sqrt(traffic)
    weight = calls / calls.sum() + passing / passing.sum()
    cells = _split_into_cells(network.node_km()[used], weight, most)
    busiest = [cell[traffic[cell].argmax()] for cell in cells]
    return np.sort(used[busiest])


def _count_traffic(network: Network, starts: Ints, ends: Ints) -> Ints:
    """Count the quickest routes, from each start to each end, that pass each node."""
    backwards = network.links(backward=True)
    traffic = np.zeros(network.nodes, np.int64)
    for end in ends:
        _, onward = scipy.sparse.csgraph.dijkstra(backwards, indices=end, return_predecessors=True)
        at = starts
        while len(at):
            np.add.at(traffic, at, 1)
            at = onward[at]
            at = at[at >= 0]
    return traffic


def _split_into_cells(km: Floats, weight: Floats, most: int) -> list[Ints]:
    """Group the points by repeatedly halving the cell with the largest width times weight."""
    cells: list[Ints] = [np.arange(len(km))]
    heap = [(0.0, 0)]
    while heap and len(cells) < most:
        _, index = heapq.heappop(heap)
        cell = cells[index]
        sides = np.ptp(km[cell], axis=0)
        if sides.max() < _MIN_CELL_KM:
            continue
        along = km[cell, sides.argmax()]
        low = along < along.min() + sides.max() / 2
        cells[index] = cell[low]
        cells.append(cell[~low])
        for half in (index, len(cells) - 1):
            width = np.ptp(km[cells[half]], axis=0).max()
            heapq.heappush(heap, (-width * weight[cells[half]].sum(), half))
    return cells
