"""The searches that lead to a recommended plan: as asked, within `--max-loss`, and at new sites."""

from dataclasses import replace
from typing import NamedTuple

from jaxloc.choices import SolveOptions
from jaxloc.methods import VNS, Method
from jaxloc.planning.loss_limit import LossLimitedSearcher
from jaxloc.planning.requests import fleet_rules
from jaxloc.planning.searcher import JudgedPlan, Searcher, survives_ctrl_c
from jaxloc.planning.site_search import Sited, SiteSearch
from jaxloc.problem.errors import InputError
from jaxloc.problem.plans import Plan
from jaxloc.rules.rules import Rules

# How much of the time that is left a step leaves to a later one.
_LEFT_FOR_FEWER_MOVES = 0.5
_LEFT_FOR_ALL_DAY = 0.2
_LEFT_FOR_NEW_SITES = 0.6
_SEARCHES_FOR_A_LOSS_LIMIT = 3


class Solved(NamedTuple):
    rules: Rules
    searcher: Searcher  # with no limit on losses
    unlimited: JudgedPlan  # its plan
    careful: Searcher  # within `--max-loss`; with none, the same again
    best: JudgedPlan  # its plan


def solved(
    searcher: Searcher,
    rules: Rules,
    method: Method,
    options: SolveOptions,
    start: Plan | None,
    label: str = "",
    within_the_limit: Plan | None = None,
) -> Solved:
    """`within_the_limit` is a better plan than today's that keeps to `--max-loss`."""
    fraction = _fraction_for_the_plan(rules, options)
    unlimited = searcher.find(
        rules,
        method,
        label,
        fraction=fraction if options.max_loss is None else fraction / _SEARCHES_FOR_A_LOSS_LIMIT,
        start=start,
        lp_bound=options.lp_bound,
        checkpoint=options.checkpoint,
    )
    found = Solved(rules, searcher, unlimited, searcher, unlimited)
    if options.max_loss is None:
        return found
    return _limit_the_loss(searcher, found, method, options, within_the_limit)


def with_new_sites(
    listed: Solved, fleet: int, method: Method, options: SolveOptions
) -> tuple[Solved, SiteSearch]:
    """The `fleet` may be more than the listed stations hold."""
    assert isinstance(method, VNS) and options.new_sites
    rules = replace(listed.rules, fleet=fleet)
    search, chosen = _chosen(listed.careful, rules, method, options.new_sites, listed.best.plan)
    if not chosen.sites and fleet > listed.rules.fleet:
        if search.was_cut_short:
            raise InputError(
                f"The listed stations hold only {listed.rules.fleet} of the {fleet} ambulances, "
                "and the search ended before it had a site for the rest. Raise --time-limit."
            )
        fleet_rules(listed.searcher.days.log, fleet)  # It says that they do not fit.
    searcher = replace(listed.searcher, days=listed.searcher.days.with_sites(chosen.sites))
    rules = rules.among_more(searcher.days.log.berths)
    plan = chosen.plan.on(rules.berths)
    return solved(searcher, rules, search.once, options, plan, within_the_limit=plan), search


@survives_ctrl_c
def _chosen(
    searcher: Searcher, rules: Rules, method: VNS, count: int, plan: Plan
) -> tuple[SiteSearch, Sited]:
    with searcher.provenance.timing("new_sites"):
        search = SiteSearch(searcher, rules, method, count)
        return search, search.best_from(plan)


def _fraction_for_the_plan(rules: Rules, options: SolveOptions) -> float:
    fraction = 1.0
    if rules.max_moves:
        fraction *= 1 - _LEFT_FOR_FEWER_MOVES
    if rules.staffing:
        fraction *= 1 - _LEFT_FOR_ALL_DAY
    if options.new_sites:
        fraction *= 1 - _LEFT_FOR_NEW_SITES
    return fraction


@survives_ctrl_c
def _limit_the_loss(
    searcher: Searcher, found: Solved, method: Method, options: SolveOptions, within: Plan | None
) -> Solved:
    rules = found.rules
    assert rules.current and options.max_loss is not None
    careful = LossLimitedSearcher.like(searcher, rules.current, options.max_loss)
    if careful.accepts(found.unlimited.plan):
        return found._replace(careful=careful)
    if options.checkpoint:
        searcher.provenance.warn(
            "The checkpoint holds the search with no --max-loss. Those within it start from "
            "there, and are not saved."
        )
    sides = (found.unlimited.plan, within or rules.current)
    fraction = _fraction_for_the_plan(rules, options)
    best = careful.find_from_both_sides(rules, method, sides, fraction, options.lp_bound)
    return found._replace(careful=careful, best=best)
