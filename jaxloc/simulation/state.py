"""The event loop's state, and the steps that start and stop an ambulance's drive.

The state has few arrays, because each one adds to the time that the loop takes to compile.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.simulation.positions import DriveModel, Position, on_the_way, read_position, step
from jaxloc.simulation.queue import Queue

NOBODY = -1
NEVER = 2**62
DOES_NOT_WAIT = -1  # in place of an urgency
UNRANKED = 2**30  # in place of a post's rank

CALL = np.dtype(
    [
        ("arrival", np.int64),
        ("stay", np.int64),  # from the arrival at the scene to the clearing
        ("time_of_week", np.int32),  # seconds since Monday 00:00 local time
        ("on_duty", np.int32),  # a bit for each shift
        ("clocks_change_at", np.int64),  # next, after this call
        ("clocks_change_by", np.int32),
        ("opens", np.int16),  # whether it starts a scenario, and so finds all ambulances free
        ("turns", np.uint16),  # the row of the fleet that settles a tie for this call
        ("urgency", np.int32),
        ("row", np.uint32),  # in `Times`
        ("scene", np.float64, 3),  # positions, which matter only for dispatch from the road
        ("clearing", np.float64, 3),
    ]
)

# The rows of `State.fleet`, which has a column for each ambulance so that a scan is vectorised.
BASE = 0  # its own station
SHIFT = 1
SHIFT_BIT = 2
STATION = 3  # where it is, or is heading
COLUMN = 4  # of that station in `Times`
FREE_AT = 5
THERE_AT = 6  # Between those two moments it is on the road,
DRIVE_OF = 7  # and the drive is counted under this call.
LAST_CALL = 8
HOME_AT = 9  # from that call, if it went straight home
NEEDS_A_POST = 10
RANK = 11  # of the lowest post that is held at its station
SHORTLIST = 12  # not its own: a list of ambulances, which `select_ready` fills
FLEET_ROWS = 13
# Then come two rows for each rule: each ambulance's turn in a tie, and the ambulance of each turn.

_BITS_IN_A_MASK = 64

POST = np.dtype([("station", np.uint32), ("nth", np.uint32)])  # `nth` higher ones are there too
_COLUMNS = "station response wait turnaround away shift on_the_road driving move_ups"
DISPATCH = np.dtype([(name, np.int64) for name in _COLUMNS.split()])


class Times(NamedTuple):
    """Travel times in seconds. Only the stations that have been needed have a column."""

    column: Ints  # [station]
    response: Ints  # [row, column]
    cost: Ints  # [row, column], as in `DispatchOrder`
    back: Ints  # [row, column]: from the clearing to the station


class Posts(NamedTuple):
    """The ranked posts. If there are none, there are no move-ups."""

    ranked: np.ndarray  # of POST
    rank: Ints  # [station, held]: of the lowest post that so many ambulances hold there
    longest_move: int
    held: Ints  # [station], and then one more entry: the shifts for which they were counted


class State(NamedTuple):
    """Everything that the loop reads. It writes to the last five fields."""

    calls: np.ndarray  # of CALL
    times: Times
    edges: Ints  # as in `Shifts`, and then the end of the week
    masks: Ints
    free_on_the_road: bool
    driving: DriveModel
    posts: Posts
    queue: Queue
    fleet: Ints  # [row, ambulance]
    origin: Floats  # [ambulance, 3]: the position at which its drive began
    done: np.ndarray  # [call], of DISPATCH


@step
def is_ready(fleet: Any, ambulance: int, now: int, on_duty: int) -> bool:
    return (fleet[FREE_AT, ambulance] <= now) & (fleet[SHIFT_BIT, ambulance] & on_duty != 0)


@step
def select_ready(fleet: Any, row: int, above: int, now: int, on_duty: int) -> int:
    """List the ready ambulances whose value in `row` is `above` this, and return how many."""
    count = 0
    for first in range(0, fleet.shape[1], _BITS_IN_A_MASK):
        # Few are selected, so it is quicker to mark them in a vectorised loop than to branch.
        mask = np.int64(0)
        for bit in range(min(_BITS_IN_A_MASK, fleet.shape[1] - first)):
            ambulance = np.uint64(first + bit)
            is_above = fleet[row, ambulance] > above
            mask |= np.int64(is_above & is_ready(fleet, ambulance, now, on_duty)) << bit
        while mask:
            fleet[SHORTLIST, count] = first + trailing_zeros(mask)  # type: ignore[call-arg]
            count += 1
            mask &= mask - 1
    return count


@step
def position_of(driving: Any, fleet: Any, origin: Any, ambulance: int, now: int) -> Position:
    """Return the position of a free ambulance."""
    station = fleet[STATION, ambulance]
    start, end = fleet[FREE_AT, ambulance], fleet[THERE_AT, ambulance]
    if end <= now:
        return read_position(driving.stations[station])
    done = (now - start) / (end - start)
    return on_the_way(driving, read_position(origin[ambulance]), station, done)


@step
def set_station(times: Any, fleet: Any, ambulance: int, station: int) -> None:
    fleet[STATION, ambulance] = station
    fleet[COLUMN, ambulance] = times.column[station]


@step
def stop_driving(done: Any, fleet: Any, ambulance: int, now: int) -> None:
    if fleet[THERE_AT, ambulance] > now:
        done[fleet[DRIVE_OF, ambulance]].driving -= fleet[THERE_AT, ambulance] - now
        fleet[THERE_AT, ambulance] = now


@step
def set_out(
    state: Any, ambulance: int, origin: Position, start: int, seconds: int, call: int
) -> None:
    """Start an ambulance towards its station. It can be dispatched on the way."""
    own = state.origin[ambulance]
    own[0], own[1], own[2] = origin
    state.fleet[FREE_AT, ambulance] = start
    state.fleet[THERE_AT, ambulance] = start + seconds
    state.fleet[DRIVE_OF, ambulance] = call
    state.done[call].driving += seconds
