"""Greedy starting plans, built one ambulance at a time."""

import math
from collections.abc import Iterable

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.constraints.linear import Constraint
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.moves import Moves
from jaxloc.problem.plans import Plan
from jaxloc.programs.feasibility import find_nearest_allowed
from jaxloc.search.objectives import measure_noise
from jaxloc.search.problem import Problem

# A plan is built for each, since a replay chooses better than an estimate of the fraction would.
_BUSY_FRACTIONS = (0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95)
_MIDDLE_FRACTIONS = slice(2, 5)
# Calls × slots. A busy city gets more, since its search is slow to mend a poor first plan.
_MOST_CELLS = 2**23
_MOST_CELLS_TO_ADAPT_A_PLAN = 2**21
_MOST_IN_THE_USUAL_KERNEL = 7  # ambulances in a slot
_DECIMALS = 9  # so that the last bits of a sum cannot decide a tie


def build_starting_plans(problem: Problem) -> Ints:
    """Build allowed plans [plan, slot] from the warm start, or else from today's and afresh."""
    constraints = problem.constraints
    if problem.start and not constraints.staffing and constraints.allows(problem.start.counts):
        return problem.start.counts[None]
    covers, calls = _summarise_demand(problem)
    if problem.start:
        origins: list[Plan | None] = [problem.start]
    else:
        origins = [constraints.current, None] if constraints.current else [None]

    plans: list[Ints] = []
    for origin in origins:
        built = [
            build_greedy_plan(covers, calls, busy, constraints, origin) for busy in _BUSY_FRACTIONS
        ]
        allowed = [plan for plan in built if constraints.allows(plan)]
        # A plan built from nothing is far from today's, so repairing it to a few moves is no use.
        is_worth_repairing = origin is not None or constraints.max_moves is None
        if not allowed and is_worth_repairing:
            allowed = [
                find_nearest_allowed(constraints, plan)
                for plan in np.unique(built[_MIDDLE_FRACTIONS], axis=0)
            ]
        plans += allowed
    # An odd plan that crowds one slot is seldom the best, and needs another kernel to be compiled.
    most = np.max(plans, axis=1)
    return np.stack(plans)[most <= max(_MOST_IN_THE_USUAL_KERNEL, np.median(most))]


def build_greedy_plan(
    covers: Floats, calls: Floats, busy: float, constraints: Constraints, origin: Plan | None = None
) -> Ints:
    """Keep adding the ambulance with the most expected coverage per hour, while there is room.

    The plan may miss a lower limit. `covers` is [kind of call, slot], and `calls` is [kind of
    call]. Starting from `origin`, ambulances are removed only as far as the constraints demand.
    """
    plan = constraints.minimum.copy()
    if origin:
        plan = origin.in_offered_shifts().counts.clip(constraints.minimum, constraints.capacity)
    upper_limits = [constraint.drop_lower_limits() for constraint in constraints.linear]
    days = constraints.slots.hours / 24
    calls = calls / (calls.max() or 1)

    while excess := sum(constraint.violation(plan) for constraint in upper_limits):
        removable = np.flatnonzero(plan > constraints.minimum)
        helpful = removable[_sum_violations(upper_limits, Moves.removals(plan, removable)) < excess]
        if not len(helpful):
            return plan
        loss = (calls * busy ** (covers @ plan)) @ covers / days
        plan[helpful[loss[helpful].round(_DECIMALS).argmin()]] -= 1

    unserved = calls * busy ** (covers @ plan)
    gain = unserved @ covers
    while True:
        vacant = np.flatnonzero(plan < constraints.capacity)
        vacant = vacant[_sum_violations(upper_limits, Moves.additions(plan, vacant)) == 0]
        if not len(vacant):
            return plan
        slot = vacant[(gain / days)[vacant].round(_DECIMALS).argmax()]
        plan[slot] += 1
        reached = np.flatnonzero(covers[:, slot])
        gain -= (1 - busy) * unserved[reached] @ covers[reached]
        unserved[reached] *= busy


def _sum_violations(constraints: Iterable[Constraint], moves: Moves) -> Floats:
    return np.sum([constraint.violation_after(moves) for constraint in constraints], axis=0)


def _summarise_demand(problem: Problem) -> tuple[Floats, Floats]:
    """Return which slots cover each kind of call, and the total weight of each kind."""
    instance = problem.instance.by_pool
    slots = instance.slots
    most_cells = _MOST_CELLS_TO_ADAPT_A_PLAN if problem.start else _MOST_CELLS
    stride = math.ceil(instance.n_calls * len(slots) / (most_cells * measure_noise(instance)))
    kinds, which = instance.find_distinct_calls(slice(None, None, stride))
    calls = np.bincount(which, problem.call_weights()[::stride]).astype(float)
    close = instance.covers(instance.travel.times(instance.place[kinds])[0], kinds)
    on_duty = (instance.shift_masks(kinds)[:, None] >> slots.shift) & 1
    return np.ascontiguousarray(close[:, slots.station] & on_duty, float), calls
