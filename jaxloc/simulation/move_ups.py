"""The two rules of move-ups, as steps of the compiled loop.

A free ambulance holds a post of the station that it is at or heading for, and a station's posts are
held from its highest down. So only the number of such ambulances at each station matters.
"""

from typing import Any

import numpy as np

from jaxloc.problem.travel import UNREACHABLE
from jaxloc.simulation.positions import read_position, seconds_between, step
from jaxloc.simulation.state import (
    NEEDS_A_POST,
    NOBODY,
    RANK,
    SHIFT_BIT,
    SHORTLIST,
    STATION,
    THERE_AT,
    UNRANKED,
    position_of,
    select_ready,
    set_out,
    set_station,
    stop_driving,
)


@step
def count_held(posts: Any, fleet: Any, on_duty: int) -> None:
    """Count the held posts afresh if the shifts have changed. The other steps keep the count."""
    if posts.held[-1] == on_duty:
        return
    for station in range(len(posts.held)):
        posts.held[station] = 0
    for ambulance in range(fleet.shape[1]):
        is_on_duty = fleet[SHIFT_BIT, ambulance] & on_duty != 0
        posts.held[fleet[STATION, ambulance]] += is_on_duty & (fleet[NEEDS_A_POST, ambulance] == 0)
    posts.held[-1] = on_duty


@step
def forget_held(posts: Any) -> None:
    posts.held[-1] = NOBODY


@step
def leave_post(posts: Any, fleet: Any, ambulance: int) -> None:
    posts.held[fleet[STATION, ambulance]] -= 1 - fleet[NEEDS_A_POST, ambulance]
    fleet[NEEDS_A_POST, ambulance] = True


@step
def take_posts(state: Any, now: int, on_duty: int, last_call: int) -> None:
    """Send each ambulance that has cleared, or come on duty, to the highest vacant post."""
    fleet = state.fleet
    for place in range(select_ready(fleet, NEEDS_A_POST, 0, now, on_duty)):
        ambulance = fleet[SHORTLIST, place]
        vacant = _find_highest_vacant(state.posts)
        if vacant != UNRANKED:
            station = state.posts.ranked[vacant].station
            seconds = _seconds_to(state.driving, fleet, state.origin, ambulance, station, now)
            if seconds < UNREACHABLE:
                _head_for(state, ambulance, station, now, seconds, last_call)
        _take_post(state.posts, fleet, ambulance)


@step
def move_up(state: Any, call: int, now: int, on_duty: int) -> None:
    """Fill the highest vacant post from the lowest post below it that is near enough."""
    posts, fleet = state.posts, state.fleet
    vacant = _find_highest_vacant(posts)
    if vacant == UNRANKED:
        return
    for ambulance in range(fleet.shape[1]):
        own = np.uint64(fleet[STATION, ambulance])
        fleet[RANK, ambulance] = posts.rank[own, np.uint64(posts.held[own])]

    station = posts.ranked[vacant].station
    chosen = lowest = NOBODY
    shortest = UNREACHABLE
    for place in range(select_ready(fleet, RANK, vacant, now, on_duty)):
        ambulance = fleet[SHORTLIST, place]
        rank = fleet[RANK, ambulance]
        if rank < lowest or fleet[NEEDS_A_POST, ambulance]:
            continue
        seconds = _seconds_to(state.driving, fleet, state.origin, ambulance, station, now)
        if seconds <= posts.longest_move and (rank > lowest or seconds < shortest):
            chosen, lowest, shortest = ambulance, rank, seconds
    if chosen != NOBODY:
        leave_post(posts, fleet, chosen)
        _head_for(state, chosen, station, now, shortest, call)
        _take_post(posts, fleet, chosen)
        state.done[call].move_ups += 1


@step
def _take_post(posts: Any, fleet: Any, ambulance: int) -> None:
    fleet[NEEDS_A_POST, ambulance] = False
    posts.held[fleet[STATION, ambulance]] += 1


@step
def _find_highest_vacant(posts: Any) -> int:
    for rank in range(len(posts.ranked)):
        if posts.held[posts.ranked[rank].station] <= posts.ranked[rank].nth:
            return rank
    return UNRANKED


@step
def _seconds_to(
    driving: Any, fleet: Any, origin: Any, ambulance: int, station: int, now: int
) -> int:
    if fleet[STATION, ambulance] == station and fleet[THERE_AT, ambulance] <= now:
        return 0
    goal = read_position(driving.stations[station])
    return seconds_between(driving, position_of(driving, fleet, origin, ambulance, now), goal)


@step
def _head_for(state: Any, ambulance: int, station: int, now: int, seconds: int, call: int) -> None:
    fleet = state.fleet
    origin = position_of(state.driving, fleet, state.origin, ambulance, now)
    stop_driving(state.done, fleet, ambulance, now)
    set_station(state.times, fleet, ambulance, station)
    set_out(state, ambulance, origin, now, seconds, call)
