"""The paper's relaxation, (5)–(8): a dispatcher who sees the future, and may choose and refuse.

Such a dispatcher never sends an ambulance that would be late, so only the pairs in time are kept.
"""

import time

import numpy as np

from jaxloc.problem.arrays import Floats, Ints
from jaxloc.problem.instance import Instance
from jaxloc.problem.plans import Rules
from jaxloc.problem.travel import LONGEST, UNREACHABLE
from jaxloc.programs.flow import Pairs, add_flow, first_calls_back, pairs_within
from jaxloc.programs.highs import Program, whole

_PAIRS_IN_ONE_LP = 60_000
_PAIRS_FOR_A_FIRST_PLAN = 4000


def relaxation(
    instance: Instance, rules: Rules, weights: Floats, refusing: bool = True
) -> tuple[Program, Ints]:
    """The program, and its variables for the plan."""
    program = Program()
    plan = program.plan(rules)
    pairs = pairs_within(instance, instance.standard)
    sent = add_flow(program, plan, instance, pairs, rules, weights).sent
    if not refusing:
        _forbid_refusals(program, instance, pairs, sent, rules.fleet)
    return program, plan


def first_plan(instance: Instance, rules: Rules, time_limit: float) -> Ints | None:
    """The relaxation's plan, as a start for VNS; None if it would cost more than it saves."""
    program, plan = relaxation(instance, rules, np.ones(instance.n_scenarios))
    if program.n_variables > 2 * _PAIRS_FOR_A_FIRST_PLAN:
        return None
    # A limit on nodes, unlike one on time, gives the same plan on every machine.
    values = program.solve(time_limit, mip_rel_gap=0.02, node_limit=20).values
    return None if values is None else whole(values[plan])


def lp_bound(
    instance: Instance,
    rules: Rules,
    weights: Floats,
    time_limit: float = np.inf,
    refusing: bool = False,
) -> float | None:
    """No plan's objective exceeds this. None if time ran out.

    A large instance is cut into groups of scenarios that each choose their own plan. The sum of
    their bounds is a bound too, though a looser one.
    """
    deadline = time.monotonic() + time_limit
    pairs = sum(
        (response <= instance.standard).sum()
        for _, response, _ in instance.times_in_blocks(instance.place)
    )
    groups = min(instance.n_scenarios, 1 + pairs // _PAIRS_IN_ONE_LP)
    total = 0.0
    for group in np.array_split(np.arange(instance.n_scenarios), groups):
        program, _ = relaxation(instance.select(group), rules, weights[group], refusing)
        bound = program.linear_bound(deadline - time.monotonic())
        if bound is None:
            return None
        total += bound
    return total


def _forbid_refusals(
    program: Program, instance: Instance, pairs: Pairs, sent: Ints, fleet: int
) -> None:
    """Add what nearest-available dispatch implies: a call is lost only if the whole fleet is out.

    One variable stands for "some late station served this call". Its ambulance is out for at least
    the shortest of their turnarounds, and at most the longest. So at each call

        surely out ≤ fleet        and        fleet × (1 − served) ≤ possibly out.

    The second holds only for calls that every station may serve.
    """
    calls = np.arange(instance.n_calls)
    shortest, longest = np.zeros((2, len(calls)), np.int64)
    any_late, all_may_serve = np.zeros((2, len(calls)), bool)
    for block, response, trip in instance.times_in_blocks(instance.place):
        late = (response > instance.standard) & (response < UNREACHABLE)
        shortest[block] = trip.min(1, where=late, initial=LONGEST)
        longest[block] = trip.max(1, where=late, initial=1)
        any_late[block], all_may_serve[block] = late.any(1), (response < UNREACHABLE).all(1)

    sent_late, served = program.variables(len(calls), most=any_late), program.variables(len(calls))
    terms = [(calls, served, -1), (calls, sent_late, 1), (pairs.call, sent, 1)]
    program.rows(len(calls), list(terms), equal=True)

    def out_after_each_call(trip: Ints, most: int) -> Ints:
        out = program.variables(len(calls), most=most)
        scenario = np.append(instance.scenario_of_call, -1)
        later = calls[scenario[calls - 1] == scenario[calls]]
        back = np.append(pairs.back, first_calls_back(instance, calls, trip))
        returns = scenario[back] == scenario[np.append(pairs.call, calls)]
        returned = (back[returns], np.append(sent, sent_late)[returns], 1)
        terms = [(calls, out, 1), (later, out[later - 1], -1), (calls, served, -1), returned]
        program.rows(len(calls), list(terms), equal=True)
        return out

    out_after_each_call(shortest, fleet)
    possibly = out_after_each_call(longest, int(instance.lengths.max()))
    bound_to_serve = calls[all_may_serve]
    each = np.arange(len(bound_to_serve))
    # `possibly` counts this call's own ambulance too, hence fleet − 1.
    terms = [(each, possibly[bound_to_serve], -1), (each, served[bound_to_serve], 1 - fleet)]
    program.rows(len(each), list(terms), -fleet)
