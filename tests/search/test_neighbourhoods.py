import numpy as np
from hypothesis import given

from jaxloc.constraints.constraints import Constraints
from jaxloc.search import neighbourhoods
from tests.reference import all_plans, seeds


def setting(seed):
    rng = np.random.default_rng(seed)
    plan = rng.multinomial(5, [0.2] * 5)
    least, most = np.minimum(plan, rng.integers(0, 2, 5)), plan + rng.integers(0, 3, 5)
    allowed = [p for p in all_plans(5, 5) if (p >= least).all() and (p <= most).all()]
    return plan, Constraints.checked(tuple("abcde"), 5, least, most), allowed


def at_distance(plans, plan, moves):
    return sorted(p.tolist() for p in plans if np.abs(p - plan).sum() == 2 * moves)


@given(seeds)
def test_neighbourhoods_hold_each_allowed_plan_once(seed):
    plan, constraints, allowed = setting(seed)
    single = neighbourhoods.one_move(plan, constraints)
    assert sorted(single[:].tolist()) == at_distance(allowed, plan, 1)
    for double in (
        neighbourhoods.two_moves(plan, constraints),
        neighbourhoods.pair_moves(single, constraints),
    ):
        assert sorted(double[:].tolist()) == at_distance(allowed, plan, 2)


@given(seeds)
def test_a_shake_keeps_to_the_rules(seed):
    plan, constraints, allowed = setting(seed)
    shaken = neighbourhoods.shake(plan, 3, constraints, np.random.default_rng(seed))
    assert shaken.tolist() in [p.tolist() for p in allowed]


def test_a_shake_moves_exactly_k_ambulances():
    plan, constraints = (
        np.array([2, 1, 1, 0, 0, 0, 0, 0, 0]),
        Constraints.checked(tuple("abcdefghi"), 4),
    )
    rng = np.random.default_rng(0)
    for k in (1, 2, 3, 4) * 25:
        assert np.abs(neighbourhoods.shake(plan, k, constraints, rng) - plan).sum() == 2 * k
