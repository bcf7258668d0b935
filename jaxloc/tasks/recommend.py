"""`jaxloc solve`: where to station the fleet."""

from collections.abc import Mapping

import numpy as np

from jaxloc.analysis.changes import measure_gain
from jaxloc.constraints.constraints import Constraints
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.new_sites import require_routing
from jaxloc.inputs.plan_files import PlanFile
from jaxloc.kernels.selection import use_chosen_kernel
from jaxloc.methods import VNS, Covering, Method
from jaxloc.outputs.answer import Answer
from jaxloc.planning.constraints import Fleet, build_constraints, cap_fleet_to_capacity, count_fleet
from jaxloc.planning.given_plans import accept_plan, read_given
from jaxloc.planning.reporting.findings import compare_with_today, describe_search, describe_variant
from jaxloc.planning.scenarios import Scenarios
from jaxloc.planning.searches.all_day import find_all_day_fleets
from jaxloc.planning.searches.alternatives import find_alternatives
from jaxloc.planning.searches.fewer_moves import find_with_fewer_moves
from jaxloc.planning.searches.recommendation import find_plan, find_with_new_sites
from jaxloc.planning.searches.searcher import (
    EvaluatedPlan,
    Searcher,
    method_settings,
    survives_ctrl_c,
)
from jaxloc.planning.sites.gains import describe_sites
from jaxloc.problem.errors import InputError, listing
from jaxloc.problem.kinds import FleetSize, parse_fleet
from jaxloc.problem.plans import Plan
from jaxloc.replay.replay import Replay
from jaxloc.results.findings import Findings, LossLimit
from jaxloc.scenarios.standards import Standards
from jaxloc.search.catalogue import resolve_method
from jaxloc.search.monitor import Listener
from jaxloc.search.solver import START_UNUSED, check_method_fits
from jaxloc.task_options import SearchOptions, ServiceOptions, SolveOptions
from jaxloc.tasks.arguments import with_option_keywords


@with_option_keywords
@use_chosen_kernel
def recommend(
    log: CallLog,
    fleet: FleetSize | None = None,
    *,
    train: str | None = None,
    test: str | None = None,
    standards: Standards,
    method: str | Method = "vns",
    service: ServiceOptions,
    search: SearchOptions,
    options: SolveOptions,
    progress: Listener | None = None,
) -> Answer:
    """Find a plan on the `train` period, and replay it on `test`. This is `jaxloc solve`.

    Args:
        fleet: the number of ambulances, or of each kind, as {"ALS": 14, "BLS": 6}. It defaults to
            that of the `current` plan.
        standard: the minutes allowed: one number, or one for each priority, as {"3": 8, "2": 20}.
        weight: what a covered call of each priority is worth, if not 1.
        queue: a call that finds no ambulance waits for one. `no_queue` overrules a model.
        free_at: "home", "clearing" or "road": from when an ambulance can be sent again.
        move_ups: the longest move, in minutes. Free ambulances follow a ranked list of posts.
        send: which kinds may go to each priority, as "1=ALS, *=BLS or ALS+10".
        districts: a station outside the call's zone counts as this many minutes farther.
        what_if: changes that every figure is under, as ["calls=+20%", "hospital=+15"].
        resample: search on this many days drawn from the training period, with `growth` times its
            calls. 0 means the logged days, and None the method's default.
        aim: "share", "mean", or the path of a table of minutes and value.
        contract: targets by zone and priority. Their shortfall is made small before the aim counts.
        current: today's plan, to compare with: a file, a DataFrame, or a mapping.
        max_moves: move at most this many of today's ambulances. Each smaller number is solved too.
        max_loss: the most percentage points that any zone may lose against today, in training.
        max_stations: staff at most this many stations.
        new_sites: propose up to this many stations that are not in the list.
        unit_hours: with shifts, the budget for a day; `fleet` is then the most on duty at once.
        min_on_duty: with shifts, the fewest on duty in any hour. It defaults to that hour's load.
        alternatives: list up to this many other plans that the data cannot tell from the best.

    The rest are as for `solve`. On Ctrl-C the answer holds the best plan so far, and a warning.
    """
    method = resolve_method(method)[1]
    size = parse_fleet(fleet)
    takes_kinds = isinstance(method, VNS) and not options.lp_bound and options.current is not None
    log, (given_today, given_start) = read_given(
        log, service, options.current, options.start, fleet=size, takes_kinds=takes_kinds
    )
    searcher = Searcher.begin(
        "solve", Scenarios(log, train, test, standards, search, service), progress
    )
    check_method_fits(
        method, bool(log.shifts), options.max_loss is not None, search.aim, bool(log.kinds)
    )
    _check_options(searcher.scenarios.log, method, options)
    today = _accept_given(searcher, "current", given_today)
    start = _accept_given(searcher, "start", given_start)
    if options.new_sites and start:
        _check_start_sites(log, start, today)
    if start and isinstance(method, Covering):
        searcher.provenance.warn(START_UNUSED)

    listed_fleet = cap_fleet_to_capacity(log, size) if options.new_sites else size
    constraints = build_constraints(
        searcher.scenarios,
        listed_fleet,
        options.unit_hours,
        today,
        options.max_moves,
        options.max_stations,
    )
    _record_settings(searcher, constraints, size, method, options)

    label = "Without new sites" if options.new_sites else ""
    listed = found = find_plan(searcher, constraints, method, options, start, label)
    sites = None
    if options.new_sites:
        found, sites = find_with_new_sites(
            listed, count_fleet(size) or constraints.fleet, method, options
        )
    best = found.best
    by_moves: dict[int, Plan] | None = None
    if options.max_moves:
        best, by_moves = find_with_fewer_moves(
            found.limited, found.constraints, method, best, options.lp_bound
        )
    siting = None
    if sites:
        siting = describe_sites(found.searcher, found.constraints, sites, listed.best, best)
    others = find_alternatives(
        found.limited, found.constraints, method, best.replay, options.alternatives
    )
    all_day = find_all_day_fleets(found.searcher, found.constraints, method, best)

    findings = _describe(found.searcher, best, found.constraints.current, by_moves, others)
    findings.siting = siting
    findings.all_day = all_day or None
    if options.max_loss is not None:
        cost = measure_gain(best.replay, found.unlimited.replay)
        findings.loss_limit = LossLimit(options.max_loss, found.unlimited.replay.share, cost)
    return Answer._from_findings(findings)


def _check_options(log: CallLog, method: Method, options: SolveOptions) -> None:
    if options.lp_bound and log.aim:
        raise InputError("--lp-bound bounds the calls in time. Leave out that, or --aim.")
    if options.lp_bound and log.model:
        raise InputError(
            "--lp-bound would bound one draw of the model's scatter, and not the expected "
            "coverage. Leave out the one or the other."
        )
    if options.lp_bound and not log.policy.kernel_is_exact:
        raise InputError(
            "--lp-bound holds under the paper's rules, and not with --queue or --free-at road. "
            "Leave out the one or the other."
        )
    if options.lp_bound and log.kinds:
        raise InputError("--lp-bound treats all units alike. Leave out that, or the kinds.")
    if options.lp_bound and log.shifts:
        raise InputError("--lp-bound is for one fleet all day. Leave out that, or --shifts.")
    if options.new_sites:
        _check_new_site_options(log, method, options)


def _check_new_site_options(log: CallLog, method: Method, options: SolveOptions) -> None:
    require_routing(log)
    if not isinstance(method, VNS):
        raise InputError(
            "--new-sites tries hundreds of places by replay, which the method "
            f"{resolve_method(method)[0]} "
            "cannot. Use vns, and give its result as --stations to try other methods there."
        )
    if options.lp_bound:
        raise InputError(
            "--lp-bound would hold for the chosen sites alone, and not for every place that "
            "--new-sites could take. Leave out the one or the other."
        )
    if options.checkpoint:
        raise InputError(
            "--checkpoint keeps one search, and --new-sites takes many, each from the last. "
            "Leave out the one or the other."
        )


def _check_start_sites(log: CallLog, start: Plan, today: Plan | None) -> None:
    staffed = start.named()
    built = today.named() if today else {}
    if unbuilt := [site for site in log.stations.new if staffed[site] and not built.get(site)]:
        raise InputError(
            f"--start has the new sites {listing(unbuilt)}, which --new-sites would take to be "
            "built already. If they are, give that plan as --current or --stations."
        )


def _accept_given(searcher: Searcher, role: str, given: PlanFile | None) -> Plan | None:
    if given is None:
        return None
    searcher.scenarios.count_as_seen(given.trained_on)
    return accept_plan(role, given, searcher.scenarios.log, searcher.provenance)


def _record_settings(
    searcher: Searcher,
    constraints: Constraints,
    size: Fleet | None,
    method: Method,
    options: SolveOptions,
) -> None:
    settings, fleet = searcher.provenance.settings, count_fleet(size)
    if isinstance(size, Mapping):
        settings["kinds"] = size
    settings |= {"fleet": int(fleet or constraints.fleet), "max_moves": options.max_moves}
    settings |= method_settings(method)
    if constraints.staffing:
        settings |= {"fleet": fleet, "unit_hours": constraints.unit_hours}
    if options.max_loss is not None:
        settings["max_loss"] = options.max_loss
    if options.max_stations:
        settings["max_stations"] = options.max_stations
    if options.new_sites:
        settings["new_sites"] = options.new_sites


@survives_ctrl_c
def _describe(
    searcher: Searcher,
    best: EvaluatedPlan,
    today: Plan | None,
    by_moves: dict[int, Plan] | None,
    others: list[Replay] | None,
) -> Findings:
    before = best.replay.with_plan(today) if today else None
    findings = describe_search(best, searcher, before)
    if before:
        findings.current = compare_with_today(
            before, best.replay, searcher.scenarios.test is not None
        )
    if before and by_moves is not None:
        findings.by_moves = [
            describe_variant(before, before.with_plan(plan), k) for k, plan in by_moves.items()
        ]
    if others is not None:
        findings.alternatives = [describe_variant(best.replay, other) for other in others]
        findings.shared = _intersect_plans([best.replay, *others]).named() if others else None
    return findings


def _intersect_plans(replays: list[Replay]) -> Plan:
    """Return the ambulances that all these plans have in common."""
    counts = np.min([replay.plan.counts for replay in replays], axis=0)
    return Plan(replays[0].plan.slots, counts)
