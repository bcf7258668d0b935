"""`jaxloc.scorer` under JAX's transformations, against the plain replay."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest

import jaxloc
from experiments import many_instances
from tests.kernels.tilings import SMALL_SCAN
from tests.reference import all_plans, counts, random_case
from tests.rosters.test_duty import plain_replay, random_roster

CASE = random_case(6, calls=120, unreachable=0.2)
MOST = [3, 3, 1, 0, 2]
PLANS = np.random.default_rng(0).integers(0, np.add(MOST, 1), (150, 5))
EXPECTED = [counts(CASE, plan) for plan in PLANS]


@pytest.fixture(scope="module")
def score():
    return jaxloc.scorer(CASE.instance(), MOST)


def sharded(score, plans):
    mesh = jax.sharding.Mesh(jax.devices(), ("plans",))
    return jax.shard_map(score, mesh=mesh, in_specs=jax.P("plans"), out_specs=jax.P("plans"))(plans)


def scanned(score, plans):
    return jax.lax.scan(lambda _, some: (None, score(some)), None, plans.reshape(3, 50, 5))[1]


USES = {
    "plain": lambda score, plans: score(plans),
    "jit": lambda score, plans: jax.jit(score)(plans),
    "as an argument": jax.jit(lambda score, plans: score(plans)),
    "vmap": lambda score, plans: jax.vmap(score)(plans[:, None]),
    "scan": scanned,
    "shard_map": sharded,
    "as on a GPU": lambda score, plans: replace(score, kernel=SMALL_SCAN)(plans),
}


@pytest.mark.parametrize("use", USES)
def test_counts_equal_the_plain_replay(use, score):
    assert USES[use](score, PLANS).reshape(150, 3).tolist() == EXPECTED


def test_a_plan_out_of_bounds_gets_no_count(score):
    plans = PLANS.copy()
    plans[[0, 1, 2, 3, 4], [2, 3, 0, 0, 0]] = [2, 1, -1, 2**32 + 1, 1 - 2**32]
    expected = [[-1] * 3] * 5 + EXPECTED[5:]
    assert score(plans).tolist() == expected
    with jax.enable_x64(True):
        found = jax.jit(score)(plans)
    assert (found.dtype, found.tolist()) == (np.int32, expected)


def test_no_plans_give_no_rows(score):
    assert score(jnp.zeros((0, 5), jnp.uint8)).shape == (0, 3)


def test_a_roster_is_scored_by_berth_and_groups_count_alike():
    case, table, instance, roster = random_roster(3)
    instance = replace(
        instance, priority=pd.Categorical(np.arange(40) % 2), weight=np.array([1.0, 5.0])
    )
    expected = sum(response <= 2 for response in plain_replay(case, table, roster, False).values())
    assert jaxloc.scorer(instance, 10**6)(roster.reshape(1, -1)).tolist() == [[expected]]


@pytest.mark.parametrize(
    ("most", "message"),
    [(-1, "at least 0"), (1.5, "whole number"), ([1, 2], "2 entries for 5"), (None, "whole")],
)
def test_an_unusable_most_is_refused(most, message):
    with pytest.raises(jaxloc.InputError, match=message):
        jaxloc.scorer(CASE.instance(), most)


@pytest.mark.parametrize(
    ("plans", "message"),
    [(PLANS[0], r"plan\[None\]"), (PLANS[:, :4], r"\[plan, 5\]"), (PLANS / 2, "integers")],
)
def test_unusable_plans_are_refused(plans, message, score):
    with pytest.raises(jaxloc.InputError, match=message):
        jax.jit(score)(plans)


def test_covered_calls_points_to_it_under_a_trace():
    with pytest.raises(jaxloc.InputError, match=r"jaxloc\.scorer"):
        jax.jit(lambda plans: jaxloc.covered_calls(CASE.instance(), plans))(PLANS)


def test_covered_calls_takes_constant_plans_under_a_trace():
    instance = CASE.instance()

    def count():
        return jaxloc.covered_calls(instance, PLANS[:1], kernel="jax")

    assert jax.jit(count)().tolist() == count().tolist() == EXPECTED[:1]


def test_a_search_inside_one_jit_finds_the_best_plan(score):
    best = max(sum(counts(CASE, plan)) for plan in all_plans(5, 3) if (plan <= MOST).all())
    plan = many_instances.search(score, jax.random.key(0), jnp.array([3, 0, 0, 0, 0]), 8, 16)
    assert sum(counts(CASE, plan.tolist())) == best
