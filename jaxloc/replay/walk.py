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
as a *note* under the first call that finds those ambulances back; then it is added again.
"""

import contextlib
import functools
import os
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numba
import numpy as np

from jaxloc.compiling import compiled, cores
from jaxloc.problem.arrays import Ints
from jaxloc.replay import cluster
from jaxloc.replay.layout import Chunk, padded
from jaxloc.replay.tiles import Tiles
from jaxloc.replay.vectors import (
    LANES,
    add_where,
    at,
    count_up,
    filled,
    load,
    lowest_bit,
    prefetch,
    put,
    some,
    store,
)

_TALLY_PLANES = 8  # A group's tally is emptied into the totals before it can overflow.


def launch(tiles: Tiles, jobs: Ints, chunk: Chunk, slots: int, groups: int) -> Ints:
    """Totals [slot, group, plan]. Each process has a run of the jobs, which its cores share."""
    processes, rank = cluster.size(), cluster.rank()
    jobs = jobs[len(jobs) * rank // processes : len(jobs) * (rank + 1) // processes]
    workers = max(1, min(cores(), len(jobs)))
    # Two threads must not add to one slot.
    apart = workers > 1 and slots < len(jobs) * processes
    totals = np.zeros((workers if apart else 1, slots, groups, LANES), np.int32)
    planes, ring = (0,) * tiles.shape[2], padded(chunk.horizon + 1)
    # Each note that is out has its own call and station, and an ambulance of its own too.
    notes = min(
        (chunk.horizon + 1) * min(tiles.shape[1], LANES), LANES * tiles.shape[1] << len(planes)
    )

    tables, taken = (*chunk.calls, *chunk.places), np.zeros(1, np.int32)

    def run(worker: int) -> None:
        _replay(totals[worker * apart], tiles, planes, jobs, taken, *tables, ring, notes)

    if workers == 1:
        run(0)
    else:
        for started in [thread.submit(run, k) for k, thread in enumerate(_threads()[:workers])]:
            started.result()
    return cluster.summed(totals.sum(0, dtype=np.int32) if apart else totals[0])


@functools.cache
def _threads() -> list[ThreadPoolExecutor]:
    """One for each core, and held to it: Linux would wake them all on the caller's, for a while."""
    if not hasattr(os, "sched_setaffinity"):
        return [ThreadPoolExecutor(1, "jaxloc") for _ in range(cores())]
    own = sorted(os.sched_getaffinity(0))
    return [ThreadPoolExecutor(1, "jaxloc", _hold_to, (core,)) for core in own]


def _hold_to(core: int) -> None:
    with contextlib.suppress(OSError):
        os.sched_setaffinity(0, {core})


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_threads.cache_clear)


@numba.njit(inline="always")
def _rows(count: int) -> Any:
    """Room for so many vectors, each within one line of the cache."""
    words = np.empty((count + 1) * 16, np.int32)
    return words[-words.ctypes.data % 64 // 4 :]


@numba.njit(inline="always")
def _empty_tally(tally: Any, group: int, calls: int, totals: Any, row: int, weight: int) -> None:
    for plane in range(_TALLY_PLANES):
        if calls >> plane:
            for word in range(16):
                mask = at(tally, (group * _TALLY_PLANES + plane) * 16 + word)
                add_where(totals, (row + group) * 32 + 2 * word, mask, weight << plane)
                add_where(totals, (row + group) * 32 + 2 * word + 1, mask >> 16, weight << plane)
            store(tally, group * _TALLY_PLANES + plane, filled(0))


@compiled
def _replay(
    totals: Ints, tiles: Tiles, plane_each: tuple, jobs: Ints, taken: Ints,
    arrival: Ints, place: Ints, service: Ints, in_time: Ints, group: Ints, duty: Ints,
    soonest: Ints, latest: Ints, order: Ints, trip: Ints, usable: Ints, ring: int, notes: int,
) -> None:  # fmt: skip
    planes = len(plane_each)  # A tuple's length is known to the compiler, which unrolls by it.
    posts, ranks, groups = tiles.shape[1], order.shape[1], totals.shape[1]
    shifts = posts // ranks
    free, staffed = _rows(posts * planes), np.empty(ranks, np.int32)
    tally, tallied = _rows(groups * _TALLY_PLANES), np.zeros(groups, np.int32)
    tally[:] = 0
    # Each note's plans, its post, and the next note under the same call, or among the spare.
    sent_by, home, following = _rows(notes), np.empty(notes, np.int32), np.empty(notes, np.int32)
    first_note = np.empty(ring, np.int32)

    while True:
        job = count_up(taken)
        if job >= len(jobs):
            return
        tile, first, end, slot, weight = jobs[job]
        staffed[:] = 0  # a bit for each shift on which some plan has an ambulance there
        for post in range(posts):
            anyone = filled(0)
            for plane in range(planes):
                bits = load(tiles, (tile * posts + post) * planes + plane)
                store(free, post * planes + plane, bits)
                anyone = anyone | bits
            staffed[post // shifts] |= int(some(anyone)) << post % shifts
        first_note[:] = -1
        spare, unused = -1, 0

        for call in range(first, end):
            note = at(first_note, call & (ring - 1))
            put(first_note, call & (ring - 1), -1)
            while note >= 0:
                carry, row = load(sent_by, note), at(home, note) * planes
                for plane in range(planes):
                    bits = load(free, row + plane)
                    store(free, row + plane, bits ^ carry)
                    carry = carry & bits
                after = at(following, note)
                put(following, note, spare)
                spare, note = note, after

            ahead = at(place, min(call + 2, end - 1)) * ranks
            for line in (0, 16):
                prefetch(order, ahead + line)
                prefetch(trip, ahead + line)
            here, waiting, covered = at(place, call), filled(-1), filled(0)
            rank, station, untried, last, on_duty = -1, 0, 0, at(usable, here) - 1, at(duty, call)
            while True:
                while not untried and rank < last:
                    rank += 1
                    station = at(order, here * ranks + rank)
                    untried = at(staffed, station) & on_duty
                if not untried:
                    break
                post, untried = station * shifts + lowest_bit(untried), untried & (untried - 1)
                row, sent = post * planes, filled(0)
                for plane in range(planes):
                    sent = sent | load(free, row + plane)
                sent = sent & waiting
                if not some(sent):
                    continue
                borrow = sent
                for plane in range(planes):
                    bits = load(free, row + plane) ^ borrow
                    store(free, row + plane, bits)
                    borrow = borrow & bits

                # A binary search with no branch, for the last call that finds them away.
                back_at = at(arrival, call) + at(service, call) + at(trip, here * ranks + rank)
                away, span = at(soonest, call) - 1, at(latest, call) - at(soonest, call) + 1
                while span > 1:
                    half = span >> 1
                    away += half & (at(arrival, away + half) - back_at) >> 63
                    span -= half
                if spare < 0:
                    note, unused = unused, unused + 1
                else:
                    note, spare = spare, at(following, spare)
                store(sent_by, note, sent)
                put(home, note, post)
                put(following, note, at(first_note, (away + 1) & (ring - 1)))
                put(first_note, (away + 1) & (ring - 1), note)

                covered = covered | sent & filled((rank - at(in_time, call)) >> 63)
                waiting = waiting ^ sent
                if not some(waiting):
                    break

            own = at(group, call)
            for plane in range(_TALLY_PLANES):
                bits = load(tally, own * _TALLY_PLANES + plane)
                store(tally, own * _TALLY_PLANES + plane, bits ^ covered)
                covered = covered & bits
            put(tallied, own, at(tallied, own) + 1)
            if at(tallied, own) == 2**_TALLY_PLANES - 1:
                _empty_tally(tally, own, at(tallied, own), totals, slot * groups, weight)
                put(tallied, own, 0)
        for own in range(groups):
            _empty_tally(tally, own, at(tallied, own), totals, slot * groups, weight)
            put(tallied, own, 0)
