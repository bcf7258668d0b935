"""What the kernels read: an instance cut into chunks of whole scenarios, in 32-bit tables.

Lengths are padded to powers of two, so that different instances share compiled kernels.
"""

from typing import Any, NamedTuple

import numpy as np

from jaxloc.problem.arrays import Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import LONGEST, UNREACHABLE


class Places(NamedTuple):
    """Each place's stations, from the nearest to the farthest."""

    order: Any  # [place, rank]: the station
    trip: Any  # [place, rank]: its turnaround, less the service
    in_time: Any  # [place]: how many of them meet the standard
    usable: Any  # [place]: how many of them can be sent at all


class Calls(NamedTuple):
    arrival: Any  # [call], from the start of its scenario
    place: Any  # [call], a row of `Places`
    service: Any  # [call]
    soonest: Any  # [call]: whichever ambulance is sent, it is busy for all calls before this one
    latest: Any  # [call]: and it is back for this one, unless the scenario has ended


class Jobs(NamedTuple):
    """Each job replays one tile on one scenario, and adds the weighted counts to one slot."""

    tile: Any
    first: Any
    end: Any
    slot: Any
    weight: Any


def padded(length: int, least: int = 1) -> int:
    return max(least, 1 << (length - 1).bit_length())


def station_rows(instance: Instance) -> int:
    return -(-instance.n_stations // 8) * 8


def place_table(instance: Instance, places: Ints, length: int) -> Places:
    shape, stations = (length, station_rows(instance)), instance.n_stations
    table = Places(
        order=np.tile(np.arange(shape[1], dtype=np.int32), (length, 1)),
        trip=np.zeros(shape, np.int32),
        in_time=np.zeros(length, np.int32),
        usable=np.zeros(length, np.int32),
    )
    for block, response, trip in instance.times_in_blocks(places):
        # The station in the low bits breaks ties, and a plain sort beats a stable argsort.
        keys = np.sort(response.astype(np.int64) << 32 | np.arange(stations), axis=1)
        order = keys & 0xFFFFFFFF
        table.order[block, :stations] = order
        trip = np.where(response == UNREACHABLE, 0, np.minimum(trip, LONGEST))
        table.trip[block, :stations] = np.take_along_axis(trip, order, axis=1)
        table.in_time[block] = (response <= instance.standard).sum(1)
        table.usable[block] = (response < UNREACHABLE).sum(1)
    return table


def call_table(
    instance: Instance, starts: Ints, place: Ints, trips: tuple[Ints, Ints], length: int
) -> Calls:
    """The calls of the scenarios that begin at `starts`.

    `place` is each call's row in `Places`, and `trips` has each row's least and greatest trip.
    """
    calls = slice(starts[0], starts[-1])
    scenario = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    arrival = instance.arrival[calls] - instance.arrival[starts[scenario]]
    service = np.minimum(instance.service[calls], LONGEST)
    # One clock for all, with gaps that no turnaround can bridge.
    clock = (scenario.astype(np.int64) << 33) + arrival
    following = np.arange(1, len(clock) + 1)
    soonest, latest = (
        np.maximum(following, np.searchsorted(clock, clock + trip[place] + service))
        for trip in trips
    )
    columns = (arrival, place, service, soonest, latest)
    return Calls(*(np.pad(c.astype(np.int32), (0, length - len(c))) for c in columns))


def trip_range(places: Places) -> tuple[Ints, Ints]:
    usable = np.arange(places.trip.shape[1]) < places.usable[:, None]
    greatest = places.trip.max(1)
    return np.minimum(places.trip.min(1, where=usable, initial=LONGEST), greatest), greatest
