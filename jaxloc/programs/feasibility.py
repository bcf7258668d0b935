"""Finds plans that meet all the constraints, by integer programming."""

import numpy as np

from jaxloc.constraints.constraints import BUDGET, Constraints
from jaxloc.problem.arrays import Ints
from jaxloc.problem.plans import Plan
from jaxloc.programs.highs import Infeasible, Program, round_to_integers

_NODES = 200  # A limit on nodes, unlike one on time, gives the same plan on every machine.
_COST_OF_AN_HOUR = 0.1  # where one that is kept gains 1
_COST_OF_AN_UNUSED_STATION = 0.01


def find_least_hours(constraints: Constraints) -> float | None:
    """Return the smallest budget that meets the other constraints, or None if none does."""
    program = Program()
    program.plan(constraints, gain=-constraints.slots.hours, ignoring=BUDGET)
    try:
        objective = program.solve().objective
    except Infeasible:
        return None
    assert objective is not None
    return -objective


def is_feasible(constraints: Constraints) -> bool:
    program = Program()
    program.plan(constraints)
    try:
        program.solve()
    except Infeasible:
        return False
    return True


def find_nearest_allowed(constraints: Constraints, wanted: Ints) -> Ints:
    """Return the allowed plan that keeps the most hours of `wanted`, and adds the fewest."""
    slots = constraints.slots
    unused = ~np.isin(slots.station, Plan(slots, wanted).staffed)
    cost = _COST_OF_AN_HOUR * slots.hours + np.where(unused, _COST_OF_AN_UNUSED_STATION, 0)
    program = Program()
    plan = program.plan(constraints, gain=-cost)
    kept = program.variables(len(slots), most=wanted, gain=slots.hours)
    each = np.arange(len(slots))
    program.rows(len(slots), [(each, kept, 1), (each, plan, -1)])

    values = program.solve(mip_rel_gap=0.01, node_limit=_NODES).values
    if values is None:
        values = program.solve(mip_rel_gap=0.5).values
    assert values is not None
    return round_to_integers(values[plan])
