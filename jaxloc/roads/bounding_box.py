"""Choosing the bounding box of the roads that are needed around some points."""

from collections.abc import Iterator

import numpy as np
import scipy
from scipy import sparse
from scipy.spatial import KDTree

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.travel import unit_vectors
from jaxloc.roads.extract import Box, Extract

_MARGINS_DEGREES = (0.15, 0.5, 1.0)  # A route may leave the calls' area, to reach a bridge.


def list_boxes(points: Floats) -> Iterator[Box]:
    """Yield ever wider boxes. They are rounded, so that another month's calls hit the cache."""
    for margin in _MARGINS_DEGREES:
        south, west = (np.floor((points.min(0) - margin) * 10) / 10).tolist()
        north, east = (np.ceil((points.max(0) + margin) * 10) / 10).tolist()
        yield Box(south, west, north, east)


def splits_network(box: Box, extract: Extract, points: Floats) -> bool:
    """Tell whether the points lie on separate networks that leave the box, and may meet outside."""
    line = extract.line_of_point()
    on_road = extract.is_road()[line]
    at = extract.point[on_road]
    outside = ((at < (box.south, box.west)) | (at > (box.north, box.east))).any(1)
    if not outside.any():
        return False
    network = _label_networks(extract.node[on_road], line[on_road])
    _, nearest = KDTree(unit_vectors(at), balanced_tree=False).query(unit_vectors(points))
    return len(np.intersect1d(network[nearest], network[outside])) > 1


def _label_networks(node_id: Ints, line: Ints) -> Ints:
    """Return the connected network that each point of the lines is on."""
    ids, node = np.unique(node_id, return_inverse=True)
    first = np.flatnonzero(np.diff(line) == 0)
    ends = (node[first], node[first + 1])
    links = sparse.coo_array((np.ones(len(first)), ends), shape=(len(ids), len(ids)))
    _, network = scipy.sparse.csgraph.connected_components(links, directed=False)
    return network[node]
