"""Breaks a covering model's ties in favour of the plan with the most expected coverage.

MCLP, for one, has no use for ambulances once all is covered; HiGHS leaves them anywhere.
"""

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.moves import NONE, Batch, Moves
from jaxloc.programs.covering import Demand
from jaxloc.search.descent import Incumbent, SingleMoves, descend
from jaxloc.search.objectives import Batches, TopPlans, select_top

_BUSY_FRACTION = 0.5
# A score is one whole number that a float holds exactly: the model's value, then the tie-break.
_STEPS_OF_THE_MODEL = 2**28
_STEPS_OF_THE_TIE_BREAK = 2**24


def break_ties(plan: Ints, demand: Demand, value: Floats, constraints: Constraints) -> Ints:
    """Improve a plan by the model's `value` [cell, covering ambulances], then by coverage."""
    incumbent = Incumbent(plan)
    descend({0: plan}, [incumbent], _ModelThenCoverage(demand, value), [[SingleMoves(constraints)]])
    return incumbent.plan


class _ModelThenCoverage:
    def __init__(self, demand: Demand, value: Floats) -> None:
        total = demand.weight.sum() or 1.0
        anyone_free = 1 - _BUSY_FRACTION ** np.arange(value.shape[1])
        self._covers = demand.covers.astype(float)
        self._model = value / total
        self._expected = demand.weight[:, None] * anyone_free / total

    def best(self, batches: Batches, keep: int) -> dict[int, TopPlans]:
        return {number: select_top(self._score(plans), keep) for number, plans in batches.items()}

    def _score(self, plans: Batch) -> Floats:
        first = np.rint(self._sum_values(self._model, plans) * _STEPS_OF_THE_MODEL)
        second = np.rint(self._sum_values(self._expected, plans) * (_STEPS_OF_THE_TIE_BREAK - 1))
        return first * _STEPS_OF_THE_TIE_BREAK + second

    def _sum_values(self, table: Floats, plans: Batch) -> Floats:
        cells = np.arange(len(table))
        assert isinstance(plans, Moves)
        # One product gives all the targets of a source.
        count = self._covers @ plans.plan
        totals = np.full(len(plans), table[cells, count.astype(int)].sum())
        for source in np.unique(plans.sources[plans.sources != NONE]):
            without = (count - self._covers[:, source]).astype(int)
            added = table[cells, without + 1] - table[cells, without]
            by_target = table[cells, without].sum() + added @ self._covers
            own = plans.sources[:, 0] == source
            totals[own] = by_target[plans.targets[own, 0]]
        return totals
