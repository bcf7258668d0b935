import gc
import sys
import weakref

import jax
import numpy as np
import pytest
from hypothesis import given

import jaxloc
from jaxloc.kernels.evaluator import Evaluator, Request
from jaxloc.problem.moves import NONE, Moves
from jaxloc.search.objectives import EachScenario
from tests.kernels.tilings import SMALL_SCAN, tilings
from tests.reference import Case, all_plans, cases, counts, random_case, seeds

kernels = pytest.mark.parametrize("kernel", ["numba", "jax"])


@given(cases, seeds)
def test_counts_equal_the_plain_replay(case, seed):
    """Ties, stacks, unsorted calls, unequal days, mixed fleets and the empty plan."""
    plans = np.random.default_rng(seed).integers(0, 4, (6, case.stations))
    plans[0] = 0
    assert jaxloc.covered_calls(case.instance(), plans).tolist() == [counts(case, p) for p in plans]


@tilings
@pytest.mark.parametrize(("longest", "unreachable"), [(25, 0), (25, 0.4), (10**12, 0), (1, 0)])
def test_every_tiling_gives_the_same_counts(tiling, longest, unreachable):
    """More plans than one launch holds, and more scenarios than one chunk."""
    case = random_case(1, calls=90, scenarios=7, longest=longest, unreachable=unreachable)
    plans = np.random.default_rng(0).integers(0, 4, (600, case.stations))
    found = Evaluator(case.instance(), tiling).counts(plans)
    assert found.tolist() == [counts(case, plan) for plan in plans]


@kernels
def test_a_return_after_more_seconds_than_32_bits_hold_is_not_a_quick_one(kernel):
    arrival, response = np.array([0, 10, 20, 30]), np.ones((4, 2), int)
    turnaround = np.array([[1, 1], [2**30 - 2, 10**12], [2**30 - 2, 10**12], [1, 1]])
    case = Case(arrival, response, turnaround, np.zeros(4, int), 2)
    assert jaxloc.covered_calls(case.instance(), [[1, 1], [0, 1]], kernel=kernel).tolist() == [
        [3],
        [2],
    ]


@tilings
def test_winners_follow_weights_and_prices(tiling):
    case = random_case(2, calls=80, stations=6, scenarios=5)
    plans = all_plans(6, 4)
    table = np.array([counts(case, plan) for plan in plans])
    price = np.array([0.5, -2, 0, 1.25, 3, -1])
    requests = [
        Request(plans, np.array([0, 2, 4]), np.array([3, 1, 2])),
        Request(plans[:0], np.array([0]), np.array([1])),
        Request(plans, np.array([1]), np.array([1])),
    ]
    evaluator = Evaluator(case.instance(), tiling)
    found = [tallies[:, 0].tolist() for tallies in evaluator.tallies(requests)]
    assert found == [(table @ [3, 0, 1, 0, 2]).tolist(), [], table[:, 1].tolist()]
    won = EachScenario(evaluator, np.array([1]), np.ones(5), price[None]).best({0: plans}, 5)[0]
    values = table[:, 1] + plans @ price
    assert won.position.tolist() == np.argsort(-values, kind="stable")[:5].tolist()
    assert won.value.tolist() == values[won.position].tolist()


def test_moves_are_packed_as_the_plans_that_they_stand_for():
    case = random_case(4, calls=60, stations=3, span=5)
    moves = Moves(
        np.array([7, 4, 0]),
        np.array([[1, NONE], [0, 0], [NONE, NONE]]),
        np.array([[0, 0], [2, NONE], [NONE, NONE]]),
    )
    plans = [[9, 3, 0], [5, 4, 1], [7, 4, 0]]
    assert moves[:].tolist() == plans
    assert Evaluator(case.instance()).counts(moves).tolist() == [counts(case, p) for p in plans]


@kernels
def test_an_ambulance_is_free_in_the_second_that_it_returns(kernel):
    instance = jaxloc.Instance.from_arrays([0, 9, 10], [[5]] * 3, [[10]] * 3, [0] * 3, 5)
    assert jaxloc.covered_calls(instance, [[1]], kernel=kernel).tolist() == [[2]]


@kernels
def test_counts_past_sixteen_bits_in_a_scenario_months_long(kernel):
    """Calls come every 100 s and take 250 s, so n ambulances reach n of every three."""
    calls = 90_000
    ones = np.ones((calls, 1), int)
    instance = jaxloc.Instance.from_arrays(np.arange(calls) * 100, ones, ones * 250, ones[:, 0], 1)
    found = jaxloc.covered_calls(instance, [[1], [2], [3], [10**12]], kernel=kernel)
    assert found.ravel().tolist() == [30_000, 60_000, calls, calls]


@kernels
@pytest.mark.parametrize(("response", "away", "covered"), [(9, 40_000, 2), (50_000, 50_000, 0)])
def test_times_past_sixteen_bits(kernel, response, away, covered):
    ones = np.ones((3, 1), int)
    arrival = [0, 35_000, 50_000]
    instance = jaxloc.Instance.from_arrays(
        arrival, ones * response, ones * away, ones[:, 0], 40_000
    )
    assert jaxloc.covered_calls(instance, [[1]], kernel=kernel).tolist() == [[covered]]


def test_thousands_of_ambulances_away_at_once():
    """This needs many bit planes."""
    ones = np.ones((5000, 1), int)
    instance = jaxloc.Instance.from_arrays(np.arange(5000), ones, ones * 10**9, ones[:, 0], 1)
    assert jaxloc.covered_calls(instance, [[4321], [7], [10**6]]).tolist() == [[4321], [7], [5000]]


def test_no_plans_give_no_rows():
    assert jaxloc.covered_calls(random_case(0).instance(), np.zeros((0, 5), int)).shape == (0, 3)


def test_counts_are_the_same_in_double_precision_mode():
    case, plans = random_case(3), all_plans(5, 3)
    with jax.enable_x64(True):
        found = Evaluator(case.instance(), SMALL_SCAN).counts(plans)
    assert found.tolist() == [counts(case, plan) for plan in plans]


@kernels
def test_cached_tables_do_not_keep_an_instance_alive(kernel):
    instance = random_case(0).instance()
    jaxloc.covered_calls(instance, [[1] * 5], kernel=kernel)
    alive = weakref.ref(instance)
    del instance
    gc.collect()
    assert alive() is None


def test_counts_equal_the_c_yardstick_on_real_calls(shared, montgomery, monkeypatch):
    monkeypatch.syspath_prepend(shared / "yardstick")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    from yardstick import Yardstick

    instance = montgomery.instance("2016-01")
    response, trip = instance.travel.times(instance.place)
    scenario = np.repeat(instance.labels, instance.lengths)
    case = Case(instance.arrival, response, trip + instance.service[:, None], scenario, 600)
    plans = np.random.default_rng(0).multinomial(20, np.full(35, 1 / 35), 300)
    expected = Yardstick(*case).covered_calls(plans)
    for kernel in ("numba", "jax"):
        assert (jaxloc.covered_calls(instance, plans, kernel=kernel) == expected).all(), kernel
