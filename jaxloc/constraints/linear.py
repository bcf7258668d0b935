"""The one form that every rule on a plan's counts takes.

A rule adds ambulances up into some *tallies*, and gives each a least and a most. Together they may
miss those by the `leeway`:

    rule                     tallies            least     most      leeway
    a fleet of 20            all ambulances     20        20
    at most 3 moves          each slot's       today's             3
    at most 2 of some sites  each such site's             0         2, and a site counts once

The searches ask `breach` or `breach_after`, and `programs/highs.py` turns the form into rows.
"""

from dataclasses import dataclass, replace
from typing import Any

import numba
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from jaxloc.numba_cache import compiled
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.moves import NONE, Moves

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Constraint:
    name: str
    tallies: sparse.csc_array  # [tally, slot]: what an ambulance adds, never below 0
    least: Floats  # [tally]
    most: Floats
    leeway: int = 0
    counts_once: bool = False  # a tally misses by 1, however far outside it is

    @classmethod
    def of(
        cls,
        name: str,
        tallies: Any,
        least: ArrayLike = -np.inf,
        most: ArrayLike = np.inf,
        leeway: int = 0,
        counts_once: bool = False,
    ) -> "Constraint":
        matrix = sparse.csc_array(tallies, dtype=float)
        count = matrix.shape[0]
        least = np.broadcast_to(least, count).astype(float)
        most = np.broadcast_to(most, count).astype(float)
        return cls(name, matrix, least, most, leeway, counts_once)

    def from_above(self) -> "Constraint":
        """With no least, for a plan that is still being filled."""
        return replace(self, least=np.full(len(self.least), -np.inf))

    def breach(self, plans: Ints) -> Floats:
        """For counts [slot] or [plan, slot]: how far beyond the leeway they miss."""
        tallies = (self.tallies @ plans.T).T
        return self._beyond_leeway(_miss(tallies, self.least, self.most, self._cap).sum(-1))

    def breach_after(self, moves: Moves) -> Floats:
        """As `breach`, without spelling out the plans."""
        before = self.tallies @ moves.plan
        columns = (self.tallies.indptr, self.tallies.indices, self.tallies.data)
        ends = tuple(np.ascontiguousarray(end, np.int64) for end in (moves.sources, moves.targets))
        change = _change_in_misses(columns, before, (self.least, self.most, self._cap), ends)
        return self._beyond_leeway(_miss(before, self.least, self.most, self._cap).sum() + change)

    @property
    def _cap(self) -> float:
        return 1.0 if self.counts_once else np.inf

    def _beyond_leeway(self, missed: Floats) -> Floats:
        return np.where(missed > self.leeway + _ROUNDING, missed - self.leeway, 0.0)


def _miss(tally: Any, least: Any, most: Any, cap: float) -> Any:
    outside = np.maximum(least - tally, tally - most)
    return np.minimum(np.maximum(outside, 0.0), cap)


_miss_of_one = numba.njit(_miss, inline="always")


@compiled
def _change_in_misses(columns: Any, before: Floats, limits: Any, ends: Any) -> Floats:
    first_entry, tally_of, amount = columns
    least, most, cap = limits
    sources, targets = ends
    tallies = before.copy()
    change = np.zeros(len(sources))
    touched = np.empty(2 * sources.shape[1] * len(before), np.int64)
    for move in range(len(sources)):
        n_touched = 0
        for slots, sign in ((sources, -1.0), (targets, 1.0)):
            for end in range(slots.shape[1]):
                slot = slots[move, end]
                if slot == NONE:
                    continue
                for entry in range(first_entry[slot], first_entry[slot + 1]):
                    tally = tally_of[entry]
                    change[move] -= _miss_of_one(tallies[tally], least[tally], most[tally], cap)
                    tallies[tally] += sign * amount[entry]
                    change[move] += _miss_of_one(tallies[tally], least[tally], most[tally], cap)
                    touched[n_touched] = tally
                    n_touched += 1
        for at in range(n_touched):
            tallies[touched[at]] = before[touched[at]]
    return change
