"""What each new site gains, in which order to build them, and where else each would do."""

from dataclasses import replace

import numpy as np

from jaxloc.analysis.changes import measure_gain
from jaxloc.constraints.constraints import Constraints
from jaxloc.planning.searches.searcher import EvaluatedPlan, Searcher, survives_ctrl_c
from jaxloc.planning.sites.search import SiteSearch, build_objective, relocate
from jaxloc.problem.plans import Plan
from jaxloc.replay.replay import Replay
from jaxloc.results.plans import serialise_plan
from jaxloc.results.sites import GAIN_KEPT_IN_AN_AREA, Area, SiteGain, Siting
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.problem import Problem

_EFFORT_OF_A_STEP = 0.2  # of the main search's
_SQUARES_AROUND = 6  # about half of an ambulance's reach


@survives_ctrl_c
def describe_sites(
    searcher: Searcher,
    constraints: Constraints,
    search: SiteSearch,
    without: EvaluatedPlan,
    best: EvaluatedPlan,
) -> Siting:
    """Report each new site's gain, in the order in which to build them.

    `searcher` and `constraints` have the chosen sites among their stations, and `without`
    is the plan with none.
    """
    built = best.plan
    problem = search.problem(search.proposed(built))
    plans = _order_sites(built, without.plan, problem, search)
    objective = build_objective(
        replace(problem, constraints=replace(problem.constraints, quotas=None))
    )
    capacity = searcher.scenarios.log.stations.capacity
    room = np.inf if capacity is None else capacity[: len(search.old_stations)].sum()
    short_of_room = bool(best.plan.fleet > room)

    steps: list[SiteGain] = []
    before = without.replay
    value_before = float(
        objective.scores(without.plan.on(problem.constraints.slots).counts[None])[0]
    )
    for site, plan in plans.items():
        after = best.replay
        if later := list(plans)[len(steps) + 1 :]:
            closed = _close_sites(constraints, later)
            after = _replay_step(searcher, closed, search, plan.on(built.slots), before.plan)
        gained = measure_gain(before, after)
        value = float(objective.scores(plan.counts[None])[0])
        if short_of_room and not steps:
            # Most of its gain is the room that it makes, which any place would.
            value_before = max(value_before, _score_without(site, plan, objective, search))
        may_lose = (1 - GAIN_KEPT_IN_AN_AREA) * max(0.0, value - value_before)
        area = None if search.must_stop() else _find_area(site, built, may_lose, search)
        step = SiteGain(
            station=site,
            **serialise_plan(after.plan),
            share=after.share,
            gain=gained.share,
            interval=gained.interval,
            area=area,
        )
        steps.append(step)
        before = after
        value_before = value
    return Siting(
        asked=search.count,
        candidates=len(search.everywhere),
        plan_without=without.plan.named(),
        share_without=without.replay.share,
        interval=measure_gain(without.replay, best.replay).interval,
        sites=steps,
        cut_short=search.was_cut_short or searcher.interrupted,
        short_of_room=short_of_room,
    )


def _replay_step(
    searcher: Searcher, constraints: Constraints, search: SiteSearch, plan: Plan, before: Plan
) -> Replay:
    """Replay a plan with some of the sites. Like the others, it must suit the service's rules."""
    scenarios = searcher.scenarios
    if scenarios.kernel_counts_are_exact:
        return Replay(scenarios.test or scenarios.train, plan)
    rival = before.on(plan.slots)
    return searcher.find(
        constraints, search.once, "Fewer sites", start=plan, rival=rival, effort=_EFFORT_OF_A_STEP
    ).replay


def _order_sites(
    built: Plan, without: Plan, problem: Problem, search: SiteSearch
) -> dict[str, Plan]:
    """Order the sites, each with the best plan found using it and the sites before it.

    A poor plan would credit its loss to the next site. So each plan is searched for twice: from the
    plan with one more site, after closing the least useful, and from the plan with one fewer.
    """

    def close(sites: list[str]) -> Problem:
        return replace(problem, constraints=_close_sites(problem.constraints, sites))

    objective = build_objective(problem)
    plan = built.on(problem.constraints.slots)
    left = list(search.proposed(built))
    plans: dict[str, Plan] = {}
    while left:
        last = left[0]
        if len(left) > 1:
            last = max(left, key=lambda site: _score_without(site, plan, objective, search))
        left.remove(last)
        plans = {last: plan, **plans}
        if left:
            plan = search.descend_from(close(list(plans)), plan, "Fewer sites")

    order = list(plans)
    before = without
    for number, site in enumerate(order[:-1], 1):
        from_below = search.descend_from(close(order[number:]), before, "Fewer sites")
        scores = objective.scores(np.array([plans[site].counts, from_below.counts]))
        if scores[1] > scores[0]:
            plans[site] = from_below
        before = plans[site]
    return plans


def _close_sites(constraints: Constraints, sites: list[str]) -> Constraints:
    is_closed = constraints.slots.are_at(sites)
    return replace(constraints, capacity=np.where(is_closed, 0, constraints.capacity))


def _score_without(site: str, plan: Plan, objective: AllScenarios, search: SiteSearch) -> float:
    """Score the plan with the site's ambulances at the best old station, ignoring capacity."""
    plans = np.array([relocate(plan, site, station) for station in search.old_stations])
    return float(objective.scores(plans).max())


def _find_area(site: str, built: Plan, may_lose: float, search: SiteSearch) -> Area:
    """Find the squares in which the site would do almost as well, with all else unchanged."""
    nearby = search.grid.around(search.proposed(built)[site], _SQUARES_AROUND)
    problem = search.problem({**search.proposed(built), **nearby.sites})
    plan = built.on(problem.constraints.slots)
    plans = [plan.counts, *(relocate(plan, site, other) for other in nearby.sites)]
    values = build_objective(problem).scores(np.array(plans))
    is_as_good = values[1:] >= values[0] - may_lose
    size = search.grid.square_km
    return Area(
        size, round((2 * _SQUARES_AROUND + 1) * size, 3), nearby.centres[is_as_good].tolist()
    )
