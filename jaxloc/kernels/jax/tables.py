"""What `scan` reads, made on the host: a table of an instance's calls, and the seats of plans."""

import math
from typing import NamedTuple

import numpy as np

from jaxloc.kernels.jax.scan import BLOCK, UNRANKED, Seats, Table
from jaxloc.problem.arrays import Ints, blocks, padded
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import LONGEST, UNREACHABLE

_CELLS_IN_CACHE = 2**16
# On a CPU, XLA takes a minimum in runs of 32 rows, and vectorises it only if there are several.
_SEATS_IN_A_RUN = 32
_LEAST_SEATS = 64


class Stretch(NamedTuple):
    """Some scenarios' calls."""

    table: Table
    horizon: int  # No slot ever has more ambulances out, so any more need no seat.
    longest: int  # the most calls in a scenario


class Seating(NamedTuple):
    """A plan fills a seat if it has more than `nth` ambulances at the seat's slot."""

    seats: Seats
    slot: Ints  # [..., seat]
    nth: Ints  # [..., seat]


def stretch_of(instance: Instance, starts: Ints, rows: int) -> Stretch:
    """The scenarios that begin at `starts`, in a table padded to so many rows."""
    calls = np.arange(starts[0], starts[-1])
    lengths = np.diff(starts)
    clock = instance.clock(slice(starts[0], starts[-1]))
    stations = instance.n_stations
    table = Table(
        rank=np.zeros((rows, stations), np.promote_types(np.int16, _kind_for(stations))),
        back=np.zeros((rows, stations), _kind_for(lengths.max())),
        in_time=np.zeros(rows, np.int32),
        duty=np.zeros(rows, np.int32),
        group=np.zeros(rows, np.int32),
    )
    table.duty[: len(calls)] = instance.duty(calls)
    table.group[: len(calls)] = instance.groups.of_call[calls]

    for block in blocks(len(calls), stations, _CELLS_IN_CACHE):
        own = calls[block]
        response, trip = instance.travel.times(instance.place[own])
        reachable = response < UNREACHABLE
        order = instance.dispatch_order.sort_stations(response)
        table.rank[block] = np.where(reachable, _ranks(order), UNRANKED)
        table.in_time[block] = instance.in_time(response, own).sum(1)

        sets_out = clock[block] + np.minimum(instance.service[own], LONGEST)
        back_at = sets_out[:, None] + np.where(reachable, np.minimum(trip, LONGEST), 0)
        coming = clock[block.start : np.searchsorted(clock, back_at.max())]
        calls_later = np.searchsorted(coming, back_at) - np.arange(len(own))[:, None]
        table.back[block] = np.maximum(calls_later, 1)

    horizon = int(table.back.max())
    back = table.back.astype(_kind_for(horizon + BLOCK), copy=False)
    return Stretch(table._replace(back=back), horizon, int(lengths.max()))


def seating(most: Ints, shifts: int) -> Seating:
    """For each tile, seats for the `most` ambulances [tile, slot] that its plans have.

    All tiles get as many as the fullest, rounded up so that few shapes are compiled. The spare
    ones are on no shift, so they are never sent.
    """
    tiles, slots = most.shape
    counts = most.ravel().astype(np.int64)
    taken = most.sum(1, dtype=np.int64)
    tile, slot = np.divmod(np.repeat(np.arange(len(counts)), counts), slots)
    turn = _counting_up(counts.reshape(-1, shifts).sum(1))
    width = rounded_up(max(int(taken.max()), _LEAST_SEATS), _SEATS_IN_A_RUN)
    seat = _counting_up(taken)

    def by_tile(values: Ints, spare: int, kind: type = np.int32) -> Ints:
        table: Ints = np.full((tiles, width), spare, kind)
        table[tile, seat] = values
        return table

    ranks = slots // shifts * (int(turn.max(initial=0)) + 1)
    seats = Seats(
        station=by_tile(slot // shifts, 0),
        shift=by_tile(slot % shifts, shifts),
        turn=by_tile(turn, 0, _kind_for(ranks)),
    )
    return Seating(seats, by_tile(slot, 0), by_tile(_counting_up(counts), 0))


def rounded_up(count: int, unit: int) -> int:
    """To a multiple of the unit, or if that is more, by up to a quarter."""
    unit = max(unit, padded(count) // 8)
    return math.ceil(count / unit) * unit


def _kind_for(most: int) -> type:
    """The narrowest whose greatest value, which stands for never, is beyond `most`."""
    return next(kind for kind in (np.uint8, np.int16, np.int32) if most < np.iinfo(kind).max)


def _ranks(order: Ints) -> Ints:
    """[call, station]: each station's position in the order [call, rank]."""
    ranks = np.empty(order.shape, np.int32)
    np.put_along_axis(ranks, order, np.arange(order.shape[1])[None], axis=1)
    return ranks


def _counting_up(lengths: Ints) -> Ints:
    """From [2, 0, 3], [0, 1, 0, 1, 2]."""
    return np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
