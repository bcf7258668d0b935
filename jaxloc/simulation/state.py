"""The event loop's state, and the steps that start and stop an ambulance's drive."""

from typing import Any, NamedTuple

import numpy as np

from jaxloc.problem.arrays import Bools, Floats, Ints
from jaxloc.simulation.positions import DriveModel, Position, on_the_way, read_position, step
from jaxloc.simulation.queue import Queue

NOBODY = -1
NEVER = 2**62
DOES_NOT_WAIT = -1  # in place of an urgency

AMBULANCE = np.dtype(
    [
        ("base", np.int64),  # its own station, among the staffed ones
        ("shift", np.int64),
        ("station", np.int64),  # where it is, or is heading
        ("free_at", np.int64),
        ("there_at", np.int64),  # Between those two moments it is on the road,
        ("origin", np.float64, 3),  # from this position,
        ("drive_of", np.int64),  # and the drive is counted under this call.
        ("last_call", np.int64),
        ("home_at", np.int64),  # from that call, if it went straight home
        ("needs_a_post", np.int64),
    ]
)
_COLUMNS = "station response wait turnaround away shift on_the_road driving move_ups"
DISPATCH = np.dtype([(name, np.int64) for name in _COLUMNS.split()])


class Calls(NamedTuple):
    """The calls, with one entry for each in every array."""

    arrival: Ints
    time_of_week: Ints  # seconds since Monday 00:00 local time
    opens: Bools  # whether it starts a scenario, and so finds all ambulances free
    urgency: Ints
    stay: Ints  # from the arrival at the scene to the clearing
    row: Ints  # of `State.response` and `State.back`
    scene: Floats  # positions; left out unless ambulances are free on the road
    clearing: Floats


class Posts(NamedTuple):
    """The ranked posts. If there are none, there are no move-ups."""

    rank: Ints  # [station, nth]: of each of its posts, from the highest; then NEVER
    longest_move: int
    held: Ints  # [station]: scratch space for counting the posts that are held


class State(NamedTuple):
    """Everything that the loop reads. It writes to the last fields."""

    calls: Calls
    response: Ints  # [row, station]
    cost: Ints  # [row, station], as in `DispatchOrder`
    back: Ints  # [row, station]: from the clearing to the station
    edges: Ints  # as in `Shifts`, and then the end of the week
    masks: Ints
    free_on_the_road: bool
    driving: DriveModel
    posts: Posts
    queue: Queue
    fleet: np.ndarray  # of AMBULANCE
    done: np.ndarray  # [call], of DISPATCH


@step
def is_ready(ambulance: Any, now: int, on_duty: int) -> bool:
    return (ambulance.free_at <= now) & ((on_duty >> ambulance.shift) & 1 == 1)


@step
def position_of(state: Any, ambulance: Any, now: int) -> Position:
    """Return the position of a free ambulance."""
    if ambulance.there_at <= now:
        return read_position(state.driving.stations[ambulance.station])
    done = (now - ambulance.free_at) / (ambulance.there_at - ambulance.free_at)
    return on_the_way(state.driving, read_position(ambulance.origin), ambulance.station, done)


@step
def stop_driving(state: Any, ambulance: Any, now: int) -> None:
    if ambulance.there_at > now:
        state.done[ambulance.drive_of].driving -= ambulance.there_at - now
        ambulance.there_at = now


@step
def set_out(
    state: Any, ambulance: Any, origin: Position, start: int, seconds: int, call: int
) -> None:
    """Start an ambulance towards its station. It can be dispatched on the way."""
    ambulance.origin[0], ambulance.origin[1], ambulance.origin[2] = origin
    ambulance.free_at = start
    ambulance.there_at = start + seconds
    ambulance.drive_of = call
    state.done[call].driving += seconds
