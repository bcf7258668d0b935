"""An instance's tables where the kernel runs: as many as fit stay there, and the rest stream."""

import weakref
from typing import Any

import numpy as np

from jaxloc.problem.arrays import Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import Travel
from jaxloc.replay import layout
from jaxloc.replay.devices import Tiling
from jaxloc.replay.layout import Chunk, Places, Reach, padded

# Small instances all get the same shapes, and so one compiled kernel.
_LEAST_ROWS = 1024
_FIRST_NOTES = 512

# Logged days and the days resampled from them have the same places.
_last_places: "weakref.WeakKeyDictionary[Travel, tuple[Tiling, Ints, Places, Reach]]" = (
    weakref.WeakKeyDictionary()
)


class Chunks:
    def __init__(self, instance: Instance, tiling: Tiling) -> None:
        # The instance is not kept, so that a cache of these does not keep it alive.
        self._tiling, used = tiling, np.flatnonzero(np.bincount(instance.place))
        table_rows = max(1, tiling.table_bytes // (8 * instance.n_stations))
        shared = len(used) <= table_rows
        most_calls = tiling.chunk_calls if shared else min(tiling.chunk_calls, table_rows // 4 + 1)

        self.edges = _cut(instance.starts, 1 << (most_calls.bit_length() - 1))
        self._length = self._rows(int(np.diff(instance.starts[self.edges]).max()))
        self._room, self._notes = tiling.resident_bytes, [_FIRST_NOTES]
        self._resident: dict[int, Chunk] = {}
        self._shared = None
        if shared:
            known = _last_places.get(instance.travel)
            if not known or known[0] != tiling or not np.isin(used, known[1]).all():
                known = _last_places[instance.travel] = (tiling, *self._places(instance, used))
            self._shared = known[1:]

    def get(self, instance: Instance, index: int) -> Chunk:
        if index in self._resident:
            return self._resident[index]
        starts = instance.starts[self.edges[index] : self.edges[index + 1] + 1]
        place = instance.place[starts[0] : starts[-1]]
        used, places, reach = self._shared or self._places(instance, np.unique(place))
        rows = np.zeros(used[-1] + 1, np.int32)
        rows[used] = np.arange(len(used))
        calls = layout.call_table(instance, starts, rows[place], reach, self._length)
        horizon = int((calls.latest - np.arange(self._length)).max())
        # Up to an eighth more, so that chunks share a kernel with a constant number of steps.
        longest = int(np.diff(starts).max())
        steps = longest + -longest % max(1, padded(longest) // 16)
        chunk = Chunk(self._upload(calls), places, horizon, steps, self._notes)
        size = sum(a.nbytes for a in (*calls, *(() if self._shared else places)))
        if size <= self._room:
            self._room -= size
            self._resident[index] = chunk
        return chunk

    def _places(self, instance: Instance, used: Ints) -> tuple[Ints, Places, Reach]:
        places, reach = layout.place_table(instance, used, self._rows(len(used)))
        return used, self._upload(places), reach

    def _rows(self, count: int) -> int:
        return count if self._tiling.kernel == "walk" else padded(count, _LEAST_ROWS)

    def _upload(self, table: Any) -> Any:
        if self._tiling.kernel == "walk":
            return table
        from jaxloc.replay.accelerators import upload

        return upload(table)


def _cut(starts: Ints, most_calls: int) -> Ints:
    """Each chunk's first scenario. A scenario longer than `most_calls` gets a chunk to itself."""
    edges = [0]
    while edges[-1] < len(starts) - 1:
        fitting = np.searchsorted(starts, starts[edges[-1]] + most_calls, side="right") - 1
        edges.append(max(edges[-1] + 1, int(fitting)))
    return np.array(edges)
