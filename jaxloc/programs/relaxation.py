"""The paper's relaxation, (5)–(8): a dispatcher who sees the future, and may choose and refuse.

Such a dispatcher never sends an ambulance that would earn nothing, so those pairs are left out. Its
bound holds for every dispatch order.
"""

import time

import numpy as np

from jaxloc.constraints.constraints import Constraints
from jaxloc.parallel import cluster
from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.programs.flow import add_flow, list_pairs
from jaxloc.programs.highs import Program

_PAIRS_IN_ONE_LP = 60_000
_PAIRS_FOR_A_FIRST_PLAN = 4000
_DECIMALS = 6  # so that HiGHS's tolerances cannot decide how to round


def relaxation(
    instance: Instance, constraints: Constraints, weights: Floats
) -> tuple[Program, Ints]:
    """Return the relaxed program, and its variables for the plan."""
    program = Program()
    plan = program.plan(constraints)
    add_flow(program, plan, instance, list_pairs(instance, late_too=False), constraints, weights)
    return program, plan


def first_plan(instance: Instance, constraints: Constraints, time_limit: float) -> Ints | None:
    """Round the linear relaxation's plan, to start VNS from.

    Return None if that would be too slow, or if the rounded plan is not allowed.
    """
    program, variables = relaxation(instance, constraints, np.ones(instance.n_scenarios))
    if program.n_variables > 2 * _PAIRS_FOR_A_FIRST_PLAN:
        return None
    solution = program.solve(time_limit, whole=False)
    if solution.values is None or not solution.optimal:
        return None
    fractional = solution.values[variables].round(_DECIMALS)
    plan = np.floor(fractional).astype(np.int64)
    plan[np.argsort(plan - fractional, kind="stable")[: round(fractional.sum()) - plan.sum()]] += 1
    return plan if constraints.allows(plan) else None


def lp_bound(
    instance: Instance,
    constraints: Constraints,
    weights: Floats,
    time_limit: float = np.inf,
) -> float | None:
    """Return an upper bound on every plan's objective, or None if time ran out.

    A large instance is cut into groups of scenarios that each choose their own plan. The sum of
    their bounds is a bound too, though a looser one.
    """
    deadline = time.monotonic() + time_limit
    pairs = sum(
        np.count_nonzero(instance.rewards(response, block))
        for block, response, _ in instance.times_in_blocks(instance.place)
    )
    groups = min(instance.n_scenarios, 1 + pairs // _PAIRS_IN_ONE_LP)
    total = 0.0
    for group in np.array_split(np.arange(instance.n_scenarios), groups):
        if cluster.agree(time.monotonic() >= deadline):
            return None
        program, _ = relaxation(instance.select(group), constraints, weights[group])
        bound = program.linear_bound(deadline - time.monotonic())
        if bound is None:
            return None
        total += bound
    return total
