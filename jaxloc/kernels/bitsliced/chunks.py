"""The base of the bit-sliced kernels, and the building of their chunks."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxloc.kernels.base import Kernel
from jaxloc.kernels.bitsliced.layout import Chunk, Places, TripCapacity, build_call_table
from jaxloc.kernels.bitsliced.tiles import WORD, Tiles, pack
from jaxloc.kernels.chunks import Chunks
from jaxloc.kernels.places import PlaceTable, build_payoffs, needs_payoffs
from jaxloc.problem.arrays import Ints, next_power_of_two
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Batch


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

    def chunks(self, instance: Instance) -> Chunks[Chunk]:
        return _BitChunks(instance, self)

    @abstractmethod
    def table_length(self, rows: int) -> int:
        """Return the length to which a table with this many rows is padded."""

    @abstractmethod
    def upload(self, arrays: Any, rows: int | None = None) -> Any:
        """Put arrays where the kernel can read them. One whose `rows` are given may be padded."""


class _BitChunks(Chunks[Chunk]):
    def __init__(self, instance: Instance, kernel: BitKernel) -> None:
        super().__init__(instance, kernel.chunk_calls, kernel.table_bytes, kernel.resident_bytes)
        self._kernel = kernel
        self._length = kernel.table_length(int(np.diff(instance.starts[self.edges]).max()))
        self._trip_capacity = TripCapacity()

    def _build(self, instance: Instance, starts: Ints, places: PlaceTable) -> tuple[Chunk, int]:
        def upload_once(name: str) -> Any:
            if (self._kernel, name) not in places.uploaded:
                column = getattr(places, name)
                places.uploaded[self._kernel, name] = self._kernel.upload(column, len(column))
            return places.uploaded[self._kernel, name]

        own = slice(starts[0], starts[-1])
        calls = build_call_table(instance, own, places, self._length)
        size = sum(column.nbytes for column in calls)
        payoffs = None
        if needs_payoffs(instance):
            payoffs = self._kernel.upload(build_payoffs(instance, own, self._length))
            payoffs = payoffs._replace(level=upload_once("level"))
            size += payoffs.curves.nbytes + payoffs.curve.nbytes + payoffs.origin.nbytes
        chunk = Chunk(
            calls=self._kernel.upload(calls),
            places=Places._make(map(upload_once, Places._fields)),
            payoffs=payoffs,
            greatest_reward=instance.greatest_reward,
            horizon=int((calls.latest - np.arange(self._length)).max()),
            steps=_round_up_steps(int(np.diff(starts).max())),
            trip_capacity=self._trip_capacity,
        )
        return chunk, size


def _round_up_steps(steps: int) -> int:
    """Round up by at most an eighth, so that one compiled number of steps serves many chunks."""
    unit = max(1, next_power_of_two(steps) // 16)
    return math.ceil(steps / unit) * unit
