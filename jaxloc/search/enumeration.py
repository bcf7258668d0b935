"""Every allowed plan, by number, without listing them."""

import numpy as np

from jaxloc.problem.arrays import Ints
from jaxloc.problem.plans import Rules
from jaxloc.search.greedy import greedy_plan

_MOST = 2**62


def every_plan(rules: Rules) -> "AllPlans | NearbyPlans":
    """A batch with all the allowed plans. A length of 2**62 stands for "that or more"."""
    return AllPlans(rules) if rules.most_taken is None else NearbyPlans(rules)


class NearbyPlans:
    """Every way to take as many ambulances from today's plan as may be, and to place them again.

    Putting one back where it was makes a move fewer, so all nearer plans are among them, some
    several times. Today's nearest allowed plan stands in for those that break a station's limits.
    """

    def __init__(self, rules: Rules) -> None:
        assert rules.current is not None and rules.most_taken is not None
        self._rules, self._current, none = rules, rules.current, np.zeros_like(rules.minimum)
        spare = (rules.current - rules.minimum).clip(0)
        taken = min(rules.most_taken, int(spare.sum()))
        placed = rules.fleet - int(rules.current.sum()) + taken
        self._taken = AllPlans(Rules(taken, none, spare.clip(0, taken)))
        self._placed = AllPlans(
            Rules(placed, none, (rules.capacity - rules.current + spare).clip(0, placed))
        )
        self._stand_in = greedy_plan(
            np.zeros((1, len(none))), np.ones(1), 0.5, rules, rules.current
        )

    def __len__(self) -> int:
        return min(len(self._taken) * len(self._placed), _MOST)

    def __getitem__(self, which: slice | Ints, /) -> Ints:
        placed, taken = np.divmod(_numbers(which, len(self)), len(self._taken))
        plans = self._current - self._taken[taken] + self._placed[placed]
        return np.where(self._rules.allows(plans)[:, None], plans, self._stand_in).astype(np.int16)


class AllPlans:
    """A batch of all plans. Those that leave the first stations empty come first."""

    def __init__(self, rules: Rules) -> None:
        self._minimum, self._ways = rules.minimum, _ways(rules)
        self._narrow = np.uint8 if rules.fleet < 256 else np.int16

    def __len__(self) -> int:
        return int(self._ways[0, -1])

    def __getitem__(self, which: slice | Ints, /) -> Ints:
        number = _numbers(which, len(self))
        columns = np.repeat(self._minimum.astype(self._narrow)[:, None], len(number), axis=1)
        each, station = np.arange(len(number)), np.zeros(len(number), np.int64)
        for left in range(self._ways.shape[1] - 1, 0, -1):
            # The next ambulance goes to the last station that still leaves enough plans.
            ways = self._ways[:, left]
            station = np.maximum(station, np.searchsorted(-ways, -number) - 1)
            number = number - ways[station + 1]
            columns[station, each] += 1
        return columns.T


def _numbers(which: slice | Ints, length: int) -> Ints:
    return np.arange(*which.indices(length)) if isinstance(which, slice) else which


def _ways(rules: Rules) -> Ints:
    """[j, n]: the ways to place n more ambulances at station j and the later ones."""
    spare, room = rules.fleet - int(rules.minimum.sum()), rules.capacity - rules.minimum
    ways = np.zeros((len(room) + 1, spare + 1), np.int64)
    ways[-1, 0] = 1
    for station in reversed(range(len(room))):
        running = ways[station + 1].astype(object).cumsum()
        too_many = np.concatenate([np.zeros(room[station] + 1, object), running])[: spare + 1]
        ways[station] = np.minimum(running - too_many, _MOST)
    return ways
