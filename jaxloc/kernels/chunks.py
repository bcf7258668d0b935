"""Keeps an instance's tables where the kernel runs. Those that do not fit are rebuilt on use."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

import numpy as np

from jaxloc.kernels.places import PlaceTable, build_place_table, get_place_table
from jaxloc.problem.arrays import Ints
from jaxloc.problem.instance import Instance

Tables = TypeVar("Tables")  # of one chunk, as the kernel reads them

_BYTES_PER_RANK = 8  # in a table of places


class Chunks(ABC, Generic[Tables]):
    """An instance's chunks. It holds no reference to the instance, so a cache can let that go."""

    def __init__(
        self, instance: Instance, most_calls: int, place_bytes: int, resident_bytes: int
    ) -> None:
        used = np.flatnonzero(np.bincount(instance.place))
        most_places = max(1, place_bytes // (_BYTES_PER_RANK * instance.n_stations))
        self._common_table = None
        if len(used) <= most_places:
            self._common_table = get_place_table(instance, used)
        else:  # Each chunk has a table of its own places.
            most_calls = min(most_calls, most_places // 4 + 1)
        power_of_two = 1 << (most_calls.bit_length() - 1)
        self.edges = _cut_into_chunks(instance.starts, power_of_two)  # each one's first scenario
        self._bytes_left = resident_bytes
        self._resident: dict[int, Tables] = {}

    def get(self, instance: Instance, index: int) -> Tables:
        if index in self._resident:
            return self._resident[index]
        starts = instance.starts[self.edges[index] : self.edges[index + 1] + 1]
        places = self._common_table or build_place_table(
            instance, np.unique(instance.place[starts[0] : starts[-1]])
        )
        chunk, size = self._build(instance, starts, places)
        if not self._common_table:
            size += places.nbytes
        if size <= self._bytes_left:
            self._bytes_left -= size
            self._resident[index] = chunk
        return chunk

    @abstractmethod
    def _build(self, instance: Instance, starts: Ints, places: PlaceTable) -> tuple[Tables, int]:
        """Return the tables of the scenarios at `starts`, and the bytes that their calls take."""


def _cut_into_chunks(starts: Ints, most_calls: int) -> Ints:
    """Return each chunk's first scenario. One longer than `most_calls` gets a chunk to itself."""
    edges = [0]
    while edges[-1] < len(starts) - 1:
        fitting = np.searchsorted(starts, starts[edges[-1]] + most_calls, side="right") - 1
        edges.append(max(edges[-1] + 1, int(fitting)))
    return np.array(edges)
