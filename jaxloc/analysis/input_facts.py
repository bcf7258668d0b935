"""What `check` reports of the priorities, the shifts and today's plan."""

import numpy as np

from jaxloc.inputs.log import CallLog
from jaxloc.problem.arrays import Ints
from jaxloc.problem.plans import Plan
from jaxloc.problem.shifts import HOUR, WEEKDAYS, Shifts, format_time_of_day
from jaxloc.results.log_facts import PriorityFacts, ShiftFacts, Staffed, TodayFacts
from jaxloc.scenarios.standards import Standards


def describe_priorities(
    log: CallLog, rows: Ints, standards: Standards
) -> list[PriorityFacts] | None:
    if log.calls.priority is None:
        return None
    names = log.priorities
    calls = np.bincount(log.calls.priority.codes[rows], minlength=len(names)).tolist()
    standard, weights = log.resolve_standards(standards)
    each = zip(names, calls, standard.min(0), weights, strict=True)
    return [
        PriorityFacts(name, count, float(minutes), float(weight))
        for name, count, minutes, weight in each
    ]


def describe_shifts(shifts: Shifts) -> list[ShiftFacts]:
    facts = []
    for at in np.flatnonzero(shifts.offered):
        facts.append(
            ShiftFacts(
                name=shifts.names[at],
                start=format_time_of_day(int(shifts.start[at])),
                hours=float(shifts.length[at] / HOUR),
                days=[WEEKDAYS[day] for day in np.flatnonzero(shifts.days[at])],
            )
        )
    return facts


def describe_today(plan: Plan) -> TodayFacts:
    counts = zip(plan.slots.names, plan.counts.tolist(), strict=True)
    slots = [Staffed(station, shift, count) for (station, shift, _), count in counts if count]
    return TodayFacts(plan.fleet, plan.unit_hours, slots)
