"""What the kernels read: an instance cut into chunks of whole scenarios, in compact tables.

For JAX, lengths are padded to powers of two, so that one compiled kernel serves many instances.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jaxloc.parallel.threads import run_in_parallel
from jaxloc.problem.arrays import Ints, next_power_of_two, split_into_blocks
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import LONGEST, UNREACHABLE

_CELLS_IN_CACHE = 2**16


class Places(NamedTuple):
    """Each place's stations, in dispatch order."""

    order: Any  # [place, rank]: the station
    travel: Any  # [place, rank]: its turnaround, less the service
    usable: Any  # [place]: how many of them can be sent at all


class Reach(NamedTuple):
    """What is needed of each place to build the table of its calls. It stays on the host."""

    response: Ints  # [place, rank]
    usable: Ints  # [place]
    shortest_travel: Ints  # [place]
    longest_travel: Ints


class CallTable(NamedTuple):
    arrival: Any  # [call], from the start of its scenario
    place: Any  # [call], a row of `Places`
    service: Any  # [call]
    in_time: Any  # [call]: how many of its place's stations meet its standard
    group: Any  # [call]: the tally that it counts in
    shift_mask: Any  # [call]: a bit for each shift on duty
    soonest: Any  # [call]: whichever ambulance is sent, it is busy for all calls before this one
    latest: Any  # [call]: and it is back for this one, unless the scenario has ended


@dataclass
class TripCapacity:
    """How many trips a job can have under way, for a kernel that must allocate them in advance."""

    trips: int = 512

    def grow(self) -> None:
        self.trips *= 4


class Chunk(NamedTuple):
    calls: CallTable
    places: Places
    horizon: int  # the most calls that any turnaround spans
    steps: int  # no scenario has more calls
    trip_capacity: TripCapacity  # one for all of an instance's chunks

    @property
    def ring(self) -> int:
        """The size of the ring buffer of returning ambulances, in calls. It is a power of two."""
        return next_power_of_two(self.horizon + 1)


class Shape(NamedTuple):
    """The static sizes that a kernel launched through JAX is compiled for."""

    buckets: int
    groups: int
    steps: int
    ring: int  # a power of two, beyond the horizon
    trips: int


def build_place_table(instance: Instance, places: Ints, length: int) -> tuple[Places, Reach]:
    """Build the table of places, in 16 bits if every station and time fits, or else in 32."""
    try:
        return _build_place_table_as(instance, places, length, np.int16)
    except OverflowError:
        return _build_place_table_as(instance, places, length, np.int32)


def _build_place_table_as(
    instance: Instance, places: Ints, length: int, dtype: Any
) -> tuple[Places, Reach]:
    stations = instance.n_stations
    most = np.iinfo(dtype).max
    table = Places(
        order=np.zeros((length, stations), dtype),
        travel=np.zeros((length, stations), dtype),
        usable=np.zeros(length, np.int32),
    )
    reach = Reach(
        response=np.zeros((len(places), stations), dtype),
        usable=table.usable,
        shortest_travel=np.zeros(len(places), np.int32),
        longest_travel=np.zeros(len(places), np.int32),
    )

    def fill(block: slice) -> None:
        response, travel = instance.travel.times(places[block])
        order = instance.dispatch_order.sort_stations(response)
        in_order = np.take_along_axis(response, order, axis=1)
        reachable = response < UNREACHABLE
        travel = np.where(reachable, np.minimum(travel, LONGEST), 0)
        longest = travel.max(1)
        shortest = travel.min(1, where=reachable, initial=LONGEST)
        if max(stations, longest.max(), response.max(where=reachable, initial=0)) > most:
            raise OverflowError
        table.order[block] = order
        table.travel[block] = np.take_along_axis(travel, order, axis=1)
        table.usable[block] = reachable.sum(1)
        reach.response[block] = np.minimum(in_order, most)
        reach.longest_travel[block] = longest
        reach.shortest_travel[block] = np.minimum(shortest, longest)  # 0 where none can go

    run_in_parallel(fill, split_into_blocks(len(places), stations, _CELLS_IN_CACHE))
    return table, reach


def build_call_table(
    instance: Instance, starts: Ints, place: Ints, reach: Reach, length: int
) -> CallTable:
    """Build the table of the scenarios at `starts`. `place` gives each call's row in `Places`."""
    calls = slice(starts[0], starts[-1])
    service = np.minimum(instance.service[calls], LONGEST)
    clock = instance.clock(calls)
    following = np.arange(1, len(clock) + 1)

    def first_call_back(travel: Ints) -> Ints:
        back_at = clock + travel[place] + service
        return np.maximum(following, np.searchsorted(clock, back_at))

    table = CallTable(
        arrival=instance.seconds_into_scenario(calls),
        place=place,
        service=service,
        in_time=np.minimum(
            _count_stations_in_time(instance, calls, reach.response, place), reach.usable[place]
        ),
        group=instance.groups.of_call[calls],
        shift_mask=instance.shift_masks(calls),
        soonest=first_call_back(reach.shortest_travel),
        latest=first_call_back(reach.longest_travel),
    )
    padding = (0, length - len(place))
    return CallTable._make(np.pad(column.astype(np.int32), padding) for column in table)


def _count_stations_in_time(instance: Instance, calls: slice, response: Ints, place: Ints) -> Ints:
    """Count the stations in time for each call, by a binary search in its row of `response`."""
    if not np.ndim(instance.standard) and len(response) < len(place):
        return instance.in_time(response).sum(1)[place]
    stations = response.shape[1]
    count = np.zeros(len(place), np.int32)
    for power in reversed(range(stations.bit_length())):
        more = np.minimum(count + (1 << power), stations)
        count = np.where(instance.in_time(response[place, more - 1], calls), more, count)
    return count
