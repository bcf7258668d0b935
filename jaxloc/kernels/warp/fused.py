"""The fused GPU kernel: `walk` as one launch, written in Warp and called inside `jax.jit`.

A thread walks for one word of plans in one job. Its counters and trips are a column of the scratch
arrays, so the 32 threads of a warp, which have one job, read neighbouring words. The same source
runs on a CPU, where the tests check it.
"""

import functools
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import warp as wp
from jax import Array

from jaxloc.kernels.base import BUCKET, END, FIRST, TILE, WEIGHT
from jaxloc.kernels.bitsliced.layout import Shape
from jaxloc.kernels.bitsliced.tiles import WORD
from jaxloc.kernels.warp.launch import JaxKernel, Replayed, Tables

wp.config.log_level = wp.LOG_WARNING

Column: Any = wp.array(dtype=wp.int32)
Grid: Any = wp.array2d(dtype=wp.int32)
Block: Any = wp.array3d(dtype=wp.int32)
Stack: Any = wp.array4d(dtype=wp.int32)

_LOW_BIT_OF_EACH_BYTE = 0x01010101
_FULL_TALLY = 127  # calls; one more could reach the sign bit

Counts: Any = wp.types.vector(8, wp.int32)  # each entry counts for four plans, in its four bytes
Sums: Any = wp.types.vector(WORD, wp.int32)  # the rewards of each plan


@wp.func
def _flush_counts(tally: Counts, totals: Block, bucket: int, group: int, word: int, weight: int):  # type: ignore[no-untyped-def]
    # Not unrolled: 32 addresses at once would take all the registers.
    for shift in range(0, wp.min(32, totals.shape[2]), 8):
        for bit in range(8):
            count = (tally[bit] >> shift) & 255
            if count != 0:
                wp.atomic_add(totals, bucket, group, 32 * word + shift + bit, weight * count)


@wp.func
def _flush_sums(tally: Sums, totals: Block, bucket: int, group: int, word: int, weight: int):  # type: ignore[no-untyped-def]
    for plan in range(wp.static(WORD)):
        if tally[plan] != 0:
            wp.atomic_add(totals, bucket, group, 32 * word + plan, weight * tally[plan])


@functools.cache
def build_walk(with_payoffs: bool) -> Any:
    """Build the kernel. Without payoffs, its smaller tally leaves registers for more threads."""
    tally_type, flush = (Sums, _flush_sums) if with_payoffs else (Counts, _flush_counts)

    # Warp's bridge to JAX takes only arrays and numbers, so each column is an argument.
    @wp.kernel(module="unique", enable_backward=False)
    def walk(
        tiles: Stack, jobs: Grid,
        arrival: Column, place: Column, service: Column, in_time: Column, group: Column,
        shift_mask: Column, soonest: Column, latest: Column,
        order: Grid, travel: Grid, usable: Column,
        level: Grid, curves: Grid, curve: Column, origin: Column,
        totals: Block, overflowed: Column,
        free: Block, first_trip: Block, sent_by: Block, home: Block, following: Block,
    ) -> None:  # fmt: skip
        job, word = wp.tid()
        first = jobs[FIRST, job]
        end = jobs[END, job]
        if first == end:
            return
        shifts = tiles.shape[1] // order.shape[1]
        planes = tiles.shape[2]
        ring = first_trip.shape[1]
        for slot in range(tiles.shape[1]):
            for plane in range(planes):
                free[job, slot * planes + plane, word] = tiles[jobs[TILE, job], slot, plane, word]
        for due in range(ring):
            first_trip[job, due, word] = -1
        spare = wp.int32(-1)  # Warp takes a bare number for a constant.
        never_used = wp.int32(0)
        tallied = wp.int32(0)
        tally = tally_type()

        for call in range(first, end):
            # The ambulances that are back by now are free again.
            trip = first_trip[job, call & (ring - 1), word]
            first_trip[job, call & (ring - 1), word] = -1
            while trip >= 0:
                carry = sent_by[job, trip, word]
                row = home[job, trip, word]
                for plane in range(planes):
                    bits = free[job, row + plane, word]
                    free[job, row + plane, word] = bits ^ carry
                    carry = carry & bits
                after = following[job, trip, word]
                following[job, trip, word] = spare
                spare = trip
                trip = after

            # Walk the slots, from the nearest station.
            here = place[call]
            waiting = wp.int32(-1)
            covered = wp.int32(0)
            turn = wp.int32(0)
            while waiting != 0 and turn < usable[here] * shifts:
                rank = turn // shifts
                shift = turn % shifts
                row = (order[here, rank] * shifts + shift) * planes
                on_duty = (shift_mask[call] >> shift) & 1
                sent = wp.int32(0)
                for plane in range(wp.where(on_duty != 0, planes, 0)):
                    sent = sent | free[job, row + plane, word]
                sent = sent & waiting
                if sent != 0:
                    borrow = int(sent)
                    for plane in range(planes):
                        bits = free[job, row + plane, word] ^ borrow
                        free[job, row + plane, word] = bits
                        borrow = borrow & bits

                    # File the trip under the first call that finds it back.
                    turnaround = travel[here, rank] + service[call]
                    back = int(soonest[call])
                    last = int(latest[call])
                    while back < last:
                        middle = (back + last) >> 1
                        if arrival[middle] - arrival[call] < turnaround:
                            back = middle + 1
                        else:
                            last = middle
                    if spare >= 0:
                        trip = spare
                        spare = following[job, trip, word]
                    else:
                        trip = never_used
                        never_used += 1
                    if trip == sent_by.shape[1]:
                        overflowed[0] = 1
                        return
                    sent_by[job, trip, word] = sent
                    home[job, trip, word] = row
                    following[job, trip, word] = first_trip[job, back & (ring - 1), word]
                    first_trip[job, back & (ring - 1), word] = trip
                    if wp.static(with_payoffs):
                        along = wp.clamp(level[here, rank] - origin[call], 0, curves.shape[1] - 1)
                        reward = curves[curve[call], along]
                        for entry in range(wp.static(WORD)):
                            tally[entry] = tally[entry] + ((sent >> entry) & 1) * reward
                    elif rank < in_time[call]:
                        covered = covered | sent
                    waiting = waiting ^ sent
                turn += 1

            if wp.static(not with_payoffs):
                for bit in range(8):
                    tally[bit] = tally[bit] + ((covered >> bit) & _LOW_BIT_OF_EACH_BYTE)
            tallied += 1
            next_group = group[wp.min(call + 1, end - 1)]
            if tallied == _FULL_TALLY or call + 1 == end or next_group != group[call]:
                flush(tally, totals, jobs[BUCKET, job], group[call], word, jobs[WEIGHT, job])
                tally = tally_type()
                tallied = 0

    return walk


@functools.cache
def _build_launch(with_payoffs: bool) -> Any:
    in_and_out = ["totals", "overflowed"]
    return wp.jax_kernel(
        build_walk(with_payoffs), num_outputs=7, in_out_argnames=in_and_out, block_dim=64
    )


@dataclass(frozen=True, kw_only=True)
class Fused(JaxKernel):
    name = "warp"

    @staticmethod
    def replay(tiles: Array, jobs: Array, tables: Tables, shape: Shape) -> Replayed:
        calls, places, payoffs = tables
        unread = (places.order, places.order, calls.place, calls.place)
        _, slots, planes, words = tiles.shape
        lanes = jobs.shape[1]
        scratch = _size_scratch(slots * planes, shape)
        totals, overflowed, *_ = _build_launch(payoffs is not None)(
            tiles.view(jnp.int32),
            jobs,
            *calls,
            *places,
            *(payoffs or unread),
            jnp.zeros((shape.buckets, shape.groups, words * WORD), jnp.int32),
            jnp.zeros(1, jnp.int32),
            launch_dims=(lanes, words),
            output_dims={name: (lanes, rows, words) for name, rows in scratch.items()},
        )
        return Replayed(totals, overflowed[0])

    @staticmethod
    def scratch_rows(counters: int, shape: Shape) -> int:
        return sum(_size_scratch(counters, shape).values())


# A job is one warp, and an A100 runs about 3,000 at once.
FUSED = Fused(jobs=8192)


def _size_scratch(counters: int, shape: Shape) -> dict[str, int]:
    """Return the number of rows in each of `walk`'s scratch arrays."""
    return {
        "free": counters,
        "first_trip": shape.ring,
        "sent_by": shape.trips,
        "home": shape.trips,
        "following": shape.trips,
    }
