"""`jaxloc fleet`: how many ambulances the service needs."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from jaxloc.analysis.log_summary import find_fastest_responses
from jaxloc.inputs.log import CallLog
from jaxloc.kernels.selection import use_chosen_kernel
from jaxloc.methods import VNS, Method
from jaxloc.option_fields import UnsetNumber
from jaxloc.outputs.answer import Answer
from jaxloc.planning.reporting.findings import describe_search
from jaxloc.planning.scenarios import Scenarios
from jaxloc.planning.searches.fleet_sizes import SizeCurve, choose_deciding_days
from jaxloc.planning.searches.searcher import Searcher, method_settings, survives_ctrl_c
from jaxloc.problem.contract import Target
from jaxloc.problem.errors import number
from jaxloc.replay.scorecard import Scorecard
from jaxloc.results.contracts import Unreachable
from jaxloc.results.findings import Findings, Sizing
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
    """
    if log.contract and isinstance(target, UnsetNumber):
        target = None
    target = None if target is None else number("The target share", target, 0, 1, above=True)
    method = resolve_method(method)[1]
    check_method_fits(method, bool(log.shifts), aim=search.aim)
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
    curve = SizeCurve(searcher, method, goal or (near_the_ceiling,))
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
    featured = curve.found[smallest or max(curve.found)]
    findings = describe_search(featured, searcher)
    findings.sizing = sizing = Sizing(
        target=None,
        ceiling=1.0,
        reachable=None,
        smallest_fleet=featured.record.fleet if smallest else None,
        smallest_unit_hours=smallest if featured.record.unit_hours else None,
        one_fewer_tried=smallest is not None and curve.has_tried_just_below(smallest),
        weighted=curve.is_weighted,
        curve=[
            replace(curve.found[size].record, share=curve.share(size))
            for size in sorted(curve.found)
        ],
    )
    if has_goal and searcher.scenarios.log.policy.move_ups:
        sizing.smallest_without_move_ups = curve.without_move_ups().smallest()
    return findings, sizing
