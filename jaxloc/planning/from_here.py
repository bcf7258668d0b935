"""Searches that begin at a planner's own plan, and leave its pinned stations alone."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from jaxloc.analysis.replays import Replay
from jaxloc.planning.days import Days
from jaxloc.planning.requests import fleet_rules, roster_rules
from jaxloc.planning.searcher import Searcher
from jaxloc.problem.deadline import OutOfTime
from jaxloc.problem.plans import Plan
from jaxloc.replay.evaluator import Evaluator
from jaxloc.rules.rules import Rules
from jaxloc.search.neighbourhoods import one_move
from jaxloc.search.objectives import AllScenarios

_MOVES_REPLAYED = 16


def rules_from(days: Days, plan: Plan, pinned: Collection[str], max_moves: int | None) -> Rules:
    """For its own size. A limit that the plan breaks already may not be broken any further."""
    stations = days.log.stations
    on_duty = plan.on_duty
    if stations.minimum is not None:
        stations = replace(stations, minimum=np.minimum(stations.minimum, on_duty.min(1)))
    if stations.capacity is not None:
        stations = replace(stations, capacity=np.maximum(stations.capacity, on_duty.max(1)))

    if days.log.shifts:
        rules = roster_rules(days, plan.unit_hours, stations=stations)
        assert rules.staffing
        needed = np.minimum(rules.staffing.needed, on_duty.sum(0))
        rules = replace(rules, staffing=replace(rules.staffing, needed=needed))
    else:
        rules = fleet_rules(replace(days.log, stations=stations), plan.fleet)
    is_pinned = plan.berths.are_at(pinned)
    rules = replace(
        rules,
        minimum=np.where(is_pinned, plan.counts, rules.minimum),
        capacity=np.where(is_pinned, plan.counts, rules.capacity),
    )
    return rules.from_today(plan, max_moves)


def best_single_move(searcher: Searcher, rules: Rules, now: Replay) -> Plan | None:
    """On the calls of `now`, or None if no move helps there.

    The kernel scores every move. It keeps the paper's rules and one draw of a model's luck, so the
    best few are then replayed as the figures are.
    """

    def check_time() -> None:
        if searcher.deadline.seconds_left <= 0:
            raise OutOfTime

    moves = one_move(now.plan.counts, rules)
    if not len(moves):
        return None
    evaluator = Evaluator(now.instance, between_launches=check_time)
    objective = AllScenarios(evaluator, np.ones(now.instance.n_scenarios))
    leaders = objective.best({0: moves}, _MOVES_REPLAYED)[0].position

    best = now
    for counts in moves[leaders]:
        check_time()
        plan = Plan(rules.berths, counts.astype(np.int64))
        other = now.of(searcher.with_posts(plan, searcher.days.train))
        if other.weighted_share > best.weighted_share:
            best = other
    return None if best is now else best.plan
