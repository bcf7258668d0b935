"""The searches that lead to a recommended plan: as asked, within `--max-loss`, and at new sites."""

import math
from dataclasses import replace
from typing import NamedTuple

from jaxloc.constraints.constraints import Constraints
from jaxloc.methods import VNS, Method
from jaxloc.planning.constraints import build_fleet_constraints
from jaxloc.planning.searches.searcher import EvaluatedPlan, Searcher, survives_ctrl_c
from jaxloc.planning.searches.targets import LossTooGreat
from jaxloc.planning.sites.search import SiteSearch
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan
from jaxloc.task_options import SolveOptions

# How much of the time that is left a step leaves to a later one.
_LEFT_FOR_FEWER_MOVES = 0.5
_LEFT_FOR_ALL_DAY = 0.2
_LEFT_FOR_NEW_SITES = 0.6
_SEARCHES_FOR_A_LOSS_LIMIT = 3
_EFFORT_WITH_NEW_SITES = 0.7  # for each of the searches without and with them


class Recommendation(NamedTuple):
    constraints: Constraints
    searcher: Searcher  # with no limit on losses
    unlimited: EvaluatedPlan  # the plan that it found
    limited: Searcher  # within `--max-loss`, or the same searcher if there is no limit
    best: EvaluatedPlan  # the plan that it found


def find_plan(
    searcher: Searcher,
    constraints: Constraints,
    method: Method,
    options: SolveOptions,
    start: Plan | None,
    label: str = "",
    within_the_limit: Plan | None = None,
    rival: Plan | None = None,
) -> Recommendation:
    """Search without a limit on losses, and then within `--max-loss` if it is set.

    `within_the_limit` is a known plan that beats today's and respects that limit. `rival` is one
    that the answer must be no worse than.
    """
    fraction = _compute_time_fraction(constraints, options)
    unlimited = searcher.find(
        constraints,
        method,
        label,
        fraction=fraction if options.max_loss is None else fraction / _SEARCHES_FOR_A_LOSS_LIMIT,
        start=start,
        rival=rival,
        effort=_EFFORT_WITH_NEW_SITES if options.new_sites else 1.0,
        lp_bound=options.lp_bound,
        checkpoint=options.checkpoint,
    )
    found = Recommendation(constraints, searcher, unlimited, searcher, unlimited)
    if options.max_loss is None:
        return found
    return _limit_the_loss(searcher, found, method, options, within_the_limit, rival)


def find_with_new_sites(
    listed: Recommendation, fleet: int, method: Method, options: SolveOptions
) -> tuple[Recommendation, SiteSearch]:
    """Choose new sites, and search again with them. `fleet` may exceed the listed capacity."""
    assert isinstance(method, VNS) and options.new_sites
    constraints = replace(listed.constraints, fleet=fleet)
    search, chosen = _choose_sites(
        listed.limited, constraints, method, options.new_sites, listed.best.plan
    )
    if not search.proposed(chosen) and fleet > listed.constraints.fleet:
        if search.was_cut_short:
            raise InputError(
                f"The listed stations hold only {listed.constraints.fleet} of the {fleet} "
                "ambulances, and the search ended before it had a site for the rest. "
                "Raise --time-limit."
            )
        # This raises the error that the fleet does not fit.
        build_fleet_constraints(listed.searcher.scenarios.log, fleet)
    searcher = replace(
        listed.searcher, scenarios=listed.searcher.scenarios.with_sites(chosen.sites)
    )
    constraints = constraints.extend_to(searcher.scenarios.log.slots)
    plan = chosen.on(constraints.slots)
    without = listed.best.plan.on(constraints.slots)
    found = find_plan(
        searcher, constraints, search.once, options, plan, within_the_limit=plan, rival=without
    )
    return found, search


@survives_ctrl_c
def _choose_sites(
    searcher: Searcher, constraints: Constraints, method: VNS, count: int, plan: Plan
) -> tuple[SiteSearch, Plan]:
    with searcher.provenance.timing("new_sites"):
        search = SiteSearch(searcher, searcher.restrict(constraints, plan), method, count)
        return search, search.search_from(plan)


def _compute_time_fraction(constraints: Constraints, options: SolveOptions) -> float:
    fraction = 1.0
    if constraints.max_moves:
        fraction *= 1 - _LEFT_FOR_FEWER_MOVES
    if constraints.staffing:
        fraction *= 1 - _LEFT_FOR_ALL_DAY
    if options.new_sites:
        fraction *= 1 - _LEFT_FOR_NEW_SITES
    return fraction


@survives_ctrl_c
def _limit_the_loss(
    searcher: Searcher,
    found: Recommendation,
    method: Method,
    options: SolveOptions,
    within: Plan | None,
    rival: Plan | None,
) -> Recommendation:
    constraints = found.constraints
    assert constraints.current and options.max_loss is not None
    limited = replace(searcher, max_loss=(constraints.current, options.max_loss))
    assert limited.targets and isinstance(method, VNS)
    if limited.targets.keeps_strict(found.unlimited.plan):
        return found._replace(limited=limited)
    if options.checkpoint:
        searcher.provenance.warn(
            "The checkpoint holds the search with no --max-loss. Those within it start from "
            "there, and are not saved."
        )
    # Search from a plan beyond the limit and from one within it, as either may get stuck.
    fraction = _compute_time_fraction(constraints, options)
    sides = [(found.unlimited.plan, fraction / 2), (within or constraints.current, fraction)]
    method = replace(method, patience=math.ceil(method.patience / 2))
    plans: list[EvaluatedPlan] = []
    refusals: list[LossTooGreat] = []
    for start, own in sides:
        try:
            plans.append(
                limited.find(
                    constraints,
                    method,
                    start=start,
                    fraction=own,
                    effort=0.5,
                    rival=rival,
                    lp_bound=options.lp_bound,
                )
            )
        except LossTooGreat as refusal:
            refusals.append(refusal)
    if not plans:
        raise refusals[-1]
    return found._replace(limited=limited, best=max(plans, key=lambda each: each.objective))
