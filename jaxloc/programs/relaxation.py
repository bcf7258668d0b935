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
from jaxloc.programs.highs import Program, round_to_integers

_PAIRS_IN_ONE_LP = 60_000
_PAIRS_FOR_A_FIRST_PLAN = 4000


def relaxation(
    instance: Instance, constraints: Constraints, weights: Floats
) -> tuple[Program, Ints]:
    """Return the relaxed program, and its variables for the plan."""
    program = Program()
    plan = program.plan(constraints)
    add_flow(program, plan, instance, list_pairs(instance, late_too=False), constraints, weights)
    return program, plan


def first_plan(instance: Instance, constraints: Constraints, time_limit: float) -> Ints | None:
    """Solve the relaxation for a plan to start VNS from. Return None if that would be too slow."""
    program, plan = relaxation(instance, constraints, np.ones(instance.n_scenarios))
    if program.n_variables > 2 * _PAIRS_FOR_A_FIRST_PLAN:
        return None
    # A limit on nodes, unlike one on time, gives the same plan on every machine.
    values = program.solve(time_limit, mip_rel_gap=0.02, node_limit=20).values
    return None if values is None else round_to_integers(values[plan])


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
