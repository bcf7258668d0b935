"""The compiled event loop, which simulates one plan under a service's dispatch policy.

`on_the_move` is None if every ambulance sets out from its own station. Numba then leaves out the
road and the move-ups, which take half of the time to compile.
"""

from typing import Any

import numpy as np

from jaxloc.numba_cache import compiled
from jaxloc.problem.shifts import WEEK
from jaxloc.problem.travel import UNREACHABLE
from jaxloc.simulation.move_ups import count_held, forget_held, leave_post, move_up, take_posts
from jaxloc.simulation.positions import read_position, seconds_between, step
from jaxloc.simulation.queue import call_of, drop_first, push
from jaxloc.simulation.state import (
    BASE,
    COLUMN,
    DOES_NOT_WAIT,
    FREE_AT,
    HOME_AT,
    LAST_CALL,
    NEEDS_A_POST,
    NEVER,
    NOBODY,
    SHIFT,
    SHORTLIST,
    THERE_AT,
    State,
    is_ready,
    position_of,
    select_ready,
    set_out,
    set_station,
    stop_driving,
)

# An offer is an ambulance's cost, followed by this many bits of its turn. So the least offer is
# that of the first ambulance with the least cost, and it is found without a branch.
_NUMBER_BITS = 31
_NO_OFFER = UNREACHABLE << _NUMBER_BITS


@compiled
def run_event_loop(state: State, first: int, end: int) -> None:
    """Replay the calls from `first` to `end`, along with any that are still in the queue."""
    _take_calls(state, first, end, True)


@compiled
def run_loop_from_stations(state: State, first: int, end: int) -> None:
    _take_calls(state, first, end, None)


@step
def _take_calls(state: Any, first: int, end: int, on_the_move: bool | None) -> None:
    calls = state.calls
    moves_up = len(state.posts.ranked) > 0
    # After the last call of all, one more turn empties the queue.
    stop = end + 1 if end == len(calls) else end
    for call in range(first, stop):
        is_new_scenario = call == 0 or call == end or calls[call].opens != 0
        if state.queue.length[0] or (moves_up and not is_new_scenario):
            until = NEVER if is_new_scenario else calls[call].arrival
            _advance_clock(state, call - 1, until, on_the_move)
        if call == end:
            return
        if is_new_scenario:
            _reset_fleet(state.fleet, state.times, state.posts)

        now, on_duty = calls[call].arrival, np.int64(calls[call].on_duty)
        if on_the_move is not None and moves_up:
            count_held(state.posts, state.fleet, on_duty)
        _record_as_lost(state.done[call])
        urgency = np.int64(calls[call].urgency)
        if _send(state, call, now, on_duty, on_the_move):
            if on_the_move is not None and moves_up:
                move_up(state, call, now, on_duty)
        elif urgency != DOES_NOT_WAIT and _is_reachable(state.times, state.fleet, calls[call].row):
            push(state.queue, call, urgency)


@step
def _is_reachable(times: Any, fleet: Any, row: int) -> bool:
    nearest = UNREACHABLE
    for ambulance in range(fleet.shape[1]):
        nearest = min(nearest, times.response[row, times.column[fleet[BASE, ambulance]]])
    return nearest < UNREACHABLE


@step
def _record_as_lost(dispatch: Any) -> None:
    dispatch.station = NOBODY
    dispatch.response = UNREACHABLE
    dispatch.wait = dispatch.turnaround = dispatch.away = dispatch.shift = 0
    dispatch.on_the_road = dispatch.driving = dispatch.move_ups = 0


@step
def _reset_fleet(fleet: Any, times: Any, posts: Any) -> None:
    for ambulance in range(fleet.shape[1]):
        set_station(times, fleet, ambulance, fleet[BASE, ambulance])
        fleet[FREE_AT, ambulance] = fleet[THERE_AT, ambulance] = fleet[HOME_AT, ambulance] = -NEVER
        fleet[NEEDS_A_POST, ambulance] = False
    forget_held(posts)


@step
def _send(state: Any, call: int, now: int, on_duty: int, on_the_move: bool | None) -> bool:
    """Send the free ambulance with the least cost, if there is one. A tie goes to the first."""
    fleet, times, row = state.fleet, state.times, state.calls[call].row
    turns = np.int64(state.calls[call].turns)
    best = _NO_OFFER
    for ambulance in range(fleet.shape[1]):
        is_there = is_ready(fleet, ambulance, now, on_duty) & (fleet[THERE_AT, ambulance] <= now)
        cost = times.cost[row, np.uint64(fleet[COLUMN, ambulance])]
        offer = cost << _NUMBER_BITS | fleet[np.uint64(turns), ambulance]
        best = min(best, offer | _NO_OFFER * (not is_there))

    if on_the_move is not None and state.free_on_the_road:
        best = min(best, _find_offer_from_the_road(state, call, now, on_duty))

    if best >= _NO_OFFER:
        return False
    chosen = fleet[turns + 1, best & (2**_NUMBER_BITS - 1)]
    column = np.uint64(fleet[COLUMN, chosen])
    extra = (best >> _NUMBER_BITS) - times.cost[row, column]
    _assign_call(state, chosen, call, now, times.response[row, column] + extra, on_the_move)
    return True


@step
def _find_offer_from_the_road(state: Any, call: int, now: int, on_duty: int) -> int:
    fleet, times, row = state.fleet, state.times, state.calls[call].row
    turns = np.int64(state.calls[call].turns)
    best = _NO_OFFER
    for place in range(select_ready(fleet, THERE_AT, now, now, on_duty)):
        mover: Any = np.uint64(fleet[SHORTLIST, place])
        column = np.uint64(fleet[COLUMN, mover])
        cost = times.cost[row, column]
        if cost < UNREACHABLE:
            position = position_of(state.driving, fleet, state.origin, mover, now)
            drive = seconds_between(state.driving, position, read_position(state.calls[call].scene))
            # This is how much longer it takes than from its station, and may be negative.
            extra = state.driving.delay + drive - times.response[row, column]
            if drive == UNREACHABLE:
                extra = fleet[THERE_AT, mover] - now
            best = min(best, (cost + extra) << _NUMBER_BITS | fleet[turns, mover])
    return best


@step
def _assign_call(
    state: Any, ambulance: int, call: int, now: int, response: int, on_the_move: bool | None
) -> None:
    fleet, incident, dispatch = state.fleet, state.calls[call], state.done[call]
    dispatch.on_the_road = fleet[THERE_AT, ambulance] > now
    if on_the_move is not None:
        stop_driving(state.done, fleet, ambulance, now)
        if fleet[HOME_AT, ambulance] > now:
            state.done[fleet[LAST_CALL, ambulance]].away -= fleet[HOME_AT, ambulance] - now
        leave_post(state.posts, fleet, ambulance)
        set_station(state.times, fleet, ambulance, fleet[BASE, ambulance])

    clears = now + response + incident.stay
    back = np.int64(state.times.back[incident.row, fleet[COLUMN, ambulance]])
    fleet[LAST_CALL, ambulance] = call
    fleet[HOME_AT, ambulance] = clears + back
    if on_the_move is not None and state.free_on_the_road:
        set_out(state, ambulance, read_position(incident.clearing), clears, back, call)
    else:
        fleet[FREE_AT, ambulance] = fleet[THERE_AT, ambulance] = fleet[HOME_AT, ambulance]

    dispatch.station = fleet[BASE, ambulance]
    dispatch.shift = fleet[SHIFT, ambulance]
    dispatch.wait = now - incident.arrival
    dispatch.response = dispatch.wait + response
    dispatch.turnaround = fleet[FREE_AT, ambulance] - now
    dispatch.away = fleet[HOME_AT, ambulance] - now


@step
def _advance_clock(state: Any, last_call: int, until: int, on_the_move: bool | None) -> None:
    """Advance the clock. An ambulance that becomes available takes a waiting call, or a post."""
    moves_up = len(state.posts.ranked) > 0
    call = state.calls[last_call]
    since = busy_until = call.arrival
    week_began = since - call.time_of_week
    while state.queue.length[0] or (moves_up and until != NEVER):
        before = on_duty = state.masks[0]
        now = _find_next_clearing(state.fleet, since)
        busy_until = busy_until if now == NEVER else now
        if len(state.masks) > 1:
            time_of_week = (since - week_began) % WEEK
            edge = _find_next_edge(state.edges, time_of_week)
            before = on_duty = state.masks[edge - 1]
            handover = since + state.edges[edge] - time_of_week
            if handover <= now:
                now, on_duty = handover, state.masks[edge % len(state.masks)]
            if since < call.clocks_change_at <= now:  # Shifts follow the clock on the wall.
                now = call.clocks_change_at
                week_began -= call.clocks_change_by
                on_duty = state.masks[_find_next_edge(state.edges, (now - week_began) % WEEK) - 1]
        if until == NEVER and now > busy_until + 2 * WEEK:
            state.queue.length[0] = 0  # Nobody will ever come, from where they now stand.
            return
        if now > until:
            return

        if on_the_move is not None and moves_up:
            if on_duty != before:
                _hand_over(state, now, on_duty & ~before)
            count_held(state.posts, state.fleet, on_duty)
        if state.queue.length[0]:
            _serve_queue(state, since, now, on_duty, before, on_the_move)
        if on_the_move is not None and moves_up:
            take_posts(state, now, on_duty, last_call)
        since = now


@step
def _find_next_clearing(fleet: Any, since: int) -> int:
    """Return the first time after `since` at which an ambulance comes free, or NEVER."""
    # Without a sign, a time that is not after `since` wraps round to be later than any other.
    soonest = np.uint64(NEVER - since - 1)
    for ambulance in range(fleet.shape[1]):
        soonest = min(soonest, np.uint64(fleet[FREE_AT, ambulance] - since - 1))
    return int(np.int64(soonest)) + since + 1


@step
def _find_next_edge(edges: Any, time_of_week: int) -> int:
    low = 0
    high = len(edges) - 1  # the end of the week, which is always later
    while high - low > 1:
        middle = (low + high) // 2
        if edges[middle] <= time_of_week:
            low = middle
        else:
            high = middle
    return high


@step
def _hand_over(state: Any, now: int, starting: int) -> None:
    """Start the new shifts at their own stations, wherever their last shift ended."""
    fleet = state.fleet
    for ambulance in range(fleet.shape[1]):
        if is_ready(fleet, ambulance, now - 1, starting):
            stop_driving(state.done, fleet, ambulance, now)
            set_station(state.times, fleet, ambulance, fleet[BASE, ambulance])
            fleet[NEEDS_A_POST, ambulance] = True
    forget_held(state.posts)


@step
def _serve_queue(
    state: Any, since: int, now: int, on_duty: int, before: int, on_the_move: bool | None
) -> None:
    fleet = state.fleet
    while state.queue.length[0]:
        first = NEVER
        for place in range(select_ready(fleet, BASE, NOBODY, now, on_duty)):
            ambulance = fleet[SHORTLIST, place]
            if not is_ready(fleet, ambulance, since, before):
                first = min(first, _find_first_reachable(state, fleet[COLUMN, ambulance]))
        if first == NEVER:
            return
        _send(state, call_of(first), now, on_duty, on_the_move)
        while state.queue.length[0] and state.done[call_of(state.queue.keys[0])].station != NOBODY:
            drop_first(state.queue)


@step
def _find_first_reachable(state: Any, column: int) -> int:
    """Return the least queue key among the calls that a station can serve, usually the head's."""
    first = NEVER
    for place in range(state.queue.length[0]):
        key = state.queue.keys[place]
        call = call_of(key)
        waits = state.done[call].station == NOBODY
        if (
            key < first
            and waits
            and state.times.response[state.calls[call].row, column] < UNREACHABLE
        ):
            first = key
            if place == 0:
                break
    return first
