"""The linear form in which every constraint on a plan's counts is written.

Each row of a constraint is a weighted sum of the counts, with a lower and an upper limit. The rows
may miss their limits by a total of `leeway`:

    constraint               rows               least     most      leeway
    a fleet of 20            all ambulances     20        20
    at most 3 moves          each slot's        today's             3
    at most 2 of some sites  each such site's             0         2, and a site counts once

Searches call `violation` or `violation_after`, and `programs/highs.py` hands the rows to HiGHS.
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
    coefficients: sparse.csc_array  # [row, slot], never negative
    least: Floats  # [row]
    most: Floats
    leeway: int = 0
    counts_once: bool = False  # if so, a row misses by at most 1, however far outside it is

    @classmethod
    def of(
        cls,
        name: str,
        coefficients: Any,
        least: ArrayLike = -np.inf,
        most: ArrayLike = np.inf,
        leeway: int = 0,
        counts_once: bool = False,
    ) -> "Constraint":
        matrix = sparse.csc_array(coefficients, dtype=float)
        count = matrix.shape[0]
        least = np.broadcast_to(least, count).astype(float)
        most = np.broadcast_to(most, count).astype(float)
        return cls(name, matrix, least, most, leeway, counts_once)

    def drop_lower_limits(self) -> "Constraint":
        """Drop the lower limits, to check a plan that is still being filled."""
        return replace(self, least=np.full(len(self.least), -np.inf))

    def violation(self, plans: Ints) -> Floats:
        """Return how far plans [slot] or [plan, slot] miss the limits, beyond the leeway."""
        sums = (self.coefficients @ plans.T).T
        return self._subtract_leeway(_measure_miss(sums, self.least, self.most, self._cap).sum(-1))

    def violation_after(self, moves: Moves) -> Floats:
        """Return the `violation` after each move, without building the plans."""
        before = self.coefficients @ moves.plan
        if len(before) == 1:  # That is all that most runs have, and it needs no compiling.
            amount = np.append(self.coefficients.toarray(), 0)  # The last is for NONE.
            sums = before + amount[moves.targets.T].sum(0) - amount[moves.sources.T].sum(0)
            return self._subtract_leeway(_measure_miss(sums, self.least, self.most, self._cap))
        columns = (self.coefficients.indptr, self.coefficients.indices, self.coefficients.data)
        ends = tuple(np.ascontiguousarray(end, np.int64) for end in (moves.sources, moves.targets))
        change = _measure_change(columns, before, (self.least, self.most, self._cap), ends)
        return self._subtract_leeway(
            _measure_miss(before, self.least, self.most, self._cap).sum() + change
        )

    @property
    def _cap(self) -> float:
        return 1.0 if self.counts_once else np.inf

    def _subtract_leeway(self, missed: Floats) -> Floats:
        return np.where(missed > self.leeway + _ROUNDING, missed - self.leeway, 0.0)


def _measure_miss(total: Any, least: Any, most: Any, cap: float) -> Any:
    outside = np.maximum(least - total, total - most)
    return np.minimum(np.maximum(outside, 0.0), cap)


_measure_one_miss = numba.njit(_measure_miss, inline="always")


@compiled
def _measure_change(columns: Any, before: Floats, limits: Any, ends: Any) -> Floats:
    first_entry, row_of, amount = columns
    least, most, cap = limits
    sources, targets = ends
    sums = before.copy()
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
                    row = row_of[entry]
                    change[move] -= _measure_one_miss(sums[row], least[row], most[row], cap)
                    sums[row] += sign * amount[entry]
                    change[move] += _measure_one_miss(sums[row], least[row], most[row], cap)
                    touched[n_touched] = row
                    n_touched += 1
        for at in range(n_touched):
            sums[touched[at]] = before[touched[at]]
    return change
