"""The fused GPU kernel: `walk` as one launch, written in Warp and called inside `jax.jit`.

A thread walks for one word of plans in one job. Its counters and notes are a column of the scratch
arrays, so the 32 threads of a warp, which share a job, read neighbouring words. The same source
runs on a CPU, where the tests check it.
"""

from typing import Any

import jax.numpy as jnp
import warp as wp
from jax import Array

from jaxloc.replay.layout import CallTable, Places, Shape
from jaxloc.replay.tiles import WORD

wp.config.log_level = wp.LOG_WARNING
wp.set_module_options({"enable_backward": False})

Column: Any = wp.array(dtype=wp.int32)
Grid: Any = wp.array2d(dtype=wp.int32)
Block: Any = wp.array3d(dtype=wp.int32)
Stack: Any = wp.array4d(dtype=wp.int32)
Tally: Any = wp.types.vector(8, wp.int32)  # each entry counts for four plans, in its four bytes


@wp.func
def _empty(tally: Tally, totals: Block, slot: int, group: int, word: int, weight: int):  # type: ignore[no-untyped-def]
    # Not unrolled: 32 addresses at once would take all the registers.
    for shift in range(0, wp.min(32, totals.shape[2]), 8):
        for bit in range(8):
            count = (tally[bit] >> shift) & 255
            if count != 0:
                wp.atomic_add(totals, slot, group, 32 * word + shift + bit, weight * count)


@wp.kernel
def walk(
    tiles: Stack, jobs: Grid,
    arrival: Column, place: Column, service: Column, in_time: Column, group: Column, duty: Column,
    soonest: Column, latest: Column, order: Grid, trip: Grid, usable: Column,
    totals: Block, overflowed: Column,
    free: Block, first_note: Block, sent_by: Block, home: Block, following: Block,
) -> None:  # fmt: skip
    job, word = wp.tid()
    first = jobs[1, job]
    end = jobs[2, job]
    if first == end:
        return
    shifts = tiles.shape[1] // order.shape[1]
    planes, ring = tiles.shape[2], first_note.shape[1]
    for station in range(tiles.shape[1]):
        for plane in range(planes):
            free[job, station * planes + plane, word] = tiles[jobs[0, job], station, plane, word]
    for due in range(ring):
        first_note[job, due, word] = -1
    # Warp takes a bare number for a constant.
    spare, unused, tallied, tally = int(-1), int(0), int(0), Tally()  # noqa: RUF046, UP018

    for call in range(first, end):
        note = first_note[job, call & (ring - 1), word]
        first_note[job, call & (ring - 1), word] = -1
        while note >= 0:
            carry = sent_by[job, note, word]
            row = home[job, note, word]
            for plane in range(planes):
                bits = free[job, row + plane, word]
                free[job, row + plane, word] = bits ^ carry
                carry = carry & bits
            after = following[job, note, word]
            following[job, note, word] = spare
            spare = note
            note = after

        here = place[call]
        waiting, covered, turn = int(-1), int(0), int(0)  # noqa: RUF046, UP018
        while waiting != 0 and turn < usable[here] * shifts:
            rank, shift = turn // shifts, turn % shifts
            row, sent = (order[here, rank] * shifts + shift) * planes, int(0)  # noqa: RUF046, UP018
            for plane in range(planes * ((duty[call] >> shift) & 1)):
                sent = sent | free[job, row + plane, word]
            sent = sent & waiting
            if sent != 0:
                borrow = int(sent)
                for plane in range(planes):
                    bits = free[job, row + plane, word] ^ borrow
                    free[job, row + plane, word] = bits
                    borrow = borrow & bits
                turnaround = trip[here, rank] + service[call]
                back, last = int(soonest[call]), int(latest[call])
                while back < last:
                    middle = (back + last) >> 1
                    if arrival[middle] - arrival[call] < turnaround:
                        back = middle + 1
                    else:
                        last = middle
                if spare >= 0:
                    note = spare
                    spare = following[job, note, word]
                else:
                    note = unused
                    unused += 1
                if note == sent_by.shape[1]:
                    overflowed[0] = 1
                    return
                sent_by[job, note, word] = sent
                home[job, note, word] = row
                following[job, note, word] = first_note[job, back & (ring - 1), word]
                first_note[job, back & (ring - 1), word] = note
                if rank < in_time[call]:
                    covered = covered | sent
                waiting = waiting ^ sent
            turn += 1

        for bit in range(8):
            tally[bit] = tally[bit] + ((covered >> bit) & 0x01010101)
        tallied += 1
        if tallied == 127 or call + 1 == end or group[wp.min(call + 1, end - 1)] != group[call]:
            _empty(tally, totals, jobs[3, job], group[call], word, jobs[4, job])
            tally = Tally()
            tallied = 0


_launch = wp.jax_kernel(walk, num_outputs=7, in_out_argnames=["totals", "overflowed"], block_dim=64)


def replay(
    tiles: Array, jobs: Array, calls: CallTable, places: Places, shape: Shape
) -> tuple[Array, Array]:
    """The totals [slot, group, plan], and whether the notes ran out, which makes them wrong."""
    (_, stations, planes, words), lanes = tiles.shape, jobs.shape[1]
    rows = {"free": stations * planes, "first_note": shape.ring}
    rows |= dict.fromkeys(("sent_by", "home", "following"), shape.notes)
    totals, overflowed, *_ = _launch(
        tiles.view(jnp.int32),
        jobs,
        *calls,
        *places,
        jnp.zeros((shape.slots, shape.groups, words * WORD), jnp.int32),
        jnp.zeros(1, jnp.int32),
        launch_dims=(lanes, words),
        output_dims={name: (lanes, count, words) for name, count in rows.items()},
    )
    return totals, overflowed[0]
