"""Choosing the roads that points may snap to.

A small separate network is either an island or a gap in the map.
"""

from typing import NamedTuple

import numpy as np
import scipy
from scipy import sparse
from scipy.spatial import KDTree

from jaxloc.problem.arrays import Bools, Floats, Ints

_MIN_MAINLAND_KM = 50
# A smaller network is an island if it lies this far from any larger one.
_WATER_GAP_KM = 0.1
_STREET_GAP_KM = 0.3
_TRACK_GAP_KM = 1.0  # Car parks and tracks often lack their link.


class Segments(NamedTuple):
    ends: Ints  # [(start, end), segment]: nodes
    km: Floats
    is_street: Bools  # and not a track or a service road
    has_ferry: Bools


class Pieces(NamedTuple):
    """Segments cut into short pieces, so that a search for nearby midpoints finds them."""

    segment: Ints
    middle: Floats  # [piece, (east, north)], km


def mark_usable(
    links: sparse.csr_array, segments: Segments, pieces: Pieces, shores: Floats
) -> Bools:
    """Mark the segments in the strongly connected core of a mainland or an island.

    `shores` are the stretches of coasts, banks and rivers: km [(start, end), stretch, 2].
    """
    links.sum_duplicates()
    _, component_of_node = scipy.sparse.csgraph.connected_components(links, connection="strong")
    component, component_at_end = component_of_node[segments.ends]
    inside = component == component_at_end
    component_km = np.where(inside, np.bincount(component, segments.km * inside)[component], 0)

    count, network_of_node = scipy.sparse.csgraph.connected_components(links, connection="weak")
    network = network_of_node[segments.ends[0]]
    longest = np.zeros(count)
    np.maximum.at(longest, network, component_km)
    # With nothing but one-way streets, the longest is 0, and those must do.
    core = component_km >= np.minimum(longest[network], _MIN_MAINLAND_KM)

    mainlands = longest >= min(_MIN_MAINLAND_KM, longest.max())
    return core & _add_islands(mainlands, network, segments, pieces, shores)[network]


def _add_islands(
    mainlands: Bools, network: Ints, segments: Segments, pieces: Pieces, shores: Floats
) -> Bools:
    """Mark the networks that are mainlands or true islands. `network` gives each segment's."""
    kept = mainlands.copy()
    of_piece = network[pieces.segment]
    on_mainland = mainlands[of_piece]
    if on_mainland.all():
        return kept
    mainland = KDTree(pieces.middle[on_mainland], balanced_tree=False)
    apart = pieces.middle[~on_mainland]
    network_apart = of_piece[~on_mainland]
    has_streets = np.bincount(network, segments.is_street) > 0
    has_ferry = np.bincount(network, segments.has_ferry) > 0

    # The largest first, since an island has car parks too.
    islands = np.empty((0, 2))
    for small in np.argsort(-np.bincount(network, segments.km), kind="stable"):
        if mainlands[small]:
            continue
        own = apart[network_apart == small]
        here, there = _find_narrowest_gap(own, mainland, islands)
        gap = np.linalg.norm(there - here)
        if gap > (_STREET_GAP_KM if has_streets[small] else _TRACK_GAP_KM):
            kept[small] = True
        elif gap > _WATER_GAP_KM:
            kept[small] = has_ferry[small] or _crosses(here, there, shores)
        if kept[small]:
            islands = np.concatenate([islands, own])
    return kept


def _find_narrowest_gap(own: Floats, mainland: KDTree, islands: Floats) -> tuple[Floats, Floats]:
    """Return the two ends of the narrowest gap between `own` and any larger network."""
    _, nearest = mainland.query(own)
    low = own.min(0) - _TRACK_GAP_KM
    high = own.max(0) + _TRACK_GAP_KM
    around = islands[((islands > low) & (islands < high)).all(1)]
    others = np.concatenate([mainland.data[nearest], around])
    km, nearest = KDTree(others).query(own)
    return own[km.argmin()], others[nearest[km.argmin()]]


def _crosses(here: Floats, there: Floats, stretches: Floats) -> bool:
    start, end = stretches
    astride = _is_left(here, there, start) != _is_left(here, there, end)
    start, end = stretches[:, astride]
    return bool((_is_left(start, end, here) != _is_left(start, end, there)).any())


def _is_left(start: Floats, end: Floats, point: Floats) -> Bools:
    way = (end - start).T
    towards = (point - start).T
    return way[0] * towards[1] > way[1] * towards[0]
