"""A standard for each call, and a tally for each group, against the plain replay."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import jaxloc
from jaxloc.kernels.evaluator import Evaluator, Request
from tests.kernels.tilings import tilings
from tests.reference import all_plans, random_case, replay, seeds
from tests.towns import call, stations_at, table_of

WORTH = np.array([4, 0, 0.5])


def weighted(seed):
    rng, case = np.random.default_rng(seed), random_case(seed, stations=4, unreachable=0.2)
    case = case._replace(standard=rng.integers(-1, 8, len(case.arrival)))
    group, instance = rng.integers(3, size=len(case.arrival)), case.instance()

    def value(plan):
        sent = enumerate(replay(case, plan))
        return sum(
            WORTH[group[c]]
            for c, j in sent
            if j is not None and case.response[c, j] <= case.standard[c]
        )

    plans = all_plans(4, 3)
    priority = pd.Categorical.from_codes(group[instance.row], list("abc"))
    return replace(instance, priority=priority, weight=WORTH), plans, list(map(value, plans))


@tilings
@settings(max_examples=4)
@given(seeds)
def test_every_kernel_tallies_by_group(tiling, seed):
    instance, plans, values = weighted(seed)
    evaluator, each = Evaluator(instance, tiling), np.arange(instance.n_scenarios)
    assert evaluator.values(plans).sum(1).tolist() == values
    (tallies,) = evaluator.tallies([Request(plans, each, np.ones_like(each))])
    assert (tallies @ np.sort(WORTH)).tolist() == values


@pytest.mark.parametrize("method", ["vns", "exact", "program", "decomposition"])
def test_every_search_maximises_the_weighted_calls(method):
    instance, _, values = weighted(3)
    result = jaxloc.solve(instance, 3, method, lp_bound=True)
    assert result.objective == max(values) <= result.bound


def test_in_a_queue_the_more_urgent_call_goes_first():
    instance = jaxloc.Instance.from_arrays(
        [0, 1, 2], [[5]] * 3, [[100]] * 3, [0] * 3, [9, 900, 200]
    )
    assert jaxloc.trace(instance, [1], queue=True).response.tolist() == [5, 204, 103]


@pytest.fixture
def two_towns():
    """Three routine calls in the south for each urgent one in the north, 17 minutes apart."""
    times = pd.date_range("2024-01-01", periods=40, freq="3h")
    calls = pd.DataFrame(
        {"time": times, "lat": [50.1, 50, 50, 50] * 10, "lon": 10, "code": [3, 2, 2, 2] * 10}
    )
    stations = pd.DataFrame({"station": ["south", "north"], "lat": [50, 50.1], "lon": 10})
    return jaxloc.load(calls, stations, priority_column="code")


@pytest.mark.parametrize(
    ("judged", "station", "covered"),
    [
        ({}, "south", [30, 0]),
        ({"weight": "3=4"}, "north", [0, 10]),
        ({"standard": "3=8,2=20"}, "north", [30, 10]),
        ({"standard": {3: 8, "*": 20}, "weight": {2: 0}}, "north", [30, 10]),
    ],
)
def test_standards_and_weights_decide_the_plan(two_towns, judged, station, covered):
    answer = jaxloc.recommend(two_towns, 1, **judged)
    assert (answer.plan, answer.table("by_priority").covered.tolist()) == ({station: 1}, covered)
    assert answer.document["train"]["covered"] == sum(covered)


@pytest.mark.parametrize(
    ("judged", "message"),
    [
        ({"standard": "3=8"}, "none for the priorities '2'"),
        ({"weight": "3:4"}, "cannot be read"),
        ({"weight": "*=0"}, "weight 0"),
    ],
)
def test_unusable_standards_are_refused(two_towns, judged, message):
    with pytest.raises(jaxloc.InputError, match=message):
        jaxloc.recommend(two_towns, 1, **judged)


@pytest.mark.parametrize("longest", [32_767, 32_768, 65_536 + 5])
def test_times_beyond_16_bits_are_kept_whole(longest):
    """The ambulance is back a second too late for the second call, and in time for the third."""
    arrival, response = [0, longest - 1, longest], [[1, np.inf]] * 3
    busy = jaxloc.Instance.from_arrays(arrival, response, [[longest, 1]] * 3, [0] * 3, 10**6)
    assert jaxloc.covered_calls(busy, [[1, 1], [0, 1]]).ravel().tolist() == [2, 0]
    far = jaxloc.Instance.from_arrays([0], [[longest, longest - 1]], [[1, 1]], [0], longest - 1)
    assert jaxloc.covered_calls(far, [[1, 0], [0, 1]]).ravel().tolist() == [0, 1]


@tilings
def test_weights_and_zones_are_tallied_together(tiling):
    instance, plans, values = weighted(1)
    zone = pd.Categorical(np.arange(instance.n_calls) % 2)
    by_zone = replace(instance, zone=zone, tally_by_zone=True)
    assert Evaluator(by_zone, tiling).values(plans).sum(1).tolist() == values
    each = np.arange(instance.n_scenarios)
    (by_group,) = Evaluator(by_zone, tiling).tallies([Request(plans, each, np.ones_like(each))])
    for plan, tallies in zip(plans, by_group.reshape(len(plans), 2, -1).sum(2), strict=True):
        covered = (jaxloc.trace(instance, plan).outcome == "covered").to_numpy()[instance.row]
        assert tallies.tolist() == [covered[zone == each].sum() for each in (0, 1)]


def test_tallying_by_zone_leaves_the_order_of_the_queue_alone():
    calls = [call(0, 9, 0, minute, priority=p) for minute, p in enumerate(["low", "low", "high"])]
    log = jaxloc.load(table_of(calls).assign(zone=["b", "b", "a"]), stations_at(Home=0))
    instance = replace(log.instance(weight={"high": 2}), weight=None, tally_by_zone=True)
    response = jaxloc.trace(instance, [1], queue=True).response
    assert response[2] < response[1]
