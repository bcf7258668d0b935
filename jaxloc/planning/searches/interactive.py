"""Searches that start from a planner's own plan, and leave its pinned stations alone."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from jaxloc.constraints.constraints import Constraints, Mix
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.parallel.threads import run_in_parallel
from jaxloc.planning.constraints import build_fleet_constraints, build_roster_constraints
from jaxloc.planning.scenarios import Scenarios
from jaxloc.planning.searches.searcher import Searcher
from jaxloc.problem.deadline import OutOfTime
from jaxloc.problem.plans import MAX_FLEET, Plan
from jaxloc.replay.replay import Replay
from jaxloc.search.neighbourhoods import one_move
from jaxloc.search.objectives import AllScenarios

_LEAST_MOVES_REPLAYED = 16
_CALLS_REPLAYED = 2_000_000  # over all the moves
_MOVES_BETWEEN_CHECKS = 8  # of the time limit


def build_constraints_from_plan(
    scenarios: Scenarios, plan: Plan, pinned: Collection[str], max_moves: int | None
) -> Constraints:
    """Build constraints of the plan's size. A limit that it already breaks may not get worse."""
    stations = scenarios.log.stations
    on_duty = plan.on_duty
    if stations.minimum is not None:
        stations = replace(stations, minimum=np.minimum(stations.minimum, on_duty.min(1)))
    if stations.capacity is not None:
        stations = replace(stations, capacity=np.maximum(stations.capacity, on_duty.max(1)))

    if scenarios.log.shifts:
        constraints = build_roster_constraints(scenarios, plan.unit_hours, stations=stations)
        assert constraints.staffing
        needed = np.minimum(constraints.staffing.needed, on_duty.sum(0))
        constraints = replace(constraints, staffing=replace(constraints.staffing, needed=needed))
        if plan.slots.kinds:
            mix = Mix(np.full(plan.slots.n_kinds, MAX_FLEET), plan.hours_by_kind)
            constraints = replace(constraints, mix=mix)
    else:
        constraints = build_fleet_constraints(replace(scenarios.log, stations=stations), plan.size)
    is_pinned = plan.slots.are_at(pinned)
    constraints = replace(
        constraints,
        minimum=np.where(is_pinned, plan.counts, constraints.minimum),
        capacity=np.where(is_pinned, plan.counts, constraints.capacity),
    )
    return constraints.limit_moves(plan, max_moves)


def find_best_single_move(searcher: Searcher, constraints: Constraints, now: Replay) -> Plan | None:
    """Find the move that gains most on the calls of `now`, or None if no move helps.

    The kernel scores every move, but only under the paper's rules and one draw of the response
    noise. So the best of them are then replayed in the same way as the reported figures.
    """

    def check_time() -> None:
        if searcher.deadline.seconds_left <= 0:
            raise OutOfTime

    moves = one_move(now.plan.counts, constraints)
    if not len(moves):
        return None
    evaluator = Evaluator(now.instance, between_launches=check_time)
    quotas = searcher.restrict(constraints, now.plan).quotas
    objective = AllScenarios(evaluator, np.ones(now.instance.n_scenarios), quotas=quotas)
    count = _LEAST_MOVES_REPLAYED
    if not searcher.scenarios.kernel_counts_are_exact:
        count = max(count, _CALLS_REPLAYED // now.instance.n_calls)
    best_moves = objective.best({0: moves}, count)[0].position

    best = now
    for first in range(0, len(best_moves), _MOVES_BETWEEN_CHECKS):
        check_time()
        rows = moves[best_moves[first : first + _MOVES_BETWEEN_CHECKS]].astype(np.int64)
        plans = [searcher.with_posts(Plan(constraints.slots, row), like=now.plan) for row in rows]
        replays = [now.with_plan(plan) for plan in plans]
        run_in_parallel(Replay.run, replays)
        best = max([best, *replays], key=searcher.rank)
    return None if best is now else constraints.verify(best.plan)
