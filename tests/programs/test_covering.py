import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import jaxloc
from jaxloc.methods import BACOP2, MALP2, MCLP, MEXCLP
from jaxloc.programs import covering, demand
from tests.reference import all_plans, seeds


def malp_value(n, distance, weights):
    """Each point's neighbourhood is the demand that its nearest station covers."""
    value = 0
    for point, nearest in enumerate(distance.argmin(1)):
        load = 2.5 * weights[distance[:, nearest] <= 0.4].sum() / weights.sum()
        needed = next(b for b in range(1, 99) if load < b and 1 - (load / b) ** b >= 0.6)
        value += weights[point] * (n[point] >= needed)
    return value


@pytest.mark.parametrize(
    ("model", "value"),
    [
        (MCLP(), lambda n, _, f: f @ (n >= 1)),
        (BACOP2(), lambda n, _, f: f @ np.minimum(n, 2) / 2),
        (BACOP2(theta=0.2), lambda n, _, f: f @ (0.2 * (n >= 1) + 0.8 * (n >= 2))),
        (MEXCLP(busy_fraction=0.3), lambda n, _, f: f @ (1 - 0.3**n)),
        (MALP2(load=2.5), malp_value),
    ],
)
@settings(max_examples=12)
@given(seed=seeds)
def test_each_model_equals_brute_force(model, value, seed):
    rng = np.random.default_rng(seed)
    distance, weights = rng.random((15, 6)), rng.integers(1, 9, 15)
    cover = jaxloc.solve_covering(distance, weights, 3, model, standard=0.4)
    best = max(value((distance <= 0.4) @ plan, distance, weights) for plan in all_plans(6, 3))
    assert cover.objective == pytest.approx(best)
    assert value((distance <= 0.4) @ cover.plan, distance, weights) == pytest.approx(best)
    assert (cover.optimal, cover.gap) == (True, 0)


def test_ambulances_that_mclp_has_no_use_for_back_up_the_demand():
    cover = jaxloc.solve_covering([[9, 1, 9], [9, 1, 9]], [1, 1], 3, standard=2)
    assert cover.plan.tolist() == [0, 3, 0]


def test_a_model_that_runs_out_of_time_says_so_and_still_gives_a_plan():
    rng = np.random.default_rng(0)
    distance = rng.random((1500, 150))
    cover = jaxloc.solve_covering(distance, np.ones(1500), 12, standard=0.06, time_limit=0)
    assert (cover.optimal, cover.plan.sum()) == (False, 12)
    assert cover.objective == ((distance <= 0.06) @ cover.plan > 0).sum()


def test_ambulances_needed_by_hand():
    """1 − 0.4 = 0.6; 1 − (1.2/2)² = 0.64; 1 − (1.3/2)² = 0.58, so three."""
    load = np.array([0, 0.4, 1.2, 1.3, 50])
    assert covering.ambulances_needed(load, 0.6, 5).tolist() == [1, 1, 2, 3, 6]


def test_the_load_and_the_busy_fraction_match_queueing_theory():
    """Two erlangs on three ambulances: Erlang B loses 4/19, so each is out 10/19 of the time."""
    arrival = np.random.default_rng(0).exponential(500, 40_000).cumsum().astype(int)
    ones = np.ones((40_000, 1), int)
    instance = jaxloc.Instance.from_arrays(arrival, ones, ones * 1000, ones[:, 0], 1)
    assert demand.offered_load(instance) == pytest.approx(2, rel=0.02)
    assert demand.erlang_busy_fraction(2, 3) == pytest.approx(10 / 19)
    assert demand.busy_fraction(instance, instance.slots.checked([3])) == pytest.approx(
        10 / 19, rel=0.02
    )


@pytest.mark.parametrize("method", ["mclp", "bacop2", "malp2", "mexclp", MEXCLP(cell_km=1.5)])
def test_a_rival_is_counted_by_the_replay_and_proves_no_bound_on_it(city, method):
    instance = city.instance("2025-01-01..2025-01-07")
    result = jaxloc.solve(instance, 6, method)
    assert result.covered == (jaxloc.trace(instance, result.plan).outcome == "covered").sum()
    assert (result.plan.sum(), result.bound, result.details["model_optimal"]) == (6, None, True)


@pytest.mark.parametrize(("method", "mend"), [("mexclp", "busy_fraction="), ("malp2", "load=")])
def test_a_plain_matrix_needs_what_a_log_would_have_given(method, mend):
    with pytest.raises(jaxloc.InputError, match=mend):
        jaxloc.solve_covering([[1]], [1], 1, method, standard=1)


@pytest.mark.parametrize(
    ("method", "value", "stores"),
    [("mclp", 875_247, {2, 11, 12, 15}), ("bacop2", 665_000.5, {5, 12, 15, 16})],
)
def test_san_francisco(shared, method, value, stores):
    folder = shared / "data/san-francisco"
    metres = pd.read_csv(folder / "distances.csv").pivot(index="DestinationName", columns="name")
    people = pd.read_csv(folder / "tracts.csv", index_col="NAME").POP2000[metres.index]
    cover = jaxloc.solve_covering(metres, people, 4, method, standard=5000, capacity=1)
    assert cover.objective == value
    assert set(metres.distance.columns[cover.plan > 0]) == {f"Store_{n}" for n in stores}
