import json

import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy.optimize import linprog

import jaxloc
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.methods import Decomposition
from jaxloc.search import multipliers
from tests.reference import all_plans, counts, random_case

CASE = random_case(5, calls=70, scenarios=5)
PLANS = all_plans(5, 3)
TABLE = np.array([counts(CASE, plan) for plan in PLANS])
OPTIMUM = TABLE.sum(1).max()


def decompose(weights=None, **settings):
    settings = {"polish": False, "gap": 0} | settings
    return jaxloc.solve(CASE.instance(), 3, Decomposition(**settings), weights=weights)


def duals(result, name="dual_bound"):
    return [row[name] for row in result.details["history"]]


@pytest.mark.parametrize("constraint", ["per-scenario", "aggregated"])
@pytest.mark.parametrize(
    "step",
    [
        "polyak",
        "constant",
        "diminishing",
        "cosine",
        optax.linear_schedule(0.05, 0, 30),
        optax.adam(0.05),
    ],
    ids=["polyak", "constant", "diminishing", "cosine", "schedule", "adam"],
)
def test_the_exact_dual_starts_at_the_days_own_optima_and_falls_but_not_too_far(constraint, step):
    result = decompose(constraint=constraint, step=step)
    assert duals(result)[0] == TABLE.max(0).sum()
    assert OPTIMUM - 1e-9 <= min(duals(result)) < duals(result)[0]
    assert result.covered <= OPTIMUM <= result.bound <= min(duals(result)) + 1e-4
    json.dumps(dict(result.details), allow_nan=False)


def test_the_dual_nears_its_true_minimum():
    """That is an LP: each scenario mixes plans, and the mixtures must have the same mean."""
    n, scenarios = TABLE.shape
    agree = np.kron(np.eye(scenarios)[1:] - np.eye(scenarios)[:1], PLANS.T)
    rows = np.vstack([np.kron(np.eye(scenarios), np.ones(n)), agree])
    least = -linprog(-TABLE.T.ravel(), A_eq=rows, b_eq=np.arange(len(rows)) < scenarios).fun
    result = decompose(iterations=200)
    assert least - 1e-6 <= min(duals(result)) <= least + 1


def test_highs_and_enumeration_agree_on_the_weighted_dual():
    weights = [0.5, 0, 0.25, 2, 1]
    by_program = decompose(weights, subproblems="program", iterations=3)
    assert duals(by_program)[0] == pytest.approx(TABLE.max(0) @ weights)
    assert min(decompose(weights).bound, by_program.bound) >= (TABLE @ weights).max() - 1e-9


def test_a_dual_from_vns_is_called_an_estimate_and_gives_no_bound():
    result = decompose(subproblems="vns", iterations=6)
    assert result.bound is None
    assert "dual_bound" not in result.details["history"][0]
    assert duals(result, "dual_estimate")[0] == TABLE.max(0).sum()
    assert min(duals(result, "dual_estimate")) < TABLE.max(0).sum()


def test_the_scenarios_searches_share_the_evaluators_calls(monkeypatch):
    sizes, best = [], Evaluator.tallies

    def counting(self, requests):
        sizes.append(len(requests))
        return best(self, requests)

    monkeypatch.setattr(Evaluator, "tallies", counting)
    decompose(subproblems="vns", iterations=1)
    assert sizes[1:3] == [5, 5]


def test_without_polish_the_plan_is_one_that_a_scenario_chose():
    plain, polished = decompose(iterations=1), decompose(iterations=1, polish=True)
    row = PLANS.tolist().index(plain.plan.tolist())
    assert (TABLE[row] == TABLE.max(0)).any()
    assert (plain.details["before_polish"], plain.details["after_polish"]) == (plain.covered, None)
    assert polished.details["before_polish"] == plain.covered
    assert polished.details["after_polish"] == polished.covered == OPTIMUM


def test_it_stops_on_the_gap_the_iterations_or_the_time():
    assert len(duals(decompose(gap=10))) == 1
    assert len(duals(decompose(iterations=2))) == 2
    result = jaxloc.solve(CASE.instance(), 3, "decomposition", time_limit=0)
    assert (result.stopped, result.bound, result.plan.sum()) == ("time limit", None, 3)


@pytest.mark.parametrize(
    ("constraint", "expected"),
    [("aggregated", [-1.5, 1.5]), ("per-scenario", [[-0.5, 0.5], [0, 0], [0.5, -0.5]])],
)
def test_one_step_by_hand(constraint, expected):
    """Aggregated: 2 x¹ − x² − x³ = (3, −3). Per scenario: each plan less the mean, (1, 1)."""
    optimiser, values = optax.sgd(0.5), multipliers.zeros(constraint, 3, 2)
    now = multipliers.Multipliers(values, optimiser.init(values))
    plans = jnp.array([[2, 0], [1, 1], [0, 2]])
    after, taken = multipliers.update(optimiser, now, plans, jnp.float32(1))
    assert (after.values.tolist(), float(taken)) == (expected, pytest.approx(0.5))
    assert multipliers.prices(after.values, 3).sum(0).tolist() == [0, 0]
