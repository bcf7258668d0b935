"""Numbers every allowed plan of a fixed fleet, so that plans can be built on demand."""

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.problem.arrays import Ints
from jaxloc.problem.moves import Batch

_MAX_PLANS = 2**62


def list_all_plans(constraints: Constraints, substitute: Ints) -> Batch:
    """Return a batch of all the allowed plans. A length of 2**62 means "that many or more".

    Any plan that would violate a constraint is replaced by the allowed plan `substitute`.
    """
    if constraints.max_moves is not None:
        return _OnlyAllowed(_NearToday(constraints), constraints, substitute)
    placements = _Placements(constraints.fleet, constraints.minimum, constraints.capacity)
    return (
        placements
        if constraints.allows_any_move
        else _OnlyAllowed(placements, constraints, substitute)
    )


class _OnlyAllowed:
    def __init__(self, plans: Batch, constraints: Constraints, substitute: Ints) -> None:
        self._plans = plans
        self._constraints = constraints
        self._substitute = substitute

    def __len__(self) -> int:
        return len(self._plans)

    def __getitem__(self, which: slice | Ints, /) -> Ints:
        plans = self._plans[which]
        allowed = self._constraints.allows(plans)
        return np.where(allowed[:, None], plans, self._substitute).astype(np.int16)


class _NearToday:
    """Every way to take the most ambulances allowed from today's plan, and place them again.

    Putting one back where it was saves a move, so this includes all nearer plans too, some of them
    several times.
    """

    def __init__(self, constraints: Constraints) -> None:
        assert constraints.current and constraints.max_taken is not None
        self._today = today = constraints.current.counts
        none = np.zeros_like(today)
        spare = (today - constraints.minimum).clip(0)
        room = constraints.capacity - today + spare
        taken = min(constraints.max_taken, int(spare.sum()))
        placed = constraints.fleet - constraints.current.ambulances + taken
        self._taken = _Placements(taken, none, spare.clip(0, taken))
        self._placed = _Placements(placed, none, room.clip(0, placed))

    def __len__(self) -> int:
        return min(len(self._taken) * len(self._placed), _MAX_PLANS)

    def __getitem__(self, which: slice | Ints, /) -> Ints:
        placed, taken = np.divmod(_as_indices(which, len(self)), len(self._taken))
        return self._today - self._taken[taken] + self._placed[placed]


class _Placements:
    """Every way to place some ambulances. Plans that leave the first stations empty come first."""

    def __init__(self, ambulances: int, minimum: Ints, capacity: Ints) -> None:
        self._minimum = minimum
        self._counts = _count_placements(ambulances - int(minimum.sum()), capacity - minimum)
        self._narrow = np.uint8 if ambulances < 256 else np.int16

    def __len__(self) -> int:
        return int(self._counts[0, -1])

    def __getitem__(self, which: slice | Ints, /) -> Ints:
        number = _as_indices(which, len(self))
        columns = np.repeat(self._minimum.astype(self._narrow)[:, None], len(number), axis=1)
        each = np.arange(len(number))
        station = np.zeros(len(number), np.int64)
        for left in range(self._counts.shape[1] - 1, 0, -1):
            # The next ambulance goes to the last station that still leaves enough plans.
            ways = self._counts[:, left]
            station = np.maximum(station, np.searchsorted(-ways, -number) - 1)
            number = number - ways[station + 1]
            columns[station, each] += 1
        return columns.T


def _as_indices(which: slice | Ints, length: int) -> Ints:
    return np.arange(*which.indices(length)) if isinstance(which, slice) else which


def _count_placements(spare: int, room: Ints) -> Ints:
    """Count the ways [j, n] to place n more ambulances at station j and the later stations."""
    ways = np.zeros((len(room) + 1, spare + 1), np.int64)
    ways[-1, 0] = 1
    for station in reversed(range(len(room))):
        running = ways[station + 1].astype(object).cumsum()
        too_many = np.concatenate([np.zeros(room[station] + 1, object), running])[: spare + 1]
        ways[station] = np.minimum(running - too_many, _MAX_PLANS)
    return ways
