"""Keeps an instance's tables where the kernel runs. Those that do not fit are rebuilt on use."""

import math
import weakref
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from jaxloc.kernels.base import Kernel, cut_into_chunks
from jaxloc.kernels.bitsliced import layout
from jaxloc.kernels.bitsliced.layout import CallTable, Chunk, Places, Reach, TripCapacity
from jaxloc.kernels.bitsliced.tiles import WORD, Tiles, pack
from jaxloc.problem.arrays import Ints, next_power_of_two
from jaxloc.problem.dispatch_order import DispatchOrder
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Batch
from jaxloc.problem.travel import Travel

Table = TypeVar("Table", CallTable, Places)

_BYTES_PER_RANK = 8  # in `Places`: its station and its travel


@dataclass(frozen=True, kw_only=True)
class BitKernel(Kernel[Chunk]):
    """A kernel that reads these tables, and takes its plans as bit planes."""

    words: int  # in a tile
    chunk_calls: int = 2**20  # calls in one chunk of scenarios

    @property
    def plans_in_a_tile(self) -> int:
        return self.words * WORD

    def pack(self, parts: Sequence[tuple[Batch, slice]], slots: int) -> Tiles:
        return pack(parts, slots, self.words)

    def chunks(self, instance: Instance) -> "Chunks":
        return Chunks(instance, self)

    @abstractmethod
    def table_length(self, rows: int) -> int:
        """Return the length to which a table with this many rows is padded."""

    @abstractmethod
    def upload(self, table: Table) -> Table:
        """Put the table where the kernel can read it."""


class _PlaceTable(NamedTuple):
    kernel: BitKernel
    dispatch_order: DispatchOrder
    used: Ints  # the instance's place in each row
    places: Places
    reach: Reach


# Logged days and the days resampled from them have the same places.
_last_table: "weakref.WeakKeyDictionary[Travel, _PlaceTable]" = weakref.WeakKeyDictionary()


class Chunks:
    """An instance's chunks. It holds no reference to the instance, so a cache can let that go."""

    def __init__(self, instance: Instance, kernel: BitKernel) -> None:
        self._kernel = kernel
        used = np.flatnonzero(np.bincount(instance.place))
        most_places = max(1, kernel.table_bytes // (_BYTES_PER_RANK * instance.n_stations))
        most_calls = kernel.chunk_calls
        self._common_table = None
        if len(used) <= most_places:
            self._common_table = _get_cached_table(instance, kernel, used)
        else:  # Each chunk has a table of its own places.
            most_calls = min(most_calls, most_places // 4 + 1)

        power_of_two = 1 << (most_calls.bit_length() - 1)
        self.edges = cut_into_chunks(instance.starts, power_of_two)
        calls_in_each = np.diff(instance.starts[self.edges])
        self._length = kernel.table_length(int(calls_in_each.max()))
        self._trip_capacity = TripCapacity()
        self._bytes_left = kernel.resident_bytes
        self._resident: dict[int, Chunk] = {}

    def get(self, instance: Instance, index: int) -> Chunk:
        if index in self._resident:
            return self._resident[index]
        chunk = self._build(instance, index)
        size = sum(column.nbytes for column in chunk.calls)
        if not self._common_table:
            size += sum(column.nbytes for column in chunk.places)
        if size <= self._bytes_left:
            self._bytes_left -= size
            self._resident[index] = chunk
        return chunk

    def _build(self, instance: Instance, index: int) -> Chunk:
        starts = instance.starts[self.edges[index] : self.edges[index + 1] + 1]
        place = instance.place[starts[0] : starts[-1]]
        table = self._common_table or _build_table(instance, self._kernel, np.unique(place))
        row_of = np.zeros(table.used[-1] + 1, np.int32)
        row_of[table.used] = np.arange(len(table.used))
        calls = layout.build_call_table(instance, starts, row_of[place], table.reach, self._length)
        return Chunk(
            calls=self._kernel.upload(calls),
            places=table.places,
            horizon=int((calls.latest - np.arange(self._length)).max()),
            steps=_round_up_steps(int(np.diff(starts).max())),
            trip_capacity=self._trip_capacity,
        )


def _get_cached_table(instance: Instance, kernel: BitKernel, used: Ints) -> _PlaceTable:
    table = _last_table.get(instance.travel)
    fits = table and (table.kernel, table.dispatch_order) == (kernel, instance.dispatch_order)
    if not (table and fits) or not np.isin(used, table.used).all():
        table = _build_table(instance, kernel, used)
        _last_table[instance.travel] = table
    return table


def _build_table(instance: Instance, kernel: BitKernel, used: Ints) -> _PlaceTable:
    places, reach = layout.build_place_table(instance, used, kernel.table_length(len(used)))
    return _PlaceTable(kernel, instance.dispatch_order, used, kernel.upload(places), reach)


def _round_up_steps(steps: int) -> int:
    """Round up by at most an eighth, so that one compiled number of steps serves many chunks."""
    unit = max(1, next_power_of_two(steps) // 16)
    return math.ceil(steps / unit) * unit
