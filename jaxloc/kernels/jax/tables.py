"""Builds the inputs of `scan` on the host: the table of calls, and the seats of the plans."""

import math
from typing import NamedTuple

import numpy as np

from jaxloc.kernels.jax.scan import BLOCK, UNRANKED, Seats, Table
from jaxloc.problem.arrays import Ints, next_power_of_two, split_into_blocks
from jaxloc.problem.instance import Instance
from jaxloc.problem.travel import LONGEST, UNREACHABLE

_CELLS_IN_CACHE = 2**16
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


def build_scenario_table(instance: Instance, starts: Ints, rows: int) -> ScenarioTable:
    """Build the table of the scenarios that begin at `starts`, padded to this many rows."""
    calls = np.arange(starts[0], starts[-1])
    lengths = np.diff(starts)
    clock = instance.clock(slice(starts[0], starts[-1]))
    stations = instance.n_stations
    table = Table(
        rank=np.zeros((rows, stations), np.promote_types(np.int16, _pick_dtype(stations))),
        back=np.zeros((rows, stations), _pick_dtype(lengths.max())),
        in_time=np.zeros(rows, np.int32),
        shift_mask=np.zeros(rows, np.int32),
        group=np.zeros(rows, np.int32),
    )
    table.shift_mask[: len(calls)] = instance.shift_masks(calls)
    table.group[: len(calls)] = instance.groups.of_call[calls]

    for block in split_into_blocks(len(calls), stations, _CELLS_IN_CACHE):
        own = calls[block]
        response, trip = instance.travel.times(instance.place[own])
        reachable = response < UNREACHABLE
        order = instance.dispatch_order.sort_stations(response)
        table.rank[block] = np.where(reachable, _invert_order(order), UNRANKED)
        table.in_time[block] = instance.in_time(response, own).sum(1)

        sets_out = clock[block] + np.minimum(instance.service[own], LONGEST)
        back_at = sets_out[:, None] + np.where(reachable, np.minimum(trip, LONGEST), 0)
        coming = clock[block.start : np.searchsorted(clock, back_at.max())]
        calls_later = np.searchsorted(coming, back_at) - np.arange(len(own))[:, None]
        table.back[block] = np.maximum(calls_later, 1)

    horizon = int(table.back.max())
    back = table.back.astype(_pick_dtype(horizon + BLOCK), copy=False)
    return ScenarioTable(table._replace(back=back), horizon, int(lengths.max()))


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
    width = round_up(max(int(taken.max()), _LEAST_SEATS), _SEATS_IN_A_RUN)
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


def round_up(count: int, unit: int) -> int:
    """Round up to a multiple of `unit`, or for a large count, by up to a quarter."""
    unit = max(unit, next_power_of_two(count) // 8)
    return math.ceil(count / unit) * unit


def _pick_dtype(most: int) -> type:
    """Return the narrowest integer type whose maximum, which stands for never, exceeds `most`."""
    return next(dtype for dtype in (np.uint8, np.int16, np.int32) if most < np.iinfo(dtype).max)


def _invert_order(order: Ints) -> Ints:
    """Invert the order [call, rank], giving each station's rank [call, station]."""
    ranks = np.empty(order.shape, np.int32)
    np.put_along_axis(ranks, order, np.arange(order.shape[1])[None], axis=1)
    return ranks


def _number_within_runs(lengths: Ints) -> Ints:
    """Count from 0 within each run. For example, [2, 0, 3] gives [0, 1, 0, 1, 2]."""
    return np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
