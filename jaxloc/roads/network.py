"""The roads as a graph, and the quickest times between any points on it."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
import scipy
from scipy import sparse
from scipy.spatial import KDTree

from jaxloc.cores import cores
from jaxloc.problem.arrays import Floats, Ints, split_into_blocks
from jaxloc.problem.travel import chord_km, flat_km, unit_vectors
from jaxloc.roads.extract import Extract
from jaxloc.roads.islands import Pieces, Segments, mark_usable
from jaxloc.roads.shortest_paths import find_shortest_times
from jaxloc.roads.tags import SPEEDS

FAR_KM = 1.0
_BEYOND_REACH_KM = 15
_OFF_ROAD_SECONDS_PER_KM = 120
_KERB_KM = 0.1  # A call this near a road is on it.
_JUNCTION_KM = 0.003  # A point this near a junction can leave by any of its streets.
_PIECE_KM = 0.1
_PIECES_TRIED = 12
_MAX_PIECES = 10**7  # plus one for each segment; a larger map gets longer pieces


class Snapped(NamedTuple):
    """Points, each at the nearest spot of a road."""

    segment: Ints
    along: Floats  # from 0 at the segment's start to 1 at its end
    km_off: Floats

    @property
    def seconds_off(self) -> Floats:
        seconds = (self.km_off - _KERB_KM).clip(0) * _OFF_ROAD_SECONDS_PER_KM
        return np.where(self.km_off > _BEYOND_REACH_KM, np.inf, seconds)

    def take(self, rows: Ints) -> "Snapped":
        return Snapped._make(column[rows] for column in self)

    def concatenate(self, *others: "Snapped") -> "Snapped":
        return Snapped._make(map(np.concatenate, zip(self, *others, strict=True)))


class _Graph(NamedTuple):
    """A graph in compressed sparse row form."""

    firsts: Ints  # [node]: its first link
    heads: Ints  # [link]
    seconds: Floats  # [link]


class Network:
    """A road graph, made of *segments*: the straight stretches between a road's points."""

    def __init__(self, extract: Extract) -> None:
        line = extract.line_of_point()
        first = np.flatnonzero((np.diff(line) == 0) & extract.is_road()[line[1:]])
        both = np.stack([first, first + 1])
        start, end = extract.point[both]
        forward, backward, snap_penalty = extract.road[line[first]].T
        km = chord_km(np.linalg.norm(unit_vectors(start) - unit_vectors(end), axis=1))

        _, nodes = np.unique(extract.node[both].ravel(), return_inverse=True)
        self._ends = nodes.reshape(2, -1).astype(np.int32)  # [(start, end), segment]
        # [(forward, backward), segment]
        self._seconds = np.stack([_compute_seconds(km, forward), _compute_seconds(km, backward)])
        self._graph = _build_graph(self._ends, self._seconds)
        self._reversed_graph = _build_graph(self._ends, self._seconds[::-1])

        self.centre = np.median(start, axis=0)
        self._xy = np.stack([flat_km(start, self.centre), flat_km(end, self.centre)])
        self._penalty_km = snap_penalty / 1000
        segments = Segments(
            self._ends,
            km,
            is_street=np.maximum(forward, backward) > SPEEDS["service"],
            has_ferry=np.isin(extract.node[both], extract.landings).max(0),
        )
        pieces = self._cut_pieces(km)
        shores = np.stack([flat_km(ends, self.centre) for ends in extract.shores()])
        kept = mark_usable(self.links(), segments, pieces, shores)[pieces.segment]
        self._piece_of = pieces.segment[kept]
        middles = pieces.middle[kept]
        # The snap penalty is a third coordinate, as if a motorway were high above the ground.
        heights = self._penalty_km[self._piece_of]
        self._tree = KDTree(np.column_stack([middles, heights]), balanced_tree=False)

    @property
    def nodes(self) -> int:
        return len(self._graph.firsts) - 1

    def links(self, backward: bool = False) -> sparse.csr_array:
        """Return seconds [from node, to node]. Two roads between the same nodes are two entries."""
        firsts, heads, seconds = self._reversed_graph if backward else self._graph
        shape = (self.nodes, self.nodes)
        return sparse.csr_array((seconds.astype(float), heads, firsts), shape, copy=True)

    def digest(self) -> str:
        """Hash everything that the times between spots depend on."""
        return hashlib.sha256(self._ends.tobytes() + self._seconds.tobytes()).hexdigest()

    def node_km(self) -> Floats:
        """Return km from the centre, as [node, (east, north)]."""
        km = np.empty((self.nodes, 2))
        km[self._ends] = self._xy
        return km

    def at_nodes(self, nodes: Ints) -> Snapped:
        _, first_use = np.unique(self._ends, return_index=True)
        end, segment = np.unravel_index(first_use[nodes], self._ends.shape)
        return Snapped(segment, end.astype(float), np.zeros(len(nodes)))

    def find_exits(self, spots: Snapped) -> Ints:
        """Return the node that is reached first from each spot."""
        end = self._time_to_ends(spots, backward=False).argmin(0)
        return self._ends[end, spots.segment]

    def _time_to_ends(self, spots: Snapped, backward: bool) -> Floats:
        """Return seconds [(start, end), spot] to its segment's ends, or `backward` from them."""
        ahead, behind = self._seconds[::-1] if backward else self._seconds
        to_start = _scale_seconds(behind[spots.segment], spots.along)
        to_end = _scale_seconds(ahead[spots.segment], 1 - spots.along)
        return np.stack([to_start, to_end])

    def _cut_pieces(self, km: Floats) -> Pieces:
        segment, along = cut_into_pieces(km, _PIECE_KM, _MAX_PIECES)
        start, end = self._xy[:, segment]
        return Pieces(segment, start + along[:, None] * (end - start))

    def snap(self, points: Floats) -> Snapped:
        count = len(points)
        found = Snapped(np.zeros(count, np.int64), np.zeros(count), np.zeros(count))
        for block in split_into_blocks(count, 8 * _PIECES_TRIED):
            part = self._snap(flat_km(points[block], self.centre))
            found.segment[block] = part.segment
            found.along[block] = part.along
            found.km_off[block] = part.km_off
        return found

    def _snap(self, at: Floats) -> Snapped:
        tried = min(_PIECES_TRIED, self._tree.n)
        on_the_ground = np.pad(at, ((0, 0), (0, 1)))
        _, pieces = self._tree.query(on_the_ground, range(1, tried + 1))
        segment = self._piece_of[pieces]  # [point, tried]
        start, end = self._xy[:, segment]
        way = end - start
        towards = at[:, None] - start
        along = ((towards * way).sum(2) / np.square(way).sum(2).clip(1e-18)).clip(0, 1)
        off = np.linalg.norm(towards - along[..., None] * way, axis=2)
        at_an_end = np.linalg.norm(way, axis=2) * np.minimum(along, 1 - along) < _JUNCTION_KM
        along = np.where(at_an_end, along.round(), along)
        best = np.arange(len(at)), np.hypot(off, self._penalty_km[segment]).argmin(1)
        return Snapped(segment[best], along[best], off[best])

    def times(self, origins: Snapped, destinations: Snapped) -> Floats:
        """Return seconds [origin, destination], NaN with no route. The smaller side is searched."""
        if len(origins.segment) > len(destinations.segment):
            return self.route_each(destinations, origins, backward=True).T
        return self.route_each(origins, destinations)

    def route_each(self, few: Snapped, many: Snapped, backward: bool = False) -> Floats:
        """Return seconds [few, many] from each of `few`, or `backward` to it. Each is a search."""
        seconds = np.empty((len(few.segment), len(many.segment)), np.float32)

        def fill(row: int) -> None:
            one = few.take(np.array([row]))
            seconds[row] = self.route_from_nearest(one, many, backward)

        pool = ThreadPoolExecutor(cores())
        try:
            list(pool.map(fill, range(len(seconds))))
        finally:
            pool.shutdown(cancel_futures=True)
        return seconds

    def nearest(self, origins: Snapped, destinations: Snapped) -> Ints:
        """Return each destination's quickest origin, timed from its exit, or 0 with no route."""
        # Of several origins at one node, the last is taken.
        origin_at = np.zeros(self.nodes, np.int64)
        exits = self.find_exits(origins)
        np.maximum.at(origin_at, exits, np.arange(len(exits)))
        at_nodes, _, source = scipy.sparse.csgraph.dijkstra(
            self.links(), indices=np.unique(exits), min_only=True, return_predecessors=True
        )
        ends = self._ends[:, destinations.segment]
        by_ends = at_nodes[ends] + self._time_to_ends(destinations, backward=True)
        entry = np.choose(by_ends.argmin(0), ends)
        return np.where(source[entry] >= 0, origin_at[source[entry].clip(0)], 0)

    def route_from_nearest(
        self, origins: Snapped, destinations: Snapped, backward: bool = False
    ) -> Floats:
        """Return seconds [destination] from the quickest origin, or `backward` to it."""
        ahead, behind = self._seconds[::-1] if backward else self._seconds
        graph = self._reversed_graph if backward else self._graph

        # From each origin to the two ends of its segment, and on to every node.
        seeds = self._ends[:, origins.segment]
        at_seeds = self._time_to_ends(origins, backward) + origins.seconds_off
        at_nodes = find_shortest_times(*graph, seeds.ravel(), at_seeds.ravel())

        # Into each destination's segment, by either end.
        segment = destinations.segment
        by_ends = at_nodes[self._ends[:, segment]] + self._time_to_ends(destinations, not backward)
        best = by_ends.min(0)

        # On an origin's own segment, no end need be passed.
        for own, along, off in zip(
            origins.segment, origins.along, origins.seconds_off, strict=True
        ):
            same = np.flatnonzero(segment == own)
            gap = destinations.along[same] - along
            direct = _scale_seconds(np.where(gap > 0, ahead[own], behind[own]), np.abs(gap)) + off
            best[same] = np.minimum(best[same], direct)
        best += destinations.seconds_off
        return np.where(np.isinf(best), np.nan, best)


def cut_into_pieces(km: Floats, piece_km: float, most: int) -> tuple[Ints, Floats]:
    """Return each piece's segment, and how far along it the piece's middle lies.

    Pieces are made longer if there would be more than about `most`.
    """
    pieces = np.ceil(km / max(piece_km, km.sum() / most)).clip(1).astype(int)
    segment = np.repeat(np.arange(len(km)), pieces)
    nth = np.arange(pieces.sum()) - np.repeat(pieces.cumsum() - pieces, pieces)
    return segment, (nth + 0.5) / np.repeat(pieces, pieces)


def _compute_seconds(km: Floats, speed: Floats) -> Floats:
    """Return driving times, which are infinite at a speed of 0."""
    return np.divide(3600 * km, speed, out=np.full(len(km), np.inf), where=speed > 0)


def _scale_seconds(seconds: Floats, fraction: Floats) -> Floats:
    """Time a fraction of a segment. A fraction of 0 takes no time, even against a one-way."""
    return np.multiply(seconds, fraction, out=np.zeros(len(fraction)), where=fraction > 1e-6)


def _build_graph(ends: Ints, seconds: Floats) -> _Graph:
    drivable = np.isfinite(seconds)
    tails = ends[drivable]
    heads = ends[::-1][drivable]
    order = np.argsort(tails, kind="stable")
    firsts = np.append(0, np.bincount(tails, minlength=ends.max() + 1).cumsum())
    return _Graph(
        firsts.astype(np.int32), heads[order], seconds[drivable][order].astype(np.float32)
    )
