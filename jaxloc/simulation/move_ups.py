"""The two rules of move-ups, as steps of the compiled loop.

A free ambulance holds a post of the station that it is at or heading for, and a station's posts are
held from its highest down. So only the number of such ambulances at each station matters.
"""

from typing import Any

from jaxloc.problem.travel import UNREACHABLE
from jaxloc.simulation.positions import read_position, seconds_between, step
from jaxloc.simulation.state import NEVER, NOBODY, is_ready, position_of, set_out, stop_driving


@step
def take_posts(state: Any, now: int, on_duty: int, last_call: int) -> None:
    """Send each ambulance that has cleared, or come on duty, to the highest vacant post."""
    for ambulance in state.fleet:
        if ambulance.needs_a_post and is_ready(ambulance, now, on_duty):
            station, _ = _find_highest_vacant(state, now, on_duty)
            ambulance.needs_a_post = False
            if station != NOBODY:
                seconds = _seconds_to(state, ambulance, station, now)
                if seconds < UNREACHABLE:
                    _head_for(state, ambulance, station, now, seconds, last_call)


@step
def move_up(state: Any, call: int, now: int, on_duty: int) -> None:
    """Fill the highest vacant post from the lowest post below it that is near enough."""
    posts = state.posts
    station, vacant_rank = _find_highest_vacant(state, now, on_duty)
    chosen = NOBODY
    lowest = vacant_rank + 1
    shortest = UNREACHABLE
    for number in range(len(state.fleet)):
        ambulance = state.fleet[number]
        if not _holds_a_post(ambulance, now, on_duty):
            continue
        rank = posts.rank[ambulance.station, posts.held[ambulance.station] - 1]
        if rank < lowest:
            continue
        seconds = _seconds_to(state, ambulance, station, now)
        if seconds <= posts.longest_move and (rank > lowest or seconds < shortest):
            chosen = number
            lowest = rank
            shortest = seconds
    if chosen != NOBODY:
        _head_for(state, state.fleet[chosen], station, now, shortest, call)
        state.done[call].move_ups += 1


@step
def _holds_a_post(ambulance: Any, now: int, on_duty: int) -> bool:
    return is_ready(ambulance, now, on_duty) & (ambulance.needs_a_post == 0)


@step
def _find_highest_vacant(state: Any, now: int, on_duty: int) -> tuple[int, int]:
    """Return the highest vacant post's station and rank, and update the counts in `held`."""
    posts = state.posts
    for station in range(len(posts.held)):
        posts.held[station] = 0
    for ambulance in state.fleet:
        posts.held[ambulance.station] += _holds_a_post(ambulance, now, on_duty)
    vacant = NOBODY
    highest = NEVER
    for station in range(len(posts.held)):
        rank = posts.rank[station, posts.held[station]]
        if rank < highest:
            vacant = station
            highest = rank
    return vacant, highest


@step
def _seconds_to(state: Any, ambulance: Any, station: int, now: int) -> int:
    goal = read_position(state.driving.stations[station])
    if ambulance.station == station and ambulance.there_at <= now:
        return 0
    return seconds_between(state.driving, position_of(state, ambulance, now), goal)


@step
def _head_for(state: Any, ambulance: Any, station: int, now: int, seconds: int, call: int) -> None:
    origin = position_of(state, ambulance, now)
    stop_driving(state, ambulance, now)
    ambulance.station = station
    set_out(state, ambulance, origin, now, seconds, call)
