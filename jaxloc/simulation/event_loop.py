"""The compiled event loop, which simulates one plan under a service's dispatch policy."""

from typing import Any

from jaxloc.numba_cache import compiled
from jaxloc.problem.arrays import Ints
from jaxloc.problem.shifts import WEEK
from jaxloc.problem.travel import UNREACHABLE
from jaxloc.simulation.move_ups import move_up, take_posts
from jaxloc.simulation.positions import read_position, seconds_between, step
from jaxloc.simulation.queue import call_of, drop_first, push
from jaxloc.simulation.state import (
    DOES_NOT_WAIT,
    NEVER,
    NOBODY,
    State,
    is_ready,
    position_of,
    set_out,
    stop_driving,
)


@compiled
def run_event_loop(state: State, first: int, end: int) -> None:
    """Replay the calls from `first` to `end`, along with any that are still in the queue."""
    _take_calls(state, first, end)


@step
def _take_calls(state: Any, first: int, end: int) -> None:
    calls = state.calls
    moves_up = len(state.posts.rank) > 0
    # After the last call of all, one more turn empties the queue.
    stop = end + 1 if end == len(calls.arrival) else end
    for call in range(first, stop):
        is_new_scenario = call == end or calls.opens[call]
        if state.queue.length[0] or moves_up:
            _advance_clock(state, call - 1, NEVER if is_new_scenario else calls.arrival[call])
        if call == end:
            return
        if is_new_scenario:
            _reset_fleet(state)

        now = calls.arrival[call]
        on_duty = state.masks[_find_next_edge(state.edges, calls.time_of_week[call]) - 1]
        if _send(state, call, now, on_duty):
            if moves_up:
                move_up(state, call, now, on_duty)
        elif calls.urgency[call] != DOES_NOT_WAIT:
            push(state.queue, call, calls.urgency[call])


@step
def _find_next_edge(edges: Ints, time_of_week: int) -> int:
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
def _reset_fleet(state: Any) -> None:
    for ambulance in state.fleet:
        ambulance.station = ambulance.base
        ambulance.free_at = ambulance.there_at = ambulance.home_at = -NEVER
        ambulance.needs_a_post = False


@step
def _send(state: Any, call: int, now: int, on_duty: int) -> bool:
    """Send the free ambulance with the least cost, if there is one. A tie goes to the first."""
    row = state.calls.row[call]
    chosen = NOBODY
    least = UNREACHABLE
    for number in range(len(state.fleet)):
        ambulance = state.fleet[number]
        from_its_station = state.cost[row, ambulance.station]
        cost = from_its_station if is_ready(ambulance, now, on_duty) else UNREACHABLE
        if (ambulance.there_at > now) & (cost < UNREACHABLE):
            cost += _extra_seconds_from_road(state, ambulance, call, now)
        if cost < least:
            chosen = number
            least = cost
    if chosen != NOBODY:
        station = state.fleet[chosen].station
        response = state.response[row, station] + least - state.cost[row, station]
        _assign_call(state, state.fleet[chosen], call, now, response)
    return chosen != NOBODY


@step
def _extra_seconds_from_road(state: Any, ambulance: Any, call: int, now: int) -> int:
    """Return the extra response time compared with leaving from its station. It may be negative."""
    position = position_of(state, ambulance, now)
    drive = seconds_between(state.driving, position, read_position(state.calls.scene[call]))
    if drive == UNREACHABLE:
        return ambulance.there_at - now
    return state.driving.delay + drive - state.response[state.calls.row[call], ambulance.station]


@step
def _assign_call(state: Any, ambulance: Any, call: int, now: int, response: int) -> None:
    calls = state.calls
    dispatch = state.done[call]
    dispatch.on_the_road = ambulance.there_at > now
    stop_driving(state, ambulance, now)
    if ambulance.home_at > now:
        state.done[ambulance.last_call].away -= ambulance.home_at - now

    clears = now + response + calls.stay[call]
    back = state.back[calls.row[call], ambulance.base]
    ambulance.station = ambulance.base
    ambulance.last_call = call
    ambulance.home_at = clears + back
    ambulance.needs_a_post = True
    if state.free_on_the_road:
        set_out(state, ambulance, read_position(calls.clearing[call]), clears, back, call)
    else:
        ambulance.free_at = ambulance.there_at = ambulance.home_at

    dispatch.station = ambulance.base
    dispatch.shift = ambulance.shift
    dispatch.wait = now - calls.arrival[call]
    dispatch.response = dispatch.wait + response
    dispatch.turnaround = ambulance.free_at - now
    dispatch.away = ambulance.home_at - now


@step
def _advance_clock(state: Any, last_call: int, until: int) -> None:
    """Advance the clock. An ambulance that becomes available takes a waiting call, or a post."""
    moves_up = len(state.posts.rank) > 0 and until != NEVER
    since = state.calls.arrival[last_call]
    week_began = since - state.calls.time_of_week[last_call]
    while state.queue.length[0] or moves_up:
        time_of_week = (since - week_began) % WEEK
        edge = _find_next_edge(state.edges, time_of_week)
        handover = since + state.edges[edge] - time_of_week if len(state.masks) > 1 else NEVER
        now = handover
        for ambulance in state.fleet:
            now = min(now, ambulance.free_at if ambulance.free_at > since else NEVER)
        if now > until or now == NEVER:
            return

        before = state.masks[edge - 1]
        on_duty = state.masks[edge % len(state.masks)] if now == handover else before
        if moves_up and on_duty != before:
            _hand_over(state, now, on_duty & ~before)
        if state.queue.length[0]:
            _serve_queue(state, since, now, on_duty, before)
        if moves_up:
            take_posts(state, now, on_duty, last_call)
        since = now


@step
def _hand_over(state: Any, now: int, starting: int) -> None:
    """Start the new shifts at their own stations, wherever their last shift ended."""
    for ambulance in state.fleet:
        if is_ready(ambulance, now - 1, starting):
            stop_driving(state, ambulance, now)
            ambulance.station = ambulance.base
            ambulance.needs_a_post = True


@step
def _serve_queue(state: Any, since: int, now: int, on_duty: int, before: int) -> None:
    while state.queue.length[0]:
        first = NEVER
        for ambulance in state.fleet:
            if is_ready(ambulance, now, on_duty) and not is_ready(ambulance, since, before):
                first = min(first, _find_first_reachable(state, ambulance.station))
        if first == NEVER:
            return
        _send(state, call_of(first), now, on_duty)
        while state.queue.length[0] and state.done[call_of(state.queue.keys[0])].station != NOBODY:
            drop_first(state.queue)


@step
def _find_first_reachable(state: Any, station: int) -> int:
    """Return the least queue key among the calls that a station can serve, usually the head's."""
    if state.response[state.calls.row[call_of(state.queue.keys[0])], station] < UNREACHABLE:
        return state.queue.keys[0]
    first = NEVER
    for place in range(state.queue.length[0]):
        key = state.queue.keys[place]
        call = call_of(key)
        waits = state.done[call].station == NOBODY
        if key < first and waits and state.response[state.calls.row[call], station] < UNREACHABLE:
            first = key
    return first
