"""The roads as a graph, and the quickest times between any points on it."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from jaxloc.compiling import cores
from jaxloc.problem.arrays import Floats, Ints, blocks
from jaxloc.problem.travel import chord_km, flat_km, unit_vectors
from jaxloc.roads.extract import Extract
from jaxloc.roads.paths import quickest

FAR_KM = 1.0
_BEYOND_REACH_KM = 15
_OFF_ROAD_SECONDS_PER_KM = 120
_KERB_KM = 0.1  # So near a road, a call is on it.
_JUNCTION_KM = 0.003  # So near a junction, it can leave by any of its streets.
_PIECE_KM = 0.1
_PIECES_TRIED = 12
_LEAST_KM_OF_AN_ISLAND = 50  # A smaller network apart is a car park, or a stub at the file's edge.


class Snapped(NamedTuple):
    """Points, each at the nearest spot of a road."""

    segment: Ints
    along: Floats  # from 0 at the segment's start to 1 at its end
    km_off: Floats

    @property
    def seconds_off(self) -> Floats:
        seconds = (self.km_off - _KERB_KM).clip(0) * _OFF_ROAD_SECONDS_PER_KM
        return np.where(self.km_off > _BEYOND_REACH_KM, np.inf, seconds)


class Network:
    def __init__(self, extract: Extract) -> None:
        line = np.repeat(np.arange(len(extract.ends)), np.diff(extract.ends, prepend=0))
        first = np.flatnonzero((np.diff(line) == 0) & extract.road[line[1:], :2].any(1))
        both, road = np.stack([first, first + 1]), extract.road[line[first]]
        ends = (
            np.unique(extract.node[both].ravel(), return_inverse=True)[1]
            .reshape(2, -1)
            .astype(np.int32)
        )
        km = chord_km(np.linalg.norm(np.subtract(*map(unit_vectors, extract.point[both])), axis=1))
        seconds = np.divide(
            3600 * km, road.T[:2], out=np.full(ends.shape, np.inf), where=road.T[:2] > 0
        )
        self._ends, self._seconds = (
            ends,
            seconds,
        )  # [(start, end), segment]; [(forward, back), segment]
        self._graphs = _graph(ends, seconds), _graph(ends, seconds[::-1])

        shape = (int(ends.max()) + 1,) * 2
        links = sparse.csr_array(self._graphs[0][::-1], shape, copy=True)
        links.data[:] = 1
        links.sum_duplicates()
        part = connected_components(links, connection="strong")[1][ends]
        inside = part[0] == part[1]
        size = np.bincount(part[0], km * inside)
        kept = inside & (size[part[0]] >= min(_LEAST_KM_OF_AN_ISLAND, size.max()))
        # With nothing but a one-way street, that must do.
        usable = np.flatnonzero(kept if kept.any() else ~kept)

        self.centre = np.median(extract.point[first], axis=0)
        self._xy = np.stack([flat_km(points, self.centre) for points in extract.point[both]])
        self._aloof = road[:, 2] / 1000
        pieces = np.ceil(km[usable] / _PIECE_KM).clip(1).astype(int)
        self._piece_of = np.repeat(usable, pieces)
        nth = np.arange(pieces.sum()) - np.repeat(pieces.cumsum() - pieces, pieces)
        start, end = self._xy[:, self._piece_of]
        middles = start + ((nth + 0.5) / np.repeat(pieces, pieces))[:, None] * (end - start)
        # A motorway lies, as it were, high above the ground.
        self._tree = KDTree(
            np.column_stack([middles, self._aloof[self._piece_of]]), balanced_tree=False
        )

    def snap(self, points: Floats) -> Snapped:
        found = Snapped(
            np.zeros(len(points), np.int64), np.zeros(len(points)), np.zeros(len(points))
        )
        for block in blocks(len(points), 8 * _PIECES_TRIED):
            at, tried = flat_km(points[block], self.centre), min(_PIECES_TRIED, self._tree.n)
            near = self._piece_of[
                self._tree.query(np.pad(at, ((0, 0), (0, 1))), range(1, tried + 1))[1]
            ]
            start, end = self._xy[:, near]
            way, towards = end - start, at[:, None] - start
            along = ((towards * way).sum(2) / np.square(way).sum(2).clip(1e-18)).clip(0, 1)
            off = np.linalg.norm(towards - along[..., None] * way, axis=2)
            at_an_end = np.linalg.norm(way, axis=2) * np.minimum(along, 1 - along) < _JUNCTION_KM
            along = np.where(at_an_end, along.round(), along)
            best = np.arange(len(at)), np.hypot(off, self._aloof[near]).argmin(1)
            for column, values in zip(found, (near, along, off), strict=True):
                column[block] = values[best]
        return found

    def times(self, origins: Snapped, destinations: Snapped) -> Floats:
        """Seconds [origin, destination]; NaN with no route. It searches from the fewer."""
        backward = len(origins.segment) > len(destinations.segment)
        few, many = (destinations, origins) if backward else (origins, destinations)
        seconds = np.empty((len(few.segment), len(many.segment)), np.float32)

        def fill(row: int) -> None:
            seconds[row] = self.from_nearest(Snapped._make(c[[row]] for c in few), many, backward)

        pool = ThreadPoolExecutor(cores())
        try:
            list(pool.map(fill, range(len(seconds))))
        finally:
            pool.shutdown(cancel_futures=True)
        return seconds.T if backward else seconds

    def from_nearest(
        self, origins: Snapped, destinations: Snapped, backward: bool = False
    ) -> Floats:
        """Seconds [destination] from whichever origin is quickest; or `backward`, to it."""
        ahead, behind = self._seconds[::-1] if backward else self._seconds
        (own, along, _), (segment, there, _) = origins, destinations
        setting_out = np.stack([_part(behind[own], along), _part(ahead[own], 1 - along)])
        seeds = self._ends[:, own].ravel(), (setting_out + origins.seconds_off).ravel()
        start, end = quickest(*self._graphs[backward], *seeds)[self._ends[:, segment]]
        best = np.minimum(
            start + _part(ahead[segment], there), end + _part(behind[segment], 1 - there)
        )
        for on, at, off in zip(own, along, origins.seconds_off, strict=True):
            gap = there[same := np.flatnonzero(segment == on)] - at
            direct = _part(np.where(gap > 0, ahead[on], behind[on]), np.abs(gap)) + off
            best[same] = np.minimum(best[same], direct)
        best += destinations.seconds_off
        return np.where(np.isinf(best), np.nan, best)


def _part(seconds: Floats, share: Floats) -> Floats:
    """At a junction, no part of the segment is driven, so its direction does not matter."""
    return np.multiply(seconds, share, out=np.zeros(len(share)), where=share > 1e-6)


def _graph(ends: Ints, seconds: Floats) -> tuple[Ints, Ints, Floats]:
    """Compressed rows: each node's first link, and each link's head and seconds."""
    drivable = np.isfinite(seconds)
    tails, heads = ends[drivable], ends[::-1][drivable]
    order = np.argsort(tails, kind="stable")
    firsts = np.append(0, np.bincount(tails, minlength=ends.max() + 1).cumsum())
    return firsts.astype(np.int32), heads[order], seconds[drivable][order].astype(np.float32)
