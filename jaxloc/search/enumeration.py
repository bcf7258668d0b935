"""Every allowed plan, by number, without listing them."""

import numpy as np

from jaxloc.problem.arrays import Ints
from jaxloc.problem.plans import Rules

_MOST = 2**62


def count_plans(rules: Rules) -> int:
    """How many plans the rules allow; at most 2**62, which stands for "that or more"."""
    return int(_ways(rules)[0, -1])


class AllPlans:
    """A batch of all plans. Those that leave the first stations empty come first."""

    def __init__(self, rules: Rules) -> None:
        self._minimum, self._ways = rules.minimum, _ways(rules)
        self._narrow = np.uint8 if rules.fleet < 256 else np.int16

    def __len__(self) -> int:
        return int(self._ways[0, -1])

    def __getitem__(self, which: slice | Ints, /) -> Ints:
        number = np.arange(*which.indices(len(self))) if isinstance(which, slice) else which
        columns = np.repeat(self._minimum.astype(self._narrow)[:, None], len(number), axis=1)
        each, station = np.arange(len(number)), np.zeros(len(number), np.int64)
        for left in range(self._ways.shape[1] - 1, 0, -1):
            # The next ambulance goes to the last station that still leaves enough plans.
            ways = self._ways[:, left]
            station = np.maximum(station, np.searchsorted(-ways, -number) - 1)
            number = number - ways[station + 1]
            columns[station, each] += 1
        return columns.T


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
