"""Other ways to replay calls, to time the evaluator against."""

import numba
import numpy as np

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
