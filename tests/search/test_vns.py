import numpy as np
import pytest
from hypothesis import given, settings

import jaxloc
from jaxloc.methods import VNS
from tests.reference import all_plans, counts, random_case, seeds

QUICK = VNS(patience=12)


@settings(max_examples=12)
@given(seeds)
def test_vns_finds_the_optimum_of_small_instances(seed):
    case = random_case(seed, stations=6)
    result = jaxloc.solve(case.instance(), 4, QUICK)
    assert result.covered == sum(counts(case, result.plan))
    assert result.covered == max(sum(counts(case, plan)) for plan in all_plans(6, 4))
    assert (result.bound, result.stopped) == (None, "finished")


@settings(max_examples=8)
@given(seeds)
def test_weights_and_limits_change_what_is_best(seed):
    case, weights = random_case(seed), np.array([0.9, 0.0, 0.1])
    least, most = [1, 0, 0, 0, 0], [3, 0, 1, 1, 3]
    allowed = [p for p in all_plans(5, 4) if (p >= least).all() and (p <= most).all()]
    result = jaxloc.solve(case.instance(), 4, QUICK, weights=weights, minimum=least, capacity=most)
    assert result.plan.tolist() in [plan.tolist() for plan in allowed]
    assert result.objective == pytest.approx(max(counts(case, p) @ weights for p in allowed))
    assert result.covered == sum(counts(case, result.plan))


def test_the_same_seed_repeats_the_search_and_another_does_not():
    instance = random_case(0, calls=200, stations=8, span=300).instance()
    first, again, other = (jaxloc.solve(instance, 6, QUICK, seed) for seed in (1, 1, 2))
    assert (first.plan.tolist(), first.dispatches) == (again.plan.tolist(), again.dispatches)
    assert first.dispatches != other.dispatches


def test_with_no_time_the_warm_start_comes_back_counted():
    case, start = random_case(0), [0, 0, 0, 0, 3]
    result = jaxloc.solve(case.instance(), 3, time_limit=0, start=start)
    assert (result.plan.tolist(), result.stopped) == (start, "time limit")
    assert result.covered == sum(counts(case, start))


def test_a_single_allowed_plan_is_returned():
    assert jaxloc.solve(random_case(0).instance(), 5, capacity=1).plan.tolist() == [1] * 5


def test_ctrl_c_ends_a_script_but_keeps_the_best_plan():
    def press(progress):
        raise KeyboardInterrupt

    case = random_case(0)
    with pytest.raises(KeyboardInterrupt) as caught:
        jaxloc.solve(case.instance(), 3, progress=press)
    result = caught.value.result
    assert (result.stopped, result.covered) == ("interrupted", sum(counts(case, result.plan)))


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"fleet": 0}, "at least 1"),
        ({"fleet": 2.5}, "whole number"),
        ({"fleet": 6, "capacity": 1}, "total capacity is 5"),
        ({"minimum": 1}, "add up to 5"),
        ({"minimum": [2, 0, 0, 0, 0], "capacity": 1}, "minimum of 2"),
        ({"method": "vnz"}, "Did you mean 'vns'"),
        ({"weights": [1, 1]}, "2 weights for 3"),
        ({"weights": [1, -1, 1]}, "0 or more"),
        ({"weights": [0, 0, 0]}, "All weights"),
        ({"start": [1, 0]}, "2 entries for 5"),
        ({"max_moves": 1}, "today's plan"),
        ({"current": [3, 0, 0, 0, 0], "max_moves": 1, "capacity": 1}, "needs 2 moves"),
        ({"seed": -1}, "seed"),
        ({"time_limit": float("nan")}, "time limit"),
    ],
)
def test_impossible_requests_say_why(request_, message):
    with pytest.raises(jaxloc.InputError, match=message):
        jaxloc.solve(random_case(0).instance(), **{"fleet": 3} | request_)


def test_the_known_optimum_on_real_calls(montgomery):
    instance = montgomery.instance("2016-01")
    assert (instance.n_calls, instance.n_scenarios) == (6063, 31)
    assert jaxloc.solve(instance, 3).covered == 275
