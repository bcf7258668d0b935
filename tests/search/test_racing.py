import numpy as np
import pytest

import jaxloc
from jaxloc.constraints.constraints import Constraints
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.methods import VNS
from jaxloc.search.neighbourhoods import two_moves
from jaxloc.search.objectives import AllScenarios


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
