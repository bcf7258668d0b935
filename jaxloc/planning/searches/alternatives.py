"""Finds other plans that, on the logged days, are statistically as good as the best."""

import numpy as np

from jaxloc.analysis.changes import measure_gain
from jaxloc.analysis.intervals import ratio_interval
from jaxloc.constraints.constraints import Constraints
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.methods import Method
from jaxloc.planning.searches.searcher import Searcher, survives_ctrl_c
from jaxloc.problem.arrays import Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.moves import Moves
from jaxloc.problem.plans import Plan
from jaxloc.replay.replay import Replay
from jaxloc.search.estimates import estimate_gains, find_neighbours
from jaxloc.search.guided import NARROW
from jaxloc.search.neighbourhoods import one_move, pair_moves
from jaxloc.search.objectives import AllScenarios, measure_shortfall

_CANDIDATES = 48  # from each neighbourhood
_CALLS_TO_RANK_ON = 60_000
_MOST_TESTED = 6  # for each that is listed, since a test is slow
_MOST_SINGLES = 2048


@survives_ctrl_c
def find_alternatives(
    searcher: Searcher, constraints: Constraints, method: Method, best: Replay, count: int
) -> list[Replay] | None:
    """Find plans that differ as much as possible from the best plan and from each other.

    Each one's paired 95% interval against the best plan includes zero, both on the training days
    and on the reported period. The result is None if no search was made.
    """
    if not count or searcher.interrupted:
        return None
    scenarios = searcher.scenarios
    if scenarios.train.instance.n_scenarios < 2:
        return []
    with searcher.provenance.timing("analysis"):
        pool = _Pool(
            best.plan,
            searcher.restrict(constraints, best.plan),
            scenarios.for_search(method).instance,
            scenarios.train.instance,
        )
        trained = Replay(scenarios.train, best.plan)
        shortfall = searcher.measure_shortfall(best.plan)
        chosen = [best]
        while len(chosen) <= count:
            pool.add_neighbours_of(chosen[-1].plan)
            for unranked in pool.farthest_from([each.plan for each in chosen]):
                plan = searcher.with_posts(constraints.verify(unranked), like=best.plan)
                other = best.with_plan(plan)
                is_as_good = measure_gain(best, other).may_be_chance and _is_tied(trained, plan)
                if is_as_good and searcher.measure_shortfall(plan) <= shortfall:
                    chosen.append(other)
                    break
                pool.reject(plan)
            else:
                break
    return chosen[1:]


def _is_tied(best: Replay, plan: Plan) -> bool:
    """Check for a tie under the real dispatch policy. The pool checked only with the kernels."""
    return best.log.policy.kernel_is_exact or measure_gain(best, best.with_plan(plan)).may_be_chance


class _Pool:
    """Candidate plans that are statistically tied with the best on the training days."""

    def __init__(
        self, best: Plan, constraints: Constraints, searched: Instance, logged: Instance
    ) -> None:
        self._constraints = constraints
        sample = (searched.starts[:-1] < _CALLS_TO_RANK_ON).astype(float)
        self._objective = AllScenarios(Evaluator(searched), sample, np.random.default_rng(0))
        self._neighbours = find_neighbours(searched)
        self._evaluator = Evaluator(logged)
        self._best_by_day = self._evaluator.values(best.counts[None])[0]
        self._most_by_day = logged.lengths * logged.call_weights().max() * logged.greatest_reward
        self._plans: list[Ints] = []
        self._rejected: set[bytes] = set()

    def add_neighbours_of(self, plan: Plan) -> None:
        singles = one_move(plan.counts, self._constraints)
        if len(singles) > _MOST_SINGLES:
            singles = estimate_gains(
                singles,
                self._objective,
                self._neighbours,
                self._constraints.capacity,
                NARROW.singles,
            ).singles
        singles = self._keep_best(singles)
        doubles = self._keep_best(pair_moves(singles, self._constraints))
        plans = np.concatenate([singles[:], doubles[:]]).astype(np.int64)
        if quotas := self._constraints.quotas:
            shortfalls = measure_shortfall(np.vstack([plan.counts, plans]), quotas)
            plans = plans[shortfalls[1:] <= shortfalls[0]]
        for counts, by_day in zip(plans, self._evaluator.values(plans), strict=True):
            ends = ratio_interval(by_day - self._best_by_day, self._most_by_day, least=-1)
            if ends and ends[0] <= 0 <= ends[1]:
                self._plans.append(counts)

    def farthest_from(self, chosen: list[Plan]) -> list[Plan]:
        def distance(counts: Ints) -> int:
            return min(np.abs(counts - plan.counts).sum() for plan in chosen)

        open_ = [each for each in self._plans if each.tobytes() not in self._rejected]
        farthest = sorted(filter(distance, open_), key=distance, reverse=True)
        return [Plan(self._constraints.slots, counts) for counts in farthest[:_MOST_TESTED]]

    def reject(self, plan: Plan) -> None:
        self._rejected.add(plan.counts.tobytes())

    def _keep_best(self, moves: Moves) -> Moves:
        return moves.take(self._objective.best({0: moves}, _CANDIDATES)[0].position)
