"""A rule is written once, and every method keeps it."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

from jaxloc.constraints.constraints import Constraints
from jaxloc.constraints.linear import Constraint
from jaxloc.methods import BY_NAME, VNS, Decomposition
from jaxloc.problem.deadline import Deadline
from jaxloc.problem.moves import NONE, Moves
from jaxloc.problem.plans import Plan
from jaxloc.search.greedy import build_starting_plans
from jaxloc.search.problem import Problem
from jaxloc.search.solver import search
from tests.reference import all_plans, counts, random_case, seeds

SITES = [0, 1, 2, 3, 4]  # of six
METHODS = {name: kind() for name, kind in BY_NAME.items()} | {
    "searched subproblems": Decomposition(iterations=2, subproblems="vns", polish=False),
    "programmed subproblems": Decomposition(iterations=2, subproblems="program", polish=False),
}


def at_most_one_of_the_sites():
    return Constraint.of("new sites", np.eye(6)[SITES], most=0, leeway=1, counts_once=True)


def solved(case, method, rule):
    instance = case.instance()
    rules = replace(Constraints.checked(instance.stations, 4), others=(rule,))
    problem = Problem(instance, rules, np.ones(instance.n_scenarios))
    return search(problem, method, 0, Deadline()).result


def covered_by(case, plans):
    return max(sum(counts(case, plan)) for plan in plans)


@pytest.mark.parametrize("name", [*METHODS, "guided"])
def test_every_method_keeps_a_new_rule(name, monkeypatch):
    if name == "guided":
        monkeypatch.setattr("jaxloc.search.growing_samples._MANY_MOVES", 0)
    case = random_case(4, calls=18, stations=6, scenarios=2)
    allowed = [plan for plan in all_plans(6, 4) if np.count_nonzero(plan[SITES]) <= 1]
    best = covered_by(case, allowed)
    assert best < covered_by(case, all_plans(6, 4)), "The rule would cost nothing here."

    result = solved(case, METHODS.get(name, VNS()), at_most_one_of_the_sites())
    assert result.plan.tolist() in [plan.tolist() for plan in allowed]
    if name in ("vns", "guided", "exact", "program", "decomposition"):
        assert result.covered == best
    assert result.bound is None or result.bound >= best


@pytest.mark.parametrize("name", ["vns", "exact", "program", "mclp"])
def test_a_least_that_no_greedy_plan_meets_is_kept_too(name):
    case = random_case(4, calls=18, stations=6, scenarios=2)
    case.response[:, 5] = 7  # never in time
    result = solved(case, METHODS[name], Constraint.of("a depot", np.eye(6)[[5]], least=2))
    assert (result.plan[5], result.plan.sum()) == (2, 4)


@settings(max_examples=30)
@given(seeds)
def test_moves_breach_a_rule_as_their_plans_do(seed):
    rng = np.random.default_rng(seed)
    tallies = rng.integers(0, 3, (4, 6))
    least = rng.integers(0, 20, 4)
    most = least + rng.integers(0, 9, 4)
    leeway, once = int(rng.integers(0, 3)), bool(rng.integers(2))
    rule = Constraint.of("any", tallies, least, most, leeway, once)
    moves = Moves(rng.integers(3, 5, 6), *rng.integers(NONE, 6, (2, 50, 3)))

    expected = []
    for plan in moves[:].astype(int):
        rows = zip(tallies @ plan, least, most, strict=True)
        misses = [max(low - tally, tally - high, 0) for tally, low, high in rows]
        expected.append(max(0, sum(map(bool, misses) if once else misses) - leeway))
    assert rule.violation_after(moves).tolist() == expected
    assert rule.violation(moves[:]).tolist() == expected


def test_a_rule_of_one_row_adds_nothing_for_a_missing_end_of_a_move():
    rule = Constraint.of("hours", [[8, 12, 24]], most=20)
    plan, slots = np.array([1, 1, 0]), np.arange(3)
    assert rule.violation_after(Moves.additions(plan, slots)).tolist() == [8, 12, 24]
    assert rule.violation_after(Moves.removals(plan + 1, slots)).tolist() == [36, 32, 20]


def test_a_warm_start_that_breaks_the_rules_is_repaired():
    instance = random_case(0, stations=4).instance()
    rules = Constraints.checked(instance.stations, 3, capacity=1)
    start = Plan(instance.slots, np.array([3, 0, 0, 0]))
    plans = build_starting_plans(Problem(instance, rules, np.ones(instance.n_scenarios), start))
    assert (plans.max(1) == 1).all() and (plans.sum(1) == 3).all()
