import numpy as np
import pytest

import jaxloc
from tests.reference import all_plans, counts, random_case, totals, with_order_and_reward

GOOD = {
    "arrival": [5, 0],
    "response": [[1, 2], [3, 4]],
    "turnaround": [[9, 9], [9, 9]],
    "scenario": [0, 0],
    "standard": 3,
}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"scenario": [0.5, 1]}, r"scenario\[0\] is 0.5"),
        ({"response": [[1, -0.5], [3, 4]]}, r"response\[0, 1\] is -0.5"),
        ({"preference": [1, 2]}, r"preference must have the shape \[call, station\]"),
        ({"preference": [[1, 2]]}, r"preference has the shape \(1, 2\)"),
        ({"preference": [[1, np.nan], [1, 2]]}, r"preference\[0, 1\] is nan"),
        ({"reward": [[1], [2]]}, r"reward has the shape \(2, 1\)"),
        ({"reward": [[1, np.nan], [1, 2]]}, r"reward\[0, 1\] is nan"),
        ({"reward": [[1, 0.5], [1, 2]]}, "whole number"),
        ({"reward": [[1, 1], [-1, 2]]}, r"reward\[1, 0\] is -1"),
        ({"reward": [[1, 1], [1, 2**16]]}, "at most 65,535"),
        ({"arrival": [np.nan, 1]}, r"arrival\[0\] is nan"),
        ({"arrival": [0]}, "shapes disagree"),
        ({"arrival": [0, 10**12]}, "in seconds"),
        ({"response": [[1, 2], [3]]}, "rectangular"),
        ({"response": [[1, -2], [3, 4]]}, r"response\[0, 1\] is -2"),
        ({"response": [1, 2]}, r"\[call, station\]"),
        ({"turnaround": [[9, 9], [0, 9]]}, r"turnaround\[1, 0\] is 0"),
        ({"turnaround": [[9, 9], [np.nan, 9]]}, r"turnaround\[1, 0\] is nan"),
        ({"scenario": ["a", "b"]}, "must hold numbers"),
        ({"standard": -1}, "standard"),
        ({"stations": ["a", "a"]}, "different ids"),
    ],
)
def test_bad_arrays_are_refused_by_name(change, message):
    with pytest.raises(jaxloc.InputError, match=message):
        jaxloc.Instance.from_arrays(**GOOD | change)


@pytest.mark.parametrize(
    ("plans", "message"),
    [([[1, 2, 3]], "3 entries for 2"), ([[1, -1]], "0 or more"), ([[1.5, 0]], "whole")],
)
def test_bad_plans_are_refused(plans, message):
    with pytest.raises(jaxloc.InputError, match=message):
        jaxloc.covered_calls(jaxloc.Instance.from_arrays(**GOOD), plans)


@pytest.mark.parametrize("dtype", [np.uint8, np.int16, np.uint64, np.float32])
def test_any_kind_of_whole_number_will_do(dtype):
    arrays = {name: np.asarray(value, dtype)[()] for name, value in GOOD.items()}
    instance = jaxloc.Instance.from_arrays(**arrays)
    assert jaxloc.covered_calls(instance, np.array([[1, 1], [0, 1]], dtype)).tolist() == [[2], [0]]


def test_a_total_that_could_overflow_is_refused():
    def build(calls):
        ones = np.ones((calls, 1), int)
        return jaxloc.Instance.from_arrays(
            np.arange(calls), ones, ones, ones[:, 0], 1, reward=ones * 65_535
        )

    assert jaxloc.scores(build(32_768), [[1]]).tolist() == [[32_768 * 65_535]]
    with pytest.raises(jaxloc.InputError, match=r"32,769 calls.*could overflow"):
        build(32_769)


def test_fractions_of_a_second_are_rounded_up_so_that_no_late_call_is_covered():
    instance = jaxloc.Instance.from_arrays(
        [0.2, -1.5, 7],
        [[600.01], [0.1 * 6000 + 1e-10], [np.inf]],
        [[0.3], [9.5], [1]],
        [0] * 3,
        600.9,
    )
    arrays = instance.to_arrays()
    assert arrays["arrival"].tolist() == [-1, 1, 7]
    assert arrays["response"].ravel().tolist() == [600, 601, np.inf]
    assert (arrays["turnaround"].ravel().tolist(), arrays["standard"]) == ([10, 1, 1], 600)


def test_an_instance_is_rebuilt_from_its_arrays():
    case = with_order_and_reward(random_case(0, unreachable=0.2), 0)
    case = case._replace(standard=np.arange(40) % 7)
    rebuilt, plans = jaxloc.Instance.from_arrays(**case.instance().to_arrays()), all_plans(5, 2)
    assert jaxloc.scores(rebuilt, plans).tolist() == [totals(case, plan) for plan in plans]
    assert jaxloc.covered_calls(rebuilt, plans).tolist() == [counts(case, plan) for plan in plans]
