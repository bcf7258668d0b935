import numpy as np
import pytest

import jaxloc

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
        ({"arrival": [0.5, 1]}, r"arrival\[0\] is 0.5"),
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
