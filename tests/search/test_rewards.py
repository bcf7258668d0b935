"""Every method, under another dispatch order and reward, against a plain replay of all plans."""

import json

import numpy as np
import pytest

import jaxloc
from jaxloc.methods import Decomposition
from tests.reference import all_plans, counts, random_case, totals, with_order_and_reward
from tests.towns import call, stations_at, table_of

PLAIN = random_case(3, calls=24, stations=4, scenarios=2, unreachable=0.1)
CASE = with_order_and_reward(PLAIN, 5, 4095)
PLANS = all_plans(4, 3)
METHODS = {
    "vns": "vns",
    "exact": "exact",
    "program": "program",
    "decomposition": "decomposition",
    "by vns": Decomposition(subproblems="vns", iterations=2),
    "by program": Decomposition(subproblems="program", iterations=2),
}


@pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
@pytest.mark.parametrize("weights", [None, [0.3, 0.7]])
def test_each_method_maximises_the_reward(method, weights):
    values = [np.dot(totals(CASE, plan), weights or [1, 1]) for plan in PLANS]
    assert np.argmax(values) != np.argmax([sum(counts(CASE, plan)) for plan in PLANS])
    result = jaxloc.solve(CASE.instance(), 3, method, weights=weights)
    assert result.objective == pytest.approx(max(values))
    assert result.covered == sum(counts(CASE, result.plan))
    assert result.bound is None or result.bound >= max(values) - 1e-6


def test_the_integer_program_dispatches_as_the_replay_does():
    for plan in PLANS[::4]:
        result = jaxloc.solve(CASE.instance(), 3, "program", minimum=plan)
        assert result.bound == sum(totals(CASE, plan))


def test_the_lp_bounds_the_reward_and_is_tight_where_nobody_is_busy():
    result = jaxloc.solve(CASE.instance(), 3, lp_bound=True)
    assert result.objective <= result.bound <= CASE.reward.max(1).sum()
    late = jaxloc.Instance.from_arrays([0, 99], [[9]] * 2, [[1]] * 2, [0, 0], 1, reward=[[70], [5]])
    assert jaxloc.solve(late, 1, lp_bound=True).bound == 75


def test_unequal_weights_on_totals_beyond_32_bits():
    calls = 40_000
    times = np.ones((calls, 2), int)
    scenario = np.arange(calls) % 4
    reward = np.where(scenario[:, None] == 0, [65_535, 60_000], [60_000, 65_535])
    instance = jaxloc.Instance.from_arrays(
        np.arange(calls), times, times, scenario, 1, reward=reward
    )
    assert jaxloc.solve(instance, 1, weights=[3.1, 1, 1, 1]).plan.tolist() == [1, 0]
    assert jaxloc.solve(instance, 1, weights=[2.9, 1, 1, 1]).plan.tolist() == [0, 1]
    assert jaxloc.solve(instance, 1).objective == 10_000 * (60_000 + 3 * 65_535)


def test_rewards_that_are_all_zero():
    nothing = PLAIN._replace(reward=np.zeros((24, 4)))
    assert jaxloc.solve(nothing.instance(), 2, weights=[1, 2]).objective == 0


@pytest.mark.parametrize("method", ["mclp", "mexclp", "malp2", "bacop2"])
@pytest.mark.parametrize("name", ["preference", "reward"])
def test_the_covering_models_refuse_both(method, name):
    case = PLAIN._replace(**{name: getattr(CASE, name)})
    with pytest.raises(jaxloc.InputError, match=f"{method} .* cannot use a {name}"):
        jaxloc.solve(case.instance(), 3, method)


@pytest.mark.parametrize("name", ["preference", "reward"])
def test_a_checkpoint_belongs_to_one_order_and_reward(name, tmp_path):
    path, finite = tmp_path / "state.json", CASE._replace(preference=PLAIN.turnaround)
    first = jaxloc.solve(finite.instance(), 3, checkpoint=path)
    assert jaxloc.solve(finite.instance(), 3, checkpoint=path).objective == first.objective
    other = finite._replace(**{name: getattr(finite, name)[::-1]})
    with pytest.raises(jaxloc.InputError, match="other inputs"):
        jaxloc.solve(other.instance(), 3, checkpoint=path)


@pytest.mark.parametrize("method", ["decomposition", "exact"])
def test_a_result_is_saved_under_its_attributes_names(method, tmp_path):
    result = jaxloc.solve(CASE.instance(), 3, method)
    result.save(tmp_path / "result.json")
    saved = json.loads((tmp_path / "result.json").read_text())
    expected = vars(result) | {"format": 1, "plan": result.plan.tolist(), "stations": list("0123")}
    assert saved == expected
    assert f"objective {result.objective:,.0f}" in repr(result)


def test_a_saved_result_serves_as_a_plan(tmp_path):
    log = jaxloc.load(table_of([call(0, 9, 20)]), stations_at(Far=0, Near=19))
    jaxloc.solve(log.instance(), 1).save(tmp_path / "result.json")
    assert jaxloc.evaluate(log, tmp_path / "result.json").plan == {"Near": 1}


def test_even_the_first_plan_follows_the_reward():
    response, reward = np.tile([1, 9, 9], (50, 1)), np.tile([0, 20, 90], (50, 1))
    instance = jaxloc.Instance.from_arrays(
        np.arange(50) * 99, response, response, [0] * 50, 5, reward=reward
    )
    assert jaxloc.solve(instance, 1, time_limit=0).plan.tolist() == [0, 0, 1]
