"""The CPU kernel: walk down the preference list, for thousands of plans at once.

A call's preference order, and the moment that an ambulance sent to it is back, depend on the call
and the station, but not on the plan. So all plans can visit the stations together, one bit each.
`waiting` marks the plans that have not yet found an ambulance. Four plans, three stations:

    station        has a free one   sent = waiting & free   waiting
    (start)                                                 1111
    B, nearest     0101             0101                    1010
    A, in time     0110             0010                    1000   covered = ~waiting = 0111
    C, too far     1011             1000                    0000   stop: nobody is waiting

The plans of a neighbourhood are alike, so the walk stops after a few stations however many there
are. Each `sent` mask that is not empty is taken off the station's counter (see `bits`) and filed
as a *note* under the first call that finds those ambulances back; then it is added again.

Notes live in a fixed pool, as linked lists. If the pool runs out the kernel says so, and the caller
runs it again with a larger one.

XLA updates an array in place only if it can prove that every read of the old array comes first;
otherwise it copies the whole array at each step. So each update below reads back what the last one
wrote. `tests/replay/test_kernels.py` checks that the compiled loops copy no large array.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxloc.replay.bits import WORD, nonzero
from jaxloc.replay.layout import CallTable, Jobs, Places

ZERO, END_OF_LIST = np.int32(0), np.int32(-1)
BYTE_MAX = 255


class NotePool(NamedTuple):
    mask: Array  # [note, word]: the plans that sent an ambulance
    station: Array  # [note]: from where
    following: Array  # [note]: the next note filed under the same call
    first: Array  # [call + 1]: the first note filed under each call
    spare: Array  # [note]: a stack of unused notes, from `used` upwards
    used: Array
    overflowed: Array


class Walk(NamedTuple):
    rank: Array  # the next station that some waiting plan can send from
    sent: Array  # [word]: those plans
    waiting: Array  # [word]
    free: tuple[Array, ...]  # planes of [station, word]
    staffed: Array  # [station]: whether any plan of the tile has an ambulance there at all
    notes: NotePool


def replay(
    totals: Array,
    tiles: Array,
    jobs: Jobs,
    n_jobs: Array,
    calls: CallTable,
    places: Places,
    room: int,
) -> tuple[Array, Array]:
    """Add each job's tallies to `totals` [slot, group, bit, word], with `room` for so many notes.

    Also returns whether the room was too small, in which case the totals are wrong.
    """
    _, groups, _, words = totals.shape

    def run_job(index: Array, state: tuple[Array, NotePool]) -> tuple[Array, NotePool]:
        totals, notes = state
        job = Jobs(*(_at(column, index) for column in jobs))
        tile = tuple(_at(tiles, job.tile))
        staffed = lax.reduce(nonzero(tile), np.uint32(0), lax.bitwise_or, (1,)) != 0

        def run_stretch(state: tuple) -> tuple:
            # Counting in bytes is four times as fast as in words, but a byte fills up.
            first, totals, free, notes = state
            end = jnp.minimum(first + BYTE_MAX, job.end)
            free, notes, in_bytes = lax.fori_loop(
                first,
                end,
                functools.partial(run_call, staffed),
                (free, notes, jnp.zeros((groups, 8, words), jnp.uint32)),
            )
            shifts = jnp.arange(0, WORD, 8, dtype=jnp.uint32)[None, :, None, None]
            counts = (
                (in_bytes[:, None] >> shifts & BYTE_MAX)
                .reshape(groups, WORD, words)
                .astype(jnp.int32)
            )
            totals = _put(totals, job.slot, _at(totals, job.slot) + job.weight * counts)
            return end, totals, free, notes

        start = (job.first, totals, tile, notes)
        _, totals, _, notes = lax.while_loop(lambda s: s[0] < job.end, run_stretch, start)
        return totals, notes

    def run_call(staffed: Array, call: Array, state: tuple) -> tuple:
        free, notes, in_bytes = state
        place = _at(calls.place, call)

        def walk_to(end: Array, walk: Walk) -> Walk:
            return lax.while_loop(
                lambda walk: walk.rank < end,
                lambda walk: _advance(_send(walk, call, place, calls, places), place, places),
                walk,
            )

        everyone = ~jnp.zeros(words, jnp.uint32)
        walk = _advance(
            Walk(jnp.int32(-1), everyone, everyone, free, staffed, notes), place, places
        )
        walk = walk_to(_at(calls.in_time, call), walk)
        covered = ~walk.waiting[None] >> jnp.arange(8, dtype=jnp.uint32)[:, None] & 0x01010101
        if groups == 1:
            in_bytes += covered[None]
        else:
            group = _at(calls.group, call)
            in_bytes = _put(in_bytes, group, _at(in_bytes, group) + covered)
        walk = walk_to(_at(places.usable, place), walk)
        return *_take_back(call + 1, walk.free, walk.notes), in_bytes

    notes = NotePool(
        mask=jnp.zeros((room, words), jnp.uint32),
        station=jnp.zeros(room, jnp.int32),
        following=jnp.zeros(room, jnp.int32),
        first=jnp.full(len(calls.arrival) + 1, END_OF_LIST),
        spare=jnp.arange(room, dtype=jnp.int32),
        used=jnp.int32(0),
        overflowed=jnp.bool_(False),
    )
    totals, notes = lax.fori_loop(ZERO, n_jobs, run_job, (totals, notes))
    return totals, notes.overflowed


def _advance(walk: Walk, place: Array, places: Places) -> Walk:
    """Go on to the next station that has something to send, or past the last one."""
    usable = _at(places.usable, place)

    def is_unstaffed(rank: Array) -> Array:
        return (rank < usable) & ~_at(walk.staffed, _at(places.order, place, rank))

    def look(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        rank = lax.while_loop(is_unstaffed, lambda rank: rank + 1, state[0] + 1)
        station = _at(places.order, place, rank)
        sent = walk.waiting & nonzero([_at(plane, station) for plane in walk.free])
        return rank, sent, (rank < usable) & ~_any(sent)

    room = len(walk.notes.spare)
    worth_looking = _any(walk.waiting) & (walk.notes.used < room)
    start = (lax.select(worth_looking, walk.rank, usable), walk.sent, worth_looking)
    rank, sent, _ = lax.while_loop(lambda state: state[2], look, start)
    return walk._replace(rank=rank, sent=sent)


def _send(walk: Walk, call: Array, place: Array, calls: CallTable, places: Places) -> Walk:
    station, notes = _at(places.order, place, walk.rank), walk.notes
    note = _at(notes.spare, notes.used)
    mask = _put(notes.mask, note, walk.sent)
    borrow, free = walk.sent, []
    for plane in walk.free:
        free.append(_put(plane, station, _at(plane, station) ^ borrow))
        borrow &= _at(free[-1], station)

    back = _first_call_back(call, _at(places.trip, place, walk.rank), calls)
    following = _put(notes.following, note, _at(notes.first, back))
    # Never below END_OF_LIST, so this is `note`; reading it orders the two writes.
    after_linking = jnp.where(_at(following, note) < END_OF_LIST, ZERO, note)
    notes = NotePool(
        mask=mask,
        station=_put(notes.station, note, station),
        following=following,
        first=_put(notes.first, back, after_linking),
        spare=notes.spare,
        used=notes.used + 1,
        overflowed=notes.overflowed | (notes.used + 1 == len(notes.spare)),
    )
    return walk._replace(waiting=walk.waiting ^ walk.sent, free=tuple(free), notes=notes)


def _take_back(call: Array, free: tuple[Array, ...], notes: NotePool) -> tuple[tuple, NotePool]:
    """Free the ambulances that are back before `call`."""

    def take(state: tuple) -> tuple:
        note, planes, spare, used = state
        station, carry, free = _at(notes.station, note), _at(notes.mask, note), []
        for plane in planes:
            free.append(_put(plane, station, _at(plane, station) ^ carry))
            carry &= ~_at(free[-1], station)
        return _at(notes.following, note), tuple(free), _put(spare, used - 1, note), used - 1

    start = (_at(notes.first, call), free, notes.spare, notes.used)
    end_of_list, free, spare, used = lax.while_loop(lambda s: s[0] >= 0, take, start)
    return free, notes._replace(first=_put(notes.first, call, end_of_list), spare=spare, used=used)


def _first_call_back(call: Array, trip: Array, calls: CallTable) -> Array:
    now, turnaround = _at(calls.arrival, call), trip + _at(calls.service, call)

    def halve(span: tuple[Array, Array]) -> tuple[Array, Array]:
        low, high = span
        middle = (low + high) >> 1
        busy = _at(calls.arrival, middle) - now < turnaround
        return lax.select(busy, middle + 1, low), lax.select(busy, high, middle)

    span = (_at(calls.soonest, call), _at(calls.latest, call))
    return lax.while_loop(lambda span: span[0] < span[1], halve, span)[0]


def _any(words: Array) -> Array:
    return lax.reduce(words, np.uint32(0), lax.bitwise_or, (0,)) != 0


def _at(array: Array, *index: Array) -> Array:
    rest = array.shape[len(index) :]
    corner: list[jax.typing.ArrayLike] = [*index, *[ZERO] * len(rest)]
    sizes = (*[1] * len(index), *rest)
    return lax.dynamic_slice(array, corner, sizes, allow_negative_indices=False).reshape(rest)


def _put(array: Array, index: Array, row: jax.typing.ArrayLike) -> Array:
    return lax.dynamic_update_index_in_dim(array, row, index, 0, allow_negative_indices=False)
