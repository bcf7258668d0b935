"""The table of each place's stations in dispatch order, from which every kernel's tables come."""

import weakref
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from jaxloc.parallel.threads import run_in_parallel
from jaxloc.problem.arrays import Ints, split_into_blocks
from jaxloc.problem.instance import Instance
from jaxloc.problem.rewards import Reward
from jaxloc.problem.travel import LONGEST, UNREACHABLE, Travel

_CELLS_IN_CACHE = 2**16


class Payoffs(NamedTuple):
    """A `Reward`, as a kernel reads it."""

    level: Any  # [place, rank]
    curves: Any  # [curve, level]
    curve: Any  # [call]
    origin: Any  # [call]


@dataclass(frozen=True, eq=False)
class PlaceTable:
    used: Ints  # [place]: the instance's place in each row
    order: Ints  # [place, rank]: the station
    travel: Ints  # [place, rank]: its turnaround, less the service
    level: Ints  # [place, rank]: its response, unless the reward has its own levels
    usable: Ints  # [place]: how many of the stations can be sent at all
    shortest_travel: Ints  # [place]
    longest_travel: Ints
    made_from: tuple[object, ...]
    uploaded: dict[Any, Any] = field(default_factory=dict)  # the kernels' copies

    @property
    def nbytes(self) -> int:
        return self.order.nbytes + self.travel.nbytes + self.level.nbytes

    def find_rows(self, places: Ints) -> Ints:
        row = np.zeros(self.used[-1] + 1, np.int32)
        row[self.used] = np.arange(len(self.used))
        return row[places]

    def count_in_time(self, instance: Instance, calls: slice, rows: Ints) -> Ints:
        """Count the stations in time for each call, by a binary search in its row of responses."""
        if needs_payoffs(instance):
            return np.zeros(len(rows), np.int32)  # The kernel does not read it.
        if not np.ndim(instance.standard) and len(self.used) < len(rows):
            return np.minimum(instance.in_time(self.level).sum(1), self.usable)[rows]
        stations = self.level.shape[1]
        count = np.zeros(len(rows), np.int32)
        for power in reversed(range(stations.bit_length())):
            more = np.minimum(count + (1 << power), stations)
            count = np.where(instance.in_time(self.level[rows, more - 1], calls), more, count)
        return np.minimum(count, self.usable[rows])


def needs_payoffs(instance: Instance) -> bool:
    """If not, the stations in time come first in the order, and a kernel need only count them."""
    return instance.reward is not None or not instance.dispatch_order.is_nearest_first


def build_payoffs(instance: Instance, calls: slice, length: int) -> Payoffs:
    """Build the payoffs of these calls, padded to this length. The caller adds the `level`."""
    reward = instance.reward or Reward.of_coverage(instance.standard, instance.n_calls)
    own = reward.of(calls)
    columns = (pad_rows(column.astype(np.int32), length) for column in (own.curve, own.origin))
    return Payoffs(None, own.curves.astype(np.int32), *columns)


def pad_rows(table: Ints, length: int) -> Ints:
    return np.pad(table, [(0, length - len(table))] + [(0, 0)] * (table.ndim - 1))


# Logged days and the days resampled from them have the same places.
_last_table: "weakref.WeakKeyDictionary[Travel, PlaceTable]" = weakref.WeakKeyDictionary()


def get_place_table(instance: Instance, used: Ints) -> PlaceTable:
    """Like `build_place_table`, but use the last table if it will do."""
    table = _last_table.get(instance.travel)
    if table and np.isin(used, table.used).all():
        sources = zip(table.made_from, _list_sources(instance), strict=True)
        if all(theirs is ours for theirs, ours in sources):
            return table
    table = _last_table[instance.travel] = build_place_table(instance, used)
    return table


def build_place_table(instance: Instance, used: Ints) -> PlaceTable:
    """Build the table of these places, in 16 bits if every entry fits, or else in 32."""
    try:
        return _build_as(instance, used, np.int16)
    except OverflowError:
        return _build_as(instance, used, np.int32)


def _list_sources(instance: Instance) -> tuple[object, ...]:
    return instance.dispatch_order, instance.reward.levels if instance.reward else None


def _build_as(instance: Instance, used: Ints, dtype: Any) -> PlaceTable:
    shape = (len(used), instance.n_stations)
    most = np.iinfo(dtype).max
    table = PlaceTable(
        used=used,
        order=np.zeros(shape, dtype),
        travel=np.zeros(shape, dtype),
        level=np.zeros(shape, dtype),
        usable=np.zeros(len(used), np.int32),
        shortest_travel=np.zeros(len(used), np.int32),
        longest_travel=np.zeros(len(used), np.int32),
        made_from=_list_sources(instance),
    )

    def fill(block: slice) -> None:
        response, travel = instance.travel.times(used[block])
        order = instance.dispatch_order.sort_stations(used[block], response)
        level = instance.levels(used[block], response).astype(np.int32, copy=False)
        reachable = response < UNREACHABLE
        travel = np.where(reachable, np.minimum(travel, LONGEST), 0)
        longest = travel.max(1)
        shortest = travel.min(1, where=reachable, initial=LONGEST)
        if max(shape[1], longest.max(), level.max(where=reachable, initial=0)) > most:
            raise OverflowError
        table.order[block] = order
        table.travel[block] = np.take_along_axis(travel, order, axis=1)
        table.level[block] = np.minimum(np.take_along_axis(level, order, axis=1), most)
        table.usable[block] = reachable.sum(1)
        table.longest_travel[block] = longest
        table.shortest_travel[block] = np.minimum(shortest, longest)  # 0 where none can go

    run_in_parallel(fill, split_into_blocks(*shape, _CELLS_IN_CACHE))
    return table
