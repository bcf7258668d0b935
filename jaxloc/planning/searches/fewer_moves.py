"""With `--max-moves`, finds the best plan for each smaller number of moves too."""

import math
from contextlib import suppress

from jaxloc.constraints.constraints import Constraints
from jaxloc.methods import VNS, Method
from jaxloc.planning.searches.searcher import EvaluatedPlan, Searcher, survives_ctrl_c
from jaxloc.planning.searches.targets import LossTooGreat
from jaxloc.problem.plans import Plan
from jaxloc.programs.highs import Infeasible

_EFFORT = 0.3  # of the main search's, under the service's own rules


@survives_ctrl_c
def find_with_fewer_moves(
    searcher: Searcher,
    constraints: Constraints,
    method: Method,
    best: EvaluatedPlan,
    lp_bound: bool,
) -> tuple[EvaluatedPlan, dict[int, Plan]]:
    """Return the best plan found, and a plan for each number of moves.

    Each search starts from the plan of the one before.
    """
    today = constraints.current
    assert today and constraints.max_moves
    fewest = constraints.fewest_moves()
    if math.isclose(today.unit_hours, constraints.unit_hours):
        fewest = max(1, fewest)  # No move at all is today's plan.
    most = min(constraints.max_moves, today.ambulances - constraints.removals)

    made = constraints.moves_to(best.plan)
    found: dict[int, EvaluatedPlan] = {}
    start = None
    ctrl_c = searcher.deadline.ctrl_c  # To restart would lose the finished searches.
    for moves in range(fewest, made):
        if searcher.interrupted:
            break
        fewer = constraints.limit_moves(today, moves)
        label = f"At most {moves} moved"
        # So few moves may be unable to meet the other constraints.
        with ctrl_c.catch(), suppress(Infeasible, LossTooGreat):
            fraction = 1 / (made - moves)
            found[moves] = searcher.find(
                fewer, method, label, fraction=fraction, start=start, effort=_EFFORT
            )
            start = found[moves].plan

    best_overall = max([best, *found.values()], key=lambda each: each.objective)
    if best_overall is not best and isinstance(method, VNS):
        # Fewer moves did better, so the main search missed something.
        with ctrl_c.catch():
            best = searcher.find(constraints, method, start=best_overall.plan, lp_bound=lp_bound)

    plans = {moves: each.plan for moves, each in found.items()}
    for moves in range(max(fewest, constraints.moves_to(best.plan)), most + 1):
        plans[moves] = best.plan
    return best, plans
