import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import jaxloc
from jaxloc.methods import MEXCLP, VNS
from tests.reference import all_plans, counts, random_case, seeds


def moves(current, plan):
    return min((current - plan).clip(0).sum(), (plan - current).clip(0).sum())


@pytest.mark.parametrize(
    "method", [VNS(patience=15), "exact", "program"], ids=["vns", "exact", "program"]
)
@settings(max_examples=15)
@given(
    seed=seeds, fleet=st.integers(3, 5), most=st.integers(0, 2), capacity=st.sampled_from([2, 9])
)
def test_the_best_plan_within_k_moves_equals_brute_force(method, seed, fleet, most, capacity):
    """Today's four ambulances may break the capacity, and the fleet may shrink or grow."""
    case = random_case(seed, calls=16 if method == "program" else 50, stations=6)
    current = np.random.default_rng(seed).multinomial(4, [0.5] + [0.1] * 5)
    allowed = [p for p in all_plans(6, fleet) if moves(current, p) <= most and p.max() <= capacity]
    request = {"current": current, "max_moves": most, "capacity": capacity}
    if not allowed:
        with pytest.raises(jaxloc.InputError, match="Allow that many"):
            jaxloc.solve(case.instance(), fleet, method, **request)
        return
    result = jaxloc.solve(case.instance(), fleet, method, **request)
    assert result.plan.tolist() in [plan.tolist() for plan in allowed]
    assert result.covered == max(sum(counts(case, plan)) for plan in allowed)


@pytest.mark.parametrize("method", ["decomposition", "mclp", MEXCLP(busy_fraction=0.5)])
def test_the_other_methods_keep_to_the_limit_too(method):
    current = np.array([5, 0, 0, 0, 0])
    result = jaxloc.solve(random_case(0).instance(), 5, method, current=current, max_moves=1)
    assert moves(current, result.plan) == 1
