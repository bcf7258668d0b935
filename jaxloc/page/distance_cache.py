"""A cache of distances. They take most of a replay's time, and an edit changes few of them."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.travel import ALL, Columns, StraightLines, great_circle_km

_CACHED_BLOCKS = 64  # A replay asks for the same blocks of calls each time, of about a MiB each.

ByPosition = dict[tuple[float, ...], Floats]


def cache_distances(log: CallLog) -> CallLog:
    """Return the log with straight-line distances cached. Roads and matrices need no cache."""
    if not isinstance(log.travel, StraightLines):
        return log

    @functools.lru_cache(_CACHED_BLOCKS)
    def known(places: bytes) -> ByPosition:
        return {}

    return replace(log, travel=_CachedLines(**vars(log.travel), known=known))


@dataclass(frozen=True, eq=False)
class _CachedLines(StraightLines):
    known: Callable[[bytes], ByPosition] = field(kw_only=True)  # km, for a block of places

    def drive(self, places: Ints, stations: Columns = ALL) -> Floats:
        if isinstance(stations, slice):  # A search asks for all stations, and only once.
            return super().drive(places, stations)
        positions = list(map(tuple, self.stations[stations].tolist()))
        kept = self.known(places.tobytes())
        km = dict(kept)  # Another thread may be using the same block.
        if new := [position for position in positions if position not in km]:
            columns = great_circle_km(self.places[places], np.array(new)).T
            km |= {position: column.copy() for position, column in zip(new, columns, strict=True)}
        kept.clear()
        kept.update((position, km[position]) for position in positions)
        return np.array([km[position] for position in positions]).T * self.seconds_per_km
