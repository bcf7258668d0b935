"""Distances take most of a replay's time, and from one change to the next few of them are new."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.travel import ALL, Columns, StraightLines, great_circle_km

_BLOCKS_KEPT = 64  # A replay asks for the same blocks of calls each time, of about a MiB each.

ByPosition = dict[tuple[float, ...], Floats]


def with_remembered_distances(log: CallLog) -> CallLog:
    """Roads and matrices have theirs in a table already."""
    if not isinstance(log.travel, StraightLines):
        return log

    @functools.lru_cache(_BLOCKS_KEPT)
    def known(places: bytes) -> ByPosition:
        return {}

    return replace(log, travel=_Remembering(**vars(log.travel), known=known))


@dataclass(frozen=True, eq=False)
class _Remembering(StraightLines):
    known: Callable[[bytes], ByPosition] = field(kw_only=True)  # km, for a block of places

    def drive(self, places: Ints, stations: Columns = ALL) -> Floats:
        if isinstance(stations, slice):  # A search asks for all stations, and only once.
            return super().drive(places, stations)
        positions = list(map(tuple, self.stations[stations].tolist()))
        kept = self.known(places.tobytes())
        km = dict(kept)  # Another thread may be at the same block.
        if new := [position for position in positions if position not in km]:
            columns = great_circle_km(self.places[places], np.array(new)).T
            km |= {position: column.copy() for position, column in zip(new, columns, strict=True)}
        kept.clear()
        kept.update((position, km[position]) for position in positions)
        return np.array([km[position] for position in positions]).T * self.seconds_per_km
