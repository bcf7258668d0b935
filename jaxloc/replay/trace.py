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
    turnaround: Ints
    nearest: Ints  # the response from the plan's nearest station, busy or not


def dispatch(instance: Instance, plan: Ints) -> Dispatches:
    done = Dispatches(
        station=np.full(instance.n_calls, NOBODY),
        response=np.full(instance.n_calls, UNREACHABLE),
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
                continue
            turnaround = int(trip[row, chosen]) + service
            heapq.heapreplace(back_at[chosen], now + turnaround)
            free_at[chosen] = back_at[chosen][0]
            done.station[call] = staffed[chosen]
            done.response[call] = offers[chosen]
            done.turnaround[call] = turnaround
    return done


def trace(instance: Instance, plan: ArrayLike) -> pd.DataFrame:
    """Replay one plan. There is a row for each call, in the order of the input.

    The columns are `scenario`, `station` (the id), `response` (seconds) and `outcome` (covered,
    late or lost). A lost call has no station and no response.
    """
    return trace_table(instance, dispatch(instance, as_plan(instance, plan)))


def trace_table(instance: Instance, done: Dispatches) -> pd.DataFrame:
    lost = done.station == NOBODY
    outcome = np.where(lost, 2, done.response > instance.standard)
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
