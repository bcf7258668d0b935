"""What a roster gains over an all-day fleet with the same hours and the same handovers."""

import math
from dataclasses import replace

import numpy as np

from jaxloc.analysis.changes import measure_gain
from jaxloc.analysis.handovers import compare_with_same_handovers
from jaxloc.constraints.constraints import Constraints
from jaxloc.inputs.sending import find_unserved
from jaxloc.methods import Method
from jaxloc.planning.constraints import build_fleet_constraints
from jaxloc.planning.scenarios import Scenarios
from jaxloc.planning.searches.searcher import EvaluatedPlan, Searcher, survives_ctrl_c
from jaxloc.problem.plans import Plan
from jaxloc.programs.feasibility import is_feasible
from jaxloc.results.findings import AllDay


@survives_ctrl_c
def find_all_day_fleets(
    searcher: Searcher, constraints: Constraints, method: Method, roster: EvaluatedPlan
) -> list[AllDay]:
    """Search for the all-day fleet with the roster's hours, or for the sizes on either side."""
    if not constraints.staffing:
        return []
    fleet = min(round(constraints.unit_hours / 24, 6), constraints.fleet)
    least = max(1, constraints.staffing.least.sum(), math.floor(fleet))
    most = min(constraints.staffing.most.sum(), math.ceil(fleet))

    scenarios = searcher.scenarios
    log = replace(scenarios.log, shifts=None)
    options = replace(scenarios.options, min_on_duty=None)
    train, test = scenarios.dates.values()
    without_shifts = Scenarios(log, train, test, scenarios.standards, options, scenarios.service)
    plain = replace(searcher, scenarios=without_shifts)

    rows = []
    for size in range(least, most + 1):
        if searcher.interrupted:
            break
        units = _share_among_kinds(size, roster.plan)
        if isinstance(units, dict) and find_unserved(log, np.array([*units.values()])):
            continue
        allowed = replace(
            build_fleet_constraints(log, units), max_stations=constraints.max_stations
        )
        if constraints.max_stations and not is_feasible(allowed):
            continue
        found = plain.find(allowed, method, fraction=1 / (most + 1 - size))
        row = AllDay(
            fleet=size,
            share=found.replay.share,
            share_queued=found.replay.queued.share,
            gain=measure_gain(found.replay, roster.replay),
            cut_short=found.record.search.stopped != "finished",
            same_handovers=compare_with_same_handovers(found.plan, roster.replay),
        )
        rows.append(row)
    return rows


def _share_among_kinds(size: int, roster: Plan) -> int | dict[str, int]:
    """Give each kind its share of the roster's hours, as nearly as whole ambulances can."""
    if not roster.slots.kinds:
        return size
    ends = np.rint(size * roster.hours_by_kind.cumsum() / roster.unit_hours).astype(int)
    return dict(zip(roster.slots.kinds, np.diff(ends, prepend=0).tolist(), strict=True))
