import logging

import numpy as np
import pytest
from hypothesis import given, settings

import jaxloc
from jaxloc.constraints.constraints import Constraints
from jaxloc.search.enumeration import list_all_plans
from tests.reference import all_plans, counts, random_case, seeds


@given(seeds)
def test_every_allowed_plan_is_listed_once(seed):
    rng = np.random.default_rng(seed)
    plan = rng.multinomial(5, [1 / 6] * 6)
    least, most = np.minimum(plan, rng.integers(0, 2, 6)), plan + rng.integers(0, 4, 6)
    expected = [p.tolist() for p in all_plans(6, 5) if (p >= least).all() and (p <= most).all()]
    constraints = Constraints.checked(tuple("abcdef"), 5, least, most)
    assert list_all_plans(constraints, plan)[:].tolist() == sorted(expected)


def test_the_count_is_the_binomial_coefficient():
    assert (
        len(list_all_plans(Constraints.checked(tuple(map(str, range(35))), 7), None)) == 22_481_940
    )


@pytest.mark.parametrize("weights", [None, [0.1, 0.7, 0.2]])
@settings(max_examples=8)
@given(seed=seeds)
def test_exact_proves_the_optimum(weights, seed):
    case = random_case(seed, stations=6)
    with pytest.MonkeyPatch.context() as patch:
        # The first plan is usually optimal here, which would hide a fault in the enumeration.
        patch.setattr("jaxloc.search.exact.polish", lambda *_: None)
        result = jaxloc.solve(
            case.instance(), 4, "exact", weights=weights, start=[4, 0, 0, 0, 0, 0]
        )
    best = max(np.dot(counts(case, plan), weights or [1, 1, 1]) for plan in all_plans(6, 4))
    assert (result.objective, result.bound) == pytest.approx((best, best))


def test_exact_says_beforehand_how_long_it_will_take(caplog):
    with caplog.at_level(logging.INFO, "jaxloc"):
        jaxloc.solve(random_case(0).instance(), 3, "exact")
    assert "all 35 plans will take about" in caplog.text


def test_a_hopeless_size_is_refused_before_any_replay(monkeypatch):
    monkeypatch.setattr("jaxloc.kernels.numba.walk.Walk.launch", None)
    with pytest.raises(jaxloc.InputError, match="years"):
        jaxloc.solve(random_case(0, stations=200).instance(), 70, "exact")


def test_an_enumeration_that_is_cut_short_proves_nothing():
    result = jaxloc.solve(random_case(0).instance(), 3, "exact", time_limit=0)
    assert (result.bound, result.stopped) == (None, "time limit")
