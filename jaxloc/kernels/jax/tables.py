"""Builds the inputs of `scan` on the host: the table of calls, and the seats of the plans."""

import math
from typing import NamedTuple

import numpy as np

from jaxloc.kernels.jax.scan import BLOCK, UNRANKED, Seats, Table
from jaxloc.kernels.places import PlaceTable, build_payoffs, needs_payoffs, pad_rows
from jaxloc.parallel.threads import run_in_parallel
from jaxloc.problem.arrays import Ints, next_power_of_two, split_into_blocks
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import LONGEST

_CELLS_IN_CACHE = 2**16
_SECONDS_FOR_A_MOMENT = 16  # With more, a search is quicker than a table of every second.
# On a CPU, XLA takes a minimum in runs of 32 rows, and vectorises it only if there are several.
_SEATS_IN_A_RUN = 32
_LEAST_SEATS = 64


class ScenarioTable(NamedTuple):
    """The table of some consecutive scenarios, with its sizes."""

    table: Table
    horizon: int  # No slot ever has more ambulances out, so any more need no seat.
    longest: int  # the most calls in a scenario


class Seating(NamedTuple):
    """A plan fills a seat if it has more than `nth` ambulances at the seat's slot."""

    seats: Seats
    slot: Ints  # [..., seat]
    nth: Ints  # [..., seat]


def build_scenario_table(
    instance: Instance, starts: Ints, places: PlaceTable, rows: int
) -> ScenarioTable:
    """Build the table of the scenarios at `starts`, padded to this many rows.

    The caller adds its `rank` and its payoffs' `level`, which several tables may share.
    """
    calls = slice(starts[0], starts[-1])
    lengths = np.diff(starts)
    place = places.find_rows(instance.place[calls])
    service = np.minimum(instance.service[calls], LONGEST).astype(np.int64)
    longest = service + places.longest_travel[place]
    # No turnaround spans a longer gap than this, so the gaps between scenarios can be closed.
    clock = np.diff(instance.clock(calls), prepend=0).clip(0, longest.max() + 1).cumsum()
    back: Ints = np.zeros((rows, instance.n_stations), _pick_dtype(lengths.max()))

    def fill(block: slice) -> None:
        now = clock[block.start]
        back_at = (clock[block] - now + service[block])[:, None] + places.travel[place[block]]
        last = int((clock[block] + longest[block]).max())
        coming = clock[block.start : np.searchsorted(clock, last)] - now
        calls_later = _count_before(coming, back_at, last - now)
        calls_later -= np.arange(len(back_at), dtype=calls_later.dtype)[:, None]
        back[block] = np.maximum(calls_later, 1, out=calls_later)

    run_in_parallel(fill, split_into_blocks(len(place), instance.n_stations, _CELLS_IN_CACHE))
    horizon = int(back.max())
    soonest = back.min(1)
    back -= soonest[:, None]  # What is left usually fits in 8 bits.

    def as_column(values: Ints) -> Ints:
        return pad_rows(values.astype(np.int32), rows)

    table = Table(
        rank=None,
        place=as_column(place),
        back=soonest.astype(_pick_dtype(horizon + BLOCK)),
        later=back.astype(_pick_dtype(int(back.max())), copy=False),
        in_time=as_column(places.count_in_time(instance, calls, place)),
        shift_mask=as_column(instance.shift_masks(calls)),
        group=as_column(instance.groups.of_call[calls]),
        payoffs=build_payoffs(instance, calls, rows) if needs_payoffs(instance) else None,
    )
    return ScenarioTable(table, horizon, int(lengths.max()))


def _count_before(times: Ints, moments: Ints, last: int) -> Ints:
    """Count the sorted times before each moment. All are from 0 to `last`."""
    if last > _SECONDS_FOR_A_MOMENT * moments.size:
        return np.searchsorted(times, moments)
    by_second = np.arange(len(times) + 1, dtype=np.int32).repeat(
        np.diff(times, prepend=-1, append=last)
    )
    return by_second.take(moments)


def rank_stations(places: PlaceTable) -> Ints:
    """Invert the order, giving each station's rank [place, station]."""
    ranks = np.empty_like(places.order)
    each = np.arange(ranks.shape[1], dtype=ranks.dtype)
    in_order = np.where(each < places.usable[:, None], each, ranks.dtype.type(UNRANKED))
    np.put_along_axis(ranks, places.order, in_order, axis=1)
    return ranks


def assign_seats(most: Ints, shifts: int) -> Seating:
    """Give each tile enough seats for the `most` ambulances [tile, slot] that its plans have.

    All tiles get as many seats as the fullest, rounded up so that few shapes are compiled. The
    spare seats are on no shift, so they are never sent.
    """
    tiles, slots = most.shape
    counts = most.ravel().astype(np.int64)
    taken = most.sum(1, dtype=np.int64)
    tile, slot = np.divmod(np.repeat(np.arange(len(counts)), counts), slots)
    turn = _number_within_runs(counts.reshape(-1, shifts).sum(1))
    width = int(count_seats(taken).max())
    seat = _number_within_runs(taken)

    def by_tile(values: Ints, spare: int, dtype: type = np.int32) -> Ints:
        table: Ints = np.full((tiles, width), spare, dtype)
        table[tile, seat] = values
        return table

    ranks = slots // shifts * (int(turn.max(initial=0)) + 1)
    seats = Seats(
        station=by_tile(slot // shifts, 0),
        shift=by_tile(slot % shifts, shifts),
        turn=by_tile(turn, 0, _pick_dtype(ranks)),
    )
    return Seating(seats, by_tile(slot, 0), by_tile(_number_within_runs(counts), 0))


def count_seats(needed: Ints) -> Ints:
    """Return the seats that tiles get, which need so many."""
    return np.array([round_up(max(int(n), _LEAST_SEATS), _SEATS_IN_A_RUN) for n in needed])


def round_up(count: int, unit: int) -> int:
    """Round up to a multiple of `unit`, or for a large count, by up to a quarter."""
    unit = max(unit, next_power_of_two(count) // 8)
    return math.ceil(count / unit) * unit


def _pick_dtype(most: int) -> type:
    """Return the narrowest integer type whose maximum, which stands for never, exceeds `most`."""
    return next(dtype for dtype in (np.uint8, np.int16, np.int32) if most < np.iinfo(dtype).max)


def _number_within_runs(lengths: Ints) -> Ints:
    """Count from 0 within each run. For example, [2, 0, 3] gives [0, 1, 0, 1, 2]."""
    return np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
