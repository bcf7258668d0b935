"""Any dispatch order and any reward, in every way of replaying a plan, against the plain replay."""

from dataclasses import replace

import jax
import numpy as np
import pandas as pd
import pytest

import jaxloc
from experiments import common
from jaxloc.kernels.evaluator import Evaluator, Request
from jaxloc.problem.rewards import Reward
from jaxloc.problem.shifts import HOUR, Shifts
from jaxloc.simulation.simulator import Simulator
from tests.kernels.tilings import tilings
from tests.reference import all_plans, counts, random_case, replay, totals, with_order_and_reward

PLAIN = random_case(5, calls=300, stations=4, scenarios=2, span=2000, unreachable=0.1)
PLAIN = PLAIN._replace(standard=np.arange(300) % 9 - 1)
PLANS = np.vstack([all_plans(4, 3), [0, 0, 0, 0], [9, 0, 0, 2]])
CASES = {
    "order": with_order_and_reward(PLAIN, 0, None),
    "reward": with_order_and_reward(PLAIN, 1, 4095, order=False),
    "both": with_order_and_reward(PLAIN, 2, 65_535),
}
each_case = pytest.mark.parametrize("case", CASES.values(), ids=CASES)


@tilings
@each_case
def test_every_kernel(case, tiling):
    expected = [totals(case, plan) for plan in PLANS]
    assert expected != [totals(PLAIN, plan) for plan in PLANS]
    assert Evaluator(case.instance(), tiling).counts(PLANS).tolist() == expected


@each_case
def test_scores_add_rewards_and_covered_calls_count_calls(case):
    instance = case.instance()
    assert jaxloc.scores(instance, PLANS).tolist() == [totals(case, plan) for plan in PLANS]
    assert jaxloc.covered_calls(instance, PLANS).tolist() == [counts(case, p) for p in PLANS]


def test_the_tables_of_one_order_do_not_serve_another():
    ordered = CASES["order"]._replace(preference=-PLAIN.turnaround)
    nearest_first = PLAIN.instance()
    jaxloc.covered_calls(nearest_first, PLANS)
    instance = replace(nearest_first, dispatch_order=ordered.instance().dispatch_order)
    assert jaxloc.covered_calls(instance, PLANS).tolist() == [counts(ordered, p) for p in PLANS]


def test_preferences_too_close_for_32_bits_keep_their_order():
    arrays = ([0, 0], [[9, 1]] * 2, [[1, 1]] * 2, [0, 1], 5)
    for close in ([[1 + 1e-12, 1], [1, 1 + 1e-12]], [[2**60 + 1, 2**60], [2**60, 2**60 + 1]]):
        instance = jaxloc.Instance.from_arrays(*arrays, preference=close)
        assert jaxloc.covered_calls(instance, [[1, 1]]).tolist() == [[1, 0]]


@tilings
def test_a_curve_for_each_class_of_call_is_read_at_the_response(tiling):
    curves, rng = np.array([[9, 7, 300, 2], [0, 1, 5, 40]]), np.random.default_rng(0)
    curve, origin = rng.integers(2, size=300), rng.integers(-1, 4, size=300)
    along = np.nan_to_num(PLAIN.response - origin[:, None], posinf=0).clip(0, 3).astype(int)
    case = PLAIN._replace(reward=curves[curve[:, None], along])
    instance = PLAIN.instance()
    instance = instance.with_reward(Reward(curves, curve[instance.row], origin[instance.row]))
    found = Evaluator(instance.select([1]), tiling).counts(PLANS)
    assert found.tolist() == [totals(case, plan)[1:] for plan in PLANS]


@tilings
def test_with_shifts_and_groups(tiling):
    """The first scenario falls in the early shift, and the second in the late one."""
    case, days = CASES["both"], [True] * 7
    shifts = Shifts.of([("early", 0, 12 * HOUR, days), ("late", 12 * HOUR, 12 * HOUR, days)])
    group, instance = np.arange(300) % 3, case.instance()
    instance = replace(
        instance,
        shifts=shifts,
        time_of_week=instance.scenario_of_call * 13 * HOUR,
        priority=pd.Categorical(group[instance.row]),
        weight=np.array([1.0, 2.0, 3.0]),
    )
    rosters = np.random.default_rng(0).integers(0, 2, (9, 4, 3))
    request = Request(rosters.reshape(9, 12), np.arange(2), np.array([1, 3]))
    (found,) = Evaluator(instance, tiling).tallies([request])
    for roster, tallies in zip(rosters, found, strict=True):
        for own, tally in enumerate(tallies):
            only = case._replace(reward=case.reward * (group == own)[:, None])
            early, late = (totals(only, roster[:, s] + roster[:, 2])[s] for s in (0, 1))
            assert tally == early + 3 * late


@tilings
def test_a_total_over_many_scenarios_may_exceed_32_bits(tiling):
    calls, ones = 3000, np.ones((3000, 1), int)
    instance = jaxloc.Instance.from_arrays(
        np.arange(calls), ones, ones, np.arange(calls) % 3, 0, reward=ones * 65_535
    )
    request = Request(np.array([[1], [0]]), np.arange(3), np.array([20, 20, 70]))
    _, (found, none) = Evaluator(instance, tiling).tallies([request, request])
    assert (found.tolist(), none.tolist()) == ([110 * 1000 * 65_535], [0])


@each_case
def test_the_trace(case):
    instance = case.instance()
    for plan in PLANS[::5]:
        sent = [(call, at) for call, at in enumerate(replay(case, plan)) if at is not None]
        trace = jaxloc.trace(instance, plan)
        assert trace.station.dropna().tolist() == [str(station) for _, station in sent]
        assert trace.response.dropna().tolist() == [case.response[each] for each in sent]
        assert (trace.outcome == "covered").sum() == sum(counts(case, plan))
        if case.reward is not None:
            assert trace.reward.dropna().groupby(trace.scenario).sum().tolist() == totals(
                case, plan
            )


def test_a_stack_of_unlike_instances_under_vmap():
    short = random_case(1, calls=25, stations=4, scenarios=2)
    cases = [short, CASES["both"], with_order_and_reward(short, 0, 3), CASES["order"]]
    for some in (cases, [short, PLAIN]):
        stack = jaxloc.scorer([case.instance() for case in some], 9)
        assert {len(leaf) for leaf in jax.tree.leaves(stack)} == {len(some)}
        own = np.stack([np.roll(PLANS, shift, axis=0) for shift in range(len(some))])
        expected = [[totals(case, plan) for plan in own[n]] for n, case in enumerate(some)]
        found = jax.jit(jax.vmap(lambda score, plans: score(plans)))(stack, own)
        assert found.tolist() == expected
    assert stack(own).tolist() == expected
    assert stack(PLANS)[0].tolist() == expected[0]


def test_a_curve_stays_flat_when_it_is_stacked_with_a_longer_one():
    rising = PLAIN.instance().with_reward(
        replace(Reward.of_coverage(2, 300), curves=np.array([[0, 5]]))
    )
    stack = jaxloc.scorer([rising, CASES["reward"].instance()], 9)
    late = PLAIN._replace(reward=5 * (PLAIN.response > 2))
    assert stack(PLANS)[0].tolist() == [totals(late, plan) for plan in PLANS]


@pytest.mark.parametrize(
    ("others", "message"),
    [
        ([random_case(0, stations=5, scenarios=2).instance()], "1 has 5 stations, and instance 0"),
        ([random_case(0, stations=4, scenarios=3).instance()], "3 scenarios"),
        (["x"], "not a str"),
    ],
)
def test_instances_that_cannot_be_stacked(others, message):
    with pytest.raises(jaxloc.InputError, match=message):
        jaxloc.scorer([PLAIN.instance(), *others], 1)


@pytest.mark.parametrize("seed", range(3))
def test_against_the_replay_in_c(seed):
    if not (in_c := common.yardstick()):
        pytest.skip("the shared folder is absent")
    case = with_order_and_reward(random_case(seed, calls=900, stations=7, span=900), seed)
    plans = np.random.default_rng(seed).multinomial(6, np.full(7, 1 / 7), 600)
    for kernel in ("numba", "jax"):
        assert (
            jaxloc.scores(case.instance(), plans, kernel=kernel) == in_c(*case).covered_calls(plans)
        ).all()


def test_the_order_holds_for_stations_that_a_simulator_first_meets_later():
    case = CASES["order"]
    simulator = Simulator(instance := case.instance())
    for plan in ([0, 0, 0, 1], [0, 1, 0, 1], [1, 1, 1, 1]):
        sent = simulator.run(instance.slots.checked(plan))["station"][np.argsort(instance.row)]
        assert sent.tolist() == [-1 if at is None else at for at in replay(case, plan)]


def test_a_stack_has_seats_for_the_busiest_of_its_instances():
    ones = np.ones((6, 1), int)
    quiet, busy = (
        jaxloc.Instance.from_arrays(np.arange(6), ones, ones * away, ones[:, 0], 1)
        for away in (1, 99)
    )
    assert jaxloc.scorer([quiet, busy], 5)([[5]]).ravel().tolist() == [6, 5]
