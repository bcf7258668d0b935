import gc
import sys
import weakref
from dataclasses import replace

import jax
import numpy as np
import pytest
from hypothesis import given

import jaxloc
from jaxloc.replay import devices
from jaxloc.replay.evaluator import Evaluator, Request
from tests.reference import Case, all_plans, cases, counts, random_case, seeds

# The GPU's kernel, with launches small enough for a CPU.
SMALL_GPU = replace(devices.GPU, widths=(2,), launch_words=4, jobs=8, slots=8)
STREAMING = replace(
    devices.CPU, widths=(1,), launch_words=2, jobs=4, slots=3, chunk_calls=32, table_bytes=2048,
    resident_bytes=0,
)  # fmt: skip
tilings = pytest.mark.parametrize(
    "tiling", [devices.CPU, SMALL_GPU, STREAMING], ids=["cpu", "gpu", "streaming"]
)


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
    plans = np.random.default_rng(0).integers(0, 4, (150, case.stations))
    found = Evaluator(case.instance(), tiling).counts(plans)
    assert found.tolist() == [counts(case, plan) for plan in plans]


@tilings
def test_winners_follow_weights_and_prices(tiling):
    case = random_case(2, calls=80, stations=6, scenarios=5)
    plans = all_plans(6, 4)
    table = np.array([counts(case, plan) for plan in plans])
    price = np.array([0.5, -2, 0, 1.25, 3, -1])
    requests = [
        Request(plans, np.array([0, 2, 4]), np.array([3, 1, 2])),
        Request(plans[:0], np.array([0]), np.array([1])),
        Request(plans, np.array([1]), np.array([1]), price),
    ]
    weighted, nothing, priced = Evaluator(case.instance(), tiling).best(requests, keep=5)
    for found, values in (
        (weighted, table @ [3, 0, 1, 0, 2]),
        (priced, table[:, 1] + plans @ price),
    ):
        assert found.position.tolist() == np.argsort(-values, kind="stable")[:5].tolist()
        assert found.value.tolist() == values[found.position].tolist()
    assert len(nothing.position) == 0


def test_an_ambulance_is_free_in_the_second_that_it_returns():
    instance = jaxloc.Instance.from_arrays([0, 9, 10], [[5]] * 3, [[10]] * 3, [0] * 3, 5)
    assert jaxloc.covered_calls(instance, [[1]]).tolist() == [[2]]


def test_counts_past_sixteen_bits_in_a_scenario_months_long():
    """Calls come every 100 s and take 250 s, so n ambulances reach n of every three."""
    calls = 90_000
    ones = np.ones((calls, 1), int)
    instance = jaxloc.Instance.from_arrays(np.arange(calls) * 100, ones, ones * 250, ones[:, 0], 1)
    assert jaxloc.covered_calls(instance, [[1], [2], [3]]).ravel().tolist() == [
        30_000,
        60_000,
        calls,
    ]


def test_thousands_of_ambulances_away_at_once():
    """This outgrows the kernel's pool of notes, and needs many bit planes."""
    ones = np.ones((5000, 1), int)
    instance = jaxloc.Instance.from_arrays(np.arange(5000), ones, ones * 10**9, ones[:, 0], 1)
    assert jaxloc.covered_calls(instance, [[4321], [7], [10**6]]).tolist() == [[4321], [7], [5000]]


def test_no_plans_give_no_rows():
    assert jaxloc.covered_calls(random_case(0).instance(), np.zeros((0, 5), int)).shape == (0, 3)


def test_counts_are_the_same_in_double_precision_mode(monkeypatch):
    monkeypatch.setattr(devices, "_kernels", {})
    case = random_case(3)
    with jax.enable_x64(True):
        result = jaxloc.solve(case.instance(), 3)
    assert result.covered == max(sum(counts(case, plan)) for plan in all_plans(5, 3))


def test_cached_tables_do_not_keep_an_instance_alive():
    instance = random_case(0).instance()
    jaxloc.covered_calls(instance, [[1] * 5])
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
    assert (jaxloc.covered_calls(instance, plans) == Yardstick(*case).covered_calls(plans)).all()
