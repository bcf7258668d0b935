"""The compiled loop of a trace: one plan, ambulance by ambulance, with a queue if asked."""

import heapq
from typing import Any

import numba
import numpy as np

from jaxloc.compiling import compiled
from jaxloc.problem.arrays import Ints
from jaxloc.problem.shifts import WEEK
from jaxloc.problem.travel import UNREACHABLE

NOBODY = -1
NEVER = 2**62

_ROW = 2**32 - 1  # A waiting call's key is its urgency, and then these bits of its row.


@numba.njit(inline="always")
def _send(row: int, now: int, on_duty: int, calls: Any, fleet: Any, done: Any) -> bool:
    """Send the nearest free ambulance, if there is one. Of equals, that is the first."""
    (arrival, response, turnaround), (home, shift, free_at) = calls, fleet
    chosen, least = NOBODY, UNREACHABLE
    for ambulance in range(len(home)):
        ready = (free_at[ambulance] <= now) & (on_duty >> shift[ambulance])
        offer = response[row, home[ambulance]] if ready else UNREACHABLE
        if offer < least:
            chosen, least = ambulance, offer
    if chosen != NOBODY:
        station, wait = home[chosen], now - arrival[row]
        free_at[chosen] = now + turnaround[row, station]
        done[row, 0], done[row, 1] = station, least + wait
        done[row, 2], done[row, 3] = wait, turnaround[row, station]
        done[row, 4] = shift[chosen]
    return chosen != NOBODY


@numba.njit
def _first_served(queue: Any, response: Ints, done: Ints) -> int:
    """The least key of the calls that a station can serve. Nearly always it is the heap's head."""
    if response[queue[0] & _ROW] < UNREACHABLE:
        return queue[0]
    first = NEVER
    for key in queue:
        if key < first and done[key & _ROW, 0] == NOBODY and response[key & _ROW] < UNREACHABLE:
            first = key
    return first


@numba.njit
def _serve_queue(
    since: int, until: int, queue: Any, calls: Any, fleet: Any, week: Any, done: Any
) -> None:
    """Hand each ambulance that comes free, or on duty, to the first call that it can serve."""
    response, (home, shift, free_at), (edges, masks, zero) = calls[1], fleet, week
    while len(queue):
        edge = np.searchsorted(edges, (since - zero) % WEEK, "right")
        handover = since + edges[edge] - (since - zero) % WEEK if len(masks) > 1 else NEVER
        now = handover
        for moment in free_at:
            now = min(now, moment if moment > since else NEVER)
        if now > until or now == NEVER:
            return
        on_duty = masks[(edge if now == handover else edge - 1) % len(masks)]
        begins = on_duty & ~masks[edge - 1]
        while len(queue):
            first = NEVER
            for ambulance in range(len(home)):
                fresh = free_at[ambulance] > since or begins >> shift[ambulance] & 1
                if fresh and free_at[ambulance] <= now and on_duty >> shift[ambulance] & 1:
                    first = min(first, _first_served(queue, response[:, home[ambulance]], done))
            if first == NEVER:
                break
            _send(first & _ROW, now, on_duty, calls, fleet, done)
            while len(queue) and done[queue[0] & _ROW, 0] != NOBODY:
                heapq.heappop(queue)
        since = now


@compiled
def step_through(
    arrival: Ints, response: Ints, turnaround: Ints, urgency: Ints, opens: Ints, waiting: int,
    fleet: tuple[Ints, Ints, Ints], edges: Ints, masks: Ints, moment: Ints,
    since: int, zero: int, is_last: bool, done: Ints,
) -> None:  # fmt: skip
    """Fill `done` [row, (station, response, wait, turnaround, shift)].

    The first rows are calls still `waiting` from before `since`. A row that `opens` a scenario
    finds all ambulances free. A call with a negative `urgency` does not wait. The `fleet` is
    each ambulance's station, shift and time of being free, which is moved on. `zero` is when the
    local week began, and the last of the `edges` is its end.
    """
    calls, free_at = (arrival, response, turnaround), fleet[2]
    queue = [urgency[row] << 32 | row for row in range(waiting)]
    heapq.heapify(queue)
    for row in range(waiting, len(arrival) + is_last):
        anew = row == len(arrival) or opens[row]
        if len(queue):
            _serve_queue(
                since,
                NEVER if anew else arrival[row],
                queue,
                calls,
                fleet,
                (edges, masks, zero),
                done,
            )
        if anew:
            free_at[:] = -NEVER
        if row < len(arrival):
            since, zero = arrival[row], arrival[row] - moment[row]
            on_duty = masks[np.searchsorted(edges, moment[row], "right") - 1]
            if not _send(row, since, on_duty, calls, fleet, done) and urgency[row] >= 0:
                heapq.heappush(queue, urgency[row] << 32 | row)
