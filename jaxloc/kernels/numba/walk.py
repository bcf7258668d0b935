"""The CPU kernel: walk down the preference list, for 512 plans at once.

A call's preference order, and the moment that an ambulance sent to it is back, depend on the call
and the station, but not on the plan. So all plans can visit the stations together, one bit each.
`waiting` marks the plans that have not yet found an ambulance. Four plans, three stations:

    station        has a free one   sent = waiting & free   waiting
    (start)                                                 1111
    B, nearest     0101             0101                    1010
    A, in time     0110             0010                    1000   covered = 0111
    C, too far     1011             1000                    0000   stop: nobody is waiting

The plans of a neighbourhood are alike, so the walk stops after a few stations however many there
are. Each `sent` mask that is not empty is taken off the station's counter (see `tiles`) and filed
as a *trip* under the first call that finds those ambulances back; then it is added again. With
shifts, a station has a counter for each *slot*: the station on one shift.

`covered` is added to a *tally*, which is a counter too. With rewards, the tally has further planes
below, to which each plan adds its reward, and their carry takes the place of `covered`.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from jaxloc.cores import cores
from jaxloc.kernels.base import BUCKET, WEIGHT
from jaxloc.kernels.bitsliced.chunks import BitKernel
from jaxloc.kernels.bitsliced.layout import CallTable, Chunk, Places
from jaxloc.kernels.bitsliced.tiles import Tiles
from jaxloc.kernels.numba.counters import (
    ALL,
    NONE,
    WORDS,
    above_zero,
    add_one,
    allocate_vectors,
    empty_plane,
    move_into,
    set_where,
    step,
    subtract_one,
)
from jaxloc.kernels.numba.vectors import (
    LANES,
    any_set,
    at,
    broadcast,
    fetch_and_increment,
    leading_below,
    load,
    lowest_bit,
    prefetch,
    put,
    store,
)
from jaxloc.kernels.places import Payoffs
from jaxloc.numba_cache import compiled
from jaxloc.parallel import cluster
from jaxloc.parallel.threads import run_on_cores
from jaxloc.problem.arrays import Ints

_SIGN = 63  # Shifted so far right, a negative number is ALL and any other NONE, with no branch.
_LAST_TIME = 2**31 - 1
_MANY_GROUPS = 8
_NO_TRIP = -1
_RANKS_AT_A_TIME = 16
_TALLY_PLANES = 8
_FULL_TALLY = 2**_TALLY_PLANES - 1  # After this many calls, a tally is emptied into the totals.
# With thousands of stations, a longer launch would overrun any time limit.
_VISITS_IN_A_LAUNCH = 2**28


class _Sizes(NamedTuple):
    plane_each: tuple  # A tuple's length is known to the compiler, which unrolls by it.
    ring: int
    reward_bits: int
    trips: int  # the most that can be out at once


@dataclass(frozen=True, kw_only=True)
class Walk(BitKernel):
    name = "numba"

    def count_processors(self) -> int:
        return cluster.cores_per_process() * cluster.size()

    def table_length(self, rows: int) -> int:
        return rows + WORDS  # Arrivals are read a vector at a time.

    def upload(self, arrays: Any, rows: int | None = None) -> Any:
        return arrays

    def most_jobs(self, tiles: Tiles, chunk: Chunk) -> int:
        visits_of_a_job = chunk.steps * tiles.shape[1]
        on_each_core = min(self.jobs, _VISITS_IN_A_LAUNCH // visits_of_a_job)
        return max(1, on_each_core) * self.count_processors()

    def launch(self, tiles: Tiles, jobs: Ints, chunk: Chunk, buckets: int, groups: int) -> Ints:
        """Give each process a share of the jobs, which its cores take one by one."""
        processes = cluster.size()
        rank = cluster.rank()
        jobs = jobs[len(jobs) * rank // processes : len(jobs) * (rank + 1) // processes]
        if groups > _MANY_GROUPS:  # Then the totals, and not the calls, must stay in the cache.
            jobs = jobs[np.argsort(jobs[:, BUCKET], kind="stable")]
        workers = max(1, min(cores(), len(jobs)))
        # Two threads must not add to one bucket, so where they might, each has its own totals.
        apart = workers > 1 and np.bincount(jobs[:, BUCKET]).max() > 1
        totals = np.zeros((workers if apart else 1, buckets, groups, LANES), np.int32)
        sizes = _compute_sizes(tiles, chunk)
        taken = np.zeros(1, np.int32)

        def work(worker: int) -> None:
            own = totals[worker] if apart else totals[0]
            _replay(own, tiles, jobs, taken, chunk.calls, chunk.places, chunk.payoffs, sizes)

        run_on_cores(work, workers)
        return cluster.sum_over_processes(totals.sum(0, dtype=np.int32) if apart else totals[0])


WALK = Walk(words=WORDS, tiles=64, jobs=8192, resident_bytes=2**30)


def _compute_sizes(tiles: Tiles, chunk: Chunk) -> _Sizes:
    _, slots, planes, _ = tiles.shape
    # Each trip that is out has its own call and slot, and an ambulance of its own too.
    dispatches = (chunk.horizon + 1) * min(slots, LANES)
    ambulances = LANES * slots * 2**planes
    bits = chunk.greatest_reward.bit_length()
    return _Sizes((0,) * planes, chunk.ring, bits, trips=min(dispatches, ambulances))


@compiled
def _replay(
    totals: Ints,
    tiles: Tiles,
    jobs: Ints,
    taken: Ints,
    calls: CallTable,
    places: Places,
    payoffs: Payoffs | None,
    sizes: _Sizes,
) -> None:
    """Replay jobs until none is left. `taken` counts those that any thread has begun.

    It is compiled separately with and without `payoffs`, so asking for them costs nothing.
    """
    arrival, place, service, in_time, group, shift_mask, soonest, latest = calls
    order, travel, usable = places
    planes = len(sizes.plane_each)
    ring_mask = sizes.ring - 1
    slots = tiles.shape[1]
    stations = order.shape[1]
    shifts = slots // stations
    groups = totals.shape[1]
    bits = 0 if payoffs is None else sizes.reward_bits
    tally_planes = bits + _TALLY_PLANES

    free = allocate_vectors(slots * planes)
    staffed = np.empty(stations, np.int32)  # a bit for each shift that some plan staffs there
    tally = allocate_vectors(groups * tally_planes)
    tally[:] = 0
    tallied = np.zeros(groups, np.int32)  # the calls in each group's tally
    # Trips are linked in lists: one for each of the coming calls.
    sent_by = allocate_vectors(sizes.trips)
    home = np.empty(sizes.trips, np.int32)
    following = np.empty(sizes.trips, np.int32)
    first_trip = np.full(sizes.ring, _NO_TRIP, np.int32)
    spare = np.arange(sizes.trips - 1, -1, -1).astype(np.int32)
    spares = sizes.trips
    # For one call.
    staffed_ranks = np.empty(_RANKS_AT_A_TIME + 1, np.int32)
    sending = allocate_vectors(LANES + 1)
    sending_slot = np.empty(LANES + 1, np.int32)
    sending_rank = np.empty(LANES + 1, np.int32)
    notes = sending, sending_slot, sending_rank
    back_for = np.empty(LANES, np.int32)
    if payoffs is not None:
        level, curves, curve, origin = payoffs
        earned = allocate_vectors(bits)
        earned[:] = 0

    bucket = weight = 0
    while True:
        job = fetch_and_increment(taken)
        # The tallies run on for as long as the jobs add to the same totals.
        if job >= len(jobs) or jobs[job, BUCKET] != bucket or jobs[job, WEIGHT] != weight:
            for own in range(groups):
                _flush_tally(tally, tallied, own, bits, totals, bucket * groups + own, weight)
        if job >= len(jobs):
            return
        tile, first, end, bucket, weight = jobs[job]
        _load_tile(tiles, tile, planes, shifts, free, staffed)

        for call in range(first, end):
            # The ambulances that are back by now are free again.
            trip = at(first_trip, call & ring_mask)
            put(first_trip, call & ring_mask, _NO_TRIP)
            while trip >= 0:
                add_one(free, at(home, trip) * planes, planes, load(sent_by, trip))
                put(spare, spares, trip)
                spares += 1
                trip = at(following, trip)

            ahead = at(place, min(call + 2, end - 1)) * stations
            for line in (0, 2 * WORDS):
                prefetch(order, ahead + line)
                prefetch(travel, ahead + line)
                if payoffs is not None:
                    prefetch(level, ahead + line)

            # Walk the slots on duty, from the nearest station. A branch that the CPU mispredicts
            # costs more than a step, so each list is kept by writing every entry and counting some.
            row = at(place, call) * stations
            ranks = at(usable, at(place, call))
            on_duty = at(shift_mask, call)
            waiting = broadcast(ALL)
            sends = 0
            listed_up_to = 0
            while listed_up_to < ranks and any_set(waiting):
                listed = 0
                for rank in range(listed_up_to, min(ranks, listed_up_to + _RANKS_AT_A_TIME)):
                    put(staffed_ranks, listed, rank)
                    listed += (at(staffed, at(order, row + rank)) & on_duty) != 0
                listed_up_to += _RANKS_AT_A_TIME
                if shifts == 1:  # The other loop would do, but a tenth more slowly.
                    for entry in range(listed):
                        rank = at(staffed_ranks, entry)
                        slot = at(order, row + rank)
                        waiting, sends = _visit(slot, rank, waiting, sends, free, planes, notes)
                        if not any_set(waiting):
                            break
                    continue
                for entry in range(listed):
                    rank = at(staffed_ranks, entry)
                    station = at(order, row + rank)
                    untried = at(staffed, station) & on_duty  # a bit for each of its shifts
                    while untried:
                        slot = station * shifts + lowest_bit(untried)
                        untried &= untried - 1  # clears that bit
                        waiting, sends = _visit(slot, rank, waiting, sends, free, planes, notes)
                    if not any_set(waiting):
                        break

            counted = broadcast(NONE)
            ranks_in_time = at(in_time, call)
            clears = min(at(arrival, call) + at(service, call), _LAST_TIME)
            earliest, last = at(soonest, call), at(latest, call)
            for send in range(sends):
                sent = load(sending, send)
                rank = at(sending_rank, send)
                subtract_one(free, at(sending_slot, send) * planes, planes, sent)
                if payoffs is None:
                    counted = counted | (sent & broadcast((rank - ranks_in_time) >> _SIGN))
                else:
                    along = at(level, row + rank) - at(origin, call)
                    along = min(max(along, 0), curves.shape[1] - 1)
                    reward = at(curves, at(curve, call) * curves.shape[1] + along)
                    set_where(earned, bits, sent, reward)
                back_at = clears + at(travel, row + rank)
                put(back_for, send, _find_first_call_from(back_at, arrival, earliest, last))

            # File each trip under the first call that finds it back. In the loop above, the CPU
            # would wait for each search before it went on.
            for send in range(sends):
                back = at(back_for, send) & ring_mask
                spares -= 1
                trip = at(spare, spares)
                store(sent_by, trip, load(sending, send))
                put(home, trip, at(sending_slot, send))
                put(following, trip, at(first_trip, back))
                put(first_trip, back, trip)

            own = at(group, call)
            if payoffs is not None:
                counted = move_into(tally, own * tally_planes, bits, earned)
            add_one(tally, own * tally_planes + bits, _TALLY_PLANES, counted)
            put(tallied, own, at(tallied, own) + 1)
            if at(tallied, own) == _FULL_TALLY:
                _flush_tally(tally, tallied, own, bits, totals, bucket * groups + own, weight)
        # All that are still out are back for the call after the last.
        trip = at(first_trip, end & ring_mask)
        put(first_trip, end & ring_mask, _NO_TRIP)
        while trip >= 0:
            put(spare, spares, trip)
            spares += 1
            trip = at(following, trip)


@step
def _load_tile(tiles: Tiles, tile: int, planes: int, shifts: int, free: Any, staffed: Ints) -> None:
    """Make every ambulance of the tile free, and mark the slots that any of its plans staffs."""
    slots = tiles.shape[1]
    slot = 0
    for station in range(len(staffed)):
        bits_of_shifts = 0
        for shift in range(shifts):
            for plane in range(planes):
                bits = load(tiles, (tile * slots + slot) * planes + plane)
                store(free, slot * planes + plane, bits)
            bits_of_shifts |= int(any_set(above_zero(free, slot * planes, planes))) << shift
            slot += 1
        put(staffed, station, bits_of_shifts)


@step
def _visit(
    slot: int, rank: int, waiting: Any, sends: int, free: Any, planes: int, notes: tuple
) -> tuple[Any, int]:
    """Note the waiting plans that send from this slot. Return the new `waiting` and `sends`."""
    sending, sending_slot, sending_rank = notes
    sent = waiting & above_zero(free, slot * planes, planes)
    store(sending, sends, sent)
    put(sending_slot, sends, slot)
    put(sending_rank, sends, rank)
    return waiting ^ sent, sends + any_set(sent)


@step
def _find_first_call_from(time: int, arrival: Ints, soonest: int, latest: int) -> int:
    """Find the first call, from `soonest` to `latest`, that arrives at or after `time`.

    It is seldom far away, so the search is linear, a vector at a time.
    """
    found = soonest
    while True:
        earlier = leading_below(arrival, found, time)
        found += earlier
        if (earlier < WORDS) | (found >= latest):
            return min(found, latest)


@step
def _flush_tally(
    tally: Any, tallied: Ints, group: int, bits: int, totals: Ints, row: int, weight: int
) -> None:
    """Add a group's tally, times the weight, to a row of the totals."""
    for plane in range(bits + _TALLY_PLANES):
        if at(tallied, group) << bits >> plane:
            empty_plane(tally, group * (bits + _TALLY_PLANES) + plane, totals, row, weight << plane)
    put(tallied, group, 0)
