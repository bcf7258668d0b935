"""One plan, call by call: who was sent, how long it took, and what became of the call."""

import heapq
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from jaxloc.problem.arrays import Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import as_plan
from jaxloc.problem.travel import UNREACHABLE

NOBODY = -1


class Dispatches(NamedTuple):
    """For each call, in the instance's order."""

    station: Ints  # NOBODY if the call was lost
    response: Ints  # UNREACHABLE if the call was lost
    wait: Ints  # in the queue; part of the response
    turnaround: Ints
    nearest: Ints  # the response from the plan's nearest station, busy or not


def dispatch(instance: Instance, plan: Ints, queue: bool = False) -> Dispatches:
    """With `queue`, a call that finds no ambulance waits for one, first come first served.

    Such a call gets the next ambulance that may serve it. No later call can get to that one first,
    so the calls can still be settled one at a time, in order.
    """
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
    ambulances = [min(count, instance.n_calls) for count in plan[staffed].tolist()]
    firsts = set(instance.starts.tolist())

    for block, response, trip in instance.times_in_blocks(instance.place):
        response, trip = response[:, staffed], trip[:, staffed]
        done.nearest[block] = response.min(1)
        calls = zip(instance.arrival[block].tolist(), instance.service[block].tolist(), strict=True)
        for row, (now, service) in enumerate(calls):
            call = block.start + row
            if call in firsts:
                back_at = [[now] * count for count in ambulances]  # a heap for each station
                free_at = np.full(len(staffed), now)
            offers = np.where(free_at <= now, response[row], UNREACHABLE)
            chosen = offers.argmin()
            if offers[chosen] == UNREACHABLE:
                if not queue or done.nearest[call] == UNREACHABLE:
                    continue
                done.wait[call] = wait = int(free_at[response[row] < UNREACHABLE].min()) - now
                now += wait
                offers = np.where(free_at <= now, response[row], UNREACHABLE)
                chosen = offers.argmin()
            turnaround = int(trip[row, chosen]) + service
            heapq.heapreplace(back_at[chosen], now + turnaround)
            free_at[chosen] = back_at[chosen][0]
            done.station[call] = staffed[chosen]
            done.response[call] = offers[chosen]
            done.turnaround[call] = turnaround
    done.response[:] += done.wait
    return done


def trace(instance: Instance, plan: ArrayLike, *, queue: bool = False) -> pd.DataFrame:
    """Replay one plan. There is a row for each call, in the order of the input.

    The columns are `scenario`, `station` (the id), `response` (seconds) and `outcome` (covered,
    late or lost). A lost call has no station and no response. With `queue`, a call that finds no
    ambulance waits its turn, and the wait is part of its response.
    """
    return trace_table(instance, dispatch(instance, as_plan(instance, plan), queue))


def trace_table(instance: Instance, done: Dispatches) -> pd.DataFrame:
    lost = done.station == NOBODY
    outcome = np.where(lost, 2, ~instance.in_time(done.response))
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
