from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings

import jaxloc
from jaxloc.constraints.constraints import Constraints
from jaxloc.programs import relaxation
from jaxloc.programs.nearest_available import build_dispatch_program
from tests.reference import Case, all_plans, cases, counts, random_case, seeds


def free_rules(case, fleet):
    return Constraints.checked(case.instance().stations, fleet)


@given(cases, seeds)
def test_with_the_plan_fixed_the_program_can_only_do_what_the_replay_does(case, seed):
    """Minimising as well as maximising shows that no other dispatch is feasible."""
    instance = case.instance()
    plan = np.random.default_rng(seed).multinomial(3, np.full(case.stations, 1 / case.stations))
    constraints = replace(free_rules(case, 3), minimum=plan)
    for sign in (1, -1):
        program, _ = build_dispatch_program(
            instance, constraints, np.full(instance.n_scenarios, sign)
        )
        assert program.solve().objective == pytest.approx(sign * sum(counts(case, plan)))


@settings(max_examples=10)
@given(seeds)
def test_one_scenario_with_its_price_equals_brute_force(seed):
    case = random_case(seed, calls=12, stations=4, scenarios=1)
    price = np.random.default_rng(seed).normal(size=4)
    program, _ = build_dispatch_program(
        case.instance(), free_rules(case, 3), np.array([0.5]), price
    )
    best = max(0.5 * counts(case, plan)[0] + price @ plan for plan in all_plans(4, 3))
    assert program.solve().objective == pytest.approx(best, abs=1e-5)


@settings(max_examples=6)
@given(seeds)
def test_all_scenarios_together_equal_brute_force(seed):
    case = random_case(seed, calls=20, stations=4)
    result = jaxloc.solve(case.instance(), 3, "program")
    assert result.covered == result.bound == max(sum(counts(case, p)) for p in all_plans(4, 3))


@given(cases, seeds)
def test_the_lp_bound_holds_for_the_plan_that_it_is_given(case, seed):
    """With the plan fixed the bound is at its tightest, so a false inequality would show."""
    instance = case.instance()
    plan = np.random.default_rng(seed).multinomial(2, np.full(case.stations, 1 / case.stations))
    constraints, weights = replace(free_rules(case, 2), minimum=plan), np.ones(instance.n_scenarios)
    assert relaxation.lp_bound(instance, constraints, weights) >= sum(counts(case, plan)) - 1e-6


def test_the_lp_bound_on_real_calls(montgomery):
    instance = montgomery.instance("2016-01")
    bound = relaxation.lp_bound(instance, Constraints.checked(instance.stations, 5), np.ones(31))
    assert bound == pytest.approx(1919.5)


@pytest.mark.parametrize("pairs", [10, 10_000])
def test_the_lp_bound_on_request_in_one_piece_or_many(monkeypatch, pairs):
    monkeypatch.setattr(relaxation, "_PAIRS_IN_ONE_LP", pairs)
    case = random_case(4)
    result = jaxloc.solve(case.instance(), 2, jaxloc.methods.VNS(patience=0), lp_bound=True)
    assert max(sum(counts(case, plan)) for plan in all_plans(5, 2)) <= result.bound < 40


def test_the_relaxation_gives_the_plan_of_a_dispatcher_who_may_refuse():
    """At station 0, refusing the long first call covers three; station 1 can cover only two."""
    response = np.array([[1, 9], [1, 9], [1, 1], [1, 1]])
    turnaround = np.array([[99, 1], [1, 1], [1, 1], [1, 1]])
    case = Case(np.arange(4), response, turnaround, np.zeros(4, int), 2)
    assert relaxation.first_plan(case.instance(), free_rules(case, 1), np.inf).tolist() == [1, 0]
    assert jaxloc.solve(case.instance(), 1, "exact").plan.tolist() == [0, 1]


def test_a_fractional_relaxation_is_rounded_to_a_nearby_allowed_plan(city):
    fractions = 0
    for day in range(6):
        instance = city.instance("2025-01").select([day])
        rules = Constraints.checked(instance.stations, 4, capacity=1)
        program, variables = relaxation.relaxation(instance, rules, np.ones(1))
        exact = program.solve(whole=False).values[variables]
        plan = relaxation.first_plan(instance, rules, np.inf)
        assert plan.sum() == 4 and plan.max() == 1
        assert exact[plan == 1].min() >= exact[plan == 0].max() - 1e-6
        fractions += (abs(exact - plan) > 0.1).any()
    assert fractions


def test_a_rounded_relaxation_that_breaks_a_rule_is_not_used(city, monkeypatch):
    instance = city.instance("2025-01").select([0])
    monkeypatch.setattr(Constraints, "allows", lambda *_: False)
    assert relaxation.first_plan(instance, Constraints.checked(instance.stations, 4), 9) is None


@pytest.mark.parametrize("weights", [[1e-7] * 3, [1, 1e-8, 1e-8]])
@pytest.mark.parametrize(
    "method", ["program", jaxloc.methods.Decomposition(2, subproblems="program")]
)
def test_tiny_weights_do_not_slip_through_the_solvers_tolerances(method, weights):
    for seed in range(3):
        case = random_case(seed, calls=18, stations=4)
        best = max(np.dot(counts(case, plan), weights) for plan in all_plans(4, 3))
        assert (
            best * (1 - 1e-12)
            <= jaxloc.solve(case.instance(), 3, method, weights=weights).bound
            < 2 * best
        )
