"""The replay in plain JAX: a scan over the calls, for many plans at once. Read this file first.

A *seat* is room for one ambulance at a station, and a plan fills some of the seats. A seat's state
is the number of the first call that finds its ambulance free, or "never" if the seat is empty.
How a call ranks the seats, and the call by which each would be back, do not depend on the plan. So
a dispatch is one minimum and one select. Here is call 5 under three plans, with 2 seats in time:

    seat        rank  back    free from, before    free from, after
    A, first    1     9       0      7      7      9      7      7
    A, second   2     9       never  never  8      never  never  8
    B           0     8       6      3      never  6      8      never
    the best rank that is free                     1      0      none
    covered: that rank is below 2                  yes    yes    no

With rewards, or an order other than the nearest first, the best rank picks the call's reward.

A *tile* is a set of plans that are replayed together, and a *job* is one tile on one scenario. The
state is [seat, plan], so that a GPU spreads the plans over its threads. Beyond 8 bits a CPU is
quicker on [plan, seat], where a plan's minimum stays in a register. `axis` is that of the seats.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from jaxloc.kernels.places import Payoffs

# Calls are taken a block at a time, and numbered from its start. So however long the scenario, the
# numbers stay small, and only one block is ever laid out by seat.
BLOCK = 32
UNRANKED = -1


class Table(NamedTuple):
    """The calls of some scenarios, one scenario after another."""

    rank: Any  # [place, station]: 0 for the first choice; UNRANKED if it cannot be sent
    place: Any  # [call]
    back: Any  # [call]: how many calls later an ambulance is back, at the soonest
    later: Any  # [call, rank]: and how many more it takes, for that station's
    in_time: Any  # [call]: how many stations meet its standard
    shift_mask: Any  # [call]: a bit for each shift on duty
    group: Any  # [call]: the tally that it counts in
    payoffs: Payoffs | None = None  # in place of `in_time`


class Seats(NamedTuple):
    station: Any  # [seat]
    shift: Any  # [seat]
    turn: Any  # [seat]: the order in which its station sends its ambulances


class Job(NamedTuple):
    seats: Seats
    filled: Any  # [seat, plan]
    first: Any  # the scenario's first row in the table
    calls: Any  # and how many it has


class Call(NamedTuple):
    number: Array
    rank: Array  # [seat]: all differ, except that a seat that cannot be sent has `never`
    back: Array  # [seat]


def dispatch(free_from: Array, call: Call, axis: int = 0) -> tuple[Array, Array]:
    """Given the state, return the next state and the rank [plan] that was sent."""
    never = jnp.iinfo(free_from.dtype).max
    rank, back = jnp.expand_dims(call.rank, 1 - axis), jnp.expand_dims(call.back, 1 - axis)
    offered = jnp.where(free_from <= call.number, rank, never)
    best = offered.min(axis, initial=never - 1)  # No seat has that rank, so then none is sent.
    sent = rank == jnp.expand_dims(best, axis)
    return jnp.where(sent, back, free_from), best


def replay(table: Table, job: Job, groups: int, steps: int | Array, axis: int = 0) -> Array:
    """Add up one job's rewards [group, plan]. Steps past the scenario's end do nothing."""
    # As few bits as both the calls and the ranks allow, so that a vector holds more plans.
    dtype = np.promote_types(table.back.dtype, job.seats.turn.dtype)
    never = np.iinfo(dtype).max
    turns = job.seats.turn.max().astype(jnp.int32) + 1  # ranks for each station
    filled = jnp.moveaxis(job.filled, 0, axis)

    def replay_block(block: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        free_from, tally = state
        rows = job.first + BLOCK * block.astype(jnp.int32) + jnp.arange(BLOCK, dtype=jnp.int32)
        calls = _gather_block(table, job, rows, turns, dtype)
        free_from, best = lax.scan(partial(dispatch, axis=axis), free_from, calls)
        earned = _score(table, rows, best, turns)
        renumbered = jnp.where(filled, jnp.maximum(free_from, BLOCK) - BLOCK, never)
        return renumbered, tally.at[table.group[rows]].add(earned)

    free_from = jnp.where(filled, 0, never).astype(dtype)
    tally = jnp.zeros_like(free_from, jnp.int32, shape=(groups, job.filled.shape[1]))
    blocks = (steps + BLOCK - 1) // BLOCK
    return lax.fori_loop(0, blocks, replay_block, (free_from, tally))[1]


def replay_in_parallel(table: Table, jobs: Job, groups: int, steps: int) -> Array:
    """Replay all jobs at once, for a GPU. `steps` is constant, so it never waits for the host."""
    return jax.vmap(lambda job: replay(table, job, groups, steps))(jobs)


def replay_in_sequence(table: Table, jobs: Job, groups: int, axis: int) -> Array:
    """Replay one job at a time, for a CPU's cache. Each takes only the steps that it needs."""
    return lax.map(lambda job: replay(table, job, groups, job.calls, axis), jobs)


def _gather_block(table: Table, job: Job, rows: Array, turns: Array, dtype: np.dtype) -> Call:
    """Gather a block of the table's calls, with a column for each of the job's seats."""
    station, shift, turn = (column[None].astype(jnp.int32) for column in job.seats)
    number = jnp.arange(BLOCK, dtype=dtype)
    station_rank = table.rank[table.place[rows][:, None], station].astype(jnp.int32)
    is_on_duty = (table.shift_mask[rows][:, None] >> shift) & 1 == 1
    is_real = (rows < job.first + job.calls)[:, None]
    can_go = is_real & is_on_duty & (station_rank != UNRANKED)
    away = table.back[rows, None].astype(dtype) + table.later[rows[:, None], station_rank].astype(
        dtype
    )
    return Call(
        number=number,
        rank=jnp.where(can_go, station_rank * turns + turn, jnp.iinfo(dtype).max).astype(dtype),
        back=number[:, None] + away,
    )


def _score(table: Table, rows: Array, best: Array, turns: Array) -> Array:
    """Return what each call earns [call, plan] from the seat of the `best` rank."""
    if table.payoffs is None:
        return (best < (table.in_time[rows] * turns).astype(best.dtype)[:, None]).astype(jnp.int32)
    level, curves, curve, origin = table.payoffs
    along = level[table.place[rows]].astype(jnp.int32) - origin[rows][:, None]
    by_rank = curves[curve[rows][:, None], along.clip(0, curves.shape[1] - 1)]
    earned = jnp.take_along_axis(by_rank, best.astype(jnp.int32) // turns, axis=1, mode="clip")
    return jnp.where(best < jnp.iinfo(best.dtype).max - 1, earned, 0)
