"""Candidate sites: one point in each square of a grid, beside a road if there are roads."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from jaxloc.analysis.demand_grid import find_grid_origin
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.plan_sites import SAME_PLACE_KM
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Sites
from jaxloc.problem.travel import flat_km, from_flat_km, great_circle_km
from jaxloc.results.coverage import SMALLEST_GROUP

_SQUARE_KM = np.array([0.1, 0.2, 0.25, 0.5, 1, 2])
_SQUARES_IN_A_REACH = 12
_CALLS_TO_MEASURE_THE_REACH = 2000
_LEAST_STRIDE = 3  # squares from one candidate of the whole area to the next
_MOST_CANDIDATES = 1200
_FEWEST_CANDIDATES = 100
_MOST_NODES_SEARCHED = 10**8  # On roads, each candidate takes a search of all nodes.
_MOST_ROUTES = 5 * 10**7
_CLEAR_OF_CALLS_KM = 0.02
_ROAD_SPOTS_TRIED = 8
_NUDGES_KM = 0.03 * np.array([(0, 0), (1, 0), (0, 1), (-1, 0), (0, -1)])
_DECIMALS = 5  # of a degree: about a metre


class Candidates(NamedTuple):
    sites: Sites  # under ids that are only for the search
    centres: Floats  # [site, (latitude, longitude)]: of their squares


class CandidateGrid:
    """A grid whose squares are a fraction of the distance that an ambulance covers in time."""

    def __init__(self, log: CallLog, train: Instance) -> None:
        assert log.calls.point is not None and log.stations.points is not None
        self._log = log
        self._origin = find_grid_origin(log.stations)
        wanted = _measure_reach_km(log, train) / _SQUARES_IN_A_REACH
        self.square_km = float(_SQUARE_KM[np.abs(_SQUARE_KM - wanted).argmin()])
        all_calls = flat_km(log.calls.point, self._origin)
        self._all_calls = KDTree(all_calls, balanced_tree=False)
        self._stations = KDTree(flat_km(log.stations.points, self._origin))
        self.stride, self._busy = self._find_busy_blocks(all_calls[pd.unique(train.row)])

    def cover_demand(self) -> Candidates:
        """Return a candidate in each block of `stride` by `stride` squares with calls nearby."""
        middles = self._busy * self.stride + self.stride // 2
        return self._place_candidates(middles, self.stride * self.square_km)

    def around(self, point: tuple[float, float], squares: int) -> Candidates:
        """Return a candidate in each square within this many squares of the point's."""
        own = np.floor(flat_km(np.array([point]), self._origin) / self.square_km).astype(np.int64)
        return self._place_candidates(own + _list_offsets(squares), self.square_km)

    def _find_busy_blocks(self, calls: Floats) -> tuple[int, Ints]:
        """Choose the stride, and find the blocks that have several calls in or next to them.

        Requiring several calls keeps a candidate from revealing where a single call was.
        """
        stride = _LEAST_STRIDE
        while True:
            block = np.floor(calls / (stride * self.square_km)).astype(np.int64)
            blocks, counts = np.unique(block, axis=0, return_counts=True)
            touched = (blocks[:, None] + _list_offsets(1)).reshape(-1, 2)
            blocks, which = np.unique(touched, axis=0, return_inverse=True)
            nearby = np.bincount(which.ravel(), counts.repeat(len(_list_offsets(1))))
            busy = blocks[nearby >= SMALLEST_GROUP]
            if len(busy) <= self._count_affordable():
                return stride, busy
            stride += 1

    def _count_affordable(self) -> int:
        streets = self._log.streets
        if not streets:
            return _MOST_CANDIDATES
        by_nodes = _MOST_NODES_SEARCHED // streets.roads.network.nodes
        by_places = _MOST_ROUTES // len(streets.places.segment)
        return max(_FEWEST_CANDIDATES, min(_MOST_CANDIDATES, by_nodes, by_places))

    def _place_candidates(self, squares: Ints, width_km: float) -> Candidates:
        """Pick the point nearest each square's centre that is clear of calls and stations."""
        centres = (squares + 0.5) * self.square_km
        spots = self._find_points_near(centres)  # [square, rank, 2]
        is_inside = np.abs(spots - centres[:, None]).max(2) <= width_km / 2
        usable = is_inside & (self._all_calls.query(spots)[0] > _CLEAR_OF_CALLS_KM)
        usable &= self._stations.query(spots)[0] > 2 * SAME_PLACE_KM
        kept = np.flatnonzero(usable.any(1))
        points = from_flat_km(spots[kept, usable[kept].argmax(1)], self._origin)
        points[:, 1] = (points[:, 1] + 180) % 360 - 180
        ids = [f"candidate {column} {row} {width_km}" for column, row in squares[kept].tolist()]
        sites = dict(zip(ids, map(tuple, points.round(_DECIMALS).tolist()), strict=True))
        return Candidates(sites, from_flat_km(centres[kept], self._origin).round(_DECIMALS))

    def _find_points_near(self, centres: Floats) -> Floats:
        streets = self._log.streets
        if not streets:
            return centres[:, None] + _NUDGES_KM
        spots = streets.roadside.nearest(from_flat_km(centres, self._origin), _ROAD_SPOTS_TRIED)
        return flat_km(spots.reshape(-1, 2), self._origin).reshape(spots.shape)


def _measure_reach_km(log: CallLog, train: Instance) -> float:
    """Return the distance that as many call-station pairs are within as are in time."""
    assert log.calls.point is not None and log.stations.points is not None
    calls = np.arange(0, train.n_calls, train.n_calls // _CALLS_TO_MEASURE_THE_REACH + 1)
    response, _ = train.travel.times(train.place[calls])
    km = great_circle_km(log.calls.point[train.row[calls]], log.stations.points)
    return float(np.quantile(km, train.in_time(response, calls).mean()))


def _list_offsets(squares: int) -> Ints:
    """List the offsets [square, (east, north)] of all squares up to this many away."""
    width = 2 * squares + 1
    return np.indices((width, width)).reshape(2, -1).T - squares
