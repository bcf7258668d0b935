"""The plans that a command is given, and the rules for those that it makes."""

import math
from collections.abc import Iterable

import numpy as np

from jaxloc.inputs.log import CallLog
from jaxloc.inputs.plan_files import PlanFile, PlanSource, read_plan
from jaxloc.problem.errors import InputError, listing, number, whole_number
from jaxloc.problem.plans import MAX_FLEET, Rules
from jaxloc.problem.rosters import RosterRules
from jaxloc.problem.shifts import WEEKDAYS
from jaxloc.programs.demand import hourly_load
from jaxloc.programs.rostering import least_hours
from jaxloc.results.origins import InputFile
from jaxloc.tasks.days import Days
from jaxloc.tasks.provenance import Provenance


def given_plan(
    role: str, source: PlanSource | None, log: CallLog, provenance: Provenance
) -> PlanFile | None:
    if source is None:
        return None
    given = read_plan(source, log)
    provenance.inputs[role] = InputFile(**given.source)
    return given


def rules_for(log: CallLog, fleet: int) -> Rules:
    sites = log.stations
    return Rules.checked(sites.ids, fleet, sites.minimum, sites.capacity)


def roster_rules(days: Days, unit_hours: float, fleet: int | None) -> RosterRules:
    shifts, sites, least = days.log.shifts, days.log.stations, days.options.min_on_duty
    assert shifts
    load = hourly_load(days.train, days.n_days["train"]) * days.options.growth
    needed = np.ceil(load - 1e-9).astype(int) if least is None else np.full(24, least)
    if (
        empty := (shifts.on_duty[:, :-1].sum(1) == 0) & (needed[shifts.edges // 3600 % 24] > 0)
    ).any():
        day, second = divmod(int(shifts.edges[empty.argmax()]), 86_400)
        raise InputError(
            f"{days.log.sources['shifts']['name']} has no shift on duty on {WEEKDAYS[day]} at "
            f"{second // 3600:02}:{second // 60 % 60:02}. Add one, or give --min-on-duty 0."
        )
    stations = len(sites.ids)
    return RosterRules.of(
        shifts,
        number("--unit-hours", unit_hours, 0, 24 * MAX_FLEET, above=True),
        needed,
        MAX_FLEET if fleet is None else whole_number("The fleet", fleet, 1, MAX_FLEET),
        np.zeros(stations, np.int64) if sites.minimum is None else sites.minimum,
        np.full(stations, MAX_FLEET) if sites.capacity is None else sites.capacity,
    )


def hours_needed(rules: RosterRules) -> float:
    if (hours := least_hours(rules)) is None:
        raise InputError(
            f"No roster has up to {rules.needed.max()} on duty in the busiest hour within --fleet, "
            "--max-moves and the stations' limits. Loosen those, or lower --min-on-duty."
        )
    return hours


def affordable(rules: RosterRules) -> RosterRules:
    if (hours := hours_needed(rules)) > rules.unit_hours + 1e-6:
        raise InputError(
            f"{rules.unit_hours:g} unit-hours cannot keep the least on duty in every hour, and at "
            f"every station. That takes {math.ceil(hours * 100 - 1e-4) / 100:g}. Allow more "
            "unit-hours, or lower --min-on-duty."
        )
    return rules


def checked_fleets(log: CallLog, fleets: Iterable[int]) -> list[int]:
    """The sizes in order. An impossible one is refused before any search begins."""
    sizes = {rules_for(log, fleet).fleet for fleet in fleets}
    if not sizes:
        raise InputError("There is no fleet size to try. Give at least one.")
    return sorted(sizes)


def warn_of_broken_limits(log: CallLog, given: PlanFile, provenance: Provenance) -> None:
    sites, plan = log.stations, given.plan[:, None]
    if log.shifts:
        plan = plan.reshape(len(sites.ids), -1) @ log.shifts.on_duty.T
    for what, limit, broken in (
        ("is over the capacity", sites.capacity, np.greater),
        ("is under the minimum", sites.minimum, np.less),
    ):
        if limit is not None and (at := np.flatnonzero(broken(plan, limit[:, None]).any(1))).size:
            provenance.warn(
                f"{given.source['name']} {what} of {listing(sites.ids[j] for j in at)}. "
                "It is replayed as it is."
            )
