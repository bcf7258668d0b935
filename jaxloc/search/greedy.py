"""First plans, built one ambulance at a time."""

from collections.abc import Iterable

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.constraints.linear import Constraint
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.moves import Moves
from jaxloc.problem.plans import Plan
from jaxloc.programs.feasibility import nearest_allowed
from jaxloc.search.problem import Problem

# The replay is a better judge of the plans than any estimate of this fraction would be.
_BUSY_FRACTIONS = (0.05, 0.2, 0.35, 0.5, 0.65, 0.8, 0.95)
_MIDDLING = slice(2, 5)
_MOST_CELLS = 2**23  # calls × slots; a first plan needs no more evidence than that
_MOST_CELLS_TO_ADAPT_A_PLAN = 2**21
_DECIMALS = 9  # so that the last bits of a sum cannot decide a tie


def first_plans(problem: Problem) -> Ints:
    """Allowed plans [plan, slot]: from the warm start, or else from today's plan and afresh."""
    constraints = problem.constraints
    covers, calls = _demand(problem)
    if problem.start:
        origins: list[Plan | None] = [problem.start]
    else:
        origins = [constraints.current, None] if constraints.current else [None]

    plans: list[Ints] = []
    for origin in origins:
        built = [greedy_plan(covers, calls, busy, constraints, origin) for busy in _BUSY_FRACTIONS]
        allowed = [plan for plan in built if constraints.allows(plan)]
        # A plan made afresh is far from today's, and cut down to a few moves it is no better.
        is_worth_mending = origin is not None or constraints.max_moves is None
        if not allowed and is_worth_mending:
            allowed = [
                nearest_allowed(constraints, plan) for plan in np.unique(built[_MIDDLING], axis=0)
            ]
        plans += allowed
    return np.stack(plans)


def greedy_plan(
    covers: Floats, calls: Floats, busy: float, constraints: Constraints, origin: Plan | None = None
) -> Ints:
    """Add the most expected coverage for the hours, while there is room. It may lack some least.

    `covers` is [kind of call, slot], and `calls` [kind of call]. Of an `origin`, only as much is
    taken away as the rules demand.
    """
    plan = constraints.minimum.copy()
    if origin:
        plan = origin.in_offered_shifts().counts.clip(constraints.minimum, constraints.capacity)
    ceilings = [constraint.from_above() for constraint in constraints.listed]
    days = constraints.slots.hours / 24
    calls = calls / (calls.max() or 1)

    while excess := sum(constraint.breach(plan) for constraint in ceilings):
        removable = np.flatnonzero(plan > constraints.minimum)
        helpful = removable[_breach_after(ceilings, Moves.removals(plan, removable)) < excess]
        if not len(helpful):
            return plan
        loss = (calls * busy ** (covers @ plan)) @ covers / days
        plan[helpful[loss[helpful].round(_DECIMALS).argmin()]] -= 1

    unserved = calls * busy ** (covers @ plan)
    gain = unserved @ covers
    while True:
        vacant = np.flatnonzero(plan < constraints.capacity)
        vacant = vacant[_breach_after(ceilings, Moves.additions(plan, vacant)) == 0]
        if not len(vacant):
            return plan
        slot = vacant[(gain / days)[vacant].round(_DECIMALS).argmax()]
        plan[slot] += 1
        reached = np.flatnonzero(covers[:, slot])
        gain -= (1 - busy) * unserved[reached] @ covers[reached]
        unserved[reached] *= busy


def _breach_after(constraints: Iterable[Constraint], moves: Moves) -> Floats:
    return np.sum([constraint.breach_after(moves) for constraint in constraints], axis=0)


def _demand(problem: Problem) -> tuple[Floats, Floats]:
    """Which slots cover each kind of call, and how much of each kind there is."""
    instance = problem.instance
    slots = instance.slots
    most_cells = _MOST_CELLS_TO_ADAPT_A_PLAN if problem.start else _MOST_CELLS
    stride = -(-instance.n_calls * len(slots) // most_cells)
    kinds, which = instance.alike(slice(None, None, stride))
    calls = np.bincount(which, problem.call_weights()[::stride]).astype(float)
    close = instance.in_time(instance.travel.times(instance.place[kinds])[0], kinds)
    on_duty = (instance.duty(kinds)[:, None] >> slots.shift) & 1
    return np.ascontiguousarray(close[:, slots.station] & on_duty, float), calls
