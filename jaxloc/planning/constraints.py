"""Builds a command's constraints from its options and the stations' limits."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from jaxloc.analysis.loads import estimate_weekly_load
from jaxloc.constraints.constraints import SPARE_HOURS, Constraints, Mix, Staffing
from jaxloc.inputs.log import CallLog
from jaxloc.inputs.sending import refuse_unserved
from jaxloc.inputs.stations import Stations
from jaxloc.planning.scenarios import Scenarios
from jaxloc.problem.arrays import Ints
from jaxloc.problem.errors import InputError, number, whole_number
from jaxloc.problem.kinds import find_kind, format_by_kind
from jaxloc.problem.plans import MAX_FLEET, Plan
from jaxloc.problem.shifts import WEEKDAYS, format_time_of_day
from jaxloc.programs.feasibility import find_least_hours, is_feasible
from jaxloc.scenarios.dates import DAY

Fleet = int | Mapping[str, int]  # in all, or of each kind


def build_constraints(
    scenarios: Scenarios,
    fleet: Fleet | None,
    unit_hours: float | None = None,
    today: Plan | None = None,
    max_moves: int | None = None,
    max_stations: int | None = None,
) -> Constraints:
    """Build the constraints, and refuse impossible ones. The size defaults to today's."""
    if scenarios.log.shifts:
        if unit_hours is None and today:
            unit_hours = today.unit_hours
        if unit_hours is None:
            raise InputError("Give the budget with --unit-hours, or today's plan with --current.")
        constraints = build_roster_constraints(scenarios, unit_hours, count_fleet(fleet))
        if scenarios.log.kinds:
            constraints = replace(
                constraints, mix=_limit_kinds(scenarios.log, fleet, unit_hours, today)
            )
    else:
        if unit_hours is not None:
            raise InputError("--unit-hours is a budget for rosters. Give --shifts, or use --fleet.")
        if fleet is None and today:
            fleet = today.size
        if fleet is None:
            raise InputError("Give the fleet's size with --fleet, or today's plan with --current.")
        constraints = build_fleet_constraints(scenarios.log, fleet)
    if today:
        constraints = constraints.limit_moves(today, max_moves)
    if constraints.staffing:
        _refuse_too_few_hours(constraints)
    constraints = replace(constraints, max_stations=max_stations)
    if (max_stations or constraints.mix) and not is_feasible(constraints):
        limit = f"--max-stations {max_stations}" if max_stations else "each kind's limit"
        causes = "the stations' minimums and capacities"
        if max_moves is not None:
            causes += f" and --max-moves {max_moves}"
        raise InputError(
            f"No plan of this size keeps to {limit} within {causes}. Loosen one of those."
        )
    return constraints


def count_fleet(fleet: Fleet | None) -> int | None:
    return sum(fleet.values()) if isinstance(fleet, Mapping) else fleet


def _count_by_kind(log: CallLog, fleet: Fleet | None) -> Ints:
    if not isinstance(fleet, Mapping):
        example = format_by_kind(dict.fromkeys(log.kinds, 5))
        raise InputError(f"With kinds of unit, give the number of each: --fleet {example}.")
    counts = np.zeros(len(log.kinds), np.int64)
    for kind, count in fleet.items():
        counts[find_kind(kind, log.kinds)] = count
    refuse_unserved(log, counts, "The fleet")
    return counts


def _limit_kinds(log: CallLog, fleet: Fleet | None, unit_hours: float, today: Plan | None) -> Mix:
    """On a roster, `fleet` limits each kind on duty at once. Without it, each keeps its hours."""
    if today and not isinstance(fleet, Mapping):
        hours = today.hours_by_kind + max(0.0, unit_hours - today.unit_hours)
        return Mix(np.full(len(log.kinds), MAX_FLEET), hours)
    return Mix(_count_by_kind(log, fleet), np.full(len(log.kinds), unit_hours))


def cap_fleet_to_capacity(log: CallLog, fleet: Fleet | None) -> Fleet | None:
    """Cap the fleet at what the listed stations can hold before new ones are built."""
    if fleet is None or isinstance(fleet, Mapping) or log.shifts or log.stations.capacity is None:
        return fleet
    return min(whole_number("The fleet", fleet, 1, MAX_FLEET), int(log.stations.capacity.sum()))


def build_fleet_constraints(log: CallLog, fleet: Fleet) -> Constraints:
    sites = log.stations
    total = sum(fleet.values()) if isinstance(fleet, Mapping) else fleet
    constraints = Constraints.checked(sites.ids, total, sites.minimum, sites.capacity)
    if log.kinds:
        most = np.full(len(sites.ids), MAX_FLEET) if sites.capacity is None else sites.capacity
        return Constraints.for_kinds(
            log.slots, _count_by_kind(log, fleet), constraints.minimum, most
        )
    return replace(constraints, slots=constraints.slots.with_sites(sites.new))


def build_roster_constraints(
    scenarios: Scenarios,
    unit_hours: float,
    fleet: int | None = None,
    stations: Stations | None = None,
) -> Constraints:
    """Build a roster's constraints, with the limits of `stations` or else of the log's stations."""
    sites = stations or scenarios.log.stations
    staffing = Staffing(
        needed=_compute_min_on_duty(scenarios),
        unit_hours=number("--unit-hours", unit_hours, 0, 24 * MAX_FLEET, above=True),
        least=np.zeros(len(sites.ids), np.int64) if sites.minimum is None else sites.minimum,
        most=np.full(len(sites.ids), MAX_FLEET) if sites.capacity is None else sites.capacity,
    )
    at_once = MAX_FLEET if fleet is None else whole_number("The fleet", fleet, 1, MAX_FLEET)
    return Constraints.for_roster(scenarios.log.slots, at_once, staffing)


def compute_hours_needed(constraints: Constraints) -> float:
    """Return the smallest budget that meets the other constraints, or raise an error."""
    hours = find_least_hours(constraints)
    if hours is None:
        assert constraints.staffing
        if not constraints.staffing.needed.any():
            raise InputError(
                "No roster keeps the stations' limits at this --fleet and --max-moves. Raise one."
            )
        most = constraints.staffing.needed.max()
        raise InputError(
            f"No roster has up to {most} on duty in the busiest hour within "
            "--fleet, --max-moves and the stations' limits. Loosen those, or lower --min-on-duty."
        )
    return hours


def check_fleets(log: CallLog, fleets: Iterable[int]) -> list[int]:
    """Sort the fleet sizes, and refuse any impossible one before a search begins."""
    sizes = {build_fleet_constraints(log, fleet).fleet for fleet in fleets}
    if not sizes:
        raise InputError("There is no fleet size to try. Give at least one.")
    return sorted(sizes)


def _compute_min_on_duty(scenarios: Scenarios) -> Ints:
    shifts = scenarios.log.slots.shifts
    nobody = shifts.on_duty[:, shifts.offered].sum(1) == 0
    if scenarios.options.min_on_duty is None:
        logged = scenarios.train.instance
        assert logged.time_of_week is not None
        load = scenarios.growth * estimate_weekly_load(logged, scenarios.train.calendar).erlangs
        needed = np.ceil(load - 1e-9).astype(int)
        has_calls = np.isin(np.arange(len(nobody)), shifts.find_edge(logged.time_of_week))
        unmet = nobody & has_calls
    else:
        needed = np.full((7, 24), scenarios.options.min_on_duty)
        unmet = nobody & (scenarios.options.min_on_duty > 0)

    if unmet.any():
        day, second = divmod(int(shifts.edges[unmet.argmax()]), DAY)
        raise InputError(
            f"{scenarios.log.sources['shifts']['name']} has no shift on duty on {WEEKDAYS[day]} at "
            f"{format_time_of_day(second)}. Add one, or give --min-on-duty 0."
        )
    can_be_staffed = shifts.shift_sets[:, shifts.offered].any(1)
    return np.where(can_be_staffed, shifts.max_by_shift_set(needed), 0)


def _refuse_too_few_hours(constraints: Constraints) -> None:
    hours = compute_hours_needed(constraints)
    if hours > constraints.unit_hours + SPARE_HOURS:
        rounded_up = math.ceil(hours * 100 - 1e-4) / 100
        raise InputError(
            f"{constraints.unit_hours:g} unit-hours cannot keep the least on duty in every hour, "
            f"and at every station. That takes {rounded_up:g}. Allow more unit-hours, or lower "
            "--min-on-duty."
        )
