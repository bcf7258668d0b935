"""`jaxloc fleet`: how many ambulances the service needs."""

import dataclasses
import itertools
from collections.abc import Mapping, Sequence

import numpy as np
from msgspec.structs import replace

from jaxloc.analysis.log_summary import find_fastest_responses
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.sending import add_kinds
from jaxloc.kernels.selection import use_chosen_kernel
from jaxloc.methods import VNS, Method
from jaxloc.option_fields import UnsetNumber
from jaxloc.outputs.answer import Answer
from jaxloc.planning.reporting.findings import describe_search
from jaxloc.planning.scenarios import Scenarios, choose_send
from jaxloc.planning.searches.fleet_sizes import SizeCurve
from jaxloc.planning.searches.mixes import MixSearch
from jaxloc.planning.searches.searcher import Searcher, method_settings, survives_ctrl_c
from jaxloc.planning.searches.size_trials import Size, SizeTrials, choose_deciding_days
from jaxloc.problem.contract import Target
from jaxloc.problem.errors import InputError, listing, number
from jaxloc.problem.kinds import find_kind, list_kinds_sent, parse_costs
from jaxloc.replay.scorecard import Scorecard
from jaxloc.results.contracts import Unreachable
from jaxloc.results.findings import Findings, Sizing
from jaxloc.results.kinds import MixTried
from jaxloc.scenarios.standards import Standards
from jaxloc.search.catalogue import resolve_method
from jaxloc.search.monitor import Listener
from jaxloc.search.solver import check_method_fits
from jaxloc.task_options import SearchOptions, ServiceOptions
from jaxloc.tasks.arguments import with_option_keywords

WARM_STARTED = VNS(patience=4)

_USUAL_TARGET = UnsetNumber(0.9)
_CEILING_TOLERANCE = 0.01


@with_option_keywords
@use_chosen_kernel
def size_fleet(
    log: CallLog,
    target: float | None = _USUAL_TARGET,
    *,
    fleets: Sequence[int] | None = None,
    cost: str | Mapping[str, float] | None = None,
    train: str | None = None,
    test: str | None = None,
    standards: Standards,
    method: str | Method = WARM_STARTED,
    service: ServiceOptions,
    search: SearchOptions,
    progress: Listener | None = None,
) -> Answer:
    """Find coverage against fleet size, and the smallest fleet found to reach the share `target`.

    This is `jaxloc fleet`. With a `weight`, the share is weighted. The size is chosen on the
    training period, so that the test period stays unseen. Without `fleets`, sizes are tried until
    the target is reached or more ambulances gain nothing. The time limit is for all the sizes
    together. With shifts, a size is a budget of unit-hours.

    With a `contract`, the fleet must meet every row that any fleet could. A `target` that is given
    as well is one more row.

    With a `cost` for an all-day unit of each kind, as {"ALS": 1, "BLS": 0.7}, it finds the cheapest
    mix. If `send` names kinds and there is no `cost`, each costs 1.
    """
    if log.contract and isinstance(target, UnsetNumber):
        target = None
    target = None if target is None else number("The target share", target, 0, 1, above=True)
    method = resolve_method(method)[1]
    costs = _read_costs(cost, choose_send(log, service), fleets)
    log = add_kinds(log, costs)
    check_method_fits(method, bool(log.shifts), aim=search.aim, kinds=bool(costs))
    asked = log.contract + (() if target is None else (Target(None, target, is_weighted=True),))
    log = dataclasses.replace(log, contract=asked if log.contract else ())
    scenarios = Scenarios(log, train, test, standards, search, service)
    searcher = Searcher.begin("fleet", scenarios, progress)
    searcher.provenance.settings |= {"target": target} | method_settings(method)

    days = choose_deciding_days(scenarios, method).instance
    scorecard = Scorecard(days, (*asked, Target(None, 1.0, is_weighted=True)))
    ceilings = scorecard.values(find_fastest_responses(days))
    is_reachable = scorecard.margins(ceilings)[:-1] >= 0
    goal = tuple(itertools.compress(asked, is_reachable))
    # A search for the share in time already does all that it can for a target on that share.
    searcher = dataclasses.replace(
        searcher, contract=goal if log.contract or scenarios.log.aim else ()
    )
    near_the_ceiling = Target(None, ceilings[-1] - _CEILING_TOLERANCE, is_weighted=True)
    sought = goal or (near_the_ceiling,)
    if costs:
        searcher.provenance.settings["cost"] = costs
        mixes = MixSearch(searcher, method, sought, [costs[kind] for kind in log.kinds])
        searcher.deadline.ctrl_c.retry(mixes.run)
        findings, sizing = _describe_mixes(searcher, mixes, bool(goal))
    else:
        curve = SizeCurve(searcher, method, sought)
        _try_sizes(searcher, curve, fleets, bool(goal))
        findings, sizing = _describe(searcher, curve, bool(goal))
    sizing.target = None if log.contract else target
    sizing.ceiling = float(ceilings[-1])
    sizing.reachable = bool(is_reachable.all()) if asked else None
    if log.contract:
        sizing.out_of_reach = [
            Unreachable(int(row), float(ceilings[row])) for row in np.flatnonzero(~is_reachable)
        ]
    return Answer._from_findings(findings)


def _read_costs(
    cost: str | Mapping[str, float] | None, send: str | None, fleets: Sequence[int] | None
) -> dict[str, float]:
    sent = list_kinds_sent(send)
    costs = dict.fromkeys(sent, 1.0) if cost is None else parse_costs(cost)
    if unpriced := [kind for kind in sent if find_kind(kind, tuple(costs)) is None]:
        raise InputError(f"--send names the kind {listing(unpriced)}, which --cost lacks. Add it.")
    if costs and fleets is not None:
        raise InputError(
            "With kinds of unit, `fleet` chooses the mixes to try. Leave out --fleets."
        )
    return costs


@survives_ctrl_c
def _try_sizes(
    searcher: Searcher, curve: SizeCurve, sizes: Sequence[int] | None, has_goal: bool
) -> None:
    curves = [curve]
    if searcher.scenarios.log.policy.move_ups:
        curves.append(curve.without_move_ups())
    if sizes is None:
        for each in curves:
            each.scan_upwards()
    else:
        for size in curve.sizes.checked(sizes):
            curve.add(size)
    floor = min(curve.found) if sizes else curve.sizes.least
    for each in curves:
        each.refine(has_goal, floor)


@survives_ctrl_c
def _describe(searcher: Searcher, curve: SizeCurve, has_goal: bool) -> tuple[Findings, Sizing]:
    """Describe the curve. The caller fills in what was asked for, and whether it is in reach."""
    smallest = curve.smallest() if has_goal else None
    findings, sizing = _describe_sizes(searcher, curve, sorted(curve.found), smallest)
    sizing.one_fewer_tried = smallest is not None and curve.has_tried_just_below(smallest)
    if has_goal and searcher.scenarios.log.policy.move_ups:
        sizing.smallest_without_move_ups = curve.without_move_ups().smallest()
    return findings, sizing


@survives_ctrl_c
def _describe_mixes(
    searcher: Searcher, mixes: MixSearch, has_goal: bool
) -> tuple[Findings, Sizing]:
    tried, cheapest = mixes.sort(), mixes.cheapest() if has_goal else None
    findings, sizing = _describe_sizes(searcher, mixes, tried, cheapest)
    sizing.one_fewer_tried = bool(cheapest) and not searcher.interrupted
    sizing.mixes = [
        MixTried(mixes.name_sizes(each), mixes.cost(each), has_goal and mixes.margin(each) >= 0)
        for each in tried
    ]
    return findings, sizing


def _describe_sizes(
    searcher: Searcher, trials: SizeTrials[Size], in_order: list[Size], answer: Size | None
) -> tuple[Findings, Sizing]:
    featured = trials.found[answer or in_order[-1]]
    record = featured.record
    findings = describe_search(featured, searcher)
    findings.sizing = Sizing(
        target=None,
        ceiling=1.0,
        reachable=None,
        smallest_fleet=record.fleet if answer else None,
        smallest_unit_hours=record.size if answer and record.unit_hours else None,
        one_fewer_tried=False,
        weighted=trials.is_weighted,
        curve=[replace(trials.found[size].record, share=trials.share(size)) for size in in_order],
    )
    return findings, findings.sizing
