"""What the kernels read: an instance cut into chunks of whole scenarios, in 32-bit tables.

For JAX, lengths are padded to powers of two, so that instances share compiled kernels.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxloc.problem.arrays import Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import LONGEST, UNREACHABLE, ranked


class Places(NamedTuple):
    """Each place's stations, from the nearest to the farthest."""

    order: Any  # [place, rank]: the station
    trip: Any  # [place, rank]: its turnaround, less the service
    usable: Any  # [place]: how many of them can be sent at all


class Reach(NamedTuple):
    """What is needed of each place to lay out its calls. It stays on the host."""

    response: Ints  # [place, rank]
    shortest_trip: Ints  # [place]
    longest_trip: Ints


class CallTable(NamedTuple):
    arrival: Any  # [call], from the start of its scenario
    place: Any  # [call], a row of `Places`
    service: Any  # [call]
    in_time: Any  # [call]: how many of its place's stations meet its standard
    group: Any  # [call]: the tally that it counts in
    duty: Any  # [call]: a bit for each shift on duty
    soonest: Any  # [call]: whichever ambulance is sent, it is busy for all calls before this one
    latest: Any  # [call]: and it is back for this one, unless the scenario has ended


class Jobs(NamedTuple):
    """Each job replays one tile on one scenario, and adds the weighted tallies to one slot."""

    tile: Any
    first: Any
    end: Any
    slot: Any
    weight: Any


class Chunk(NamedTuple):
    calls: CallTable
    places: Places
    horizon: int  # the most calls that any turnaround spans
    steps: int  # no scenario has more calls
    notes: list[int]  # one number: the room that the fused kernel has needed so far


class Shape(NamedTuple):
    """What a kernel for JAX is compiled for, besides its arrays."""

    slots: int
    groups: int
    steps: int
    ring: int  # a power of two, beyond the horizon
    notes: int


def padded(length: int, least: int = 1) -> int:
    return max(least, 1 << (length - 1).bit_length())


def place_table(instance: Instance, places: Ints, length: int) -> tuple[Places, Reach]:
    shape, stations = (length, instance.n_stations), instance.n_stations
    table = Places(
        order=np.zeros(shape, np.int32),
        trip=np.zeros(shape, np.int32),
        usable=np.zeros(length, np.int32),
    )
    responses = np.zeros((len(places), stations), np.int32)
    shortest, longest = np.zeros((2, len(places)), np.int32)
    for block, response, trip in instance.times_in_blocks(places):
        order, responses[block] = ranked(response)
        table.order[block] = order
        trip = np.where(response == UNREACHABLE, 0, np.minimum(trip, LONGEST))
        table.trip[block] = np.take_along_axis(trip, order, axis=1)
        table.usable[block] = (response < UNREACHABLE).sum(1)
        longest[block] = trip.max(1)
        shortest[block] = np.minimum(
            trip.min(1, where=response < UNREACHABLE, initial=LONGEST), longest[block]
        )
    return table, Reach(responses, shortest, longest)


def call_table(
    instance: Instance, starts: Ints, place: Ints, reach: Reach, length: int
) -> CallTable:
    """The calls of the scenarios that begin at `starts`; `place` has their rows in `Places`."""
    calls = slice(starts[0], starts[-1])
    scenario = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    arrival = instance.arrival[calls] - instance.arrival[starts[scenario]]
    service = np.minimum(instance.service[calls], LONGEST)
    # One clock for all, with gaps that no turnaround can bridge.
    clock = (scenario.astype(np.int64) << 33) + arrival
    following = np.arange(1, len(clock) + 1)
    soonest, latest = (
        np.maximum(following, np.searchsorted(clock, clock + trip[place] + service))
        for trip in (reach.shortest_trip, reach.longest_trip)
    )
    in_time = _stations_in_time(instance, calls, reach.response, place)
    group = np.zeros_like(place) if instance.group is None else instance.group[calls]
    columns = (arrival, place, service, in_time, group, instance.duty(calls), soonest, latest)
    return CallTable(*(np.pad(c.astype(np.int32), (0, length - len(c))) for c in columns))


def _stations_in_time(instance: Instance, calls: slice, response: Ints, place: Ints) -> Ints:
    """A binary search in each call's row of `response`."""
    if not np.ndim(instance.standard) and len(response) < len(place):
        return instance.in_time(response).sum(1)[place]
    count, stations = np.zeros(len(place), np.int32), response.shape[1]
    for power in reversed(range(stations.bit_length())):
        more = np.minimum(count + (1 << power), stations)
        count = np.where(instance.in_time(response[place, more - 1], calls), more, count)
    return count
