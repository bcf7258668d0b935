"""Other plans that the logged days cannot tell from the best."""

from collections.abc import Callable, Iterator

import numpy as np

from jaxloc.analysis.intervals import interval
from jaxloc.problem.arrays import Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Rules
from jaxloc.replay.evaluator import Evaluator
from jaxloc.search import guided
from jaxloc.search.neighbourhoods import one_move, paired
from jaxloc.search.objectives import AllScenarios, shortfall

_CANDIDATES = 48  # from each neighbourhood
_CALLS_TO_RANK_ON = 60_000
_MOST_TESTED = 6
_MOST_SINGLES = 2048


def alternatives(
    best: Ints, rules: Rules, searched: Instance, logged: Instance, passes: Callable[[Ints], bool]
) -> Iterator[Ints]:
    """Plans, each as far as can be from the best and the ones before it.

    They come from among the best-scoring neighbours on the searched scenarios, and their paired
    95% interval against the best plan, over the logged days, holds zero. `passes` is a last test,
    which is slow.
    """
    if logged.n_scenarios < 2:
        return
    sample = (searched.starts[:-1] < _CALLS_TO_RANK_ON).astype(float)
    objective, judge = AllScenarios(Evaluator(searched), sample), Evaluator(logged)
    best_by_day = judge.values(best[None])[0]
    near_by = guided.neighbours(searched)
    heaviest = logged.call_worth().max()
    chosen, pool = [best], np.zeros((0, len(best)), np.int64)
    rejected: list[Ints] = []
    while True:
        singles = one_move(chosen[-1], rules)
        if len(singles) > _MOST_SINGLES:
            singles = guided.promising(singles, objective, near_by).singles
        singles = singles.take(objective.best({0: singles}, _CANDIDATES)[0].position)
        doubles = paired(singles, rules)
        doubles = doubles.take(objective.best({0: doubles}, _CANDIDATES)[0].position)
        near = np.concatenate([singles[:], doubles[:]]).astype(np.int64)
        ends = [
            interval(days - best_by_day, logged.lengths * heaviest, -1)
            for days in judge.values(near)
        ]
        alike = [e is not None and e[0] <= 0 <= e[1] for e in ends]
        near = near[np.array(alike, bool)]
        pool = np.concatenate(
            [pool, near[shortfall(near, rules.floors) == 0] if rules.floors else near]
        )
        for plan in rejected:
            pool = pool[(pool != plan).any(1)]
        distance = np.min([np.abs(pool - plan).sum(1) for plan in chosen], axis=0)
        farthest = np.argsort(-distance, kind="stable")[: np.count_nonzero(distance)]
        for at in farthest[:_MOST_TESTED]:
            if passes(pool[at]):
                chosen.append(pool[at])
                break
            rejected.append(pool[at])
        else:
            return
        yield chosen[-1]
