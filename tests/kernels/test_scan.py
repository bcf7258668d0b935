"""What is particular to the scan. `tilings` puts it through the tests of every kernel."""

from dataclasses import replace

import jax.numpy as jnp
import numpy as np
import pytest

import jaxloc
from jaxloc.kernels.evaluator import Evaluator
from jaxloc.kernels.jax import scan
from jaxloc.kernels.jax.kernel import PARALLEL_SCAN, SEQUENTIAL_SCAN
from jaxloc.kernels.jax.tables import assign_seats
from tests.reference import random_case

NARROW = replace(SEQUENTIAL_SCAN, width=4, width_for_few=None)


def test_the_worked_example():
    never = 2**15 - 1
    before = jnp.array([[0, 7, 7], [never, never, 8], [6, 3, never]], jnp.int16)
    call = scan.Call(*(jnp.array(each, jnp.int16) for each in (5, [1, 2, 0], [9, 9, 8])))
    after, best = scan.dispatch(before, call)
    assert after.tolist() == [[9, 7, 7], [never, never, 8], [6, 8, never]]
    assert best.tolist() == [1, 0, never - 1]


@pytest.mark.parametrize("away", [222, 225])
def test_turnarounds_where_eight_bits_run_out(away):
    """A call comes every second. With one ambulance too few, one call in every `away` is lost."""
    ones = np.ones((3 * away, 1), int)
    instance = jaxloc.Instance.from_arrays(np.arange(3 * away), ones, ones * away, ones[:, 0], 1)
    found = Evaluator(instance, NARROW).counts(np.array([[0], [away - 1], [away]]))
    assert found.tolist() == [[0], [3 * away - 3], [3 * away]]


@pytest.mark.parametrize("stations", [254, 255])
def test_ranks_where_eight_bits_run_out(stations):
    times = np.full((3, stations), 10)
    instance = jaxloc.Instance.from_arrays([0, 9, 10], times, times, [0] * 3, 10)
    assert Evaluator(instance, NARROW).counts(np.eye(stations, dtype=int)[-1:]).tolist() == [[2]]


def test_hundreds_away_at_once_from_the_last_of_many_stations():
    """Its seats' ranks need more than sixteen bits, and its count more than eight."""
    response = np.tile(np.arange(130), (400, 1))
    standard = [0] + [200] * 399  # Only the nearest station covers the first call.
    instance = jaxloc.Instance.from_arrays(
        np.arange(400), response, response + 999, [0] * 400, standard
    )
    plans = np.zeros((3, 130), int)
    plans[:, 0] = 1
    plans[:, -1] = [321, 7, 10**6]
    assert Evaluator(instance, NARROW).counts(plans).tolist() == [[322], [8], [400]]


def test_tables_beyond_the_budget_are_not_kept():
    instance = random_case(0).instance()
    kernel = replace(SEQUENTIAL_SCAN, table_bytes=1)
    table = kernel.chunks(instance).get(instance, 0).scenarios.table
    one_chunk = sum(column.nbytes for column in table[1:-1])
    chunks = replace(kernel, resident_bytes=2 * one_chunk).chunks(instance)
    kept = [chunks.get(instance, index) is chunks.get(instance, index) for index in range(3)]
    assert kept == [True, True, False]


@pytest.mark.parametrize(("seats", "groups"), [(4096, 1), (64, 5000)])
def test_the_jobs_of_a_large_launch_fit_in_the_scratch(seats, groups):
    kernel = PARALLEL_SCAN
    state_and_tallies = 4 * (seats + groups) * kernel.plans_in_a_tile
    assert 0 < kernel.lanes_for(seats, groups) * state_and_tallies <= kernel.scratch_bytes


def test_a_tile_has_seats_only_for_its_own_plans():
    most = np.zeros((2, 500), int)
    most[0, :60] = 1
    most[1, 440:] = 1
    assert assign_seats(most, shifts=1).slot.shape == (2, 64)


def test_tiles_of_any_size_share_few_shapes():
    shapes = {assign_seats(np.array([[count]]), shifts=1).slot.shape for count in range(1025)}
    assert len(shapes) <= 16


@pytest.mark.parametrize("count", [32, 33, 300])
def test_tiles_of_few_plans_and_of_unlike_sizes_count_as_the_walk_does(count):
    instance = jaxloc.load(*jaxloc.sample_city()).resampled(3, growth=30)
    plans = np.random.default_rng(0).integers(0, 2, (count, 20))
    plans[256:] *= 9
    found = jaxloc.covered_calls(instance, plans, kernel="jax")
    assert (found == jaxloc.covered_calls(instance, plans, kernel="numba")).all()
