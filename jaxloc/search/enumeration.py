"""Every allowed plan of one fleet, by number, without listing them."""

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.problem.arrays import Ints
from jaxloc.problem.moves import Batch

_MOST = 2**62


def every_plan(constraints: Constraints, stand_in: Ints) -> Batch:
    """A batch with all the allowed plans, and no others. A length of 2**62 means "that or more".

    The allowed plan `stand_in` takes the place of each that breaks a rule.
    """
    if constraints.max_moves is not None:
        return _OnlyAllowed(_NearToday(constraints), constraints, stand_in)
    placements = _Placements(constraints.fleet, constraints.minimum, constraints.capacity)
    return (
        placements
        if constraints.allow_any_move
        else _OnlyAllowed(placements, constraints, stand_in)
    )


class _OnlyAllowed:
    def __init__(self, plans: Batch, constraints: Constraints, stand_in: Ints) -> None:
        self._plans = plans
        self._constraints = constraints
        self._stand_in = stand_in

    def __len__(self) -> int:
        return len(self._plans)

    def __getitem__(self, which: slice | Ints, /) -> Ints:
        plans = self._plans[which]
        allowed = self._constraints.allows(plans)
        return np.where(allowed[:, None], plans, self._stand_in).astype(np.int16)


class _NearToday:
    """Every way to take as many ambulances from today's plan as may be, and to place them again.

    Putting one back where it was makes a move fewer, so all nearer plans are among them, some
    several times.
    """

    def __init__(self, constraints: Constraints) -> None:
        assert constraints.current and constraints.most_taken is not None
        self._today = today = constraints.current.counts
        none = np.zeros_like(today)
        spare = (today - constraints.minimum).clip(0)
        room = constraints.capacity - today + spare
        taken = min(constraints.most_taken, int(spare.sum()))
        placed = constraints.fleet - constraints.current.ambulances + taken
        self._taken = _Placements(taken, none, spare.clip(0, taken))
        self._placed = _Placements(placed, none, room.clip(0, placed))

    def __len__(self) -> int:
        return min(len(self._taken) * len(self._placed), _MOST)

    def __getitem__(self, which: slice | Ints, /) -> Ints:
        placed, taken = np.divmod(_numbers(which, len(self)), len(self._taken))
        return self._today - self._taken[taken] + self._placed[placed]


class _Placements:
    """Every way to place so many ambulances. Those that leave the first stations empty lead."""

    def __init__(self, ambulances: int, minimum: Ints, capacity: Ints) -> None:
        self._minimum = minimum
        self._ways = _ways(ambulances - int(minimum.sum()), capacity - minimum)
        self._narrow = np.uint8 if ambulances < 256 else np.int16

    def __len__(self) -> int:
        return int(self._ways[0, -1])

    def __getitem__(self, which: slice | Ints, /) -> Ints:
        number = _numbers(which, len(self))
        columns = np.repeat(self._minimum.astype(self._narrow)[:, None], len(number), axis=1)
        each = np.arange(len(number))
        station = np.zeros(len(number), np.int64)
        for left in range(self._ways.shape[1] - 1, 0, -1):
            # The next ambulance goes to the last station that still leaves enough plans.
            ways = self._ways[:, left]
            station = np.maximum(station, np.searchsorted(-ways, -number) - 1)
            number = number - ways[station + 1]
            columns[station, each] += 1
        return columns.T


def _numbers(which: slice | Ints, length: int) -> Ints:
    return np.arange(*which.indices(length)) if isinstance(which, slice) else which


def _ways(spare: int, room: Ints) -> Ints:
    """[j, n]: the ways to place n more ambulances at station j and the later ones."""
    ways = np.zeros((len(room) + 1, spare + 1), np.int64)
    ways[-1, 0] = 1
    for station in reversed(range(len(room))):
        running = ways[station + 1].astype(object).cumsum()
        too_many = np.concatenate([np.zeros(room[station] + 1, object), running])[: spare + 1]
        ways[station] = np.minimum(running - too_many, _MOST)
    return ways
