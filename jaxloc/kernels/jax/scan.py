"""The replay in plain JAX: a scan over the calls, for many plans at once. Read this file first.

A *seat* is room for one ambulance at a station, and a plan fills some of the seats. All that a
replay need know of a seat is the first call that finds its ambulance free: never, if it is empty.
Which seats a call prefers, and the call by which each would be back, do not depend on the plan. So
a dispatch is one minimum and one select. Here is call 5 under three plans, with 2 seats in time:

    seat        rank  back    free from, before    free from, after
    A, first    1     9       0      7      7      9      7      7
    A, second   2     9       never  never  8      never  never  8
    B           0     8       6      3      never  6      8      never
    the best rank that is free                     1      0      none
    covered: that rank is below 2                  yes    yes    no

The plans of a *tile* lie along the last axis, where a CPU has its vectors and a GPU its threads.
A *job* is one tile on one scenario, and the jobs are vmapped.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

# Calls are taken a block at a time, and numbered from its start. So however long the scenario, the
# numbers stay small, and only one block is ever laid out by seat.
BLOCK = 32
UNRANKED = -1


class Table(NamedTuple):
    """The calls of some scenarios, one scenario after another."""

    rank: Any  # [call, station]: 0 for the nearest; UNRANKED if it cannot be sent
    back: Any  # [call, station]: how many calls later it is back
    in_time: Any  # [call]: how many stations meet its standard
    duty: Any  # [call]: a bit for each shift on duty
    group: Any  # [call]: the tally that it counts in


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
    rank: Array  # [seat]: no two are equal, but for `never`, which cannot be sent
    back: Array  # [seat]
    in_time: Array  # the ranks below this meet the standard


def dispatch(free_from: Array, call: Call) -> tuple[Array, Array]:
    """From the state [seat, plan], the next state, and whether each plan covers the call."""
    never = jnp.iinfo(free_from.dtype).max
    rank = call.rank[:, None]
    offered = jnp.where(free_from <= call.number, rank, never)
    best = offered.min(0, initial=never - 1)  # No seat has that rank, so then none is sent.
    sent = rank == best[None]
    return jnp.where(sent, call.back[:, None], free_from), best < call.in_time


def replay(table: Table, job: Job, groups: int, steps: int | Array) -> Array:
    """Covered calls [group, plan]. Steps beyond the scenario's end change nothing."""
    # As few bits as both the calls and the ranks allow, so that a vector holds more plans.
    kind = np.promote_types(table.back.dtype, job.seats.turn.dtype)
    never = np.iinfo(kind).max

    def replay_block(block: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        free_from, tally = state
        rows = job.first + BLOCK * block.astype(jnp.int32) + jnp.arange(BLOCK, dtype=jnp.int32)
        free_from, covered = lax.scan(dispatch, free_from, _by_seat(table, job, rows, kind))
        renumbered = jnp.where(job.filled, jnp.maximum(free_from, BLOCK) - BLOCK, never)
        return renumbered, tally.at[table.group[rows]].add(covered.astype(jnp.int32))

    free_from = jnp.where(job.filled, 0, never).astype(kind)
    tally = jnp.zeros_like(free_from, jnp.int32, shape=(groups, free_from.shape[1]))
    blocks = (steps + BLOCK - 1) // BLOCK
    return lax.fori_loop(0, blocks, replay_block, (free_from, tally))[1]


def replay_in_step(table: Table, jobs: Job, groups: int, steps: int) -> Array:
    """[job, group, plan], for a GPU. The steps are a constant, so it never waits for the host."""
    return jax.vmap(lambda job: replay(table, job, groups, steps))(jobs)


def replay_in_turn(table: Table, jobs: Job, groups: int) -> Array:
    """The same for a CPU, whose cache holds one job. Each takes only the steps that it needs."""
    return lax.map(lambda job: replay(table, job, groups, job.calls), jobs)


def _by_seat(table: Table, job: Job, rows: Array, kind: np.dtype) -> Call:
    """A block of the table's calls, as the job's seats see them."""
    station, shift, turn = (column[None].astype(jnp.int32) for column in job.seats)
    number = jnp.arange(BLOCK, dtype=kind)
    station_rank = table.rank[rows[:, None], station].astype(jnp.int32)
    is_on_duty = (table.duty[rows][:, None] >> shift) & 1 == 1
    is_real = (rows < job.first + job.calls)[:, None]
    can_go = is_real & is_on_duty & (station_rank != UNRANKED)
    turns = turn.max() + 1
    return Call(
        number=number,
        rank=jnp.where(can_go, station_rank * turns + turn, jnp.iinfo(kind).max).astype(kind),
        back=number[:, None] + table.back[rows[:, None], station].astype(kind),
        in_time=(table.in_time[rows] * turns).astype(kind),
    )
