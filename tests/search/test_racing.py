import numpy as np
import pytest

import jaxloc
from jaxloc.constraints.constraints import Constraints
from jaxloc.constraints.quotas import Layer, Quotas
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.kernels.selection import get_kernel
from jaxloc.methods import VNS
from jaxloc.problem.moves import Moves
from jaxloc.search.greedy import build_starting_plans
from jaxloc.search.neighbourhoods import one_move, two_moves
from jaxloc.search.objectives import AllScenarios
from jaxloc.search.problem import Problem


def test_a_race_finds_the_same_winner_for_less_and_its_values_are_exact(city):
    instance, plan = city.resampled(200, growth=2), np.ones(20, int)
    plans = two_moves(plan, Constraints.checked(instance.stations, 20))
    totals = jaxloc.covered_calls(instance, plans[:]).sum(1)
    evaluator = Evaluator(instance)
    won = AllScenarios(evaluator, np.ones(200), np.random.default_rng(0)).best({0: plans}, 5)[0]
    assert won.value.tolist() == totals[won.position].tolist()
    assert won.value[0] == totals.max()
    assert evaluator.dispatches < len(plans) * instance.n_calls / 3


def test_stages_reach_the_optimum_of_all_the_scenarios(city):
    instance, stages = city.resampled(700), []
    result = jaxloc.solve(instance, 3, VNS(patience=8), progress=lambda p: stages.append(p.stage))
    assert ("on 175 scenarios" in stages[0], "on 700 scenarios" in stages[-1]) == (True, True)
    assert result.covered == jaxloc.solve(instance, 3, "exact").bound


@pytest.mark.parametrize(
    "constraints", [{}, {"current": [1] * 4 + [0] * 16, "max_moves": 2}, {"capacity": 1}]
)
def test_the_guided_descent_reaches_the_optimum_within_the_rules(city, constraints, monkeypatch):
    monkeypatch.setattr("jaxloc.search.growing_samples._MANY_MOVES", 0)
    instance = city.instance("2025-01")
    found, best = (jaxloc.solve(instance, 4, method, **constraints) for method in ("vns", "exact"))
    assert (found.covered, found.plan.sum()) == (best.bound, 4)


@pytest.mark.parametrize("kernel", ["numba", "jax"])
def test_heats_keep_the_winner_and_its_value_is_that_of_all_the_scenarios(
    city, kernel, monkeypatch
):
    monkeypatch.setattr("jaxloc.search.objectives._LEAST_CALLS_IN_A_HEAT", 1000)
    instance = city.resampled(320)
    plans = one_move(np.array([1] * 8 + [0] * 12), Constraints.checked(instance.stations, 8))
    plans = Moves.concatenate(
        [
            plans,
            two_moves(plans.plan, Constraints.checked(instance.stations, 8)).take(np.arange(300)),
        ]
    )
    weights = 1.0 + np.arange(320) % 3
    totals = jaxloc.covered_calls(instance, plans[:]) @ weights
    evaluator = Evaluator(instance, get_kernel(kernel))
    won = AllScenarios(evaluator, weights, np.random.default_rng(0)).best({0: plans}, 99)[0]
    assert len(won.value) == 32
    assert won.value.tolist() == totals[won.position].tolist()
    assert won.value.tolist()[:3] == sorted(totals, reverse=True)[:3]
    assert evaluator.dispatches < len(plans) * instance.n_calls / 4


def test_a_descent_from_a_given_plan_takes_no_sample(city):
    stages = []
    start = [1] * 3 + [0] * 17
    jaxloc.solve(
        city.resampled(700),
        3,
        VNS(patience=0),
        start=start,
        progress=lambda p: stages.append(p.stage),
    )
    assert stages and all("on 700 scenarios" in stage for stage in stages)


def test_a_busy_city_starts_on_a_larger_sample(city):
    def first_stage(instance):
        stages = []
        jaxloc.solve(instance, 2, VNS(patience=0), progress=lambda p: stages.append(p.stage))
        return stages[0]

    calls_a_day = city.instance().n_calls / city.instance().n_scenarios
    assert "on 16 scenarios" in first_stage(city.resampled(64, growth=800 / calls_a_day))
    assert "on 16 scenarios" in first_stage(city.resampled(64, growth=3000 / calls_a_day))


@pytest.mark.parametrize(("days", "start"), [(3, [1, 0]), (1, [0, 1])])
def test_a_busy_city_builds_its_first_plan_from_more_calls(days, start, monkeypatch):
    monkeypatch.setattr("jaxloc.search.greedy._MOST_CELLS", 2000)
    call = np.arange(3000)
    # Every third call is near the first station, so a sample of those misleads.
    response = np.where(call[:, None] % 3, [9, 1], [1, 9])
    instance = jaxloc.Instance.from_arrays(call, response, response, call * days // 3000, 5)
    problem = Problem(instance, Constraints.checked(instance.stations, 1), np.ones(days))
    assert build_starting_plans(problem)[0].tolist() == start


def test_in_the_heats_a_quota_still_comes_before_coverage(city, monkeypatch):
    monkeypatch.setattr("jaxloc.search.objectives._LEAST_CALLS_IN_A_HEAT", 1000)
    instance = city.resampled(320)
    plans = one_move(np.array([1] * 8 + [0] * 12), Constraints.checked(instance.stations, 8))
    totals = jaxloc.covered_calls(instance, plans[:]).sum(1)
    most = np.sort(totals)[20]  # The quota allows only the plans that cover the least.
    quotas = Quotas((Layer(instance, -np.ones((1, 1))),), np.array([most + 0.0]), np.ones(1))
    evaluator = Evaluator(instance)
    won = AllScenarios(evaluator, np.ones(320), np.random.default_rng(0), quotas).best(
        {0: plans}, 1
    )
    assert evaluator.dispatches < len(plans) * instance.n_calls / 2
    assert totals[won[0].position].tolist() == [most]
