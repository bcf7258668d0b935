"""What each new site gains, in which order to build them, and where else each would do."""

from dataclasses import replace

import numpy as np

from jaxloc.analysis.changes import gain
from jaxloc.planning.searcher import JudgedPlan, Searcher, survives_ctrl_c
from jaxloc.planning.site_search import Sited, SiteSearch, objective_of, relocated
from jaxloc.problem.plans import Plan
from jaxloc.results.sites import GAIN_KEPT_IN_AN_AREA, Area, SiteGain, Siting
from jaxloc.search.problem import Problem

_SQUARES_AROUND = 6  # about half of an ambulance's reach


@survives_ctrl_c
def siting_of(
    searcher: Searcher, search: SiteSearch, without: JudgedPlan, best: JudgedPlan
) -> Siting:
    """`searcher` has the chosen sites among its stations, and `without` is the plan with none."""
    built = Sited(best.plan, search.proposed_among(searcher.days.log))
    problem = search.problem(built.sites)
    plans = _in_order(built, problem, search)
    unlimited = replace(problem, rules=replace(problem.rules, quotas=None))
    judge = objective_of(unlimited)

    steps: list[SiteGain] = []
    before = without.replay
    value_before = without.objective
    for site, plan in plans.items():
        after = best.replay
        if len(steps) < len(plans) - 1:
            searched = searcher.days.searched(search.method)
            after = after.of(searcher.with_posts(plan.on(best.plan.berths), searched))
        gained = gain(before, after)
        value = float(judge.scores(plan.counts[None])[0])
        may_lose = (1 - GAIN_KEPT_IN_AN_AREA) * max(0.0, value - value_before)
        area = None if search.is_out_of_time() else _area(site, built, may_lose, search)
        named = after.plan.named()
        steps.append(SiteGain(site, named, after.share, gained.share, gained.interval, area))
        before = after
        value_before = value
    plain = without.replay
    return Siting(search.count, len(search.everywhere), plain.plan.named(), plain.share, steps)


def _in_order(built: Sited, problem: Problem, search: SiteSearch) -> dict[str, Plan]:
    """Each site, and the plan with it and those before. The one that is missed least is last."""
    berths = problem.rules.berths
    plan = built.plan.on(berths)
    station = np.array(berths.stations)[berths.station]
    left = list(built.sites)
    plans: dict[str, Plan] = {}
    while left:
        last = max(left, key=lambda site: _value_without(site, plan, problem, search))
        left.remove(last)
        plans[last] = plan
        if left:
            # Those that are left keep their ambulances, so that each plan does use its sites.
            rules = replace(
                problem.rules,
                minimum=np.where(np.isin(station, left), plan.counts, problem.rules.minimum),
                capacity=np.where(np.isin(station, list(plans)), 0, problem.rules.capacity),
            )
            plan = search.descent(replace(problem, rules=rules), plan, "Fewer sites")
    return dict(reversed(plans.items()))


def _value_without(site: str, plan: Plan, problem: Problem, search: SiteSearch) -> float:
    """If its ambulances went to the best of the old stations."""
    plans = np.array([relocated(plan, site, station) for station in search.old_stations])
    return float(objective_of(problem).scores(plans).max())


def _area(site: str, built: Sited, may_lose: float, search: SiteSearch) -> Area:
    """All else stays as it is planned."""
    nearby = search.lattice.around(built.sites[site], _SQUARES_AROUND)
    problem = search.problem({**built.sites, **nearby.sites})
    plan = built.plan.on(problem.rules.berths)
    plans = [plan.counts, *(relocated(plan, site, other) for other in nearby.sites)]
    values = objective_of(problem).scores(np.array(plans))
    is_as_good = values[1:] >= values[0] - may_lose
    size = search.lattice.square_km
    return Area(
        size, round((2 * _SQUARES_AROUND + 1) * size, 3), nearby.centres[is_as_good].tolist()
    )
