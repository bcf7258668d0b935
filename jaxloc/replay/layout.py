"""What the kernels read: an instance cut into chunks of whole scenarios, in 32-bit tables.

Lengths are padded to powers of two, so that different instances share compiled kernels.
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
    soonest: Any  # [call]: whichever ambulance is sent, it is busy for all calls before this one
    latest: Any  # [call]: and it is back for this one, unless the scenario has ended


class Jobs(NamedTuple):
    """Each job replays one tile on one scenario, and adds the weighted tallies to one slot."""

    tile: Any
    first: Any
    end: Any
    slot: Any
    weight: Any


def padded(length: int, least: int = 1) -> int:
    return max(least, 1 << (length - 1).bit_length())


def station_rows(instance: Instance) -> int:
    return -(-instance.n_stations // 8) * 8


def place_table(instance: Instance, places: Ints, length: int) -> tuple[Places, Reach]:
    shape, stations = (length, station_rows(instance)), instance.n_stations
    table = Places(
        order=np.tile(np.arange(shape[1], dtype=np.int32), (length, 1)),
        trip=np.zeros(shape, np.int32),
        usable=np.zeros(length, np.int32),
    )
    responses = np.zeros((len(places), stations), np.int32)
    for block, response, trip in instance.times_in_blocks(places):
        order, responses[block] = ranked(response)
        table.order[block, :stations] = order
        trip = np.where(response == UNREACHABLE, 0, np.minimum(trip, LONGEST))
        table.trip[block, :stations] = np.take_along_axis(trip, order, axis=1)
        table.usable[block] = (response < UNREACHABLE).sum(1)
    usable = np.arange(shape[1]) < table.usable[:, None]
    longest = table.trip.max(1)
    shortest = np.minimum(table.trip.min(1, where=usable, initial=LONGEST), longest)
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
    columns = (arrival, place, service, in_time, group, soonest, latest)
    return CallTable(*(np.pad(c.astype(np.int32), (0, length - len(c))) for c in columns))


def _stations_in_time(instance: Instance, calls: slice, response: Ints, place: Ints) -> Ints:
    """A binary search in each call's row of `response`."""
    count, stations = np.zeros(len(place), np.int32), response.shape[1]
    for power in reversed(range(stations.bit_length())):
        more = np.minimum(count + (1 << power), stations)
        count = np.where(instance.in_time(response[place, more - 1], calls), more, count)
    return count
