"""An instance's tables on the device: as many as fit stay there, and the rest stream through."""

from typing import NamedTuple

import jax
import numpy as np

from jaxloc.problem.arrays import Ints
from jaxloc.problem.instance import Instance
from jaxloc.replay import devices, layout
from jaxloc.replay.layout import CallTable, Places, padded

# Small instances all get the same shapes, and so one compiled kernel.
_LEAST_ROWS = 1024


class Chunk(NamedTuple):
    calls: CallTable
    places: Places
    horizon: int  # the most calls that any turnaround spans


class Chunks:
    def __init__(self, instance: Instance, tiling: devices.Tiling) -> None:
        # The instance is not kept, so that a cache of these does not keep it alive.
        self._used = np.unique(instance.place)
        table_rows = max(1, tiling.table_bytes // (8 * layout.station_rows(instance)))
        shared = len(self._used) <= table_rows
        most_calls = tiling.chunk_calls if shared else min(tiling.chunk_calls, table_rows)
        most_calls = 1 << (most_calls.bit_length() - 1)

        self.edges = _cut(instance.starts, most_calls)
        self._length = padded(int(np.diff(instance.starts[self.edges]).max()), _LEAST_ROWS)
        self.notes = 2048  # the pool that a `walk` has needed so far
        self._room = tiling.resident_bytes
        self._resident: dict[int, Chunk] = {}
        self._shared = self._places(instance, self._used) if shared else None

    def of(self, scenarios: Ints) -> Ints:
        """The chunk that holds each scenario."""
        return np.searchsorted(self.edges, scenarios, side="right") - 1

    def get(self, instance: Instance, index: int) -> Chunk:
        if index in self._resident:
            return self._resident[index]
        starts = instance.starts[self.edges[index] : self.edges[index + 1] + 1]
        place = instance.place[starts[0] : starts[-1]]
        used = self._used if self._shared else np.unique(place)
        places, reach = self._shared or self._places(instance, used)
        calls = layout.call_table(
            instance, starts, np.searchsorted(used, place), reach, self._length
        )
        horizon = int((calls.latest - np.arange(self._length)).max())
        chunk = Chunk(devices.upload(calls), places, horizon)
        size = sum(a.nbytes for a in jax.tree.leaves((calls, () if self._shared else places)))
        if size <= self._room:
            self._room -= size
            self._resident[index] = chunk
        return chunk

    @staticmethod
    def _places(instance: Instance, used: Ints) -> tuple[Places, layout.Reach]:
        places, reach = layout.place_table(instance, used, padded(len(used), _LEAST_ROWS))
        return devices.upload(places), reach


def _cut(starts: Ints, most_calls: int) -> Ints:
    """Each chunk's first scenario. A scenario longer than `most_calls` gets a chunk to itself."""
    edges = [0]
    while edges[-1] < len(starts) - 1:
        fitting = np.searchsorted(starts, starts[edges[-1]] + most_calls, side="right") - 1
        edges.append(max(edges[-1] + 1, int(fitting)))
    return np.array(edges)
