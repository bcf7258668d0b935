"""Other ways to replay calls, to time the evaluator against."""

from collections.abc import Callable, Iterator

import jax
import jax.numpy as jnp
import numba
import numpy as np
import simpy

_BUSY = 1 << 30


class Compiled:
    """One plan at a time, compiled by Numba, on all cores. Either loop may be the faster."""

    def __init__(
        self,
        arrival: np.ndarray,
        response: np.ndarray,
        turnaround: np.ndarray,
        scenario: np.ndarray,
        standard: int,
    ) -> None:
        rows = np.lexsort((arrival, scenario))
        self.starts = np.append(np.unique(scenario[rows], return_index=True)[1], len(rows))
        self.clock = (arrival[rows] - arrival.min()).astype(np.int32)
        self.back = (self.clock[:, None] + turnaround[rows]).astype(np.int32)
        self.in_time = (response[rows] <= standard).astype(np.uint8)
        self.order = np.argsort(response[rows], axis=1, kind="stable").astype(np.uint32)
        self.rank = np.argsort(self.order, axis=1).astype(np.int32)

    def covered_calls(self, plans: np.ndarray, loop: str) -> np.ndarray:
        covered = np.zeros((len(plans), len(self.starts) - 1), np.int32)
        walk, table = (_by_station, self.order) if loop == "by_station" else (_by_unit, self.rank)
        walk(plans, self.starts, self.clock, table, self.back, self.in_time, covered)
        return covered


@numba.njit(parallel=True)
def _by_station(
    plans: np.ndarray,
    starts: np.ndarray,
    clock: np.ndarray,
    order: np.ndarray,
    back: np.ndarray,
    in_time: np.ndarray,
    covered: np.ndarray,
) -> None:
    """Keep the time at which each station next has an ambulance, and take the first that has."""
    for p in numba.prange(len(plans)):
        plan = plans[p]
        away_until = np.empty((len(plan), plan.max()), np.int32)
        ready_at = np.empty(len(plan), np.int32)
        for day in range(len(starts) - 1):
            for station in range(len(plan)):
                away_until[station] = 0
                ready_at[station] = 0 if plan[station] else _BUSY
            count = 0
            for call in range(starts[day], starts[day + 1]):
                now = clock[call]
                for rank in range(len(plan)):
                    station = order[call, rank]
                    if ready_at[station] <= now:
                        count += in_time[call, station]
                        # Each station's return times stay sorted.
                        due, slot = back[call, station], 0
                        while slot + 1 < plan[station] and away_until[station, slot + 1] < due:
                            away_until[station, slot] = away_until[station, slot + 1]
                            slot += 1
                        away_until[station, slot] = due
                        ready_at[station] = away_until[station, 0]
                        break
            covered[p, day] = count


@numba.njit(parallel=True)
def _by_unit(
    plans: np.ndarray,
    starts: np.ndarray,
    clock: np.ndarray,
    rank: np.ndarray,
    back: np.ndarray,
    in_time: np.ndarray,
    covered: np.ndarray,
) -> None:
    """Look at every ambulance, without a branch."""
    for p in numba.prange(len(plans)):
        home = np.repeat(np.arange(plans.shape[1]), plans[p]).astype(np.uint32)
        away_until = np.empty(len(home), np.int32)
        for day in range(len(starts) - 1):
            away_until[:] = 0
            count = 0
            for call in range(starts[day], starts[day + 1]):
                now, least = clock[call], _BUSY
                for unit in range(len(home)):
                    offer = rank[call, home[unit]] << 14 | unit
                    least = min(least, offer + _BUSY * (away_until[unit] > now))
                if least < _BUSY:
                    unit = least & 16383
                    away_until[unit] = back[call, home[unit]]
                    count += in_time[call, home[unit]]
            covered[p, day] = count


def naive_vmap(tables: Compiled) -> Callable[[np.ndarray], np.ndarray]:
    """The obvious JAX: a scan with an argmin, vmapped over plans and padded days."""
    first, lengths = tables.starts[:-1, None], np.diff(tables.starts)[:, None]
    real = np.arange(lengths.max()) < lengths
    calls = np.where(real, first + np.arange(lengths.max()), 0)
    days = [table[calls] for table in (tables.clock, tables.rank, tables.back)]
    days.append(tables.in_time[calls].astype(np.int32) * real[..., None])

    def replay(home: jax.Array, day: list[jax.Array]) -> jax.Array:
        def dispatch(away_until: jax.Array, call: list[jax.Array]) -> tuple[jax.Array, jax.Array]:
            now, rank, back, in_time = call
            unit = jnp.where(away_until <= now, rank[home], _BUSY).argmin()
            free = away_until[unit] <= now
            until = jnp.where(free, back[home[unit]], away_until[unit])
            return away_until.at[unit].set(until), free * in_time[home[unit]]

        return jax.lax.scan(dispatch, jnp.zeros_like(home), day)[1].sum()

    batched = jax.jit(jax.vmap(jax.vmap(replay, (None, 0)), (0, None)))

    def covered_calls(plans: np.ndarray) -> np.ndarray:
        homes = np.stack([np.repeat(np.arange(len(plan)), plan) for plan in plans])
        return np.asarray(batched(homes, days))

    return covered_calls


def with_simpy(tables: Compiled, plans: np.ndarray) -> np.ndarray:
    """A discrete-event simulation, with a process for each trip."""
    covered = np.zeros((len(plans), len(tables.starts) - 1), np.int32)

    def trip(world: simpy.Environment, free: list[int], call: int, station: int) -> Iterator:
        # Half a second early, so that it is back before a call of the same second.
        yield world.timeout(tables.back[call, station] - world.now - 0.5)
        free[station] += 1

    def calls(world: simpy.Environment, p: int, day: int) -> Iterator:
        free = plans[p].tolist()
        for call in range(tables.starts[day], tables.starts[day + 1]):
            yield world.timeout(tables.clock[call] - world.now)
            station = next((j for j in tables.order[call].tolist() if free[j]), None)
            if station is not None:
                free[station] -= 1
                covered[p, day] += tables.in_time[call, station]
                world.process(trip(world, free, call, station))

    for p, day in np.ndindex(covered.shape):
        world = simpy.Environment()
        world.process(calls(world, p, day))
        world.run()
    return covered
