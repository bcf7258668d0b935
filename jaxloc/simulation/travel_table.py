"""Travel times between places and stations, computed once and shared by every plan's replay."""

import copy
import threading

import numpy as np

from jaxloc.problem.arrays import Ints, split_into_blocks
from jaxloc.problem.instance import Instance
from jaxloc.simulation.state import Times

MAX_CELLS = 2**25  # places × stations, of 8 bytes each

_CELLS_IN_CACHE = 2**17
_NO_COLUMN = -1


class TravelTable:
    """It has a row for each place of some calls, and gains a column when a station is first used.

    It is thread-safe, because the arrays are replaced and never changed.
    """

    def __init__(self, instance: Instance, calls: slice | Ints = slice(None)) -> None:
        instance = instance.by_pool
        self._travel = instance.travel
        self._order = instance.dispatch_order
        self._places = np.flatnonzero(np.bincount(instance.place[calls]))
        self._lock = threading.Lock()
        self._times = self._build_empty(instance.n_stations)

    def find_rows(self, places: Ints) -> Ints:
        row = np.zeros(self._places[-1] + 1, np.int64)
        row[self._places] = np.arange(len(self._places))
        return row[places]

    def has_room_for(self, n_stations: int) -> bool:
        return len(self._places) * n_stations <= MAX_CELLS

    def load(self, stations: Ints) -> Times:
        """Return times that have a column for each of these stations."""
        with self._lock:
            times = self._times
            missing = stations[times.column[stations] == _NO_COLUMN]
            if len(missing):
                if not self.has_room_for(times.response.shape[1] + len(missing)):
                    times, missing = self._build_empty(len(times.column)), stations
                times = self._times = self._add_columns(times, missing)
        return times

    def with_more_stations(self, instance: Instance) -> "TravelTable":
        """Return a table for the same calls, with new sites after the old stations."""
        instance, other = instance.by_pool, copy.copy(self)
        other._travel, other._order = instance.travel, instance.dispatch_order
        other._lock = threading.Lock()
        added = np.full(instance.n_stations - len(other._times.column), _NO_COLUMN)
        other._times = other._times._replace(column=np.append(other._times.column, added))
        return other

    def _build_empty(self, n_stations: int) -> Times:
        empty = np.zeros((len(self._places), 0), np.int32)
        return Times(np.full(n_stations, _NO_COLUMN), empty, empty, empty)

    def _add_columns(self, times: Times, stations: Ints) -> Times:
        known = times.response.shape[1]
        response = np.empty((len(self._places), known + len(stations)), np.int32)
        back = np.empty_like(response)
        response[:, :known], back[:, :known] = times.response, times.back
        # Working out a time takes far more memory than keeping it.
        for block in split_into_blocks(len(self._places), len(stations), _CELLS_IN_CACHE):
            legs = self._travel.legs(self._places[block], stations)
            response[block, known:], back[block, known:] = legs.response, legs.back
        column = times.column.copy()
        column[stations] = known + np.arange(len(stations))
        loaded = np.flatnonzero(column != _NO_COLUMN)
        cost = self._order.cost(self._places, response, loaded[np.argsort(column[loaded])])
        return Times(column, response, np.ascontiguousarray(cost), back)
