"""One plan, call by call: who was sent, how long it took, and what became of the call."""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jaxloc.problem.arrays import Bools, Ints, blocks
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import as_plan
from jaxloc.problem.travel import UNREACHABLE, ranked

NOBODY = -1

_NEAREST_FEW = 6  # Nearly all calls are served by one of so many stations.


class Dispatches(NamedTuple):
    """For each call, in the instance's order."""

    station: Ints  # NOBODY if the call was lost
    response: Ints  # UNREACHABLE if the call was lost
    wait: Ints  # in the queue; part of the response
    turnaround: Ints
    nearest: Ints  # the response from the plan's nearest station, busy or not


class _Times(NamedTuple):
    """Of a block of calls: [row, staffed station]."""

    first: int  # the call of row 0
    response: Ints
    turnaround: Ints
    order: Ints  # [row, rank]
    usable: Ints  # [row]


class _Fleet:
    """The ambulances of one scenario, and the calls that wait for them. Plain lists, for speed."""

    def __init__(self, ambulances: list[int], sent: list[tuple[int, ...]]) -> None:
        self.free, self.n_free, self._sent = ambulances, sum(ambulances), sent
        self.returns: list[tuple[int, int]] = []  # a heap of (time, station)
        # A heap for each set of stations that can serve its calls; nearly always there is one.
        self._queues: dict[bytes, list[tuple[float, int, int, _Times]]] = {}

    def send(self, station: int, times: _Times, row: int, now: int, wait: int) -> None:
        turnaround = times.turnaround.item(row, station)
        self.free[station] -= 1
        self.n_free -= 1
        heappush(self.returns, (now + turnaround, station))
        response = times.response.item(row, station)
        self._sent.append((times.first + row, station, response + wait, wait, turnaround))

    def nearest_free(self, times: _Times, row: int) -> int | None:
        if self.n_free:
            for station in times.order[row, : times.usable[row]].tolist():
                if self.free[station]:
                    return station
        return None

    def enqueue(self, urgency: float, times: _Times, row: int, now: int) -> None:
        serving = (times.response[row] < UNREACHABLE).tobytes()
        heappush(self._queues.setdefault(serving, []), (urgency, times.first + row, now, times))

    def take_back(self, until: float) -> None:
        returns, queues = self.returns, self._queues
        while returns and returns[0][0] <= until:
            now, back = returns[0][0], []
            while returns and returns[0][0] == now:
                back.append(station := heappop(returns)[1])
                self.free[station] += 1
                self.n_free += 1
            while queues and (
                heads := [
                    (q[0], s) for s, q in queues.items() for j in back if s[j] and self.free[j]
                ]
            ):
                serving = min(heads, key=lambda head: head[0][:2])[1]
                _, call, since, times = heappop(queues[serving])
                if not queues[serving]:
                    del queues[serving]
                chosen = self.nearest_free(times, call - times.first)
                assert chosen is not None
                self.send(chosen, times, call - times.first, now, now - since)


def dispatch(instance: Instance, plan: Ints, queue: bool = False) -> Dispatches:
    """With `queue`, a call that finds no ambulance waits. The most urgent, then oldest, is next."""
    done = Dispatches(
        station=np.full(instance.n_calls, NOBODY),
        response=np.full(instance.n_calls, UNREACHABLE),
        wait=np.zeros(instance.n_calls, np.int64),
        turnaround=np.zeros(instance.n_calls, np.int64),
        nearest=np.full(instance.n_calls, UNREACHABLE),
    )
    staffed = np.flatnonzero(plan)
    if not len(staffed):
        return done
    sent: list[tuple[int, ...]] = []
    firsts, fleet = set(instance.starts.tolist()), _Fleet([], sent)
    urgency = instance.urgency() if queue else None

    def record() -> None:
        calls, station, *rest = np.array(sent, np.int64).reshape(-1, 5).T
        for column, values in zip(done, (staffed[station], *rest), strict=False):
            column[calls] = values
        sent.clear()

    for block in blocks(instance.n_calls, len(staffed), 2**17):
        times = _times(instance, block, staffed)
        done.nearest[block] = times.response.min(1)
        few = np.where(times.usable >= min(_NEAREST_FEW, len(staffed)), _NEAREST_FEW, 0).tolist()
        nearest = times.order[:, :_NEAREST_FEW].tolist()
        for row, now in enumerate(instance.arrival[block].tolist()):
            if block.start + row in firsts:
                fleet.take_back(np.inf)
                fleet = _Fleet(plan[staffed].tolist(), sent)
            if fleet.returns and fleet.returns[0][0] <= now:
                fleet.take_back(now)
            free = fleet.free
            for station in nearest[row] if few[row] else ():
                if free[station]:
                    break
            else:
                station = fleet.nearest_free(times, row)
            if station is not None:
                fleet.send(station, times, row, now, 0)
            elif urgency is not None and times.usable[row]:
                fleet.enqueue(urgency.item(block.start + row), times, row, now)
        record()
    fleet.take_back(np.inf)
    record()
    return done


def _times(instance: Instance, calls: slice, staffed: Ints) -> _Times:
    response, trip = instance.travel.times(instance.place[calls], staffed)
    turnaround = trip.astype(np.int64) + instance.service[calls, None]
    return _Times(
        calls.start, response, turnaround, ranked(response)[0], (response < UNREACHABLE).sum(1)
    )


def trace(instance: Instance, plan: ArrayLike, *, queue: bool = False) -> pd.DataFrame:
    """Replay one plan. There is a row for each call, in the order of the input.

    The columns are `scenario`, `station` (the id), `response` (seconds) and `outcome` (covered,
    late or lost). A lost call has no station and no response. With `queue`, a call that finds no
    ambulance waits, and the wait is part of its response. The shortest standard goes first.
    """
    done = dispatch(instance, as_plan(instance, plan), queue)
    return trace_table(instance, done, instance.in_time(done.response))


def trace_table(instance: Instance, done: Dispatches, covered: Bools) -> pd.DataFrame:
    lost = done.station == NOBODY
    outcome = np.where(lost, 2, ~covered)
    table = pd.DataFrame(
        {
            "scenario": np.repeat(instance.labels, instance.lengths),
            "station": pd.Categorical.from_codes(done.station, list(instance.stations)),
            "response": pd.arrays.IntegerArray(done.response.astype(np.int64), lost),
            "outcome": pd.Categorical.from_codes(outcome, ["covered", "late", "lost"]),
        },
        index=pd.Index(instance.row, name="call"),
    )
    return table.sort_index()
