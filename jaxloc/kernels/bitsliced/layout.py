"""What the kernels read: an instance cut into chunks of whole scenarios, in compact tables.

For JAX, lengths are padded to powers of two, so that one compiled kernel serves many instances.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jaxloc.kernels.places import Payoffs, PlaceTable, pad_rows
from jaxloc.parallel.threads import run_in_parallel
from jaxloc.problem.arrays import next_power_of_two
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import LONGEST


class Places(NamedTuple):
    """Each place's stations, in dispatch order."""

    order: Any  # [place, rank]: the station
    travel: Any  # [place, rank]: its turnaround, less the service
    usable: Any  # [place]: how many of them can be sent at all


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
    payoffs: Payoffs | None  # None to count the calls in time
    greatest_reward: int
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


def build_call_table(
    instance: Instance, calls: slice, places: PlaceTable, length: int
) -> CallTable:
    """Build the table of some whole scenarios' calls, padded to this length."""
    place = places.find_rows(instance.place[calls])
    service = np.minimum(instance.service[calls], LONGEST)
    clock = instance.clock(calls)
    following = np.arange(1, len(clock) + 1)

    travel = places.shortest_travel, places.longest_travel
    back = np.empty((len(travel), len(clock)), np.int32)

    def find_first_call_back(end: int) -> None:
        back_at = clock + travel[end][place] + service
        back[end] = np.maximum(following, np.searchsorted(clock, back_at))

    run_in_parallel(find_first_call_back, range(len(travel)))
    table = CallTable(
        arrival=instance.seconds_into_scenario(calls),
        place=place,
        service=service,
        in_time=places.count_in_time(instance, calls, place),
        group=instance.groups.of_call[calls],
        shift_mask=instance.shift_masks(calls),
        soonest=back[0],
        latest=back[1],
    )
    return CallTable._make(pad_rows(column.astype(np.int32), length) for column in table)
