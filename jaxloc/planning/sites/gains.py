"""What each new site gains, in which order to build them, and where else each would do."""

from dataclasses import replace

import numpy as np

from jaxloc.analysis.changes import gain
from jaxloc.planning.searches.searcher import JudgedPlan, Searcher, survives_ctrl_c
from jaxloc.planning.sites.search import SiteSearch, objective_of, relocated
from jaxloc.problem.plans import Plan
from jaxloc.results.plans import serialise_plan
from jaxloc.results.sites import GAIN_KEPT_IN_AN_AREA, Area, SiteGain, Siting
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.problem import Problem

_SQUARES_AROUND = 6  # about half of an ambulance's reach


@survives_ctrl_c
def siting_of(
    searcher: Searcher, search: SiteSearch, without: JudgedPlan, best: JudgedPlan
) -> Siting:
    """`searcher` has the chosen sites among its stations, and `without` is the plan with none."""
    built = best.plan
    problem = search.problem(search.proposed(built))
    plans = _plans_in_order(built, without.plan, problem, search)
    judge = objective_of(replace(problem, constraints=replace(problem.constraints, quotas=None)))
    capacity = searcher.scenarios.log.stations.capacity
    room = np.inf if capacity is None else capacity[: len(search.old_stations)].sum()
    short_of_room = bool(best.plan.fleet > room)

    steps: list[SiteGain] = []
    before = without.replay
    value_before = without.objective
    for site, plan in plans.items():
        after = best.replay
        if len(steps) < len(plans) - 1:
            searched = searcher.scenarios.for_search(search.method).instance
            after = after.with_plan(searcher.with_posts(plan.on(best.plan.slots), searched))
        gained = gain(before, after)
        value = float(judge.scores(plan.counts[None])[0])
        if short_of_room and not steps:
            # Most of its gain is the room that it makes, which any place would.
            value_before = max(value_before, _value_without(site, plan, judge, search))
        may_lose = (1 - GAIN_KEPT_IN_AN_AREA) * max(0.0, value - value_before)
        area = None if search.must_stop() else _area(site, built, may_lose, search)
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
        interval=gain(without.replay, best.replay).interval,
        sites=steps,
        cut_short=search.was_cut_short or searcher.interrupted,
        short_of_room=short_of_room,
    )


def _plans_in_order(
    built: Plan, without: Plan, problem: Problem, search: SiteSearch
) -> dict[str, Plan]:
    """Each site, and the best plan found with it and those before.

    A poor plan would credit its loss to the next site. So each is sought from both sides: from the
    plan with one more site, whose least missed one is closed, and from the plan with one fewer.
    """
    judge = objective_of(problem)
    plan = built.on(problem.constraints.slots)
    left = list(search.proposed(built))
    plans: dict[str, Plan] = {}
    while left:
        last = max(left, key=lambda site: _value_without(site, plan, judge, search))
        left.remove(last)
        plans = {last: plan, **plans}
        if left:
            plan = search.descent(_closed(problem, list(plans)), plan, "Fewer sites")

    order = list(plans)
    before = without
    for number, site in enumerate(order[:-1], 1):
        from_below = search.descent(_closed(problem, order[number:]), before, "Fewer sites")
        scores = judge.scores(np.array([plans[site].counts, from_below.counts]))
        if scores[1] > scores[0]:
            plans[site] = from_below
        before = plans[site]
    return plans


def _closed(problem: Problem, sites: list[str]) -> Problem:
    constraints = problem.constraints
    is_closed = constraints.slots.are_at(sites)
    return replace(
        problem,
        constraints=replace(constraints, capacity=np.where(is_closed, 0, constraints.capacity)),
    )


def _value_without(site: str, plan: Plan, judge: AllScenarios, search: SiteSearch) -> float:
    """If its ambulances went to the best of the old stations, whatever room that has."""
    plans = np.array([relocated(plan, site, station) for station in search.old_stations])
    return float(judge.scores(plans).max())


def _area(site: str, built: Plan, may_lose: float, search: SiteSearch) -> Area:
    """All else stays as it is planned."""
    nearby = search.lattice.around(search.proposed(built)[site], _SQUARES_AROUND)
    problem = search.problem({**search.proposed(built), **nearby.sites})
    plan = built.on(problem.constraints.slots)
    plans = [plan.counts, *(relocated(plan, site, other) for other in nearby.sites)]
    values = objective_of(problem).scores(np.array(plans))
    is_as_good = values[1:] >= values[0] - may_lose
    size = search.lattice.square_km
    return Area(
        size, round((2 * _SQUARES_AROUND + 1) * size, 3), nearby.centres[is_as_good].tolist()
    )
