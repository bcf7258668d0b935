"""Builds what a result says about its main plan."""

import msgspec

from jaxloc.analysis.breakdowns import break_down_coverage
from jaxloc.analysis.changes import list_moves, measure_gain
from jaxloc.analysis.contract import judge_rows
from jaxloc.analysis.coverage import summarise_coverage
from jaxloc.analysis.demand_grid import build_grid
from jaxloc.analysis.duty import measure_daily_overtime, summarise_duty
from jaxloc.analysis.handovers import compare_with_same_handovers
from jaxloc.analysis.kinds import summarise_kinds
from jaxloc.analysis.minutes import break_down_minutes, describe_aim
from jaxloc.analysis.move_ups import compare_move_up_limits
from jaxloc.analysis.street_map import build_street_map
from jaxloc.analysis.stress import run_stress_test, summarise_queue
from jaxloc.analysis.what_if import describe_changes, replay_with_growth
from jaxloc.analysis.zones import compare_by_zone_and_hour
from jaxloc.inputs.stations import Stations
from jaxloc.planning.reporting.model_fit import add_checks_against_the_log
from jaxloc.planning.reporting.provenance import Provenance
from jaxloc.planning.searches.searcher import EvaluatedPlan, Searcher
from jaxloc.problem.arrays import Ints
from jaxloc.problem.plans import MAX_FLEET
from jaxloc.replay.replay import Replay
from jaxloc.results.coverage import Grid
from jaxloc.results.findings import Findings, Today, Variant
from jaxloc.results.plans import serialise_plan
from jaxloc.results.sites import StationLimits


def describe_plan(
    replay: Replay,
    provenance: Provenance,
    today: Replay | None = None,
    searched: bool = False,
    briefly: bool = False,
) -> Findings:
    """Analyse a replay. Call this last, because it closes the timings.

    `briefly` leaves out the slow analyses that produce no warnings.
    """
    with provenance.timing("analysis"):
        served = break_down_coverage(replay)
        stressed = run_stress_test(replay, harder=not briefly)
        grid = (
            build_grid(replay, today)
            if briefly
            else _add_streets(build_grid(replay, today), replay)
        )
        duty = summarise_duty(replay)
        minutes = break_down_minutes(replay, today)
        contract = judge_rows(replay, today, not briefly) if replay.log.contract else None
        changes = provenance.settings.get("what_if")
        what_if = describe_changes(replay, today, changes) if changes else None
        move_ups = None if briefly else compare_move_up_limits(replay)
    findings = msgspec.structs.replace(provenance.blank(), **serialise_plan(replay.plan))
    findings.move_ups = move_ups
    if replay.log.stations.n_new or provenance.settings.get("new_sites"):
        findings.new_sites = findings.new_sites or []  # So that it can serve as a station list.
        findings.limits = _collect_limits(replay.log.stations)
    findings.duty = duty
    findings.kinds = summarise_kinds(replay)
    findings.served = served
    findings.minutes = minutes
    findings.aim = describe_aim(replay, today)
    findings.contract = contract
    findings.queue = summarise_queue(replay) if replay.queue else None
    findings.stress = stressed
    findings.map = grid
    findings.positions = _collect_positions(replay)
    findings.what_if = what_if
    add_checks_against_the_log(findings, replay, today, searched)
    return findings


def describe_search(
    found: EvaluatedPlan, searcher: Searcher, today: Replay | None = None
) -> Findings:
    """Like `describe_plan`, for a plan that a search found."""
    if searcher.interrupted:
        searcher.provenance.warn("The work was interrupted. This is the best found so far.")
    scenarios = searcher.scenarios
    has_no_list = scenarios.log.policy.move_ups and found.plan.posts is None
    if has_no_list:
        searcher.provenance.warn(
            "No list of posts was found that beats today's plan within the limits. So this is "
            "today's plan without move-ups, and each ambulance returns to its own station."
        )
    findings = describe_plan(found.replay, searcher.provenance, today, searched=True)
    if has_no_list and findings.service:
        findings.service.move_ups = None
    if move_ups := findings.move_ups:
        fixed = found.replay.with_plan(found.kernels_plan).share
        move_ups.share_of_plan_made_without = fixed if fixed > move_ups.without.share else None
    if scenarios.growth != 1:
        seed = scenarios.options.seed
        findings.grown = replay_with_growth(found.replay, today, scenarios.growth, seed)
    findings.train = found.record.train
    findings.test = found.record.test
    findings.search = found.record.search
    findings.made_from = scenarios.made_from if len(scenarios.made_from) > 1 else None
    findings.overlap = bool(scenarios.seen)
    return findings


def compare_with_today(today: Replay, replay: Replay, tested: bool) -> Today:
    """Compare a plan with today's on the same calls, and list the moves between them."""
    by_zone, by_hour = compare_by_zone_and_hour(today, replay)
    has_shifts = today.plan.slots.shifts.are_named
    brings_in_shifts = replay.plan.works_shifts and not today.plan.works_shifts
    return Today(
        **serialise_plan(today.plan),
        train=None if tested else summarise_coverage(today),
        test=summarise_coverage(today) if tested else None,
        moves=list_moves(today.plan, replay.plan, replay.log.stations),
        gain=measure_gain(today, replay),
        by_zone=by_zone,
        by_hour=by_hour,
        overtime_hours_a_day=float(measure_daily_overtime(today).sum()) if has_shifts else None,
        same_handovers=compare_with_same_handovers(today.plan, replay)
        if brings_in_shifts
        else None,
    )


def describe_variant(base: Replay, other: Replay, max_moves: int | None = None) -> Variant:
    """Describe another plan on the calls of `base`, and how it differs."""
    return Variant(
        max_moves=max_moves,
        **serialise_plan(other.plan),
        share=other.share,
        moves=list_moves(base.plan, other.plan, base.log.stations),
        gain=measure_gain(base, other),
    )


def _collect_limits(stations: Stations) -> StationLimits | None:
    def by_station(limits: Ints | None, blank: int) -> dict[str, int]:
        each = [] if limits is None else zip(stations.ids, limits.tolist(), strict=True)
        return {station: limit for station, limit in each if limit != blank}

    limits = StationLimits(
        by_station(stations.minimum, 0), by_station(stations.capacity, MAX_FLEET)
    )
    return limits if limits.minimum or limits.capacity else None


def _add_streets(grid: Grid | None, replay: Replay) -> Grid | None:
    if grid and replay.log.streets:
        grid.streets = build_street_map(replay, replay.log.streets.roads, grid)
    return grid


def _collect_positions(replay: Replay) -> dict[str, list[float]] | None:
    stations = replay.log.stations
    if stations.points is None:
        return None
    return dict(zip(stations.ids, stations.points.tolist(), strict=True))
