"""How much of a file's roads is needed around some points."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from jaxloc.problem.arrays import Floats
from jaxloc.problem.travel import unit_vectors
from jaxloc.roads.extract import Box, Extract

_MARGINS_DEGREES = (0.15, 0.5, 1.0)  # A route may leave the calls' area, to reach a bridge.


def boxes_around(points: Floats) -> Iterator[Box]:
    """Ever wider, and rounded, so that another month's calls find the same in the cache."""
    for margin in _MARGINS_DEGREES:
        low, high = np.floor((points.min(0) - margin) * 10), np.ceil((points.max(0) + margin) * 10)
        yield Box(*(low / 10).tolist(), *(high / 10).tolist())


def cuts_apart(box: Box, extract: Extract, points: Floats) -> bool:
    """Whether the points lie on separate networks that leave the box, and so may meet outside."""
    line = np.repeat(np.arange(len(extract.ends)), np.diff(extract.ends, prepend=0))
    on_road = extract.road[line, :2].any(1)
    line, at = line[on_road], extract.point[on_road]
    if not (outside := ((at < box[:2]) | (at > box[2:])).any(1)).any():
        return False
    node, first = np.unique(extract.node[on_road], return_inverse=True)[1], np.diff(line) == 0
    ends, count = (node[:-1][first], node[1:][first]), node.max() + 1
    links = sparse.coo_array((np.ones(first.sum()), ends), shape=(count, count))
    part = connected_components(links, directed=False)[1][node]
    nearest = KDTree(unit_vectors(at), balanced_tree=False).query(unit_vectors(points))[1]
    return len(np.intersect1d(part[nearest], part[outside])) > 1
