"""`jaxloc fleet`: how many ambulances the service needs."""

from collections.abc import Sequence

from msgspec.structs import replace

from jaxloc.analysis.log_summary import compute_ceiling
from jaxloc.inputs.log import CallLog
from jaxloc.kernels.selection import use_chosen_kernel
from jaxloc.methods import VNS, Method
from jaxloc.outputs.answer import Answer
from jaxloc.planning.reporting.findings import describe_search
from jaxloc.planning.scenarios import Scenarios
from jaxloc.planning.searches.fleet_sizes import SizeCurve
from jaxloc.planning.searches.searcher import Searcher, method_settings, survives_ctrl_c
from jaxloc.problem.errors import number
from jaxloc.results.findings import Findings, Sizing
from jaxloc.scenarios.standards import Standards
from jaxloc.search.catalogue import resolve_method
from jaxloc.search.monitor import Listener
from jaxloc.search.solver import check_method_fits
from jaxloc.task_options import SearchOptions, ServiceOptions
from jaxloc.tasks.arguments import with_option_keywords

WARM_STARTED = VNS(patience=4)

_CEILING_TOLERANCE = 0.01


@with_option_keywords
@use_chosen_kernel
def size_fleet(
    log: CallLog,
    target: float | None = 0.9,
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
    """
    target = None if target is None else number("The target share", target, 0, 1, above=True)
    method = resolve_method(method)[1]
    check_method_fits(method, bool(log.shifts))
    scenarios = Scenarios(log, train, test, standards, search, service)
    searcher = Searcher.begin("fleet", scenarios, progress)
    searcher.provenance.settings |= {"target": target} | method_settings(method)
    curve = SizeCurve(searcher, method)
    max_share = compute_ceiling(
        scenarios.for_search(method).instance if curve.is_grown else scenarios.train.instance
    )
    _try_sizes(searcher, curve, fleets, target, max_share)
    return Answer._from_findings(_describe(searcher, curve, target, max_share))


@survives_ctrl_c
def _try_sizes(
    searcher: Searcher,
    curve: SizeCurve,
    sizes: Sequence[int] | None,
    target: float | None,
    max_share: float,
) -> None:
    goal = target if target is not None and target <= max_share else None
    curves = [curve]
    if searcher.scenarios.log.policy.move_ups:
        curves.append(curve.without_move_ups())
    if sizes is None:
        for each in curves:
            each.scan_upwards(max_share - _CEILING_TOLERANCE if goal is None else goal)
    else:
        for size in curve.sizes.checked(sizes):
            curve.add(size)
    floor = min(curve.found) if sizes else curve.sizes.least
    for each in curves:
        each.refine(goal, floor)


@survives_ctrl_c
def _describe(
    searcher: Searcher, curve: SizeCurve, target: float | None, max_share: float
) -> Findings:
    reachable = None if target is None else target <= max_share
    smallest = curve.smallest(target) if target and reachable else None
    featured = curve.found[smallest or max(curve.found)]
    findings = describe_search(featured, searcher)
    findings.sizing = Sizing(
        target=target,
        ceiling=max_share,
        reachable=reachable,
        smallest_fleet=featured.record.fleet if smallest else None,
        smallest_unit_hours=smallest if featured.record.unit_hours else None,
        one_fewer_tried=smallest is not None and curve.has_tried_just_below(smallest),
        weighted=curve.is_weighted,
        curve=[
            replace(curve.found[size].record, share=curve.share(size))
            for size in sorted(curve.found)
        ],
    )
    if target and reachable and searcher.scenarios.log.policy.move_ups:
        findings.sizing.smallest_without_move_ups = curve.without_move_ups().smallest(target)
    return findings
